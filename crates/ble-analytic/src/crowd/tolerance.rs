//! The error that the crowd model admits to.
//!
//! The factors here bound the errors that were seen against simulations. They set tolerances and
//! refusals, and no predicted figure depends on them.

use super::{Crowded, Interferer, lasting};
use crate::chain::Chain;
use crate::{NoPrediction, solver};

/// The share of an affinity that two densities of the crowd can get wrong. Where every interval is
/// random, overlaps recur evenly, and it is half of this.
const MISJUDGED_AFFINITY: f64 = 0.5;

impl Crowded<'_> {
    /// The relative error of the share of events heard, which takes an event's PDUs as overlapped
    /// together.
    pub(crate) fn heard_tolerance(&self) -> f64 {
        let twice = self.alone.heard_twice() / self.alone.events_heard().max(f64::MIN_POSITIVE);
        let load = self.load() + self.blocking.clear.last().map_or(0.0, |all| 1.0 - all);
        (twice + 0.001) * load.min(1.0)
    }

    /// That of the `mean`, where the crowd gives the `usual` chain and this affinity.
    pub(super) fn tolerance(
        &self,
        usual: &Chain,
        affinity: f64,
        mean: f64,
    ) -> Result<f64, NoPrediction> {
        let intervals = self.alone.intervals;
        // Periodic neighbours of other intervals meet a periodic target at only a few phases.
        let periodic = self
            .passing
            .iter()
            .filter(|it| intervals.is_periodic() && it.kind.intervals.is_periodic());
        let harmonics = (0.15 * periodic.map(Interferer::load).sum::<f64>()).min(0.04);
        let twice = self.heard_tolerance() * (1.0 + intervals.interval / mean.max(1.0)).min(10.0);
        let is_all_rda = !intervals.has_stretches()
            && self.passing.iter().all(|it| !it.kind.intervals.has_stretches());
        let misjudged = if is_all_rda { MISJUDGED_AFFINITY / 2.0 } else { MISJUDGED_AFFINITY };
        let lingering = 0.005 * self.load() + misjudged * affinity.abs();
        let (returning, staggered) = self.lasting_errors(usual)?;
        // The first makes the mean too long, and the second too short.
        Ok(0.003 + harmonics + twice + lingering.max(returning) + staggered)
    }

    /// Overlaps that last are cut short in two ways: some outlast a delay, and the scanner can come
    /// back to a channel that a neighbour of another airtime still blocks.
    fn lasting_errors(&self, usual: &Chain) -> Result<(f64, f64), NoPrediction> {
        let (intervals, Some(mean @ 1e-9..)) =
            (self.alone.intervals, usual.clear.memory.first().and_then(|_| solver::mean(usual)))
        else {
            return Ok((0.0, 0.0));
        };
        let lasting =
            self.passing.iter().map(|it| (it.load() * it.steadiness(intervals.interval), it));
        let outlasting = lasting.clone().map(|(load, it)| {
            let delayed = [intervals, it.kind.intervals].into_iter().filter(|it| !it.is_periodic());
            let returning = delayed.map(|law| (it.returning_width(law) / law.span).min(1.0));
            load * returning.reduce(f64::max).unwrap_or(1.0)
        });
        let outlasting = outlasting.sum::<f64>() / lasting.clone().map(|it| it.0).sum::<f64>();
        let independent = self.independent(1.0);
        let share = solver::mean(&independent)
            .map_or(1.0, |without| (1.0 - without / mean).clamp(0.0, 0.8));
        let mut longest = mean;
        if lasting.clone().any(|(load, it)| load > 0.0 && it.covering(1) < 1.0) {
            let whole: Vec<_> = self.passing.iter().map(|it| it.unstaggered()).collect();
            longest = solver::mean(&lasting::remembering(independent, self.target, &whole, 1.0)?)
                .unwrap_or(f64::INFINITY);
        }
        let load: f64 = lasting.map(|it| it.0).sum();
        Ok((
            outlasting * share * (2.8 - 1.8 * share) * (1.0 + 0.1 * load),
            0.3 * (longest / mean - 1.0).max(0.0),
        ))
    }
}
