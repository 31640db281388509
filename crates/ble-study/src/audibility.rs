//! The chance that a PDU, and a request after it, gets through where nothing overlaps it: for
//! energy, resonances and the load of bookings. It is a mean over all that a run draws.

use std::cell::RefCell;
use std::collections::HashMap;

use ble_des_core::Instant;
use ble_gap::params::{Advertiser, ScanKind, Scanner, Setup};
use ble_phy::airtime::{SCAN_REQ, T_IFS};
use ble_phy::{Channel, Dbm, Decibels, Loss, PathLoss, chance_of_keeping};

use crate::nodes::Listeners;
use crate::spots::{self, Spot};

/// A place, a path or a range of strengths is stood for by this many cases.
const CASES: u32 = 256;
/// Among more scanners than this, the work is bounded: cases are fewer, and margins are rounded.
const MANY_SCANNERS: usize = 100;
/// All their links then have about this many cases together, and each has at least so many.
const MOST_CASES: usize = 1_000_000;
const FEWEST_CASES: usize = 4;
/// Their margins are rounded to steps of this many dB.
const MARGIN_STEP: f64 = 0.02;
/// Shadowing is summed over so many steps each way, of so many deviations each.
const SHADOWING_STEPS: i32 = 50;
const SHADOWING_STEP: f64 = 0.1;

/// Works out how often a point's devices answer, and remembers what their links have in common.
pub(crate) struct Answers<'a> {
    setup: &'a Setup,
    /// The chance of an exchange, by its two rounded margins.
    known: RefCell<HashMap<[i32; 2], f64>>,
}

impl<'a> Answers<'a> {
    pub(crate) fn of(setup: &'a Setup) -> Self {
        Self { setup, known: RefCell::default() }
    }

    /// The share of a device's PDUs that it answers with a response, at the most: collisions and
    /// back-off only make them fewer.
    pub(crate) fn share(
        &self,
        device: &Advertiser,
        listeners: impl Iterator<Item = Listeners<'a>>,
    ) -> f64 {
        let exchange = device.airtime + T_IFS + SCAN_REQ;
        let can_ask = |Listeners { scanner, .. }: &Listeners<'_>| {
            scanner.kind == ScanKind::Active && !scanner.openings().pauses_cut(exchange)
        };
        let askers: Vec<_> = listeners.filter(can_ask).collect();
        let tuned = |Listeners { scanner, pace, .. }: &Listeners<'_>| {
            scanner.audible_share(device) * pace / Channel::PRIMARY.len() as f64
        };
        let tuned: Vec<_> = askers.iter().map(tuned).collect();
        let cases = cases(self.setup, device, askers.iter().map(|it| it.scanner));
        mean(cases.into_iter().map(|case| {
            let in_range = |(number, alike): (usize, &Listeners<'_>)| {
                // No node asks itself. Where their places are drawn, any one stands for it.
                let is_own = alike.member == Some(case.spot.member.unwrap_or(0));
                if is_own {
                    0.0
                } else {
                    tuned[number] * self.both_ways(case, alike.scanner, number)
                }
            };
            let in_range: Vec<_> = askers.iter().enumerate().map(in_range).collect();
            mean(device.channels.iter().map(|&channel| {
                let asks = |(alike, in_range): (&Listeners<'_>, &f64)| {
                    // The PDU and the request can each be lost.
                    let one = in_range * (1.0 - alike.scanner.loss.on(channel)).powi(2);
                    if alike.count == 1 { one } else { 1.0 - (1.0 - one).powf(alike.count.into()) }
                };
                // However many scanners ask, the device answers once.
                askers
                    .iter()
                    .zip(&in_range)
                    .map(asks)
                    .fold(0.0, |any, next| any + next - any * next)
            }))
        }))
    }

    /// The chance that a PDU is strong enough for a scanner, and its request for the device.
    fn both_ways(&self, case: Case<'_>, scanner: &Scanner, number: usize) -> f64 {
        let device = case.spot.device;
        let (Some(_), Some(there)) = (&device.place, case.margin(scanner, number)) else {
            return case.chance(self.setup, scanner, number);
        };
        let margins = [there.0, there.0 + scanner.tx_power.0 - device.tx_power.0];
        let path_loss = &self.setup.path_loss;
        if self.setup.scanners.len() <= MANY_SCANNERS {
            return chance_of_keeping_both(margins, path_loss);
        }
        let steps = margins.map(|margin| (margin / MARGIN_STEP).round() as i32);
        let rounded = steps.map(|steps| f64::from(steps) * MARGIN_STEP);
        let mut known = self.known.borrow_mut();
        *known.entry(steps).or_insert_with(|| chance_of_keeping_both(rounded, path_loss))
    }
}

