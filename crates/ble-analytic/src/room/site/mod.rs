//! The site model: placed devices under any number of scanners.
//!
//! Scanners miss a PDU together, because the same neighbours overlap it at all of them. So each
//! point of a lattice is one *history*: when a device sends, and which neighbours overlap each of
//! its PDUs. Given that, the scanners are independent. The chance that each has missed the device
//! is averaged over the device's own shadowing, fading and loss, and those chances are multiplied.
//!
//! | word | meaning |
//! |---|---|
//! | sender | The target, or a group of the crowd |
//! | kind | Those of a sender's devices that are worked out together |
//! | meeting | An event of a neighbour that overlaps one of the device's |
//! | threshold | The least strength with which a scanner receives a PDU, among its meetings |
//! | missing | The chance that a device has not been received yet |

mod average;
mod exposure;
mod history;
mod inventory;
mod kind;
mod latency;
mod missing;
mod normal;
mod scramble;
mod sender;
mod single;
mod spread;
mod threshold;

pub(crate) use inventory::SiteFound;

use ble_gap::params::Setup;

use crate::NoPrediction;
use crate::decline::check_site;
use normal::Normal;
use sender::Sender;
use threshold::Thresholds;

/// What is the same in every history.
pub(crate) struct Site<'a> {
    setup: &'a Setup,
    /// The target first, if there is one.
    senders: Vec<Sender>,
    normal: Normal,
    thresholds: Thresholds,
}

impl<'a> Site<'a> {
    pub(crate) fn new(setup: &'a Setup) -> Result<Self, NoPrediction> {
        check_site(setup)?;
        let normal = Normal::new();
        let thresholds = Thresholds::new(setup, &normal);
        Ok(Self { setup, senders: Sender::all(setup), normal, thresholds })
    }

    fn has_moving_scanner(&self) -> bool {
        self.setup.scanners.iter().any(|it| !it.speed.is_still())
    }
}
