//! The progress bar with the estimate so far, and the notice that a study will be long.

use std::sync::Once;
use std::time::{Duration, Instant};

use ble_des::text::{self, time};
use ble_des::{Progress, Scenario, Shortcut};
use indicatif::{ProgressBar, ProgressStyle};

use super::console;

const STEPS: u64 = 1_000;
/// A study that has lasted this long shows its estimate, under the bar.
const SLOW: Duration = Duration::from_secs(2);
const LONG: Duration = Duration::from_secs(600);

/// Draws itself only on a terminal, and clears itself when dropped.
pub struct ProgressLine<'a> {
    bar: ProgressBar,
    began: Instant,
    scenario: &'a Scenario,
    advice: &'static str,
    notice: Once,
}

impl<'a> ProgressLine<'a> {
    /// `advice` follows the notice of a long study.
    pub fn new(scenario: &'a Scenario, advice: &'static str) -> Self {
        let style = ProgressStyle::with_template("{bar:40} {percent:>3}% {prefix}{msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            bar: ProgressBar::new(STEPS).with_style(style),
            began: Instant::now(),
            scenario,
            advice,
            notice: Once::new(),
        }
    }

    pub fn show(&self, progress: Progress) {
        self.bar.set_position((progress.done * STEPS as f64) as u64);
        if let Some(estimate) = progress.estimate.filter(|_| self.began.elapsed() >= SLOW) {
            self.bar.set_message(format!("\n{}", text::estimate(self.scenario, &estimate)));
        }
        let Some(remaining) = progress.remaining else { return };
        self.bar.set_prefix(format!("about {} left", readable(remaining)));
        if self.began.elapsed().saturating_add(remaining) > LONG {
            let say = || console::say(&notice(remaining, progress.shortcut, self.advice));
            self.notice.call_once(|| self.bar.suspend(say));
        }
    }
}

fn notice(remaining: Duration, shortcut: Option<Shortcut>, advice: &str) -> String {
    let flag = match shortcut {
        Some(Shortcut::Precision) => {
            " Much of that is runs: with --precision 5%, a point stops once its mean is that sure."
        }
        Some(Shortcut::WithoutPrediction) => {
            " Much of that is predictions, which --no-predict leaves out."
        }
        _ => "",
    };
    let remaining = readable(remaining);
    format!(
        "note: this study will take more than ten minutes: about {remaining} to go.{flag} {advice}\n"
    )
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
