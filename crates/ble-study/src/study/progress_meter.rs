//! Works out how far a study has come, how long the rest will take, and what would shorten it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError};

use ble_gap::params::Setup;
use ble_scenario::Point;
use ble_sim::Backend;
use web_time::{Duration, Instant};

use super::precision::{FEWEST_DISCOVERED, FIRST_RUNS, first_runs};
use super::progress::{Progress, RunCounts, Shortcut, TICK, locked};
use super::survey::survey;
use super::{Amount, Estimate, Plan, Predicting};

/// A study that lasts this long has its points' costs measured.
const WORTH_A_SURVEY: Duration = Duration::from_secs(1);
/// A shortcut is named if it can save this share of the time that is left.
const WORTH_NAMING: f64 = 1.0 / 3.0;

impl Shortcut {
    fn is_open_to(self, plan: &Plan<'_>) -> bool {
        match self {
            Self::Precision | Self::FewerRuns => plan.amount == Amount::AsWritten,
            Self::WithoutPrediction => {
                plan.predicting == Predicting::Yes
                    && matches!(plan.amount, Amount::AsWritten | Amount::Precision(..))
            }
        }
    }
}

/// The time of the predictions. One that is under way counts too, or it would be blamed on the runs.
#[derive(Default)]
struct Predictions {
    ended: usize,
    took: Duration,
    /// When each of those that are under way began, since the study did.
    began: Vec<Duration>,
}

pub(super) struct ProgressMeter {
    pub(super) points: Vec<RunCounts>,
    began: Instant,
    shortcuts: Vec<Shortcut>,
    /// The runs that a point would get at any precision.
    first_runs: u64,
    predictions: Mutex<Predictions>,
    estimate: Mutex<Option<Estimate>>,
    /// How many points have learnt what their precision takes, and the sum of that.
    projections: AtomicU64,
    projected_runs: AtomicU64,
}

impl ProgressMeter {
    /// For points like the `first`, which want so many runs each.
    pub(super) fn new(plan: &Plan<'_>, first: &Setup, wanted: impl Iterator<Item = u64>) -> Self {
        let of_runs = if first.is_site() { Shortcut::FewerRuns } else { Shortcut::Precision };
        let shortcuts = [of_runs, Shortcut::WithoutPrediction].into_iter();
        Self {
            points: wanted
                .map(|runs| RunCounts { wanted: runs.into(), ..RunCounts::default() })
                .collect(),
            began: Instant::now(),
            shortcuts: shortcuts.filter(|it| it.is_open_to(plan)).collect(),
            first_runs: first_runs(first),
            predictions: Mutex::default(),
            estimate: Mutex::default(),
            projections: 0.into(),
            projected_runs: 0.into(),
        }
    }

    pub(super) fn time_prediction<T>(&self, predict: impl FnOnce() -> T) -> T {
        let began = self.began.elapsed();
        locked(&self.predictions).began.push(began);
        let predicted = predict();
        let mut all = locked(&self.predictions);
        if let Some(own) = all.began.iter().position(|it| *it == began) {
            all.began.swap_remove(own);
        }
        all.ended += 1;
        all.took += self.began.elapsed() - began;
        predicted
    }

    /// One point is followed to its end, so that the estimate does not hop between the threads' points.
    pub(super) fn offer(&self, estimate: Estimate) {
        let mut shown = locked(&self.estimate);
        let gives_way = |it: Estimate| {
            it.point == estimate.point || self.points[it.point].is_over.load(Relaxed)
        };
        if estimate.runs > 0 && shown.is_none_or(gives_way) {
            *shown = Some(estimate);
        }
    }

    /// Takes one point's need of runs as a hint for those that have not begun.
    pub(super) fn project(&self, runs: u64) {
        self.projections.fetch_add(1, Relaxed);
        self.projected_runs.fetch_add(runs, Relaxed);
    }

