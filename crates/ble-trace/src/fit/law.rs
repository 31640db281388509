//! The mode that a device's spacings follow, if they follow one.

use ble_des_core::Duration;
use ble_gap::params::{CONTROLLER_UNIT, Mode};
use ble_scenario::wording::{counted, percent, time};

use super::cycle::{Cycle, Plain, TOLERANCES};
use super::delays::{Delays, Middle};
use super::lattice::{Lattice, Reading, Step};
use super::source::Source;
use super::wander::{Mix, Wander};
use super::{MILLISECOND, STANDARD_DELAY, duration, rounded};
use crate::capture::{Recorder, Timer};

/// No mode is fitted to fewer spacings.
const FEWEST: usize = 9;
/// Fewer cannot show that a device has none.
const MANY: usize = 30;
/// The share of the spacings that a mode must explain.
const EXPLAINED: f64 = 0.9;
/// A clock that is off by less than this is taken to run at a round interval.
const CLOCK_ERROR: f64 = 250e-6;

/// How a device chooses its intervals.
#[derive(Debug, Clone)]
pub struct Law {
    /// Never a custom one.
    pub mode: Mode,
    /// The interval before any delay.
    pub adv_interval: Duration,
    /// Zero in `Pda`.
    pub max_delay: Duration,
    /// If the times are fine enough to show one.
    pub delay_step: Option<Duration>,
    /// How far off `adv_interval` may be, at 95%.
    pub error: Duration,
    /// What the user should know about it.
    pub(super) notes: Vec<String>,
    pub(super) lattice: Lattice,
    pub(super) mix: Mix,
    pub(super) delays: Delays,
    /// How many intervals its steps hold.
    pub(super) intervals: u64,
    /// In `Pda`, the steps that are off its period.
    pub(super) strays: u64,
}

/// Why a device has no law.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Unfit {
    /// The capture holds too little of it.
    TooFew(String),
    /// Its spacings follow no mode.
    NoMode(String),
}

impl Unfit {
    /// A sentence on it.
    pub fn reason(&self) -> &str {
        let (Self::TooFew(why) | Self::NoMode(why)) = self;
        why
    }
}

impl Law {
    /// The mean from event to event in seconds, as it was measured.
    pub fn mean_s(&self) -> f64 {
        self.mix.mean
    }

    /// `series` hold spacings, each of which begins where the last one ended.
    pub(super) fn of(series: &[Vec<f64>], source: &Source) -> Result<Self, Unfit> {
        match series.iter().map(Vec::len).sum() {
            ..FEWEST => Err(Unfit::TooFew(format!("A mode takes {FEWEST} spacings."))),
            FEWEST..MANY => Self::fitted(series, source).map_err(|unfit| match unfit {
                Unfit::NoMode(_) => Unfit::TooFew("No mode shows in its few spacings.".to_owned()),
                other => other,
            }),
            _ => Self::fitted(series, source),
        }
    }

