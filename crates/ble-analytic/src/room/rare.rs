//! The share of the waits that outlast some times, however small it is, and how far it may be off.
//!
//! One steady scanner goes to the Markov chain, and any other room to a march that drops nothing.
//! Each is worked out a second time with what the model approximates changed, and the ratio of the
//! two is the error. The share that outlasts a time is called its *rest*.

use std::iter::successors;

use ble_gap::params::{ChannelOrder, Until};

use super::exchange::PerPacket;
use super::hearing::{By, Goal, Hearing};
use super::lattice::{Estimate, Lattice, Refinement, Shifts};
use super::march::Detail;
use super::reception::GAP_LEVERAGE;
use super::recurrence::LoadFactor;
use super::resonant::{self, drift};
use super::strength::midpoints;
use super::sums;
use super::{Room, latency, reception};
use crate::certainty::shortest_gap;
use crate::chain::{Chain, MICROS_A_SECOND, micros};
use crate::decline::{first_reception_discovers, has_chain_period, reports_after_backoff};
use crate::prediction::Share;
use crate::random::{Fineness, LEAST_CYCLES};
use crate::tail::{LEAST_SHARE, Outlasting, Wait};
use crate::{Distribution, NoPrediction, solver};

/// So many drifts between the two clocks stand for all.
const DRIFTS: usize = 3;
/// The Markov chain's grid for a tail has so many times the cells of that for a latency.
const USUAL_CELLS: usize = 2;
/// It is made finer, to this, only for a cycle of up to [`FINEST_CYCLE`] delays.
const FINE_CELLS: usize = 2 * USUAL_CELLS;
const FINEST_CYCLE: f64 = 500.0;
/// The shares of a latency's work that a tail's Markov chains may take, and those of its check.
const BEST_WORK: f64 = 0.4;
const CHECK_WORK: f64 = 0.1;
/// The Markov chain gives the gaps at times that grow by this share.
const GAP_STEP: f64 = 0.01;
/// A tail is good enough with this relative error.
const GOOD: f64 = 0.1;
/// The march is refined until its relative standard error is about this many times the usual aim.
const COARSER: f64 = 15.0;
/// With several scanners, it may take only one in so many parts of the usual work.
const SEVERAL_PARTS: usize = 8;
/// The smallest lattice that is trusted.
const LEAST_POINTS: u32 = 31;
/// A time is blurred by the grid and by an event's length: by these microseconds, or this share.
const LEAST_BLUR: f64 = 1_000.0;
const BLUR_SHARE: f64 = 0.002;

// These factors bound the errors that were seen. No predicted figure depends on them.
/// The relative error that a grid leaves, for each factor of e by which the tail has fallen.
const GRID_ERROR: f64 = 0.002;
/// The same for misses that a crowd causes, which depend on each other in more ways than are followed.
const CROWD_ERROR: f64 = 0.1;
/// The same for a random order of channels, if it moves a PDU as far as an interval can pass a window.
const ORDER_ERROR: f64 = 0.1;
/// A random order matters if the break between two windows is under so many times a PDU's move.
const ORDER_REACH: f64 = 4.0;
/// Times the square of a fall and of a delay's step, as a share of a window or of a break.
const STEP_ERROR: f64 = 1.0 / 8.0;
/// After so many invitations, the same holds for counts that are too long to be followed.
const LONG_BACKOFF: f64 = 64.0;
/// Times a tail's fall across the blur, and the bend in that fall.
const BLUR_ERROR: f64 = 0.2;
/// The march's error is allowed so many standard errors.
const TAIL_ERRORS: f64 = 3.0;
/// A case that no point of a lattice has met can have the share of this many points.
const UNSEEN_POINTS: f64 = 5.0;
/// If the horizon cuts so many times more long gaps short than it lets end, the rest can be missed.
const MOSTLY_CUT: f64 = 100.0;
/// So many points must fall on the last event before a scanner's rest.
const LAST_EVENTS: f64 = 20.0;
/// Overlaps that last for more than this share of a wait decide its tail.
const LASTING: f64 = 1e-3;

/// Which of the two times that a tail is worked out.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Pass {
    Best,
    /// With a coarser grid, no neighbour that lingers and no drift, and with each chance as much
    /// higher as its error bound allows.
    Check,
}

