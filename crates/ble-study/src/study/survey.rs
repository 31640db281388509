//! Times a few runs across a study, so that its points' costs can be compared.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, channel};

use ble_des_core::RunId;
use ble_gap::params::Until;
use ble_scenario::Point;
use ble_sim::{Backend, PreparedPoint, Simulator, Stop};
use web_time::{Duration, Instant};

use super::progress::RunCounts;

/// The survey takes about this long, shared among up to so many points.
const SURVEY: Duration = Duration::from_millis(150);
const MOST_SURVEYED: usize = 60;
/// A slow run is given this long, until the survey has spent its patience.
const SLOW_RUN: Duration = Duration::from_millis(500);
const PATIENCE: Duration = Duration::from_secs(2);
/// A run to the horizon is timed over this many of the target's events, and scaled up.
const SAMPLED_EVENTS: u64 = 200;

/// The time that a run of each point takes, from a few of each or of a point nearby.
pub(super) fn survey(
    study: &[(&Point, Backend)],
    runs: &[RunCounts],
    over: &Receiver<()>,
) -> Option<Vec<f64>> {
    let group = study.len().div_ceil(MOST_SURVEYED);
    let time = SURVEY / study.len().div_ceil(group).max(10) as u32;
    let (mut costs, began) = (Vec::with_capacity(study.len()), Instant::now());
    for (place, points) in study.chunks(group).enumerate() {
        // Not always the group's first, which could keep step with a sweep variable.
        let member = place * 7 % points.len();
        let longest = if began.elapsed() < PATIENCE { SLOW_RUN } else { 4 * time };
        let mut own = runs[place * group..].iter().take(group);
        let is_needed = own.any(|runs| runs.wanted.load(Relaxed) > 0);
        costs.resize(
            costs.len() + points.len(),
            if is_needed { cost(points[member], time, longest) } else { 0.0 },
        );
        if over.try_recv() == Err(std::sync::mpsc::TryRecvError::Disconnected) {
            return None;
        }
    }
    Some(costs)
}

fn cost((point, backend): (&Point, Backend), time: Duration, longest: Duration) -> f64 {
    let mut setup = point.setup.clone();
    if setup.until == Until::Horizon && setup.silent_after().is_none() {
        let every = setup.target.messages.and_then(|messages| messages.every);
        setup.horizon =
            setup.horizon.min(every.unwrap_or(setup.target.mean_interval()) * SAMPLED_EVENTS);
    }
    let scale = point.setup.horizon.as_secs_f64() / setup.horizon.as_secs_f64();
    let (prepared, stop) = (PreparedPoint::new(&setup, point.seed), Stop::default());
    let mut simulator = Simulator::new(&prepared, backend);
    let (finished, alarm) = channel::<()>();
    let (began, stop) = (Instant::now(), &stop);
    let runs = std::thread::scope(|scope| {
        // A single run may last for hours.
        scope.spawn(move || alarm.recv_timeout(longest).map_err(|_| stop.abort()));
        let runs = (0..)
            .take_while(|&run| {
                began.elapsed() < time && simulator.run(RunId(run), stop.flag()).is_ok()
            })
            .count();
        drop(finished);
        runs
    });
    scale * began.elapsed().as_secs_f64() / runs.max(1) as f64
}
