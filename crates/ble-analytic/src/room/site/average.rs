//! How many histories a site's prediction follows.

use crate::NoPrediction;
use crate::room::Work;
use crate::room::lattice::{Lattice, Shifts};

/// The work that a site usually gets.
const USUAL_WORK: f64 = 8e8;
/// A large one gets enough for so many histories of each kind, up to so much work.
const WANTED_HISTORIES: f64 = 2_000.0;
const MOST_WORK: f64 = 4e9;
/// The lattice is chosen so that the work allows at least about so many shifts.
const PLANNED_SHIFTS: f64 = 32.0;
/// No average has fewer shifts, whatever they cost, nor more.
const LEAST_SHIFTS: usize = 8;
const MOST_SHIFTS: usize = 128;
/// Fewer shifts than this can seem to agree by accident.
const TRUSTED_SHIFTS: usize = 16;
/// So many histories of a rare sort are allowed for, although none was met.
pub(super) const UNMET_HISTORIES: f64 = 3.0;

/// The work that a site gets, if one history of each of its kinds takes this much in all.
pub(super) fn budget(history_work: f64) -> f64 {
    (WANTED_HISTORIES * history_work).clamp(USUAL_WORK, MOST_WORK)
}

/// A few histories, which show what one costs.
pub(super) fn trial() -> Lattice {
    Lattice::of_about(0.0, 0)
}

/// What one average may cost.
#[derive(Debug, Clone, Copy)]
pub(super) struct Plan {
    pub(super) budget: f64,
    /// About the work of one history.
    pub(super) history_work: f64,
    /// Averages with different numbers take different shifts, so their errors are independent.
    pub(super) number: usize,
}

impl Plan {
    /// Adds shifts of one lattice until the average `is_fine`, or the budget is spent.
    pub(super) fn shifts<T>(
        self,
        mut average: impl FnMut(Lattice, &Work) -> Result<T, NoPrediction>,
        is_fine: impl Fn(&Shifts<T>) -> bool,
    ) -> Result<Shifts<T>, NoPrediction> {
        let points = self.budget / PLANNED_SHIFTS / self.history_work;
        let lattice = |shift| Lattice::of_about(points, (self.number * MOST_SHIFTS + shift) as u32);
        let mut shifts = Shifts { each: Vec::new(), points: 0.0, first: lattice(0) };
        let mut spent = 0.0;
        for count in 1..=MOST_SHIFTS {
            let work = Work::default();
            shifts.each.push(average(lattice(count - 1), &work)?);
            shifts.points += shifts.first.weight().recip();
            spent += work.done() as f64;
            let is_checked = count.is_multiple_of(TRUSTED_SHIFTS);
            if (count >= LEAST_SHIFTS && spent >= self.budget) || (is_checked && is_fine(&shifts)) {
                break;
            }
        }
        Ok(shifts)
    }
}
