//! A predicted map against a simulated one.

use ble_sim::SiteMap;
use ble_sim::noise::surprise;
use ble_study::results::PredictedMap;

/// How two maps differ, over all their cells and times.
#[derive(Debug, Clone, Copy, Default)]
pub struct MapError {
    /// The root of the mean square of the differences, less that of the simulation's noise.
    pub typical: f64,
    /// The same of that noise itself, if the devices were independent.
    pub noise: f64,
    /// The most standard errors by which a cell lies outside the error that the prediction admits.
    pub worst: f64,
}

/// Compares two maps of one floor. The simulated one is of so many `runs`.
pub fn map_error(predicted: &PredictedMap, simulated: &SiteMap, runs: u64) -> MapError {
    assert_eq!((predicted.columns, predicted.rows), (simulated.columns, simulated.rows));
    assert_eq!(predicted.found.len(), simulated.found.len());
    let mut squares = 0.0;
    let mut noise = 0.0;
    let mut weight = 0.0;
    let mut worst = 0.0_f64;
    for (expected, seen) in predicted.found.iter().zip(&simulated.found) {
        assert_eq!(expected.t_s, seen.t_s);
        for (cell, &devices) in simulated.devices.iter().enumerate() {
            let Some((own, seen)) = expected.share[cell].zip(seen.share[cell]) else { continue };
            squares += devices * (seen - own).powi(2);
            noise += own * (1.0 - own) / runs as f64;
            weight += devices;
            // The devices of one run can all go one way.
            let trials = (runs as f64 * devices.min(1.0)).round() as u64;
            let nearest = seen.clamp(own - expected.share_error, own + expected.share_error);
            worst = worst.max((2.0 * surprise(seen, nearest, trials)).sqrt());
        }
    }
    MapError {
        typical: ((squares - noise).max(0.0) / weight).sqrt(),
        noise: (noise / weight).sqrt(),
        worst,
    }
}
