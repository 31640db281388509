//! Turns a point's settings into the devices of one run.

use std::ops::Range;

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{DeviceId, Duration, Instant};
use ble_phy::{Dbm, Power};

use crate::clock::Clock;
use crate::params::{Advertiser, CrowdGroup, Intervals, Latency, NodeGroup, Rssi, Setup};
use crate::timetable::{MessageDraws, Trains};
use crate::{Chain, ChainLayout, Cursor, EventLayout, IntervalCycle, Timetable};

/// Each message has draws for this many times its events, which leaves room for any clock error.
const CLOCK_ALLOWANCE: u64 = 2;
/// A message may also begin in the middle of one cycle of intervals, and end in another.
const PARTIAL_CYCLES: u64 = 2;
/// Of the kinds of frame that the target sends in turn, only this one counts.
const COUNTED_FRAME: u32 = 0;

/// All the advertisers of a point: the target, then the crowd's groups.
#[derive(Debug, Clone)]
pub struct AdvertiserSet<'a> {
    groups: Vec<Group<'a>>,
}

impl<'a> AdvertiserSet<'a> {
    /// Numbers the devices.
    pub fn new(setup: &'a Setup) -> Self {
        let has_capture = setup.has_capture();
        let scan = setup.scan_kind();
        let group = |settings: &'a Advertiser, crowd, ids| Group {
            node: None,
            is_steady: true,
            settings,
            layout: EventLayout::new(settings),
            chains: ChainLayout::new(settings),
            longest_event: settings.longest_event(scan),
            longest_on_primary: settings.longest_on_primary(scan),
            delay_choices: settings.delay_choices(),
            crowd,
            ids,
            // The paper's latency is measured from an event of the target, which is put at zero.
            wakes_at_zero: settings.burst.is_some()
                || settings.messages.is_some()
                || (crowd.is_none() && setup.latency == Latency::EventToEvent),
            has_capture,
        };
        let mut groups =
            vec![Group { is_steady: setup.has_target(), ..group(&setup.target, None, 0..1) }];
        let mut next = 1;
        let plain = std::iter::repeat_n(None, setup.plain_crowd().len());
        let nodes = plain.chain(setup.nodes.iter().filter(|it| it.advertisers.is_some()).map(Some));
        for (crowd, node) in setup.crowd.iter().zip(nodes).filter(|(crowd, _)| crowd.count > 0) {
            let is_steady = node.is_none_or(|node| node.host.is_none());
            let devices = group(&crowd.advertiser, Some(crowd), next..next + crowd.count);
            groups.push(Group { node, is_steady, ..devices });
            next += crowd.count;
        }
        Self { groups }
    }

    /// The target's group of one, then the others.
    pub fn groups(&self) -> &[Group<'a>] {
        &self.groups
    }

    /// The target's group of one.
    pub fn target(&self) -> &Group<'a> {
        &self.groups[0]
    }

    /// The group of a device, if there is such a device.
    pub fn group_of(&self, device: DeviceId) -> Option<&Group<'a>> {
        self.groups.get(self.groups.partition_point(|group| group.ids.end <= device.0))
    }

    /// Every device in order, with its group.
    pub fn devices(&self) -> impl Iterator<Item = (DeviceId, &Group<'a>)> {
        self.groups.iter().flat_map(|group| group.ids().map(move |id| (id, group)))
    }

    /// How many devices there are, the target included.
    pub fn count(&self) -> usize {
        self.groups.last().map_or(0, |group| group.ids.end as usize)
    }
}

/// Devices that share their settings.
#[derive(Debug, Clone)]
pub struct Group<'a> {
    /// Their settings.
    pub settings: &'a Advertiser,
    /// The PDUs of each of their events on the primary channels.
    pub layout: EventLayout,
    /// Their AUX packets, if they are extended.
    pub chains: Option<ChainLayout>,
    /// How long an event can keep the next from starting.
    pub longest_event: Duration,
    /// How long an event can last on the primary channels, with its scan requests.
    pub longest_on_primary: Duration,
    /// The nodes that they belong to, if they do.
    pub node: Option<&'a NodeGroup>,
    /// Whether they run by themselves. If not, a protocol starts them, or they are the target of a
    /// scenario that has none.
    pub is_steady: bool,
    delay_choices: u32,
    /// Whether they start with an event or a message, rather than in steady state.
    pub(crate) wakes_at_zero: bool,
    /// `None` for the target.
    crowd: Option<&'a CrowdGroup>,
    ids: Range<u32>,
    /// Whether any scanner has a `capture_margin`, and so compares strengths.
    has_capture: bool,
}

