//! What becomes of a scan request at the device that it asks.

use ble_phy::{Arrival, Dbm, Fate, Receiver};

use crate::layout::Transmission;

/// What is known of the PDUs that overlap a request.
#[derive(Debug, Clone, Copy)]
pub enum Interference<I> {
    /// Only whether there are any. Then any destroys it.
    Unmeasured {
        /// Whether there are.
        is_overlapped: bool,
    },
    /// How each arrives at the device.
    Measured(I),
}

/// A scan request that has just ended, as its device meets it.
#[derive(Debug, Clone, Copy)]
pub struct RequestAtDevice<I> {
    /// When it was on air.
    pub sent: Transmission,
    /// Its strength there. At a device with no place it is as strong as usual, and never too weak.
    pub level: Option<Dbm>,
    /// What overlapped it.
    pub interference: Interference<I>,
}

impl<I: Iterator<Item = Arrival>> RequestAtDevice<I> {
    /// Its fate. A device has no receiver of its own, so it judges with that of the scanner that
    /// asks. `unharmed` gives the fate by `loss` alone, and `is_answering` tells whether the device
    /// has just received another request.
    #[inline(always)]
    pub fn fate(
        self,
        asker: &Receiver,
        unharmed: impl FnOnce() -> Fate,
        is_answering: impl FnOnce() -> bool,
    ) -> Fate {
        let Transmission { start, phy, .. } = self.sent;
        if self.level.is_some_and(|level| !asker.senses(level, phy)) {
            return Fate::TooWeak;
        }
        let is_destroyed = match self.interference {
            Interference::Unmeasured { is_overlapped } => is_overlapped,
            Interference::Measured(mut others) => {
                let level = self.level.unwrap_or(Dbm::USUAL);
                others.any(asker.contest(Arrival { start, level, phy }))
            }
        };
        if is_destroyed {
            return Fate::Collided;
        }
        match unharmed() {
            // Requests that start together end in the scanners' order, and the first has won.
            Fate::Received if is_answering() => Fate::Collided,
            fate => fate,
        }
    }
}
