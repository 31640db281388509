//! So does one device with any spacings, which a damaged file seldom has.
#![no_main]

use ble_des_tests::captures::{Container, exhaust};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [scale, fineness, rest @ ..] = bytes else { return };
    let (interval, unit) = (100_000 << (scale % 28), 1_u64 << (fineness % 24));
    let mut nanos = 0;
    let frames = rest.as_chunks().0.iter().map(|&[missed, delay]| {
        nanos += interval * u64::from(missed % 8) + unit * u64::from(delay);
        let header = [[0, 12, 39, 0][usize::from(missed >> 6)], 200, 0, 0, 0, 0, 0, 0, 3, 0b1100];
        (nanos, [&header[..], &[0xD6, 0xBE, 0x89, 0x8E, 2, 6], &[1; 9]].concat())
    });
    exhaust(&Container::ALL[1].write(256, &frames.collect::<Vec<_>>())).ok();
});
