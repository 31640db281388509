//! One figure of one point, and how well it is known.

use ble_des_core::Bounded;
use ble_scenario::Point;
use ble_sim::Tally;
use ble_sim::noise::{Z_95, share_interval, widening};
use serde_json::Value as Json;

use super::aim::{Share, trials_if_alike};
use super::{confidence, keys};
use crate::results::{Aim, Unit};
use crate::verdict::{FEW_RUNS, NOISE};

#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    /// The figure so far, with its 95% interval or the prediction's bounds, if there is one.
    pub(super) likely: Option<Bounded>,
    /// The least and the most that it can still become, but for a chance of a few in a million.
    pub(super) low: f64,
    pub(super) high: f64,
    /// How many runs it is from.
    pub(super) runs: u64,
    pub(super) is_final: bool,
    /// Only of a simulated share.
    pub(super) share: Option<Share>,
}

impl Reading {
    pub(super) const UNREAD: Self = Self {
        likely: None,
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
        runs: 0,
        is_final: false,
        share: None,
    };

    /// A figure of which only the unit is known.
    pub(super) fn unread(unit: Unit) -> Self {
        match unit {
            Unit::Share => Self { low: 0.0, high: 1.0, ..Self::UNREAD },
            Unit::Seconds | Unit::PerDay => Self { low: 0.0, ..Self::UNREAD },
            Unit::Days | Unit::Microamps | Unit::Microcoulombs | Unit::Number => Self::UNREAD,
        }
    }

    /// A figure that no more runs can change.
    pub(super) fn settled(likely: Option<Bounded>) -> Self {
        Self { likely, ..Self::UNREAD }.finished()
    }

    /// The same, once all its runs are made. One that is still missing can be nothing at all.
    pub(super) fn finished(self) -> Self {
        let ends = self.value().map(|value| (value, value));
        let (low, high) = ends.unwrap_or((f64::INFINITY, f64::NEG_INFINITY));
        Self { low, high, is_final: true, ..self }
    }

    pub(super) fn value(&self) -> Option<f64> {
        self.likely.map(|it| it.value)
    }

    /// A share from the first of a point's runs.
    pub(super) fn of_share(share: Share, point: &Point) -> Self {
        // The spread of a few runs says little, unless each has a whole site's devices.
        let is_spread_known =
            share.trials <= share.runs || share.runs >= FEW_RUNS || point.setup.is_site();
        let trials = if is_spread_known { share.trials } else { share.runs };
        let (low, high) = confidence::final_share(Share { trials, ..share }, point.runs);
        let likely = Some(share_interval(share.value, share.trials, Z_95));
        Self { likely, low, high, runs: share.runs, is_final: false, share: Some(share) }
    }

    /// A figure whose noise is not known.
    pub(super) fn unbounded(value: Option<f64>) -> Self {
        let likely = value.map(|value| Bounded::within(value, f64::INFINITY));
        Self { likely, ..Self::UNREAD }
    }

    /// The figure of a `key` among a point's predicted `figures`.
    pub(super) fn predicted(key: &str, figures: &Json) -> Self {
        let steps = &keys::steps(key)[1..];
        let likely = number(figures, steps).map(|value| {
            let relative = || {
                let is_time = keys::unit(key) == Unit::Seconds;
                number(figures, &["tolerance"]).filter(|_| is_time).map(|it| it * value)
            };
            let error = sibling(figures, steps, "_error").or_else(relative);
            stated_bounds(figures, steps, value)
                .unwrap_or(Bounded::within(value, error.unwrap_or(0.0)))
        });
        Self::settled(likely)
    }

    /// The same among the simulated `figures` of a tally.
    pub(super) fn simulated(key: &str, figures: &Json, tally: &Tally, point: &Point) -> Self {
        let steps = &keys::steps(key)[1..];
        let runs = tally.runs();
        let value = number(figures, steps);
        let error = standard_error(figures, steps);
        let reading = match (steps, value) {
            (
                ["within", ..] | ["undiscovered" | "persistent_collision"] | [_, "gave_up"],
                Some(share),
            ) => Self::of_share(Share::new(share, runs, runs), point),
            (_, Some(share)) if keys::unit(key) == Unit::Share && error.is_some() => {
                let aim = keys::deadline(key, point)
                    .filter(|_| steps[0] == "found")
                    .map_or(Aim::EventsHeard, Aim::Found);
                let if_alike = trials_if_alike(aim, &point.setup, runs);
                Self::of_share(Share::pooled(share, error, if_alike, runs), point)
            }
            (_, Some(mean)) if let Some(error) = error => {
                // Only the discovered runs are in a mean latency.
                Self::of_mean(
                    mean,
                    error,
                    if steps == ["mean_s"] { tally.discovered() } else { runs },
                )
            }
            (["max_s"] | [_, "longest_gap_s"], Some(longest)) => {
                Self { low: longest, ..Self::unbounded(value) }
            }
            _ => Self::of_tail(key, value, tally, point).unwrap_or_else(|| {
                let likely = value.and_then(|value| stated_bounds(figures, steps, value));
                likely.map_or(Self::unbounded(value), |likely| Self {
                    likely: Some(likely),
                    ..Self::UNREAD
                })
            }),
        };
        Self { runs, ..reading }
    }

