//! Any text is refused, or gives a duration that is written back exactly.
#![no_main]

use ble_scenario::{parse_duration, parse_runs, parse_share, spelled};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(duration) = parse_duration(text) {
        assert_eq!(parse_duration(&spelled(duration)), Ok(duration));
    }
    assert!(parse_share(text).ok().is_none_or(|share| share > 0.0 && share <= 1.0));
    assert_ne!(parse_runs(text), Ok(0));
});
