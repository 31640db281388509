//! The far tail of one steady scanner, by the Markov chain.

use std::iter::successors;

use super::errors::{SIDES, blurred, middle, rest};
use crate::certainty::shortest_gap;
use crate::decline::{first_reception_discovers, has_chain_period};
use crate::markov::MarkovChain;
use crate::prediction::Share;
use crate::random::{Fineness, LEAST_CYCLES};
use crate::room::Room;
use crate::room::hearing::{By, Goal, Hearing};
use crate::room::lattice::Lattice;
use crate::room::quantiles::midpoints;
use crate::room::reception::GAP_LEVERAGE;
use crate::room::resonant::{self, drift};
use crate::room::sums;
use crate::tail::{LEAST_SHARE, Outlasting, Wait};
use crate::units::{MICROS_A_SECOND, micros};
use crate::{Distribution, solver};

/// So many drifts between the two clocks stand for all.
const DRIFTS: usize = 3;
/// The shares of a latency's work that a tail's Markov chains may take, and those of its check.
const BEST_WORK: f64 = 0.4;
const CHECK_WORK: f64 = 0.1;
/// The Markov chain gives the gaps at times that grow by this share.
const GAP_STEP: f64 = 0.01;

/// A tail is worked out twice.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Pass {
    Best,
    /// With a coarser grid, no neighbour that lingers and no drift, and with each chance as much
    /// higher as its error bound allows.
    Check,
}

/// The gaps of one steady scanner by the Markov chain, for where they are too long to march.
pub(crate) fn markov_gaps(mut room: Room<'_>) -> Option<Distribution> {
    let setup = room.setup;
    let first = shortest_gap(&setup.target).max(1.0);
    let times = successors(Some(first), |time| Some(time * (1.0 + GAP_STEP)));
    let mut times: Vec<_> = times.take_while(|time| *time < micros(setup.horizon)).collect();
    times.push(micros(setup.horizon));
    let bound = room.with_recurrence(room.horizon_bound()).tolerance().ok()?;
    let wait = Wait::gap(setup);
    let longer = room
        .is_steady_pair(wait)
        .then(|| markov_mixture(&mut room, wait, &times, Pass::Best, 1))??;
    let knot = |(place, time): (usize, &f64)| (time / MICROS_A_SECOND, 1.0 - longer.share(place));
    let mut gaps = Distribution::from_curve(times.iter().enumerate().map(knot).collect());
    gaps.band =
        sums::band(&room, GAP_STEP + bound, GAP_STEP + room.step_error(1.0) + GAP_LEVERAGE * bound);
    Some(gaps)
}

/// The rests by the Markov chain. Its grid has `cells` times the usual cells, and its check's half.
pub(super) fn by_markov_chain(
    room: &mut Room<'_>,
    wait: Wait,
    times: &[f64],
    cells: usize,
) -> Option<Vec<Share>> {
    if !room.is_steady_pair(wait) {
        return None;
    }
    // Once the Markov chain takes many cycles in one step, it loses the sum of their delays.
    let delays = |time: f64| time / room.intervals.interval / room.intervals.m as f64;
    let spread = |time| match delays(time) {
        delays if delays > LEAST_CYCLES as f64 => (delays * room.intervals.variance()).sqrt(),
        _ => 0.0,
    };
    let times = blurred(room, times, spread);
    let best = markov_mixture(room, wait, &times, Pass::Best, cells)?;
    let check = markov_mixture(room, wait, &times, Pass::Check, cells.div_ceil(2))?;
    let each = (0..times.len() / SIDES).map(|place| {
        let fall = -best.share(middle(place)).max(LEAST_SHARE).ln();
        rest(room, &best, &check, place, room.step_error(fall))
    });
    Some(each.collect())
}

/// The mean of the Markov chains at each drift of the clocks and each load factor.
fn markov_mixture(
    room: &mut Room<'_>,
    wait: Wait,
    times: &[f64],
    pass: Pass,
    cells: usize,
) -> Option<Outlasting> {
    room.chance_boost = if pass == Pass::Check { room.chance_error(wait) } else { 0.0 };
    let bounds = room.clock_bounds();
    let has_drift = pass == Pass::Best && bounds != [0.0; 2];
    let drifts = midpoints(if has_drift { DRIFTS } else { 1 }).map(|it| drift(bounds, it));
    let drifts: Vec<_> = drifts.collect();
    let load_factors = room.recurrence.load_factors.iter().enumerate();
    let crowds: Vec<_> = match pass {
        Pass::Best => load_factors.map(|(place, it)| (it.chance, Some(place))).collect(),
        Pass::Check => vec![(1.0, None)],
    };
    let work = if pass == Pass::Best { BEST_WORK } else { CHECK_WORK };
    let fineness = Fineness { cells, work: work / (drifts.len() * crowds.len()) as f64 };
    let mut sum = Outlasting::default();
    for &drift in &drifts {
        for &(chance, crowd) in &crowds {
            let markov =
                room.markov_chain_for(wait, room.intervals.interval * (1.0 + drift), crowd)?;
            let own = solver::outlasting(&markov, wait, times, fineness).ok()?;
            sum.add(chance / drifts.len() as f64, &own);
        }
    }
    (sum.all > 0.0).then_some(sum)
}

impl Room<'_> {
    /// Whether one Markov chain, or a mixture of a few, gives this wait.
    fn is_steady_pair(&self, wait: Wait) -> bool {
        let setup = self.setup;
        let is_alone = setup.neighbours() == 0;
        let is_unasked = match wait {
            Wait::Latency => !self.has_responses || first_reception_discovers(setup),
            Wait::Gap { .. } | Wait::Silence => true,
        };
        let has_drift = setup.target.clock_ppm.0 + setup.scanners[0].clock_ppm.0 > 0.0;
        let has_period = has_chain_period(&setup.target);
        self.has_fixed_chances()
            && is_unasked
            && (is_alone || !setup.has_exchanges())
            && !(has_drift && self.intervals.is_periodic())
            && !has_period
    }

    fn markov_chain_for(
        &self,
        wait: Wait,
        interval: f64,
        crowd: Option<usize>,
    ) -> Option<MarkovChain> {
        let target = &self.setup.target;
        let by = if wait == Wait::Latency { By::Discovery } else { By::Reception };
        let mut hearing = Hearing::at(self, Goal { scanners: 1, by }, &mut Lattice::ROUGH.point(0));
        hearing.among(crowd);
        let mut markov = resonant::markov_chain(self, interval, &mut hearing).ok()?;
        if self.has_responses {
            markov.lag += micros(target.exchange_length());
        } else if target.extended.is_some() {
            markov.lag += self.last_offset() / 2.0 + micros(target.longest_tail());
        }
        Some(markov)
    }
}
