//! A scanner's windows and pauses, against its settings.

use ble_des_core::{Duration, Instant};
use ble_gap::params::{CONTROLLER_UNIT, Pause, ScanKind, ScanPhy, Scanner};
use ble_phy::Phy;
use ble_phy::airtime::{SCAN_REQ, T_IFS};
use ble_scenario::spelled;
use ble_scenario::wording::counted;

use super::{Conformity, apart, contrast, slack};
use crate::read::names::named;

/// One scanner in one run.
#[derive(Default)]
pub(crate) struct ScannerWatch {
    opened: Option<Instant>,
    phy: Option<Phy>,
    /// The length of its last window. The end of the run may have cut it, unless another follows.
    length: Option<Duration>,
    /// The end of the first PDU that invited a request, and whether it has sent any.
    invited: Option<Instant>,
    has_asked: bool,
    pauses: u64,
}

/// A stack rounds its times to controller units, which hardly moves a latency.
fn is_near(seen: Duration, nominal: Duration, settings: &Scanner) -> bool {
    apart(seen, nominal) <= slack(nominal, settings.clock_ppm) + CONTROLLER_UNIT.min(nominal / 200)
}

/// How many whole periods lie between zero and `at`.
fn periods(at: Instant, period: Duration) -> u64 {
    at.since(Instant::ZERO).as_nanos() / period.as_nanos()
}

fn refute_window(name: &str, seen: Duration, settings: &Scanner, all: &mut Conformity) {
    if !is_near(seen, settings.listening(), settings) {
        all.refute(|| {
            contrast(
                &format!("{} with a window", named(name)),
                seen,
                &spelled(settings.listening()),
            )
        });
    }
}

impl ScannerWatch {
    pub(crate) fn invite(&mut self, at: Instant) {
        self.invited.get_or_insert(at);
    }

    pub(crate) fn asks(&mut self, name: &str, settings: &Scanner, all: &mut Conformity) {
        self.has_asked = true;
        if settings.kind == ScanKind::Passive {
            all.refute(|| format!("The trace shows {} sending a scan request, and the scenario has `active: false`.", named(name)));
        }
    }

    pub(crate) fn pauses(
        &mut self,
        name: &str,
        at: Instant,
        lasts: Duration,
        settings: &Scanner,
        all: &mut Conformity,
    ) {
        self.pauses += 1;
        // It sends no request that a pause would cut.
        self.invited.take_if(|invited| at < *invited + T_IFS + SCAN_REQ);
        let fits = |pause: &Pause| {
            is_near(lasts, pause.lasts, settings) || (at == Instant::ZERO && lasts < pause.lasts)
        };
        if !settings.pauses.iter().any(fits) {
            let expected = settings
                .pauses
                .iter()
                .map(|pause| spelled(pause.lasts))
                .reduce(|a, b| format!("{a} or {b}"));
            all.refute(|| {
                contrast(
                    &format!("{} with a pause", named(name)),
                    lasts,
                    expected.as_deref().unwrap_or("none"),
                )
            });
        }
        let shortest = |pause: &Pause| pause.every.saturating_sub(leeway(pause, settings));
        let most = settings.pauses.iter().map(|pause| 2 + periods(at, shortest(pause)));
        if self.pauses > most.sum() {
            self.refute_pauses(name, at, "fewer", all);
        }
    }

    fn refute_pauses(&self, name: &str, by: Instant, expected: &str, all: &mut Conformity) {
        all.refute(|| {
            let count = counted(self.pauses, "pause");
            let time = spelled(by.since(Instant::ZERO));
            format!("The trace shows {} with {count} in {time}, and the scenario's `pauses` give {expected}.", named(name))
        });
    }

    /// The run should have gone on until `end`. No back-off holds the first request.
    pub(crate) fn finish(
        &self,
        name: &str,
        end: Instant,
        settings: &Scanner,
        all: &mut Conformity,
    ) {
        let longest = |pause: &Pause| pause.every + leeway(pause, settings);
        if self.pauses < settings.pauses.iter().map(|pause| periods(end, longest(pause))).sum() {
            self.refute_pauses(name, end, "more", all);
        }
        let due = if settings.pauses.is_empty() { T_IFS } else { T_IFS + SCAN_REQ };
        if !self.has_asked && self.invited.is_some_and(|at| at + due < end) {
            all.refute(|| {
                format!(
                    "The trace shows {} sending no scan request, and in the scenario it is active.",
                    named(name)
                )
            });
        }
    }

    pub(crate) fn opens(
        &mut self,
        name: &str,
        at: Instant,
        phy: Phy,
        settings: &Scanner,
        all: &mut Conformity,
    ) {
        let repeats = self.phy.replace(phy) == Some(phy) && settings.phy == ScanPhy::Both;
        if repeats || !settings.phy.turns().contains(&phy) {
            let windows = if repeats { "two windows in a row" } else { "a window" };
            all.refute(|| {
                format!(
                    "The trace shows {} with {windows} on {phy}, and the scenario has `phy: {:?}`.",
                    named(name),
                    settings.phy
                )
            });
        }
        // A tool that starts at zero opens there the window that is under way.
        if let Some(opened) = self.opened.replace(at).filter(|opened| *opened != Instant::ZERO) {
            self.length.inspect(|length| refute_window(name, *length, settings, all));
            let seen = at.since(opened);
            if !is_near(seen, settings.interval, settings) {
                all.refute(|| {
                    contrast(
                        &format!("{} with an interval", named(name)),
                        seen,
                        &spelled(settings.interval),
                    )
                });
            }
        }
    }

    /// `may_be_cut` says that the run may have ended here.
    pub(crate) fn closes(
        &mut self,
        name: &str,
        at: Instant,
        may_be_cut: bool,
        settings: &Scanner,
        all: &mut Conformity,
    ) {
        let Some(opened) = self.opened else { return };
        let length = *self.length.insert(at.since(opened));
        if length > settings.listening() || !(may_be_cut || opened == Instant::ZERO) {
            refute_window(name, length, settings, all);
        }
    }
}

/// How far the time between two pauses may be from their `every`.
fn leeway(pause: &Pause, settings: &Scanner) -> Duration {
    slack(pause.every, settings.clock_ppm) + pause.every / 200
}