    /// Tells `watcher` at every tick, until the sender of `over` is dropped.
    pub(super) fn report(
        &self,
        study: &[(&Point, Backend)],
        threads: usize,
        watcher: &dyn Fn(Progress),
        over: &Receiver<()>,
    ) {
        let mut costs = None;
        while over.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            if costs.is_none() && self.began.elapsed() >= WORTH_A_SURVEY {
                costs = survey(study, &self.points, over);
            }
            watcher(self.status(costs.as_deref(), self.began.elapsed(), threads));
        }
    }

    /// Once runs have ended, `costs` only compare the points, and the work itself sets the pace.
    fn status(&self, costs: Option<&[f64]>, elapsed: Duration, threads: usize) -> Progress {
        let usual = self.projected_runs.load(Relaxed) / self.projections.load(Relaxed).max(1);
        let (mut made, mut left, mut needless, mut first_run) = (0.0, 0.0, 0.0, None);
        for (place, runs) in self.points.iter().enumerate() {
            let (cost, done) = (costs.map_or(1.0, |costs| costs[place]), runs.made.load(Relaxed));
            let wanted = runs.wanted.load(Relaxed).max(if done == 0 { usual } else { 0 });
            made += cost * done as f64;
            left += cost * wanted.saturating_sub(done) as f64;
            needless += cost * wanted.saturating_sub(done.max(self.first_runs)) as f64;
            first_run = first_run.or((wanted > 0).then_some(cost));
        }
        let (spent, threads) = (elapsed.as_secs_f64(), threads as f64);
        let (predicted, predicting) = self.predicting(elapsed);
        let predicting = predicting / threads;
        // Before any run has ended, a run takes at least as long as has passed.
        let simulating = (spent - predicted / threads).max(0.0) * left
            / made.max(first_run.unwrap_or(1.0) * threads);
        let simulating = if made == 0.0 && costs.is_some() {
            simulating.max(left / threads)
        } else {
            simulating
        };
        let (remaining, estimate) = (simulating + predicting, *locked(&self.estimate));

        // A point that is hardly ever discovered gets all its runs, whatever the precision.
        let is_rare = |it: Estimate| it.discovered * FIRST_RUNS < FEWEST_DISCOVERED * it.runs;
        let saving = |shortcut: Shortcut| match shortcut {
            Shortcut::Precision if estimate.is_some_and(is_rare) => 0.0,
            Shortcut::Precision | Shortcut::FewerRuns if needless == 0.0 => 0.0,
            Shortcut::Precision | Shortcut::FewerRuns => simulating * needless / left,
            Shortcut::WithoutPrediction => predicting,
        };
        let best = self.shortcuts.iter().copied().max_by(|a, b| saving(*a).total_cmp(&saving(*b)));
        Progress {
            done: spent / (spent + remaining),
            remaining: costs.and(Duration::try_from_secs_f64(remaining).ok()),
            estimate,
            shortcut: costs.and(best).filter(|it| saving(*it) > WORTH_NAMING * remaining),
        }
    }

    /// The seconds of one thread that predictions have taken, and that the rest will.
    fn predicting(&self, elapsed: Duration) -> (f64, f64) {
        let all = locked(&self.predictions);
        let under_way: Duration = all.began.iter().map(|it| elapsed.saturating_sub(*it)).sum();
        let spent = (all.took + under_way).as_secs_f64();
        let each = spent / (all.ended + all.began.len()).max(1) as f64;
        (spent, each * (self.points.len() - all.ended) as f64)
    }
}

#[cfg(test)]
mod tests {
    use ble_gap::params::{Advertiser, Interval, Mode, Presence, Scanner, Until};
    use ble_sim::Stop;

    use super::*;
    use crate::results::Shard;

    const NOW: Duration = Duration::from_secs(10);

    /// A thousand points, of which the first has its runs, and has been predicted for so long.
    fn meter(amount: Amount<'_>, predicting: Predicting, runs: u64, seconds: u64) -> ProgressMeter {
        meter_of(&room(), amount, predicting, runs, seconds)
    }

