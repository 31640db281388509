//! Scanners and targets that start at time zero, and so have no uniform phase.

use std::borrow::Cow;

use ble_gap::params::{Advertiser, Latency, Scanner, Setup, Starts};

use crate::units::micros;

pub(crate) fn starts_at_zero(scanner: &Scanner) -> bool {
    scanner.starts == Starts::AtZero
}

/// Whether the target has an event at time zero.
pub(crate) fn sends_at_zero(setup: &Setup) -> bool {
    let target = &setup.target;
    setup.latency == Latency::EventToEvent || target.burst.is_some() || target.messages.is_some()
}

/// Whether a neighbour's first event is at time zero.
pub(crate) fn wakes(device: &Advertiser) -> bool {
    device.burst.is_some() || device.messages.is_some_and(|it| it.every.is_none())
}

/// Whether the target is *pinned* to a scanner: both start at zero, so no phase lies between them.
pub(crate) fn is_pinned(setup: &Setup) -> bool {
    sends_at_zero(setup) && setup.scanners.iter().any(starts_at_zero)
}

/// Whether several scanners start at zero, so that they can be on one channel all the time.
/// Initiators do not count, since the paths follow what they do to each other.
pub(crate) fn are_in_step(setup: &Setup) -> bool {
    setup.scanners.iter().filter(|it| starts_at_zero(it) && it.connect.is_none()).count() > 1
}

/// A scanner that keeps the windows of this one's burst for ever, if it has a burst.
pub(crate) fn in_burst(scanner: &Scanner) -> Option<Scanner> {
    let burst = scanner.burst?;
    Some(Scanner { window: burst.window, interval: burst.interval, burst: None, ..scanner.clone() })
}

/// The same for the windows that follow any burst.
pub(crate) fn after_burst(scanner: &Scanner) -> Scanner {
    Scanner { burst: None, ..scanner.clone() }
}

/// Both of those.
pub(crate) fn spells(scanner: &Scanner) -> impl Iterator<Item = Scanner> + Clone + use<> {
    in_burst(scanner).into_iter().chain([after_burst(scanner)])
}

/// A scanner with the windows that this one has for most of a `span` of time from zero.
pub(crate) fn for_most_of(span: f64, scanner: &Scanner) -> Cow<'_, Scanner> {
    let is_mostly_burst = scanner.burst.is_some_and(|it| 2.0 * micros(it.lasts) > span);
    let in_burst = is_mostly_burst.then(|| in_burst(scanner)).flatten();
    in_burst.map_or(Cow::Borrowed(scanner), Cow::Owned)
}

/// When the last of the scanners' bursts is over.
pub(crate) fn last_burst_end(setup: &Setup) -> f64 {
    let bursts = setup.scanners.iter().filter_map(|it| it.burst);
    bursts.map(|it| micros(it.lasts)).fold(0.0, f64::max)
}
