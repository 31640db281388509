//! A study as a scanner finds it that arrives after the bursts.

use ble_gap::params::Question;
use ble_study::results::{PointResult, Study};

use super::figures::{Figure, Figures};
use super::measure::Measure;
use super::names;

/// The same study after its bursts, if it has figures for that. A point that has no burst has none.
pub(crate) fn study(study: &Study) -> Option<Study> {
    let later = |result: &PointResult| result.after_burst.as_deref().cloned();
    study
        .points
        .iter()
        .find(|it| it.after_burst.as_deref().is_some_and(super::heading::has_figures))?;
    let bare =
        |result: &PointResult| PointResult { simulated: None, predicted: None, ..result.clone() };
    let points = study.points.iter().map(|result| later(result).unwrap_or_else(|| bare(result)));
    Some(Study { points: points.collect(), ..study.clone() })
}

/// The figures that head it.
pub(crate) fn figures(whole: &Study) -> Vec<Figure> {
    let Some(later) = study(whole) else { return Vec::new() };
    let figures = Figures(&later);
    let mut all = figures.deadlines();
    all.extend(figures.shares(Measure::Found).chain(figures.shares(Measure::Gaps)));
    if names::asks(whole, Question::Site) {
        all = figures.shares(Measure::Found).collect();
    } else {
        all.extend([figures.mean(), figures.undiscovered()]);
    }
    all.retain(Figure::is_known);
    let named = |it: Figure| Figure { name: format!("after burst: {}", it.name), ..it };
    all.into_iter().map(named).collect()
}
