//! Any bytes are refused, or give runs that can be summed up.
#![no_main]

use std::sync::LazyLock;

use ble_scenario::{Overrides, Scenario, Source};
use ble_study::results::Engine;
use ble_trace::Trace;

static SCENARIO: LazyLock<Scenario> = LazyLock::new(|| {
    let text = r#"(horizon: "300ms", sweep: {"until": [Target, All, Horizon],
            "response, extended": [(10, None), (None, (primary: Le1M, secondary: Le2M, aux_every: "30ms"))]}, until: "$until",
        scanners: [(preset: "linux-passive", loss: 0.1), (preset: "windows", active: true, capture_margin: 9)],
        target: (adv_interval: "50ms", scan_response: "$response", extended: "$extended"), crowd: [(count: 3, adv_interval: "100ms")])"#;
    Scenario::parse(&Source::from_reader("fuzz", text.as_bytes()).unwrap(), &Overrides::default())
        .unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let point = &SCENARIO.points[bytes.len() % SCENARIO.points.len()];
    if let Ok(audit) = Trace::open(bytes).and_then(|trace| trace.audit(point)) {
        assert!(
            ble_study::conclude(point, Some((Engine::Trace, &audit.tally)), None)
                .simulated
                .is_some()
        );
    }
});
