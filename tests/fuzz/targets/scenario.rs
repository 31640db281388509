//! Any bytes are refused, or give points that survive being written back and can be run.
#![no_main]

use ble_scenario::{Overrides, Scenario, Source};
use ble_sim::{Backend, Stop};

fn read(bytes: &[u8]) -> Option<Scenario> {
    Scenario::parse(&Source::from_reader("fuzz.ron", bytes).ok()?, &Overrides::default()).ok()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(scenario) = read(bytes) else { return };
    let again = read(scenario.resolved.as_bytes()).expect("the resolved scenario is valid");
    assert_eq!(again.points, scenario.points);

    // Only the first step of a run, which is where the settings' arithmetic is.
    let (point, stop) = (&scenario.points[0], Stop::default());
    stop.abort();
    if point.setup.neighbours() < 1_000 {
        let prepared = ble_sim::PreparedPoint::new(&point.setup, point.seed);
        for backend in [Backend::Event, Backend::quickest(&point.setup)] {
            ble_sim::Simulator::new(&prepared, backend)
                .run(ble_des_core::RunId(0), stop.flag())
                .ok();
        }
        ble_study::conclude(point, None, None);
    }
});
