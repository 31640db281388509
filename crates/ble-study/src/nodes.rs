//! How much nodes use their radios, by arithmetic on rates: for energy and for advice.

use ble_des_core::{Actor, Duration, ScannerId};
use ble_gap::params::{Advertiser, CrowdGroup, Intervals, Mode, NodeGroup, Scanner, Setup, Yields};
use ble_sim::Activity;

use crate::bookings::chains_an_event;
use crate::energy::events_in_message;
use crate::spots;

/// A range can offer millions of intervals, so only this many are taken, evenly spaced.
const MOST_SAMPLES: u64 = 1_000;

/// What the runs showed of each group of nodes that has a protocol. It is empty without runs.
pub(crate) type Activities<'a> = &'a [Option<Activity>];

/// The group of nodes that a scanner belongs to, unless it is a plain one.
pub(crate) fn group_of_scanner(setup: &Setup, scanner: usize) -> Option<&NodeGroup> {
    let node = setup.node_of(Actor::Scanner(ScannerId(scanner as u32)))?;
    setup.nodes.get(node.group)
}

/// The place among the `nodes` of a group of the crowd, unless it is a plain one.
pub(crate) fn place_of_crowd(setup: &Setup, crowd: usize) -> Option<usize> {
    setup.nodes.iter().position(|group| group.advertisers.is_some_and(|it| it.group == crowd))
}

/// Equally likely settings of a group's devices, which differ in their intervals.
pub(crate) fn members(group: &CrowdGroup) -> impl Iterator<Item = Advertiser> {
    let choices = group.choices();
    let is_dealt = matches!(group.intervals, Intervals::InTurn(_));
    let samples = if is_dealt { group.count.max(1).into() } else { choices.min(MOST_SAMPLES) };
    (0..samples).map(move |sample| {
        let index = if is_dealt { sample % choices } else { sample * choices / samples };
        group.advertiser.at(group.choice(index))
    })
}

/// The share of its time for which a scanner's windows are open, and no pause has its radio.
pub(crate) fn share_in_windows(scanner: &Scanner) -> f64 {
    scanner.unpaused_share() * scanner.listening().as_secs_f64() / scanner.interval.as_secs_f64()
}

/// The share of its listening that a steady node keeps beside its own events.
pub(crate) fn kept_share(setup: &Setup, group: &NodeGroup) -> f64 {
    let Some(advertisers) = setup.advertisers_of(group) else { return 1.0 };
    let each: Vec<_> = members(advertisers).map(|it| kept_beside(setup, group, &it, 0.0)).collect();
    each.iter().sum::<f64>() / each.len() as f64
}

/// The same for one of the group, whose events last `exchanges_s` longer for their responses.
pub(crate) fn kept_beside(
    setup: &Setup,
    group: &NodeGroup,
    device: &Advertiser,
    exchanges_s: f64,
) -> f64 {
    // A window that is lost whole needs its own length free as well.
    let window = match (group.yields, setup.scanner_of(group)) {
        (Yields::Window, Some(scanner)) => scanner.listening(),
        _ => Duration::ZERO,
    };
    let margins = group.guard * 2 + window;
    let own_period = device.extended.filter(|it| it.aux_every.is_some());
    let tail = own_period.map_or(device.longest_tail(), |_| Duration::ZERO);
    let span_s = (device.event_length() + tail + margins).as_secs_f64() + exchanges_s;
    // Chains with a period of their own are taken to fall anywhere among the events.
    let in_chains = own_period.map_or(0.0, |extended| {
        let rate = device.mean_interval().as_secs_f64().recip();
        let chains =
            rate * device.awake_share(rate) * chains_an_event(device, device.adv_interval());
        chains * (extended.chain_length() + margins).as_secs_f64()
    });
    free_share(device, span_s) * (1.0 - in_chains).max(0.0)
}

/// The share of all time that is left if each event takes `span_s`. Spans may overlap.
fn free_share(device: &Advertiser, span_s: f64) -> f64 {
    let mean_s = device.mean_interval().as_secs_f64();
    let left_s = left_of_interval(device, span_s);
    let Some(messages) = device.messages else { return left_s / mean_s };
    let Some(every_s) = messages.every.map(Duration::as_secs_f64) else { return 1.0 };
    let intervals = events_in_message(device, messages.length) - 1.0;
    (intervals * left_s + (every_s - intervals * mean_s - span_s).max(0.0)) / every_s
}

/// The mean of what an interval has left after a span, which is nothing if that is the longer.
fn left_of_interval(device: &Advertiser, span_s: f64) -> f64 {
    let delay_s = 2.0 * device.mean_delay().as_secs_f64();
    let with_delay = |adv_interval: Duration| {
        let least = adv_interval.as_secs_f64() - span_s;
        let most = least + delay_s;
        if least >= 0.0 {
            least.midpoint(most)
        } else if most > 0.0 {
            most * most / (2.0 * delay_s)
        } else {
            0.0
        }
    };
    match &device.mode {
        Mode::Cycle(all) => all.iter().copied().map(with_delay).sum::<f64>() / all.len() as f64,
        Mode::Dra { m } => {
            let fixed = (device.mean_interval().as_secs_f64() - span_s).max(0.0);
            fixed + (with_delay(device.adv_interval()) - fixed) / f64::from(m.get())
        }
        _ => with_delay(device.adv_interval()),
    }
}

/// All the scanners of a group of nodes.
pub(crate) fn scanners_of<'a>(setup: &'a Setup, group: &NodeGroup) -> &'a [Scanner] {
    let Some(first) = group.first_scanner else { return &[] };
    &setup.scanners[first.index()..][..group.count as usize]
}

/// Whether the first of a group's scanners cannot stand for the others, because of where they are.
pub(crate) fn are_apart(setup: &Setup, scanners: &[Scanner]) -> bool {
    scanners.iter().any(|it| it.position != scanners[0].position || spots::is_sampled(setup, it))
}

/// Scanners that are alike, in their places too.
pub(crate) struct Listeners<'a> {
    pub(crate) scanner: &'a Scanner,
    pub(crate) count: u32,
    /// How much they really listen, as a multiple of what their settings say.
    pub(crate) pace: f64,
    /// Which node it is, if it is one of the device's own group and has a place of its own.
    pub(crate) member: Option<u32>,
}

/// Every scanner that could hear a device, which may be of the group of nodes at the place `own`.
pub(crate) fn listeners<'a>(
    setup: &'a Setup,
    activities: Activities<'a>,
    own: Option<usize>,
) -> impl Iterator<Item = Listeners<'a>> {
    let plain = setup.plain_scanners().iter();
    let of_nodes = setup.nodes.iter().enumerate().flat_map(move |(place, group)| {
        let Some(scanner) = setup.scanner_of(group) else { return Vec::new() };
        let pace = match activities.get(place) {
            Some(Some(activity)) => activity.listening_share / share_in_windows(scanner),
            _ => kept_share(setup, group),
        };
        let is_own = own == Some(place);
        let all = scanners_of(setup, group);
        if !are_apart(setup, all) {
            let count = group.count - u32::from(is_own);
            return vec![Listeners { scanner, count, pace, member: None }];
        }
        let one = |(member, scanner)| Listeners {
            scanner,
            count: 1,
            pace,
            member: is_own.then_some(member),
        };
        (0..).zip(all).map(one).collect()
    });
    plain.map(|scanner| Listeners { scanner, count: 1, pace: 1.0, member: None }).chain(of_nodes)
}
