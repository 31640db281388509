//! Makes a range of one point's runs on all the threads.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use ble_des_core::{RunId, Seed};
use ble_gap::params::Setup;
use rayon::prelude::*;
use web_time::{Duration, Instant};

use crate::engine::{Backend, Simulator};
use crate::halt::{Halt, Stop};
use crate::prepared::PreparedPoint;
use crate::run_counts::RunCounts;
use crate::tally::{Counter, Tally};

/// A thread claims runs in blocks that last about this long, so that all finish together.
const BLOCK: Duration = Duration::from_micros(500);

/// One point's runs, and how they are made.
pub struct Batches<'a> {
    prepared: PreparedPoint<'a>,
    deadlines: &'a [ble_des_core::Duration],
    backend: Backend,
    stop: &'a Stop,
}

impl<'a> Batches<'a> {
    /// Prepares a point.
    pub fn new(
        setup: &'a Setup,
        seed: Seed,
        deadlines: &'a [ble_des_core::Duration],
        backend: Backend,
        stop: &'a Stop,
    ) -> Self {
        Self { prepared: PreparedPoint::new(setup, seed), deadlines, backend, stop }
    }

    /// Makes `runs` from the first on, until all are made, `time` is up, or a stop is requested.
    pub fn make(&self, runs: Range<u64>, time: Option<Duration>) -> Result<Tally, Halt> {
        let next = AtomicU64::new(runs.start);
        let until = time.map(|time| Instant::now() + time);
        let work = |_| {
            // A simulator is costly to set up, so a thread waits until it has claimed some runs.
            let mut worker = None;
            let mut block = 1;
            let mut began = Instant::now();
            // Every block that is claimed is finished, so the runs that are made have no holes.
            while !self.stop.is_requested() && until.is_none_or(|until| began < until) {
                let first = next.fetch_add(block, Ordering::Relaxed);
                if first >= runs.end {
                    break;
                }
                let (simulator, counter) = worker.get_or_insert_with(|| {
                    (
                        Simulator::pooling(&self.prepared, self.backend, self.deadlines),
                        Counter::new(self.deadlines),
                    )
                });
                for run in (first..runs.end.min(first + block)).map(RunId) {
                    counter.count(run, simulator.run(run, self.stop.flag())?);
                }
                let started = std::mem::replace(&mut began, Instant::now());
                // A run's cost is not known in advance, so the size of a block is found by trial.
                block = if began - started < BLOCK { 2 * block } else { block.div_ceil(2) };
            }
            Ok(worker
                .map(|(simulator, counter)| counter.finish(simulator.pooled()))
                .unwrap_or_default())
        };
        let threads = (0..rayon::current_num_threads()).into_par_iter().with_max_len(1);
        threads.map(work).try_reduce(Tally::default, |mut sum, tally| {
            sum.add(&tally);
            Ok(sum)
        })
    }

    /// The latency of each of `runs`, in order.
    pub fn latencies(&self, runs: Range<u64>) -> Result<Vec<Option<ble_des_core::Duration>>, Halt> {
        self.each(runs, |simulator, run| Ok(simulator.run(run, self.stop.flag())?.latency))
    }

    /// What each of them adds to the point's figures, in order.
    pub fn counts(&self, runs: Range<u64>) -> Result<Vec<RunCounts>, Halt> {
        self.each(runs, |simulator, run| simulator.counts(run, self.stop.flag()))
    }

    fn each<T: Send>(
        &self,
        runs: Range<u64>,
        make: impl Fn(&mut Simulator<'_>, RunId) -> Result<T, Halt> + Sync,
    ) -> Result<Vec<T>, Halt> {
        let offsets = (0..runs.end.saturating_sub(runs.start) as usize).into_par_iter();
        let each = offsets.map_init(
            || Simulator::with_deadlines(&self.prepared, self.backend, self.deadlines),
            |simulator, offset| make(simulator, RunId(runs.start + offset as u64)),
        );
        each.collect()
    }
}