    fn fitted(series: &[Vec<f64>], source: &Source) -> Result<Self, Unfit> {
        let unexplained = || {
            let why = "It keeps to no one interval, or nearly all its events were missed.";
            Unfit::NoMode(why.to_owned())
        };
        let lattice = Lattice::find(&series.concat(), source).ok_or_else(unexplained)?;
        if let Some(other) = other_pace(series, &lattice, source) {
            let [one, other] = [lattice.mean, other].map(|it| time(it, 4));
            return Err(Unfit::NoMode(format!(
                "It changes pace, between every {one} and every {other}."
            )));
        }
        let (chains, strays) = chains(series, &lattice);
        let steps = chains.concat();
        let mut counts: Vec<_> = steps.iter().map(|it| it.intervals).collect();
        counts.sort_unstable();
        counts.dedup();
        if steps.len() < FEWEST - 2 || (counts[0] > 1 && counts.len() < 3) {
            return Err(unexplained());
        }
        if let Some(scan) = source.rhythms.iter().find(|scan| {
            let (interval, window) = (scan.interval.as_secs_f64(), scan.window.as_secs_f64());
            let windows = (lattice.mean / interval).round();
            let is_exact =
                |it: &Step| it.over(windows * interval).abs() < window.min(interval / 8.0);
            steps.iter().all(is_exact) && window < lattice.mean / 8.0
        }) {
            let every = time(scan.interval.as_secs_f64(), 4);
            return Err(Unfit::TooFew(format!(
                "Its spacings follow the scan's windows, every {every}, which hide its own interval."
            )));
        }

        let law = Fitting { lattice, chains: &chains, steps: &steps, source }.law()?;
        let explained = steps.iter().filter(|it| law.explains(**it)).count() as f64;
        let every = time(lattice.mean, 3);
        match explained / (steps.len() + strays) as f64 {
            EXPLAINED.. if (1..=3).all(|it| law.centres(&steps, it)) => Ok(law),
            EXPLAINED.. => Err(Unfit::NoMode(format!(
                "Its spacings lie off the multiples of the likeliest interval, {every}. It may send several sets."
            ))),
            share => Err(Unfit::NoMode(format!(
                "The likeliest interval, {every}, explains only {} of its spacings.",
                percent(share, 0)
            ))),
        }
    }

    /// Whether the steps of so many intervals are that long on average.
    fn centres(&self, steps: &[Step], intervals: u32) -> bool {
        let own =
            steps.iter().filter(|it| it.intervals == intervals).map(|it| it.over(self.mix.mean));
        let (count, sum) = own.fold((0.0_f64, 0.0_f64), |(count, sum), it| (count + 1.0, sum + it));
        let variance =
            f64::from(intervals) * self.delays.most.powi(2) / 12.0 + 2.0 * self.mix.jitter.powi(2);
        sum.abs() <= count * (MILLISECOND + self.mix.jitter / 2.0) + 4.0 * (count * variance).sqrt()
    }

    fn explains(&self, step: Step) -> bool {
        let slack = 5.0 * self.mix.jitter + self.delays.blur + MILLISECOND;
        let (low, high) =
            (self.mix.mean - self.delays.most / 2.0, self.mix.mean + self.delays.most / 2.0);
        let (low, high) =
            self.delays.ends.map_or((low, high), |it| (low.min(it.0), high.max(it.1)));
        step.over(low) > -slack && step.over(high) < slack
    }
}

/// The runs of steps, and how many spacings are strays.
fn chains(series: &[Vec<f64>], lattice: &Lattice) -> (Vec<Vec<Step>>, usize) {
    let (mut chains, mut strays) = (Vec::new(), 0);
    for spacings in series {
        let readings: Vec<_> = spacings.iter().map(|it| lattice.read(*it)).collect();
        strays += readings.iter().filter(|it| matches!(it, Reading::Stray)).count();
        let runs = readings.split(|it| it.step().is_none()).filter(|it| !it.is_empty());
        chains.extend(runs.map(|run| run.iter().filter_map(|it| it.step()).collect()));
    }
    (chains, strays)
}

/// The interval of the longest stretch without a single one of the lattice's, if it has its own.
fn other_pace(series: &[Vec<f64>], lattice: &Lattice, source: &Source) -> Option<f64> {
    let is_single = |it: &f64| lattice.read(*it).step().is_some_and(|it| it.intervals == 1);
    let stretch = series.iter().flat_map(|it| it.split(is_single)).max_by_key(|it| it.len())?;
    if stretch.len() < 6 || !source.rhythms.is_empty() {
        return None;
    }
    let other = Lattice::find(stretch, source)?;
    let share = |is_so: &dyn Fn(f64) -> bool| {
        stretch.iter().filter(|it| is_so(**it)).count() as f64 / stretch.len() as f64
    };
    let steps = share(&|it| lattice.read(it).step().is_some());
    let singles = share(&|it| other.read(it).step().is_some_and(|it| it.intervals == 1));
    let is_other = (other.mean / lattice.mean - 1.0).abs() > 0.03;
    (is_other && steps < 0.8 && singles > 0.4).then_some(other.mean)
}

