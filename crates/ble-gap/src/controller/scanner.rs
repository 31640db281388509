//! A controller's scanner: its windows, its pauses and its requests.

use std::ops::Range;

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{Duration, Instant, ScannerId};
use ble_phy::Fate;

use super::Request;
use super::initiating::Initiating;
use super::scanning::Scanning;
use crate::params::{Address, Scanner};
use crate::{AttemptStep, Availability, Backoff, Incoming, Pauses, Transmission, Window, Windows};

/// What a command, or a step of its initiator, has done to a scanner.
#[derive(Debug, Clone, Copy, Default)]
pub struct ScannerChange {
    /// The window that it has closed.
    pub closed: Option<Window>,
    /// The step that its initiator has taken.
    pub step: Option<AttemptStep>,
}

/// One scanner in one run.
#[derive(Debug, Clone)]
pub struct ScannerRole<'a> {
    pub(super) id: ScannerId,
    pub(super) settings: &'a Scanner,
    pub(super) scanning: Scanning,
    /// Zero, unless it warms up.
    pub(super) listens_from: Instant,
    pub(super) availability: Availability,
    pub(super) pauses: Pauses,
    pub(super) backoff: Backoff,
    /// Its request that is due or on air.
    pub(super) request: Option<Request>,
    /// That one, or else its last.
    pub(super) last_request: Option<Request>,
    /// With `connect`.
    pub(super) initiator: Option<Box<Initiating<'a>>>,
    /// The latest that its last exchange can end.
    pub(super) exchange_bound: Instant,
    /// How long it has listened in its windows, from time zero up to `metered_to`.
    listened: Duration,
    metered_to: Instant,
}

impl<'a> ScannerRole<'a> {
    pub(super) fn new(settings: &'a Scanner, draws: Draws<'_>, id: ScannerId) -> Self {
        let mut scanning = Scanning::steady(Windows::new(settings, draws, id), Instant::ZERO);
        if settings.connect.is_some_and(|connect| connect.address == Address::Known) {
            scanning.stop();
        }
        Self {
            id,
            settings,
            scanning,
            listens_from: Instant::ZERO,
            availability: Availability::new(settings),
            pauses: Pauses::new(settings, draws, id),
            backoff: Backoff::new(settings.asks, draws.scanner(id, Purpose::Backoff)),
            request: None,
            last_request: None,
            initiator: settings.connect.as_ref().map(|it| Box::new(Initiating::new(it))),
            exchange_bound: Instant::MIN,
            listened: Duration::ZERO,
            metered_to: Instant::ZERO,
        }
    }

    /// Stops scanning and initiating.
    pub(super) fn stop(&mut self, now: Instant) -> ScannerChange {
        let closed = self.close(now);
        self.scanning.stop();
        ScannerChange { closed, step: self.initiator.as_mut().and_then(|it| it.call_off()) }
    }

    /// The window that is open, or else the next one, unless it is stopped.
    #[inline]
    pub fn window(&self) -> Option<Window> {
        self.scanning.current()
    }

    /// Whether that window is open.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.scanning.opened().is_some()
    }

    pub(super) fn open(&mut self) {
        self.scanning.open();
    }

    /// Closes the window that is open, and moves on to the next. Gives it as it really was.
    pub fn close(&mut self, now: Instant) -> Option<Window> {
        let window = self.scanning.opened()?;
        self.meter(now);
        self.scanning.pass();
        Some(Window { closes: now, ..window })
    }

    /// When the next of its `pauses` starts.
    pub fn next_pause(&self) -> Option<Instant> {
        self.pauses.next_start()
    }

    /// Begins that pause, and tells how long it lasts.
    pub fn begin_pause(&mut self, now: Instant) -> Duration {
        let lasts = self.pauses.advance();
        self.pause(now..now + lasts);
        lasts
    }

    /// Gives its radio up for a time that starts now.
    pub(super) fn pause(&mut self, time: Range<Instant>) {
        self.meter(time.start);
        self.metered_to = self.metered_to.max(time.end);
        self.availability.pause_until(time.end);
    }

    /// How long it has listened in its windows, from time zero until now.
    pub fn listened(&self, now: Instant) -> Duration {
        let in_open = |window: Window| now.since(window.opens.max(self.metered_to));
        self.listened + self.scanning.opened().map_or(Duration::ZERO, in_open)
    }

    fn meter(&mut self, now: Instant) {
        self.listened = self.listened(now);
        self.metered_to = self.metered_to.max(now);
    }

    /// Whether it has listened to all of an advertising PDU that ends now.
    #[inline(always)]
    pub fn listens_to(&self, pdu: Transmission) -> bool {
        self.scanning.opened().is_some_and(|window| window.listens_to(pdu, self.listens_from))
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
        self.availability.receive(kind, sent, fate_on_air)
    }

    /// Its request that is due or on air.
    pub fn request(&self) -> Option<Request> {
        self.request
    }
}
