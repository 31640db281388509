//! Finds advertising intervals that keep step with a scanner's.

use ble_des_core::ScannerId;
use ble_gap::params::{Advertiser, Scanner, Setup};

use crate::chain::{IntervalLaw, micros};

/// An interval resonates if discovery takes this many times as long as by pure chance.
const HARMFUL: f64 = 2.0;

/// The target's interval keeps step with a scanner's, which slows discovery badly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Resonance {
    /// The scanner.
    pub scanner: ScannerId,
    /// This many advertising intervals last about as long as `scan_intervals`.
    pub advertising_events: u64,
    /// This many scan intervals last about as long as `advertising_events`.
    pub scan_intervals: u64,
}

/// The harmful resonance of the target with a scanner, if there is one.
pub fn resonance(setup: &Setup) -> Option<Resonance> {
    let target = &setup.target;
    let steps =
        (0..).map(ScannerId).zip(&setup.scanners).map(|(id, scanner)| (id, step(scanner, target)));
    let (scanner, worst) = steps.max_by(|a, b| a.1.slowdown.total_cmp(&b.1.slowdown))?;
    // An interval that no run gets to, or a message that ends before its events repeat, does no harm.
    let is_used = target.burst.is_none_or(|burst| burst.lasts < setup.horizon)
        && target
            .messages
            .is_none_or(|it| it.length.events_at(target.mean_interval()) > worst.events);
    (is_used && worst.slowdown >= HARMFUL).then_some(Resonance {
        scanner,
        advertising_events: worst.events,
        scan_intervals: worst.intervals,
    })
}

/// About how many times longer than by pure chance a scanner takes to discover the target.
pub(crate) fn slowdown(scanner: &Scanner, target: &Advertiser) -> f64 {
    step(scanner, target).slowdown
}

#[derive(Default)]
struct Step {
    events: u64,
    intervals: u64,
    /// About how many times longer than by pure chance discovery takes.
    slowdown: f64,
}

/// The worst way in which the two keep step.
///
/// If q events last about p scan intervals, they visit only q offsets. Those have to drift or
/// diffuse across the space between them before one meets a window.
fn step(scanner: &Scanner, target: &Advertiser) -> Step {
    if scanner.deafness(target).is_some() {
        return Step::default();
    }
    let (intervals, scan) = (IntervalLaw::of(target), micros(scanner.interval));
    // Only one kind of frame counts.
    let frames = f64::from(target.frames.get());
    let (interval, variance) =
        (frames * intervals.interval, frames * intervals.variance() / intervals.m as f64);
    let width = micros(scanner.listening()) - micros(target.airtime) + 1.0;
    // On fewer channels, windows come round only once a cycle.
    let (turn, windows) = if target.channels.len() == 3 {
        (scan, 1.0)
    } else {
        (3.0 * scan, target.channels.len() as f64)
    };
    // With `Both`, every other one is on the target's PHY.
    let turn = turn * scanner.phy.turns().len() as f64;
    let clocks = (scanner.clock_ppm.0 + target.clock_ppm.0) * 1e-6 / 3.0;
    let mut worst = Step::default();
    // The convergents of the continued fraction are the only candidates.
    let (mut rest, mut before, mut events) = ((interval / turn).fract(), 0.0, 1.0);
    while width > 0.0 && turn / events > width * windows {
        let turns = (events * interval / turn).round();
        let drift = (events * interval - turns * turn).abs() + clocks * events * interval;
        let space = turn / events - width * windows;
        let rounds = (space / (2.0 * drift)).min(space * space / (6.0 * events * variance));
        let slowdown = events * rounds * (space * events / turn) / (turn / (width * windows));
        if slowdown > worst.slowdown && turns > 0.0 {
            worst = Step {
                events: (events * frames) as u64,
                intervals: (turns * turn / scan) as u64,
                slowdown,
            };
        }
        if rest < 1e-12 {
            break;
        }
        (before, events, rest) =
            (events, rest.recip().floor() * events + before, rest.recip().fract());
    }
    worst
}
