//! A site put into words: its worst place, what limits that, and where moving groups are found.

use ble_gap::params::{Floor, Setup};
use ble_phy::{Bounds, Metres, Position, Region};
use ble_scenario::wording::{counted, exact_time, percent, plain, time};
use ble_sim::{MissCause, MissCauses, Pass};
use ble_study::results::{PointResult, Study};

use super::common;
use super::measure::Measure;
use super::names;
use super::notes::Note;
use super::sweep::Sweep;
use crate::terminal::Tone;

/// A cause with this share of the misses is named beside the greatest.
const NOTABLE_CAUSE: f64 = 0.25;
/// A predicted place is named if it misses this much more than the floor, as a share of that.
const MUCH_WORSE: f64 = 0.1;
/// Another is as bad if the worst misses only this much more.
const HARDLY_WORSE: f64 = 0.02;
/// A device's position is given to this many metres.
const CENTIMETRE: f64 = 0.01;
/// The ends of a group's way are given to this share of its length.
const WAY_PRECISION: f64 = 0.1;

/// One point's map at one time, from the runs or from the prediction.
pub(crate) struct FloorMap<'a> {
    pub(crate) result: &'a PointResult,
    pub(crate) source: Source,
    pub(crate) floor: Floor,
    pub(crate) t_s: f64,
    /// The share found in each cell, as it is to be shown.
    pub(crate) shares: &'a [Option<f64>],
    /// The share found on the whole floor.
    pub(crate) share: f64,
    /// Whether the model cannot tell to within a fifth how many are missed.
    pub(crate) is_rough: bool,
    missed: Option<MissCauses>,
    pub(crate) worst: Option<Place>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source {
    /// Each cell has the share of its own devices.
    Runs,
    /// Some cells saw too few, and are pooled with their neighbours.
    PooledRuns,
    Prediction,
}

#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub(crate) bounds: Bounds,
    pub(crate) share: f64,
    missed: Option<MissCauses>,
    pub(crate) is_tied: bool,
}

/// The share found over all cells.
fn overall(devices: &[f64], shares: &[Option<f64>]) -> f64 {
    // Summing what is missed keeps a floor with no miss at exactly 1.
    let missed = devices.iter().zip(shares).map(|(count, it)| count * (1.0 - it.unwrap_or(1.0)));
    1.0 - missed.sum::<f64>() / devices.iter().sum::<f64>()
}

impl<'a> FloorMap<'a> {
    /// For the mapped time with this number.
    pub(crate) fn simulated(result: &'a PointResult, time: usize) -> Option<Self> {
        let map = result.simulated.as_ref()?.map.as_ref()?;
        let found = map.found.get(time)?;
        let worst = found.worst.map(|it| {
            let centre = Position::flat(Metres(it.x_m), Metres(it.y_m));
            let corner =
                |side: f64| centre.shifted(Metres(side * it.width_m), Metres(side * it.depth_m));
            Place {
                bounds: Bounds { low: corner(-0.5), high: corner(0.5) },
                share: it.share,
                missed: Some(it.missed),
                is_tied: it.is_tied,
            }
        });
        Some(Self {
            result,
            source: if found.pooled == found.share { Source::Runs } else { Source::PooledRuns },
            floor: result.point.setup.floor()?,
            t_s: found.t_s,
            shares: &found.pooled,
            share: overall(&map.devices, &found.share),
            is_rough: false,
            missed: Some(found.missed),
            worst,
        })
    }

    pub(crate) fn predicted(result: &'a PointResult, time: usize) -> Option<Self> {
        let map = result.predicted.as_ref()?.map.as_ref()?;
        let found = map.found.get(time)?;
        let floor = result.point.setup.floor()?;
        let share = overall(&map.devices, &found.share);
        Some(Self {
            result,
            source: Source::Prediction,
            floor,
            t_s: found.t_s,
            shares: &found.share,
            share,
            is_rough: Measure::Found(time).bound(result).is_some(),
            missed: None,
            worst: predicted_worst(&floor, &found.share, share),
        })
    }

    /// Each point's, from its runs if it has any, with the least found first.
    pub(crate) fn ranked(study: &'a Study, time: usize) -> Vec<Self> {
        let of = |result| Self::simulated(result, time).or_else(|| Self::predicted(result, time));
        let mut maps: Vec<_> = study.points.iter().filter_map(of).collect();
        maps.sort_by(|a, b| a.share.total_cmp(&b.share));
        maps
    }

    /// What stands above its picture.
    pub(crate) fn summary(&self) -> Option<String> {
        let Some(place) = self.worst else {
            let is_mixed = self.share > 0.0 && self.share < 1.0;
            return is_mixed.then(|| "No place stands out.".to_owned());
        };
        let cause = place.missed.and_then(|it| Some(name(ranked(it).first()?.0)));
        let cause = cause.map(|name| format!(", limited by {name}")).unwrap_or_default();
        // Two maps that mark different corners must not seem to disagree.
        let which = if place.is_tied { "Tied for worst" } else { "Worst place" };
        Some(format!("{which}: {}{cause}.", percent(place.share, 0)))
    }

