//! What to simulate for a goal's share, and how well some runs know it.

use ble_gap::params::{Latency, Setup, Until};
use ble_scenario::limits;
use ble_sim::noise::share_error;
use ble_sim::{Engine, Tally, WorstPlace};

use crate::StudyError;
use crate::results::Aim;

/// A share as some runs gave it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Share {
    pub(super) value: f64,
    /// How many independent trials would know it as well.
    pub(super) trials: u64,
    pub(super) runs: u64,
    /// Where it is lowest, if it is of several scanners or of a floor.
    pub(super) lowest_at: Option<Lowest>,
}

/// Where a share is lowest.
#[derive(Debug, Clone, Copy)]
pub(super) enum Lowest {
    /// At the scanner with this place in the list.
    Scanner(usize),
    Place(WorstPlace),
}

/// So many runs of a site that all find equally many devices show that those do not fail together.
const RUNS_THAT_SHOW_SPREAD: u64 = 30;

/// How many independent trials some runs are taken for, if they all give the same share. Without a
/// spread to go by, only whole runs are sure to be independent.
pub(super) fn trials_if_alike(aim: Aim, setup: &Setup, runs: u64) -> u64 {
    let devices = setup.device_count();
    let is_of_devices = matches!(aim, Aim::Found(_)) && setup.is_site();
    if is_of_devices && runs >= RUNS_THAT_SHOW_SPREAD { runs.saturating_mul(devices) } else { runs }
}

impl Share {
    /// Of so many independent trials.
    pub(super) fn new(value: f64, trials: u64, runs: u64) -> Self {
        Self { value, trials, runs, lowest_at: None }
    }

    pub(super) fn of(aim: Aim, setup: &Setup, tally: &Tally) -> Self {
        let (runs, pooled) = (tally.runs(), tally.pooled());
        let ratio = match aim {
            Aim::Within(_) => {
                return Self::new(tally.discovered() as f64 / runs as f64, runs, runs);
            }
            Aim::EventsHeard => tally.events(),
            Aim::MessagesHeard => pooled.map(|it| it.messages),
            Aim::ByScanner => {
                pooled.and_then(|it| it.by_scanner.iter().copied().min_by_key(|own| own.hits))
            }
            Aim::Gaps(_) => pooled.and_then(|it| it.gaps_within.first().copied()),
            Aim::Found(_) => pooled.and_then(|it| it.found_within.first().copied()),
        };
        let ratio = ratio.unwrap_or_default();
        let share =
            Self::pooled(ratio.share(), ratio.error(runs), trials_if_alike(aim, setup, runs), runs);
        Self { trials: u128::from(share.trials).min(ratio.trials).max(1) as u64, ..share }
    }

    /// Of runs that each have many trials, which are worth as many as its standard `error` shows.
    pub(super) fn pooled(value: f64, error: Option<f64>, trials_if_alike: u64, runs: u64) -> Self {
        let trials = match error.filter(|error| *error > 0.0) {
            Some(error) => (value * (1.0 - value) / (error * error)) as u64,
            None => trials_if_alike,
        };
        Self::new(value, trials.max(1), runs)
    }

    pub(super) fn error(self) -> f64 {
        share_error(self.value, self.trials)
    }
}

impl Lowest {
    pub(super) fn of(aim: Aim, setup: &Setup, engine: Engine, tally: &Tally) -> Option<Self> {
        match aim {
            Aim::ByScanner if setup.scanners.len() > 1 => {
                let each = tally.pooled()?.by_scanner.iter().enumerate();
                each.min_by_key(|(_, own)| own.hits).map(|(place, _)| Self::Scanner(place))
            }
            Aim::Found(time) if setup.is_site() => {
                let map = tally.summary(engine, &[time], setup).map?;
                map.found.first()?.worst.map(Self::Place)
            }
            _ => None,
        }
    }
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
        Aim::Found(time) if given.delivers() => (Until::Delivered, time),
        _ if given.delivers() => {
            return refuse("another `until`; for a message, aim at `within` or `found`");
        }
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
        _ if setup.measures_pairs() && !given.has_nodes() => {
            refuse("a `target`; for the devices of an inventory, aim at `found`")
        }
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
