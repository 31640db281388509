//! How a command, or a whole protocol, fails.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

use ble_des_core::{Duration, NodeId, RunId};

use super::limits;

/// Why a node could not obey a command.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum CommandError {
    /// The node's group has no `advertiser`.
    #[error("this node cannot advertise: give its group an `advertiser`")]
    NoAdvertiser,
    /// The node's group has no `scanner`.
    #[error("this node cannot scan: give its group a `scanner`")]
    NoScanner,
    /// The node's `scanner` has no `connect`.
    #[error(
        "this node cannot connect: give its `scanner` a `connect`, and write `until: Connected`"
    )]
    NoInitiator,
    /// The peer is not the target.
    #[error("cannot connect to {0}: only the `target` is connectable")]
    NotConnectable(ble_des_core::Peer),
    /// No event was asked for.
    #[error("cannot advertise for 0 events: ask for 1 or more, or stop advertising")]
    NoEvents,
    /// The data is longer than the advertiser's `payload`.
    #[error("{bytes} bytes of data do not fit in the advertiser's `payload` of {payload}")]
    DataTooLong {
        /// The length of the data.
        bytes: usize,
        /// The most that fits.
        payload: usize,
    },
    /// The next event could start before the last has ended.
    #[error("an advertising interval of {interval} is too short for an event of {event}")]
    IntervalTooShort {
        /// The interval.
        interval: Duration,
        /// The longest that an event can last.
        event: Duration,
    },
    /// A window is empty, is longer than its interval, or is all taken by the `switch_gap`.
    #[error(
        "cannot scan for {window} in every {interval}: the window must be above zero and at most the interval, and the interval above the `switch_gap`"
    )]
    ImpossibleWindow {
        /// The window.
        window: Duration,
        /// The interval.
        interval: Duration,
    },
    /// A time is outside its limits.
    #[error("{what} of {time} is past its limit: it must be from {least} to 24 h")]
    TimeOutOfRange {
        /// What the time was for.
        what: &'static str,
        /// The time.
        time: Duration,
        /// The least that it can be.
        least: Duration,
    },
    /// A channel is not an advertising channel.
    #[error("cannot listen on channel {0}: use 37, 38 or 39")]
    NoSuchChannel(u8),
    /// The scenario has no such radio.
    #[error("the scenario has no {0}")]
    NoSuchPeer(ble_des_core::Peer),
    /// The node has set too many timers.
    #[error("it floods the queue: past the limit of {} timers at once", limits::TIMERS)]
    TooManyTimers,
    /// The node has taken too many steps, and the run ends whatever its handler does.
    #[error("past the limit of {} commands and timers in a simulated second", limits::STEPS)]
    TooManySteps,
    /// A figure's name is empty or too long.
    #[error("a figure's name must have 1 to {} characters", limits::FIGURE_NAME_CHARS)]
    FigureName,
    /// There are too many figures.
    #[error("past the limit of {} figures", limits::FIGURES)]
    TooManyFigures,
    /// A figure would not be a number, or would be too large.
    #[error("cannot add {amount:e} to {figure:?}: a figure must stay a number within ±1e100")]
    FigureValue {
        /// The figure.
        figure: String,
        /// What was to be added.
        amount: f64,
    },
}

/// What a protocol did wrong.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum ProtocolFault {
    /// A handler gave this error.
    Failed(Arc<dyn Error + Send + Sync>),
    /// A handler panicked, with this message.
    Panicked(String),
    /// It never let time pass.
    Loops,
    /// It gave far more commands, or set far more timers, than any real host could.
    Floods,
}

impl fmt::Display for ProtocolFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(error) => error.fmt(f),
            Self::Panicked(message) => write!(f, "it panicked: {message}"),
            Self::Loops => f.write_str(
                "it loops at one instant, and never lets time pass. Is a timer set to zero again and again?",
            ),
            Self::Floods => write!(f, "it floods the queue: {}", CommandError::TooManySteps),
        }
    }
}

/// A protocol has failed, and where.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ProtocolError {
    /// Its name.
    pub protocol: String,
    /// The node on which it failed.
    pub node: NodeId,
    /// The run, which a trace can replay.
    pub run: RunId,
    /// The time in that run, which is zero during a `warm_up`.
    pub at: Duration,
    /// What it did wrong.
    pub fault: ProtocolFault,
}

impl ProtocolError {
    #[doc(hidden)]
    pub fn new(
        protocol: &str,
        node: NodeId,
        run: RunId,
        at: Duration,
        fault: ProtocolFault,
    ) -> Self {
        Self { protocol: protocol.to_owned(), node, run, at, fault }
    }
}

impl fmt::Display for ProtocolError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { protocol, node, run, at, fault } = self;
        write!(f, "the protocol {protocol:?} failed on {node}, in run {run}, at {at}: {fault}")
    }
}

/// Its source is the error that a handler gave, if one did.
impl Error for ProtocolError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match &self.fault {
            ProtocolFault::Failed(error) => Some(&**error),
            _ => None,
        }
    }
}
