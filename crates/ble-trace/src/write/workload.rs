//! How many radio events some runs have, found without replaying them.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicBool, Ordering};

use ble_des_core::{Actor, DeviceId, Duration, Instant, RunId, ScannerId, Seed};
use ble_gap::params::{NodeRoles, Scanner, Setup, Until};
use ble_sim::record::{Happening, PduKind, Record};
use ble_sim::{Backend, PreparedPoint, Replay, Simulator};

use super::AttemptLog;
use crate::TraceError;

/// A PDU and a window each have a start and an end.
const EDGES: f64 = 2.0;
/// The lengths of up to so many runs stand for those of all.
const MOST_SAMPLED: usize = 4_096;

/// Events at a steady rate from time zero.
struct Source {
    per_second: f64,
    lasts: Duration,
}

/// About how many events a run has by any time. Requests, bookings, discoveries, a measured
/// message, and the packets and steps of attempts are left out. A user's protocol is taken to run
/// both of its roles steadily.
pub struct Workload {
    at_zero: f64,
    per_second: f64,
    /// Bursts, and messages that are sent once.
    passing: Vec<Source>,
}

impl Workload {
    /// That of a point.
    pub fn of(setup: &Setup) -> Self {
        // Even a run in which nothing happens is written.
        let mut all = Self { at_zero: 1.0, per_second: 0.0, passing: Vec::new() };
        for scanner in &setup.scanners {
            let pauses = scanner.pauses.iter().map(|pause| 1.0 / pause.every.as_secs_f64());
            all.per_second += EDGES / steady_interval(scanner).as_secs_f64() + pauses.sum::<f64>();
            all.passing.extend(scanner.burst.map(|burst| {
                let more =
                    1.0 / burst.interval.as_secs_f64() - 1.0 / scanner.interval.as_secs_f64();
                Source { per_second: EDGES * more, lasts: burst.lasts }
            }));
        }
        let target = setup
            .has_target()
            .then(|| (&setup.target, 1, 1.0 / setup.target.mean_interval().as_secs_f64(), false));
        let sharing = setup.nodes.iter().filter(|nodes| nodes.has_both_roles());
        let sharing: Vec<_> = sharing.filter_map(|nodes| Some(nodes.advertisers?.group)).collect();
        let crowd = setup.crowd.iter().enumerate().filter(|(_, it)| it.count > 0);
        let of_mesh = |place| {
            let mut meshes = setup.meshes();
            meshes.find(|(nodes, _)| nodes.advertisers.is_some_and(|it| it.group == place))
        };
        let background_rate = setup.background_rate();
        let crowd = crowd.map(|(place, it)| {
            // A mesh's node sends little but what it relays.
            let relayed = of_mesh(place).map(|(nodes, mesh)| {
                let events = nodes.relays() * mesh.settings.relay_events;
                background_rate * f64::from(events) / f64::from(nodes.count)
            });
            let rate = it.mean_rate().min(relayed.unwrap_or(f64::INFINITY));
            (&it.advertiser, it.count, rate, sharing.contains(&place))
        });
        for (device, count, rate, has_own_events) in crowd.chain(target) {
            let aux_packets = device.extended.map_or(0, |it| it.airtimes().count());
            let packets = (device.channels.len() + aux_packets) as f64;
            let edges = f64::from(count) * (EDGES * packets + f64::from(has_own_events));
            all.per_second += edges * rate * device.awake_share(rate);
            let burst = device.burst.zip(device.burst_rate());
            let burst = burst.map(|(burst, burst_rate)| (burst_rate - rate, burst.lasts));
            let message = device.silent_after(device.adv_interval()).map(|lasts| (rate, lasts));
            if let Some((more, lasts)) = burst.or(message) {
                all.at_zero += edges;
                all.passing.push(Source { per_second: edges * more, lasts });
            }
        }
        all.at_zero += all.per_second * setup.warm_up().as_secs_f64();
        all
    }

    /// Whether an event comes at no steady rate, so that it must be counted by itself.
    pub(super) fn leaves_out(record: &Record<'_>) -> bool {
        match record.what {
            Happening::Discovery(_) | Happening::Attempt(_) => true,
            Happening::PduStart(pdu, _) | Happening::PduEnd(pdu, _) => {
                matches!(
                    pdu.kind,
                    PduKind::ConnectRequest { .. }
                        | PduKind::Link { .. }
                        | PduKind::Advertising { is_measured: true, .. }
                )
            }
            _ => false,
        }
    }

    /// The events of a run up to a time.
    pub fn by(&self, time: Duration) -> f64 {
        let passing =
            self.passing.iter().map(|it| it.per_second * time.min(it.lasts).as_secs_f64());
        self.at_zero + self.per_second * time.as_secs_f64() + passing.sum::<f64>()
    }

    /// A time up to `horizon` by which a run has no more than so many events, and about half.
    pub fn time_for(&self, events: f64, mut horizon: Duration) -> Duration {
        while self.by(horizon) > events && horizon > Duration::from_nanos(1) {
            horizon = horizon / 2;
        }
        horizon
    }
}

/// About the least time from one of a scanner's windows to the next, in the long run.
pub fn steady_interval(scanner: &Scanner) -> Duration {
    let Some(connect) = scanner.connect else { return scanner.interval };
    // Each attempt opens a window, and begins its burst afresh.
    let attempt = connect.timeout.map(|timeout| connect.delay + timeout + connect.retry_after);
    let burst = connect.burst.filter(|_| attempt.is_some()).map(|burst| burst.interval);
    attempt.into_iter().chain(burst).fold(scanner.interval.min(connect.interval), Duration::min)
}

