//! How well the target is heard up to the horizon: its events, its messages and their gaps.

use super::error_bound::ErrorBound;
use super::found::Found;
use super::hearing::{By, EVERY_SCANNER, Goal};
use super::histogram::{Cumulative, Curve};
use super::lattice::{Estimate, Lattice, Refinement, Shifts};
use super::march::{Detail, March, Reach, Scratch};
use super::marks::Marks;
use super::sums::{self, ERRORS, GRID_ERROR, Sums};
use super::{Room, cost};
use crate::prediction::Share;
use crate::solution::MOST_TOLERANCE;
use crate::units::micros;
use crate::{Distribution, NoPrediction};

/// The smallest lattices that are trusted. One event is cheap to judge, and may rarely be heard.
const LEAST_EVENT_POINTS: u32 = 2_039;
const LEAST_GAP_POINTS: u32 = 509;
/// The grid's relative error for a single event.
const EVENT_GRID_ERROR: f64 = GRID_ERROR / 2.0;
/// An error in each event's chance counts so many times in the shares of the gaps, since an event
/// that is heard makes the next likelier to be clear.
pub(super) const GAP_LEVERAGE: f64 = 2.0;

fn reception_by(scanners: u64) -> Goal {
    Goal { scanners, by: By::Reception }
}

/// The share of the target's events that any of these scanners hears, as one of so many `parts`.
pub(super) fn share_heard(
    room: &Room<'_>,
    scanners: u64,
    bound: ErrorBound,
    parts: usize,
) -> Result<Share, NoPrediction> {
    let horizon = micros(room.setup.horizon);
    let mut scratch = Scratch::default();
    let average = |lattice: Lattice| {
        let mut found = Found::new(lattice.weight());
        for mut point in lattice.points() {
            let mut timings = room.timings(&mut point);
            let pace = room.pace(&mut point);
            let time = pace.any_before(room, horizon, &mut point);
            timings.iter_mut().for_each(|timing| timing.delay(time));
            let event = pace.event_at(time, &mut point);
            let mut march = March::new(room, &timings, pace, reception_by(scanners), point);
            // Lingering neighbours tie events together, but leave the chance of one as it is.
            march.hearing.among(None);
            march.hear(&mut march.cohort(event), &mut found, &mut scratch);
        }
        room.work.check()?;
        Ok(Sums::from(found))
    };
    // Shifts can agree by accident, to within a point.
    let estimate = |shifts: &Shifts<Sums>| {
        let share = shifts.estimate(|it| it.found.total());
        Estimate { error: share.error.max(shifts.points.recip()), ..share }
    };
    let error = |shifts: &Shifts<Sums>| estimate(shifts).error / estimate(shifts).mean;
    let shifts = Shifts::refined(
        room.work,
        Refinement { least: LEAST_EVENT_POINTS, parts },
        average,
        error,
    )?;
    let Estimate { mean: share, error } = estimate(&shifts);
    let bound = room.with_waking(bound, shifts.waking_error()).tolerance()?;
    Ok(Share {
        share,
        error: ERRORS * error + room.edge_share() + share * (bound + EVENT_GRID_ERROR),
    })
}

/// The share of events heard by any scanner, and by each.
pub(crate) fn events_heard(room: &Room<'_>) -> Result<(Share, Vec<Share>), NoPrediction> {
    let bound = room.horizon_bound();
    bound.tolerance()?;
    let count = room.setup.scanners.len();
    let any = share_heard(room, EVERY_SCANNER, bound, 1)?;
    let own = |scanner: usize| share_heard(room, 1 << scanner, room.with_holds(bound), count);
    let each = (0..count).map(|scanner| if count == 1 { Ok(any) } else { own(scanner) });
    Ok((any, each.collect::<Result<_, _>>().unwrap_or_default()))
}

/// What one lattice gives, for each event or message.
pub(super) struct Reports {
    pub(super) heard: f64,
    /// How far the corrections for waking neighbours may leave that off.
    waking_error: f64,
    gaps: Cumulative,
    /// As in [`Found`].
    pub(super) marks: Marks,
    pub(super) cut: Marks,
}

/// How far a gap is followed.
#[derive(Debug, Clone, Copy)]
pub(super) enum End {
    Horizon,
    /// For this long, wherever it starts.
    After(f64),
}