    /// Its worst place, what limits that, and what would help. It begins in lower case.
    fn sentences(&self) -> Option<String> {
        let setup = &self.result.point.setup;
        let within = exact_time(self.t_s);
        let Some(place) = self.worst else {
            let said = match &self.result.simulated {
                _ if self.share == 1.0 => return None,
                _ if self.share == 0.0 => format!("nothing on the floor is found within {within}."),
                Some(runs) if self.source != Source::Prediction => {
                    format!("no place stands out from the noise of {}.", counted(runs.runs, "run"))
                }
                _ => "no place is predicted to be much worse than the rest.".to_owned(),
            };
            return Some(said + &limit(self.missed, "the floor", setup).unwrap_or_default());
        };
        let which = if place.is_tied { "one of the worst places" } else { "the worst place" };
        let at = match only_position(setup, &self.floor, place.bounds) {
            Some(Position { x, y, .. }) => {
                format!("at ({}, {})", metres(x.0, CENTIMETRE), metres(y.0, CENTIMETRE))
            }
            None => format!("around {}", centre(place.bounds)),
        };
        let found = if place.share == 0.0 { "none".to_owned() } else { percent(place.share, 0) };
        let limit = match self.source {
            Source::Prediction => " A simulation tells what limits it.".to_owned(),
            Source::Runs | Source::PooledRuns => {
                limit(place.missed, "it", setup).unwrap_or_default()
            }
        };
        Some(format!("{which} is {at}, where {found} are found within {within}.{limit}"))
    }
}

/// The cell with the least share, unless it is much like the whole floor.
fn predicted_worst(floor: &Floor, shares: &[Option<f64>], overall: f64) -> Option<Place> {
    let cells = || shares.iter().enumerate().filter_map(|(cell, share)| Some((cell, (*share)?)));
    let (worst, share) = cells().min_by(|a, b| a.1.total_cmp(&b.1))?;
    // Near 100% it is the misses that tell places apart, and near 0% those that are found.
    let exceeds = |other: f64, part: f64| other - share > part * other.min(1.0 - other);
    let is_apart = |cell: usize| {
        let columns = (cell % floor.columns).abs_diff(worst % floor.columns);
        columns.max((cell / floor.columns).abs_diff(worst / floor.columns)) > 1
    };
    exceeds(overall, MUCH_WORSE).then(|| Place {
        bounds: floor.cell(worst),
        share,
        missed: None,
        is_tied: cells().any(|(cell, other)| is_apart(cell) && !exceeds(other, HARDLY_WORSE)),
    })
}

/// The position of all the devices in some cells, if they have one and the same.
fn only_position(setup: &Setup, floor: &Floor, cells: Bounds) -> Option<Position> {
    let meets = |other: Bounds| {
        (other.low.x <= cells.high.x && cells.low.x <= other.high.x)
            && (other.low.y <= cells.high.y && cells.low.y <= other.high.y)
    };
    let places = setup.sought().filter_map(|it| it.standing_place());
    let regions =
        places.flat_map(|it| (0..it.fixed_count().unwrap_or(1)).map(|member| it.region(member)));
    let positions = regions.filter_map(|Region { origin, scatter }| match scatter {
        Some(_) => meets(Region { origin, scatter }.bounds()).then_some(None),
        None => {
            let cell = floor.cell(floor.cell_of(origin));
            meets(Bounds::of(cell.centre())).then_some(Some(Position::flat(origin.x, origin.y)))
        }
    });
    common(positions).flatten()
}

/// To the power of ten below `step`, since more digits would mean nothing.
fn metres(value: f64, step: f64) -> String {
    let unit = 10_f64.powf(step.log10().floor());
    format!("{} m", plain(if unit > 0.0 { (value / unit).round() * unit } else { value }))
}

fn centre(bounds: Bounds) -> String {
    let Position { x, y, .. } = bounds.centre();
    // Half of a side, so that the point that is named lies well within the place.
    let size = bounds.size();
    format!("({}, {})", metres(x.0, size.width.0 / 2.0), metres(y.0, size.depth.0 / 2.0))
}

/// The causes that have any share, the greatest first.
fn ranked(missed: MissCauses) -> Vec<(MissCause, f64)> {
    let mut causes = missed.each().to_vec();
    causes.retain(|(_, share)| *share > 0.0);
    causes.sort_by(|a, b| b.1.total_cmp(&a.1));
    causes
}

fn name(cause: MissCause) -> &'static str {
    match cause {
        MissCause::Range => "range",
        MissCause::Collisions => "collisions",
        MissCause::Timing => "timing",
        _ => "loss",
    }
}

