//! The kinds of neighbour that a crowd is made of.

use std::f64::consts::SQRT_2;

use ble_gap::params::{Advertiser, CrowdGroup, Intervals, MessageLength, Messages, Setup};
use statrs::function::erf::erfc;

use crate::intervals::IntervalLaw;
use crate::units::micros;

/// A group that draws from more intervals than this is represented by this many.
pub(crate) const MOST_CHOICES: u64 = 20_000;
/// One nanosecond, so that an event on the very end of a message is not sent.
const JUST_LATER: f64 = 1e-3;
/// Stands for a deviation of zero, which cannot be divided by.
const LEAST_DEVIATION: f64 = 1e-6;
/// So many events around a message's end may or may not be sent.
const BORDERLINE_EVENTS: u64 = 3;

/// Devices that are alike.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Kind<'a> {
    /// Their settings, but for the interval.
    pub(crate) settings: &'a Advertiser,
    pub(crate) intervals: IntervalLaw,
    /// How many there are, on average.
    pub(crate) count: f64,
    /// What their messages multiply their rate of events by.
    pub(crate) awake: f64,
}

/// How many events a device sends in the long run, for each that it would without `messages`.
fn awake(settings: &Advertiser, intervals: IntervalLaw) -> f64 {
    let Some(Messages { length, every }) = settings.messages else { return 1.0 };
    let events = match length {
        MessageLength::Events(events) => events.get().into(),
        MessageLength::Lasts(lasts) => events_within(micros(lasts), intervals),
    };
    every.map_or(0.0, |every| events * intervals.interval / micros(every))
}

/// The mean number of events in a message that `lasts` so long.
fn events_within(lasts: f64, intervals: IntervalLaw) -> f64 {
    let interval = intervals.interval;
    // The number of the last event that is sent if every delay has its mean.
    let last = (lasts / interval).floor();
    let surely_sent = last.max(1.0);
    let deviation = (surely_sent * intervals.variance() / intervals.m as f64).sqrt();
    if deviation < interval / 2.0 {
        // The delays decide whether the events near the end are sent.
        let chance_sent = |event: u64| {
            let late = event as f64 * interval + JUST_LATER - lasts;
            erfc(late / (SQRT_2 * deviation).max(LEAST_DEVIATION)) / 2.0
        };
        let borderline = surely_sent as u64..last as u64 + BORDERLINE_EVENTS;
        surely_sent + borderline.map(chance_sent).sum::<f64>()
    } else {
        // The end falls anywhere in an interval, so starting with an event gains half of one.
        lasts / interval + 0.5
    }
}

/// The crowd's devices by their interval.
pub(crate) fn kinds(setup: &Setup) -> Vec<Kind<'_>> {
    setup.groups().flat_map(|group| kinds_of(group, MOST_CHOICES)).collect()
}

/// One group's devices by their interval. If they draw it, at `most` so many intervals represent
/// all.
pub(crate) fn kinds_of(group: &CrowdGroup, most: u64) -> Vec<Kind<'_>> {
    let settings = &group.advertiser;
    let choices = group.choices();
    let devices = u64::from(group.count);
    let taken = if is_dealt(group) { choices.min(devices) } else { choices.min(most) };
    let each = (0..taken).map(|index| {
        // Dealt intervals go round the devices in turn. Drawn ones are sampled at the middles of
        // equal parts, and share the devices evenly.
        let (choice, count) = match is_dealt(group) {
            true => (index, (devices - index).div_ceil(choices) as f64),
            false => ((2 * index + 1) * choices / (2 * taken), devices as f64 / taken as f64),
        };
        let interval = micros(settings.before_delay(group.choice(choice)) + settings.mean_delay());
        let intervals = IntervalLaw { interval, ..IntervalLaw::of(settings) };
        Kind { settings, intervals, count, awake: awake(settings, intervals) }
    });
    each.collect()
}

/// Whether each of a group's devices has the same interval in every run.
pub(crate) fn is_dealt(group: &CrowdGroup) -> bool {
    matches!(group.intervals, Intervals::Same | Intervals::InTurn(_))
}
