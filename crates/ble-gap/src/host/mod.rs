//! The host: the trait through which a user tells a node's controller what to do.

mod command;
mod error;
mod node;
mod parameters;

pub(crate) use command::Spacing;
pub use command::{Advert, Command, Commands, Data, RadioCommand, TimerId};
pub use error::{CommandError, ProtocolError, ProtocolFault};
pub use node::{Node, NodeFacts};
pub use parameters::{Parameter, ParameterError, Parameters};

use std::fmt;
use std::sync::Arc;

use ble_des_core::Peer;
use serde::{Serialize, Serializer};

/// What a handler gives. An error ends the study with a [`ProtocolError`], so use `?` freely.
pub type Handled = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// What a node does, as its host would decide it.
///
/// Each node gets a fresh value for each run. Its radio is silent until a handler starts it. The
/// handlers take no simulated time. At one instant, reports come before timers, and nodes go in
/// order.
///
/// A run can be replayed from its seed as long as the handlers take all their chance from the
/// [`Node`], and keep nothing outside `self`. Nothing tells the simulator when their code changes,
/// so their runs are never saved or reused.
#[allow(unused_variables)]
pub trait Protocol {
    /// The run begins, or else the node's `warm_up`.
    fn start(&mut self, node: &mut Node<'_>) -> Handled;

    /// A timer has run out.
    fn timer(&mut self, node: &mut Node<'_>, timer: TimerId) -> Handled {
        Ok(())
    }

    /// The scanner has received an advertisement. That counts as a discovery of its sender, unless
    /// [`Node::discover_manually`] has been called.
    fn report(&mut self, node: &mut Node<'_>, report: Report<'_>) -> Handled {
        Ok(())
    }

    /// The advertiser has received a scan request, which has no data. The controller answers it.
    fn scan_request(&mut self, node: &mut Node<'_>, request: Report<'_>) -> Handled {
        Ok(())
    }

    /// Something that it asked for is over, and was not stopped or replaced first.
    fn done(&mut self, node: &mut Node<'_>, done: Done) -> Handled {
        Ok(())
    }
}

/// A packet that a node has just received.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Report<'a> {
    /// Who sent it.
    pub sender: Peer,
    /// What the sender's protocol gave to [`Advert::data`]. It is empty for any other sender.
    pub data: &'a [u8],
    /// Its strength, in dBm.
    pub rssi: f64,
    /// Its channel: 37 to 39, or for extended advertising, that of the last AUX packet.
    pub channel: u8,
    /// Whether the sender's protocol marked it with [`Advert::measured`].
    pub is_measured: bool,
}

impl<'a> Report<'a> {
    #[doc(hidden)]
    pub fn new(sender: Peer, data: &'a Data, rssi: f64, channel: u8) -> Self {
        Self { sender, data: data.bytes(), rssi, channel, is_measured: data.is_measured }
    }
}

/// The commands that come to an end by themselves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Done {
    /// The last event of an [`Advert::events`] is over.
    Advertising,
    /// The window of a [`Node::listen`] has closed.
    Listening,
    /// A [`Node::connect`] has succeeded, and the run ends with this call.
    Connected,
    /// A [`Node::connect`] has used all its `attempts`.
    GaveUp,
}

type Maker = dyn Fn() -> Box<dyn Protocol> + Send + Sync;

/// A user's protocol, shared by the nodes that follow it.
#[derive(Clone)]
pub struct SharedProtocol {
    name: Arc<str>,
    make: Arc<Maker>,
}

impl SharedProtocol {
    /// Names a protocol. `make` gives its state for one node and run.
    pub fn new<P: Protocol + 'static>(
        name: &str,
        make: impl Fn() -> P + Send + Sync + 'static,
    ) -> Self {
        Self { name: name.into(), make: Arc::new(move || Box::new(make())) }
    }

    /// What a scenario calls it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its state for one node and run.
    pub fn make(&self) -> Box<dyn Protocol> {
        (self.make)()
    }
}

impl PartialEq for SharedProtocol {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.make, &other.make)
    }
}

impl fmt::Debug for SharedProtocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl Serialize for SharedProtocol {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// The most that a protocol may ask for.
pub mod limits {
    use ble_des_core::Duration;

    /// Timers that one node has set at once.
    pub const TIMERS: usize = 10_000;
    /// Commands and calls of `timer` and `done`, for one node in one [`BUSY_PERIOD`].
    pub const STEPS: u32 = 1_000_000;
    /// The simulated time over which [`STEPS`] are counted.
    pub const BUSY_PERIOD: Duration = Duration::from_secs(1);
    /// An interval or a window. A timer has no limit.
    pub const DURATION: Duration = Duration::from_secs(24 * 3_600);
    /// The least scan interval, since each window goes through the queue.
    pub const SHORTEST_SCAN_INTERVAL: Duration = Duration::from_micros(100);
    /// Figures of the protocols of one point.
    pub const FIGURES: usize = 100;
    /// Characters in a figure's name.
    pub const FIGURE_NAME_CHARS: usize = 100;
    /// The size of a figure in one run, which keeps its square finite.
    pub const FIGURE_VALUE: f64 = 1e100;
}
