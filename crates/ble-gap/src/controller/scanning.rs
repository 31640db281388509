//! The scanner's state machine: one window after another.

use ble_des_core::Instant;

use crate::{Window, Windows};

/// One scanner's windows in one run, edge by edge.
#[derive(Debug, Clone)]
pub(super) struct Scanning {
    /// The window that is open.
    open: Option<Window>,
    /// That one, or else the next, unless it is stopped.
    current: Option<Window>,
    /// What follows that, unless it listens only once.
    windows: Option<Windows>,
}

impl Scanning {
    /// A scanner before the first of its windows that is not over by now.
    pub(super) fn steady(windows: Windows, now: Instant) -> Self {
        Self { open: None, current: Some(windows.closing_after(now)), windows: Some(windows) }
    }

    /// A scanner before its only window.
    pub(super) fn once(window: Window) -> Self {
        Self { open: None, current: Some(window), windows: None }
    }

    pub(super) fn stop(&mut self) {
        *self = Self { open: None, current: None, windows: None };
    }

    /// Has the open window close now, once every packet that ends now has ended, and opens no more.
    pub(super) fn end_at(&mut self, now: Instant) {
        self.open = self.open.map(|window| Window { closes: now, ..window });
        self.current = self.open;
        self.windows = None;
    }

    /// The window that is open, or else the next one.
    #[inline]
    pub(super) fn current(&self) -> Option<Window> {
        self.current
    }

    /// The window that is open.
    #[inline]
    pub(super) fn opened(&self) -> Option<Window> {
        self.open
    }

    pub(super) fn open(&mut self) {
        self.open = self.current;
    }

    /// Leaves the current window, whether it was opened or not, for the next.
    pub(super) fn pass(&mut self) {
        self.open = None;
        self.current = self.windows.as_ref().zip(self.current).map(|(all, last)| all.after(last));
    }
}
