//! Whether a scanner's radio is free: its pauses, dead time, exchanges and bookings, and in a node,
//! its own events. To the scanner, the span of such an event is one more pause.

use std::ops::Range;

use ble_des_core::draw::Purpose;
use ble_des_core::{Duration, Instant};
use ble_phy::Fate;

use crate::bookings::{Bookings, Refusal};
use crate::layout::Transmission;
use crate::params::Scanner;

/// The packets that a scanner receives, as far as the rules for them differ.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Incoming {
    /// A PDU of an advertising event, in one of its windows.
    Advertisement,
    /// The response to its own request.
    Response,
    /// A packet of a chain that it has booked.
    Aux,
}

impl Incoming {
    /// The draws that decide whether such a packet falls to the scanner's `loss`.
    #[inline]
    pub fn loss_purpose(self) -> Purpose {
        match self {
            Self::Advertisement | Self::Aux => Purpose::Loss,
            Self::Response => Purpose::ResponseLoss,
        }
    }
}

/// What takes up one scanner's radio in one run. It is told of packets in the order of their ends.
#[derive(Debug, Clone)]
pub struct Availability {
    dead_time: Duration,
    dead_until: Instant,
    /// The end of its latest request, or of the response to that.
    exchange_until: Instant,
    /// The end of the pauses that it has been told of.
    paused_until: Instant,
    bookings: Bookings,
}

impl Availability {
    /// A scanner that is free.
    pub fn new(settings: &Scanner) -> Self {
        Self {
            dead_time: settings.dead_time,
            dead_until: Instant::MIN,
            exchange_until: Instant::MIN,
            paused_until: Instant::MIN,
            bookings: Bookings::new(settings.aux),
        }
    }

    /// Makes it free again.
    #[inline]
    pub fn clear(&mut self) {
        self.dead_until = Instant::MIN;
        self.exchange_until = Instant::MIN;
        self.paused_until = Instant::MIN;
        self.bookings.clear();
    }

    /// Begins a pause. A caller that follows no pause's start asks [`crate::Pauses`] instead.
    pub fn pause_until(&mut self, end: Instant) {
        self.paused_until = self.paused_until.max(end);
    }

    /// Says when its exchange ends, as far as is known by now.
    #[inline]
    pub fn exchange_until(&mut self, end: Instant) {
        self.exchange_until = end;
    }

    /// Whether an advertisement starts during its exchange, or in its dead time.
    #[inline]
    pub fn is_deaf_to(&self, pdu: Transmission) -> bool {
        pdu.start < self.exchange_until.max(self.dead_until)
    }

    /// Whether a pause or a booking takes it off the primary channels during a transmission.
    #[inline]
    pub fn is_away(&self, sent: Transmission) -> bool {
        self.is_paused(sent) || self.bookings.overlap(sent)
    }

    #[inline]
    fn is_paused(&self, sent: Transmission) -> bool {
        sent.start < self.paused_until
    }

    /// Whether it is too busy for a packet that ends now.
    #[inline]
    pub fn is_busy(&self, kind: Incoming, sent: Transmission) -> bool {
        match kind {
            Incoming::Advertisement => self.is_deaf_to(sent) || self.is_away(sent),
            // The exchange and the dead time that run now are for this response's sake.
            Incoming::Response => self.is_away(sent),
            // So is the booking, and no other can overlap it.
            Incoming::Aux => self.is_paused(sent),
        }
    }

    /// Takes a packet that ends now, and that it is tuned to. Unless it is busy, the packet has
    /// the fate that the air gives it.
    #[inline(always)]
    pub fn receive(
        &mut self,
        kind: Incoming,
        sent: Transmission,
        fate_on_air: impl FnOnce() -> Fate,
    ) -> Fate {
        if self.is_busy(kind, sent) {
            return Fate::Busy;
        }
        let fate = fate_on_air();
        if fate == Fate::Received && kind != Incoming::Aux {
            self.begin_dead_time(sent);
        }
        fate
    }

    /// Begins its dead time, after a packet on a primary channel that it has received.
    #[inline]
    pub fn begin_dead_time(&mut self, received: Transmission) {
        // With none, it can even receive two PDUs that overlap, if both survive.
        if !self.dead_time.is_zero() {
            self.dead_until = received.end + self.dead_time;
        }
    }

    /// Books the chain that a PDU points to, which it has received just now. Gives the span for
    /// which it will be away.
    #[inline]
    pub fn book(
        &mut self,
        pointer: Transmission,
        chain: Range<Instant>,
    ) -> Result<Range<Instant>, Refusal> {
        self.bookings.book(pointer.end, chain)
    }

    /// The chain that a PDU points to, if receiving that now would book it. `chain` is worked out
    /// only if a slot is free.
    #[inline]
    pub fn bookable(
        &mut self,
        pointer: Transmission,
        chain: impl FnOnce() -> Range<Instant>,
    ) -> Option<Range<Instant>> {
        let chain = self.bookings.has_slot(pointer.end).then(chain)?;
        self.bookings.has_time(chain.clone()).then_some(chain)
    }
}
