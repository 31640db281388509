//! Follows the runs stretch by stretch, with the moments of the delays that they have taken.
//!
//! For `Encounter` it follows gaps instead: they start at a reception, not at any event.

use ble_gap::params::Latency;

use super::cohort::{Cohort, Delay, paired};
use super::grid::Grid;
use super::moments::{Moments, ORDERS};
use super::stretch::Stretch;
use crate::markov::{LAST_PLACE, PDU_SETS};

/// After this many delays their sum is nearly normal, and two moments describe it.
pub(super) const SHAPED_CYCLES: usize = 4;
/// The march takes at least so many random intervals before the tail's leaps take over, since those
/// blur a stretch.
pub(crate) const LEAST_CYCLES: usize = 128;
/// Multiplications that the march aims at.
const WORK: usize = 1_000_000_000;
/// What one cohort's step costs: for each cell and tap, and for each segment and each of its hits.
const WORK_A_TAP: usize = 6;
const WORK_A_HIT: usize = 30;
/// The usual work allows at least so many such steps, however much each costs.
const FEWEST_STEPS: f64 = 400.0;
/// The share of the usual work that a march up to a given time may take.
const QUICK_WORK: f64 = 0.2;
/// At the n-th random interval, the cohorts may take one in this many times n of all the steps.
const STEPS_A_COHORT: usize = 4;
/// The tail takes over after so many events, even if work is left.
const MOST_EVENTS: usize = 60_000;
/// The cells of all cohorts together.
const MOST_CELLS: usize = 3_000_000;
/// A march usually ends when this share of the runs is left.
pub(super) const SPENT: f64 = 1e-9;
/// A gap that has not ended is taken to last this many times the usual run, or its length so far.
const OPEN_GAP_MARGIN: f64 = 10.0;
/// A sum of delays is taken to lie within so many standard deviations of its mean.
const DELAY_REACH: f64 = 6.0;
/// A peak with less mass than this is empty.
const EMPTY_PEAK: f64 = 1e-18;

/// How far to march.
#[derive(Debug, Clone, Copy)]
pub(super) enum Reach {
    /// To the end if that is affordable, for runs that last about this many events, with this
    /// share of the usual work. The end is where the share `spent` is left.
    Whole { events: f64, work: f64, spent: f64 },
    /// No further than this time.
    Until(f64),
}

/// The runs that are heard a given number of events on, after a given number of random intervals.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Peak {
    /// The random intervals that they have taken.
    pub(super) cycles: usize,
    /// The moments of how far their time is from so many mean intervals.
    pub(super) moments: Moments,
}

pub(super) struct March {
    /// By events, and then by whether the number of random intervals is odd. So many events can
    /// hold only two such numbers, which differ by one.
    peaks: Vec<[Peak; 2]>,
    /// The runs that are still unheard, unless they are negligible.
    pub(super) rest: Vec<Cohort>,
    /// The random intervals that have been marched through.
    pub(super) cycles: usize,
    /// The most mode indexes that one cohort held at the start.
    pub(super) blur: usize,
}

impl March {
    pub(super) fn run(stretch: &Stretch<'_>, grid: &Grid, latency: Latency, reach: Reach) -> Self {
        let intervals = stretch.markov.intervals;
        let cells = grid.cells();
        let pitch = if latency == Latency::Encounter { stretch.markov.pitch } else { 0.0 };
        let firsts: usize = stretch.segments.iter().map(|segment| segment.firsts.len()).sum();
        let step_work = WORK_A_TAP * cells * grid.kernel.taps.len()
            + WORK_A_HIT * (firsts + stretch.segments.len());
        let (work, lasting, until, spent) = match reach {
            Reach::Whole { events, work, spent } => (work, events, f64::INFINITY, spent),
            Reach::Until(time) => (QUICK_WORK, 1.0, time, SPENT),
        };
        let steps = ((WORK as f64 * work) as usize / step_work).max((FEWEST_STEPS * work) as usize);
        let most_cohorts = |cycle: usize| {
            (steps / (STEPS_A_COHORT * cycle))
                .min((MOST_CELLS as f64 * work) as usize / cells)
                .max(1)
        };
        // Each mode index has a cohort of its own, if that is affordable.
        let blur = intervals.m.div_ceil(most_cohorts(1));
        let mut march =
            Self { peaks: Vec::new(), rest: starts(stretch, grid, latency, blur), cycles: 0, blur };
        let offsets =
            stretch.receptions.map(|reception| Moments::of_places(reception.first, pitch));
        let mut delay = Delay::new(grid, stretch.markov.cycle as f64);
        let mut taken = 0;
        loop {
            let events = march.cycles * intervals.m;
            let left: f64 = march.rest.iter().map(Cohort::mass).sum();
            // A gap holds runs in proportion to its length.
            let runs_each = if latency == Latency::Encounter {
                OPEN_GAP_MARGIN * lasting.max(events as f64 + 1.0)
            } else {
                1.0
            };
            if left * runs_each < spent {
                march.rest.clear();
            }
            let is_over_budget =
                (taken >= steps || events >= MOST_EVENTS) && march.cycles >= LEAST_CYCLES;
            if march.rest.is_empty() || is_over_budget || march.earliest_left(stretch) > until {
                return march;
            }
            march.cycles += 1;
            // As the delays add up, they hide the difference between neighbouring cohorts.
            while march.rest.len() > most_cohorts(march.cycles) {
                march.rest = paired(std::mem::take(&mut march.rest), intervals.interval);
            }
            for mut cohort in std::mem::take(&mut march.rest) {
                if march.cycles > SHAPED_CYCLES {
                    cohort.forget_shape();
                }
                cohort.delay(&mut delay);
                march.listen(&mut cohort, stretch, grid, &offsets);
                march.rest.push(cohort);
                taken += 1;
            }
        }
    }

