//! Hands a room to the Markov chain where a resonance makes its tail too long to march.
//!
//! That takes one scanner, and a target whose PDUs have the same chance in every run and event.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, Interval, Scanner};

use super::Room;
use super::hearing::{By, Goal, Hearing};
use super::lattice::Lattice;
use super::quantiles::midpoints;
use crate::cycle::has_cycle;
use crate::markov::MarkovChain;
use crate::nodes::has_shared_radio;
use crate::resonance::slowdown;
use crate::solution::{Effort, Solution};
use crate::starts::starts_at_zero;
use crate::units::{MICROS_A_SECOND, PPM, micros};
use crate::{NoPrediction, solver};

/// So many drifts between the two clocks stand for all.
const DRIFTS: usize = 15;
/// One in so many of them gives a second mean, and the difference shows the error of that.
const CHECK_EVERY: usize = 3;
/// How far a share may be off for that, in units of one drift's weight.
const DRIFT_SHARE_ERROR: f64 = 0.25;
/// An error in each event's chance is taken to move the mean by so many times as much.
const LEVERAGE: f64 = 1.5;
/// The error of taking one order of the channels, whole microseconds and an even delay.
const ROUNDING: f64 = 0.005;
/// A wait of about this many events is quicker to solve than to march.
const LONG_WAIT: f64 = 150.0;
/// A delay of fewer steps is not even enough.
const LEAST_CHOICES: u32 = 10;

impl Room<'_> {
    /// Whether one steady scanner with no pauses gives each PDU of a steady target the same chance,
    /// in every run and event, as the Markov chain needs.
    pub(super) fn has_fixed_chances(&self) -> bool {
        let setup = self.setup;
        let target = &setup.target;
        let [only] = &self.receivers[..] else { return false };
        let is_fixed = !(only.is_drawn || self.is_moving());
        (is_fixed || !(setup.has_capture() || setup.has_range()))
            && !(setup.has_pauses() || self.waking.is_some())
            && !(starts_at_zero(&setup.scanners[0]) || has_cycle(target) || has_shared_radio(setup))
            && (target.burst, target.messages, target.frames.get()) == (None, None, 1)
    }

    /// The largest relative errors of the target's clock and of the first scanner's.
    pub(super) fn clock_bounds(&self) -> [f64; 2] {
        [self.setup.target.clock_ppm, self.setup.scanners[0].clock_ppm].map(|it| it.0 * PPM)
    }

    /// Whether [`solve`] is for this room.
    pub(crate) fn is_resonant(&self) -> bool {
        let target = &self.setup.target;
        let scanner = &self.setup.scanners[0];
        self.has_fixed_chances()
            && !self.setup.has_exchanges()
            && target.delay_choices() >= LEAST_CHOICES
            && slowdown(scanner, target) > LONG_WAIT * self.listened_share(scanner)
    }
}

fn whole(time: f64) -> Duration {
    Duration::from_micros(time.round() as u64)
}

/// A quantile of the difference of two errors, each uniform within its bound.
pub(super) fn drift(bounds: [f64; 2], quantile: f64) -> f64 {
    let small = bounds[0].min(bounds[1]);
    let large = bounds[0].max(bounds[1]);
    let tail = quantile.min(1.0 - quantile);
    // The density is a trapezium: a slope at each end, and flat between.
    let size = match 2.0 * large * tail < small {
        true => large + small - (8.0 * large * small * tail).sqrt(),
        false => large * (1.0 - 2.0 * tail),
    };
    size.copysign(quantile - 0.5)
}

/// The Markov chain at one mean interval, with the chances that a `hearing` gives.
pub(super) fn markov_chain(
    room: &Room<'_>,
    interval: f64,
    hearing: &mut Hearing<'_>,
) -> Result<MarkovChain, NoPrediction> {
    let scanner = &room.setup.scanners[0];
    let target = &room.setup.target;
    let turn = micros(scanner.interval) * scanner.phy.turns().len() as f64;
    let scanner = Scanner::new(whole(micros(scanner.listening())), whole(turn));
    let target = Advertiser {
        airtime: whole(micros(target.airtime)),
        gap: whole(micros(target.gap)),
        // The even number of 1 µs steps that comes closest to the delay's variance.
        max_delay: whole((3.0 * room.intervals.variance() + 0.25).sqrt() - 0.5) * 2,
        delay_step: Duration::from_micros(1),
        ..target.at(Interval::Mean(whole(interval)))
    };
    let mut markov = MarkovChain::new(&scanner, &target, room.setup.latency)?;
    let layout = room.layouts(hearing.holds())[0];
    for (slot, own) in markov.slots.iter_mut().enumerate() {
        let audience = std::array::from_fn(|it| u64::from(it == slot));
        own.chance = hearing.event(&layout, audience, interval).heard;
    }
    Ok(markov)
}

pub(crate) fn solve(room: &Room<'_>) -> Result<Solution, NoPrediction> {
    let bound = room.discovery_bound().times(LEVERAGE).tolerance()?;
    let bounds = room.clock_bounds();
    let intervals = midpoints(DRIFTS)
        .map(|it| (room.intervals.interval * (1.0 + drift(bounds, it))).round() as u64);
    let goal = Goal { scanners: 1, by: By::Discovery };
    let mut hearing = Hearing::at(room, goal, &mut Lattice::ROUGH.point(0));
    hearing.among(None);
    // Drifts that round to the same interval are solved once, and their weights add up.
    let mut solved = BTreeMap::<u64, (f64, Solution)>::new();
    for interval in intervals.clone() {
        let (weight, _) = match solved.entry(interval) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let markov = markov_chain(room, interval as f64, &mut hearing)?;
                new.insert((0.0, solver::solve(&markov, Effort::Rough)?))
            }
        };
        *weight += 1.0 / DRIFTS as f64;
    }
    // The Markov chain's latency ends with a PDU, and not with its AUX packets.
    let lag = micros(room.setup.target.event_length() + room.setup.target.longest_tail());
    let fewer = intervals.skip(CHECK_EVERY / 2).step_by(CHECK_EVERY).map(|interval| {
        let (_, solution) = &solved[&interval];
        CHECK_EVERY as f64 / DRIFTS as f64 * solution.mean
    });
    let fewer = fewer.sum::<f64>();
    let drifts = solved.len();
    let mut solution = Solution::mixture(&Vec::from_iter(solved.into_values()));
    let mean = solution.mean.max(1.0);
    solution.error +=
        bound + ROUNDING + (fewer / mean - 1.0).abs() * f64::from(drifts > 1) + lag / mean;
    let band = &mut solution.distribution.band;
    band.stretch += solution.error;
    band.slack_s += lag / MICROS_A_SECOND;
    band.share +=
        bound + ROUNDING + if drifts > 1 { DRIFT_SHARE_ERROR / DRIFTS as f64 } else { 0.0 };
    Ok(solution)
}
