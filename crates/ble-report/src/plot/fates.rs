//! What became of the target's events, at one point.

use ble_study::results::Study;

use super::axis::{Axis, Unit};
use super::chart::{Body, Chart};
use crate::study::figures::causes;

pub(super) fn chart(study: &Study) -> Option<Chart> {
    let [only] = &study.points[..] else { return None };
    let reception = only.simulated.as_ref()?.reception?;
    let missed = causes(reception.missed_events?)
        .map(|(name, share)| (name, share * (1.0 - reception.events_heard)));
    let mut bars: Vec<_> = missed.into_iter().filter(|(_, share)| *share > 0.0).rev().collect();
    bars.first()?;
    bars.push(("heard", reception.events_heard));
    Some(Chart::new(
        format!("The target's events: {}", study.name),
        "Simulated. A missed event counts by the furthest that any of its PDUs got.".to_owned(),
        [
            Axis::linear("share of all events", Unit::Share, 0.0, 1.0),
            Axis::of_names("", bars.iter().map(|(name, _)| (*name).to_owned())),
        ],
        Body::Bars(bars.iter().map(|(_, share)| *share).collect()),
    ))
}
