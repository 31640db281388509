//! The context of a protocol's handlers.

use ble_des_core::draw::Stream;
use ble_des_core::{Duration, NodeId, Peer};

use super::{Advert, Command, CommandError, Commands, Parameters, RadioCommand, TimerId};

/// A node, as its [`Protocol`](super::Protocol) sees it: who it is, what time it is, and the
/// commands that it takes.
///
/// All times are by the node's own clock, which may be off by its `clock_ppm`. A command that
/// fails changes nothing.
pub struct Node<'a> {
    facts: NodeFacts<'a>,
    draws: &'a mut Stream,
    commands: &'a mut dyn Commands,
}

/// What a handler can read.
#[derive(Debug, Clone, Copy)]
pub struct NodeFacts<'a> {
    /// The node.
    pub id: NodeId,
    /// How many nodes there are.
    pub count: u32,
    /// Whether the measured message is its own.
    pub is_origin: bool,
    /// The time by its clock.
    pub now: Duration,
    /// What that clock shows at zero.
    pub warm_up: Duration,
    /// Those of its group.
    pub parameters: &'a Parameters,
}

impl<'a> Node<'a> {
    #[doc(hidden)]
    pub fn new(
        facts: NodeFacts<'a>,
        draws: &'a mut Stream,
        commands: &'a mut dyn Commands,
    ) -> Self {
        Self { facts, draws, commands }
    }

    /// Its number among all the scenario's nodes, from 0.
    pub fn id(&self) -> NodeId {
        self.facts.id
    }

    /// How many nodes the scenario has.
    pub fn count(&self) -> u32 {
        self.facts.count
    }

    /// Whether it is the node that is to send the message of `until: Delivered`, at zero.
    pub fn is_origin(&self) -> bool {
        self.facts.is_origin
    }

    /// The time since its protocol started, which is at zero unless it has a `warm_up`.
    pub fn now(&self) -> Duration {
        self.facts.now
    }

    /// How long before zero its protocol started. No discovery or figure counts until
    /// [`Self::now`] has reached this.
    pub fn warm_up(&self) -> Duration {
        self.facts.warm_up
    }

    /// The `parameters` of its group, at this point of the sweep.
    pub fn parameters(&self) -> &'a Parameters {
        self.facts.parameters
    }

    /// Draws a whole number below `bound`, or 0 if `bound` is 0.
    ///
    /// A node's k-th draw depends only on the seed, the run, the node and k.
    pub fn random_below(&mut self, bound: u64) -> u64 {
        let drawn = self.draws.below(0, bound);
        *self.draws = self.draws.skip(1);
        drawn
    }

    /// Draws a time below `bound`.
    pub fn random_time(&mut self, bound: Duration) -> Duration {
        Duration::from_nanos(self.random_below(bound.as_nanos()))
    }

    /// The same draws, for any distribution of version 0.10 of the `rand` crate.
    pub fn rng(&mut self) -> &mut impl rand::Rng {
        &mut *self.draws
    }

    /// Advertises, in place of whatever it was asked for before.
    ///
    /// The first event starts the node's `guard` from now, or as soon after that as its radio is
    /// done with an event or a scan request of its own. There is one exception: if `start` asks
    /// for [`Advert::steady`] with no delay, the advertiser is already under way, at a uniform
    /// phase.
    pub fn advertise(&mut self, advert: Advert) -> Result<(), CommandError> {
        self.radio(RadioCommand::Advertise(advert))
    }

    /// Stops advertising. An event that has already taken the radio is still sent whole.
    pub fn stop_advertising(&mut self) -> Result<(), CommandError> {
        self.radio(RadioCommand::StopAdvertising)
    }

    /// Scans with the windows of the node's `scanner`, in place of any other scanning.
    ///
    /// The first window opens now, on channel 37. There is one exception: in `start`, the scanner's
    /// field `starts` decides, so by default it is already under way, at a uniform phase.
    pub fn scan(&mut self) -> Result<(), CommandError> {
        self.radio(RadioCommand::Scan)
    }

    /// The same as [`Self::scan`], with another window and interval, and no `burst`.
    pub fn scan_with(&mut self, window: Duration, interval: Duration) -> Result<(), CommandError> {
        self.radio(RadioCommand::ScanWith { window, interval })
    }

    /// Listens once, from now, on channel 37, 38 or 39. That replaces any other scanning.
    pub fn listen(&mut self, channel: u8, lasts: Duration) -> Result<(), CommandError> {
        self.radio(RadioCommand::Listen { channel, lasts })
    }

    /// Tries to connect to a peer, which must be the `target`, as its scanner's `connect` says. The
    /// first attempt is due now. That replaces any scanning, and any scanning command calls it off.
    ///
    /// It ends with [`Done::Connected`](super::Done::Connected) or
    /// [`Done::GaveUp`](super::Done::GaveUp). An attempt that has sent its request is always seen
    /// through, so it may still connect after it was called off.
    pub fn connect(&mut self, peer: impl Into<Peer>) -> Result<(), CommandError> {
        self.radio(RadioCommand::Connect(peer.into()))
    }

    /// Stops scanning, listening or trying to connect. A packet that it is receiving is lost.
    pub fn stop_scanning(&mut self) -> Result<(), CommandError> {
        self.radio(RadioCommand::StopScanning)
    }

    /// Sets a timer to run out once, `after` from now. If that timer is already set, it moves.
    pub fn set_timer(&mut self, timer: TimerId, after: Duration) -> Result<(), CommandError> {
        self.commands.obey(Command::SetTimer(timer, after))
    }

    /// Cancels a timer, if it is set.
    pub fn cancel_timer(&mut self, timer: TimerId) -> Result<(), CommandError> {
        self.commands.obey(Command::CancelTimer(timer))
    }

    /// Counts a discovery now, such as of a node that another has told of. It has no effect unless
    /// this node has a `scanner` and the other is an advertiser that the run still waits for.
    ///
    /// With `until: Delivered`, it says that this node has the message now, from that peer.
    pub fn discover(&mut self, peer: impl Into<Peer>) -> Result<(), CommandError> {
        self.commands.obey(Command::Discover(peer.into()))
    }

    /// From now on its reports are no discoveries, and only [`Self::discover`] counts any.
    pub fn discover_manually(&mut self) -> Result<(), CommandError> {
        self.commands.obey(Command::DiscoverManually)
    }

    /// With `until: Delivered`, says that it has the message still to send.
    ///
    /// Once any node has said so, the run lasts exactly until none holds the message, or until the
    /// horizon. So every event that it costs is counted, and a run in which it dies out ends then.
    pub fn hold_message(&mut self) -> Result<(), CommandError> {
        self.commands.obey(Command::HoldMessage)
    }

    /// Says that it will not send the message again, unless it receives it again.
    pub fn release_message(&mut self) -> Result<(), CommandError> {
        self.commands.obey(Command::ReleaseMessage)
    }

    /// Adds to a figure of the protocol's own.
    ///
    /// A figure starts each run at 0, and all the nodes add to the same one. The results give its
    /// mean over the runs, with a standard error.
    pub fn add(&mut self, figure: &str, amount: f64) -> Result<(), CommandError> {
        self.commands.obey(Command::Add(figure, amount))
    }

    fn radio(&mut self, command: RadioCommand) -> Result<(), CommandError> {
        self.commands.obey(Command::Radio(command))
    }
}
