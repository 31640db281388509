//! Conversions to and from the microseconds that the models count in.

use ble_des_core::Duration;

pub(crate) const MICROS_A_SECOND: f64 = 1e6;
pub(crate) const NANOS_A_MICRO: f64 = 1e3;
/// One ppm, as a share.
pub(crate) const PPM: f64 = 1e-6;

pub(crate) fn micros(duration: Duration) -> f64 {
    duration.as_nanos() as f64 / NANOS_A_MICRO
}
