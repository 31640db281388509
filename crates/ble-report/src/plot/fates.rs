//! What became of the events of the target or of the nodes, at one point.

use ble_study::results::{Study, numbered_scanner};

use super::against::title;
use super::axis::{Axis, Unit};
use super::chart::{Bar, Body, Chart};
use crate::study::hearing::causes;
use crate::study::names;

/// More bars than this cannot be labelled.
const MOST_SCANNERS: usize = 24;

/// The events that each of several scanners heard.
pub(super) fn by_scanner(study: &Study) -> Option<Chart> {
    let [only] = &study.points[..] else { return None };
    let shares = only.simulated.as_ref()?.by_scanner.as_ref().filter(|shares| shares.len() > 1)?;
    let mut bars: Vec<_> = shares.iter().copied().enumerate().collect();
    bars.sort_by(|a, b| a.1.total_cmp(&b.1));
    bars.truncate(MOST_SCANNERS);
    bars.sort_by_key(|bar| std::cmp::Reverse(bar.0));
    let cut = if bars.len() < shares.len() {
        format!(" The worst {} of {}.", bars.len(), shares.len())
    } else {
        String::new()
    };
    Some(Chart::new(
        format!("Each scanner: {}", study.name),
        format!("Simulated.{cut}"),
        [
            Axis::linear("events heard", Unit::Share, 0.0, 1.0),
            Axis::of_names(
                "",
                bars.iter().map(|(place, _)| numbered_scanner(&only.point.setup, *place)),
            ),
        ],
        Body::Bars(bars.iter().map(|(_, share)| Bar::Heard(*share)).collect()),
    ))
}

pub(super) fn chart(study: &Study) -> Option<Chart> {
    let [only] = &study.points[..] else { return None };
    let reception = only.simulated.as_ref()?.reception?;
    let missed = causes(reception.missed_events?)
        .map(|(name, share)| (name, share * (1.0 - reception.events_heard)));
    let missed = missed.into_iter().filter(|(_, share)| *share > 0.0).rev();
    let mut bars: Vec<_> = missed.map(|(name, share)| (name, Bar::Missed(share))).collect();
    bars.first()?;
    let (what, axis, heard) = match reception.messages_heard {
        Some(_) => (
            "messages, and their events",
            "share of all messages, or of all events",
            "events heard",
        ),
        None => ("events", "share of all events", "heard"),
    };
    bars.push((heard, Bar::Heard(reception.events_heard)));
    bars.extend(reception.messages_heard.map(|share| ("messages heard", Bar::Heard(share))));
    Some(Chart::new(
        format!("{} {what}: {}", title(names::senders(study)), study.name),
        "Simulated. A missed event counts by the furthest that any of its PDUs got.".to_owned(),
        [
            Axis::linear(axis, Unit::Share, 0.0, 1.0),
            Axis::of_names("", bars.iter().map(|(name, _)| (*name).to_owned())),
        ],
        Body::Bars(bars.iter().map(|(_, bar)| *bar).collect()),
    ))
}
