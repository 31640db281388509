//! Seeks the law of a device's spacings, and checks that it explains them.

use std::collections::BTreeSet;

use ble_gap::params::{ADV_INTERVALS, Mode};
use ble_scenario::wording::{percent, time};

use super::events::{Spacings, Timing};
use super::lattice::{Lattice, Reading, Step};
use super::law::{EXPLAINED, FEWEST, Law, Unfit};
use super::modes::Fitting;
use super::seconds::quantile;
use super::source::Source;
use crate::read::Recorder;

/// Fewer cannot show that a device has none.
const MANY: usize = 30;

impl Law {
    pub(super) fn of(spacings: &Spacings, source: &Source) -> Result<Self, Unfit> {
        let mut all = spacings.mixed.as_ref().unwrap_or(&spacings.runs).concat();
        if all.len() < FEWEST {
            return Err(Unfit::TooFew(format!("A mode takes at least {} events.", FEWEST + 1)));
        }
        let law = Self::fitted(&all, spacings, source);
        all.sort_by(f64::total_cmp);
        // A scan whose windows each hold one event puts those on a grid of its own.
        let hiding = source.rhythms.iter().find(|scan| {
            let (interval, window) = (scan.interval.as_secs_f64(), scan.window.as_secs_f64());
            let is_its_grid = |Self { mix, mode, .. }: &Self| {
                let off = (mix.mean - (mix.mean / interval).round() * interval).abs();
                let resonates = *mode == Mode::Pda && window * 3.0 < interval && off < window / 4.0;
                resonates
                    || off < 4.0 * mix.mean_error + mix.mean / 2_000.0 && mix.jitter > window / 8.0
            };
            quantile(&all, 0.05) > window && law.as_ref().map_or(true, is_its_grid)
        });
        match (law, hiding) {
            (_, Some(scan)) => {
                Err(Unfit::TooFew(format!("The scan's windows, {scan}, hide its interval.")))
            }
            (Err(Unfit::NoMode(_)), _) if all.len() < MANY => {
                Err(Unfit::TooFew("No mode shows in its few spacings.".to_owned()))
            }
            (Err(Unfit::NoMode(_)), _)
                if source.recorder == Recorder::Sniffer && source.is_rough() =>
            {
                Err(Unfit::TooFew("No mode shows through the capture's rough times.".to_owned()))
            }
            (law, _) => law,
        }
    }

    fn fitted(all: &[f64], spacings: &Spacings, source: &Source) -> Result<Self, Unfit> {
        let unexplained = || {
            let why = "It keeps to no one interval, or nearly all its events were missed.";
            Unfit::NoMode(why.to_owned())
        };
        let is_allowed = |it: &Lattice| it.mean < 1.01 * ADV_INTERVALS.end().as_secs_f64();
        let lattice = Lattice::find(all, source).filter(is_allowed).ok_or_else(unexplained)?;
        let (runs, timing) = spacings
            .mixed
            .as_ref()
            .map_or((&spacings.runs, spacings.timing), |it| (it, Timing::Rough));
        if let Some(other) = other_pace(runs, &lattice, source) {
            let [one, other] = [lattice.mean, other].map(|it| time(it, 4));
            return Err(Unfit::NoMode(format!(
                "It changes pace, between every {one} and every {other}."
            )));
        }
        let fitting = |lattice, runs, timing| {
            let (chains, strays) = chains(runs, &lattice);
            (Fitting { lattice, steps: chains.concat(), chains, timing, source }, strays)
        };
        // Equal intervals show through a long delay, and through a hopping sniffer's choice among
        // one channel's spacings.
        let (own, strays) = fitting(lattice.widened(), &spacings.runs, spacings.timing);
        let equal = (own.steps.len() >= FEWEST - 2).then(|| own.equal_intervals()).flatten();
        match equal {
            Some(Ok(law))
                if strays * 9 <= own.steps.len()
                    && (has_pace(&own.steps) || spacings.mixed.is_some()) =>
            {
                return Ok(law);
            }
            Some(Err(unfit)) if spacings.mixed.is_none() => return Err(unfit),
            _ => {}
        }
        let (fitting, strays) = fitting(lattice, runs, timing);
        let steps = &fitting.steps;
        // An interval that no spacing shows by itself must explain nearly all of them.
        let is_hidden = steps.iter().all(|it| it.intervals > 1);
        if steps.len() < FEWEST - 2 || !has_pace(steps) || (is_hidden && strays * 30 > steps.len())
        {
            return Err(unexplained());
        }
        let law = fitting.by_wander()?;
        let explained = steps.iter().filter(|it| law.explains(**it)).count() as f64;
        let every = time(lattice.mean, 3);
        match explained / (steps.len() + strays) as f64 {
            // A scan's rhythm chooses among the spacings, which moves their means.
            EXPLAINED.. if !source.rhythms.is_empty() || spacings.mixed.is_some() => Ok(law),
            EXPLAINED.. if (1..=3).all(|it| law.centres(steps, it)) => Ok(law),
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
        let own = steps.iter().filter(|it| it.intervals == intervals);
        let mut offs: Vec<_> = own.map(|it| it.over(self.mix.mean)).collect();
        let mean = offs.iter().sum::<f64>() / offs.len().max(1) as f64;
        // A file that was joined to itself holds no more than it did.
        offs.sort_by(f64::total_cmp);
        offs.dedup();
        let variance =
            f64::from(intervals) * self.delays.most.powi(2) / 12.0 + 2.0 * self.mix.jitter.powi(2);
        let error = (variance / offs.len().max(1) as f64).sqrt();
        mean.abs() <= self.timing.slack() + self.mix.jitter / 2.0 + 4.0 * error
    }

    fn explains(&self, step: Step) -> bool {
        let slack = 5.0 * self.mix.jitter + self.delays.blur + self.timing.slack();
        let (low, high) =
            (self.mix.mean - self.delays.most / 2.0, self.mix.mean + self.delays.most / 2.0);
        let (low, high) =
            self.delays.ends.map_or((low, high), |it| (low.min(it.0), high.max(it.1)));
        step.over(low) > -slack && step.over(high) < slack
    }
}

/// Whether some steps show their interval: as one of them, or as what three lengths share.
fn has_pace(steps: &[Step]) -> bool {
    let counts: BTreeSet<_> = steps.iter().map(|it| it.intervals).collect();
    counts.contains(&1) || counts.len() >= 3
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
