//! Finds the addresses that one device had in turn.

use std::collections::BTreeSet;

use ble_des_core::Duration;

use super::Device;

/// Of the addresses that fell silent last, so many are tried.
const MOST_TRIED: usize = 16;

/// Has each address follow one that fell silent just before it began, and looks the same.
pub(super) fn link(devices: &mut [Device]) {
    let key = |it: &Device, at: Duration, place| ((it.payload, it.is_scannable), at, place);
    let mut places: Vec<_> = (0..devices.len()).filter(|it| devices[*it].is_random).collect();
    let mut ended: BTreeSet<_> =
        places.iter().map(|&it| key(&devices[it], devices[it].seen.1, it)).collect();
    places.sort_by_key(|it| devices[*it].seen.0);
    for place in places {
        let later = &devices[place];
        let before = ended.range(key(later, Duration::ZERO, 0)..key(later, later.seen.0, 0));
        if let Some(&found) =
            before.rev().take(MOST_TRIED).find(|it| is_same(&devices[it.2], later))
        {
            ended.remove(&found);
            devices[place].follows = Some(devices[found.2].address);
        }
    }
}

fn is_same(earlier: &Device, later: &Device) -> bool {
    const STRENGTHS_APART: f64 = 10.0;
    let pause = (later.seen.0 - earlier.seen.1).as_secs_f64();
    let is_soon = |every: Option<f64>| every.is_some_and(|it| pause < 8.0 * it + 0.5);
    let is_near =
        earlier.rssi.zip(later.rssi).is_none_or(|(a, b)| (a.0 - b.0).abs() <= STRENGTHS_APART);
    is_near
        && match (&earlier.law, &later.law) {
            (Ok(a), Ok(b)) => {
                let errors = 2.5 * (a.mix.mean_error + b.mix.mean_error) + a.mean_s() / 500.0;
                (a.mean_s() - b.mean_s()).abs() <= errors
                    && (is_soon(earlier.heard_every) || is_soon(later.heard_every))
            }
            (Ok(_), Err(_)) => is_soon(earlier.heard_every),
            (Err(_), Ok(_)) => is_soon(later.heard_every),
            (Err(_), Err(_)) => {
                earlier.pdus.min(later.pdus) >= 10
                    && is_soon(earlier.heard_every)
                    && is_soon(later.heard_every)
            }
        }
}
