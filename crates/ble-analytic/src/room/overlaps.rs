//! How often the crowd overlaps a device's packets, whatever their strengths.

use std::ops::Range;

use ble_gap::params::{Advertiser, ChannelOrder, Setup};
use ble_phy::Channel;

use super::CHANNELS;
use super::waking::usual_rate;
use crate::crowd::{Kind, kinds_of};
use crate::intervals::IntervalLaw;
use crate::starts::wakes;
use crate::units::micros;

/// A group with more intervals is stood for by this many.
pub(super) const MOST_INTERVALS: u64 = 64;
/// A chance of overlap is kept below 1, so that its load is finite.
const SUREST_OVERLAP: f64 = 1.0 - 1e-12;

/// One group of the crowd, taken as steady.
#[derive(Debug, Clone)]
pub(super) struct Group<'a> {
    pub(super) settings: &'a Advertiser,
    pub(super) kinds: Vec<Kind<'a>>,
    pub(super) count: f64,
    /// How many events they all send in a microsecond.
    pub(super) rate: f64,
}

impl<'a> Group<'a> {
    /// Those that wake at time zero count at their usual rate before `span`.
    pub(super) fn all(setup: &'a Setup, span: f64) -> Vec<Self> {
        let each = setup.groups().map(|group| {
            let settings = &group.advertiser;
            let mut kinds = kinds_of(group, MOST_INTERVALS);
            // A burst that takes up most of the span sets the interval.
            if let Some(burst) = settings.burst.filter(|it| 2.0 * micros(it.lasts) > span) {
                let interval = micros(burst.adv_interval + settings.mean_delay());
                let intervals = IntervalLaw { interval, ..IntervalLaw::of(settings) };
                kinds = vec![Kind { intervals, count: group.count.into(), ..kinds[0] }];
            }
            let rate = kinds.iter().map(|it| it.count * it.awake / it.intervals.interval).sum();
            let steady = Self { settings, kinds, count: group.count.into(), rate };
            if wakes(settings) { steady.at_rate(usual_rate(group, span)) } else { steady }
        });
        each.collect()
    }

    /// The same, awake for as much of the time as gives this rate.
    pub(super) fn at_rate(&self, rate: f64) -> Self {
        let full: f64 = self.kinds.iter().map(|it| it.count / it.intervals.interval).sum();
        let kinds = self.kinds.iter().map(|kind| Kind { awake: rate / full, ..*kind });
        Self { kinds: kinds.collect(), rate, ..*self }
    }

    /// The same, as one of them meets the others.
    pub(super) fn less_one(&self) -> Self {
        let share = 1.0 - 1.0 / self.count;
        let kinds = self.kinds.iter().map(|kind| Kind { count: kind.count * share, ..*kind });
        Self { kinds: kinds.collect(), count: self.count - 1.0, rate: self.rate * share, ..*self }
    }

    /// Minus the logarithm of the chance that none has an event start in so much time.
    fn load(&self, width: f64) -> f64 {
        let each = self.kinds.iter().map(|kind| {
            let chance =
                ((width / kind.intervals.interval).min(1.0) * kind.awake).min(SUREST_OVERLAP);
            -kind.count * (-chance).ln_1p()
        });
        each.sum()
    }

    pub(super) fn uses(&self, channel: Channel) -> bool {
        self.settings.channels.contains(&channel)
    }

    /// Their load on a PDU of a device, averaged over its channels.
    pub(super) fn load_on(&self, device: &Advertiser) -> f64 {
        self.load(micros(device.airtime + self.settings.airtime)) * shared(self.settings, device)
    }

    /// Their load on all the AUX packets of a device's chain.
    pub(super) fn load_on_chain(&self, device: &Advertiser) -> f64 {
        let Some((own, theirs)) = device.extended.zip(self.settings.extended) else { return 0.0 };
        let pairs = own.airtimes().flat_map(|a| theirs.airtimes().map(move |b| micros(a + b)));
        // Events that share a chain send it once.
        let most = theirs.aux_every.map_or(f64::MAX, |every| self.count / micros(every));
        pairs.sum::<f64>() * self.rate.min(most) / f64::from(Channel::SECONDARY)
    }
}

