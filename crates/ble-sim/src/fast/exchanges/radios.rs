//! What the scanners and the devices do at the end of a PDU, a request or a response.
//!
//! `PLAIN` means that the room has no range, pauses, dead time or bookings, and that the run does
//! not wait for the packet's device. All that those need is then compiled out.

use std::sync::atomic::AtomicBool;

use ble_des_core::draw::Purpose;
use ble_des_core::{DeviceId, Duration, Instant, ScannerId};
use ble_gap::params::Until;
use ble_gap::{Exchange, Incoming, Interference, RequestAtDevice};
use ble_phy::Fate;
use ble_phy::airtime::{SCAN_REQ, T_IFS};

use super::packets::{Packet, PacketQueue, Part};
use super::scanner::ScannerState;
use crate::fast::calendar::Calendar;
use crate::fast::scanners::ScannerSet;
use crate::halt::{Halt, proceed};
use crate::outcome::DiscoveryTracker;

/// The radios of one run.
pub(super) struct Radios<'r, 'a, 't> {
    pub(super) scanners: &'r ScannerSet<'a>,
    /// Those that may be listening.
    pub(super) tuned: &'r [ScannerId],
    pub(super) packets: &'r mut PacketQueue<'a>,
    /// Only if a device that the run waits for is extended.
    pub(super) chains: Option<&'r mut Calendar<'a>>,
    pub(super) tracker: &'r mut DiscoveryTracker<'t>,
    pub(super) longest_exchange: Duration,
    /// Whether the room has no range, pauses, dead time or bookings.
    pub(super) is_plain: bool,
}

impl<'a> Radios<'_, 'a, '_> {
    /// Judges packets in the order of their ends, as far as the air is known or the run lasts.
    #[inline(always)]
    pub(super) fn judge(
        &mut self,
        states: &mut [ScannerState<'a>],
        stop: &AtomicBool,
    ) -> Result<(), Halt> {
        loop {
            proceed(stop)?;
            let Some(&packet) = self.packets.next() else { return Ok(()) };
            self.packets.remove_next();
            // Most packets are of plain rooms' neighbours, so all else is compiled out for them.
            if self.is_plain && !self.seeks(&packet) {
                self.end::<true>(&packet, states);
            } else {
                self.end_any(packet, states);
                if self.tracker.is_settled() {
                    return Ok(());
                }
            }
        }
    }

    #[inline(never)]
    fn end_any(&mut self, packet: Packet<'a>, states: &mut [ScannerState<'a>]) {
        self.end::<false>(&packet, states);
    }

