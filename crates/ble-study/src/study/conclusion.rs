//! From runs and forecasts to results.

use ble_des_core::draw::DRAW_VERSION;
use ble_scenario::{Point, Scenario};
use ble_sim::Tally;
use web_time::Duration;

use crate::results::{Engine, Extent, PointResult, Study, Verdict};
use crate::{Forecast, advice, after_burst, energy, judge, verdict};

/// All that follows from a point's runs, and from its forecast.
pub fn conclude(
    point: &Point,
    runs: Option<(Engine, &Tally)>,
    forecast: Option<Forecast>,
) -> PointResult {
    let (setup, runs) = (&point.setup, runs.filter(|(_, tally)| tally.runs() > 0));
    let (predicted, suggestion, after_burst) = forecast
        .map_or((None, None, None), |it| (Some(it.prediction), it.suggestion, it.after_burst));
    let (verdict, reason) = match (&predicted, runs) {
        (Some(Err(reason)), _) => (Some(Verdict::NoPrediction), Some(reason.clone())),
        (Some(Ok(predicted)), Some((_, tally))) => {
            let (verdict, reason) = judge(tally, setup, predicted);
            (Some(verdict), reason)
        }
        _ => (None, None),
    };
    let simulated = runs.map(|(engine, tally)| {
        let mut figures = tally.summary(engine, &point.deadlines, setup);
        tally.add_quantiles(&mut figures, &point.quantiles);
        figures
    });
    let energy = energy::of(setup, simulated.as_ref().map_or(&[], |it| &it.activity));
    let predicted = predicted.and_then(Result::ok);
    let mut result = PointResult {
        after_burst,
        resolution: runs
            .and_then(|(_, tally)| verdict::resolution(tally, setup, predicted.as_ref()?)),
        suggestion: suggestion.filter(|_| predicted.as_ref().is_some_and(|it| it.is_whole())),
        point: point.clone(),
        simulated,
        predicted,
        verdict,
        reason,
        difference: None,
        energy,
        warnings: Vec::new(),
    };
    result.warnings = advice::about(&result, suggestion);
    if let Some(later) = &result.after_burst
        && after_burst::is_asked_about(point)
    {
        result.suggestion = later.suggestion;
    }
    result.predicted.iter_mut().for_each(|predicted| predicted.distribution = None);
    result
}

impl Study {
    /// A scenario's study, with these results.
    pub fn of(
        scenario: &Scenario,
        points: Vec<PointResult>,
        extent: Extent,
        wall: Duration,
    ) -> Self {
        Self {
            name: scenario.name.clone(),
            file: scenario.file.clone(),
            resolved: scenario.resolved.clone(),
            variables: scenario.variables.clone(),
            points,
            skipped: scenario.skipped.clone(),
            origin: scenario.origin.clone(),
            warnings: scenario.warnings.clone(),
            extent,
            draw_version: DRAW_VERSION,
            is_outdated: false,
            lacks_code: false,
            reused_runs: 0,
            reused_predictions: 0,
            trace: None,
            capture: None,
            baseline: None,
            wall,
        }
    }
}
