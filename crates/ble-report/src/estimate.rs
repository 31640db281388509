//! The line that tells what a study's runs have given so far.

use ble_scenario::wording::{counted, exact_time, percent, percent_error, printable, time};
use ble_scenario::{Point, Scenario};
use ble_sim::noise::Z_95;
use ble_study::{Estimate, RunningFigure};

use crate::study::names::Ending;

/// A terminal of 80 columns wraps a line that fills it.
const WIDTH: usize = 79;

/// A point of a sweep is named by its values if there is room, and otherwise by its number.
pub fn estimate_line(scenario: &Scenario, estimate: &Estimate) -> String {
    let point = scenario.points.get(estimate.point);
    let ending =
        point.map_or(Ending::DISCOVERY, |point| Ending::of_question(point.setup.question()));
    let site = point.filter(|point| point.setup.is_site());
    let figure = site.map_or_else(|| figure(estimate, &ending), |point| of_site(estimate, point));
    let figure = format!("so far: {figure}");
    let Some(point) = point.filter(|_| scenario.points.len() > 1) else {
        return figure;
    };
    let named = format!("{} {figure}", printable(&scenario.label(point)));
    match named.chars().count() {
        ..=WIDTH => named,
        _ => format!("point {} {figure}", estimate.point + 1),
    }
}

/// Runs that are all alike show no error, which does not mean that there is none.
fn margin(runs: u64, se: f64, write: fn(f64) -> String) -> String {
    match se {
        0.0 => format!(" in {runs} runs"),
        _ => format!(" ± {} (95% CI)", write(Z_95 * se)),
    }
}

fn of_site(&Estimate { runs, figure, .. }: &Estimate, point: &Point) -> String {
    let Some(RunningFigure::DevicesFound { share, se }) = figure else {
        return format!("{}, too few to tell more", counted(runs, "run"));
    };
    let horizon = point.setup.horizon;
    let deadline = point.deadlines.first().map_or(horizon, |first| horizon.min(*first));
    format!(
        "{} of devices found within {}{}",
        percent(share, 2),
        exact_time(deadline.as_secs_f64()),
        margin(runs, se, percent_error)
    )
}

fn figure(&Estimate { runs, discovered, figure, .. }: &Estimate, ending: &Ending) -> String {
    let Ending { met, unmet, .. } = ending;
    match figure {
        Some(RunningFigure::MeanLatency { mean_s, se_s }) => {
            let mean = format!("mean {}{}", time(mean_s, 4), margin(runs, se_s, |it| time(it, 2)));
            match runs - discovered {
                0 => mean,
                missed => {
                    format!("{mean}, {} {unmet}", percent(missed as f64 / runs as f64, 0))
                }
            }
        }
        Some(RunningFigure::EventsHeard { share, se }) => {
            format!("{} of events heard{}", percent(share, 2), margin(runs, se, percent_error))
        }
        _ => format!("{discovered} of {runs} runs {met}, too few to tell more"),
    }
}
