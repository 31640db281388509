//! Tries one choice: first what costs nothing, then the prediction, and then more and more runs.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use ble_analytic::{highest_share_within, predict};
use ble_des_core::Bounded;
use ble_scenario::{Point, Scenario, suggestion};
use ble_sim::{Backend, Batches, Tally};
use serde_json::json;

use super::aim::{self, Lowest, Share};
use super::choice::{Choice, size};
use super::reading::{self, Reading};
use super::sheet::Sheet;
use super::{confidence, keys};
use crate::results::{Aim, Criterion, Energy, Prefer, Subject, json};
use crate::study::{BATCH, Meter, Plan, Predicting};
use crate::{StudyError, energy};

/// Runs are made in stages that start this small and grow by half, so that a clear miss ends early.
const FIRST_STAGE: u64 = 32;
/// A quick prediction takes about as long as so many runs, and is worth that if there are many more.
const RUNS_BEFORE_SCREENING: u64 = 500;
const MANY_RUNS: u64 = 4 * RUNS_BEFORE_SCREENING;
/// A protocol's currents are taken from up to this many runs, unless they are a criterion.
const ENERGY_RUNS: u64 = 1_000;

/// What to do after each step of a trial.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Next {
    GoOn,
    /// The case at hand is known well enough.
    LeaveCase,
    Stop,
}

/// Is shown the sheet and the place of the case at hand.
pub(super) type Judge<'a> = &'a (dyn Fn(&Sheet, usize) -> Next + Sync);

/// Whether the quick prediction may stand in for a choice's runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Screening {
    /// It is asked before any run.
    First,
    /// It is asked of a case that a few hundred runs have not ruled out, and that has many more to go.
    Later,
    Never,
}

/// The runs of one case that give some of the criteria.
struct Stream {
    /// With an aim, the runs end where that needs them to.
    aim: Option<Aim>,
    criteria: Vec<usize>,
    point: Point,
    backend: Backend,
    tally: Tally,
}

pub(super) struct Trials<'a> {
    scenario: &'a Scenario,
    criteria: &'a [Criterion],
    plan: &'a Plan<'a>,
    /// Counts runs: those that are made, and those that a choice turns out not to need.
    pub(super) meter: Meter,
    /// Why the first prediction that was declined was.
    declined: Mutex<Option<String>>,
    /// The names of the figures that a protocol has added to.
    custom_names: Mutex<BTreeSet<String>>,
}

impl<'a> Trials<'a> {
    pub(super) fn new(
        scenario: &'a Scenario,
        criteria: &'a [Criterion],
        plan: &'a Plan<'a>,
    ) -> Self {
        let meter = Meter::new(0);
        Self {
            scenario,
            criteria,
            plan,
            meter,
            declined: Mutex::default(),
            custom_names: Mutex::default(),
        }
    }

