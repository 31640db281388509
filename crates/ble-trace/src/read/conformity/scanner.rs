//! A scanner's pauses and requests, against its settings.

use ble_des_core::{Duration, Instant};
use ble_gap::params::{Pause, ScanKind, Scanner};
use ble_phy::airtime::{SCAN_REQ, T_IFS};
use ble_scenario::spelled;
use ble_scenario::wording::counted;

use super::{Conformity, SCANNER_LEEWAY, apart, contrast, slack, tolerance};
use crate::read::names::named;

/// One scanner in one run.
#[derive(Default)]
pub(crate) struct ScannerWatch {
    /// The end of the first PDU that invited a request, and whether it has sent any.
    invited: Option<Instant>,
    has_asked: bool,
    pauses: u64,
}

/// How many whole periods lie between zero and `at`.
fn periods(at: Instant, period: Duration) -> u64 {
    at.since(Instant::ZERO).as_nanos() / period.as_nanos()
}

impl ScannerWatch {
    pub(crate) fn invite(&mut self, at: Instant) {
        self.invited.get_or_insert(at);
    }

    /// Something takes its radio. It sends no request that this would cut.
    pub(crate) fn is_taken(&mut self, at: Instant) {
        self.invited.take_if(|invited| at < *invited + T_IFS + SCAN_REQ);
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
        let fits = |pause: &Pause| {
            apart(lasts, pause.lasts) <= tolerance(pause.lasts, settings.clock_ppm)
                || (at == Instant::ZERO && lasts < pause.lasts)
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
        let is_always_free = settings.pauses.is_empty() && settings.shares.is_none();
        let due = if is_always_free { T_IFS } else { T_IFS + SCAN_REQ };
        if !self.has_asked && self.invited.is_some_and(|at| at + due < end) {
            all.refute(|| {
                format!(
                    "The trace shows {} sending no scan request, and in the scenario it is active.",
                    named(name)
                )
            });
        }
    }
}

/// How far the time between two pauses may be from their `every`.
fn leeway(pause: &Pause, settings: &Scanner) -> Duration {
    slack(pause.every, settings.clock_ppm) + pause.every / SCANNER_LEEWAY
}
