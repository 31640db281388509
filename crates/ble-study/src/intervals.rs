//! One room at many intervals of its target: to plot them, or to choose one.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use ble_analytic::{Resonance, Train};
use ble_des_core::Duration;
use ble_gap::params::{ADV_INTERVALS, CONTROLLER_UNIT, LEGACY_ADV_INTERVAL, Mode, Setup};
use ble_scenario::{Assignment, Overrides, Scenario, Source, spelled};

use crate::advice::resonant;
use crate::audibility::as_heard;
use crate::results::{Aim, Goal, IntervalSweep, Prefer, Tuning};
use crate::study::{Plan, Predicting, Sharpening};
use crate::suggestion::{few_scanners, longest_like};
use crate::tune::tune;
use crate::{StudyError, after_burst};

const VARIABLE: &str = "target.adv_interval";

/// Intervals go from one part in this many of the target's own, to this many times it.
const REACH: u64 = 4;
/// That range is crossed in so many steps, of one ratio.
const STEPS: u32 = 70;
/// The middles of so many resonances are tried too, the widest first.
const MOST_RESONANCES: usize = 50;
/// Past this many intervals, only every so many is tested for a resonance.
const MOST_TESTED: u64 = 100_000;
const RUNS: u64 = 2_000;
/// So many steps cross the legacy intervals at 1% each.
const TUNING_STEPS: u32 = 627;
const TUNING_RUNS: u64 = 20_000;

/// The longest interval at which `share` of the runs are found `within` a deadline.
pub fn tune_interval(
    scenario: &Scenario,
    share: f64,
    within: Duration,
    plan: &Plan<'_>,
) -> Result<Tuning, StudyError> {
    check_one_interval(scenario)?;
    let legacy = in_units(*ADV_INTERVALS.start())..=in_units(LEGACY_ADV_INTERVAL);
    let swept = at_each(scenario, steps(legacy, TUNING_STEPS), TUNING_RUNS, None)?;
    let goal = Goal::plain(VARIABLE, Prefer::Largest, Aim::Within(within), share);
    // A few dozen runs drop a value sooner than its prediction would.
    tune(&swept, &goal, &Plan { predicting: Predicting::No, ..*plan })
}

/// An [`IntervalSweep`] under way.
pub struct Sweeping {
    study: Sharpening,
    own: Duration,
    is_after_burst: bool,
    resonant: Vec<RangeInclusive<Duration>>,
}

impl Sweeping {
    /// Chooses the intervals for the scenario's only point.
    pub fn new(scenario: &Scenario) -> Result<Self, StudyError> {
        let [point] = &scenario.points[..] else {
            return Err(StudyError::Request(format!(
                "other intervals are tried for one point, and this scenario has {}",
                scenario.points.len()
            )));
        };
        check_one_interval(scenario)?;
        let own = point.setup.target.adv_interval();
        let units = units_around(own);
        let resonant = resonances(&after_burst::setup(&point.setup), units.clone());
        let intervals = steps(units, STEPS).chain(middles(&resonant)).chain([own]);
        // A scanner that meets the burst would make every interval look alike.
        let no_burst = point.setup.target.burst.map(|_| Assignment::new("target.burst", "None"));
        let is_after_burst = no_burst.is_some();
        let swept = at_each(scenario, intervals, RUNS, no_burst)?;
        Ok(Self { study: Sharpening::new(swept), own, is_after_burst, resonant })
    }

    /// Works for a moment and gives all that is known, unless the sweep is over.
    pub fn step(&mut self, plan: &Plan<'_>) -> Option<Result<IntervalSweep, StudyError>> {
        let predicting = match plan.predicting {
            Predicting::No => Predicting::No,
            _ => Predicting::WithoutSuggestions,
        };
        let study = self.study.step(&Plan { predicting, ..*plan })?;
        Some(study.map(|study| IntervalSweep {
            study,
            own: self.own,
            is_after_burst: self.is_after_burst,
            resonant: self.resonant.clone(),
        }))
    }
}