    fn numbered(&self) -> impl Iterator<Item = (usize, &'a Criterion)> + Clone + use<'a> {
        self.criteria.iter().enumerate()
    }

    /// A choice's sheet, with what takes neither runs nor a prediction.
    pub(super) fn sheet(&self, choice: &Choice<'_>) -> Sheet {
        let mut sheet = Sheet::new(choice.points.len(), self.criteria.len());
        let has_energy = self.criteria.iter().any(|it| it.subject == Subject::Energy);
        for (point, readings) in choice.points.iter().zip(&mut sheet.readings) {
            let energy = json!(has_energy.then(|| energy::of(&point.setup, &[])));
            for (criterion, reading) in self.criteria.iter().zip(readings) {
                *reading = Reading::unread(criterion.unit);
                let value = match criterion.subject {
                    Subject::Variable(variable) => size(self.scenario, variable, point),
                    Subject::Energy if takes_runs(criterion, point) => continue,
                    Subject::Energy => reading::number(&energy, &keys::steps(&criterion.key)[1..]),
                    Subject::Aim(_) => continue,
                    _ if keys::obstacle(&criterion.key, point).is_some() => None,
                    Subject::Simulated | Subject::Predicted => continue,
                };
                *reading = Reading::settled(value.map(Bounded::exact));
            }
        }
        sheet
    }

    /// Fills the sheet in, until it is final or the `judge` has seen enough.
    pub(super) fn try_out(
        &self,
        choice: &Choice<'_>,
        sheet: &mut Sheet,
        screening: Screening,
        judge: Judge<'_>,
    ) -> Result<(), StudyError> {
        let cases = || choice.points.iter().copied().enumerate();
        let is_over =
            |sheet: &Sheet, case| self.check_stop().map(|()| judge(sheet, case) == Next::Stop);
        let screening = match self.plan.predicting {
            Predicting::No => Screening::Never,
            _ if sheet.is_screened => Screening::Never,
            _ => screening,
        };
        for (case, point) in cases() {
            if is_over(sheet, case)? {
                return Ok(());
            }
            self.predict(point, sheet, case);
            if screening == Screening::First {
                self.screen(point, &mut sheet.readings[case]);
            }
        }
        sheet.is_screened |= screening == Screening::First;

        // A first look at each case shows which is likeliest to rule the choice out.
        let mut open = Vec::new();
        for (case, point) in cases() {
            if is_over(sheet, case)? {
                return Ok(());
            }
            for mut stream in self.streams(point, &sheet.readings[case])? {
                if judge(sheet, case) == Next::GoOn {
                    self.extend(&mut stream, sheet, case)?;
                    open.push((case, stream));
                }
            }
        }
        let shortfall = |(case, stream): &(usize, Stream)| {
            let each = stream.criteria.iter().filter(|&&place| place > 0);
            let each = each.filter_map(|&place| {
                Some(self.criteria[place].shortfall(sheet.readings[*case][place].value()?))
            });
            each.fold(f64::NEG_INFINITY, f64::max)
        };
        open.sort_by(|a, b| shortfall(b).total_cmp(&shortfall(a)));
        for (case, mut stream) in open {
            let mut is_to_screen = screening == Screening::Later && stream.point.runs >= MANY_RUNS;
            while stream.tally.runs() < stream.point.runs {
                match judge(sheet, case) {
                    Next::GoOn if is_to_screen && stream.tally.runs() >= RUNS_BEFORE_SCREENING => {
                        self.screen(choice.points[case], &mut sheet.readings[case]);
                        is_to_screen = false;
                    }
                    Next::GoOn => self.extend(&mut stream, sheet, case)?,
                    Next::LeaveCase => break,
                    Next::Stop => return Ok(()),
                }
            }
        }
        Ok(())
    }

    /// Reads the criteria that are predicted.
    fn predict(&self, point: &Point, sheet: &mut Sheet, case: usize) {
        let readings = &mut sheet.readings[case];
        let is_wanted = |(place, it): &(usize, &Criterion)| {
            it.subject == Subject::Predicted && !readings[*place].is_final
        };
        let wanted: Vec<_> = self.numbered().filter(is_wanted).collect();
        if wanted.is_empty() {
            return;
        }
        let asks_for =
            |list: &str| wanted.iter().any(|(_, it)| keys::steps(&it.key).contains(&list));
        let (figures, declined) = match predict(&point.setup, &point.deadlines) {
            Ok(mut prediction) => {
                if asks_for("quantiles") {
                    prediction.add_quantiles(&point.setup, &point.quantiles);
                }
                if asks_for("longer") || asks_for("timeouts") {
                    prediction.add_rates(&point.setup, &point.deadlines);
                }
                sheet.undiscovered = sheet.undiscovered.max(prediction.met_undiscovered());
                let of_rates = prediction.gaps.as_ref().and_then(|it| it.unknown_rates.clone());
                let figures = json::predicted(&prediction, &point.deadlines);
                (figures, of_rates.or(prediction.left_out).or(prediction.unknown_tail))
            }
            Err(cause) => (json!(null), Some(cause.to_string())),
        };
        let mut first = self.declined.lock().unwrap_or_else(PoisonError::into_inner);
        *first = first.take().or(declined);
        for (place, criterion) in wanted {
            readings[place] = Reading::predicted(&criterion.key, &figures);
        }
    }

    /// Bounds the shares that are discovered by a deadline, by a quick prediction.
    fn screen(&self, point: &Point, readings: &mut [Reading]) {
        // It is of a target, and a scanner that has its radio to itself.
        if !point.setup.has_target() || point.setup.has_nodes() {
            return;
        }
        for (criterion, reading) in self.criteria.iter().zip(readings) {
            if let Some(Aim::Within(deadline)) = aim_of(criterion, point)
                && criterion.prefer == Prefer::Largest
                && !reading.is_final
                && let Ok(at_most) = highest_share_within(&point.setup, deadline)
            {
                reading.high = reading.high.min(confidence::highest_sample(at_most, point.runs));
            }
        }
    }

    /// The runs that a case still needs. A share by a deadline needs none past that, so it has runs
    /// of its own, unless the whole runs are needed anyway.
    fn streams(&self, point: &Point, readings: &[Reading]) -> Result<Vec<Stream>, StudyError> {
        let open = self.numbered().filter(|(place, _)| !readings[*place].is_final);
        let needs_whole = open.clone().any(|(_, it)| aim_of(it, point).is_none());
        let mut streams: Vec<Stream> = Vec::new();
        for (place, criterion) in open {
            let is_aim = matches!(criterion.subject, Subject::Aim(_));
            let aim = aim_of(criterion, point).filter(|_| is_aim || !needs_whole);
            if let Some(stream) = streams.iter_mut().find(|it| it.aim == aim) {
                stream.criteria.push(place);
                continue;
            }
            let mut own = point.clone();
            if let Some(aim) = aim {
                own.setup = aim::setup(aim, &point.setup)?;
                own.deadlines = Vec::from_iter(aim.deadline());
            }
            let backend = self.plan.backend(&own)?;
            streams.push(Stream {
                aim,
                criteria: vec![place],
                point: own,
                backend,
                tally: Tally::default(),
            });
        }
        Ok(streams)
    }

    /// Makes a stream's next stage of runs, and reads its criteria again.
    fn extend(
        &self,
        stream: &mut Stream,
        sheet: &mut Sheet,
        case: usize,
    ) -> Result<(), StudyError> {
        let Stream { point, backend, tally, .. } = stream;
        let batches =
            Batches::new(&point.setup, point.seed, &point.deadlines, *backend, self.plan.stop);
        let stage_end = point.runs.min(tally.runs() + FIRST_STAGE.max(tally.runs() / 2));
        while tally.runs() < stage_end {
            let more = self.meter.batch(|| batches.make(tally.runs()..stage_end, Some(BATCH)));
            let more = more.map_err(StudyError::halted)?;
            self.meter.add(more.runs());
            tally.add(&more);
            self.check_stop()?;
        }
        let is_final = tally.runs() == point.runs;
        if is_final && stream.aim.is_none() {
            let undiscovered = 1.0 - tally.discovered() as f64 / tally.runs() as f64;
            sheet.undiscovered = sheet.undiscovered.max(undiscovered);
        }
        let (readings, energy) = self.read(stream);
        sheet.energies[case] =
            energy.filter(|_| is_final).map(Box::new).or(sheet.energies[case].take());
        for (&place, new) in stream.criteria.iter().zip(readings) {
            let old = &mut sheet.readings[case][place];
            // What the prediction or more runs have shown still holds.
            let best = if new.runs >= old.runs { new } else { *old };
            let both = Reading { low: old.low.max(new.low), high: old.high.min(new.high), ..best };
            *old = if is_final { new.finished() } else { both };
        }
        Ok(())
    }

    /// A reading for each of a stream's criteria, and the currents if they took its runs.
    fn read(&self, stream: &Stream) -> (Vec<Reading>, Option<Energy>) {
        let Stream { point, tally, .. } = stream;
        let setup = &point.setup;
        let engine = stream.backend.engine();
        if let Some(aim) = stream.aim {
            let is_final = tally.runs() == point.runs;
            let lowest_at = is_final.then(|| Lowest::of(aim, setup, engine, tally)).flatten();
            let share = Share { lowest_at, ..Share::of(aim, setup, tally) };
            return (vec![Reading::of_share(share, point); stream.criteria.len()], None);
        }
        let mut summary = tally.summary(engine, &point.deadlines, setup);
        tally.add_quantiles(&mut summary, &point.quantiles);
        let energy = setup.has_protocol().then(|| energy::of(setup, &summary.activity)).flatten();
        let mut figures = json::simulated(&summary);
        let names = summary.custom.iter().flat_map(|it| it.keys().cloned());
        self.custom_names.lock().unwrap_or_else(PoisonError::into_inner).extend(names);
        let read = |&place: &usize| {
            let Criterion { key, subject, .. } = &self.criteria[place];
            let steps = keys::steps(key);
            if *subject == Subject::Energy {
                let value = reading::number(&json!(energy), &steps[1..]);
                return Reading { runs: tally.runs(), ..Reading::unbounded(value) };
            }
            // A figure that no run has added to is zero.
            if let ["simulated", "custom", name, _] = steps[..]
                && figures["custom"].get(name).is_none()
            {
                figures["custom"][name] = json!({"mean": 0.0, "se": 0.0});
            }
            Reading::simulated(key, &figures, tally, point)
        };
        (stream.criteria.iter().map(read).collect(), energy)
    }

    /// Refuses a key that only the trials could show to be missing from every choice.
    pub(super) fn check_keys(&self, sheets: &[Sheet]) -> Result<(), StudyError> {
        let names = self.custom_names.lock().unwrap_or_else(PoisonError::into_inner);
        for (place, Criterion { key, subject, .. }) in self.numbered() {
            let readings = || sheets.iter().flat_map(|sheet| sheet.of(place));
            let why = match keys::steps(key)[..] {
                _ if !readings().any(|it| it.is_final) => continue,
                _ if *subject == Subject::Predicted && readings().all(|it| it.likely.is_none()) => {
                    let declined =
                        self.declined.lock().unwrap_or_else(PoisonError::into_inner).take();
                    format!("no choice has that prediction. {}", declined.unwrap_or_default())
                }
                ["simulated", "custom", name, _] if !names.contains(name) && names.is_empty() => {
                    "the protocol added to no figure of its own".to_owned()
                }
                ["simulated", "custom", name, _] if !names.contains(name) => {
                    let fix = suggestion(name, names.iter().map(String::as_str));
                    format!("the protocol added to no such figure; {fix}")
                }
                _ => continue,
            };
            return Err(StudyError::Goal(format!(
                "`{}` cannot be computed here: {}",
                key.escape_debug(),
                why.trim()
            )));
        }
        Ok(())
    }

    /// A point's currents. A protocol's come from runs of the point as it is written, since those
    /// of a trial may end sooner.
    pub(super) fn energy(&self, point: &Point) -> Result<Option<Energy>, StudyError> {
        let setup = &point.setup;
        let steady = energy::of(setup, &[]);
        if steady.is_none() || !setup.has_protocol() {
            return Ok(steady);
        }
        let backend = self.plan.backend(point)?;
        let batches = Batches::new(setup, point.seed, &[], backend, self.plan.stop);
        let made = self.meter.batch(|| batches.make(0..point.runs.min(ENERGY_RUNS), None));
        let tally = made.map_err(StudyError::halted)?;
        self.check_stop()?;
        Ok(energy::of(setup, &tally.summary(backend.engine(), &[], setup).activity))
    }

    fn check_stop(&self) -> Result<(), StudyError> {
        if self.plan.stop.is_requested() { Err(StudyError::Interrupted) } else { Ok(()) }
    }
}

/// Whether a key of `energy` depends on what a protocol does in the runs.
fn takes_runs(criterion: &Criterion, point: &Point) -> bool {
    // A protocol's scans also decide how often the others answer.
    point.setup.has_protocol() && !criterion.key.contains("scanner_mean_ua")
}

/// The aim whose share a criterion is, if it is one.
pub(super) fn aim_of(criterion: &Criterion, point: &Point) -> Option<Aim> {
    let deadline = || keys::deadline(&criterion.key, point);
    match (criterion.subject, &keys::steps(&criterion.key)[..]) {
        (Subject::Aim(aim), _) => Some(aim),
        (Subject::Simulated, [_, "within", _, "share"]) => deadline().map(Aim::Within),
        (Subject::Simulated, [_, "found", _, "share"]) => deadline().map(Aim::Found),
        _ => None,
    }
}
