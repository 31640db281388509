//! A tuning's front, and its figure at every value of a single variable.

use ble_des_core::Bounded;
use ble_gap::params::Question;
use ble_study::results::{Criterion, Prefer, Reading, Subject, TradeOff, Tuning, Unit as KeyUnit};

use super::against::title;
use super::axis::{Axis, Unit};
use super::chart::{Body, Chart, Mark, Rule, Series};
use super::grouping::numbered_axis;
use super::labels;
use crate::study::sweep::brief;
use crate::tuning::{criteria, stretches};

/// The name of a criterion on an axis, and its unit.
fn quantity(tuning: &Tuning, criterion: &Criterion) -> (String, Unit) {
    let unit = match criterion.unit {
        KeyUnit::Share => Unit::Share,
        KeyUnit::Seconds => Unit::Seconds,
        KeyUnit::Days => Unit::Named("days"),
        KeyUnit::PerDay => Unit::Named("a day"),
        KeyUnit::Microamps => Unit::Named("µA"),
        KeyUnit::Microcoulombs => Unit::Named("µC"),
        KeyUnit::Number => Unit::Named(""),
    };
    (criteria::name(tuning, criterion), unit)
}

/// An upright axis for a criterion, which holds these values and what is required.
fn upright(tuning: &Tuning, criterion: &Criterion, values: impl Iterator<Item = f64>) -> Axis {
    let (name, unit) = quantity(tuning, criterion);
    let values: Vec<_> = values.chain(criterion.bound).collect();
    let [least, most] = [f64::min, f64::max].map(|end| values.iter().copied().fold(0.0, end));
    let rarest = values.iter().copied().filter(|it| *it > 0.0).reduce(f64::min);
    match (criterion.unit, rarest) {
        (KeyUnit::Share, _) if criterion.prefer == Prefer::Largest => {
            Axis::linear(&name, unit, 0.0, 1.0)
        }
        (KeyUnit::PerDay, Some(rarest)) => Axis::logarithmic(&name, unit, rarest, most),
        _ if least < 0.0 => Axis::linear(&name, unit, least, most),
        _ => Axis::measured(&name, unit, values.into_iter()),
    }
}

fn goal(criterion: &Criterion) -> Option<Rule> {
    let demand = criteria::demand(criterion)?;
    Some(Rule::AtY(criterion.bound?, format!("goal, {}", demand.trim_start_matches("at least "))))
}

/// The marks that meet the goal, and those that miss it.
fn by_feasibility(marks: &[(bool, Mark)]) -> Vec<Series> {
    let series = |(name, is_wanted): (&str, bool)| Series {
        name: name.to_owned(),
        lines: Vec::new(),
        points: marks
            .iter()
            .filter(|(is_met, _)| *is_met == is_wanted)
            .map(|(_, mark)| *mark)
            .collect(),
    };
    [("meets the goal", true), ("misses it", false)].map(series).into()
}

/// The first requirement against the objective. An objective that is a variable stands for the
/// battery's life, if each step of it buys more of that.
pub(super) fn front(tuning: &Tuning) -> Option<Chart> {
    let front = tuning.front.as_ref().filter(|front| front.len() > 1)?;
    let promise = tuning.requirements().first()?;
    let objective = tuning.objective();
    let buys_life = matches!(objective.subject, Subject::Variable(_))
        && front.is_sorted_by(|a, b| b.battery_days.is_some() && a.battery_days >= b.battery_days)
        && front[0].battery_days > front[front.len() - 1].battery_days;
    let across = |it: &TradeOff| it.battery_days.filter(|_| buys_life).unwrap_or(it.figures[0]);
    let (name, unit) = match buys_life {
        true => ("battery life".to_owned(), Unit::Named("days")),
        false => quantity(tuning, objective),
    };
    let mark = |it: &TradeOff| Mark { x: across(it), y: it.figures[1], ..Mark::default() };
    let marks: Vec<_> = front.iter().map(|it| (it.is_feasible, mark(it))).collect();
    let mut rules = Vec::from_iter(goal(promise));
    let shown = [("best", &tuning.best), ("nearest miss", &tuning.nearest_miss)];
    rules.extend(shown.into_iter().filter_map(|(role, candidate)| {
        let candidate = candidate.as_ref()?;
        let Mark { x, y, .. } = mark(front.iter().find(|it| it.settings == candidate.settings)?);
        let values: Vec<_> = candidate.settings.iter().map(|it| brief(&it.value)).collect();
        Some(Rule::Ring(x, y, format!("{role}: {}", values.join(", "))))
    }));
    let others =
        if tuning.requirements().len() > 1 { " All meet the other requirements." } else { "" };
    let caption = format!(
        "Each point is a choice that no other beats on both, in its worst case.{others} Only the points were tried."
    );
    let x = Axis::chosen(&name, unit, front.iter().map(across));
    let y = upright(tuning, promise, front.iter().map(|it| it.figures[1]));
    let title =
        format!("{} against {name}: {}", title(&criteria::name(tuning, promise)), tuning.name);
    Some(Chart {
        rules,
        ..Chart::new(title, caption, [x, y], Body::Series(by_feasibility(&marks)))
    })
}

