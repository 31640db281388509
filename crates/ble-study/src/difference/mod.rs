//! Each point less the one that has some value of a variable, and the same others.
//!
//! All points share their draws, so their noise is not independent. A study keeps only sums, so the
//! runs of each pair are made again, and compared one by one.

mod paired;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;

use ble_des_core::Duration;
use ble_scenario::wording::shortened;
use ble_scenario::{Assignment, Point, Scenario, Value, suggestion};
use ble_sim::{Batches, Count, RunCounts};
use web_time::Instant;

use crate::StudyError;
use crate::results::{Baseline, Difference, Extent, PointResult, ShareDifference, Study};
use crate::samples::in_batches;
use crate::study::{Meter, Plan};
use paired::Paired;

/// A message quotes this much of a value.
const LONGEST_QUOTE: usize = 60;

/// Which point each point of a scenario is set against.
pub struct Pairing {
    baseline: Baseline,
    /// The place of each baseline, and those of the points that are set against it.
    groups: BTreeMap<usize, Vec<usize>>,
}

impl Pairing {
    /// Finds the baselines, before any run is made.
    pub fn of(scenario: &Scenario, against: &Assignment) -> Result<Self, StudyError> {
        let variable = scenario.variable(against.name()).map_err(StudyError::Request)?;
        let value = value(scenario, variable, against)?;
        // A variable that moves together with this one cannot stay the same.
        let dimension = scenario.variables[variable].dimension;
        let others = |point: &Point| -> Vec<_> {
            let each = scenario.variables.iter().zip(&point.vars);
            each.filter(|(it, _)| it.dimension != dimension).map(|(_, it)| it.to_string()).collect()
        };
        let mut baselines = HashMap::new();
        for (place, point) in scenario.points.iter().enumerate() {
            if point.vars[variable] != value {
                continue;
            }
            let first = *baselines.entry(others(point)).or_insert(place);
            if scenario.points[first].vars != point.vars {
                return Err(StudyError::Request(format!(
                    "several rows of the sweep have {}, so none is the baseline: name a variable that tells them apart",
                    shortened(&against.to_string(), LONGEST_QUOTE)
                )));
            }
        }
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (place, point) in scenario.points.iter().enumerate() {
            if let Some(&baseline) = baselines.get(&others(point)) {
                groups.entry(baseline).or_default().push(place);
            }
        }
        Ok(Self { baseline: Baseline { variable, value }, groups })
    }

    /// Adds the differences to that scenario's study. If that is stopped, it counts as interrupted.
    pub fn add_to(self, study: &mut Study, plan: &Plan<'_>) -> Result<(), StudyError> {
        if study.extent != Extent::Whole {
            return Ok(());
        }
        let began = Instant::now();
        let paired = self.groups.values().flatten().map(|&place| runs(&study.points[place]));
        let meter = Meter::new(paired.sum());
        let replay = Replay { study, plan, meter: &meter, pool: &*plan.pool()? };
        let each =
            self.groups.iter().map(|(&baseline, places)| replay.differences(baseline, places));
        match meter.watch(plan, || each.collect::<Result<Vec<_>, _>>()) {
            Ok(differences) => {
                let places = self.groups.values().flatten();
                for (&place, difference) in places.zip(differences.into_iter().flatten()) {
                    study.points[place].difference = Some(difference);
                }
                study.baseline = Some(self.baseline);
            }
            Err(StudyError::Interrupted) => study.extent = Extent::Interrupted,
            Err(failure) => return Err(failure),
        }
        study.wall += began.elapsed();
        Ok(())
    }
}

/// The value of the variable that `against` names, as the points hold it.
fn value(scenario: &Scenario, variable: usize, against: &Assignment) -> Result<Value, StudyError> {
    let values = || scenario.points.iter().map(|point| &point.vars[variable]);
    let wanted = against.one_value();
    // One size may be written in several units.
    let is_wanted = |it: &&Value| {
        let is_alike = |wanted: &Value| match (*it, wanted) {
            (Value::Measure(own), Value::Measure(wanted)) => own.magnitude() == wanted.magnitude(),
            _ => *it == wanted,
        };
        wanted.as_ref().is_some_and(is_alike)
    };
    values().find(is_wanted).cloned().ok_or_else(|| {
        let mut seen = HashSet::new();
        let known: Vec<_> =
            values().map(Value::to_string).filter(|it| seen.insert(it.clone())).collect();
        // No value is nearly another, so all are offered.
        let fix = suggestion("", known.iter().map(String::as_str));
        let asked = shortened(&against.to_string(), LONGEST_QUOTE);
        StudyError::Request(format!("no point has {asked} to be set against; {fix}"))
    })
}

