//! Where the PDUs of the target's event lie, once other scanners' exchanges have held some up.
//!
//! A scanner that the wait is not for may still ask. The target's next PDU then waits for that
//! exchange, which changes what a scanner that is between two channels hears.

use ble_gap::params::{Advertiser, Asks};
use ble_phy::airtime::T_IFS;

use super::backoff::Backoff;
use super::exchange::exchange_lengths;
use super::{CHANNELS, Room};
use crate::starts::for_most_of;
use crate::units::micros;

/// One order of an event's channels, with each of its PDUs held up or not.
#[derive(Debug, Clone, Copy)]
pub(super) struct Layout {
    /// The place of its channels' order among the room's.
    pub(super) order: usize,
    /// From its start to that of each PDU.
    pub(super) offsets: [f64; CHANNELS],
    pub(super) chance: f64,
}

/// What requests do after a PDU on one channel.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Hold {
    /// The chance that one is sent.
    pub(super) requested: f64,
    /// The chance that one is answered.
    pub(super) answered: f64,
}

impl Hold {
    /// The mean time by which the next PDU is late.
    pub(super) fn delay(self, device: &Advertiser) -> f64 {
        let request = exchange_lengths(device).unwrap_or_default().request;
        let answered = self.answered.min(self.requested);
        let unanswered = (request - micros(device.gap)).max(0.0);
        answered * longest_hold(device) + (self.requested - answered) * unanswered
    }
}

/// By how much a whole exchange makes the next PDU late.
pub(super) fn longest_hold(device: &Advertiser) -> f64 {
    let whole = device.scan_response.map(|_| device.exchange_length() + T_IFS);
    micros(whole.unwrap_or_default().saturating_sub(device.gap))
}

impl Room<'_> {
    /// Every way in which the target's event can go, given the `holds` on each of 37 to 39.
    pub(super) fn layouts(&self, holds: [Hold; CHANNELS]) -> Vec<Layout> {
        let target = &self.setup.target;
        let pitch = micros(target.airtime + target.gap);
        let mut all = Vec::new();
        for (place, order) in self.orders.iter().enumerate() {
            let first = all.len();
            let chance = 1.0 / self.orders.len() as f64;
            all.push(Layout { order: place, offsets: [0.0, pitch, 2.0 * pitch], chance });
            // Nothing waits for the last PDU's exchange.
            for (slot, channel) in order.channels.iter().enumerate().rev().skip(1) {
                let hold = holds[channel.place()];
                if hold.requested == 0.0 || longest_hold(target) == 0.0 {
                    continue;
                }
                let late = hold.delay(target) / hold.requested;
                // Each layout so far splits in two: with this hold, and without.
                for index in first..all.len() {
                    let mut held =
                        Layout { chance: all[index].chance * hold.requested, ..all[index] };
                    held.offsets[slot + 1..].iter_mut().for_each(|it| *it += late);
                    all[index].chance -= held.chance;
                    all.push(held);
                }
            }
        }
        all
    }

    /// About the chance that a scanner asks when it is invited, halfway through the time that
    /// matters, if its exchanges with the target have this chance of `success`.
    pub(super) fn usual_asks(&self, scanner: usize, success: f64) -> f64 {
        let settings = &self.setup.scanners[scanner];
        if settings.asks == Asks::Always {
            return 1.0;
        }
        let offers = &self.offers[scanner];
        let own = self.kept_share(settings) / self.intervals.interval;
        let invitations = own + self.mean(|channel| offers[channel].invitations);
        let answers = own * success + self.mean(|channel| offers[channel].answers);
        let audible = for_most_of(self.span, settings).audible_share(&self.setup.target);
        let listened = audible * self.span / 2.0;
        // A rough figure is enough, so all the invitations are taken in one step.
        let mut backoff = Backoff::in_crowd();
        backoff.invite(invitations * listened, answers / invitations.max(f64::MIN_POSITIVE));
        backoff.asks()
    }
}