    #[inline(always)]
    fn end<const PLAIN: bool>(&mut self, packet: &Packet<'a>, states: &mut [ScannerState<'a>]) {
        match packet.part {
            Part::Advertising => self.pdu_ends::<PLAIN>(packet, states),
            Part::Request(by) => {
                self.request_ends::<PLAIN>(
                    packet,
                    self.clear_until(packet),
                    &mut states[by.index()],
                );
            }
            Part::Response(to) => {
                self.response_ends::<PLAIN>(
                    packet,
                    self.clear_until(packet),
                    &mut states[to.index()],
                );
            }
        }
        self.packets.retire(packet);
    }

    #[inline(always)]
    fn clear_until(&self, packet: &Packet<'_>) -> Instant {
        self.packets.clear_until(packet.sent, packet.sent.end + self.longest_exchange)
    }

    /// Whether the run waits for a packet's event.
    #[inline(always)]
    fn seeks(&self, packet: &Packet<'_>) -> bool {
        let is_missing = match self.scanners.prepared.setup.until {
            Until::All => self.tracker.missing()[packet.event.device.index()],
            _ => packet.event.device == DeviceId::TARGET,
        };
        is_missing && packet.event.counts(self.scanners.draws)
    }

    #[inline(always)]
    fn pdu_ends<const PLAIN: bool>(&mut self, pdu: &Packet<'a>, states: &mut [ScannerState<'a>]) {
        let scanners = self.scanners;
        let event = &pdu.event;
        let is_sought = !PLAIN && self.seeks(pdu);
        let device = event.group.settings;
        let end = || event.chain(scanners.draws).map_or(pdu.sent.end, |chain| chain.end);
        let mut best = Fate::NotListening;
        let mut asker = None;
        let mut clear = None;
        let mut is_contested = false;
        for id in self.tuned {
            let state = &mut states[id.index()];
            let asks = state.settings.is_invited_by(device);
            let matters = is_sought | asks | (!PLAIN & state.remembers);
            if !(matters && state.listens_to(pdu.sent, scanners)) {
                continue;
            }
            let mut fate = if state.is_busy::<PLAIN>(Incoming::Advertisement, pdu.sent, scanners) {
                Fate::Busy
            } else {
                let clear = *clear.get_or_insert_with(|| self.clear_until(pdu));
                state.fate::<PLAIN>(Incoming::Advertisement, pdu, clear, self.packets, scanners)
            };
            if fate == Fate::Received {
                if !PLAIN && (state.remembers | event.group.chains.is_some()) {
                    fate = self.leave_marks(*pdu, is_sought, state);
                }
                let request = pdu.sent.answer(SCAN_REQ);
                if asks && !state.is_away::<PLAIN>(request, scanners) && state.backoff.invite() {
                    state.availability.exchange_until(request.end);
                    // Several requests start together, so each must wait its turn in the queue.
                    if let Some(earlier) = asker.replace(state.id) {
                        self.packets.insert(pdu.answer(Part::Request(earlier), SCAN_REQ));
                        is_contested = true;
                    }
                }
            }
            if is_sought && fate == Fate::Received {
                self.tracker.receive(state.id, event.start);
                if state.settings.discovers_by_pdu(device) {
                    self.tracker.discover(event.device, state.id, event.start, end());
                }
            }
            best = best.max(fate);
        }
        if is_sought {
            self.tracker.hear(event.start, end(), best);
        }
        let Some((asker, clear)) = asker.zip(clear) else { return };
        let request = pdu.answer(Part::Request(asker), SCAN_REQ);
        // The event's next PDU waits for the end of the request.
        let next_pdu = pdu.sent.start + event.group.layout.pitch;
        self.packets.hold(pdu, request.sent.end.since(next_pdu));
        // An answer that is sure to have the channel to itself need not wait for its turn.
        match request.sent.end <= clear && !is_contested {
            true => self.request_ends::<PLAIN>(&request, clear, &mut states[asker.index()]),
            false => self.packets.insert(request),
        }
    }

    /// Begins dead time, and books the PDU's chain if it has one. Gives the PDU's fate, which for
    /// a sought pointer is that of its chain.
    #[inline(never)]
    fn leave_marks(
        &mut self,
        pdu: Packet<'a>,
        is_sought: bool,
        state: &mut ScannerState<'_>,
    ) -> Fate {
        state.availability.begin_dead_time(pdu.sent);
        let Some(chain) = pdu.event.chain(self.scanners.draws) else { return Fate::Received };
        let is_booked = state.availability.book(pdu.sent, chain.span()).is_ok();
        let Some(calendar) = self.chains.as_deref_mut().filter(|_| is_booked && is_sought) else {
            return Fate::Busy;
        };
        calendar.reach(pdu.sent.end);
        let chain = pdu.event.aux_chain(self.scanners.draws, calendar);
        chain.map_or(Fate::Busy, |chain| chain.fate(state.id, self.scanners))
    }

    /// The fate of a request at its device, in a room with places.
    #[inline(never)]
    fn placed_request_fate(
        &self,
        request: &Packet<'a>,
        is_overlapped: bool,
        asker: &ScannerState<'a>,
    ) -> Fate {
        let links = self.scanners.prepared.links(self.scanners.draws);
        let signal = request.signal();
        // Strengths are worked out only where they can save it.
        let interference = if is_overlapped && asker.settings.capture_margin.is_some() {
            let at_device = |other| links.beside_request(other, signal, asker.id);
            Interference::Measured(self.packets.overlaps(request.sent).map(at_device))
        } else {
            Interference::Unmeasured { is_overlapped }
        };
        let level = links.at_device(signal, asker.id);
        RequestAtDevice { sent: request.sent, level, interference }.fate(
            &asker.receiver,
            || asker.chance(request, Purpose::RequestLoss, self.scanners),
            || is_overlapped && self.packets.is_answered(request),
        )
    }

    #[inline(always)]
    fn request_ends<const PLAIN: bool>(
        &mut self,
        request: &Packet<'a>,
        clear: Instant,
        asker: &mut ScannerState<'a>,
    ) {
        let group = request.event.group;
        let is_overlapped = clear < request.sent.end;
        let fate = if !PLAIN && self.scanners.prepared.is_placed {
            self.placed_request_fate(request, is_overlapped, asker)
        } else if is_overlapped {
            // With no places that is all of the rule, and it is spelled out for speed.
            Fate::Collided
        } else {
            asker.chance(request, Purpose::RequestLoss, self.scanners)
        };
        let arrives = fate == Fate::Received;
        let Some(payload) = group.settings.scan_response.filter(|_| arrives) else {
            return asker.backoff.settle(Exchange::Failed);
        };
        let response = request.answer(Part::Response(asker.id), payload.airtime());
        asker.availability.exchange_until(response.sent.end);
        // It now waits for the response too. The request has already held it up to its own end.
        let next_pdu = (request.sent.start - T_IFS + group.settings.gap).max(request.sent.end);
        self.packets.hold(request, (response.sent.end + T_IFS).since(next_pdu));
        match response.sent.end <= clear {
            true => self.response_ends::<PLAIN>(&response, clear, asker),
            false => self.packets.insert(response),
        }
    }

    #[inline(always)]
    fn response_ends<const PLAIN: bool>(
        &mut self,
        response: &Packet<'a>,
        clear: Instant,
        asker: &mut ScannerState<'a>,
    ) {
        let arrives = !asker.is_busy::<PLAIN>(Incoming::Response, response.sent, self.scanners)
            && asker.fate::<PLAIN>(
                Incoming::Response,
                response,
                clear,
                self.packets,
                self.scanners,
            ) == Fate::Received;
        asker.backoff.settle(if arrives { Exchange::Answered } else { Exchange::Failed });
        if arrives && !PLAIN {
            asker.availability.begin_dead_time(response.sent);
            if self.seeks(response) {
                let event = &response.event;
                self.tracker.discover(event.device, asker.id, event.start, response.sent.end);
            }
        }
    }
}
