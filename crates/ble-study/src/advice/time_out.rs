//! What to say of a time-out that the target's interval cannot meet.

use ble_des_core::Duration;
use ble_gap::AttemptFailure;
use ble_gap::params::{ADV_INTERVALS, Advertiser, Mode, Setup};
use ble_scenario::spelled;
use ble_scenario::wording::{counted, percent, time};

use super::words::{round_times, scanner_name};
use crate::results::PointResult;
use crate::stages::{self, Initiator};

/// A time-out that ends a smaller share of the first attempts before any event is not worth a word.
const NOTABLE: f64 = 0.01;
/// A time-out that is offered holds this many events, since one may be missed.
const EVENTS_OFFERED: u64 = 3;
/// An interval that is offered is a multiple of this, and so of a controller's unit.
const ROUND: Duration = Duration::from_millis(10);

/// A word on initiators whose first attempt can end before the target has sent anything.
pub(super) fn too_short(result: &PointResult) -> Option<String> {
    let setup = &result.point.setup;
    let runs = result.simulated.as_ref().and_then(|it| it.connection.as_ref());
    let is_met =
        runs.is_none_or(|it| it.failures.iter().any(|it| it.cause == AttemptFailure::TimedOut));
    // One initiator that waits for long enough makes up for the others.
    let each: Option<Vec<_>> = stages::initiators(setup).map(|it| Wait::of(setup, it)).collect();
    let best = each?.into_iter().min_by(|a, b| a.empty_share().total_cmp(&b.empty_share()))?;
    (is_met && best.empty_share() >= NOTABLE).then(|| best.warning(setup))
}

/// An initiator's first attempt, against the target's events.
struct Wait<'a> {
    initiator: Initiator<'a>,
    timeout: Duration,
    target: &'a Advertiser,
}

impl<'a> Wait<'a> {
    /// None if it has no time-out that matters, or the settings do not tell when the events come.
    fn of(setup: &'a Setup, initiator: Initiator<'a>) -> Option<Self> {
        let target = &setup.target;
        if initiator.has_protocol(setup)
            || matches!(target.mode, Mode::Cycle(_) | Mode::Custom(_))
            || target.messages.is_some()
            // The point after the burst has a warning of its own.
            || target.burst.is_some()
        {
            return None;
        }
        let connect = initiator.connect;
        // An initiator that tries again at once, and for ever, loses nothing by a time-out.
        let costs = connect.attempts.is_some() || !(connect.delay + connect.retry_after).is_zero();
        Some(Self { initiator, timeout: connect.timeout.filter(|_| costs)?, target })
    }

    /// The share of the first attempts in which no event begins.
    fn empty_share(&self) -> f64 {
        let interval = self.target.mean_interval().as_secs_f64();
        let timeout = self.timeout.as_secs_f64();
        if !self.initiator.scans_first() {
            return (1.0 - timeout / interval).max(0.0);
        }
        // The first event after the delay comes at this time, give or take its random delays.
        let delay = (self.initiator.connect.delay + self.target.airtime).as_secs_f64();
        let events = (delay / interval).ceil().max(1.0);
        let reach = self.target.mean_delay().as_secs_f64() * events.sqrt();
        let lateness = events * interval - (delay + timeout);
        match reach > 0.0 && timeout < interval + reach {
            true => (0.5 + lateness / (2.0 * reach)).clamp(0.0, 1.0),
            false => f64::from(lateness > 0.0 && timeout < interval),
        }
    }

    fn warning(&self, setup: &Setup) -> String {
        let who = scanner_name(setup, self.initiator.place);
        let interval = time(self.target.mean_interval().as_secs_f64(), 4);
        let share = self.empty_share();
        let how = match self.initiator.scans_first() {
            true if share >= 1.0 => format!(
                "It begins to connect just after it has heard one event, and the next comes {interval} after that one. So its first attempt is over by then."
            ),
            true => format!(
                "It begins to connect just after it has heard one event, and the next comes about {interval} after that one. So about {} of its first attempts are over by then.",
                percent(share, 0)
            ),
            false => format!(
                "Events come every {interval}, so {} of its first attempts hold none.",
                percent(share, 0)
            ),
        };
        format!(
            "The `timeout` of {who}, {}, is too short for the target's interval. {how} {} {}",
            spelled(self.timeout),
            self.retries(),
            self.remedy(),
        )
    }

    /// What the attempts after the first make of it.
    fn retries(&self) -> String {
        let connect = self.initiator.connect;
        let rest = connect.delay + connect.retry_after;
        match connect.attempts.map(|attempts| attempts.get()) {
            Some(1) => "It makes no other.".to_owned(),
            Some(attempts) => format!("It gives up after {}.", counted(attempts.into(), "attempt")),
            None => format!("It tries again, but is deaf for {} each time.", spelled(rest)),
        }
    }

    fn remedy(&self) -> String {
        let enough = self.target.mean_interval() * EVENTS_OFFERED;
        let longer = round_times().find(|time| *time >= enough).unwrap_or(enough);
        let fitting = (self.timeout / EVENTS_OFFERED).saturating_sub(self.target.max_delay);
        let shorter = ROUND * (fitting.as_nanos() / ROUND.as_nanos());
        let or_shorter = match shorter >= *ADV_INTERVALS.start() {
            true => format!(", as would an adv_interval of \"{}\"", spelled(shorter)),
            false => String::new(),
        };
        format!(
            "A `timeout` of \"{}\" would give an attempt {EVENTS_OFFERED} events or more{or_shorter}.",
            spelled(longer)
        )
    }
}
