//! One scanner of a trace, and when it can receive.

use std::ops::Range;

use ble_des_core::{Duration, Instant, ScannerId};
use ble_gap::params::Scanner;
use ble_gap::{Bookings, Transmission};
use ble_phy::airtime::{SCAN_REQ, T_IFS};
use ble_phy::{Channel, Fate, Phy, Receiver};

use super::air::{EndedPdu, TracedAir};
use super::conformity::ScannerWatch;
use super::lines::{Kind, Line, PduType};
use super::names::named;
use crate::Problem;

pub(super) struct Listener<'a> {
    pub(super) name: String,
    pub(super) id: ScannerId,
    pub(super) settings: &'a Scanner,
    pub(super) receiver: Receiver,
    pub(super) watch: ScannerWatch,
    /// The end of its exchange.
    pub(super) deaf_until: Instant,
    tuned: Option<(Channel, Phy, Instant)>,
    bookings: Bookings,
    paused_until: Instant,
    dead_until: Instant,
    /// Until when it may be turning round for an exchange that the trace has yet to show.
    turning_until: Instant,
}

impl<'a> Listener<'a> {
    pub(super) fn new(name: String, id: ScannerId, settings: &'a Scanner) -> Self {
        Self {
            name,
            id,
            settings,
            receiver: settings.receiver(),
            watch: ScannerWatch::default(),
            deaf_until: Instant::ZERO,
            tuned: None,
            bookings: Bookings::new(settings.aux),
            paused_until: Instant::MIN,
            dead_until: Instant::MIN,
            turning_until: Instant::MIN,
        }
    }

    /// Opens or closes a window.
    pub(super) fn tune(
        &mut self,
        line: &Line,
        channel: Channel,
        at: Instant,
    ) -> Result<(), Problem> {
        let refuse = |deed: &str| Err(Problem::Impossible(format!("{} {deed}", named(&self.name))));
        self.tuned = match (line.kind, self.tuned) {
            (Kind::WindowOpen, None) => Some((channel, line.phy, at)),
            (Kind::WindowClose, Some((open, ..))) if open == channel => None,
            (Kind::WindowOpen, _) => return refuse("opens a window before it has closed the last"),
            _ => return refuse("closes a window that it has not opened"),
        };
        Ok(())
    }

    pub(super) fn pause(&mut self, at: Instant, lasts: Duration) {
        self.paused_until = self.paused_until.max(at + lasts);
    }

    /// An exchange may go on from a PDU that ends at `at`.
    pub(super) fn turn(&mut self, at: Instant) {
        self.turning_until = at + T_IFS;
    }

    /// Whether it books the chain of a PDU that it has received just now.
    pub(super) fn book(&mut self, now: Instant, chain: Range<Instant>) -> bool {
        self.bookings.book(now, chain).is_ok()
    }

    /// Whether a booking keeps it from asking after a PDU that has just ended.
    pub(super) fn cannot_ask(&self, pdu: Transmission) -> bool {
        self.bookings.overlap(pdu.answer(SCAN_REQ))
    }

    /// The fate here of an AUX packet that it has booked.
    pub(super) fn fetch(&self, packet: EndedPdu, air: &TracedAir, unharmed: Fate) -> Fate {
        match packet.sent.start < self.paused_until {
            true => Fate::Busy,
            false => air.harm(packet, &self.name, self.receiver).unwrap_or(unharmed),
        }
    }

    /// The fate here of a PDU that has just ended. `unharmed` is what it is if the air allows.
    pub(super) fn meet(
        &mut self,
        line: &Line,
        pdu: EndedPdu,
        air: &TracedAir,
        unharmed: Fate,
    ) -> Fate {
        let (start, is_advertising) = (pdu.sent.start, line.pdu.is_advertising());
        let is_open = match line.pdu {
            PduType::Adv | PduType::AdvExt => self.tuned.is_some_and(|(channel, phy, since)| {
                (channel, phy) == (pdu.sent.channel, pdu.sent.phy)
                    && since.max(Instant::ZERO) <= start
            }),
            PduType::ScanRsp => line.to.as_ref() == Some(&self.name),
            PduType::ScanReq | PduType::AuxAdv | PduType::AuxChain => false,
        };
        if !is_open {
            return Fate::NotListening;
        }
        if start < self.paused_until
            || self.bookings.overlap(pdu.sent)
            || (is_advertising && start < self.deaf_until.max(self.dead_until))
        {
            return Fate::Busy;
        }
        let fate = air.harm(pdu, &self.name, self.receiver).unwrap_or(unharmed);
        // Whether it is turning round to ask shows only later, so the trace is believed.
        if is_advertising && start < self.turning_until && line.denies(&self.name, fate) {
            return Fate::Busy;
        }
        if fate == Fate::Received && !self.settings.dead_time.is_zero() {
            self.dead_until = pdu.sent.end + self.settings.dead_time;
        }
        fate
    }
}
