//! How busy the air is, which decides how the `fast` engine goes about a point.
//!
//! These figures change its speed, and never its results.

use ble_des_core::{Duration, Instant};
use ble_gap::params::{Advertiser, Setup, Until};
use ble_phy::airtime::SCAN_REQ;

use super::block;

/// A slice should be this many times its margin, since what lies there is entered twice.
const MARGINS_A_SLICE: u64 = 4;
/// And it should hold this many events, since making one has a cost of its own.
const EVENTS_A_SLICE: f64 = 16.0;
/// An inventory's holds this many of each device: just under two strides, which fill the lanes' rows.
const INVENTORY_EVENTS: f64 = 3.8;
/// But it grows no further than a processor's cache holds.
const CACHED_EVENTS: f64 = 30_000.0;
/// A slice of more events than this would take too much memory, without scan requests and with.
const MOST_IN_SLICE: f64 = 3e7;
const MOST_SCANNED: f64 = 3e6;
/// How many events of each device a slice may hold if all wake at once.
const MOST_EVENTS_A_DEVICE: f64 = 16.0;
/// How many devices the lanes look at in the time that the calendar takes to enter one event.
const LANE_ADVANTAGE: f64 = 8.0;
/// With scan requests, each scanner that listens in a slice sees all of it. So among many, it is cut.
const MOST_CUTS: usize = 3;
/// How many events it takes as long to enter as it does to begin a span, and more for each device.
const SPAN_COST: (f64, f64) = (4.0, 0.25);

#[derive(Debug, Clone, Copy)]
pub(super) struct Load {
    /// On the primary channels, and to the end of its chain.
    pub(super) longest_event: Duration,
    pub(super) longest_with_chain: Duration,
    /// On the primary channels, with a scan request after each PDU; and what one such adds.
    pub(super) longest_scanned: Duration,
    pub(super) longest_exchange: Duration,
    /// On the primary channels, answers included.
    pub(super) longest_packet: Duration,
    /// How long after its start an event can bear on what a scanner makes of others, by dead time
    /// or a booking, if it can.
    pub(super) memory: Option<Duration>,
    /// How long before a slice, and after it, the events that it needs can start.
    pub(super) margins: (Duration, Duration),
    /// The least and the most that a slice lasts, during the bursts and after them.
    slices: [(Duration, Duration); 2],
    bursts_end: Instant,
    suits_lanes: bool,
    suits_calendar: bool,
    suits_windows: bool,
}

