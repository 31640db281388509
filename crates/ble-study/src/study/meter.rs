//! How far work of one kind has come, such as runs or bytes, and how long the rest will take.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};

use web_time::{Duration, Instant};

use super::plan::HAS_THREADS;
use super::progress::{TICK, locked};
use super::{Plan, Progress};

/// The first moments of any work say little about its pace.
const SETTLING: Duration = Duration::from_secs(3);

/// How much had been done at some time.
#[derive(Clone, Copy, Default)]
struct Mark {
    time: Duration,
    done: u64,
}

#[derive(Default)]
struct Timing {
    /// The pace is taken since the older of these, so that a quick start is soon forgotten.
    older: Mark,
    newer: Mark,
    /// When the latest batch began, and how many units it makes at once, until any batch ends.
    batch: Option<(Duration, u64)>,
}

/// Counts work in any unit, and tells a plan's watcher.
pub struct Meter {
    began: Instant,
    done: AtomicU64,
    total: AtomicU64,
    timing: Mutex<Timing>,
}

impl Meter {
    /// For so much work, or with 0, for an amount that is not known.
    pub fn new(total: u64) -> Self {
        Self {
            began: Instant::now(),
            done: 0.into(),
            total: total.into(),
            timing: Mutex::default(),
        }
    }

    /// How much has been done.
    pub fn done(&self) -> u64 {
        self.done.load(Relaxed)
    }

    /// Counts more work as done.
    pub fn add(&self, more: u64) {
        self.done.fetch_add(more, Relaxed);
    }

    /// Counts this much as done in all.
    pub fn reach(&self, done: u64) {
        self.done.store(done, Relaxed);
    }

    /// Takes it that this much is left.
    pub fn expect(&self, left: u64) {
        self.total.store(self.done().saturating_add(left), Relaxed);
    }

    /// Makes a batch of runs on the pool's threads. While none ends, each takes at least as long as
    /// the batch has.
    pub(crate) fn batch<T>(&self, make: impl FnOnce() -> T) -> T {
        let threads = rayon::current_num_threads() as u64;
        locked(&self.timing).batch = Some((self.began.elapsed(), threads));
        let made = make();
        locked(&self.timing).batch = None;
        made
    }

    /// Does some work, and meanwhile tells the plan's watcher at every tick.
    pub fn watch<T>(&self, plan: &Plan<'_>, work: impl FnOnce() -> T) -> T {
        if plan.watcher.is_none() || !HAS_THREADS {
            return work();
        }
        let (running, over) = channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                while over.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    self.tell(plan);
                }
            });
            let _running = running;
            work()
        })
    }

    /// Tells the watcher now. Where there are no threads, nothing else does.
    pub(crate) fn tell(&self, plan: &Plan<'_>) {
        plan.watcher.inspect(|watcher| watcher(self.progress(self.began.elapsed())));
    }

    fn progress(&self, now: Duration) -> Progress {
        let mut timing = locked(&self.timing);
        let done = self.done();
        let total = self.total.load(Relaxed);
        if now >= 2 * timing.newer.time {
            timing.older = std::mem::replace(&mut timing.newer, Mark { time: now, done });
        }
        let made = done.saturating_sub(timing.older.done);
        let seconds_each = match timing.batch {
            _ if now < SETTLING => None,
            _ if made > 0 => {
                Some(now.saturating_sub(timing.older.time).as_secs_f64() / made as f64)
            }
            Some((began, at_once)) if now >= began + SETTLING => {
                Some((now - began).as_secs_f64() / at_once as f64)
            }
            _ => None,
        };
        let left = total.checked_sub(done).filter(|left| *left > 0);
        let seconds = seconds_each.zip(left).map(|(each, left)| each * left as f64);
        let remaining = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let share = if total == 0 { 0.0 } else { done.min(total) as f64 / total as f64 };
        Progress::new(share, remaining)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn remaining(meter: &Meter, seconds: u64) -> Option<u64> {
        meter.progress(Duration::from_secs(seconds)).remaining.map(|time| time.as_secs())
    }

    #[test]
    fn a_quick_start_is_forgotten() {
        // Nine tenths take a second, and the rest go at one a second.
        let meter = Meter::new(10_000);
        meter.reach(9_000);
        assert_eq!(remaining(&meter, 1), None);
        for seconds in 2..=8 {
            meter.add(1);
            remaining(&meter, seconds);
        }
        assert_eq!(remaining(&meter, 8), Some(993));
    }

    #[test]
    fn a_run_that_has_not_ended_takes_at_least_as_long_as_it_has() {
        let meter = Meter::new(100);
        assert_eq!(remaining(&meter, 4), None);
        locked(&meter.timing).batch = Some((Duration::from_secs(3), 2));
        assert_eq!(remaining(&meter, 4), None);
        assert_eq!(remaining(&meter, 13), Some(500));
    }

    #[test]
    fn work_of_unknown_size_has_no_time_left() {
        let meter = Meter::new(0);
        meter.add(5);
        assert_eq!(meter.progress(Duration::from_secs(9)), Progress::new(0.0, None));
    }
}
