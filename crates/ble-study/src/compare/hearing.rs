//! Tests what a host heard against simulated scans like its own, and looks for a `loss` that
//! would explain it.

use std::num::NonZeroU32;

use ble_des_core::Duration;
use ble_gap::params::{Latency, Mode, Reports, Until};
use ble_phy::Loss;
use ble_scenario::Point;
use ble_scenario::wording::{percent, plain, time};
use ble_sim::{Batches, Simulated, Tally};
use ble_trace::{Device, Fit, Listening, ScanSetting};

use crate::StudyError;
use crate::forecast::Forecaster;
use crate::results::{Hearing, PointResult, Remedy};
use crate::study::{Plan, conclude};
use crate::verdict::is_surprising;

const RUNS: u64 = 200;
/// Sampling noise, in standard errors.
const NOISE: f64 = 4.5;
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
    let (scanners, target) = (&point.setup.scanners, &point.setup.target);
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

/// A host's figures, and what their noise depends on.
struct Log<'a> {
    hearing: Hearing,
    point: &'a Point,
    /// How many simulated runs it is worth.
    runs: f64,
    sent: f64,
}

fn share(simulated: &Simulated) -> f64 {
    simulated.reception.as_ref().map_or(0.0, |it| it.events_heard)
}

fn gaps_within(simulated: &Simulated) -> Vec<f64> {
    simulated.gaps.iter().flat_map(|it| &it.within).map(|it| it.share).collect()
}

impl<'a> Log<'a> {
    fn of(scans: &[Listening], listened: Duration, mean: f64, point: &'a Point) -> Self {
        // Scans are cut as the runs are, so that both lose the same long gaps.
        let run = |at: Duration| at.as_nanos() / point.setup.horizon.as_nanos();
        let pairs = scans.iter().flat_map(|it| it.events.windows(2));
        let gaps: Vec<_> = pairs
            .filter(|it| run(it[0]) == run(it[1]))
            .map(|it| it[1].saturating_sub(it[0]))
            .collect();
        let within = |deadline: &Duration| {
            gaps.iter().filter(|it| *it <= deadline).count() as f64 / gaps.len() as f64
        };
        let events = scans.iter().map(|it| it.events.len() as u64).sum::<u64>();
        let (sent, runs) = (
            listened.as_secs_f64() / mean,
            listened.as_secs_f64() / point.setup.horizon.as_secs_f64(),
        );
        // Without delays a scan keeps its phase, and with places its strength.
        let is_fresh = point.setup.target.mode == Mode::Rda && !point.setup.has_range();
        let hearing = Hearing {
            listened,
            events,
            share: (events as f64 / sent).min(1.0),
            noise: 0.0,
            gaps: gaps.len() as u64,
            gaps_within: point.deadlines.iter().filter(|_| !gaps.is_empty()).map(within).collect(),
            loss: None,
            difference: None,
        };
        Self {
            hearing,
            point,
            runs: if is_fresh { runs } else { runs.min(scans.len() as f64) },
            sent,
        }
    }

    /// How far a figure can stray by chance, if the simulation's has this standard error.
    fn noise(&self, error: Option<f64>) -> f64 {
        NOISE * error.unwrap_or(0.0) * (1.0 + RUNS as f64 / self.runs).sqrt()
    }

    fn share_noise(&self, simulated: &Simulated) -> f64 {
        self.noise(simulated.reception.as_ref().and_then(|it| it.events_heard_se))
            + NOISE / self.sent
    }

    /// The deadline at which the gaps depart furthest, if they do.
    fn odd_gaps(&self, simulated: &Simulated) -> Option<String> {
        let (gaps, scanner) = (simulated.gaps.as_ref()?, &self.point.setup.scanners[0]);
        // A run may split a window between its two ends, and a real scan does not.
        let split = if scanner.window < scanner.interval {
            self.runs / self.hearing.gaps as f64
        } else {
            0.0
        };
        let each = self.hearing.gaps_within.iter().zip(&gaps.within).zip(&gaps.within_se);
        let odd = each.filter(|((seen, expected), error)| {
            (*seen - expected.share).abs() > self.noise(**error) + 0.01 + split.min(0.2)
                && is_surprising(**seen, expected.share, self.hearing.gaps)
        });
        let apart = |(seen, expected): &(&f64, &ble_sim::Within)| (*seen - expected.share).abs();
        let (seen, expected) = odd.map(|it| it.0).max_by(|a, b| apart(a).total_cmp(&apart(b)))?;
        Some(format!(
            "{} of its gaps are within {}, against {}",
            percent(*seen, 0),
            time(expected.t_s, 3),
            percent(expected.share, 0)
        ))
    }

    fn judge(
        &mut self,
        simulated: &Simulated,
        mismatch: Option<String>,
        with_loss: &dyn Fn(f64) -> Result<Simulated, StudyError>,
    ) -> Result<(), StudyError> {
        let (seen, expected) = (self.hearing.share, share(simulated));
        self.hearing.noise = self.share_noise(simulated);
        if (seen - expected).abs() <= self.hearing.noise {
            let no_loss = |odd| {
                format!(
                    "The host hears the simulated share, but {odd}. No `loss` would explain that."
                )
            };
            self.hearing.difference = self.odd_gaps(simulated).map(no_loss);
            return Ok(());
        }
        let facts = format!(
            "The host heard {} of the events, and the simulation {}.",
            percent(seen, 1),
            percent(expected, 1)
        );
        let cause = match mismatch {
            Some(mismatch) => mismatch,
            None => self.remedy(with_loss)?,
        };
        self.hearing.difference = Some(format!("{facts} {cause}"));
        Ok(())
    }

    fn remedy(
        &mut self,
        with_loss: &dyn Fn(f64) -> Result<Simulated, StudyError>,
    ) -> Result<String, StudyError> {
        let (seen, mut simulated) = (self.hearing.share, with_loss(0.0)?);
        let best = share(&simulated);
        if seen > best + self.share_noise(&simulated) {
            return Ok(format!(
                "No `loss` would explain it: with none, the simulation hears {}.",
                percent(best, 1)
            ));
        }
        // The share is close to a power of what is not lost.
        let (mut loss, mut power) = (0.0, 1.0);
        for _ in (0..3).filter(|_| seen < best) {
            let next = ((1.0 - (seen / best).powf(1.0 / power)) * 1e3).round().min(999.0) / 1e3;
            if next == loss {
                break;
            }
            (loss, simulated) = (next, with_loss(next)?);
            power = ((share(&simulated) / best).ln() / (1.0 - loss).ln()).clamp(0.2, 10.0);
        }
        let odd = self.odd_gaps(&simulated);
        self.hearing.loss = Some(Remedy {
            loss,
            share: share(&simulated),
            gaps_within: gaps_within(&simulated),
            explains_gaps: odd.is_none(),
        });
        Ok(match odd {
            None => format!("A scanner with `loss: {}` would explain it.", plain(loss)),
            Some(odd) => format!(
                "No `loss` would explain it. `loss: {}` gives that share, but {odd} with it. It may miss events in runs, as with `pauses` or a shorter `window`.",
                plain(loss)
            ),
        })
    }
}
