//! What a host can ask for.

use std::sync::Arc;

use ble_des_core::{Duration, Peer};

use super::CommandError;

/// Names one of a node's timers. The numbers are the protocol's own choice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TimerId(pub u32);

/// How to advertise. Whatever it does not say is as in the node's `advertiser`.
///
/// ```
/// # use ble_des_core::Duration;
/// # use ble_gap::Advert;
/// let beacon = Advert::steady();
/// let message = Advert::events(3).interval(Duration::from_millis(20)).data(b"hello");
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Advert {
    pub(crate) events: Option<u32>,
    pub(crate) interval: Option<Duration>,
    pub(crate) data: Data,
    pub(crate) delay: Duration,
    pub(crate) spacing: Spacing,
}

/// What a protocol has put in its packets.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Data {
    bytes: Option<Arc<[u8]>>,
    /// Whether they hold the message of `until: Delivered`.
    pub is_measured: bool,
}

impl Data {
    /// Nothing.
    pub const NONE: Self = Self { bytes: None, is_measured: false };

    /// Its bytes, which may be none.
    pub fn bytes(&self) -> &[u8] {
        self.bytes.as_deref().unwrap_or_default()
    }
}

/// How soon after a node's last event the first of an [`Advert`] may start.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spacing {
    /// Once that is over.
    Close,
    /// An interval after its start.
    Paced,
}

impl Advert {
    /// Until it is stopped or replaced.
    pub fn steady() -> Self {
        Self {
            events: None,
            interval: None,
            data: Data::NONE,
            delay: Duration::ZERO,
            spacing: Spacing::Close,
        }
    }

    /// For so many events, of which there must be at least one.
    pub fn events(events: u32) -> Self {
        Self { events: Some(events), ..Self::steady() }
    }

    /// With this `adv_interval`, to which the advertiser's `mode` adds its delays as usual.
    #[must_use]
    pub fn interval(self, adv_interval: Duration) -> Self {
        Self { interval: Some(adv_interval), ..self }
    }

    /// With data for the nodes that receive it. It must fit in the advertiser's `payload`, which
    /// alone decides how long the packets last.
    #[must_use]
    pub fn data(self, data: impl AsRef<[u8]>) -> Self {
        Self { data: Data { bytes: Some(data.as_ref().into()), ..self.data }, ..self }
    }

    /// With the message that `until: Delivered` measures. A node has that at its first report of
    /// such an advert, and these events are what the message costs.
    #[must_use]
    pub fn measured(self) -> Self {
        Self { data: Data { is_measured: true, ..self.data }, ..self }
    }

    /// With a first event that starts this long from now, or the node's `guard` if that is longer.
    #[must_use]
    pub fn after(self, delay: Duration) -> Self {
        Self { delay, ..self }
    }

    /// With a first event that starts no sooner than an interval after the node's last event did.
    #[must_use]
    pub fn paced(self) -> Self {
        Self { spacing: Spacing::Paced, ..self }
    }
}

/// A command to a node's controller.
#[derive(Debug, Clone)]
pub enum RadioCommand {
    /// Starts or replaces its advertising.
    Advertise(Advert),
    /// Ends its advertising.
    StopAdvertising,
    /// Starts or replaces its scanning, with the scanner's own windows.
    Scan,
    /// The same, with other windows.
    ScanWith {
        /// How long each lasts.
        window: Duration,
        /// From one's opening to the next's.
        interval: Duration,
    },
    /// The same, with one window.
    Listen {
        /// Its channel.
        channel: u8,
        /// How long it lasts.
        lasts: Duration,
    },
    /// Initiates a connection, in place of scanning.
    Connect(Peer),
    /// Ends its scanning or initiating.
    StopScanning,
}

/// Anything that a [`super::Node`] can be told. Its methods of these names describe them.
#[derive(Debug, Clone)]
pub enum Command<'a> {
    /// A command to its controller.
    Radio(RadioCommand),
    /// Sets a timer, to run out after this long.
    SetTimer(TimerId, Duration),
    /// Cancels a timer.
    CancelTimer(TimerId),
    /// Counts a discovery.
    Discover(Peer),
    /// Keeps reports from counting as discoveries.
    DiscoverManually,
    /// Keeps the run going.
    HoldMessage,
    /// Lets it end.
    ReleaseMessage,
    /// Adds to a figure.
    Add(&'a str, f64),
}

/// Carries out one node's commands. The kernel implements it.
pub trait Commands {
    /// Carries one out, or changes nothing and says why.
    fn obey(&mut self, command: Command<'_>) -> Result<(), CommandError>;
}