    fn room() -> Setup {
        let second = ble_des_core::Duration::from_secs(1);
        Setup::new(
            Scanner::new(second, second),
            Advertiser::new(Mode::default(), Interval::Adv(second)),
        )
    }

    fn meter_of(
        setup: &Setup,
        amount: Amount<'_>,
        predicting: Predicting,
        runs: u64,
        seconds: u64,
    ) -> ProgressMeter {
        let stop = Stop::default();
        let plan = Plan { amount, predicting, ..Plan::new(&stop) };
        let meter = ProgressMeter::new(&plan, setup, std::iter::repeat_n(runs, 1_000));
        meter.points[0].made.store(runs, Relaxed);
        locked(&meter.predictions).began.push(NOW - Duration::from_secs(seconds));
        meter
    }

    fn status(meter: &ProgressMeter) -> Progress {
        meter.status(Some(&[1e-4; 1_000]), NOW, 1)
    }

    fn estimate(point: usize, runs: u64, discovered: u64) -> Estimate {
        Estimate { point, runs, discovered, figure: None }
    }

    #[test]
    fn the_shortcut_is_where_the_time_goes_and_one_that_the_study_can_take() {
        use {Predicting::*, Shortcut::*};
        let shard = Amount::Shard(Shard { index: 1, count: 2 }, "parts".as_ref());
        let precise = Amount::Precision(0.01, 1 << 30);
        for (amount, predicting, runs, seconds, shortcut) in [
            (Amount::AsWritten, Yes, 100_000, 1, Some(Precision)),
            (Amount::AsWritten, Yes, 100_000, 9, Some(WithoutPrediction)),
            (Amount::AsWritten, No, 100_000, 0, Some(Precision)),
            // A precision takes at least as many runs as these.
            (Amount::AsWritten, Yes, 2_000, 1, None),
            (precise, Yes, 100_000, 1, None),
            (precise, Yes, 100_000, 9, Some(WithoutPrediction)),
            (Amount::Nothing, Yes, 0, 10, None),
            (shard, Yes, 100_000, 0, None),
        ] {
            let progress = status(&meter(amount, predicting, runs, seconds));
            assert_eq!(progress.shortcut, shortcut, "{amount:?}, {runs} runs, {seconds} s");
            assert!((9_980..=10_000).contains(&progress.remaining.unwrap().as_secs()));
        }
    }

    #[test]
    fn a_precision_is_no_shortcut_where_hardly_any_run_is_discovered() {
        for (discovered, shortcut) in [(40, None), (60, Some(Shortcut::Precision))] {
            let meter = meter(Amount::AsWritten, Predicting::Yes, 100_000, 1);
            meter.offer(estimate(0, 1_000, discovered));
            assert_eq!(status(&meter).shortcut, shortcut);
        }
    }

    #[test]
    fn a_site_needs_fewer_runs_even_if_none_finds_every_device() {
        let site = Setup { until: Until::All, presence: Presence::Absent, ..room() };
        for (runs, shortcut) in [(1_000, Some(Shortcut::FewerRuns)), (100, None)] {
            let meter = meter_of(&site, Amount::AsWritten, Predicting::Yes, runs, 1);
            meter.offer(estimate(0, runs, 0));
            assert_eq!(status(&meter).shortcut, shortcut);
        }
    }

    #[test]
    fn the_estimate_follows_one_point_to_its_end() {
        let meter = meter(Amount::AsWritten, Predicting::Yes, 100, 1);
        let shown = |point, runs| {
            meter.offer(estimate(point, runs, runs));
            status(&meter).estimate.map(|it| (it.point, it.runs))
        };
        assert_eq!(shown(0, 0), None);
        assert_eq!([shown(1, 5), shown(0, 7), shown(1, 9)], [(1, 5), (1, 5), (1, 9)].map(Some));
        meter.points[1].is_over.store(true, Relaxed);
        assert_eq!(shown(0, 8), Some((0, 8)));
    }
}
