//! A discrete-event simulator of Bluetooth Low Energy device discovery.
//!
//! It answers how long a scanner takes to see an advertiser among others, and checks each
//! simulation against an independent Markov-chain prediction.
//!
//! ```
//! use ble_des::{Scenario, Verdict};
//!
//! let scenario = Scenario::parse(r#"Scenario(
//!     runs: 20_000,
//!     deadlines: ["3s"],
//!     scanners: [(preset: "android-13-balanced")],
//!     target: (adv_interval: "152.5ms"),
//!     crowd: [(count: 20, adv_interval: "100ms")],
//! )"#)?;
//! let results = scenario.run()?;
//! println!("{results}");
//!
//! for point in results.points() {
//!     assert_eq!(point.verdict(), Some(Verdict::Agrees));
//!     assert!(point.simulated().is_some_and(|runs| runs.within[0].share > 0.99));
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! To try an advertising schedule of your own, implement [`Schedule`] and give it to
//! [`Scenario::parse_with`]. `examples/custom_schedule.rs` does so.

mod results;
mod scenario;

pub use ble_des_core::{Duration, RunId};
pub use ble_gap::{AdvertisingEvent, Schedule, ScheduleError, Timing};
pub use ble_scenario::ScenarioError;
pub use ble_sim::EngineChoice;
pub use ble_study::StudyError;
pub use ble_study::results::{Energy, Engine, Missed, Reception, Simulated, Verdict, Within};
pub use results::{Point, Predicted, Results};
pub use scenario::{Options, Scenario, Schedules};
