//! Any bytes are refused, or give devices that can be listed, drawn and written as a scenario.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    ble_des_tests::captures::exhaust(bytes).ok();
});
