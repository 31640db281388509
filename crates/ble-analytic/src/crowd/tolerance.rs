//! The error that the crowd model admits to.
//!
//! The factors here bound the errors that were seen against simulations. They set tolerances and
//! refusals, and no predicted figure depends on them.

use super::{Crowded, Interferer, lasting};
use crate::markov::MarkovChain;
use crate::{NoPrediction, solver};

/// The relative error of the mean that every crowd has.
const BASE_ERROR: f64 = 0.003;
/// What each unit of load adds to that.
const ERROR_A_LOAD: f64 = 0.005;
/// The share of a correlation that two densities of the crowd can get wrong. Where every interval is
/// random, overlaps recur evenly, and it is half of this.
const MISJUDGED_CORRELATION: f64 = 0.5;

/// The error for each unit of periodic load on a periodic target, and the most that it comes to.
const HARMONIC_ERROR_A_LOAD: f64 = 0.15;
const MOST_HARMONIC_ERROR: f64 = 0.04;

/// The error of the share of events heard for each unit of load, even if no event is heard twice.
const HEARD_ERROR_A_LOAD: f64 = 0.001;
/// A mean that is short beside the interval magnifies that error, by at most this factor.
const MOST_MAGNIFICATION: f64 = 10.0;

/// A mean below this is zero, and has no relative error.
const LEAST_MEAN: f64 = 1e-9;
/// Lasting overlaps are taken to cause at most this share of the mean.
const MOST_LASTING_SHARE: f64 = 0.8;
/// The error from overlaps that outlast a delay is proportional to that share. Its factor starts at
/// the first of these, and falls by the second as the share goes from 0 to 1.
const RETURNING_FACTOR: f64 = 2.8;
const RETURNING_FACTOR_FALL: f64 = 1.8;
/// It also grows by this share for each unit of lasting load.
const RETURNING_GROWTH_A_LOAD: f64 = 0.1;
/// The error from staggered PDUs, as a share of how much longer the mean would be without stagger.
const STAGGERED_SHARE: f64 = 0.3;

/// The relative errors of the mean that come from cutting lasting overlaps short.
#[derive(Default)]
struct LastingErrors {
    /// Some overlaps outlast a delay.
    returning: f64,
    /// The scanner can come back to a channel that a neighbour of another airtime still blocks.
    staggered: f64,
}

impl Crowded<'_> {
    /// The relative error of the share of events heard, which takes an event's PDUs as overlapped
    /// together.
    pub(crate) fn heard_tolerance(&self) -> f64 {
        let twice = self.alone.heard_twice() / self.alone.events_heard().max(f64::MIN_POSITIVE);
        let load = self.load() + self.blocking.clear.last().map_or(0.0, |all| 1.0 - all);
        (twice + HEARD_ERROR_A_LOAD) * load.min(1.0)
    }

    /// The relative error of the `mean`, where the crowd gives the `usual` Markov chain and this
    /// correlation.
    pub(super) fn tolerance(
        &self,
        usual: &MarkovChain,
        correlation: f64,
        mean: f64,
    ) -> Result<f64, NoPrediction> {
        let intervals = self.alone.intervals;
        // Periodic neighbours of other intervals meet a periodic target at only a few phases.
        let periodic = self
            .passing
            .iter()
            .filter(|it| intervals.is_periodic() && it.kind.intervals.is_periodic());
        let harmonics = (HARMONIC_ERROR_A_LOAD * periodic.map(Interferer::load).sum::<f64>())
            .min(MOST_HARMONIC_ERROR);
        let magnification = (1.0 + intervals.interval / mean.max(1.0)).min(MOST_MAGNIFICATION);
        let twice = self.heard_tolerance() * magnification;
        let is_all_rda = !intervals.has_stretches()
            && self.passing.iter().all(|it| !it.kind.intervals.has_stretches());
        let misjudged =
            if is_all_rda { MISJUDGED_CORRELATION / 2.0 } else { MISJUDGED_CORRELATION };
        let lingering = ERROR_A_LOAD * self.load() + misjudged * correlation.abs();
        let LastingErrors { returning, staggered } = self.lasting_errors(usual)?;
        // `lingering` makes the mean too long and `returning` too short, so only the larger counts.
        Ok(BASE_ERROR + harmonics + twice + lingering.max(returning) + staggered)
    }

    fn lasting_errors(&self, usual: &MarkovChain) -> Result<LastingErrors, NoPrediction> {
        let intervals = self.alone.intervals;
        // With no memory, no overlap lasts.
        let Some(mean @ LEAST_MEAN..) =
            usual.clear.memory.first().and_then(|_| solver::mean(usual))
        else {
            return Ok(LastingErrors::default());
        };
        let lasting =
            self.passing.iter().map(|it| (it.load() * it.steadiness(intervals.interval), it));
        let load: f64 = lasting.clone().map(|(load, _)| load).sum();

        // The share of the lasting overlaps that outlast a delay.
        let outlasting = lasting.clone().map(|(load, it)| {
            let delayed = [intervals, it.kind.intervals].into_iter().filter(|it| !it.is_periodic());
            let returning = delayed.map(|law| (it.returning_width(law) / law.span).min(1.0));
            load * returning.reduce(f64::max).unwrap_or(1.0)
        });
        let outlasting = outlasting.sum::<f64>() / load;
        // The share of the mean that lasting overlaps cause.
        let independent = self.independent(1.0);
        let share = solver::mean(&independent)
            .map_or(1.0, |without| (1.0 - without / mean).clamp(0.0, MOST_LASTING_SHARE));
        let factor = RETURNING_FACTOR - RETURNING_FACTOR_FALL * share;
        let growth = 1.0 + RETURNING_GROWTH_A_LOAD * load;

        // The mean is longest if every overlap covers a whole event.
        let mut longest = mean;
        if lasting.clone().any(|(load, it)| load > 0.0 && it.covering(1) < 1.0) {
            let whole: Vec<_> = self.passing.iter().map(|it| it.unstaggered()).collect();
            longest = solver::mean(&lasting::remembering(independent, self.target, &whole, 1.0)?)
                .unwrap_or(f64::INFINITY);
        }
        Ok(LastingErrors {
            returning: outlasting * share * factor * growth,
            staggered: STAGGERED_SHARE * (longest / mean - 1.0).max(0.0),
        })
    }
}
