//! Who recorded a capture, and by which clock.

use ble_des_core::Duration;
use serde::Serialize;

/// Ubertooth takes the air in blocks of 50 bytes, and times a packet by its block.
pub(crate) const UBERTOOTH_TICK: Duration = Duration::from_micros(400);

/// Who recorded a capture.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Recorder {
    /// A sniffer, which saw the packets on air.
    Sniffer,
    /// A phone or a computer, which logged what its controller reported.
    Host,
}

/// Which clock timed the packets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Timer {
    /// An nRF Sniffer's, to the microsecond.
    Nordic,
    /// One that ticks so often, and may be a sniffer's or a host's.
    Other(Duration),
}