/// The chance that a link keeps its margins both ways. Shadowing is the same both ways, and
/// fading is not.
fn chance_of_keeping_both([there, back]: [f64; 2], path_loss: &PathLoss) -> f64 {
    if path_loss.fading.0 == 0.0 {
        return chance_of_keeping(Decibels(there.min(back)), path_loss.shadowing);
    }
    let steps = if path_loss.shadowing.0 > 0.0 { SHADOWING_STEPS } else { 0 };
    let deviations = (-steps..=steps).map(|step| f64::from(step) * SHADOWING_STEP);
    let density = |deviations: f64| (-deviations * deviations / 2.0).exp();
    let both = |deviations: f64| {
        let shadowing = deviations * path_loss.shadowing.0;
        let keeps = |margin: f64| chance_of_keeping(Decibels(margin + shadowing), path_loss.fading);
        density(deviations) * keeps(there) * keeps(back)
    };
    deviations.clone().map(both).sum::<f64>() / deviations.map(density).sum::<f64>()
}

/// Of a device's PDUs in a scanner's windows, the share that is neither too weak nor lost.
pub(crate) fn heard_share(setup: &Setup, device: &Advertiser, scanner: &Scanner) -> f64 {
    if scanner.openings().pauses_cut(device.airtime) {
        return 0.0;
    }
    let kept = mean(device.channels.iter().map(|&channel| 1.0 - scanner.loss.on(channel)));
    let cases = cases(setup, device, std::iter::once(scanner));
    kept * mean(cases.into_iter().map(|case| case.chance(setup, scanner, 0)))
}

/// A device at some time of some run.
#[derive(Clone, Copy)]
struct Case<'a> {
    spot: Spot<'a>,
    at: Instant,
}

/// How many cases a point can afford for each of its links.
pub(crate) fn most_cases(setup: &Setup) -> u32 {
    if setup.scanners.len() <= MANY_SCANNERS {
        return CASES;
    }
    let links = setup.scanners.len() * setup.crowd.len().max(1);
    CASES.min((MOST_CASES / links).max(FEWEST_CASES) as u32)
}

/// Equally likely cases. Radios that move are followed for as long as a run lasts.
fn cases<'a>(
    setup: &'a Setup,
    device: &'a Advertiser,
    mut scanners: impl Iterator<Item = &'a Scanner>,
) -> Vec<Case<'a>> {
    let silent_after = device.silent_after(device.adv_interval());
    let run = silent_after.map_or(setup.horizon, |silent| silent.min(setup.horizon));
    let varies = scanners.any(|it| it.speed != device.speed || spots::is_sampled(setup, it));
    let each = spots::of(setup, device, most_cases(setup), varies).into_iter();
    each.map(|spot| Case { spot, at: spots::instant(run, spot.fraction) }).collect()
}

impl Case<'_> {
    /// The chance that a PDU is strong enough for a scanner.
    fn chance(self, setup: &Setup, scanner: &Scanner, number: usize) -> f64 {
        let PathLoss { shadowing, fading, .. } = setup.path_loss;
        let deviation =
            self.spot.device.place.as_ref().map_or(0.0, |_| shadowing.0.hypot(fading.0));
        self.margin(scanner, number)
            .map_or(1.0, |margin| chance_of_keeping(margin, Decibels(deviation)))
    }

    /// How far a PDU's median strength lies above a scanner's sensitivity, if that can refuse any.
    fn margin(self, scanner: &Scanner, number: usize) -> Option<Decibels> {
        let sensitivity = scanner.receiver().sensitivity(self.spot.device.primary_phy());
        let sensitivity = sensitivity.filter(|level| *level > Dbm::MIN)?;
        let level = self.spot.level(self.spot.station(scanner, number), self.at);
        Some(Decibels(level.0 - sensitivity.0))
    }
}

/// A running mean, which unlike a sum's is exact where all the values are equal.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    values.zip(1..).fold(0.0, |mean, (value, count)| mean + (value - mean) / f64::from(count))
}

/// The radios as the test of resonance should see them. It knows nothing of range, so a scanner
/// loses here what is too weak for it. Of the crowd it needs nothing.
pub(crate) fn as_heard(setup: &Setup) -> Setup {
    /// A scanner that gets less of the target neither saves it nor holds it up.
    const LEAST_HEARD: f64 = 1e-3;
    let mut heard = setup.alone();
    for scanner in heard.scanners.iter_mut().filter(|it| it.sensitivity.is_some()) {
        let share =
            Some(heard_share(setup, &setup.target, scanner)).filter(|it| *it >= LEAST_HEARD);
        scanner.loss = Loss([1.0 - share.unwrap_or(0.0); 3]);
    }
    heard
}
