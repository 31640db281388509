//! Simulates and predicts scans like a host's own, to hold what it heard against.

use std::num::NonZeroU32;

use ble_capture::{Device, Fit, Listening, ScanSetting};
use ble_des_core::Duration;
use ble_gap::params::{Address, Latency, Reports, Scanner, Starts, Until};
use ble_phy::Loss;
use ble_scenario::Point;
use ble_sim::{Batches, Tally};

use super::log::Log;
use crate::StudyError;
use crate::results::{Hearing, PointResult};
use crate::study::{Forecaster, Plan, conclude};

const RUNS: u64 = 200;
/// A share of fewer events says nothing.
const FEWEST_SENT: f64 = 20.0;
/// Gaps are counted up to so many intervals.
const GAP_INTERVALS: [u64; 10] = [1, 2, 3, 5, 10, 20, 50, 100, 200, 500];

/// The simulated scans and the host's, unless a warning says why they cannot be compared.
pub(super) fn of(
    fit: &Fit,
    device: &Device,
    point: &Point,
    plan: &Plan<'_>,
    warnings: &mut Vec<String>,
) -> Result<Option<(PointResult, Hearing)>, StudyError> {
    let target = &point.setup.target;
    // An initiator reports nothing, so only the scan that comes before its attempts can be in a log.
    let scanners: Vec<_> = (point.setup.scanners.iter())
        .filter(|it| it.connect.is_none_or(|connect| connect.address == Address::Sought))
        .map(|it| Scanner { connect: None, ..it.clone() })
        .collect();
    if scanners.is_empty() {
        let why = "the scenario's scanners only connect, and a log holds no reports of that";
        warnings.push(format!("the share heard is not compared, since {why}."));
        return Ok(None);
    }
    let is_like = |a: ScanSetting, b: ScanSetting| {
        a.phy == b.phy
            && ((a.window, a.interval) == (b.window, b.interval)
                || [a, b].iter().all(|it| it.window == it.interval))
    };
    let scans_like =
        |own: ScanSetting| fit.listening(device, |it| it.is_some_and(|it| is_like(it, own)));
    let mut each = scanners.iter().map(|it| (it, scans_like(ScanSetting::of(it))));
    let matched = each.find(|(_, scans)| !scans.is_empty());
    let is_matched = matched.is_some();
    let (scanner, mut scans) =
        matched.unwrap_or_else(|| (&scanners[0], fit.listening(device, |_| true)));
    let own = ScanSetting::of(scanner);
    // A real scan begins with a window, so only whole intervals of it have its duty.
    if is_matched && own.window < own.interval {
        for scan in &mut scans {
            scan.length = own.interval * (scan.length.as_nanos() / own.interval.as_nanos());
            scan.events.retain(|at| *at < scan.length);
        }
    }
    let given = target.mean_interval().as_secs_f64();
    let mean = device.law.as_ref().map_or(given, |law| law.mean_s());
    let listened = scans.iter().fold(Duration::ZERO, |sum, it| sum + it.length);
    let refusal = match () {
        () if point.setup.has_nodes() => {
            "the scenario has `nodes`, and a log does not show what they sent"
        }
        () if scanner.burst.is_some() => {
            "the scanner has a `burst`, and a log's scans are compared at one window and interval"
        }
        () if scanner.starts == Starts::AtZero => {
            "the scanner has `starts: AtZero`, and a log's scans are compared in their steady state"
        }
        () if target.messages.is_some() => {
            "the target has `messages`, and a log does not show when they were sent"
        }
        () if target.burst.is_some() => {
            "the target has a `burst`, and a log does not show when it began"
        }
        () if (mean / given - 1.0).abs() > 0.05 => "the target's interval is another",
        () if listened.as_secs_f64() < FEWEST_SENT * mean => {
            "the log has too little of it in scans that report every event"
        }
        () => "",
    };
    if !refusal.is_empty() {
        warnings.push(format!("the share heard is not compared, since {refusal}."));
        return Ok(None);
    }
    warnings.extend(
        (scanners.len() > 1)
            .then(|| format!("a log is of one scanner, so only the one with {own} is simulated.")),
    );
    let mismatch = fit.scans.first().filter(|_| !is_matched).map(|(asked, _)| {
        format!("The host mostly asked for {asked}, and the scenario's scanner has {own}.")
    });
    warnings.extend(
        mismatch.iter().map(|it| format!("no scan that heard the target is the scenario's. {it}")),
    );

    let mut like = point.clone();
    let longest = Duration::from_secs(30).max(target.mean_interval() * 50).max(own.interval * 6);
    let setup = &mut like.setup;
    (setup.until, setup.latency, setup.horizon) =
        (Until::Horizon, Latency::Encounter, usual_length(&scans, listened).min(longest));
    (setup.scanners, setup.target.frames) = (vec![scanner.clone()], NonZeroU32::MIN);
    setup.scanners[0].reports = Reports::OnAdvertisement;
    let deadlines = GAP_INTERVALS.map(|it| target.mean_interval() * (2 * it + 1) / 2).into_iter();
    (like.runs, like.deadlines) = (RUNS, deadlines.filter(|it| *it < setup.horizon).collect());

    let (pool, backend) = (plan.pool()?, plan.backend(&like)?);
    let simulate = |point: &Point| -> Result<Tally, StudyError> {
        let batches = Batches::new(&point.setup, point.seed, &point.deadlines, backend, plan.stop);
        let tally =
            pool.install(|| batches.make(0..point.runs, None)).map_err(StudyError::halted)?;
        if tally.runs() < point.runs { Err(StudyError::Interrupted) } else { Ok(tally) }
    };
    let with_loss = |loss: f64| {
        let mut lossy = like.clone();
        lossy.setup.scanners[0].loss = Loss([loss; 3]);
        Ok(simulate(&lossy)?.summary(backend.engine(), &lossy.deadlines, &lossy.setup))
    };
    let forecast = pool.install(|| Forecaster::new(plan).of(&like))?;
    let result = conclude(&like, Some((backend.engine(), &simulate(&like)?)), forecast);
    let declined = result.reason.iter().filter(|_| result.predicted.is_none());
    warnings.extend(
        declined.map(|why| format!("the host's scans are simulated, and not predicted. {why}")),
    );
    let mut log = Log::of(&scans, listened, mean, &like);
    if let Some(simulated) = &result.simulated {
        log.judge(simulated, mismatch, &with_loss)?;
    }
    Ok(Some((result, log.hearing)))
}

/// The length of the scan that the middle second of listening lies in.
fn usual_length(scans: &[Listening], listened: Duration) -> Duration {
    let mut lengths: Vec<_> = scans.iter().map(|it| it.length).collect();
    lengths.sort_unstable();
    let mut sum = Duration::ZERO;
    let is_past_half = |length: &Duration| {
        sum = sum + *length;
        sum * 2 >= listened
    };
    lengths.into_iter().find(is_past_half).unwrap_or(listened)
}