/// The axis of a single variable's values.
fn along(tuning: &Tuning) -> Axis {
    let readings = &tuning.readings;
    let variable = &tuning.variables[0];
    let is_of_site = tuning.question == Question::Site;
    let listed = tuning.best.iter().chain(&tuning.nearest_miss).next().map(|it| it.first());
    let radios = listed.filter(|it| it.value.magnitude().is_none()).and_then(|it| it.headcount);
    match radios {
        _ if readings.iter().any(|it| it.size.is_none()) => {
            let names = readings.iter().map(|it| labels::value(&it.value));
            Axis::of_names(labels::quantity(variable, is_of_site).0, names)
        }
        Some(radios) => {
            let name = format!("number of {}s", radios.noun);
            Axis::chosen(&name, Unit::Named(""), readings.iter().filter_map(|it| it.size))
        }
        None => numbered_axis(variable, is_of_site, readings.iter().map(|it| &it.value)),
    }
}

/// The first requirement at every value, and the stretches that meet the goal. With no
/// requirement, it is the objective.
pub(super) fn survey(tuning: &Tuning) -> Option<Chart> {
    let readings = &tuning.readings;
    if readings.len() < 2 || readings.iter().all(|it| it.figure.is_none_or(|it| it.value == 0.0)) {
        return None;
    }
    let x = along(tuning);
    let place =
        |(place, it): (usize, &Reading)| it.size.filter(|_| !x.are_names).unwrap_or(place as f64);
    let places: Vec<_> = readings.iter().enumerate().map(place).collect();
    let required = tuning.requirements().first();
    let criterion = required.unwrap_or(tuning.objective());
    let mark = |(reading, &x): (&Reading, &f64)| {
        let figure = reading.figure?;
        let has_bar = required.is_none() && (figure.high - figure.low).is_finite();
        Some((
            reading.is_feasible,
            Mark::bounded(x, if has_bar { figure } else { Bounded::exact(figure.value) }),
        ))
    };
    let marks: Vec<_> = readings.iter().zip(&places).filter_map(mark).collect();

    let stretch = |[first, last]: [&Reading; 2]| Some(Rule::Stretch(first.size?, last.size?));
    let mut rules: Vec<_> = stretches(tuning).filter_map(stretch).collect();
    rules.extend(goal(criterion));
    rules.extend(tuning.best.iter().filter_map(|best| {
        let value = &best.first().value;
        let place = readings.iter().position(|it| it.value == *value)?;
        Some(Rule::AtX(places[place], format!("best, {}", brief(value))))
    }));
    let source = if criterion.subject == Subject::Predicted { "Predicted" } else { "Simulated" };
    let mut series = by_feasibility(&marks);
    let (title, reading) = match required {
        Some(_) => ("Feasible values".to_owned(), "Shaded: feasible stretches."),
        None => {
            series.truncate(1);
            (
                title(&criteria::name(tuning, criterion)),
                "Bars: 95% intervals, or the prediction's error.",
            )
        }
    };
    let caption = format!(
        "{source}, in the worst case of any other variables. {reading} Only the points were tried."
    );
    let y = upright(tuning, criterion, marks.iter().map(|(_, mark)| mark.top()));
    Some(Chart {
        rules,
        ..Chart::new(format!("{title}: {}", tuning.name), caption, [x, y], Body::Series(series))
    })
}