/// The share of a device's channels that another uses too.
pub(super) fn shared(other: &Advertiser, device: &Advertiser) -> f64 {
    let shared = device.channels.iter().filter(|channel| other.channels.contains(channel));
    shared.count() as f64 / device.channels.len() as f64
}

/// The equally likely places in a device's event of its PDU on a channel.
pub(super) fn slots_on(device: &Advertiser, channel: Channel) -> Range<usize> {
    match (device.channels.iter().position(|it| *it == channel), device.channel_order) {
        (None, _) => 0..0,
        (Some(slot), ChannelOrder::InOrder) => slot..slot + 1,
        (Some(_), ChannelOrder::Random) => 0..device.channels.len(),
    }
}

/// The equally likely orders of a device's channels.
pub(super) fn orders(device: &Advertiser) -> Vec<Vec<Channel>> {
    let channels = &device.channels;
    let turned = |by: usize| [&channels[by..], &channels[..by]].concat();
    let mut orders: Vec<_> = match device.channel_order {
        ChannelOrder::InOrder => return vec![channels.clone()],
        ChannelOrder::Random => (0..channels.len()).map(turned).collect(),
    };
    // The rotations give only half of the orders of three channels.
    if channels.len() == CHANNELS {
        orders.extend(orders.clone().into_iter().map(|order| order.into_iter().rev().collect()));
    }
    orders
}

/// One order of a device's channels.
#[derive(Debug, Clone)]
pub(super) struct Order {
    pub(super) channels: Vec<Channel>,
    /// For each set of PDUs, a bit each, by how much its load falls short of the sum of theirs:
    /// a neighbour that overlaps one often overlaps the others.
    pub(super) shared: [f64; 1 << CHANNELS],
}

/// A load is minus the logarithm of the chance of no overlap.
#[derive(Debug, Clone)]
pub(super) struct Overlaps {
    /// The load on a PDU on each of 37 to 39.
    pub(super) loads: [f64; CHANNELS],
    /// How many PDUs start on each in a microsecond.
    pub(super) rates: [f64; CHANNELS],
    /// The load on all the AUX packets of an event.
    pub(super) chain_load: f64,
}

impl Overlaps {
    pub(super) fn of(device: &Advertiser, crowd: &[Group<'_>]) -> Self {
        let sum = |of: &dyn Fn(&Group<'_>) -> f64| {
            Channel::PRIMARY.map(|channel| crowd.iter().filter(|it| it.uses(channel)).map(of).sum())
        };
        Self {
            loads: sum(&|group| group.load(micros(device.airtime + group.settings.airtime))),
            rates: sum(&|group| group.rate),
            chain_load: crowd.iter().map(|group| group.load_on_chain(device)).sum(),
        }
    }

    pub(super) fn orders(&self, device: &Advertiser, crowd: &[Group<'_>]) -> Vec<Order> {
        let each = orders(device).into_iter().map(|channels| {
            let shared = std::array::from_fn(|set| {
                let slots = || channels.iter().enumerate().filter(|(slot, _)| set >> slot & 1 == 1);
                let apart: f64 = slots().map(|(_, channel)| self.loads[channel.place()]).sum();
                let together = crowd.iter().map(|group| {
                    let theirs = orders(group.settings);
                    let each =
                        theirs.iter().map(|it| vulnerable(device, slots(), group.settings, it));
                    group.load(each.sum::<f64>() / theirs.len() as f64)
                });
                (apart - together.sum::<f64>()).max(0.0)
            });
            Order { channels, shared }
        });
        each.collect()
    }
}

/// The length of the union of the starts at which another's event overlaps one of these PDUs.
fn vulnerable<'a>(
    device: &Advertiser,
    slots: impl Iterator<Item = (usize, &'a Channel)>,
    other: &Advertiser,
    order: &[Channel],
) -> f64 {
    let offset = |of: &Advertiser, slot: usize| slot as f64 * micros(of.airtime + of.gap);
    let meetings = slots.filter_map(|(slot, channel)| {
        Some(offset(device, slot) - offset(other, order.iter().position(|it| it == channel)?))
    });
    let mut meetings: Vec<_> = meetings.collect();
    meetings.sort_by(f64::total_cmp);
    let width = micros(device.airtime + other.airtime);
    let later: f64 = meetings.windows(2).map(|pair| (pair[1] - pair[0]).min(width)).sum();
    if meetings.is_empty() { 0.0 } else { width + later }
}
