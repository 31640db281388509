//! The chance that a PDU, and a request after it, gets through where nothing overlaps it: for
//! energy, resonances and the load of bookings. It is a mean over all that a run draws.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use ble_des_core::{Duration, Instant};
use ble_gap::params::{Advertiser, ScanKind, Scanner, Setup};
use ble_phy::airtime::{SCAN_REQ, T_IFS};
use ble_phy::{Channel, Dbm, Decibels, Loss, Metres, Position, chance_of_keeping};

use crate::nodes::Listeners;

/// A disc, a path or a range of strengths is stood for by this many cases.
const CASES: u32 = 256;
/// Points that turn by this share of a circle, as a sunflower's seeds do, cover a disc evenly.
const GOLDEN_TURN: f64 = 0.381_966_011_250_105;
/// Shadowing is summed over so many steps each way, of so many deviations each.
const SHADOWING_STEPS: i32 = 50;
const SHADOWING_STEP: f64 = 0.1;

/// Where a device is at some time of some run, or how strong it is if it has no place.
#[derive(Clone, Copy)]
enum Case {
    Placed(Position),
    Unplaced(Dbm),
}

/// The share of a device's PDUs that it answers with a response, at the most: collisions and
/// back-off only make them fewer.
pub(crate) fn answered_share<'a>(
    setup: &Setup,
    device: &Advertiser,
    listeners: impl Iterator<Item = Listeners<'a>>,
) -> f64 {
    let exchange = device.airtime + T_IFS + SCAN_REQ;
    let can_ask = |Listeners { scanner, .. }: &Listeners<'_>| {
        scanner.kind == ScanKind::Active && !scanner.openings().pauses_cut(exchange)
    };
    let askers: Vec<_> = listeners.filter(can_ask).collect();
    mean(cases(setup, device).into_iter().map(|case| {
        let in_range = |Listeners { scanner, pace, .. }: &Listeners<'_>| {
            let tuned = scanner.audible_share(device) * pace / Channel::PRIMARY.len() as f64;
            tuned * chance_both_ways(setup, device, case, scanner)
        };
        let in_range: Vec<_> = askers.iter().map(in_range).collect();
        mean(device.channels.iter().map(|&channel| {
            let asks = |(alike, in_range): (&Listeners<'_>, &f64)| {
                // The PDU and the request can each be lost.
                let one = in_range * (1.0 - alike.scanner.loss.on(channel)).powi(2);
                if alike.count == 1 { one } else { 1.0 - (1.0 - one).powf(alike.count.into()) }
            };
            // However many scanners ask, the device answers once.
            askers.iter().zip(&in_range).map(asks).fold(0.0, |any, next| any + next - any * next)
        }))
    }))
}

/// Of a device's PDUs in a scanner's windows, the share that is neither too weak nor lost.
pub(crate) fn heard_share(setup: &Setup, device: &Advertiser, scanner: &Scanner) -> f64 {
    if scanner.openings().pauses_cut(device.airtime) {
        return 0.0;
    }
    let kept = mean(device.channels.iter().map(|&channel| 1.0 - scanner.loss.on(channel)));
    kept * mean(cases(setup, device).into_iter().map(|case| chance(setup, device, case, scanner)))
}

/// Equally likely cases. A device that moves is followed for as long as a run lasts.
fn cases(setup: &Setup, device: &Advertiser) -> Vec<Case> {
    let (weakest, strongest) = device.rssi.bounds();
    let Some((centre, radius)) = device.place.as_ref().map(|place| place.disc()) else {
        let level = |share: f64| Dbm(weakest.0 + share * (strongest.0 - weakest.0));
        return shares(weakest != strongest).map(|share| Case::Unplaced(level(share))).collect();
    };
    let silent_after = device.silent_after(device.adv_interval());
    let run = silent_after.map_or(setup.horizon, |silent| silent.min(setup.horizon));
    let varies = radius.0 > 0.0 || device.speed.metres_a_second != 0.0;
    let case = |(index, share): (u32, f64)| {
        let distance = radius.0 * share.sqrt();
        let (sine, cosine) = (TAU * GOLDEN_TURN * f64::from(index)).sin_cos();
        let start = Position {
            x: Metres(centre.x.0 + distance * cosine),
            y: Metres(centre.y.0 + distance * sine),
            z: centre.z,
        };
        let time = Duration::from_nanos((run.as_nanos() as f64 * share) as u64);
        Case::Placed(start.moved(device.speed, Instant::ZERO + time))
    };
    (0..).zip(shares(varies)).map(case).collect()
}

/// The middles of equal parts of 0 to 1, or of the whole if nothing `varies`.
fn shares(varies: bool) -> impl Iterator<Item = f64> {
    let parts = if varies { CASES } else { 1 };
    (0..parts).map(move |part| (f64::from(part) + 0.5) / f64::from(parts))
}

/// The chance that a PDU is strong enough for a scanner.
fn chance(setup: &Setup, device: &Advertiser, case: Case, scanner: &Scanner) -> f64 {
    let path_loss = &setup.path_loss;
    let deviation = match case {
        Case::Placed(_) => path_loss.shadowing.0.hypot(path_loss.fading.0),
        Case::Unplaced(_) => 0.0,
    };
    margin(setup, device, case, scanner)
        .map_or(1.0, |margin| chance_of_keeping(margin, Decibels(deviation)))
}

/// The chance that it is, and that the scanner's request is strong enough for the device.
fn chance_both_ways(setup: &Setup, device: &Advertiser, case: Case, scanner: &Scanner) -> f64 {
    let (Case::Placed(_), Some(there)) = (case, margin(setup, device, case, scanner)) else {
        return chance(setup, device, case, scanner);
    };
    let back = there.0 + scanner.tx_power.0 - device.tx_power.0;
    let path_loss = &setup.path_loss;
    if path_loss.fading.0 == 0.0 {
        return chance_of_keeping(Decibels(there.0.min(back)), path_loss.shadowing);
    }
    // Shadowing is the same both ways, and fading is not.
    let steps = if path_loss.shadowing.0 > 0.0 { SHADOWING_STEPS } else { 0 };
    let deviations = (-steps..=steps).map(|step| f64::from(step) * SHADOWING_STEP);
    let density = |deviations: f64| (-deviations * deviations / 2.0).exp();
    let both = |deviations: f64| {
        let shadowing = deviations * path_loss.shadowing.0;
        let keeps = |margin: f64| chance_of_keeping(Decibels(margin + shadowing), path_loss.fading);
        density(deviations) * keeps(there.0) * keeps(back)
    };
    deviations.clone().map(both).sum::<f64>() / deviations.map(density).sum::<f64>()
}

/// How far a PDU's median strength lies above a scanner's sensitivity, if that can refuse any.
fn margin(setup: &Setup, device: &Advertiser, case: Case, scanner: &Scanner) -> Option<Decibels> {
    let sensitivity = scanner.receiver().sensitivity(device.primary_phy());
    let sensitivity = sensitivity.filter(|level| *level > Dbm::MIN)?;
    let level = match case {
        Case::Placed(at) => setup.path_loss.median(device.tx_power, distance(at, scanner)),
        Case::Unplaced(level) => level,
    };
    Some(Decibels(level.0 - sensitivity.0))
}

/// How far a scanner is from a place. One whose own place is drawn has its root mean square.
pub(crate) fn distance(from: Position, scanner: &Scanner) -> Metres {
    let to_centre = from.distance(scanner.position);
    Metres(to_centre.0.hypot(scanner.region().bounds().size().width.0 / 2.0 * FRAC_1_SQRT_2))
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
