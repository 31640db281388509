//! Two scanners that ask one device at once.
//!
//! With no places, both requests are lost. Among placed radios the device takes the one that
//! arrives stronger by the asker's margin.

use std::f64::consts::SQRT_2;

use ble_gap::params::{Advertiser, Setup};
use ble_phy::Dbm;
use statrs::function::erf::erfc;

use super::overlaps::Group;
use super::strength::{Spot, level_across, total_deviation};

/// The chance that a normal draw with this mean and deviation is at least zero.
fn chance_not_negative(mean: f64, deviation: f64) -> f64 {
    if deviation > 0.0 { erfc(-mean / (deviation * SQRT_2)) / 2.0 } else { f64::from(mean >= 0.0) }
}

/// One of the two scanners.
#[derive(Debug, Clone, Copy)]
pub(super) struct Asker {
    pub(super) scanner: usize,
    /// The strength that the device has there.
    pub(super) level: f64,
}

/// The chance that the `other`'s request spoils one's `own`. A placed device's strengths can still
/// be off by a normal draw with this `deviation`.
pub(super) fn spoils(
    setup: &Setup,
    device: &Advertiser,
    own: Asker,
    other: Asker,
    deviation: f64,
) -> f64 {
    if device.place.is_none() {
        return 1.0 - wins_without_place(setup, own.scanner, other.scanner);
    }
    let Some(margin) = setup.scanners[own.scanner].capture_margin else { return 1.0 };
    // A path loses as much either way, so a request arrives by the device's strength at its sender.
    let power = |it: Asker| setup.scanners[it.scanner].tx_power.0;
    let lead = own.level + power(own) - other.level - power(other);
    // With no margin, two equal requests both arrive, and only one is answered.
    if lead == 0.0 && margin.0 == 0.0 && deviation == 0.0 {
        return 0.5;
    }
    // Each of the two strengths has a draw of its own.
    1.0 - chance_not_negative(lead - margin.0, SQRT_2 * deviation)
}

/// At a device with no place, each request meets the other as that arrives at its own scanner. So
/// both can survive, and then the scanner that is listed first is answered.
fn wins_without_place(setup: &Setup, own: usize, other: usize) -> f64 {
    let loss = &setup.path_loss;
    let deviation = total_deviation(loss);
    let survives = |own: usize, other: usize| {
        let [own, other] = [own, other].map(|it| &setup.scanners[it]);
        let lead = Dbm::USUAL.0 - level_across(other.tx_power, other.position, own.position, loss);
        let margin = own.capture_margin.filter(|_| setup.is_placed());
        margin.map_or(0.0, |margin| chance_not_negative(lead - margin.0, deviation))
    };
    let mine = survives(own, other);
    let theirs = survives(other, own);
    // Shadowing is the same both ways and fading is not, so the two outcomes are partly correlated.
    let correlation = if deviation > 0.0 { (loss.shadowing.0 / deviation).powi(2) } else { 0.0 };
    let both = correlation * mine.min(theirs) + (1.0 - correlation) * mine * theirs;
    if own < other { mine } else { mine - both }
}

/// Of the crowd's PDUs that invite one scanner, the share at which the `other` would spoil its
/// request, if that listens too.
pub(super) fn spoiled_share(setup: &Setup, crowd: &[Group<'_>], own: usize, other: usize) -> f64 {
    let loss = &setup.path_loss;
    let mut spoiled = 0.0;
    let mut invited = 0.0;
    for group in crowd.iter().filter(|it| it.settings.scan_response.is_some()) {
        let device = group.settings;
        let deviation = device.place.as_ref().map_or(0.0, |_| total_deviation(loss));
        let spots: Vec<_> = Spot::all(device).collect();
        for spot in &spots {
            let asker = |scanner: usize| Asker {
                scanner,
                level: spot.level(device, 0.0, setup.scanners[scanner].position, loss),
            };
            let own = asker(own);
            let other = asker(other);
            let senses = |Asker { scanner, level }| {
                setup.scanners[scanner]
                    .sensitivity
                    .map_or(1.0, |least| chance_not_negative(level - least.0, deviation))
            };
            let weight = group.rate / spots.len() as f64 * senses(own);
            invited += weight;
            spoiled += weight * senses(other) * spoils(setup, device, own, other, deviation);
        }
    }
    if invited > 0.0 { spoiled / invited } else { 1.0 }
}