impl Load {
    pub(super) fn of(setup: &Setup) -> Self {
        let crowd = setup
            .groups()
            .map(|group| (&group.advertiser, f64::from(group.count), group.mean_rate()));
        let target_rate = 1.0 / setup.target.mean_interval().as_secs_f64();
        let (mut steady_rate, mut awake_rate, mut peak_rate) = (0.0, 0.0, 0.0);
        for (settings, count, rate) in crowd.chain([(&setup.target, 1.0, target_rate)]) {
            steady_rate += count * rate * settings.awake_share(rate);
            awake_rate += count * rate;
            peak_rate += count * rate.max(settings.burst_rate().unwrap_or(0.0));
        }
        // A message that every device sends at zero is a burst too.
        let bursts = setup.advertisers().filter_map(|settings| {
            let message = settings.silent_after(settings.adv_interval());
            message.or(settings.burst.map(|burst| burst.lasts))
        });
        let duty: f64 = setup
            .scanners
            .iter()
            .map(|s| s.listening().as_secs_f64() / s.interval.as_secs_f64())
            .sum();
        let searches = duty.min(3.0) * target_rate.max(setup.target.burst_rate().unwrap_or(0.0));
        let devices = 1.0 + setup.neighbours() as f64;
        let fits =
            setup.groups().all(|group| block::fits(&group.advertiser, group.adv_intervals().1));
        let longest =
            |of: fn(&Advertiser) -> Duration| setup.advertisers().map(of).max().unwrap_or_default();
        let longest_event = longest(Advertiser::event_length);
        let longest_with_chain = longest(|it| it.event_length() + it.longest_tail());
        let memories = setup.scanners.iter().flat_map(|it| {
            let dead = (!it.dead_time.is_zero()).then(|| longest_event + it.dead_time);
            dead.max(setup.has_bookings(it).then(|| longest_with_chain + it.aux.guard * 2))
        });
        let memory = memories.max();
        // A history may judge a PDU, or a chain, in the slice after its event's.
        let lag = memory.map_or(Duration::ZERO, |_| longest_event);
        let margins = match memory.and(setup.sought().map(Advertiser::longest_tail).max()) {
            None | Some(Duration::ZERO) => (longest_event + lag, longest_event),
            Some(tail) => (longest_with_chain + lag, longest_event + tail),
        };
        let scanners = if setup.has_exchanges() { setup.scanners.len() } else { 0 };
        let cuts = (scanners / MOST_CUTS).clamp(1, MOST_CUTS);
        let slices = |rate: f64| {
            let of_events = |events: f64| Duration::from_nanos((1e9 * events / rate) as u64);
            let least = of_events(devices / cuts as f64)
                .max(longest_event * MARGINS_A_SLICE)
                .max(margins.1);
            let wide = (margins.0 * MARGINS_A_SLICE).max(of_events(EVENTS_A_SLICE));
            let is_dense = setup.until == Until::All && !setup.has_exchanges();
            let dense = (devices * INVENTORY_EVENTS).min(CACHED_EVENTS);
            let dense = of_events(if is_dense { dense } else { 0.0 });
            (least, least.max(wide).max(dense))
        };
        let longest_slice = (margins.0.max(margins.1) * (MARGINS_A_SLICE + 2)).as_secs_f64();
        let openings: f64 = setup.scanners.iter().map(|it| 1.0 / it.interval.as_secs_f64()).sum();
        Self {
            longest_event,
            margins,
            longest_with_chain,
            longest_scanned: longest(Advertiser::event_length_if_scanned),
            longest_exchange: longest(Advertiser::exchange_length),
            longest_packet: longest(|it| {
                it.airtime
                    .max(it.scan_response.map_or(Duration::ZERO, |it| it.airtime().max(SCAN_REQ)))
            }),
            memory,
            // No slower, so that a slice holds few events of a device that wakes.
            slices: [peak_rate, f64::max(steady_rate, awake_rate / MOST_EVENTS_A_DEVICE)]
                .map(slices),
            bursts_end: bursts.map(|lasts| Instant::ZERO + lasts).max().unwrap_or(Instant::MIN),
            suits_lanes: fits
                && setup.until != Until::All
                && searches * devices <= LANE_ADVANTAGE * awake_rate,
            suits_calendar: peak_rate * longest_slice
                <= if setup.has_exchanges() { MOST_SCANNED } else { MOST_IN_SLICE },
            suits_windows: steady_rate * (1.0 - duty)
                > openings * (SPAN_COST.0 + SPAN_COST.1 * devices),
        }
    }

    /// Whether lanes can hold the crowd, and are likely to be quicker than the calendar.
    pub(super) fn suits_lanes(&self) -> bool {
        self.suits_lanes
    }

    /// Whether a slice fits in memory.
    pub(super) fn suits_calendar(&self) -> bool {
        self.suits_calendar
    }

    /// Whether enough events fall between the windows to be worth skipping.
    pub(super) fn suits_windows(&self) -> bool {
        self.suits_windows
    }

    /// The length of the slice that begins at `start`: a few events a device at most.
    #[inline]
    pub(super) fn slice(&self, start: Instant) -> Duration {
        let (least, most) = self.slices[usize::from(start >= self.bursts_end)];
        // A wide margin, or a small crowd, is worth a longer slice, once the run has turned out long.
        start.since(Instant::ZERO).clamp(least, most)
    }
}