/// The share of the waits that is longer than each of some rising times.
pub(crate) fn rests(mut room: Room<'_>, wait: Wait, times: &[f64]) -> Option<Vec<Share>> {
    // AUX chains that keep their own period come round with no delay.
    let meets_period = room.setup.groups().any(|it| has_chain_period(&it.advertiser));
    if meets_period || room.recurrence.lasting + room.stuck_backoff_error() > LASTING {
        return None;
    }
    let is_good =
        |rests: &[Share]| rests.iter().all(|it| it.error <= GOOD * it.share + LEAST_SHARE);
    let Some(mut markov) = by_markov_chain(&mut room, wait, times, USUAL_CELLS) else {
        return by_march(&mut room, wait, times);
    };
    // Where nothing is lost by chance, the very ends of the delays decide the tail.
    let is_sharp = !room.setup.has_loss() && room.setup.neighbours() == 0;
    if is_sharp && room.longest_period < FINEST_CYCLE * room.intervals.span && !is_good(&markov) {
        markov = by_markov_chain(&mut room, wait, times, FINE_CELLS)?;
    }
    // The march keeps the times and the steps as they are, but would meet the same crowd.
    let is_crowded = room.setup.neighbours() > 0 && room.step_error(1.0) < GRID_ERROR;
    if is_good(&markov) || is_crowded {
        return Some(markov);
    }
    let marched = by_march(&mut room, wait, times).unwrap_or_default();
    for (own, marched) in markov.iter_mut().zip(marched) {
        if !is_good(&[*own]) && marched.error < own.error {
            *own = marched;
        }
    }
    Some(markov)
}

