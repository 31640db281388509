//! The far tail of any room, by a march that drops no runs.

use super::errors::{SIDES, blurred, middle, rest};
use crate::NoPrediction;
use crate::cycle::Cycle;
use crate::nodes::has_shared_radio;
use crate::prediction::Share;
use crate::room::lattice::{Estimate, Lattice, Refinement, Shifts};
use crate::room::march::Detail;
use crate::room::reception::End;
use crate::room::recurrence::LoadFactor;
use crate::room::{Room, latency, reception};
use crate::starts::{for_most_of, spells};
use crate::tail::{Closeness, LEAST_SHARE, Outlasting, Wait};
use crate::units::micros;

/// The march is refined until its relative standard error is about this many times the usual aim.
const COARSER: f64 = 15.0;
/// A curve may be this many times coarser still.
const COARSER_CURVE: f64 = 4.0;
/// With several scanners, it may take only one in so many parts of the usual work.
const SEVERAL_PARTS: usize = 8;
/// The smallest lattice that is trusted.
const LEAST_POINTS: u32 = 31;

// These factors bound the errors that were seen. No predicted figure depends on them.
/// The march's error is allowed so many standard errors.
const TAIL_ERRORS: f64 = 3.0;
/// A case that no point of a lattice has met can have the share of this many points.
const UNSEEN_POINTS: f64 = 5.0;
/// If the horizon cuts so many times more long gaps short than it lets end, the rest can be missed.
const MOSTLY_CUT: f64 = 100.0;
/// So many points must fall on the last event before a scanner stops listening.
const LAST_EVENTS: f64 = 20.0;

/// The rests by a march that drops no runs.
pub(super) fn by_march(
    room: &mut Room<'_>,
    wait: Wait,
    times: &[f64],
    closeness: Closeness,
) -> Option<Vec<Share>> {
    let count = times.len();
    let target = &room.setup.target;
    let longest = Cycle::of(target).longest() + target.mean_delay();
    let stride = micros(longest) * f64::from(target.frames.get());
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
    let error = |it: &Shifts<Outlasting>| match closeness {
        Closeness::Each => places().map(|place| error_at(it, place)).fold(0.0, f64::max),
        Closeness::Curve { rarest } => {
            let wanted = places().filter(|&place| it.each[0].share(place) >= rarest);
            wanted.map(|place| error_at(it, place)).fold(0.0, f64::max) / COARSER_CURVE
        }
    };
    let least_points = room.points_to_meet_breaks(wait);
    let is_sparse = |it: &Shifts<Outlasting>| it.points < least_points;
    let error = |it: &Shifts<Outlasting>| if is_sparse(it) { f64::INFINITY } else { error(it) };
    // Only for one scanner is a tail worth much work.
    let is_worth_it = room.setup.scanners.len() == 1 && closeness == Closeness::Each;
    let parts = if is_worth_it { 1 } else { SEVERAL_PARTS };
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
            let reports = reception::reports(room, lattice, Detail::Tail, times, End::Horizon)?;
            let ended = reports.marks.outlasting(None);
            cut.add(1.0, &Outlasting { all: ended.all, ..reports.cut.outlasting(None) });
            Ok(ended)
        }
        Wait::Silence => {
            let end = End::After(times.iter().copied().fold(0.0, f64::max));
            let reports = reception::reports(room, lattice, Detail::Tail, times, end)?;
            Ok(reports.marks.outlasting(Some(reports.heard)))
        }
    }
}

impl Room<'_> {
    /// How many points a lattice needs before enough of its gaps begin just before a scanner's
    /// break.
    fn points_to_meet_breaks(&self, wait: Wait) -> f64 {
        let periods = self.setup.scanners.iter().flat_map(spells).flat_map(|scanner| {
            let breaks = (scanner.window < scanner.interval).then_some(scanner.interval);
            scanner.pauses.into_iter().map(|it| it.every).chain(breaks)
        });
        let longest = if wait == Wait::Latency { None } else { periods.max() };
        LAST_EVENTS * longest.map_or(0.0, micros) / micros(self.quickest())
    }

    /// Whether a `share` of the runs this small can be far slower than those that leave this
    /// `rest`.
    fn hides_rare_runs(&self, share: f64, rest: f64) -> bool {
        let setup = self.setup;
        let target = &setup.target;
        let has_strengths = (setup.has_range() || setup.has_capture())
            && self.receivers.iter().any(|it| it.is_drawn);
        let repeats = target.messages.is_some_and(|it| it.every.is_some());
        let scanners = setup.scanners.iter().map(|it| for_most_of(self.span, it));
        let unheard = scanners.map(|it| 1.0 - it.audible_share(target)).product::<f64>();
        has_strengths
            || has_shared_radio(setup)
            || self.intervals.is_periodic()
            || ((repeats || rest <= LEAST_SHARE) && unheard < share)
    }
}
