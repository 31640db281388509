//! The time until the target is discovered: by any scanner, or by all.

use ble_des_core::Duration;
use ble_gap::params::{Scanner, Until};

use super::found::{Censored, Found};
use super::hearing::{By, Goal};
use super::histogram::{Cumulative, Curve};
use super::lattice::{Lattice, Refinement, Shifts};
use super::march::{Detail, March, Reach, Scratch};
use super::marks::Marks;
use super::sums::{self, ERRORS, Errors, GRID_ERROR, Sums};
use super::{Room, cost};
use crate::solution::Solution;
use crate::starts::starts_at_zero;
use crate::tail::Outlasting;
use crate::units::micros;
use crate::{Distribution, NoPrediction, Share};

const REFINEMENT: Refinement = Refinement { least: 127, parts: 1 };
/// A distribution is followed to this multiple of the last deadline, since its band reaches past.
const PAST_DEADLINE: f64 = 1.02;
/// Once this share of the runs is censored, there will be no mean.
pub(super) const MOST_CENSORED: f64 = 0.01;
/// A rough distribution is followed for so many times the mean by pure chance.
const ROUGH_MEANS: f64 = 3.0;
/// To see how far an error in each chance moves the mean, the chances are lowered by this share.
pub(super) const PROBE: f64 = 0.1;
/// An error is never taken to move the mean by less than this multiple of itself.
pub(super) const LEAST_LEVERAGE: f64 = 0.5;
/// Of the share of the mean that lingering neighbours cause, where a scanner starts at zero. It was
/// chosen to cover the errors that were seen.
pub(super) const LINGERING_ERROR: f64 = 0.3;
/// A mean below this is no wait at all, and cannot be compared with another.
const LEAST_MEAN: f64 = 1e-9;
/// The work that one point may do past the horizon.
pub(super) const PATIENCE: u64 = 200_000;
/// Back-off gives a long tail, but one that is sure to end.
pub(super) const BACKOFF_PATIENCE: u64 = 10_000_000;
/// Up to so many scanners, `AllScanners` is found from every subset of them.
const MOST_FOR_SUBSETS: usize = 4;

/// Which crowd the runs of a search have.
#[derive(Clone, Copy)]
enum Crowd {
    /// Each point draws one of the room's load factors.
    Drawn,
    /// All have the load factor at this place, or else the mean load.
    Given(Option<usize>),
}

/// Marches from time zero to the discovery, at each point of a lattice.
struct Search<'a> {
    room: &'a Room<'a>,
    until: Until,
    reach: Reach,
    /// Changes the chance that an event is heard.
    bias: fn(f64) -> f64,
    detail: Detail,
    crowd: Crowd,
    /// The times at which what is found is counted exactly.
    marks: &'a [f64],
    scratch: Scratch,
}

impl<'a> Search<'a> {
    fn new(room: &'a Room<'a>, until: Until, reach: Reach) -> Self {
        let scratch = Scratch::default();
        Self {
            room,
            until,
            reach,
            bias: |chance| chance,
            detail: Detail::Average,
            crowd: Crowd::Drawn,
            marks: &[],
            scratch,
        }
    }

    /// The mean on one small lattice, with the censored runs cut short.
    fn rough_mean(&mut self) -> Result<f64, NoPrediction> {
        Ok(self.over(Lattice::ROUGH)?.rough_mean())
    }

    /// The share of the mean that is due to lingering neighbours.
    fn lingering_share(&mut self) -> Result<f64, NoPrediction> {
        let mut with = 0.0;
        for (place, factor) in self.room.recurrence.load_factors.iter().enumerate() {
            self.crowd = Crowd::Given(Some(place));
            with += factor.chance * self.rough_mean()?;
        }
        self.crowd = Crowd::Given(None);
        let without = self.rough_mean()?;
        self.crowd = Crowd::Drawn;
        Ok(if with >= LEAST_MEAN { (1.0 - without / with).abs() } else { 0.0 })
    }

    fn over(&mut self, lattice: Lattice) -> Result<Sums, NoPrediction> {
        let room = self.room;
        let count = self.room.setup.scanners.len();
        let all = u64::MAX >> (u64::BITS as usize - count);
        let mut found = Found { marks: Marks::at(self.marks), ..Found::new(0.0) };
        let mut latest = Sums::default();
        for mut point in lattice.points() {
            let (timings, pace, first) = room.start(&mut point);
            let mut follow = |scanners, detail, found: &mut Found| {
                let mut march =
                    March::new(room, &timings, pace, Goal { scanners, by: By::Discovery }, point);
                march.detail = detail;
                march.bias = self.bias;
                if let Crowd::Given(crowd) = self.crowd {
                    march.hearing.among(crowd);
                }
                march.follow(
                    vec![march.cohort(first.clone())],
                    self.reach,
                    found,
                    &mut self.scratch,
                )
            };
            match self.until {
                Until::AllScanners if count > MOST_FOR_SUBSETS => {
                    // Along one path of delays the scanners are taken as independent, so the chance
                    // that all have found it is a product.
                    let mut product = Cumulative(vec![1.0]);
                    let mut censored = Censored::default();
                    for scanner in 0..count {
                        let mut own = Found::new(1.0);
                        follow(1 << scanner, Detail::Path, &mut own)?;
                        latest.waking_error += lattice.weight() * own.waking_error;
                        censored.mass = censored.mass.max(own.censored.mass);
                        censored.moment = censored.moment.max(own.censored.moment);
                        product.combine(&own.histogram.accumulated(), |all, own| all * own);
                        room.work.add(cost::PRODUCT_PER_BIN * product.0.len());
                    }
                    latest.add_latest(&product, censored, lattice.weight());
                }
                // The last of them, by inclusion and exclusion over the first of each subset.
                Until::AllScanners => (1..=all).try_for_each(|scanners| {
                    found.weight =
                        lattice.weight() * if scanners.count_ones() % 2 == 1 { 1.0 } else { -1.0 };
                    follow(scanners, self.detail, &mut found)
                })?,
                _ => {
                    found.weight = lattice.weight();
                    follow(all, self.detail, &mut found)?;
                }
            }
            // The mean is lost, so there is no point in going past the horizon again.
            if found.censored.mass + latest.censored.mass > MOST_CENSORED {
                self.reach.patience = 0;
            }
        }
        Ok(if latest.found.0.is_empty() { found.into() } else { latest })
    }
}

