//! Where the time to connect goes, and what becomes of the attempts.

use ble_scenario::wording::{percent, time};
use ble_study::results::{AttemptFailure, PointResult, Study};

use super::axis::{Axis, Unit};
use super::chart::{Bar, Body, Chart, Layer, Stack};
use super::curves::Curves;
use super::grouping::Groups;
use crate::study::connecting::{self, Part};
use crate::study::figures::Figures;
use crate::study::measure::Measure;

/// The axis is this much longer than the longest bar, which leaves room for its label.
const HEADROOM: f64 = 1.2;

/// A bar for each point, made of the parts of its mean.
pub(super) fn time_parts(groups: &Groups<'_>) -> Option<Chart> {
    let study = groups.sweep.study;
    let is_simulated = Figures(study).is_simulated();
    let is_known = |result: &PointResult| match is_simulated {
        true => connecting::simulated(result).is_some(),
        false => result.predicted.as_ref().is_some_and(|it| it.connection.is_some()),
    };
    let rows = Curves::of_bars(groups, is_known);
    let parts = Part::finest(is_simulated).into_iter().enumerate();
    let parts: Vec<_> = parts.filter(|(_, part)| part.occurs(study)).collect();
    let stack = |&result: &&PointResult| {
        let mean = Measure::Mean.read(result);
        let lengths = parts.iter().map(|&(_, part)| part.seconds(result).unwrap_or(0.0));
        let left_out = (mean.left_out > 0.0).then(|| percent(mean.left_out, 0));
        Stack {
            lengths: lengths.collect(),
            total: mean.value().map(|mean| time(mean, 3)),
            caution: left_out.map(|share| format!("{share} not connected")),
        }
    };
    let stacks: Vec<_> = rows.points.iter().map(stack).collect();
    let longest = Stack::longest(&stacks)?;

    let layer = |&(colour, part): &(usize, Part)| {
        let name = match rows.points[..] {
            [only] => format!("{}, {}", part.name(), time(part.seconds(only).unwrap_or(0.0), 3)),
            _ => part.name(),
        };
        Layer { name, colour }
    };
    let layers = parts.iter().map(layer).collect();
    let is_censored = stacks.iter().any(|it| it.caution.is_some());
    let chart = Chart::new(
        format!("Where the time goes: {}", study.name),
        caption(&rows, is_simulated, is_censored),
        [
            Axis::linear("mean time to connect", Unit::Seconds, 0.0, HEADROOM * longest),
            rows.rows().0,
        ],
        Body::Stacks(layers, stacks),
    );
    Some(Chart { setting: rows.setting, ..chart })
}

fn caption(rows: &Curves<'_>, is_simulated: bool, is_censored: bool) -> String {
    let mut sentences = vec![if is_simulated { "Simulated." } else { "Predicted." }.to_owned()];
    sentences.extend(rows.rows().1.into_iter().chain(rows.caption()));
    sentences
        .extend(is_censored.then(|| "A bar leaves out the runs that did not connect.".to_owned()));
    sentences.push(connecting::ON_TOP.to_owned());
    sentences.join(" ")
}

/// How the attempts at a single point ended, if any failed.
pub(super) fn attempts(study: &Study) -> Option<Chart> {
    let [only] = &study.points[..] else { return None };
    let connection = connecting::simulated(only)?;
    let connected = 1.0 - only.simulated.as_ref()?.undiscovered;
    let failed = AttemptFailure::ALL.map(|cause| (cause, connecting::failures(connection, cause)));
    let ended = connected + failed.iter().map(|(_, mean)| mean).sum::<f64>();
    let failed = failed.into_iter().filter(|(_, mean)| *mean > 0.0).rev();
    let mut bars: Vec<_> = failed
        .map(|(cause, mean)| (connecting::cause_name(cause), Bar::Missed(mean / ended)))
        .collect();
    bars.first()?;
    bars.push(("connected", Bar::Heard(connected / ended)));
    Some(Chart::new(
        format!("Attempts to connect: {}", study.name),
        "Simulated.".to_owned(),
        [
            Axis::linear("share of the attempts that ended", Unit::Share, 0.0, 1.0),
            Axis::of_names("", bars.iter().map(|(name, _)| (*name).to_owned())),
        ],
        Body::Bars(bars.iter().map(|(_, bar)| *bar).collect()),
    ))
}
