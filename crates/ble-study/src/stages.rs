//! The two waits of a run that ends with a connection, each as a setup of its own.
//!
//! An initiator may first scan for the target, and then waits for it again with other windows. What
//! is worked out for a discovery holds for each of those waits.

use std::borrow::Cow;
use std::num::NonZeroU32;

use ble_gap::params::{Address, Connect, Scanner, Setup};

use crate::nodes;

/// One of the waits for the target.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Scanners listen with their own windows. A discovery has no other stage.
    Scanning,
    /// Initiators listen with the windows of their `connect`.
    Initiating,
}

impl Stage {
    /// Those that a point's runs go through, in order.
    pub(crate) fn all(setup: &Setup) -> impl Iterator<Item = Self> + use<> {
        let connects = setup.connects();
        let scans = !connects || initiators(setup).any(|it| it.scans_first());
        let each = [(Self::Scanning, scans), (Self::Initiating, connects)];
        each.into_iter().filter_map(|(stage, occurs)| occurs.then_some(stage))
    }

    /// The radios as they are during it. Every scanner keeps its place in the list.
    pub(crate) fn of(self, given: &Setup) -> Cow<'_, Setup> {
        if !given.connects() {
            return Cow::Borrowed(given);
        }
        let mut setup = given.clone();
        for scanner in &mut setup.scanners {
            if let Some(initiating) =
                scanner.initiating().filter(|_| self.at(scanner) == Self::Initiating)
            {
                *scanner = initiating;
            }
        }
        if self == Self::Initiating {
            // An initiator answers any kind of frame.
            setup.target.frames = NonZeroU32::MIN;
        }
        Cow::Owned(setup)
    }

    /// What one scanner does meanwhile. One that knows the address initiates from the start, and
    /// one without `connect` never does.
    pub(crate) fn at(self, scanner: &Scanner) -> Self {
        match &scanner.connect {
            None => Self::Scanning,
            Some(connect) if connect.address == Address::Known => Self::Initiating,
            Some(_) => self,
        }
    }
}

/// The radios during each stage.
pub(crate) fn each(setup: &Setup) -> impl Iterator<Item = Cow<'_, Setup>> {
    Stage::all(setup).map(|stage| stage.of(setup))
}

/// Whether a scanner can end a run. Beside an initiator, the others are only part of the room.
pub(crate) fn is_awaited(setup: &Setup, scanner: &Scanner) -> bool {
    !setup.connects() || scanner.connect.is_some()
}

/// The scanners that can, each with its place in the list.
pub(crate) fn awaited(setup: &Setup) -> impl Iterator<Item = (usize, &Scanner)> + Clone {
    setup.scanners.iter().enumerate().filter(|(_, scanner)| is_awaited(setup, scanner))
}

/// A scanner that has `connect`.
#[derive(Clone, Copy)]
pub(crate) struct Initiator<'a> {
    /// Its place among the scanners.
    pub(crate) place: usize,
    pub(crate) connect: &'a Connect,
}

impl Initiator<'_> {
    /// Whether it has to discover the target before its first attempt.
    pub(crate) fn scans_first(self) -> bool {
        self.connect.address == Address::Sought
    }

    /// Whether a protocol decides when it makes its attempts.
    pub(crate) fn has_protocol(self, setup: &Setup) -> bool {
        nodes::group_of_scanner(setup, self.place).is_some_and(|group| group.host.is_some())
    }
}

/// Those of a point.
pub(crate) fn initiators(setup: &Setup) -> impl Iterator<Item = Initiator<'_>> + Clone {
    let scanners = setup.scanners.iter().enumerate();
    scanners.filter_map(|(place, scanner)| {
        Some(Initiator { place, connect: scanner.connect.as_ref()? })
    })
}