fn remedy(cause: MissCause, setup: &Setup) -> &'static str {
    let always_listens = setup.scanners.iter().all(|it| it.window >= it.interval);
    match cause {
        MissCause::Range => "a nearer scanner or more `tx_power`",
        MissCause::Collisions => "more scanners, fewer devices or shorter PDUs",
        MissCause::Timing if always_listens => "a shorter `adv_interval` or a later deadline",
        MissCause::Timing => "a longer `window`, a shorter `adv_interval` or a later deadline",
        _ => "another scanner in range or a shorter `adv_interval`",
    }
}

/// A cause's share of the misses, which are often too few for more digits.
fn part(share: f64) -> String {
    match (100.0 * share).round() {
        _ if share == 1.0 => "all".to_owned(),
        100.0 => "nearly all".to_owned(),
        whole => format!("{whole}%"),
    }
}

/// A space, and a sentence on what limits a place or the floor, and on what would help. Under a
/// protocol, that is not known.
fn limit(missed: Option<MissCauses>, what: &str, setup: &Setup) -> Option<String> {
    let causes = ranked(missed?);
    let (&(cause, share), others) = causes.split_first()?;
    let verb = if cause == MissCause::Collisions { "limit" } else { "limits" };
    let others = others.iter().filter(|(_, share)| *share >= NOTABLE_CAUSE);
    let others: String = others
        .map(|(cause, share)| format!(", against {} for {}", part(*share), name(*cause)))
        .collect();
    Some(format!(
        " {} {verb} {what} ({} of its misses{others}), so {} would help.",
        capitalised(name(cause)),
        part(share),
        remedy(cause, setup),
    ))
}

fn capitalised(sentence: &str) -> String {
    super::answer::with_initial(sentence, str::to_uppercase)
}

/// The mapped time that a study's answer is about.
pub(crate) fn leading_time(study: &Study) -> usize {
    match Measure::leading(study) {
        Measure::Found(time) if !FloorMap::ranked(study, time).is_empty() => time,
        _ => 0,
    }
}

/// `sentences`, said of one point of a study.
fn at_point(sweep: &Sweep, result: &PointResult, sentences: &str) -> String {
    match sweep.describe(&[result]) {
        Some(point) => format!("At {point}, {sentences}"),
        None => capitalised(sentences),
    }
}

/// What a group that moves is called.
pub(crate) fn group_name(setup: &Setup, group: usize) -> String {
    let only = if group == 0 { "the target" } else { "the moving group" };
    // What follows a comma is its size, which would break a sentence.
    names::groups(setup).get(group).and_then(|it| it.split(',').next()).unwrap_or(only).to_owned()
}

/// Where a group is while most of it is found. It begins in lower case.
fn of_pass(setup: &Setup, pass: &Pass) -> String {
    let group = group_name(setup, pass.group);
    let Some((first, last)) = pass.p10_s.zip(pass.p90_s) else {
        return format!("nothing of {group} is found on its way.");
    };
    let [from, to] = [first, last].map(|seconds| pass.x_m_at(seconds));
    let step = WAY_PRECISION * (to - from).abs();
    format!(
        "the middle 80% of the discoveries of {group} come between x = {} and {}, from {} to {}.",
        metres(from, step),
        metres(to, step),
        time(first, 2),
        time(last, 2),
    )
}

fn passes(study: &Study) -> Vec<String> {
    let [only] = &study.points[..] else { return Vec::new() };
    let passes = only.simulated.iter().flat_map(|it| &it.passes);
    passes.map(|pass| capitalised(&of_pass(&only.point.setup, pass))).collect()
}

/// What a report's answer says of a site. Of a sweep, it takes the point that finds least.
pub(crate) fn answer(sweep: &Sweep) -> Vec<String> {
    let maps = FloorMap::ranked(sweep.study, leading_time(sweep.study));
    let place = maps.first().and_then(|map| Some(at_point(sweep, map.result, &map.sentences()?)));
    place.into_iter().chain(passes(sweep.study).into_iter().take(1)).collect()
}

/// The same for the terminal, with the point that finds most too, and with every group that moves.
pub(crate) fn notes(sweep: &Sweep) -> Vec<Note> {
    let mut maps = FloorMap::ranked(sweep.study, leading_time(sweep.study));
    if maps.len() > 2 {
        maps.drain(1..maps.len() - 1);
    }
    let note = |label: &str, text| Note { tone: Tone::Strong, label: label.to_owned(), text };
    let places = maps.iter().filter_map(|map| Some(at_point(sweep, map.result, &map.sentences()?)));
    let moving = passes(sweep.study).into_iter().map(|text| note("moving", text));
    places.map(|text| note("map", text)).chain(moving).collect()
}
