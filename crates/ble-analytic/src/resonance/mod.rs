//! Finds periods that keep step with one another, so that misses repeat.
//!
//! One test serves them all. A *train* of beats, such as the target's events, must pass a *gate*
//! that opens once a cycle, such as a scanner's windows. If q beats last about p cycles, they visit
//! only q offsets. Those have to drift or diffuse across the space between the openings.

mod stall;
mod timing;
mod wait;

use ble_des_core::ScannerId;
use ble_gap::params::{Advertiser, Scanner, Setup, Until};

use crate::cycle::has_cycle;
use timing::{GateTiming, TrainTiming};
use wait::ScannerWait;

/// A resonance is harmful if it adds this many times the wait that pure chance gives.
const HARMFUL: f64 = 2.0;
/// A resonance that holds up a smaller share of the runs is ignored, however long it holds them.
const RAREST: f64 = 1e-4;

/// What recurs, and has to pass a [`Gate`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Train {
    /// The target's events, at its own interval.
    Events,
    /// Its events, at the intervals of its `Cycle`.
    Cycle,
    /// Its events during its burst.
    Burst,
    /// Its messages.
    Messages,
    /// The scanner's own windows, which can keep step with its pauses.
    Windows,
}

/// What lets a scanner listen only at times.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gate {
    /// Its windows.
    Windows,
    /// The windows of its burst.
    BurstWindows,
    /// The pause at this place in its list.
    Pause(usize),
}

/// A train that keeps step with one of a scanner's gates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Resonance {
    /// The scanner.
    pub scanner: ScannerId,
    /// What keeps step.
    pub train: Train,
    /// What it keeps step with.
    pub gate: Gate,
    /// After this many of its periods, the train is about where it was in the gate's cycle.
    pub beats: u64,
    /// About what share of the runs it holds up at that scanner.
    pub share: f64,
    /// About how many times the wait by pure chance it adds. It is infinite if nothing drifts.
    pub slowdown: f64,
}

/// The harmful resonance of a point, if there is one. Of a target with a burst, it tests the burst.
/// So it does of a scanner, if pure chance would find the target well within that.
pub fn resonance(setup: &Setup) -> Option<Resonance> {
    Resonance::worst(setup).filter(Resonance::is_harmful)
}

impl Resonance {
    /// The worst way in which a point keeps step, harmful or not. Connecting has two waits, with
    /// different windows, so each of those has to be given as a discovery of its own.
    pub fn worst(setup: &Setup) -> Option<Self> {
        if !Self::is_sought_in(setup) || setup.connects() {
            return None;
        }
        let events = match &setup.target {
            target if target.burst.is_some() => Train::Burst,
            target if has_cycle(target) => Train::Cycle,
            _ => Train::Events,
        };
        let each = [Train::Windows, Train::Messages, events].into_iter();
        each.filter_map(|train| Self::of(setup, train))
            .max_by(|a, b| a.slowdown.total_cmp(&b.slowdown))
    }

    /// Whether a point's runs wait for a target, with scanners whose windows the settings give.
    pub fn is_sought_in(setup: &Setup) -> bool {
        let is_steered = setup.nodes.iter().any(|it| it.host.is_some() && it.scanning() > 0);
        setup.seeks_target() && !is_steered
    }

    /// Whether it slows discovery badly.
    pub fn is_harmful(&self) -> bool {
        self.slowdown >= HARMFUL
    }

    /// Whether the runs that it holds up are held up for ever.
    pub fn is_endless(&self) -> bool {
        self.slowdown.is_infinite()
    }

    fn of(setup: &Setup, train: Train) -> Option<Self> {
        let waits = (0..).map(ScannerId).zip(&setup.scanners);
        let waits: Vec<_> =
            waits.filter_map(|(id, scanner)| ScannerWait::of(setup, train, id, scanner)).collect();
        let worst = waits.iter().max_by(|a, b| a.stall.compare(&b.stall))?;
        let slowdown = match setup.until {
            Until::AllScanners => {
                worst.stall.mean / waits.iter().map(|it| it.by_chance).fold(0.0, f64::max)
            }
            _ => slowdown_of_first(&waits),
        };
        (slowdown > 0.0).then_some(Self {
            scanner: worst.scanner,
            train,
            gate: worst.gate,
            beats: worst.stall.beats,
            share: worst.stall.share,
            slowdown,
        })
    }
}

/// About how many times longer than by pure chance a scanner's windows take to discover the target.
pub(crate) fn slowdown(scanner: &Scanner, target: &Advertiser) -> f64 {
    let windows = GateTiming::of_windows(scanner, target);
    if scanner.deafness(target).is_some() || windows.open <= 0.0 {
        return 0.0;
    }
    // The march must follow even the few runs that a narrow space holds up.
    let events = TrainTiming { blur: 0.0, ..TrainTiming::of_events(scanner, target, None) };
    events.stall(windows).mean * windows.duty() / events.period
}

/// The slowdown where any scanner will do, so that a run is held up only while all of them miss it.
fn slowdown_of_first(waits: &[ScannerWait]) -> f64 {
    let is_held = |wait: &&ScannerWait| wait.stall.mean > wait.by_chance;
    if !waits.iter().any(|wait| is_held(&wait)) {
        return waits.iter().map(|it| it.stall.mean / it.by_chance).fold(f64::MAX, f64::min);
    }
    let held: f64 = waits.iter().filter(is_held).map(|it| it.stall.share).product();
    // Each scanner ends the stall at its own rate, and the rates add up.
    let release = |wait: &ScannerWait| match is_held(&wait) {
        true => wait.stall.share / wait.stall.mean,
        false => wait.by_chance.recip(),
    };
    let rate_by_chance: f64 = waits.iter().map(|it| it.by_chance.recip()).sum();
    if held < RAREST { 0.0 } else { held * rate_by_chance / waits.iter().map(release).sum::<f64>() }
}
