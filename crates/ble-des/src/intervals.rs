//! What other intervals would give.

use ble_report::{Plot, Titles};
use ble_study::results;

use crate::Results;

/// One room at many intervals of its target, from [`Runner::sweep_interval`](crate::Runner::sweep_interval).
///
/// ```
/// use ble_des::{Runner, Scenario};
///
/// let scenario = Scenario::parse(r#"Scenario(
///     runs: 100,
///     scanners: [(window: "30ms", interval: "60ms")],
///     target: (adv_interval: "100ms"),
/// )"#)?;
/// // This takes only the first step. Each later one has more runs.
/// let sweep = Runner::new().sweep_interval(&scenario)?.next().unwrap()?;
/// for point in sweep.results().points() {
///     let mean_s = point.simulated().and_then(|runs| runs.mean_s);
///     println!("{:?}: {mean_s:?} s", point.var("target.adv_interval"));
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct IntervalSweep(pub(crate) results::IntervalSweep);

impl IntervalSweep {
    /// A point for each interval, whose variable is `target.adv_interval`.
    pub fn results(&self) -> Results {
        Results(self.0.study.clone())
    }

    /// The mean latency against the interval, with the resonances shaded, and then battery life.
    pub fn plots(&self, titles: Titles) -> Vec<Plot> {
        ble_report::interval_plots(&self.0, titles)
    }

    /// Those plots, as one page that needs no other file.
    pub fn to_html(&self) -> String {
        ble_report::interval_html(&self.0, &self.plots(Titles::Shown))
    }
}
