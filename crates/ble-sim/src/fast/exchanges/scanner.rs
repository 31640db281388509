//! One scanner's state, and what it makes of a packet.
//!
//! Where a function is `PLAIN`, the room has no range, pauses, dead time or bookings.

use ble_des_core::draw::Purpose;
use ble_des_core::{Duration, Instant, ScannerId};
use ble_gap::params::Scanner;
use ble_gap::{Availability, Backoff, Incoming, Transmission, Window};
use ble_phy::{Fate, Loss, Receiver};

use super::packets::{Packet, PacketQueue};
use crate::fast::scanners::ScannerSet;

/// One scanner, with all that earlier receptions have left at it.
pub(super) struct ScannerState<'a> {
    pub(super) id: ScannerId,
    pub(super) settings: &'a Scanner,
    pub(super) receiver: Receiver,
    has_loss: bool,
    /// Whether any PDU that it receives can bear on later ones.
    pub(super) remembers: bool,
    /// The last window to open before the latest packet's end, and when the next opens.
    window: Window,
    next_opens: Instant,
    pub(super) backoff: Backoff,
    pub(super) availability: Availability,
}

impl<'a> ScannerState<'a> {
    pub(super) fn new(id: ScannerId, scanners: &ScannerSet<'a>) -> Self {
        let setup = scanners.prepared.setup;
        let settings = &setup.scanners[id.index()];
        Self {
            id,
            settings,
            receiver: scanners.prepared.receivers[id.index()],
            has_loss: settings.loss != Loss::default(),
            remembers: setup.remembers(settings),
            window: scanners.windows()[id.index()].turn_at(Instant::ZERO).0,
            next_opens: Instant::MIN,
            backoff: Backoff::new(settings.asks, scanners.draws.scanner(id, Purpose::Backoff)),
            availability: Availability::new(settings),
        }
    }

    #[inline]
    pub(super) fn reset(&mut self, scanners: &ScannerSet<'_>) {
        let draws = scanners.draws.scanner(self.id, Purpose::Backoff);
        self.backoff = Backoff::new(self.settings.asks, draws);
        self.next_opens = Instant::MIN;
        self.availability.clear();
    }

    /// Whether a window holds a PDU, which ends no earlier than the last did.
    #[inline(always)]
    pub(super) fn listens_to(&mut self, pdu: Transmission, scanners: &ScannerSet<'_>) -> bool {
        if pdu.end > self.next_opens {
            let last = pdu.end - Duration::from_nanos(1);
            let (window, turn) = scanners.windows()[self.id.index()].turn_at(last);
            // Nobody listens before zero. Cutting the window there saves each PDU that test.
            self.window = Window { opens: window.opens.max(Instant::ZERO), ..window };
            self.next_opens = turn.end;
        }
        self.window.contains(pdu)
    }

    /// Whether a pause or a booking keeps it from sending a request.
    #[inline(always)]
    pub(super) fn is_away<const PLAIN: bool>(
        &self,
        request: Transmission,
        scanners: &ScannerSet<'_>,
    ) -> bool {
        !PLAIN && (scanners.is_paused(self.id, request) || self.availability.is_away(request))
    }

    /// Whether it is too busy for a PDU or a response that ends now.
    #[inline(always)]
    pub(super) fn is_busy<const PLAIN: bool>(
        &self,
        kind: Incoming,
        sent: Transmission,
        scanners: &ScannerSet<'_>,
    ) -> bool {
        if PLAIN {
            return kind == Incoming::Advertisement && self.availability.is_deaf_to(sent);
        }
        self.availability.is_busy(kind, sent) || scanners.is_paused(self.id, sent)
    }

    /// The fate of a PDU or a response that it listens to all of, and whose channel is `clear` until then.
    #[inline(always)]
    pub(super) fn fate<const PLAIN: bool>(
        &self,
        kind: Incoming,
        packet: &Packet<'a>,
        clear: Instant,
        packets: &PacketQueue<'a>,
        scanners: &ScannerSet<'a>,
    ) -> Fate {
        let is_overlapped = clear < packet.sent.end;
        let harm = if (!PLAIN && scanners.prepared.has_range)
            | (is_overlapped & self.settings.capture_margin.is_some())
        {
            self.harm(*packet, is_overlapped, packets, scanners)
        } else {
            is_overlapped.then_some(Fate::Collided)
        };
        harm.unwrap_or_else(|| self.chance(packet, kind.loss_purpose(), scanners))
    }

    #[inline(never)]
    fn harm(
        &self,
        packet: Packet<'a>,
        is_overlapped: bool,
        packets: &PacketQueue<'a>,
        scanners: &ScannerSet<'a>,
    ) -> Option<Fate> {
        let links = scanners.prepared.links(scanners.draws);
        let arrival = |signal| links.at_scanner(signal, self.id);
        let own = arrival(packet.signal());
        match self.settings.capture_margin {
            Some(_) if is_overlapped => {
                self.receiver.harm(own, packets.overlaps(packet.sent).map(arrival))
            }
            _ => self.receiver.harm(own, []).or(is_overlapped.then_some(Fate::Collided)),
        }
    }

    #[inline(always)]
    pub(super) fn chance(
        &self,
        packet: &Packet<'_>,
        purpose: Purpose,
        scanners: &ScannerSet<'_>,
    ) -> Fate {
        let loss_draws = || packet.id().draws_at(scanners.draws, purpose, self.id);
        if self.has_loss {
            self.receiver.chance(packet.sent.channel, loss_draws)
        } else {
            Fate::Received
        }
    }
}