    /// No run that is left can be heard before this time.
    pub(super) fn earliest_left(&self, stretch: &Stretch<'_>) -> f64 {
        let markov = stretch.markov;
        let cycles = self.cycles as f64 + 1.0;
        let early = (markov.intervals.span / 2.0 * cycles)
            .min(DELAY_REACH * (markov.intervals.variance() * cycles).sqrt());
        (self.cycles * markov.intervals.m + 1) as f64 * markov.intervals.interval
            - early
            - LAST_PLACE * markov.pitch
    }

    /// Takes a cohort through a stretch.
    fn listen(
        &mut self,
        cohort: &mut Cohort,
        stretch: &Stretch<'_>,
        grid: &Grid,
        offsets: &[Moments; PDU_SETS],
    ) {
        let m = stretch.markov.intervals.m;
        self.peaks.resize(self.peaks.len().max(cohort.events + m), Default::default());
        for (segment, footprint) in stretch
            .segments
            .iter()
            .zip(&grid.footprints)
            .filter(|(segment, _)| !segment.firsts.is_empty())
        {
            // Many hits share the same few sets of audible PDUs.
            let inside = cohort.on(footprint);
            let mut heard = [None; PDU_SETS];
            for &(hit, chance) in segment.firsts.iter().filter(|_| inside.mass() > 0.0) {
                let peak = &mut self.peaks[cohort.events + hit.event as usize][self.cycles % 2];
                peak.cycles = self.cycles;
                let audible = usize::from(hit.audible);
                peak.moments.add(
                    chance,
                    *heard[audible].get_or_insert_with(|| inside.plus(offsets[audible])),
                );
            }
        }
        cohort.survive(grid);
        cohort.events += m;
    }

    /// Each peak that holds any runs, with its number of events.
    pub(super) fn peaks(&self) -> impl Iterator<Item = (usize, &Peak)> {
        let all = self
            .peaks
            .iter()
            .enumerate()
            .flat_map(|(events, pair)| pair.iter().map(move |peak| (events, peak)));
        all.filter(|(_, peak)| peak.moments.mass() > EMPTY_PEAK)
    }
}

/// The runs that reach their first random interval, in cohorts of `blur` mode indexes.
fn starts(stretch: &Stretch<'_>, grid: &Grid, latency: Latency, blur: usize) -> Vec<Cohort> {
    let intervals = stretch.markov.intervals;
    let segments = &stretch.segments;
    let last_pdu = stretch
        .receptions
        .map(|reception| Moments::of_places(reception.last, -stretch.markov.pitch));
    let mut lasts: Vec<_> =
        segments.iter().map(|segment| segment.lasts.iter().rev().peekable()).collect();
    let mut unheard = vec![1.0; segments.len()];
    let cohort = |fewest: usize| {
        let most = (fewest + blur - 1).min(intervals.m);
        let events = fewest.midpoint(most);
        let mut moments = vec![Moments::default(); segments.len()];
        for left in fewest..=most {
            let early = Moments::at((left as f64 - events as f64) * intervals.interval);
            for ((moments, lasts), unheard) in moments.iter_mut().zip(&mut lasts).zip(&mut unheard)
            {
                let last = lasts.next_if(|(hit, _)| hit.event as usize == intervals.m - left);
                *unheard -= last.map_or(0.0, |&(_, chance)| chance);
                // A latency goes on if the rest of the stretch is unheard. A gap starts at the
                // stretch's last reception.
                match (latency, last) {
                    (Latency::EventToEvent, _) => {
                        moments.add(unheard.max(0.0) / intervals.m as f64, early)
                    }
                    (_, Some((hit, chance))) => moments.add(
                        chance / intervals.m as f64,
                        early.plus(last_pdu[usize::from(hit.audible)]),
                    ),
                    (_, None) => {}
                }
            }
        }
        let orders =
            (0..ORDERS).map(|order| grid.paint(moments.iter().map(|moments| moments.0[order])));
        Cohort::new(events, orders.collect())
    };
    (1..=intervals.m).step_by(blur).map(cohort).collect()
}
