//! What to simulate for a goal's share, and how well some runs know it.

use ble_gap::params::{Latency, Setup, Until};
use ble_scenario::limits;
use ble_sim::noise::share_error;
use ble_sim::{Ratio, Tally};

use crate::StudyError;
use crate::results::Aim;

/// A share as some runs gave it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Share {
    pub(super) value: f64,
    /// How many independent trials would know it as well.
    pub(super) trials: u64,
    pub(super) runs: u64,
}

impl Share {
    pub(super) fn of(aim: Aim, tally: &Tally) -> Self {
        let (runs, pooled) = (tally.runs(), tally.pooled());
        let ratio = match aim {
            Aim::Within(_) => {
                return Self { value: tally.discovered() as f64 / runs as f64, trials: runs, runs };
            }
            Aim::EventsHeard => tally.events(),
            Aim::MessagesHeard => pooled.map(|it| it.messages),
            Aim::ByScanner => {
                pooled.and_then(|it| it.by_scanner.iter().copied().min_by_key(|own| own.hits))
            }
            Aim::Gaps(_) => pooled.and_then(|it| it.gaps_within.first().copied()),
            Aim::Found(_) => pooled.and_then(|it| it.found_within.first().copied()),
        };
        Self::pooled(ratio.unwrap_or_default(), runs)
    }

    /// Without a spread to go by, only whole runs are sure to be independent.
    fn pooled(ratio: Ratio, runs: u64) -> Self {
        let (value, error) = (ratio.share(), ratio.error(runs).filter(|error| *error > 0.0));
        let trials = error.map_or(runs as f64, |error| value * (1.0 - value) / (error * error));
        Self { value, trials: (trials.min(ratio.trials as f64) as u64).max(1), runs }
    }

    pub(super) fn error(self) -> f64 {
        share_error(self.value, self.trials)
    }
}

/// The lowest of some shares.
pub(super) fn lowest(shares: &[Share]) -> f64 {
    shares.iter().map(|share| share.value).fold(1.0, f64::min)
}

/// A point's radios, with runs that end where the aim needs them to.
pub(super) fn setup(aim: Aim, given: &Setup) -> Result<Setup, StudyError> {
    let refuse =
        |need: &str| Err(StudyError::Goal(format!("a goal for `{}` needs {need}", aim.name())));
    let is_of_pairs = given.measures_pairs();
    let (until, horizon) = match aim {
        Aim::Within(time) | Aim::Found(time) if is_of_pairs => (Until::AllPairs, time),
        Aim::Within(time) if given.until == Until::Horizon => (Until::Target, time),
        Aim::Within(time) => (given.until, time),
        _ if given.connects() => {
            return refuse(
                "a scenario without `connect`; for the time to connect, aim at `within`",
            );
        }
        _ if given.latency == Latency::EventToEvent => {
            return refuse("`latency: Encounter`, the default");
        }
        Aim::Found(time) => (Until::All, time),
        _ => (Until::Horizon, given.horizon),
    };
    // No protocol can tell where its run will end, so it does the same up to there.
    let setup = Setup { until, horizon: horizon.min(given.horizon), ..given.clone() };
    let messages = || setup.sought().map(|device| device.messages);
    match aim {
        _ if setup.measures_pairs() && !(1..=limits::PAIRS).contains(&setup.pairs()) => {
            refuse(&format!("a `target`, or from 1 to {} pairs of nodes", limits::PAIRS))
        }
        Aim::ByScanner if !setup.has_target() => {
            refuse("a `target`; for pairs of nodes, aim at `events_heard`")
        }
        Aim::MessagesHeard if messages().all(|it| it.is_none()) => {
            let sender = if setup.has_target() { "a target" } else { "a node's advertiser" };
            refuse(&format!("{sender} with `messages`, as in messages: (events: 6)"))
        }
        Aim::Gaps(_) if messages().all(|it| it.is_some_and(|it| it.every.is_none())) => {
            refuse("more than one message: give `messages` an `every`")
        }
        Aim::Gaps(time) if time >= given.horizon => {
            refuse("a `horizon` that is many times its deadline, or no gap could miss it")
        }
        _ => Ok(setup),
    }
}