fn runs(result: &PointResult) -> u64 {
    result.simulated.as_ref().map_or(0, |it| it.runs)
}

/// Every figure of a point and of its baseline.
struct Sums {
    mean: Paired,
    within: Vec<Paired>,
    found: Vec<Paired>,
    events: Paired,
    messages: Paired,
}

impl Sums {
    fn new(point: &Point) -> Self {
        let none = Paired::default();
        let by_deadline = vec![none; point.deadlines.len()];
        Self {
            mean: none,
            within: by_deadline.clone(),
            found: by_deadline,
            events: none,
            messages: none,
        }
    }

    /// Adds the run of one number, of those points that have it.
    fn add(&mut self, deadlines: &[Duration], runs: [Option<&RunCounts>; 2]) {
        let add = |sums: &mut Paired, part: &dyn Fn(&RunCounts) -> Option<Count>| {
            let [own, baseline] = runs.map(|run| run.and_then(part).unwrap_or_default());
            sums.add(own, baseline);
        };
        add(&mut self.mean, &|run| Some(Count { hits: run.latency?.as_secs_f64(), trials: 1.0 }));
        add(&mut self.events, &|run| Some(run.events));
        add(&mut self.messages, &|run| Some(run.messages));
        for (place, &deadline) in deadlines.iter().enumerate() {
            let is_in_time = |run: &RunCounts| run.latency.is_some_and(|it| it <= deadline);
            add(&mut self.within[place], &|run| {
                Some(Count { hits: is_in_time(run).into(), trials: 1.0 })
            });
            add(&mut self.found[place], &|run| run.found.get(place).copied());
        }
    }

    fn difference(&self, own: &PointResult, baseline: &Point) -> Difference {
        let horizon = own.point.setup.horizon.min(baseline.setup.horizon);
        let share = |(place, (sums, deadline)): (usize, (&Paired, &Duration))| {
            let is_known = baseline.deadlines.get(place) == Some(deadline) && *deadline <= horizon;
            let (share, share_se) = if is_known { sums.difference() } else { (None, None) };
            ShareDifference { t_s: deadline.as_secs_f64(), share, share_se }
        };
        let shares =
            |all: &[Paired]| all.iter().zip(&own.point.deadlines).enumerate().map(share).collect();
        let has_found = own.simulated.as_ref().is_some_and(|it| it.found.is_some());
        let (mean_s, se_s) = self.mean.difference();
        let (events_heard, events_heard_se) = self.events.difference();
        let (messages_heard, messages_heard_se) = self.messages.difference();
        Difference {
            mean_s,
            se_s,
            within: shares(&self.within),
            found: if has_found { shares(&self.found) } else { Vec::new() },
            events_heard,
            events_heard_se,
            messages_heard,
            messages_heard_se,
        }
    }
}

struct Replay<'a> {
    study: &'a Study,
    plan: &'a Plan<'a>,
    meter: &'a Meter,
    pool: &'a rayon::ThreadPool,
}

impl Replay<'_> {
    /// Those of `wanted` that the point has.
    fn counts(
        &self,
        result: &PointResult,
        wanted: &Range<u64>,
    ) -> Result<Vec<RunCounts>, StudyError> {
        let Point { setup, seed, deadlines, .. } = &result.point;
        let batches = Batches::new(
            setup,
            *seed,
            deadlines,
            self.plan.backend(&result.point)?,
            self.plan.stop,
        );
        let make =
            || self.meter.batch(|| batches.counts(wanted.start..wanted.end.min(runs(result))));
        let counts = self.pool.install(make).map_err(StudyError::halted)?;
        self.meter.add(counts.len() as u64);
        Ok(counts)
    }

    /// The points at some `places`, each less the one at `baseline`.
    fn differences(
        &self,
        baseline: usize,
        places: &[usize],
    ) -> Result<Vec<Difference>, StudyError> {
        let base = &self.study.points[baseline];
        let results = || places.iter().map(|&place| &self.study.points[place]);
        let mut sums: Vec<_> = results().map(|it| Sums::new(&it.point)).collect();
        let most = results().map(runs).max().unwrap_or(0);
        in_batches(0..most, self.pool.current_num_threads() as u64, self.plan, |wanted| {
            let of_base = self.counts(base, &wanted)?;
            for (result, sums) in results().zip(&mut sums) {
                let is_base = std::ptr::eq(result, base);
                let own = if is_base { of_base.clone() } else { self.counts(result, &wanted)? };
                for run in 0..own.len().max(of_base.len()) {
                    sums.add(&result.point.deadlines, [own.get(run), of_base.get(run)]);
                }
            }
            Ok(())
        })?;
        Ok(results().zip(sums).map(|(own, sums)| sums.difference(own, &base.point)).collect())
    }
}
