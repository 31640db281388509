//! The way of a message from node to node, in words and figures.

use ble_scenario::wording::{counted, exact_time, grouped, number, percent, time};
use ble_sim::{Hop, MeshFigures};
use ble_study::results::{PointResult, Study, placed_scanner};

use super::figures::{ABSENT, Figure, Figures};
use super::measure::Measure;
use super::notes::{Note, prefix};
use super::sweep::Sweep;
use super::{MOST_LISTED, names};
use crate::terminal::{Align, Column, Tone};

pub(crate) const DEFINITION: &str =
    "One node sends a message at zero. Latency is the time until all the others have it.";
/// What a message costs.
pub(crate) const EVENTS: &str = "events a message";
const MOST_DEADLINES: usize = 3;
const COUNT_DIGITS: usize = 4;
const ERROR_DIGITS: usize = 2;
/// From here on, a sentence gives a count with no decimals.
const WHOLE_FROM: f64 = 100.0;
/// Fewer runs leave too few beyond the 99th percentile to quote it.
const RUNS_FOR_P99: u64 = 1_000;

pub(crate) fn simulated(result: &PointResult) -> Option<&MeshFigures> {
    result.simulated.as_ref()?.mesh.as_ref()
}

/// The mean cost of a message, and its standard error.
pub(crate) fn events_sent(result: &PointResult) -> Option<(f64, Option<f64>)> {
    simulated(result).map(|it| (it.events_sent, it.events_sent_se))
}

/// A single point's answer: how soon all have the message, how often they never do, and its cost.
pub(crate) fn answer(result: &PointResult) -> Option<String> {
    let runs = result.simulated.as_ref()?;
    let mesh = runs.mesh.as_ref()?;
    let others = names::sought_count(&result.point.setup);
    let missed = (runs.undiscovered > 0.0).then(|| {
        format!(
            "In {} of the runs, some node is missed. On average, the message comes to {} of the {}.",
            percent(runs.undiscovered, 1),
            percent(mesh.reached, 1),
            counted(others, "other node"),
        )
    });
    let cost = format!("It costs {} events.", events(mesh.events_sent));
    let sentences = [in_time(result, others + 1), missed, Some(cost)];
    Some(sentences.into_iter().flatten().collect::<Vec<_>>().join(" "))
}

/// A mean count of events, for a sentence.
fn events(mean: f64) -> String {
    if mean < WHOLE_FROM { number(mean, 3) } else { grouped(mean.round() as u64) }
}

/// By the first deadlines, or with none, by the quantiles.
fn in_time(result: &PointResult, nodes: u64) -> Option<String> {
    let runs = result.simulated.as_ref().filter(|runs| runs.undiscovered < 1.0)?;
    let deadlines = (0..).map(Measure::Within).zip(&result.point.deadlines);
    let shares = deadlines.filter_map(|(measure, deadline)| {
        Some((exact_time(deadline.as_secs_f64()), percent(measure.read(result).value()?, 1)))
    });
    let mut shares: Vec<_> = shares.take(MOST_DEADLINES).collect();
    if shares.is_empty() {
        let late = if runs.runs < RUNS_FOR_P99 { (runs.p90_s, 0.9) } else { (runs.p99_s, 0.99) };
        let quantiles = [(runs.p50_s, 0.5), late].into_iter();
        let reached = quantiles.filter_map(|(at, share)| Some((time(at?, 3), percent(share, 0))));
        shares.extend(reached);
    }
    let ((time, share), later) = shares.split_first()?;
    let later: String =
        later.iter().map(|(time, share)| format!("; within {time}, {share}")).collect();
    let all = if nodes == 2 { "Both".to_owned() } else { format!("All {}", grouped(nodes)) };
    Some(format!("{all} nodes have the message within {time}, {share} of the time{later}."))
}

/// The range of a sweep's costs.
pub(crate) fn costs(study: &Study) -> Option<String> {
    let each = || study.points.iter().filter_map(simulated).map(|mesh| mesh.events_sent);
    let ends = [each().reduce(f64::min)?, each().reduce(f64::max)?];
    Some(match ends.map(events) {
        [least, most] if least == most => format!("A message costs {most} events."),
        [least, most] => format!("A message costs from {least} to {most} events."),
    })
}

