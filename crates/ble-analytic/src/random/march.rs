//! Follows the runs stretch by stretch, with the moments of the delays that they have taken.
//!
//! For `Encounter` it follows gaps instead: they start at a reception, not at any event.

use ble_gap::params::Latency;

use super::cohort::{Cohort, Delay, paired};
use super::grid::Grid;
use super::moments::{Moments, ORDERS};
use super::stretch::Stretch;

/// After this many delays their sum is near a bell, and two moments describe it.
pub(super) const SHAPED_CYCLES: usize = 4;
/// The tail takes over no sooner, since it does not resolve a cycle.
pub(crate) const LEAST_CYCLES: usize = 128;
/// Multiplications that the march aims at.
const WORK: usize = 1_000_000_000;
const MOST_EVENTS: usize = 60_000;
/// The cells of all cohorts together.
const MOST_CELLS: usize = 3_000_000;
/// The share of the runs that may usually be left.
pub(super) const SPENT: f64 = 1e-9;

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
    pub(super) cycles: usize,
    /// Of what their time differs by from so many mean intervals.
    pub(super) moments: Moments,
}

pub(super) struct March {
    /// By events, and by whether the cycles are odd.
    peaks: Vec<[Peak; 2]>,
    /// The runs that are still unheard, unless they are negligible.
    pub(super) rest: Vec<Cohort>,
    pub(super) cycles: usize,
    /// The most starts that one cohort held at first.
    pub(super) blur: usize,
}

impl March {
    pub(super) fn run(stretch: &Stretch<'_>, grid: &Grid, latency: Latency, reach: Reach) -> Self {
        let (intervals, cells) = (stretch.chain.intervals, grid.cells());
        let pitch = if latency == Latency::Encounter { stretch.chain.pitch } else { 0.0 };
        let firsts: usize = stretch.segments.iter().map(|segment| segment.firsts.len()).sum();
        let step_work = 6 * cells * grid.kernel.taps.len() + 30 * (firsts + stretch.segments.len());
        let (work, lasting, until, spent) = match reach {
            Reach::Whole { events, work, spent } => (work, events, f64::INFINITY, spent),
            Reach::Until(time) => (0.2, 1.0, time, SPENT),
        };
        let steps = ((WORK as f64 * work) as usize / step_work).max((400.0 * work) as usize);
        let most_cohorts = |cycle: usize| {
            (steps / (4 * cycle)).min((MOST_CELLS as f64 * work) as usize / cells).max(1)
        };
        let blur = intervals.m.div_ceil(most_cohorts(1));
        let mut march =
            Self { peaks: Vec::new(), rest: starts(stretch, grid, latency, blur), cycles: 0, blur };
        let offsets = stretch.catches.map(|catch| Moments::of_places(catch.first, pitch));
        let (mut delay, mut taken) = (Delay::new(grid, stretch.chain.cycle as f64), 0);
        loop {
            let events = march.cycles * intervals.m;
            let left: f64 = march.rest.iter().map(Cohort::mass).sum();
            // A gap holds runs in proportion to its length.
            let runs_each = if latency == Latency::Encounter {
                10.0 * lasting.max(events as f64 + 1.0)
            } else {
                1.0
            };
            if left * runs_each < spent {
                march.rest.clear();
            }
            let is_dear = (taken >= steps || events >= MOST_EVENTS) && march.cycles >= LEAST_CYCLES;
            if march.rest.is_empty() || is_dear || march.earliest_left(stretch) > until {
                return march;
            }
            march.cycles += 1;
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
        let (chain, cycles) = (stretch.chain, self.cycles as f64 + 1.0);
        let early = (chain.intervals.span / 2.0 * cycles)
            .min(6.0 * (chain.intervals.variance() * cycles).sqrt());
        (self.cycles * chain.intervals.m + 1) as f64 * chain.intervals.interval
            - early
            - 2.0 * chain.pitch
    }

    /// Takes a cohort through a stretch.
    fn listen(
        &mut self,
        cohort: &mut Cohort,
        stretch: &Stretch<'_>,
        grid: &Grid,
        offsets: &[Moments; 8],
    ) {
        let m = stretch.chain.intervals.m;
        self.peaks.resize(self.peaks.len().max(cohort.events + m), Default::default());
        for (segment, footprint) in stretch
            .segments
            .iter()
            .zip(&grid.footprints)
            .filter(|(segment, _)| !segment.firsts.is_empty())
        {
            // Many hits share the same few sets of audible PDUs.
            let (inside, mut heard) = (cohort.on(footprint), [None; 8]);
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
        all.filter(|(_, peak)| peak.moments.mass() > 1e-18)
    }
}

/// The runs that reach their first random interval, in cohorts of `blur` mode indexes.
fn starts(stretch: &Stretch<'_>, grid: &Grid, latency: Latency, blur: usize) -> Vec<Cohort> {
    let (intervals, segments) = (stretch.chain.intervals, &stretch.segments);
    let last_pdu =
        stretch.catches.map(|catch| Moments::of_places(catch.last, -stretch.chain.pitch));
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
                *unheard -= last.map_or(0.0, |last| last.1);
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
