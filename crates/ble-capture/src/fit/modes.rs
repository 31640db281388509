//! Chooses the mode and the delay that explain a device's steps.

use ble_des_core::Duration;
use ble_gap::params::{CONTROLLER_UNIT, Mode};
use ble_scenario::wording::{counted, time};

use super::cycle::{Cycle, Plain, TOLERANCES};
use super::delays::{Delays, Middle};
use super::events::Timing;
use super::lattice::{Lattice, Step};
use super::law::{EXPLAINED, Law, Unfit};
use super::seconds::{MILLISECOND, STANDARD_DELAY, duration, rounded};
use super::source::Source;
use super::wander::{Mix, Wander};
use crate::read::{Recorder, Timer};

/// A clock that is off by less than this is taken to run at a round interval.
const CLOCK_ERROR: f64 = 250e-6;
/// The logarithm of the likelihood ratio that decides between two simple laws.
const EVIDENCE: f64 = 3.0;

pub(super) struct Fitting<'a> {
    pub(super) lattice: Lattice,
    /// Within each, a step begins where the last one ended.
    pub(super) chains: Vec<Vec<Step>>,
    pub(super) steps: Vec<Step>,
    pub(super) timing: Timing,
    pub(super) source: &'a Source,
}

impl Fitting<'_> {
    /// `Pda` or `Dra`, if most intervals are plainly equal.
    pub(super) fn equal_intervals(&self) -> Option<Result<Law, Unfit>> {
        let tick = self.source.tick();
        let tolerances =
            TOLERANCES.into_iter().filter(|it| *it > 1.2 * tick && self.timing != Timing::Rough);
        let plains: Vec<_> = tolerances.map(|it| Plain::of(&self.steps, it)).collect();
        let share = |plain: &Plain| plain.count as f64 / self.steps.len() as f64;
        let cycles = plains.iter().filter_map(|it| Cycle::of(&self.chains, *it));
        let cycles = cycles
            .filter(|it| it.evidence > if share(&it.plain) > 0.7 { 1.0 } else { EVIDENCE + 1.0 });
        // The finest tolerance that does nearly as well takes no short delay for none.
        let better = |a: Cycle, b: Cycle| if b.evidence > 1.5 * a.evidence { b } else { a };
        if let Some(cycle) = cycles.reduce(better)
            && let delayed = cycle.delayed(&self.chains)
            && are_delays(&delayed, cycle.plain.interval)
        {
            let mix = self.exact(cycle.plain);
            let delays = Delays::by_ends(delayed, Middle::At(mix.mean), self.source);
            return Some(Ok(self.with(Mode::Dra { m: cycle.m }, mix, delays)));
        }
        // The roughest tolerance would take a short delay for none.
        let mut fine = plains.iter().filter(|it| it.tolerance <= TOLERANCES[1].max(6.0 * tick));
        if let Some(plain) = fine.clone().find(|it| share(it) >= EXPLAINED) {
            return Some(Ok(self.periodic(*plain)));
        }
        let is_central = |it: &Plain| (it.interval - self.lattice.mean).abs() < MILLISECOND;
        let plain = fine.find(|it| share(it) > 0.4 && it.count > 4 && is_central(it))?;
        let (every, others) = (time(plain.interval, 5), self.steps.len() - plain.count);
        let is_wide = self.steps.iter().any(|it| it.over(plain.interval).abs() > MILLISECOND);
        match (others, share(plain)) {
            _ if !is_wide => None,
            (..30, _) => Some(Err(Unfit::TooFew(format!(
                "Many of its intervals are {every}, as in Dra, but too few others were heard to show a cycle."
            )))),
            (_, 0.7..) => Some(Err(Unfit::NoMode(format!(
                "Most of its intervals are {every}, and the others come in no cycle."
            )))),
            _ => None,
        }
    }

    /// `Rda` if its departures from a grid add up, and `Pda` if they do not.
    pub(super) fn by_wander(&self) -> Result<Law, Unfit> {
        let wander = Wander::of(&self.chains, self.lattice.mean);
        let (best, is_rough) = (wander.best, self.timing == Timing::Rough);
        let adds_up = wander.against(wander.without_delay()) > EVIDENCE;
        let jitters = wander.against(wander.without_jitter());
        let may_be_standard = wander.against_delay(STANDARD_DELAY / 3.3) < 2.0 * EVIDENCE
            || wander.against_delay(STANDARD_DELAY / 6.0) < EVIDENCE;
        // A clock's drift adds up too, but little. So does the change of the channel that is heard.
        let drift = match is_rough {
            true => 0.6 * MILLISECOND,
            false => (best.jitter / 4.0).clamp(0.05 * MILLISECOND, 0.5 * MILLISECOND),
        };
        let is_shown = is_rough || jitters > EVIDENCE || wander.without_jitter().delay < drift;
        match adds_up {
            _ if best.delay < drift
                && is_shown
                && !may_be_standard
                && (adds_up || jitters > 1.5 || best.jitter < drift) =>
            {
                self.jittery(best)
            }
            false if jitters > EVIDENCE && !may_be_standard => self.jittery(wander.without_delay()),
            false if is_rough && (jitters > 1.5 || !may_be_standard) => Err(too_rough()),
            _ => self.random(&wander, jitters),
        }
    }

    /// The plain steps' own mean and error.
    fn exact(&self, plain: Plain) -> Mix {
        let alone = self.steps.iter().filter(|it| plain.holds(**it)).map(|it| vec![*it]);
        Wander::of(&alone.collect::<Vec<_>>(), plain.interval).without_delay()
    }

    fn periodic(&self, plain: Plain) -> Law {
        let mut law = self.with(Mode::Pda, self.exact(plain), Delays::NONE);
        let strays = (self.steps.len() - plain.count) as u64;
        law.strays = strays;
        law.notes.extend((strays > 0).then(|| {
            format!(
                "It is off its period in {}, as a long cycle of Dra would be.",
                counted(strays, "spacing")
            )
        }));
        law
    }

    fn jittery(&self, mix: Mix) -> Result<Law, Unfit> {
        /// No host is so late so often.
        const MOST_JITTER: f64 = 10.0 * MILLISECOND;
        let (every, jitter) = (time(mix.mean, 5), time(mix.jitter, 2));
        let mut law = self.with(Mode::Pda, mix, Delays::NONE);
        if mix.jitter > self.source.tick().max(0.3 * MILLISECOND) {
            let most = match self.source.recorder {
                _ if self.source.timer == Timer::Nordic => 0.0,
                Recorder::Sniffer => 2.0 * MILLISECOND,
                Recorder::Host => MOST_JITTER.min(mix.mean / 8.0),
            };
            if mix.jitter > most {
                return Err(Unfit::NoMode(format!(
                    "It keeps to a grid of {every}, with a jitter of {jitter} that does not add up as a delay does."
                )));
            }
            law.notes
                .push(format!("Its times jitter by {jitter}: the capture's error, or its own."));
        }
        Ok(law)
    }

    fn random(&self, wander: &Wander, jitters: f64) -> Result<Law, Unfit> {
        let singles = self.steps.iter().filter(|it| it.intervals == 1).map(|it| it.spacing);
        let singles: Vec<_> = singles.collect();
        let is_wide =
            singles.iter().any(|it| (it - self.lattice.mean).abs() > 0.6 * STANDARD_DELAY);
        let is_blurred = jitters > if is_wide { 4.0 } else { 10.0 }
            && wander.best.jitter > wander.best.delay / 8.0;
        let has_ends = self.timing != Timing::Rough && singles.len() >= 6;
        let by_ends = has_ends
            .then(|| Delays::by_ends(singles, Middle::Near(self.lattice.mean), self.source));
        // A step shows that the times are sharp, and that only a few events were displaced.
        let is_sharp = |it: &Delays| {
            it.step.is_some() || !is_blurred && (self.timing == Timing::Sharp || it.is_sharp)
        };
        let mut law = match by_ends.filter(is_sharp) {
            Some(delays) => self.with(Mode::Rda, wander.without_jitter(), delays),
            None => self.with(Mode::Rda, wander.best, Delays::by_spread(wander)),
        };
        let Delays { most, is_uniform, ends, .. } = law.delays;
        if ends.is_none() && most < STANDARD_DELAY && (is_blurred || self.timing != Timing::Sharp) {
            if wander.best.delay < 0.2 * most || most < 4.5 * MILLISECOND {
                return Err(too_rough());
            }
            law.notes.push(
                "Its short delay is judged by the spread alone, which Dra narrows too.".to_owned(),
            );
        }
        // The specification's limit may be passed only by what is plainly a delay.
        let is_plain = is_uniform && most < law.mix.mean / 2.0 && (ends.is_some() || most < 0.025);
        match most > STANDARD_DELAY * 1.15 && !is_plain {
            true => Err(Unfit::NoMode(format!(
                "Its spacings spread over {} round {}, which no uniform delay explains.",
                time(most, 2),
                time(law.mix.mean, 3)
            ))),
            false => Ok(law),
        }
    }

    fn with(&self, mode: Mode, mix: Mix, delays: Delays) -> Law {
        let (mut start, mut error) = (mix.mean - delays.most / 2.0, 2.0 * mix.mean_error);
        if let Some((low, high)) = delays.starts.clone().map(|it| it.into_inner()) {
            start = if delays.is_uniform { start.clamp(low, high) } else { low.midpoint(high) };
            start = delays
                .step
                .filter(|_| mode == Mode::Rda)
                .map_or(start, |it| low + ((start - low) / it).round() * it);
            error = (start - low).max(high - start).min(if delays.is_uniform {
                error + (start + delays.most / 2.0 - mix.mean).abs()
            } else {
                f64::MAX
            });
        }
        let clock = CLOCK_ERROR * start + delays.blur.min(0.1 * MILLISECOND);
        // A spread alone says little of where the delay begins, so the controller's unit decides.
        let slack =
            if mode == Mode::Rda && delays.ends.is_none() { MILLISECOND } else { error + clock };
        let units = [CONTROLLER_UNIT.as_secs_f64(), MILLISECOND, MILLISECOND / 10.0];
        let adv_interval = rounded(start, slack, &units);
        let delay_step = delays.step.map(duration);
        let in_steps = |step: Duration| step * (delays.most / step.as_secs_f64()).round() as u64;
        Law {
            mode,
            adv_interval: duration(adv_interval),
            max_delay: in_steps(delay_step.unwrap_or(Duration::from_micros(1))),
            delay_step,
            error: duration(error + delays.doubt / 2.0 + (adv_interval - start).abs()),
            notes: Vec::from_iter((!delays.is_uniform).then(|| {
                format!("Its delay is not uniform: its mean interval is {}.", time(mix.mean, 5))
            })),
            lattice: self.lattice,
            mix,
            delays,
            intervals: self.steps.iter().map(|it| u64::from(it.intervals)).sum(),
            strays: 0,
            timing: self.timing,
        }
    }
}

fn too_rough() -> Unfit {
    Unfit::TooFew(
        "Its spacings cannot tell a short delay from Dra, or from the error in the times."
            .to_owned(),
    )
}

/// Whether some intervals lie round a plain one as delayed ones do. A grid in the times makes a cycle
/// of short ones, and a fixed pattern one of lopsided ones.
fn are_delays(intervals: &[f64], plain: f64) -> bool {
    let offs = || intervals.iter().map(|it| it - plain);
    let error = offs().map(|it| it * it).sum::<f64>().sqrt();
    offs().any(|it| it.abs() > 0.45 * MILLISECOND) && offs().sum::<f64>().abs() < 4.5 * error
}
