//! The time until any scanner of a site discovers the target.

use super::Site;
use super::average::{self, Plan, UNMET_HISTORIES};
use crate::room::Work;
use crate::room::found::Found;
use crate::room::histogram::{Curve, Histogram, rounded};
use crate::room::lattice::{Lattice, Shifts};
use crate::room::sums::{ERRORS, MOST_NOISE, Sums};
use crate::room::work::too_long;
use crate::solution::{MOST_TOLERANCE, Solution};
use crate::units::MICROS_A_SECOND;
use crate::{Band, NoPrediction};

/// The standard error that is aimed at, in the mean and in any share.
const FINE: f64 = 1e-3;

impl Site<'_> {
    /// The target's latency. `last` is the latest time that is asked about.
    pub(crate) fn latency(&self, last: f64) -> Result<Solution, NoPrediction> {
        let kind = self.whole(&self.senders[0])?;
        let average = |lattice: Lattice, work: &Work| {
            let mut found = Found::new(lattice.weight());
            for point in lattice.points() {
                let add = |time, mass| found.add(time, mass);
                let missing = self.follow_single(&kind, point, last, work, add)?;
                found.censor(last, missing);
            }
            Ok(Sums::from(found))
        };
        let work = Work::halved();
        let before = work.done();
        average(average::trial(), &work)?;
        let history_work = (work.done() - before) as f64 * average::trial().weight();
        let plan = Plan { budget: average::budget(history_work), history_work, number: 0 };
        let is_fine = |it: &Shifts<Sums>| it.mean_error().max(it.found().error) <= FINE;
        let shifts = plan.shifts(average, is_fine)?;

        let Curve { mut distribution, error } = shifts.found();
        let model = kind.model_error(self, last);
        // A relative error in the logarithm of a share moves that by at most 1 / e of itself.
        let share = ERRORS * error + UNMET_HISTORIES / shifts.points + model / std::f64::consts::E;
        if share > MOST_TOLERANCE {
            return too_long();
        }
        let noise = ERRORS * shifts.mean_error() + shifts.censored_error();
        let has_mean = noise <= MOST_NOISE;
        let unknown = shifts.estimate(|it| it.censored.mass).mean;
        if !has_mean {
            distribution.cut(last / MICROS_A_SECOND);
        }
        distribution.band = Band {
            stretch: Histogram::RELATIVE_WIDTH,
            slack_s: Histogram::LEAST_WIDTH_S,
            share: share + if has_mean { unknown } else { 0.0 },
            odds: 0.0,
        };
        Ok(Solution {
            // The runs that are left are taken to discover it in the end.
            found: rounded(shifts.estimate(|it| it.found.total()).mean + unknown),
            mean: shifts.mean().mean,
            error: model + if has_mean { noise } else { 0.0 },
            followed: (!has_mean).then_some(last),
            distribution,
            ..Solution::default()
        })
    }
}
