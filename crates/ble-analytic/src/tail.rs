//! The few waits that outlast a deadline, with a small relative error.
//!
//! A distribution's band is a few thousandths wide, which says nothing of one wait in a million. So
//! a share near 1 is worked out again, from its rest: one minus the share.

use ble_des_core::Duration;
use ble_gap::params::Setup;

use crate::prediction::Share;
use crate::room::{Room, Work, rare};
use crate::units::micros;

/// A share whose rest is less than this lies in the tail.
pub(crate) const TAIL: f64 = 0.02;
/// No tail is followed further. A share that is not certain stays this far from 0 and 1.
pub(crate) const LEAST_SHARE: f64 = 1e-12;

/// What is waited for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Wait {
    /// The discovery, from time zero.
    Latency,
    /// The next event or message that is heard, as runs to this horizon pool such gaps.
    Gap { horizon: f64 },
    /// The same, with no horizon: a long one counts as often as it happens, even if it never ends.
    Silence,
}

impl Wait {
    pub(crate) fn gap(setup: &Setup) -> Self {
        Self::Gap { horizon: micros(setup.horizon) }
    }
}

/// How closely some rests are wanted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Closeness {
    /// Each for its own sake.
    Each,
    /// As a curve down to this share, from which times are read. An error in a rest moves those little.
    Curve { rarest: f64 },
}

/// How much of some waits lasts longer than each of some times.
#[derive(Debug, Clone, Default)]
pub(crate) struct Outlasting {
    /// For each time, the mass of the waits that are longer.
    pub(crate) longer: Vec<f64>,
    /// The mass of all the waits.
    pub(crate) all: f64,
}

impl Outlasting {
    pub(crate) fn add(&mut self, weight: f64, other: &Self) {
        self.longer.resize(other.longer.len(), 0.0);
        self.longer.iter_mut().zip(&other.longer).for_each(|(sum, it)| *sum += weight * it);
        self.all += weight * other.all;
    }

    /// The share of the waits that outlasts the time at this place.
    pub(crate) fn share(&self, place: usize) -> f64 {
        (self.longer[place] / self.all).max(0.0)
    }
}

/// The `shares` within each deadline, with those in the tail worked out again.
pub(crate) fn sharpened(
    setup: &Setup,
    wait: Wait,
    deadlines: &[Duration],
    shares: &[Share],
) -> Vec<Share> {
    let mut shares = shares.to_vec();
    let in_tail = |place: &usize| shares[*place].rest() < TAIL && shares[*place] != Share::ALWAYS;
    let mut places: Vec<_> = (0..shares.len()).filter(in_tail).collect();
    places.sort_by_key(|&place| deadlines[place]);
    let times: Vec<_> = places.iter().map(|&place| micros(deadlines[place])).collect();
    let rests = rests(setup, wait, &times, Closeness::Each).unwrap_or_default();
    // No later deadline leaves more than an earlier one.
    let mut most = Share { share: TAIL, error: 1.0 };
    for (rank, place) in places.into_iter().enumerate() {
        let rough = Share { share: shares[place].rest(), ..shares[place] };
        let rest = match rests.get(rank) {
            Some(&rest) if rest.error <= rough.error => rest,
            // The distribution's own rest is smaller than its error, so even a less certain
            // estimate tells more.
            Some(rest) if rough.share < rough.error => Share { error: rough.error, ..*rest },
            _ => rough,
        };
        let share = most.share.min(rest.share);
        most = Share { share, error: rest.error.min(share.max(most.share + most.error - share)) };
        shares[place] = Share { share: most.rest(), ..most };
    }
    shares
}

/// The share of the waits that is longer than each of some rising times, if a model reaches it.
pub(crate) fn rests(
    setup: &Setup,
    wait: Wait,
    times: &[f64],
    closeness: Closeness,
) -> Option<Vec<Share>> {
    if times.is_empty() {
        return None;
    }
    let work = if closeness == Closeness::Each { Work::default() } else { Work::halved() };
    let room = match wait {
        Wait::Latency => Room::new(setup, &work),
        Wait::Gap { .. } | Wait::Silence => Room::to_horizon(setup, &work),
    };
    rare::rests(room.ok()?, wait, times, closeness)
}
