//! The passes over the choices: for the leaders, for the nearest miss, and for a survey.

use ble_scenario::Point;
use ble_sim::noise::{Z_95, share_interval};
use rayon::prelude::*;

use super::aim::trials_if_alike;
use super::choice::Choice;
use super::leaders::{Leaders, Wanted};
use super::reading::Reading;
use super::sheet::{Sheet, is_sure};
use super::trial::{Next, Screening, Trials, aim_of};
use crate::StudyError;
use crate::results::{Criterion, Subject};
use crate::study::Plan;
use crate::verdict::FEW_RUNS;

/// Choices are tried this many at a time, whatever the number of threads.
const AT_A_TIME: usize = 8;
/// A share that so many runs never met is no nearest miss, and one in a survey's plot has so many.
const TELLING_RUNS: u64 = 1_000;

pub(super) struct Search<'a> {
    choices: &'a [Choice<'a>],
    criteria: &'a [Criterion],
    trials: &'a Trials<'a>,
    plan: &'a Plan<'a>,
    screening: Screening,
    /// One for each choice.
    pub(super) sheets: Vec<Sheet>,
}

/// Is shown a choice's place, its sheet and the place of the case at hand.
type Judge<'j, S> = &'j (dyn Fn(&S, usize, &Sheet, usize) -> Next + Sync);

fn go_on_if(is_worth_it: bool) -> Next {
    if is_worth_it { Next::GoOn } else { Next::Stop }
}

