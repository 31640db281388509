//! Makes a point's forecast, or finds it saved.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ble_analytic::{Distribution, Prediction, Train, predict};
use ble_scenario::Point;

use super::plan::{Amount, Plan, Predicting};
use super::steady;
use crate::advice::resonance;
use crate::suggestion::Suggester;
use crate::{Forecast, StudyError, after_burst};

pub(crate) struct Forecaster<'a> {
    plan: &'a Plan<'a>,
    suggester: Arc<Suggester>,
    reused: AtomicU64,
}

impl<'a> Forecaster<'a> {
    pub(crate) fn new(plan: &'a Plan<'a>) -> Self {
        Self::sharing(plan, Arc::default())
    }

    /// With what the suggester has worked out for earlier points.
    pub(crate) fn sharing(plan: &'a Plan<'a>, suggester: Arc<Suggester>) -> Self {
        Self { plan, suggester, reused: 0.into() }
    }

    /// How many forecasts had been saved earlier.
    pub(crate) fn reused(&self) -> u64 {
        self.reused.load(Relaxed)
    }

    /// A point's forecast, unless it is too early or too late for one.
    pub(crate) fn of(&self, point: &Point) -> Result<Option<Forecast>, StudyError> {
        let Some(mut forecast) = self.as_written(point, &self.reused)? else { return Ok(None) };
        if let Some(steady) = after_burst::point(point) {
            // Only the study's own points are counted as reused.
            let later = self.as_written(&steady, &AtomicU64::default())?;
            forecast.after_burst = Some(Box::new(steady::result(&steady, later, self.plan)?));
        }
        Ok(Some(forecast))
    }

    fn as_written(
        &self,
        point: &Point,
        reused: &AtomicU64,
    ) -> Result<Option<Forecast>, StudyError> {
        let Plan { predicting, amount, stop, .. } = *self.plan;
        let store = self.plan.store_for(point);
        if matches!(amount, Amount::Shard(..)) {
            return Ok(None);
        }
        if predicting == Predicting::No {
            let prediction = Err("No prediction was asked for.".to_owned());
            return Ok(Some(Forecast { prediction, suggestion: None, after_burst: None }));
        }
        if stop.is_requested() {
            return Ok(None);
        }
        if let Some(saved) = store.and_then(|store| store.load_forecast(point)) {
            reused.fetch_add(1, Relaxed);
            return Ok(Some(saved));
        }
        let setup = &point.setup;
        // Thinned whether or not it is saved, so that a resumed study gives the same verdicts.
        let thinned = |whole: Prediction| Prediction {
            distribution: whole.distribution.as_ref().map(Distribution::thinned),
            ..whole
        };
        let with_rare_events = |mut prediction: Prediction| {
            if predicting == Predicting::Yes {
                prediction.add_quantiles(setup, &point.quantiles);
                prediction.add_rates(setup, &point.deadlines);
            }
            prediction
        };
        let prediction = predict(setup, &point.deadlines).map_err(|cause| cause.to_string());
        let prediction = prediction.map(with_rare_events).map(thinned);
        let resonance =
            resonance::of(setup).map(|it| it.resonance).filter(|it| it.train == Train::Events);
        let suggestion =
            resonance.filter(|_| predicting == Predicting::Yes).and_then(|found| match prediction
                .as_ref()
                .is_ok_and(Prediction::is_whole)
            {
                true => self.suggester.best(setup, stop),
                false => self.suggester.best_if_ideal(setup, found, stop),
            });
        // A stop cuts the search short.
        let is_whole = !stop.is_requested();
        let forecast =
            Forecast { prediction, suggestion: suggestion.filter(|_| is_whole), after_burst: None };
        if let Some(store) =
            store.filter(|_| is_whole && (forecast.prediction.is_ok() || suggestion.is_some()))
        {
            store.save_forecast(point, &forecast)?;
        }
        Ok(Some(forecast))
    }
}