    /// The runs so far may lack a rare large value, so they give only the least that a mean can be.
    fn of_mean(mean: f64, error: f64, runs: u64) -> Self {
        let error = error * widening(runs);
        // A few runs that were not met could each give nothing.
        let unmet = NOISE * NOISE / 2.0 * mean.abs() / runs as f64;
        let low = if runs >= FEW_RUNS && mean >= 0.0 {
            mean - NOISE * error - unmet
        } else {
            f64::NEG_INFINITY
        };
        Self { likely: Some(Bounded::within(mean, Z_95 * error)), low, ..Self::UNREAD }
    }

    /// A quantile or a rate, if the key is one and the runs bound it.
    fn of_tail(key: &str, value: Option<f64>, tally: &Tally, point: &Point) -> Option<Self> {
        let steps = keys::steps(key);
        let share = match steps[steps.len() - 1] {
            "p50_s" => Some(0.5),
            "p90_s" => Some(0.9),
            "p99_s" => Some(0.99),
            "t_s" => keys::quantile(key, point),
            _ => None,
        };
        let bounds = |errors: f64| match steps[1..] {
            [_] | ["quantiles", ..] => tally.quantile(share?, errors),
            [_, "gaps", "longer", _, "per_day"] => {
                let deadline = keys::place_in(key, &["longer"]).zip(keys::deadline(key, point))?;
                tally.silence_rate(&point.setup, deadline, errors)
            }
            [_, "gaps", ..] => tally.gap_quantile(share?, errors),
            _ => None,
        };
        let likely = bounds(Z_95)?;
        let likely = value.map(|value| Bounded { value, ..likely });
        // What differs from run to run shows only in many runs.
        let possible = bounds(NOISE).filter(|_| tally.runs() >= FEW_RUNS);
        Some(Self { likely, low: possible.map_or(f64::NEG_INFINITY, |it| it.low), ..Self::UNREAD })
    }
}

/// The number at the end of some steps.
pub(super) fn number(figures: &Json, steps: &[&str]) -> Option<f64> {
    let mut node = figures;
    for step in steps {
        node = match node {
            Json::Array(items) => items.get(step.parse::<usize>().ok()?)?,
            _ => node.get(step)?,
        };
    }
    node.as_f64()
}

/// The number that stands beside a figure, under its name with a `suffix`. For an item of a list
/// of numbers, it is the item at the same place of another list.
fn sibling(figures: &Json, steps: &[&str], suffix: &str) -> Option<f64> {
    let last = steps.iter().rposition(|step| step.parse::<usize>().is_err())?;
    let name = format!("{}{suffix}", steps[last]);
    number(figures, &[&steps[..last], &[name.as_str()], &steps[last + 1..]].concat())
}

fn beside(figures: &Json, steps: &[&str], name: &str) -> Option<f64> {
    number(figures, &[steps.split_last()?.1, &[name]].concat())
}

fn standard_error(figures: &Json, steps: &[&str]) -> Option<f64> {
    match steps {
        [.., "mean_s"] => beside(figures, steps, "se_s"),
        ["custom", _, "mean"] => beside(figures, steps, "se"),
        ["reception", "gaps", "within", place, _] => {
            number(figures, &["reception", "gaps", "within_se", place])
        }
        _ => sibling(figures, steps, "_se"),
    }
}

/// A quantile, a time-out and a rate come with their bounds.
fn stated_bounds(figures: &Json, steps: &[&str], value: f64) -> Option<Bounded> {
    let [low, high] = match *steps.last()? {
        "t_s" => ["low_s", "high_s"],
        "per_day" => ["low", "high"],
        _ => return None,
    };
    let high = beside(figures, steps, high).unwrap_or(f64::INFINITY);
    Some(Bounded { value, low: beside(figures, steps, low).unwrap_or(0.0), high })
}