impl<'a> Search<'a> {
    pub(super) fn new(
        choices: &'a [Choice<'a>],
        criteria: &'a [Criterion],
        trials: &'a Trials<'a>,
        plan: &'a Plan<'a>,
        screening: Screening,
    ) -> Self {
        let sheets = choices.par_iter().map(|choice| trials.sheet(choice)).collect();
        Self { choices, criteria, trials, plan, screening, sheets }
    }

    /// Tries the choices in some `order`, a round at a time. The `judge` goes by a state, which is
    /// told of each choice that becomes final before the next round.
    fn pass<S: Sync>(
        &mut self,
        order: &[usize],
        screening: Screening,
        state: &mut S,
        judge: Judge<'_, S>,
        tell: &dyn Fn(&mut S, usize, &Sheet),
    ) -> Result<(), StudyError> {
        let Self { choices, trials, plan, .. } = *self;
        // Each choice counts with all its runs, however few it turns out to need.
        let runs = |some: &[usize]| {
            let points = some.iter().flat_map(|&choice| &choices[choice].points);
            points.map(|point| point.runs).fold(0, u64::saturating_add)
        };
        trials.meter.expect(runs(order));
        let mut done = trials.meter.done();
        for round in order.chunks(AT_A_TIME) {
            trials.meter.reach(done);
            trials.meter.tell(plan);
            done = done.saturating_add(runs(round));
            let taken =
                round.iter().map(|&choice| (choice, std::mem::take(&mut self.sheets[choice])));
            let mut taken: Vec<_> = taken.collect();
            let known = &*state;
            taken.par_iter_mut().try_for_each(|(choice, sheet)| {
                trials.try_out(&choices[*choice], sheet, screening, &|sheet, case| {
                    judge(known, *choice, sheet, case)
                })
            })?;
            for (choice, sheet) in taken {
                if sheet.is_final() {
                    tell(state, choice, &sheet);
                }
                self.sheets[choice] = sheet;
            }
        }
        Ok(())
    }

    /// The choices by some score of their figures so far, the lowest first.
    fn ordered(&self, score: impl Fn(&[f64]) -> f64) -> Vec<usize> {
        let scores: Vec<_> =
            self.sheets.iter().map(|it| score(&it.guesses(self.criteria))).collect();
        let mut order: Vec<_> = (0..scores.len()).collect();
        order.sort_by(|&a, &b| scores[a].total_cmp(&scores[b]));
        order
    }

    /// Finds the best feasible choices, and whatever else is `wanted`.
    pub(super) fn leaders(&mut self, wanted: Wanted) -> Result<Leaders<'a>, StudyError> {
        let criteria = self.criteria;
        let mut leaders =
            Leaders::new(criteria, Wanted { sure: wanted.sure && self.can_be_sure(), ..wanted });
        let has_room = |leaders: &Leaders<'_>, choice, sheet: &Sheet| {
            leaders.has_room_for(choice, &sheet.hopes(criteria))
        };
        let by_objective = |figures: &[f64]| -criteria[0].prefer.score(figures[0]);
        // The sooner the best are tried, the sooner the others can be dropped.
        if self.sheets.iter().any(|sheet| sheet.of(0).any(|it| !it.is_final)) {
            let glance = |leaders: &Leaders<'_>, choice, sheet: &Sheet, case: usize| {
                let objective = &sheet.readings[case][0];
                match has_room(leaders, choice, sheet) {
                    true if objective.is_final && criteria[0].subject == Subject::Predicted => {
                        Next::LeaveCase
                    }
                    true if objective.runs >= FEW_RUNS => Next::LeaveCase,
                    has_room => go_on_if(has_room),
                }
            };
            self.pass(
                &self.ordered(|_| 0.0),
                Screening::Never,
                &mut leaders,
                &glance,
                &|_, _, _| (),
            )?;
        }
        let judge = |leaders: &Leaders<'_>, choice, sheet: &Sheet, _| {
            go_on_if(has_room(leaders, choice, sheet))
        };
        let tell = |leaders: &mut Leaders<'_>, choice, sheet: &Sheet| {
            leaders.offer(choice, &sheet.hopes(criteria), sheet.is_sure(criteria));
        };
        self.pass(&self.ordered(by_objective), self.screening, &mut leaders, &judge, &tell)?;
        Ok(leaders)
    }

    /// With few runs, not even a share of all may be sure.
    fn can_be_sure(&self) -> bool {
        let at_best = |criterion: &Criterion, point: &Point| match aim_of(criterion, point) {
            Some(aim) => {
                let trials = trials_if_alike(aim, &point.setup, point.runs);
                [0.0, 1.0]
                    .into_iter()
                    .any(|it| is_sure(share_interval(it, trials, Z_95), criterion))
            }
            None => true,
        };
        let can_be = |choice: &Choice<'_>| {
            choice.points.iter().all(|point| self.criteria[1..].iter().all(|it| at_best(it, point)))
        };
        self.choices.iter().any(can_be)
    }

    /// The choice that falls least short of the requirement that it misses most.
    pub(super) fn nearest_miss(&mut self) -> Result<Option<usize>, StudyError> {
        let criteria = self.criteria;
        let shortfall = |figures: &[f64]| {
            let each =
                criteria.iter().zip(figures).skip(1).map(|(it, figure)| it.shortfall(*figure));
            each.fold(0.0, f64::max)
        };
        let is_never_met = |sheet: &Sheet| {
            let is_none = |it: &Reading| {
                it.share.is_some_and(|it| it.value == 0.0 && it.runs >= TELLING_RUNS)
            };
            let mut required = criteria.iter().enumerate().skip(1);
            required.any(|(place, it)| !it.is_met_by(0.0) && sheet.of(place).any(is_none))
        };
        let judge = |nearest: &Option<(f64, usize)>, _, sheet: &Sheet, _| {
            let could_beat =
                |(least, _)| shortfall(&sheet.hopes(criteria)) < least && !is_never_met(sheet);
            go_on_if(nearest.is_none_or(could_beat))
        };
        let tell = |nearest: &mut Option<(f64, usize)>, choice, sheet: &Sheet| {
            let own = shortfall(&sheet.hopes(criteria));
            if nearest.is_none_or(|(least, _)| own < least) {
                *nearest = Some((own, choice));
            }
        };
        let mut nearest = None;
        let order = self.ordered(shortfall);
        // The likeliest goes alone, so that the others have something to beat.
        for some in [&order[..1], &order[1..]] {
            self.pass(some, self.screening, &mut nearest, &judge, &tell)?;
        }
        Ok(nearest.map(|(_, choice)| choice))
    }

    /// Tries every choice until it is clear whether it meets each requirement, or else in full.
    pub(super) fn survey(&mut self) -> Result<(), StudyError> {
        let Self { criteria, choices, .. } = *self;
        let judge = |(): &(), choice: usize, sheet: &Sheet, case: usize| {
            // One run of a site tries many devices.
            let least = if choices[choice].points[case].setup.is_site() { 1 } else { TELLING_RUNS };
            let is_clear = |(criterion, it): (&Criterion, &Reading)| {
                it.is_final
                    || (it.runs >= least
                        && criterion.is_met_by(it.low) == criterion.is_met_by(it.high))
            };
            let is_clear = criteria.len() > 1
                && criteria.iter().zip(&sheet.readings[case]).skip(1).all(is_clear);
            if is_clear { Next::LeaveCase } else { Next::GoOn }
        };
        self.pass(&self.ordered(|_| 0.0), Screening::Never, &mut (), &judge, &|(), _, _| ())
    }
}