impl Figures<'_> {
    /// The events of a message, and the relays that are dropped if any are.
    pub(crate) fn message_costs(self) -> [Figure; 2] {
        let drops = self.0.points.iter().filter_map(simulated).any(|it| it.dropped > Some(0.0));
        let dropped = |result: &PointResult| {
            let mesh = simulated(result).filter(|_| drops)?;
            Some((mesh.dropped?, mesh.dropped_se))
        };
        let mean = |(mean, _)| number(mean, COUNT_DIGITS);
        [self.count(EVENTS, &events_sent, mean), self.count("relays dropped", &dropped, mean)]
    }
}

/// The latency by hop at a single point. Of many hops, the first and the last stand for all.
pub(crate) fn by_hop(study: &Study) -> Option<Vec<Column>> {
    let [only] = &study.points[..] else { return None };
    let all = &simulated(only)?.by_hop;
    let hops = match all.len().checked_sub(MOST_LISTED) {
        _ if all.is_empty() => return None,
        Some(left_out @ 1..) => {
            [&all[..MOST_LISTED / 2], &all[MOST_LISTED / 2 + left_out..]].concat()
        }
        _ => all.clone(),
    };
    let column = |name: &str, cell: fn(&Hop) -> String| {
        Column::new(&[name], Align::Right, hops.iter().map(cell))
    };
    Some(vec![
        column("hop", |it| it.hop.to_string()),
        column("nodes", |it| number(it.nodes, 3)),
        column("mean latency", |it| time(it.mean_s, 4)),
        column("± s.e.", |it| {
            it.se_s.map_or(ABSENT.to_owned(), |error| format!("± {}", time(error, ERROR_DIGITS)))
        }),
        column("longest", |it| time(it.max_s, 3)),
    ])
}

/// The node that lacks the message most often at a mapped time, and how often, if any does.
pub(crate) fn most_missed(mesh: &MeshFigures, time: usize) -> Option<(usize, f64)> {
    let shares = mesh.missed.get(time)?.by_node.iter().enumerate();
    let missed = shares.filter_map(|(node, share)| Some((node, share.filter(|it| *it > 0.0)?)));
    missed.min_by(|a, b| b.1.total_cmp(&a.1))
}

/// Which node is missed most and why nodes are, at the point that misses most.
pub(crate) fn notes(sweep: &Sweep) -> Vec<Note> {
    let all = sweep.study.points.iter().filter_map(|result| Some((result, simulated(result)?)));
    let Some((result, mesh)) = all.min_by(|a, b| a.1.reached.total_cmp(&b.1.reached)) else {
        return Vec::new();
    };
    let setup = &result.point.setup;
    let worst = most_missed(mesh, 0).and_then(|(node, share)| {
        let name = placed_scanner(setup, setup.each_node().nth(node)?.scanner?.index());
        let fate = match result.point.deadlines[..] {
            [] => "is missed".to_owned(),
            _ => format!("lacks the message after {}", exact_time(mesh.missed[0].t_s)),
        };
        Some(format!("{name} {fate} in {} of the runs.", percent(share, 1)))
    });
    let why = mesh.causes.map(|causes| {
        let mut named = [
            (causes.cut_off, "cut off"),
            (causes.ttl, "beyond the TTL"),
            (causes.queue, "behind a full queue"),
            (causes.collided, "for collisions"),
            (causes.unheard, "for loss, fading or not listening"),
            (causes.horizon, "at the horizon"),
        ];
        named.sort_by(|a, b| b.0.total_cmp(&a.0));
        let occurring = named.iter().filter(|(share, _)| *share > 0.0);
        let each = occurring.map(|(share, name)| format!("{} {name}", percent(*share, 0)));
        format!("of the nodes that never have it, {}.", each.collect::<Vec<_>>().join(", "))
    });
    let note = |(label, text): (&str, Option<String>)| {
        let text = prefix(sweep, &[result]) + &text?;
        Some(Note { tone: Tone::Strong, label: label.to_owned(), text })
    };
    [("missed most", worst), ("why missed", why)].into_iter().filter_map(note).collect()
}