/// Other intervals can be tried only for a target that has one.
fn check_one_interval(scenario: &Scenario) -> Result<(), StudyError> {
    for setup in scenario.points.iter().map(|point| &point.setup) {
        if setup.delivers() {
            return Err(StudyError::Request(
                "other intervals are tried for a target, and this scenario follows a message among nodes. Put a variable in their `adv_interval`, and sweep or tune it".to_owned(),
            ));
        }
        if !setup.has_target() && !setup.measures_pairs() {
            return Err(StudyError::Request(
                "other intervals are tried for a target, and this inventory has none. Put a variable in a group's `adv_interval`, and sweep or tune it".to_owned(),
            ));
        }
        if setup.measures_pairs() {
            return Err(StudyError::Request(
                "other intervals are tried for a target, and this scenario measures pairs of nodes. Put a variable in their `adv_interval`, and sweep or tune it".to_owned(),
            ));
        }
        if matches!(setup.target.mode, Mode::Cycle(_)) {
            return Err(StudyError::Request(
                "the target's interval cannot be changed: its `Cycle` has a list of them. Put a variable in that list, and sweep or tune it".to_owned(),
            ));
        }
    }
    Ok(())
}

/// The range, in a controller's units, as far as a controller takes it.
fn units_around(own: Duration) -> RangeInclusive<u64> {
    let units =
        |interval: Duration| in_units(interval.clamp(*ADV_INTERVALS.start(), longest_like(own)));
    units(own / REACH)..=units(own * REACH)
}

fn in_units(time: Duration) -> u64 {
    time.as_nanos() / CONTROLLER_UNIT.as_nanos()
}

fn steps(units: RangeInclusive<u64>, count: u32) -> impl Iterator<Item = Duration> {
    let (first, last) = (*units.start() as f64, *units.end() as f64);
    (0..=count).map(move |step| {
        let units = first * (last / first).powf(f64::from(step) / f64::from(count));
        CONTROLLER_UNIT * units.round() as u64
    })
}

fn resonances(setup: &Setup, units: RangeInclusive<u64>) -> Vec<RangeInclusive<Duration>> {
    if !Resonance::is_sought_in(setup) {
        return Vec::new();
    }
    let lone = few_scanners(as_heard(setup));
    let stride = (units.end() - units.start()) / MOST_TESTED + 1;
    // Messages and windows that keep step do so at nearly every interval.
    let resonates = |interval| {
        resonant::harmful(&lone.at(interval)).is_some_and(|it| it.resonance.train == Train::Events)
    };
    let intervals = units.step_by(stride as usize).map(|units| CONTROLLER_UNIT * units);
    let resonant: Vec<_> = intervals.filter(|&it| resonates(it)).collect();
    let stretches = resonant.chunk_by(|&a, &b| b - a == CONTROLLER_UNIT * stride);
    stretches.map(|stretch| stretch[0]..=stretch[stretch.len() - 1]).collect()
}

fn middles(resonant: &[RangeInclusive<Duration>]) -> impl Iterator<Item = Duration> {
    let mut all: Vec<_> =
        resonant.iter().map(|it| (*it.end() - *it.start(), *it.start())).collect();
    all.sort_by_key(|&(width, _)| std::cmp::Reverse(width));
    all.into_iter()
        .take(MOST_RESONANCES)
        .map(|(width, start)| start + CONTROLLER_UNIT * (in_units(width) / 2))
}

/// The scenario is read again, so that an interval that no radio can have is left out.
fn at_each(
    scenario: &Scenario,
    intervals: impl Iterator<Item = Duration>,
    most_runs: u64,
    change: Option<Assignment>,
) -> Result<Scenario, StudyError> {
    let list: Vec<_> = BTreeSet::from_iter(intervals).into_iter().map(spelled).collect();
    let runs = scenario.points.iter().fold(most_runs, |runs, point| runs.min(point.runs));
    let mut set = vec![
        Assignment::new(VARIABLE, &format!("[{}]", list.join(", "))),
        Assignment::new("skip_impossible", "true"),
    ];
    set.extend(change);
    let overrides =
        Overrides { set, runs: Some(runs), code: scenario.code.clone(), ..Overrides::default() };
    Source::from_text("scenario", &scenario.resolved)
        .and_then(|source| Scenario::parse(&source, &overrides))
        // Its own warnings would point at lines that the user never wrote.
        .map(|swept| Scenario {
            warnings: Vec::new(),
            sets_horizon: scenario.sets_horizon,
            ..swept
        })
        .map_err(|error| {
            let message = error.to_string();
            let cause = message.lines().next().unwrap_or_default().trim_start_matches("error: ");
            StudyError::Request(format!("the target's interval cannot be changed: {cause}"))
        })
}
