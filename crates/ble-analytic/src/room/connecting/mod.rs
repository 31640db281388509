//! The time until a connection is made.
//!
//! Each attempt opens its windows at a time that follows from what went before, so the runs of one
//! point of the lattice soon have different windows, and no density can hold them all. Each point
//! therefore follows one *path*: its delays, and the way in which each request fails, are further
//! coordinates. At each PDU, the share of the runs that connects is taken out, as in the march.

mod attempts;
mod earlier;
mod errors;
mod ledger;
mod link_layer;
mod path;
mod pdu;
mod radio;

use ble_gap::params::{Address, Scanner, Setup, Until};

use super::latency::{BACKOFF_PATIENCE, MOST_CENSORED, PATIENCE, rough_reach};
use super::lattice::{Lattice, Refinement, Shifts};
use super::march::Reach;
use super::{Room, Work};
use crate::decline::check_connecting;
use crate::solution::Solution;
use crate::units::micros;
use crate::{Distribution, NoPrediction, PredictedConnection};
use errors::{Bounds, Probe};
use ledger::{Counts, Ledger, Stages, Totals};
use path::{Path, Plan};

/// Paths are rougher than marches, so their shifts can agree by accident on larger lattices.
const REFINEMENT: Refinement = Refinement { least: 2_039, parts: 1 };
/// An initiator waits for the target up to so many times before its first request.
const WAITS: f64 = 2.0;

/// Follows the paths from all the points of a lattice.
#[derive(Clone, Copy)]
struct Search<'a> {
    plan: &'a Plan<'a>,
    reach: Reach,
    probe: Probe,
}

impl Search<'_> {
    fn over(&mut self, lattice: Lattice) -> Result<Totals, NoPrediction> {
        let mut ledger = Ledger::new(lattice.weight(), micros(self.plan.room.setup.horizon));
        for point in lattice.points() {
            let (path, first) = Path::start(self.plan, point, self.probe);
            path.follow(first, self.reach, &mut ledger)?;
            // The mean is lost, so there is no point in going past the horizon again.
            if ledger.found.censored.mass > MOST_CENSORED {
                self.reach.patience = 0;
            }
        }
        Ok(ledger.totals())
    }
}

/// The scanners that bear on a connection, as they start: those with `connect`, and those that
/// send requests. It is a scenario of discovery, so that the march's parts take it.
fn on_air(setup: &Setup) -> Setup {
    let as_started = |scanner: &Scanner| match scanner.connect.map(|it| it.address) {
        Some(Address::Known) => scanner.initiating(),
        Some(Address::Sought) => Some(scanner.clone()),
        None => setup.advertisers().any(|it| scanner.is_invited_by(it)).then(|| scanner.clone()),
    };
    let scanners = setup.scanners.iter().filter_map(as_started).collect();
    Setup { scanners, until: Until::Target, ..setup.clone() }
}

/// For each scanner with `connect`, the windows that it spends most of its wait in.
fn slowest_windows(setup: &Setup) -> Vec<Scanner> {
    let share = |it: &Scanner| it.audible_share(&setup.target);
    let each = setup.scanners.iter().filter_map(|scanner| {
        let initiating = scanner.initiating()?;
        Some(if share(scanner) < share(&initiating) { scanner.clone() } else { initiating })
    });
    each.collect()
}

/// The room of the scanners that are [`on_air`].
fn room_of<'a>(setup: &'a Setup, work: &'a Work) -> Result<Room<'a>, NoPrediction> {
    let mut room = Room::waiting_for(&slowest_windows(setup), setup, work)?;
    // No run waits for a bystander's response.
    room.has_responses = setup.initiators().any(|it| !it.discovers_by_pdu(&setup.target));
    Ok(room)
}

/// For ranking: the distribution on one small lattice, and the time at which it stops.
pub(crate) fn roughly(setup: &Setup) -> Result<(Distribution, f64), NoPrediction> {
    check_connecting(setup)?;
    let setup = on_air(setup);
    let work = Work::halved();
    let room = room_of(&setup, &work)?;
    let delays = setup.initiators().filter_map(|it| it.connect).map(|it| micros(it.delay));
    let time = WAITS * rough_reach(&room, &slowest_windows(&setup)) + delays.fold(0.0, f64::max);
    let first = Lattice::ROUGH_FOR_PATHS;
    let plan = Plan::of(&room);
    let mut search = Search { plan: &plan, reach: Reach { time, patience: 0 }, probe: Probe::None };
    let shifts = Shifts { each: vec![search.over(first)?.latency], points: 0.0, first };
    Ok((shifts.found().distribution, time))
}

/// The time to connect, and what becomes of the attempts. `last` is the latest time that is asked
/// about.
pub(crate) fn solve(
    setup: &Setup,
    last: f64,
) -> Result<(Solution, PredictedConnection), NoPrediction> {
    check_connecting(setup)?;
    let setup = on_air(setup);
    let work = Work::default();
    let room = room_of(&setup, &work)?;
    let bounds = Bounds::of(&room);
    // Decline before any work is done.
    bounds.both().tolerance()?;

    let plan = Plan::of(&room);
    let patience = if room.has_responses { BACKOFF_PATIENCE } else { PATIENCE };
    let mut search =
        Search { plan: &plan, reach: Reach { time: last, patience }, probe: Probe::None };
    let latency = |shifts: &Shifts<Totals>| shifts.map(|it| it.latency.clone());
    let shifts = Shifts::refined(
        &work,
        REFINEMENT,
        |lattice| search.over(lattice),
        |shifts| latency(shifts).error(&room),
    )?;
    let solution = latency(&shifts).solution(&room, last, search.errors(bounds, &shifts))?;
    let has_mean = solution.followed.is_none() && solution.found > 0.0;
    let mean_of = |stage: fn(&Stages) -> f64| {
        shifts.ratio(|it| stage(&it.stages), |it| it.latency.found.total()).mean
    };
    let time = has_mean.then(|| Stages::means(mean_of));
    Ok((solution, PredictedConnection { time, ..attempts(&shifts.map(|it| it.counts), bounds) }))
}

/// What becomes of the attempts, all but their time.
fn attempts(counts: &Shifts<Counts>, bounds: Bounds) -> PredictedConnection {
    let failed = errors::requests_failed(counts, bounds);
    PredictedConnection {
        requests_failed: failed.map(|it| it.share),
        requests_failed_error: failed.map(|it| it.error),
        failure_deviation: failed.map_or(0.0, |it| errors::failure_deviation(counts, it.share)),
        mean_attempts: counts.estimate(|it| it.attempts).mean,
        gave_up: counts.estimate(|it| it.gave_up).mean.min(1.0),
        time: None,
    }
}
