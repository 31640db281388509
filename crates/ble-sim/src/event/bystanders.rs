//! A replay about one device passes over the PDUs of others that cannot bear on it.

use ble_des_core::{DeviceId, Duration, Instant};

use super::Run;
use super::observer::Observer;
use crate::halt::Halt;
use crate::prepared::PreparedPoint;

/// A device gets no further ahead than this, since the replay may be broken off at any time.
const MOST_SKIPPED: usize = 64;

/// A device on which others bear only by overlapping its PDUs and exchanges.
#[derive(Clone, Copy)]
pub(super) struct Subject {
    device: DeviceId,
    exchange: Duration,
    /// The latest that the exchange after its last PDU can end.
    quiet_from: Instant,
}

impl Subject {
    /// Unless another device can leave a mark on a scanner: dead time, a booking, back-off, or as
    /// its own advertiser. Nor can the next PDU of a target that is being connected to be foreseen.
    pub(super) fn of(prepared: &PreparedPoint<'_>, device: DeviceId) -> Option<Self> {
        let setup = prepared.setup;
        let mut others = prepared.advertisers.devices().filter(|(id, _)| *id != device);
        let asks_others = setup.has_active_scanner()
            && others.any(|(_, group)| group.settings.scan_response.is_some());
        let leaves_marks = asks_others || setup.has_dead_time() || setup.has_extended();
        if leaves_marks || setup.has_nodes() || setup.connects() {
            return None;
        }
        let exchange = prepared.advertisers.group_of(device)?.settings.exchange_length();
        Some(Self { device, exchange, quiet_from: Instant::MIN })
    }

    /// Takes note of the end of any device's PDU or response.
    pub(super) fn sees_end(&mut self, sender: DeviceId, at: Instant) {
        if sender == self.device {
            self.quiet_from = at + self.exchange;
        }
    }
}

impl<O: Observer> Run<'_, '_, O> {
    /// Passes over the PDUs of a device that end before the subject's next starts, beginning with
    /// the one that is due. Says whether there were any.
    #[inline(always)]
    pub(super) fn skip_bystander(&mut self, id: DeviceId) -> Result<bool, Halt> {
        let Some(subject) = self.observer.subject().filter(|it| it.device != id) else {
            return Ok(false);
        };
        let quiet_until = self.controllers.advertiser(subject.device).pdu().sent.start;
        let role = self.controllers.advertiser_mut(id);
        if role.pdu().sent.start < subject.quiet_from || role.pdu().sent.end > quiet_until {
            return Ok(false);
        }
        for _ in 0..MOST_SKIPPED {
            role.end_pdu(self.draws)?;
            if role.pdu().sent.end > quiet_until {
                break;
            }
        }
        self.arm_advertiser(id);
        Ok(true)
    }
}
