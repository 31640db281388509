//! A site's floor, coloured by the share of its devices that are found.

use ble_gap::params::{Scanner, Setup};
use ble_phy::{Bounds, Scatter};
use ble_scenario::wording::{counted, exact_time, percent};

use super::floor_chart::{FloorChart, FloorPanel, Rectangle, ScannerMark, Spot};
use super::grouping::spread;
use crate::study::common;
use crate::study::site::{FloorMap, Source, leading_time};
use crate::study::sweep::Sweep;

pub(super) const MOST_POINTS: usize = 4;
/// The view grows to hold a scanner that is off the floor by up to so many of its longer sides.
const FURTHEST_SHOWN: f64 = 1.0;
/// More outlines or arrows than this would hide the floor.
const MOST_OUTLINES: usize = 24;

/// For a single point, one for each mapped time. For a sweep, one with a few of its points.
pub(super) fn charts(sweep: &Sweep) -> Vec<FloorChart> {
    let times = match &sweep.study.points[..] {
        [only] => (0..only.point.setup.mapped_times(&only.point.deadlines).len()).collect(),
        _ => vec![leading_time(sweep.study)],
    };
    times.into_iter().filter_map(|time| chart(sweep, time)).collect()
}

fn chart(sweep: &Sweep, time: usize) -> Option<FloorChart> {
    let ranked = FloorMap::ranked(sweep.study, time);
    let chosen = spread(&ranked.iter().map(|map| map.result).collect::<Vec<_>>(), MOST_POINTS);
    let both = |result| [FloorMap::simulated(result, time), FloorMap::predicted(result, time)];
    let points: Vec<Vec<_>> =
        chosen.iter().map(|result| both(result).into_iter().flatten().collect()).collect();
    let maps = || points.iter().flatten();

    let floors = maps().map(|map| rectangle(map.floor.bounds)).reduce(Rectangle::joined)?;
    let surroundings = floors.widened(FURTHEST_SHOWN * floors.width().max(floors.depth()));
    let scanners = maps().flat_map(|map| &map.result.point.setup.scanners);
    let near = scanners.filter_map(|it| rectangle(it.region().bounds()).within(surroundings));
    let view = near.fold(floors, Rectangle::joined);

    let mut caption = Vec::new();
    if chosen.len() < ranked.len() {
        let (shown, all) = (chosen.len(), counted(ranked.len() as u64, "point"));
        caption.push(format!(
            "{shown} of {all}, from the one that finds least to the one that finds most."
        ));
    }
    caption.push("The lighter, the more are found.".to_owned());
    if maps().any(|map| map.source == Source::PooledRuns) {
        caption.push("Cells with too few runs to go by are pooled with their neighbours. Faint patches may be chance.".to_owned());
    }
    let deadline = common(maps().map(|map| map.t_s));
    let panel = |map: &FloorMap| panel(sweep, map, view, deadline.is_none());
    Some(FloorChart {
        title: format!("Map: {}", sweep.study.name),
        caption: caption.join(" "),
        measure: format!(
            "devices found within {}",
            deadline.map_or("the deadline".into(), exact_time)
        ),
        view,
        points: points.iter().map(|maps| maps.iter().map(panel).collect()).collect(),
    })
}

pub(super) fn rectangle(Bounds { low, high }: Bounds) -> Rectangle {
    Rectangle { low: Spot { x: low.x.0, y: low.y.0 }, high: Spot { x: high.x.0, y: high.y.0 } }
}

fn panel(sweep: &Sweep, map: &FloorMap, view: Rectangle, times_differ: bool) -> FloorPanel {
    let source = if map.source == Source::Prediction { "Predicted" } else { "Simulated" };
    let within =
        if times_differ { format!(" within {}", exact_time(map.t_s)) } else { String::new() };
    // The table gives a bound for a share that is this uncertain.
    let about = if map.is_rough { "about " } else { "" };
    let found = format!("{source}: {about}{} found{within}.", percent(map.share, 1));
    let (scanners, unmarked) = scanner_marks(&map.result.point.setup, map.t_s, view);
    FloorPanel {
        settings: sweep.describe(&[map.result]),
        findings: [Some(found), map.summary(), unmarked].into_iter().flatten().collect(),
        label: Some(format!("{source}{within}")),
        floor: rectangle(map.floor.bounds),
        columns: map.floor.columns,
        shares: map.shares.to_vec(),
        scanners,
        nodes: Vec::new(),
        links: Vec::new(),
        worst: map.worst.map(|place| rectangle(place.bounds)),
    }
}

/// One scanner's marks. One that is drawn and moves has its region, and the way of that's centre.
fn marks(scanner: &Scanner, seconds: f64, view: Rectangle) -> [Option<ScannerMark>; 2] {
    let region = rectangle(scanner.region().bounds());
    let start = region.centre();
    let end = Spot { x: start.x + scanner.speed.metres_a_second * seconds, ..start };
    let moves = !scanner.speed.is_still();
    let crosses = moves && region.joined(Rectangle { low: end, high: end }).within(view).is_some();
    let place = match scanner.scatter {
        _ if region.within(view).is_none() => (!crosses).then_some(ScannerMark::Beyond(start)),
        Some(Scatter::Area(_)) => Some(ScannerMark::InArea(region)),
        Some(Scatter::Disc(_)) => Some(ScannerMark::InDisc(region)),
        None => (!moves).then_some(ScannerMark::Standing(start)),
    };
    [place, crosses.then_some(ScannerMark::Moving(start, end))]
}

/// The marks of a point's scanners, and a sentence if some are left out.
fn scanner_marks(setup: &Setup, t_s: f64, view: Rectangle) -> (Vec<ScannerMark>, Option<String>) {
    let seconds = t_s.min(setup.horizon.as_secs_f64());
    let all = setup.scanners.iter().flat_map(|it| marks(it, seconds, view)).flatten();
    let (mut spots, outlines): (Vec<_>, Vec<_>) =
        all.partition(|mark| matches!(mark, ScannerMark::Standing(_) | ScannerMark::Beyond(_)));
    let mut distinct = Vec::new();
    for mark in outlines {
        if !distinct.contains(&mark) {
            distinct.push(mark);
        }
        if distinct.len() > MOST_OUTLINES {
            let unmarked = "Scanners that move, or whose places are drawn, are too many to mark.";
            return (spots, Some(unmarked.to_owned()));
        }
    }
    spots.extend(distinct);
    (spots, None)
}
