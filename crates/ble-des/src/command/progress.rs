//! The progress of a long job, and the notice that it will be long.

use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use ble_des::text::{self, time};
use ble_des::{Progress, Runner, Scenario, Shortcut};
use indicatif::{ProgressBar, ProgressStyle};

use super::console;

const STEPS: u64 = 1_000;
/// A study that has lasted this long shows its estimate, under the bar.
const SLOW: Duration = Duration::from_secs(2);
const LONG: Duration = Duration::from_secs(600);
/// A site that has more runs than it needs says so once it will take this long.
const LONG_FOR_SITE: Duration = Duration::from_secs(60);
/// With no terminal, the first line of progress comes after this long. The wait for the next
/// doubles, up to the longest, so that a log stays short.
const FIRST_LINE: Duration = Duration::from_secs(10);
const LONGEST_SILENCE: Duration = Duration::from_secs(300);

/// What is being done.
#[derive(Clone, Copy)]
pub enum Job<'a> {
    /// The runs or predictions of a scenario, with what to add to the notice.
    Study(&'a Scenario, &'static str),
    Samples,
    Tuning,
    Merge,
    Trace,
    /// Of a trace or a capture.
    Reading,
}

impl Job<'_> {
    /// Does the job, with a runner that shows its progress.
    pub fn watch<T>(self, runner: &Runner<'_>, work: impl FnOnce(Runner<'_>) -> T) -> T {
        let line = ProgressLine::new(self);
        work(runner.clone().on_progress(&|progress| line.show(progress)))
    }

    fn notice(self, progress: Progress) -> String {
        let (subject, advice) = match self {
            Self::Study(_, advice) => ("this study will", advice),
            Self::Samples => ("--samples will", "The runs are being replayed for it."),
            Self::Tuning => (
                "this tuning may",
                "It is quicker if a value meets the goal early, or with fewer values or --runs.",
            ),
            Self::Merge => ("this merge will", "--no-predict leaves its predictions out."),
            Self::Trace => {
                ("this trace will", "Fewer --runs or a shorter horizon make it quicker.")
            }
            Self::Reading => ("reading and judging this file will", "Ctrl-C stops it."),
        };
        let flag = match progress.shortcut {
            Some(Shortcut::Precision) => {
                " Much of that is runs: with --precision 5%, a point stops once its mean is that sure."
            }
            Some(Shortcut::WithoutPrediction) => {
                " Much of that is predictions, which --no-predict leaves out."
            }
            Some(Shortcut::FewerRuns) => {
                " Each run of a site tries all its devices, so few are needed: try --runs 100, or --precision 0.1% of the share found."
            }
            _ => "",
        };
        let left = progress.remaining.map(|left| format!(": about {} to go", readable(left)));
        let left = left.unwrap_or_default();
        let (_, time) = patience(progress);
        format!("note: {subject} take more than {time}{left}.{flag} {advice}\n")
    }
}

/// How long a job may take with no notice, and that in words.
fn patience(progress: Progress) -> (Duration, &'static str) {
    match progress.shortcut {
        Some(Shortcut::FewerRuns) => (LONG_FOR_SITE, "a minute"),
        _ => (LONG, "ten minutes"),
    }
}

/// A bar on a terminal, which clears itself when dropped. Elsewhere, a line now and then.
struct ProgressLine<'a> {
    bar: ProgressBar,
    began: Instant,
    job: Job<'a>,
    notice: Once,
    /// When the next line is due, in seconds since the job began.
    next_line: AtomicU64,
}

impl<'a> ProgressLine<'a> {
    fn new(job: Job<'a>) -> Self {
        let style = ProgressStyle::with_template("{bar:40} {percent:>3}% {prefix}{msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            bar: ProgressBar::new(STEPS).with_style(style),
            began: Instant::now(),
            job,
            notice: Once::new(),
            next_line: FIRST_LINE.as_secs().into(),
        }
    }

    fn show(&self, progress: Progress) {
        let elapsed = self.began.elapsed();
        if elapsed.saturating_add(progress.remaining.unwrap_or_default()) > patience(progress).0 {
            let say = || console::say(&self.job.notice(progress));
            self.notice.call_once(|| self.bar.suspend(say));
        }
        let status = match progress.remaining {
            Some(left) => format!("about {} left", readable(left)),
            None => format!("{} so far", readable(elapsed)),
        };
        if self.bar.is_hidden() {
            if self.is_line_due(elapsed) {
                let percent = (100.0 * progress.done).floor();
                console::say(&format!("progress: {percent}%, {status}\n"));
            }
            return;
        }
        self.bar.set_position((progress.done * STEPS as f64) as u64);
        self.bar.set_prefix(status);
        if let (Job::Study(scenario, _), Some(estimate)) = (self.job, progress.estimate)
            && elapsed >= SLOW
        {
            self.bar.set_message(format!("\n{}", text::estimate(scenario, &estimate)));
        }
    }

    /// Whether it is time for a line. If so, the next is put off.
    fn is_line_due(&self, elapsed: Duration) -> bool {
        let later = (elapsed + elapsed.min(LONGEST_SILENCE)).as_secs();
        let put_off = |due: u64| (elapsed.as_secs() >= due).then_some(later);
        self.next_line.fetch_update(Relaxed, Relaxed, put_off).is_ok()
    }
}

impl Drop for ProgressLine<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

fn readable(span: Duration) -> String {
    match span.as_secs_f64() {
        seconds @ ..100.0 => format!("{seconds:.0} s"),
        seconds @ ..6_000.0 => format!("{:.0} min", seconds / 60.0),
        seconds @ ..36_000.0 => format!("{:.1} h", seconds / 3_600.0),
        seconds => time(seconds, 2),
    }
}