struct Fitting<'a> {
    lattice: Lattice,
    chains: &'a [Vec<Step>],
    steps: &'a [Step],
    source: &'a Source,
}

impl Fitting<'_> {
    fn law(&self) -> Result<Law, Unfit> {
        let tolerances =
            TOLERANCES.into_iter().filter(|_| self.source.recorder == Recorder::Sniffer);
        let plains: Vec<_> = tolerances.map(|it| Plain::of(self.steps, it)).collect();
        let cycles = plains.iter().filter_map(|it| Cycle::of(self.chains, *it));
        if let Some(cycle) = cycles.max_by(|a, b| a.evidence.total_cmp(&b.evidence))
            && cycle.evidence > 4.0
            && let delayed @ [_, _, ..] = &cycle.delayed(self.chains)[..]
        {
            let mix = self.exact(cycle.plain);
            let delays = Delays::by_ends(delayed.to_vec(), Middle::At(mix.mean), self.source);
            return Ok(self.with(Mode::Dra { m: cycle.m }, mix, delays));
        }
        let share = |plain: &Plain| plain.count as f64 / self.steps.len() as f64;
        if let Some(plain) = plains.iter().take(2).find(|it| share(it) >= EXPLAINED) {
            return Ok(self.periodic(*plain));
        }
        let wander = Wander::of(self.chains, self.lattice.mean);
        let (adds_up, jitters) =
            (wander.against(wander.without_delay()), wander.against(wander.without_jitter()));
        if plains.iter().take(2).any(|it| share(it) > 0.7) && adds_up > 3.0 {
            return Err(Unfit::NoMode(format!(
                "Most of its intervals are {}, and the others come in no cycle that shows.",
                time(self.lattice.mean, 5)
            )));
        }
        let is_delayed = wander.against_delay(STANDARD_DELAY / 3.3) < 4.0;
        // A clock's drift adds up too, but little.
        let is_drift = wander.best.delay
            < (wander.best.jitter / 4.0).clamp(0.05 * MILLISECOND, 0.5 * MILLISECOND);
        match (adds_up > 3.0, jitters > 3.0) {
            _ if is_drift
                && !is_delayed
                && (jitters > 3.0 || wander.without_jitter().delay < 0.05 * MILLISECOND) =>
            {
                self.jittery(wander.best)
            }
            (false, true) if !is_delayed => self.jittery(wander.without_delay()),
            (false, _) if self.source.is_rough() && (jitters > 1.5 || !is_delayed) => {
                Err(Unfit::TooFew(
                    "Its few spacings cannot tell a delay from the error in the times.".to_owned(),
                ))
            }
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
        let (every, jitter) = (time(mix.mean, 5), time(mix.jitter, 2));
        let mut law = self.with(Mode::Pda, mix, Delays::NONE);
        if mix.jitter > self.source.tick().max(0.3 * MILLISECOND) {
            if self.source.timer == Timer::Nordic || mix.jitter > mix.mean / 12.0 {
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
        let is_blurred = jitters > 4.0 && wander.best.jitter > wander.best.delay / 8.0;
        let mut law = match self.source.is_rough() || is_blurred || singles.len() < 6 {
            true => self.with(Mode::Rda, wander.best, Delays::by_spread(wander)),
            false => {
                let delays = Delays::by_ends(singles, Middle::Near(self.lattice.mean), self.source);
                self.with(Mode::Rda, wander.without_jitter(), delays)
            }
        };
        // The specification's limit may be passed only by what is plainly a delay.
        let Delays { most, is_uniform, ends, .. } = law.delays;
        if ends.is_none() && most < STANDARD_DELAY {
            law.notes.push(
                "Its short delay is judged by the spread alone, which Dra narrows too.".to_owned(),
            );
        }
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
        }
    }
}
