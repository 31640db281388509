//! The settings of a scanner that connects to the target, and the times that follow from them.

use std::num::NonZeroU32;

use ble_des_core::Duration;
use ble_phy::airtime::{CONNECT_IND, EMPTY_PDU, T_IFS};
use serde::Serialize;

use super::{Advertiser, Asks, Reports, ScanBurst, ScanKind, Scanner, Setup, Starts, Until};

/// Whether an initiator must find the target before it can ask for a connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub enum Address {
    /// No: its first attempt is due at zero. The scanner's own windows are those of `connect`.
    Known,
    /// Yes: its first attempt is due when the scanner discovers the target.
    Sought,
}

/// Whether a device takes a CONNECT_IND.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub enum Connectable {
    /// It does not.
    #[default]
    No,
    /// It does. Only the target can, and only on legacy PDUs.
    Yes,
}

/// How a scanner initiates. Its clock's error bears on the windows, and on none of the other times.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Connect {
    /// Whether it scans first.
    pub address: Address,
    /// How long a window lasts while it initiates, at most `interval`.
    pub window: Duration,
    /// From one such window's opening to the next's.
    pub interval: Duration,
    /// The windows with which each attempt starts, if they are not those.
    pub burst: Option<ScanBurst>,
    /// From one anchor to the next, at least [`Self::ANCHOR_EXCHANGE`].
    pub conn_interval: Duration,
    /// From the moment that an attempt is due until it listens.
    pub delay: Duration,
    /// How long an attempt listens before it fails. Not zero.
    pub timeout: Option<Duration>,
    /// From the end of a failed attempt until the next is due.
    pub retry_after: Duration,
    /// How many attempts it makes at most.
    pub attempts: Option<NonZeroU32>,
}

impl Connect {
    /// The `conn_interval` of an initiator that gives none.
    pub const DEFAULT_CONN_INTERVAL: Duration = Duration::from_millis(50);
    /// From the end of a CONNECT_IND to the first anchor: the least that the specification allows
    /// (Core specification, vol 6, part B, 4.5.3).
    pub const FIRST_ANCHOR_DELAY: Duration = Duration::from_micros(1_250);
    /// A link that has had no answer at so many anchors has failed (4.5.2).
    pub const ANCHORS: u8 = 6;
    /// From an anchor to the end of the target's answer.
    pub const ANCHOR_EXCHANGE: Duration =
        Duration::from_nanos(2 * EMPTY_PDU.as_nanos() + T_IFS.as_nanos());
    /// The step from one anchor's data channel to the next's. The first is this channel (4.5.8.2).
    /// Any from 5 to 16 would do, since the data channels are all alike here.
    pub const HOP: u8 = 7;

    /// An initiator that knows the address, with a scenario's defaults for the rest.
    pub fn new(window: Duration, interval: Duration) -> Self {
        Self {
            address: Address::Known,
            window,
            interval,
            burst: None,
            conn_interval: Self::DEFAULT_CONN_INTERVAL,
            delay: Duration::ZERO,
            timeout: None,
            retry_after: Duration::ZERO,
            attempts: None,
        }
    }

    /// From the end of a CONNECT_IND to an anchor, counted from 0.
    pub fn anchor_after(&self, anchor: u8) -> Duration {
        Self::FIRST_ANCHOR_DELAY + self.conn_interval * u64::from(anchor)
    }

    /// From the end of a CONNECT_IND until an attempt that gets no answer has failed.
    pub fn failure_after(&self) -> Duration {
        self.anchor_after(Self::ANCHORS - 1) + Self::ANCHOR_EXCHANGE
    }
}

impl Scanner {
    /// Its settings during an attempt that listens from time zero, if it has `connect`.
    pub fn initiating(&self) -> Option<Self> {
        let Connect { window, interval, burst, .. } = self.connect?;
        Some(Self {
            window,
            interval,
            burst,
            starts: Starts::AtZero,
            kind: ScanKind::Passive,
            reports: Reports::default(),
            asks: Asks::default(),
            ..self.clone()
        })
    }
}

impl Advertiser {
    /// The event's length if a CONNECT_IND follows each of its PDUs, and none arrives.
    pub(super) fn event_length_if_answered(&self) -> Duration {
        if self.connectable == Connectable::No {
            return self.event_length();
        }
        let request = T_IFS + CONNECT_IND;
        self.event_length_if_held(request, request)
    }
}

impl Setup {
    /// Whether a run waits for a connection. Then, and only then, some scanner has `connect`.
    pub fn connects(&self) -> bool {
        self.until == Until::Connected
    }

    /// The scanners that have `connect`.
    pub fn initiators(&self) -> impl Iterator<Item = &Scanner> {
        self.scanners.iter().filter(|scanner| scanner.connect.is_some())
    }
}