/// The share of the runs that is discovered by each deadline, as one of so many `parts`.
pub(super) fn shares_by(
    room: &Room<'_>,
    deadlines: &[Duration],
    parts: usize,
) -> Result<Vec<Share>, NoPrediction> {
    // A run stops at the horizon.
    let times = deadlines.iter().map(|&deadline| deadline.min(room.setup.horizon));
    let Some(last) = times.clone().max() else { return Ok(Vec::new()) };
    let shape = up_to(room, PAST_DEADLINE * micros(last), parts)?;
    Ok(times.map(|time| shape.share_by(time.as_secs_f64())).collect())
}

/// The distribution up to a time.
fn up_to(room: &Room<'_>, time: f64, parts: usize) -> Result<Distribution, NoPrediction> {
    let mut search = Search::new(room, Until::Target, Reach { time, patience: 0 });
    let error = |shifts: &Shifts<Sums>| shifts.found().refinement_error();
    let shifts = Shifts::refined(
        room.work,
        Refinement { parts, ..REFINEMENT },
        |lattice| search.over(lattice),
        error,
    )?;
    let Curve { distribution, error } = shifts.found();
    let bound = room.with_waking(room.discovery_bound(), shifts.waking_error()).tolerance()?;
    let band = sums::band(room, GRID_ERROR, ERRORS * error + bound);
    Ok(Distribution { band, ..distribution })
}

/// How much of the latency outlasts each time, on one lattice.
pub(super) fn outlasting(
    room: &Room<'_>,
    times: &[f64],
    lattice: Lattice,
) -> Result<Outlasting, NoPrediction> {
    let setup = room.setup;
    if setup.until == Until::AllScanners && setup.scanners.len() > MOST_FOR_SUBSETS {
        return NoPrediction::field("until", "the last of so many scanners has no far tail");
    }
    let reach = Reach { time: times.iter().copied().fold(0.0, f64::max), patience: 0 };
    let search = Search::new(room, setup.until, reach);
    let sums = Search { detail: Detail::Tail, marks: times, ..search }.over(lattice)?;
    Ok(sums.marks.outlasting(Some(1.0)))
}

/// A few times the mean that pure chance would give these scanners.
pub(super) fn rough_reach(room: &Room<'_>, scanners: &[Scanner]) -> f64 {
    let target = &room.setup.target;
    let interval = room.intervals.interval * f64::from(target.frames.get());
    let chance = |it: &Scanner| (interval / it.audible_share(target)).max(micros(it.interval));
    ROUGH_MEANS * scanners.iter().map(chance).fold(micros(room.setup.horizon), f64::min)
}

/// For ranking: the distribution on one small lattice, and the time at which it stops.
pub(crate) fn roughly(room: &Room<'_>) -> Result<(Distribution, f64), NoPrediction> {
    let time = rough_reach(room, &room.setup.scanners);
    let sums =
        Search::new(room, Until::Target, Reach { time, patience: 0 }).over(Lattice::ROUGH)?;
    let shifts = Shifts { each: vec![sums], points: 0.0, first: Lattice::ROUGH };
    Ok((shifts.found().distribution, time))
}

/// The latency's mean and distribution. `last` is the latest time that is asked about.
pub(crate) fn solve(room: &Room<'_>, last: f64) -> Result<Solution, NoPrediction> {
    let setup = room.setup;
    let mut bound = room.discovery_bound();
    if setup.until == Until::AllScanners && setup.scanners.len() > MOST_FOR_SUBSETS {
        let why = "so many scanners miss an event together when it collides";
        bound = bound.and(room.harmful_load(), "until", why);
    }
    if setup.until == Until::AllScanners {
        bound = room.with_holds(bound);
    }
    // Decline before any work is done.
    bound.tolerance()?;
    let patience = if room.has_responses { BACKOFF_PATIENCE } else { PATIENCE };
    let mut search = Search::new(room, setup.until, Reach { time: last, patience });
    let shifts = Shifts::refined(
        room.work,
        REFINEMENT,
        |lattice| search.over(lattice),
        |it| it.error(room),
    )?;

    // With no wait for a first window, the few runs that miss all of it can decide the mean.
    let is_sensitive = setup.scanners.iter().any(starts_at_zero) && setup.neighbours() > 0;
    let lingering = if is_sensitive { search.lingering_share()? } else { 0.0 };

    // How much a small error in each event's chance moves the mean.
    let mut leverage = 1.0;
    if bound.size + shifts.waking_error() > 0.0 {
        let mut mean = |bias| {
            search.bias = bias;
            search.rough_mean()
        };
        if let (Ok(usual @ LEAST_MEAN..), Ok(slower)) =
            (mean(|chance| chance), mean(|chance| (1.0 - PROBE) * chance))
        {
            leverage = ((slower / usual - 1.0).abs() / PROBE).max(LEAST_LEVERAGE);
        }
    }
    shifts.solution(room, last, Errors { bound, leverage, in_mean: LINGERING_ERROR * lingering })
}
