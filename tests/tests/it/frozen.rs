//! What a seed gives is frozen, as hashes of the outcomes and the traces of 240 rooms.
//!
//! The engines share code, so they can go wrong together and still agree. These hashes cannot.
//! The rooms were drawn at random once, with every field that bears on a run. They are kept as
//! text, so that a change to a generator of rooms leaves them alone.

use std::path::Path;

use ble_des::{
    AdvertisingEvent, Duration, EngineChoice, Options, Runner, Scenario, Schedule, Schedules,
    Timing, TraceFormat,
};
use rayon::prelude::*;
use serde_json::Value;
use sha2::{Digest, Sha256};

/// A scenario a line.
const ROOMS: &str = include_str!("../../frozen/rooms.txt");
/// For each room its line number, the hash of its outcomes, and the hash of its trace.
const HASHES: &str = include_str!("../../frozen/hashes.txt");

const TRACED_RUNS: u64 = 2;
const HASH_BYTES: usize = 8;

struct CoinToss;

impl Schedule for CoinToss {
    fn name(&self) -> &str {
        "coin toss"
    }

    fn interval(&self, timing: Timing, event: &mut AdvertisingEvent) -> Duration {
        match event.random_below(3) {
            0 => timing.adv_interval + event.random_delay(),
            _ => timing.mean_interval,
        }
    }
}

fn parsed(room: &str) -> Scenario {
    Scenario::parse_with(room, &Schedules::new().with(CoinToss)).unwrap()
}

fn hash(bytes: impl AsRef<[u8]>) -> String {
    Sha256::digest(bytes)[..HASH_BYTES].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Each run's latency with the figures that were frozen, and then all the figures of the runs.
fn outcomes(scenario: &Scenario, engine: EngineChoice) -> (String, Value) {
    let options = Options::default().engine(engine).without_prediction();
    let results = scenario.run_with(&options).unwrap();
    let point = results.points().next().unwrap();
    let mut figures = serde_json::to_value(point.simulated().unwrap()).unwrap();
    // A map and a pass only sort the same discoveries by place.
    figures
        .as_object_mut()
        .unwrap()
        .retain(|key, _| !["engine", "map", "passes"].contains(&&**key));
    let all = figures.clone();
    // These came later, and are worked out from the same runs.
    figures.as_object_mut().unwrap().shift_remove("quantiles");
    if let Some(Value::Object(gaps)) = figures.pointer_mut("/reception/gaps") {
        gaps.retain(|key, _| !["quantiles", "longer", "timeouts"].contains(&&**key));
    }
    let latencies = point.latencies().unwrap();
    let nanos: Vec<_> = latencies.iter().map(|run| run.map(Duration::as_nanos)).collect();
    (format!("{nanos:?} {figures}"), all)
}

/// The JSON Lines of the first runs, without the header, which names the release.
fn trace(scenario: &Scenario) -> String {
    let mut bytes = Vec::new();
    Runner::new().trace(scenario, 0..TRACED_RUNS, TraceFormat::JsonLines, &mut bytes).unwrap();
    let text = String::from_utf8(bytes).unwrap();
    text.split_once('\n').unwrap().1.to_owned()
}

fn line_of_hashes(number: usize, room: &str) -> String {
    let scenario = parsed(room);
    let by_event = outcomes(&scenario, EngineChoice::Event);
    assert_eq!(outcomes(&scenario, EngineChoice::Auto), by_event, "room {number}");
    format!("{number} {} {}", hash(by_event.0), hash(trace(&scenario)))
}

#[test]
fn every_frozen_room_gives_its_outcomes_and_its_trace() {
    let rooms: Vec<_> = (1..).zip(ROOMS.lines()).collect();
    let seen: Vec<_> =
        rooms.par_iter().map(|&(number, room)| line_of_hashes(number, room)).collect();
    let frozen: Vec<_> = HASHES.lines().collect();
    if seen != frozen {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("hashes.txt");
        std::fs::write(&path, seen.join("\n") + "\n").unwrap();
        let changed: Vec<_> = seen.iter().filter(|line| !frozen.contains(&line.as_str())).collect();
        panic!(
            "These rooms have changed: {changed:?}. If that is meant, raise `DRAW_VERSION` or the \
             trace's version, and copy {} over tests/frozen/hashes.txt.",
            path.display()
        );
    }
}
