//! The steps of an attempt to connect, and why one fails.

use std::fmt;

use ble_des_core::Instant;
use ble_phy::Fate;
use serde::{Deserialize, Serialize};

use crate::RequestKind;

/// A step of an initiator.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AttemptStep {
    /// An attempt is due.
    Due {
        /// When its first window opens.
        listens_from: Instant,
    },
    /// It has received a PDU of the target, which ends now, and will send a CONNECT_IND.
    Answers,
    /// The attempt is over.
    Failed(AttemptFailure),
    /// That was its last attempt.
    GaveUp,
    /// Its protocol has asked for something else.
    CalledOff,
    /// It has received the target's answer, which ends now.
    Connected,
}

/// Why an attempt to connect has failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum AttemptFailure {
    /// It answered no PDU before its `timeout`.
    TimedOut,
    /// Its CONNECT_IND met a scan request that followed the same PDU.
    ScanRequest,
    /// Its CONNECT_IND met another's, or another initiator connected before it had failed.
    OtherInitiator,
    /// Its CONNECT_IND met some other packet.
    Collided,
    /// Its CONNECT_IND fell to the scanner's `loss`.
    Lost,
    /// Its CONNECT_IND was too weak at the target.
    TooWeak,
    /// Its CONNECT_IND arrived, but no answer came back at any of the six anchors.
    NoAnswer,
}

impl AttemptFailure {
    /// Every cause, at the index of its discriminant.
    #[doc(hidden)]
    pub const ALL: [Self; 7] = [
        Self::TimedOut,
        Self::ScanRequest,
        Self::OtherInitiator,
        Self::Collided,
        Self::Lost,
        Self::TooWeak,
        Self::NoAnswer,
    ];

    /// Why an attempt whose CONNECT_IND had this fate fails, if it does. `rivals` are the other
    /// requests that followed the same PDU.
    #[doc(hidden)]
    pub fn after_request(fate: Fate, rivals: impl Iterator<Item = RequestKind>) -> Self {
        match (fate, rivals.min()) {
            (Fate::Received, _) => Self::NoAnswer,
            (Fate::Lost, _) => Self::Lost,
            (Fate::TooWeak, _) => Self::TooWeak,
            (_, Some(RequestKind::Scan)) => Self::ScanRequest,
            (_, Some(RequestKind::Connect)) => Self::OtherInitiator,
            (_, None) => Self::Collided,
        }
    }
}

/// Its name in JSON.
impl fmt::Display for AttemptFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}
