//! The progress bar, and the notice that a study will be long.

use std::sync::Once;
use std::time::{Duration, Instant};

use ble_des::Progress;
use ble_des::text::time;
use indicatif::{ProgressBar, ProgressStyle};

use crate::console;

const STEPS: u64 = 1_000;
const LONG: Duration = Duration::from_secs(600);

/// Draws itself only on a terminal, and clears itself when dropped.
pub struct ProgressLine {
    bar: ProgressBar,
    began: Instant,
    advice: &'static str,
    notice: Once,
}

impl ProgressLine {
    /// `advice` follows the notice of a long study.
    pub fn new(advice: &'static str) -> Self {
        let style = ProgressStyle::with_template("{bar:40} {percent:>3}% {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            bar: ProgressBar::new(STEPS).with_style(style),
            began: Instant::now(),
            advice,
            notice: Once::new(),
        }
    }

    pub fn show(&self, progress: Progress) {
        self.bar.set_position((progress.done * STEPS as f64) as u64);
        let Some(remaining) = progress.remaining else { return };
        self.bar.set_message(format!("about {} left", readable(remaining)));
        if self.began.elapsed().saturating_add(remaining) > LONG {
            let text = || {
                format!(
                    "note: this study will take more than ten minutes: about {} to go. {}\n",
                    readable(remaining),
                    self.advice
                )
            };
            self.notice.call_once(|| self.bar.suspend(|| console::say(&text())));
        }
    }
}

impl Drop for ProgressLine {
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