/// When a run that discovers nothing ends.
pub fn last_moment(setup: &Setup) -> Duration {
    setup.silent_after().map_or(setup.horizon, |silent| silent.min(setup.horizon))
}

/// About how many events some runs have in all, none being followed past `longest`. The quickest
/// engine finds how long the first few last, until they come to `enough` events.
pub fn expected_events(
    setup: &Setup,
    seed: Seed,
    runs: Range<u64>,
    longest: Duration,
    enough: f64,
    stop: &AtomicBool,
) -> Result<f64, TraceError> {
    let workload = Workload::of(setup);
    let longest = longest.min(last_moment(setup));
    let count = (runs.end - runs.start) as f64;
    if setup.until == Until::Horizon {
        return Ok(count * workload.by(longest));
    }
    // Twice as many, since the time that is found may hold only half.
    let horizon = workload.time_for(2.0 * enough, longest);
    let sample = Setup { horizon, ..setup.clone() };
    if setup.connects() || setup.delivers() {
        let replay = Replay::new(&sample, seed);
        let events_of = |run| replayed_events((&sample, &replay), run, longest, enough, stop);
        return mean_of_first(runs, enough, events_of).map(|mean| count * mean);
    }
    let prepared = PreparedPoint::new(&sample, seed);
    let mut simulator = Simulator::new(&prepared, Backend::quickest(&sample));
    let events_of = |run| {
        let latency = simulator.run(run, stop)?.latency;
        // A run that finds all its pairs has a discovery of each.
        let has_found_pairs = latency.is_some() && setup.measures_pairs();
        let discoveries = if has_found_pairs { setup.pairs() as f64 } else { 0.0 };
        Ok(workload.by(latency.unwrap_or(longest)) + discoveries)
    };
    mean_of_first(runs, enough, events_of).map(|mean| count * mean)
}

/// The mean events of the first few runs, which come to `enough`.
fn mean_of_first(
    runs: Range<u64>,
    enough: f64,
    mut events_of: impl FnMut(RunId) -> Result<f64, TraceError>,
) -> Result<f64, TraceError> {
    let mut events = 0.0;
    let mut sampled = 0.0;
    for run in runs.take(MOST_SAMPLED) {
        events += events_of(RunId(run))?;
        sampled += 1.0;
        if events > enough {
            break;
        }
    }
    Ok(events / sampled)
}

/// The events of a run of `sample`, in which scanners connect or a message is delivered. No outcome
/// tells how many attempts it makes, or when it is over, so it is replayed. If it reaches the sample's
/// horizon, or has `enough` events, it is taken to go on in the same way until `longest`.
fn replayed_events(
    (sample, replay): (&Setup, &Replay<'_>),
    run: RunId,
    longest: Duration,
    enough: f64,
    stop: &AtomicBool,
) -> Result<f64, TraceError> {
    let workload = Workload::of(sample);
    let mut attempts = AttemptLog::new(sample);
    let mut counted = 0.0;
    let mut reached = Duration::ZERO;
    let outcome = replay.run_about(run, None, stop, &mut |record| {
        if let (Happening::Attempt(step), Actor::Scanner(by)) = (record.what, record.actor) {
            attempts.follow(by, record.at, step);
        }
        counted += f64::from(Workload::leaves_out(record));
        reached = record.at.since(Instant::ZERO);
        if counted > enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    // A run that goes on has its last event near the horizon.
    let has_died_out = sample.delivers() && reached < sample.horizon / 2;
    let followed = match outcome {
        Some(outcome)
            if outcome.latency.is_some() || attempts.may_have_ended(sample) || has_died_out =>
        {
            return Ok(workload.by(reached) + counted);
        }
        Some(_) => sample.horizon,
        None if stop.load(Ordering::Relaxed) => return Err(TraceError::Interrupted),
        None => reached,
    };
    Ok(workload.by(longest) * (1.0 + counted / workload.by(followed)))
}

/// How a run ends, as far as it was followed.
#[derive(Debug, Clone)]
pub struct Ending {
    /// Its latency, unless that is past `horizon`.
    pub latency: Option<Duration>,
    /// The device that it waited for.
    pub awaited: DeviceId,
    /// Among pairs, the scanner that was to discover that device.
    pub awaited_by: Option<ScannerId>,
    /// With `until: Delivered`, the nodes by which the message came to the last that had it, and
    /// then one that lacked it, if any did.
    pub way: Vec<NodeRoles>,
    /// How far it was followed.
    pub horizon: Duration,
}

impl Ending {
    /// Follows a run with the quickest engine, up to a horizon.
    pub fn of(
        setup: &Setup,
        seed: Seed,
        run: RunId,
        horizon: Duration,
        stop: &AtomicBool,
    ) -> Result<Self, TraceError> {
        // What follows the discovery cannot change the latency.
        let until = match setup.until {
            Until::Horizon if setup.measures_pairs() => Until::AllPairs,
            Until::Horizon => Until::Target,
            other => other,
        };
        let setup = Setup { horizon, until, ..setup.clone() };
        let prepared = PreparedPoint::new(&setup, seed);
        let mut simulator = Simulator::new(&prepared, Backend::quickest(&setup));
        let latency = simulator.run(run, stop)?.latency;
        Ok(Self {
            latency,
            awaited: simulator.awaited(),
            awaited_by: simulator.awaited_by(),
            way: simulator.longest_way(),
            horizon,
        })
    }
}
