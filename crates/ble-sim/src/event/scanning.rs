//! A scanner's windows, and what takes its radio away.

use ble_des_core::{DeviceId, Edge, EventQueue, Instant, Owner, ScannerId, Timer};
use ble_gap::params::Scanner;
use ble_phy::Started;

use super::Run;
use super::observer::Observer;
use crate::record::Happening;

/// What the kernel keeps for a scanner.
pub(super) struct Listener {
    windows: Timer,
    pauses: Timer,
    spans: Timer,
    pub(super) requests: Timer,
    /// Only if it has `connect`.
    pub(super) attempts: Option<Timer>,
    /// Its latest request to go on air.
    pub(super) on_air: Started,
}

impl Listener {
    pub(super) fn new(id: ScannerId, settings: &Scanner, queue: &mut EventQueue) -> Self {
        let mut timer = || queue.add_timer(Owner::Scanner(id));
        Self {
            windows: timer(),
            pauses: timer(),
            spans: timer(),
            requests: timer(),
            attempts: settings.connect.map(|_| timer()),
            on_air: Started::default(),
        }
    }
}

impl<O: Observer> Run<'_, '_, O> {
    pub(super) fn begin_scanner(&mut self, id: ScannerId) {
        self.arm_window(id);
        self.arm_pause(id);
        self.arm_initiator(id);
    }

    /// Queues the next edge of a scanner's windows, after any change to them.
    pub(super) fn arm_window(&mut self, id: ScannerId) {
        let role = self.controllers.scanner(id);
        let edge = role.window().map(|window| match role.is_open() {
            true => (window.closes, Edge::WindowClose),
            false => (window.opens, Edge::WindowOpen),
        });
        self.queue.arm_or_cancel(self.listeners[id.index()].windows, edge);
    }

    pub(super) fn window_opens(&mut self, id: ScannerId) {
        if let Some(window) = self.controllers.of_scanner(id).open_window() {
            self.observer.window(id, window, Edge::WindowOpen);
        }
        self.arm_window(id);
    }

    pub(super) fn window_closes(&mut self, id: ScannerId, now: Instant) {
        if let Some(window) = self.controllers.scanner_mut(id).close(now) {
            self.observer.window(id, window, Edge::WindowClose);
        }
        self.arm_window(id);
        if self.prepared.setup.connects() {
            self.end_if_hopeless();
        }
    }

    fn arm_pause(&mut self, id: ScannerId) {
        if let Some(start) = self.controllers.scanner(id).next_pause() {
            self.queue.arm(self.listeners[id.index()].pauses, start, Edge::PauseStart);
        }
    }

    pub(super) fn pause_starts(&mut self, id: ScannerId, now: Instant) {
        let lasts = self.controllers.scanner_mut(id).begin_pause(now);
        self.arm_pause(id);
        self.note(id, now, Happening::Pause(lasts));
    }

    /// Queues the next span in which a node's own event takes the radio from its scanner.
    pub(super) fn arm_span(&mut self, device: DeviceId, scanner: ScannerId) {
        let start = self.controllers.advertiser(device).next_span();
        // A span that overlaps the last one may have been planned only after its own start.
        let edge = start.map(|start| (start.max(self.queue.now()), Edge::SpanStart));
        self.queue.arm_or_cancel(self.listeners[scanner.index()].spans, edge);
    }

    pub(super) fn span_starts(&mut self, id: ScannerId, now: Instant) {
        if let Some(lasts) = self.controllers.of_scanner(id).begin_span(now) {
            self.note(id, now, Happening::OwnEvent(lasts));
        }
        if let Some(device) = self.prepared.setup.scanners[id.index()].shares {
            self.arm_span(device, id);
        }
    }

    /// Tells the observer of something that happens to a scanner on no channel of its own.
    pub(super) fn note(&mut self, id: ScannerId, now: Instant, what: Happening<'_>) {
        self.observer.note(id, self.controllers.scanner(id).window(), now, what);
    }
}