/// The gaps of one steady scanner by the Markov chain, for where they are too long to march.
pub(crate) fn chained_gaps(mut room: Room<'_>) -> Option<Distribution> {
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

/// [`blurred`] gives so many times for each: one before it, itself, and one after it.
const SIDES: usize = 3;

/// Where [`blurred`] puts the time that it was given at this `index`.
fn middle(index: usize) -> usize {
    SIDES * index + 1
}

/// Each time, with one on either side of it, as far off as times are blurred: by at least `more`.
fn blurred(room: &Room<'_>, times: &[f64], more: impl Fn(f64) -> f64) -> Vec<f64> {
    let tail = micros(room.setup.target.longest_tail());
    let blur = |time: f64| LEAST_BLUR.max(BLUR_SHARE * time).max(more(time)) + tail;
    times.iter().flat_map(|&time| [time - blur(time), time, time + blur(time)]).collect()
}

/// How many times two rests differ, as a logarithm.
fn apart(first: f64, second: f64) -> f64 {
    (first.max(LEAST_SHARE) / second.max(LEAST_SHARE)).ln().abs()
}

/// The rest at one of the times that [`blurred`] was given, with a relative error of its own.
fn rest(room: &Room<'_>, best: &Outlasting, check: &Outlasting, place: usize, error: f64) -> Share {
    let [before, share, after] = [0, 1, 2].map(|side| best.share(SIDES * place + side));
    let fall = -share.max(LEAST_SHARE).ln();
    let slope = apart(before, after) / 2.0;
    let bend = (apart(before, share) - apart(share, after)).abs();
    // A blur raises a steady fall by half the square of its slope.
    let blur = slope * slope / 2.0 + BLUR_ERROR * (slope + bend);
    let error = error
        + (GRID_ERROR + CROWD_ERROR * room.missed_by_crowd()) * fall
        + blur
        + apart(share, check.share(middle(place)));
    // Below the least share the two cannot be compared, and a crowd's tail may fall half as fast.
    let is_crowded = room.setup.neighbours() > 0;
    let floor = if is_crowded && share <= LEAST_SHARE { LEAST_SHARE.sqrt() } else { 0.0 };
    // Lingering among neighbours that woke together is not followed, so the tail is unknown.
    let floor = if room.waking.is_some() { 1.0 } else { floor };
    Share { share, error: (share.max(LEAST_SHARE) * error.exp_m1()).max(floor) }
}

/// The rests by the Markov chain. Its grid has `cells` times the usual cells, and its check's half.
fn by_markov_chain(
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

/// The rests by a march that drops no runs.
fn by_march(room: &mut Room<'_>, wait: Wait, times: &[f64]) -> Option<Vec<Share>> {
    let count = times.len();
    let target = &room.setup.target;
    let stride = room.intervals.interval * f64::from(target.frames.get());
    let stride = target.messages.and_then(|it| it.every).map_or(stride, micros);
    // What is left one event sooner bounds what a point that misses one event can add.
    let sooner = times.iter().map(|time| time - stride);
    let times: Vec<_> = blurred(room, times, |_| 0.0).into_iter().chain(sooner).collect();
    let usual = room.delay;
    room.delay = usual.finer(room.intervals);
    room.chance_boost = 0.0;
    let places = || (0..count).map(middle);
    let error_at = |shifts: &Shifts<Outlasting>, place: usize| {
        let rest_at = |place: usize| shifts.ratio(|it| it.longer[place], |it| it.all);
        let Estimate { mean: share, error } = rest_at(place);
        // A turn between channels can cost an event at so few phases that every shift misses them.
        let unmet = rest_at(SIDES * count + place / SIDES).mean / shifts.points;
        error.max(unmet) / share.max(LEAST_SHARE)
    };
    let error =
        |it: &Shifts<Outlasting>| places().map(|place| error_at(it, place)).fold(0.0, f64::max);
    let least_points = room.points_to_meet_rests(wait);
    let is_sparse = |it: &Shifts<Outlasting>| it.points < least_points;
    let error = |it: &Shifts<Outlasting>| if is_sparse(it) { f64::INFINITY } else { error(it) };
    // Only for one scanner is a tail worth much work.
    let parts = if room.setup.scanners.len() == 1 { 1 } else { SEVERAL_PARTS };
    let refinement = Refinement { least: LEAST_POINTS, parts };
    let mut cut = Outlasting::default();
    let average = |lattice| marched(room, wait, &times, lattice, &mut cut);
    let shifts = Shifts::refined(room.work, refinement, average, |it| error(it) / COARSER).ok()?;
    let mut best = Outlasting::default();
    shifts.each.iter().for_each(|it| best.add(1.0, it));

    // The check takes the same points as one shift, so that only the model differs.
    let is_exact =
        room.setup.neighbours() == 0 && room.chance_error(wait) == 0.0 && room.delay.is_stepped;
    let mut check = best.clone();
    if !is_exact {
        room.delay = if room.delay.is_stepped { room.delay } else { usual };
        room.chance_boost = room.chance_error(wait);
        room.recurrence.load_factors = vec![LoadFactor::EVEN];
        let own = marched(room, wait, &times, shifts.first, &mut Outlasting::default()).ok()?;
        let ratio = |place| {
            own.share(place).max(LEAST_SHARE) / shifts.each[0].share(place).max(LEAST_SHARE)
        };
        check.longer.iter_mut().enumerate().for_each(|(place, it)| *it *= ratio(place));
    }
    // A gap starts only at a point whose event is heard.
    let unseen = UNSEEN_POINTS / (shifts.points * shifts.estimate(|it| it.all).mean);
    let is_sparse = is_sparse(&shifts);
    let each = places().map(|place| {
        let fall = -best.share(place).max(LEAST_SHARE).ln();
        let counted = room.backoff_error(wait, times[place]) * fall;
        let error = TAIL_ERRORS * error_at(&shifts, place) + counted;
        let own = rest(room, &best, &check, place / SIDES, error);
        let may_hide = is_sparse || room.hides_rare_runs(unseen, own.share);
        let cut = if cut.longer.is_empty() { 0.0 } else { cut.share(place) };
        let hidden = match may_hide {
            true => unseen,
            false if cut > MOSTLY_CUT * own.share.max(LEAST_SHARE) => cut.min(unseen),
            false => 0.0,
        };
        Share { error: own.error + hidden, ..own }
    });
    (best.all > 0.0).then(|| each.collect())
}

/// The gaps that the horizon cuts short are added to `cut`.
fn marched(
    room: &Room<'_>,
    wait: Wait,
    times: &[f64],
    lattice: Lattice,
    cut: &mut Outlasting,
) -> Result<Outlasting, NoPrediction> {
    match wait {
        Wait::Latency => latency::outlasting(room, times, lattice),
        Wait::Gap { .. } => {
            let reports = reception::reports(room, lattice, Detail::Tail, times)?;
            let ended = reports.marks.outlasting(None);
            cut.add(1.0, &Outlasting { all: ended.all, ..reports.cut.outlasting(None) });
            Ok(ended)
        }
    }
}

impl Room<'_> {
    /// Whether one Markov chain, or a mixture of a few, gives this wait.
    fn is_steady_pair(&self, wait: Wait) -> bool {
        let setup = self.setup;
        let is_alone = setup.neighbours() == 0;
        let is_unasked = match wait {
            Wait::Latency => !self.has_responses || first_reception_discovers(setup),
            Wait::Gap { .. } => true,
        };
        let has_drift = setup.target.clock_ppm.0 + setup.scanners[0].clock_ppm.0 > 0.0;
        let has_period = has_chain_period(&setup.target);
        self.has_fixed_chances()
            && is_unasked
            && (is_alone || !setup.has_exchanges())
            && !(has_drift && self.intervals.is_periodic())
            && !has_period
    }

    fn markov_chain_for(&self, wait: Wait, interval: f64, crowd: Option<usize>) -> Option<Chain> {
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

    /// The relative error that back-off leaves by a time, for each factor of e that a tail has fallen.
    fn backoff_error(&self, wait: Wait, time: f64) -> f64 {
        let scanners = self.setup.scanners.iter().filter(|it| reports_after_backoff(it));
        let listened = scanners.map(|it| self.listened_share(it)).fold(0.0, f64::max);
        let invitations = listened * time / micros(self.quickest());
        let matters = self.has_responses && wait == Wait::Latency;
        if matters { CROWD_ERROR * (invitations / LONG_BACKOFF).powi(2).min(1.0) } else { 0.0 }
    }

    /// About what share of the events that are missed would be heard but for the crowd, or for
    /// another scanner's request.
    fn missed_by_crowd(&self) -> f64 {
        let unheard = self.unheard_share();
        let PerPacket { request, response } = self.mean_exchange_load();
        let load =
            self.harmful_load() + self.harm * (self.overlaps.chain_load + response) + request;
        let spoiled = (1.0 - unheard) * (1.0 - self.freest().1 * (-load).exp());
        (spoiled / (spoiled + unheard).max(f64::MIN_POSITIVE)).max(self.contention())
    }

    /// The relative error in the chance that an event ends this wait.
    fn chance_error(&self, wait: Wait) -> f64 {
        match wait {
            Wait::Latency if self.setup.until == Until::AllScanners => {
                self.with_holds(self.discovery_bound()).size
            }
            Wait::Latency if first_reception_discovers(self.setup) => 0.0,
            Wait::Latency => self.discovery_bound().size - self.grid_bound().size,
            Wait::Gap { .. } => self.horizon_bound().size,
        }
    }

    /// The relative error of a Markov chain's tail that has fallen by this power of e, for taking
    /// the delays as smooth and the channels in one order.
    fn step_error(&self, fall: f64) -> f64 {
        let target = &self.setup.target;
        let scanner = &self.setup.scanners[0];
        let heard = micros(scanner.listening()) - micros(target.airtime);
        let unheard = micros(scanner.interval) - heard;
        if target.channel_order == ChannelOrder::Random
            && unheard < ORDER_REACH * self.last_offset()
        {
            // The order decides which events fall between two channels.
            let turns = self.last_offset() / micros(scanner.interval);
            return fall * turns
                / (turns + 1.0 - self.listened_share(scanner)).max(f64::MIN_POSITIVE);
        }
        // Each run's grid has one point more or less in a window, and between two.
        let step = if self.intervals.is_periodic() { 0.0 } else { self.intervals.step };
        (fall * step / heard.min(unheard)).powi(2) * STEP_ERROR + fall * self.order_error(heard)
    }

    /// The same for each factor of e, where only the longest intervals can span a window that hears
    /// for this long. A random order then makes them longer still.
    fn order_error(&self, heard: f64) -> f64 {
        let reach = self.last_offset();
        let excess = self.intervals.interval + self.intervals.span / 2.0 - heard;
        if self.setup.target.channel_order != ChannelOrder::Random || excess <= -reach {
            return 0.0;
        }
        (ORDER_ERROR * (reach / excess.max(f64::MIN_POSITIVE)).powi(2)).min(1.0)
    }

    /// How many points a lattice needs before enough of its gaps begin just before a scanner rests.
    fn points_to_meet_rests(&self, wait: Wait) -> f64 {
        let periods = self.setup.scanners.iter().flat_map(|scanner| {
            let rests = (scanner.window < scanner.interval).then_some(scanner.interval);
            scanner.pauses.iter().map(|it| it.every).chain(rests)
        });
        let longest = if wait == Wait::Latency { None } else { periods.max() };
        LAST_EVENTS * longest.map_or(0.0, micros) / micros(self.quickest())
    }

    /// Whether a `share` of the runs this small can be far slower than those that leave this `rest`.
    fn hides_rare_runs(&self, share: f64, rest: f64) -> bool {
        let setup = self.setup;
        let target = &setup.target;
        let has_strengths = (setup.has_range() || setup.has_capture())
            && self.receivers.iter().any(|it| it.is_drawn);
        let repeats = target.messages.is_some_and(|it| it.every.is_some());
        let unheard =
            setup.scanners.iter().map(|it| 1.0 - it.audible_share(target)).product::<f64>();
        has_strengths
            || self.intervals.is_periodic()
            || ((repeats || rest <= LEAST_SHARE) && unheard < share)
    }
}