/// A gap starts at any event or message before the horizon, in proportion to its chance of being
/// heard, and counts if it ends in time. That is how a simulation pools them.
pub(super) fn reports(
    room: &Room<'_>,
    lattice: Lattice,
    detail: Detail,
    marks: &[f64],
    end: End,
) -> Result<Reports, NoPrediction> {
    let horizon = micros(room.setup.horizon);
    let mut scratch = Scratch::default();
    let target = &room.setup.target;
    let mut heard = 0.0;
    let mut waking_error = 0.0;
    let mut gaps = Found { marks: Marks::at(marks), cut: Marks::at(marks), ..Found::new(0.0) };
    for mut point in lattice.points() {
        let mut timings = room.timings(&mut point);
        let pace = room.pace(&mut point);
        let (start, last) = pace.any_message_before(room, horizon, &mut point);
        timings.iter_mut().for_each(|timing| timing.delay(start));
        let event = pace.event_at(start, &mut point);
        let mut march = March::new(room, &timings, pace, reception_by(EVERY_SCANNER), point);
        march.detail = detail;
        let mut first = Found { start, ..Found::new(1.0) };
        let next = march.one_report(event, &mut first, &mut scratch)?;
        waking_error += lattice.weight() * first.waking_error;
        let moment = first.moment;
        let first = first.histogram.accumulated();
        room.work.add(cost::SUM_PER_BIN * first.0.len());
        if first.total() > 0.0 {
            heard += lattice.weight() * first.total();
            // The gap starts this long after the event, or the message, did.
            let at = match target.messages {
                Some(_) => first.quantile(march.point.minor()),
                None => moment / first.total(),
            };
            let last = match end {
                End::After(longest) => start + at + longest,
                End::Horizon if target.messages.is_some() => last,
                End::Horizon => last + at,
            };
            gaps.weight = lattice.weight() * first.total();
            gaps.start = start + at;
            gaps.end = last;
            march.follow(next, Reach { time: last, patience: 0 }, &mut gaps, &mut scratch)?;
        }
    }
    Ok(Reports {
        heard,
        waking_error: waking_error + gaps.waking_error / 2.0,
        gaps: gaps.histogram.accumulated(),
        marks: gaps.marks,
        cut: gaps.cut,
    })
}

/// The messages, or else events, that are heard, and the gaps between those.
pub(crate) struct Gaps {
    pub(crate) heard: Share,
    /// How many gaps end in time, for each that is sent.
    pub(super) counted: f64,
    /// None if its error would be too large.
    pub(crate) distribution: Option<Distribution>,
}

/// Works them out, as one of so many `parts`.
pub(crate) fn gaps(room: &Room<'_>, parts: usize) -> Result<Gaps, NoPrediction> {
    let target = &room.setup.target;
    let bound = room.with_recurrence(room.horizon_bound());
    bound.tolerance()?;
    let average = |lattice| reports(room, lattice, Detail::Average, &[], End::Horizon);
    let curve = |shifts: &Shifts<Reports>| shifts.curve(|it| (&it.gaps, it.gaps.total()));
    let error = |shifts: &Shifts<Reports>| {
        curve(shifts).refinement_error().max(shifts.estimate(|it| it.heard).error)
    };
    let shifts =
        Shifts::refined(room.work, Refinement { least: LEAST_GAP_POINTS, parts }, average, error)?;

    let Estimate { mean: heard, error } = shifts.estimate(|it| it.heard);
    let Curve { distribution: mut gaps, error: gap_error } = curve(&shifts);
    let waking_error =
        shifts.ratio(|it| it.waking_error, |it| it.heard.max(f64::MIN_POSITIVE)).mean;
    let bound = room.with_waking(bound, waking_error).tolerance()?;
    let counted = shifts.estimate(|it| it.gaps.total()).mean;
    let share = ERRORS * gap_error.max((counted * shifts.points).recip()) + GAP_LEVERAGE * bound;
    gaps.band = sums::band(room, bound + GRID_ERROR, share);
    gaps.band.slack_s += target.longest_wait().as_secs_f64();
    let error = ERRORS * error.max(shifts.points.recip()) + heard * (bound + GRID_ERROR);
    let distribution = Some(gaps).filter(|it| it.band.share <= MOST_TOLERANCE);
    Ok(Gaps { heard: Share { share: heard, error }, counted, distribution })
}
