//! Warnings about one point.

use ble_des_core::Duration;
use ble_scenario::spelled;
use ble_scenario::wording::{plain, shell_word};

/// A warning about one point that says what to do.
#[derive(Debug, Clone, PartialEq)]
pub struct Advice {
    /// What it is about. Outputs may show a few of each kind and count the rest.
    pub topic: Topic,
    /// A few sentences, without the point's variables. They end with any command.
    pub message: String,
    /// That command, for outputs that know the scenario's file.
    pub tuning: Option<TuneCommand>,
}

impl Advice {
    /// Leads from the sentences to the command.
    pub const TO_TUNE: &str = " To try the values nearby:";

    pub(crate) fn new(topic: Topic, message: String) -> Self {
        Self { topic, message, tuning: None }
    }

    pub(crate) fn with_tuning(topic: Topic, reason: &str, tuning: TuneCommand) -> Self {
        let flags = tuning.flags().map(|(flag, value)| format!(" {flag} {}", shell_word(&value)));
        let flags: String = flags.collect();
        let message = format!("{reason}{} ble-des tune FILE{flags}", Self::TO_TUNE);
        Self { topic, message, tuning: Some(tuning) }
    }

    /// The sentences before any command.
    pub fn reason(&self) -> &str {
        self.message.split_once(Self::TO_TUNE).map_or(&self.message, |(reason, _)| reason)
    }
}

/// A use of `tune` that a warning suggests.
#[derive(Debug, Clone, PartialEq)]
pub struct TuneCommand {
    /// Each `PATH=VALUE`, among them the values to try.
    pub set: Vec<String>,
    /// The path of the field to choose.
    pub variable: String,
    /// The goal's deadline.
    pub within: Duration,
    /// Its share.
    pub share: f64,
}

impl TuneCommand {
    /// Each flag, with its value.
    pub fn flags(&self) -> impl Iterator<Item = (&'static str, String)> {
        self.set.iter().map(|assignment| ("--set", assignment.clone())).chain([
            ("--var", self.variable.clone()),
            ("--within", spelled(self.within)),
            ("--share", plain(self.share)),
        ])
    }
}

/// What a warning is about. Outputs give them in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Topic {
    /// The target's events or messages, or a scanner's windows, keep step with windows or pauses.
    Resonance,
    /// The target can never be heard.
    Inaudible,
    /// An initiator's time-out is too short for the target's interval.
    TimeOut,
    /// An active scanner's requests spoil the connection requests.
    SpoiledRequests,
    /// The requests of several initiators collide.
    Rivals,
    /// No chain of relays leads to some of a mesh's nodes.
    CutOff,
    /// A message's TTL is spent before it comes to some.
    Ttl,
    /// Relays that hear the same PDU send together.
    InStep,
    /// Relays drop the message from full queues.
    FullQueues,
    /// Nodes forget the message, and relay it again.
    SmallCache,
    /// A protocol never uses one of its node's roles.
    IdleRole,
    /// A node's own events take most of its windows.
    OwnEvents,
    /// The figures hold only for a scanner that meets a burst.
    Burst,
    /// Nearly every PDU collides.
    Saturation,
    /// Bookings take up the scanners.
    Bookings,
    /// The target's events share their AUX packets.
    SharedChains,
    /// Initiators use up their attempts.
    GaveUp,
    /// Runs are undiscovered at the horizon, or most miss the last deadline.
    Horizon,
    /// The slower `event` engine had to be used.
    Fallback,
    /// The battery would age before it is drained.
    Battery,
    /// The precision asked for was not reached.
    Precision,
}