impl Group<'_> {
    /// Its devices.
    pub fn ids(&self) -> impl Iterator<Item = DeviceId> + use<> {
        self.ids.clone().map(DeviceId)
    }

    /// The number of one of its devices within it.
    #[inline]
    pub fn member(&self, device: DeviceId) -> u32 {
        device.0 - self.ids.start
    }

    /// The least and the most that a device's `adv_interval` can be.
    pub fn adv_intervals(&self, device: DeviceId) -> (Duration, Duration) {
        let Some(crowd) = self.crowd else {
            return (self.settings.adv_interval(), self.settings.adv_interval());
        };
        match &crowd.intervals {
            Intervals::Same | Intervals::InTurn(_) => {
                let own = crowd.choice(u64::from(self.member(device)) % crowd.choices());
                (self.settings.before_delay(own), self.settings.before_delay(own))
            }
            Intervals::Random(_) | Intervals::Range { .. } => crowd.adv_intervals(),
        }
    }

    /// Whether a device's [`Timetable`] differs from run to run.
    pub fn is_redrawn(&self) -> bool {
        let draws_interval = |crowd: &CrowdGroup| {
            matches!(crowd.intervals, Intervals::Random(_) | Intervals::Range { .. })
        };
        self.settings.clock_ppm.0 > 0.0
            || self.settings.messages.is_some()
            || self.crowd.is_some_and(draws_interval)
    }

    /// A device's `adv_interval` in one run.
    #[inline]
    pub fn adv_interval(&self, draws: Draws<'_>, device: DeviceId) -> Duration {
        let Some(crowd) = self.crowd else {
            return self.settings.adv_interval();
        };
        let choice = match crowd.intervals {
            Intervals::Same | Intervals::InTurn(_) => {
                u64::from(self.member(device)) % crowd.choices()
            }
            _ => draws.device(device, Purpose::Interval).below(0, crowd.choices()),
        };
        self.settings.before_delay(crowd.choice(choice))
    }

    #[inline]
    pub(crate) fn clock(&self, draws: Draws<'_>, device: DeviceId) -> Clock {
        Clock::drawn(self.settings.clock_ppm, || draws.device(device, Purpose::Clock))
    }

    /// A device's intervals in one run.
    #[inline]
    pub fn intervals(&self, draws: Draws<'_>, device: DeviceId) -> IntervalCycle {
        self.intervals_at(self.adv_interval(draws, device), draws, device)
    }

    #[inline]
    fn intervals_at(
        &self,
        adv_interval: Duration,
        draws: Draws<'_>,
        device: DeviceId,
    ) -> IntervalCycle {
        IntervalCycle::new(
            self.settings,
            self.delay_choices,
            adv_interval,
            self.clock(draws, device),
        )
    }

    /// When a device's messages begin in one run, if it sends any.
    pub(crate) fn trains(&self, draws: Draws<'_>, device: DeviceId) -> Option<Trains> {
        // The target has no phase, since its first message begins at zero.
        let phase = self.crowd.map(|_| draws.device(device, Purpose::Phase));
        Some(Trains::new(self.settings.messages?, self.clock(draws, device), phase))
    }

    /// When a device's first message begins in one run, if it sends any. That is not after zero.
    pub fn first_message(&self, draws: Draws<'_>, device: DeviceId) -> Option<Instant> {
        Some(self.trains(draws, device)?.first)
    }

    /// When the message began that a device's event with this start belongs to, if it sends any.
    pub fn message_of(
        &self,
        draws: Draws<'_>,
        device: DeviceId,
        start: Instant,
    ) -> Option<Instant> {
        Some(self.trains(draws, device)?.latest_start(start))
    }

    /// A device's events in one run.
    #[inline(always)]
    pub fn timetable(&self, draws: Draws<'_>, device: DeviceId) -> Timetable {
        self.timetable_at(self.adv_interval(draws, device), draws, device)
    }

    /// The same, at any `adv_interval`.
    #[inline(always)]
    pub(crate) fn timetable_at(
        &self,
        adv_interval: Duration,
        draws: Draws<'_>,
        device: DeviceId,
    ) -> Timetable {
        let intervals = self.intervals_at(adv_interval, draws, device);
        let messages = self.settings.messages.and_then(|messages| {
            let events = CLOCK_ALLOWANCE * messages.length.events_at(intervals.base);
            Some(MessageDraws {
                trains: self.trains(draws, device)?,
                cycles: events / u64::from(intervals.cycle) + PARTIAL_CYCLES,
                positions: draws.device(device, Purpose::Phase).child(0),
            })
        });
        Timetable { intervals, messages }
    }

    /// A device's first event in one run. It starts at or before zero, and any earlier event is
    /// over by then.
    #[inline(always)]
    pub fn start(&self, draws: Draws<'_>, device: DeviceId, timetable: &Timetable) -> Cursor {
        let phase = draws.device(device, Purpose::Phase);
        let delays = draws.device(device, Purpose::Delay);
        match &timetable.messages {
            Some(messages) => timetable.message(messages, 0, delays),
            None if self.wakes_at_zero => timetable.intervals.at_zero(phase, delays),
            None => timetable.intervals.steady(phase, delays),
        }
    }

    /// The chain that a device's event of this number and start points to, if it is extended.
    #[inline(always)]
    pub fn chain(
        &self,
        draws: Draws<'_>,
        device: DeviceId,
        event: u64,
        start: Instant,
    ) -> Option<Chain> {
        Some(self.chains.as_ref()?.chain(draws, device, event, start))
    }

    /// The chains that a device pointed to before its first event, which starts at `first`. They
    /// come in order, and one that several events point to comes once for each.
    pub fn earlier_chains(
        &self,
        draws: Draws<'_>,
        device: DeviceId,
        first: Instant,
    ) -> impl Iterator<Item = Chain> {
        // A device that has only just woken has pointed to nothing.
        let steady = self.chains.iter().filter(|_| !self.wakes_at_zero);
        steady.flat_map(move |chains| {
            let interval = self.adv_interval(draws, device) + self.settings.mean_delay();
            chains.earlier(draws, device, first, interval)
        })
    }

    /// The kind of frame that a device's event of this number holds. Kind 0 is the one that counts.
    #[inline]
    pub fn frame(&self, draws: Draws<'_>, device: DeviceId, event: u64) -> u32 {
        match u64::from(self.settings.frames.get()) {
            1 => COUNTED_FRAME,
            kinds => {
                let first = draws.device(device, Purpose::Frame).below(0, kinds);
                // An event's number may be any `u64`, so it is reduced before the sum.
                ((event % kinds + first) % kinds) as u32
            }
        }
    }

    /// Whether a device's event of this number holds the kind of frame that counts.
    #[inline]
    pub fn counts(&self, draws: Draws<'_>, device: DeviceId, event: u64) -> bool {
        self.frame(draws, device, event) == COUNTED_FRAME
    }

    /// The strength in one run of a device that has no place.
    pub fn rssi(&self, draws: Draws<'_>, device: DeviceId) -> Dbm {
        match self.settings.rssi {
            Rssi::Fixed(level) => level,
            Rssi::Range { from, to } => {
                Dbm(from.0 + (to.0 - from.0) * draws.device(device, Purpose::Rssi).fraction(0))
            }
        }
    }

    /// [`Self::rssi`] as a power, which is worked out only if some scanner compares strengths.
    #[inline]
    pub fn power(&self, draws: Draws<'_>, device: DeviceId) -> Power {
        if self.has_capture { self.rssi(draws, device).into() } else { Power::ANY }
    }
}
