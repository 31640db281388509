//! How busy the air is, which decides how the `fast` engine goes about a point.
//!
//! The calendar holds the events of one *slice* of time, and of a *margin* on each side whose
//! events can reach into it. The choice of method and of slice changes the engine's speed, and
//! never its results.

use ble_des_core::{Duration, Instant, NANOS_A_SECOND};
use ble_gap::params::{Advertiser, Setup, Until};
use ble_phy::Channel;
use ble_phy::airtime::SCAN_REQ;

use super::block;

/// A slice should be this many times its margin, since what lies there is entered twice.
const MARGINS_A_SLICE: u64 = 4;
/// The length of such a slice with the margin on each side, in margins.
const MARGINS_HELD: u64 = MARGINS_A_SLICE + 2;
/// A slice should hold at least this many events, since making one has a cost of its own.
const EVENTS_A_SLICE: f64 = 16.0;
/// An inventory's slice holds this many events of each device. That is just under two strides,
/// which leaves few holes in the lanes' rows.
const INVENTORY_EVENTS: f64 = 3.8;
/// An inventory's slice grows no further than this many events, which a processor's cache holds.
const CACHED_EVENTS: f64 = 30_000.0;
/// A slice of more events than this would take too much memory.
const MOST_IN_SLICE: f64 = 3e7;
/// The same limit where there are scan requests.
const MOST_SCANNED: f64 = 3e6;
/// How many events of each device a slice may hold if all wake at once.
const MOST_EVENTS_A_DEVICE: f64 = 16.0;
/// How many devices the lanes look at in the time that the calendar takes to enter one event.
const LANE_ADVANTAGE: f64 = 8.0;
/// With scan requests, a scanner that listens at any time in a slice judges all of it. So among
/// many scanners a slice is cut into parts, one for each so many of them.
const SCANNERS_A_PART: usize = 3;
/// A slice is cut into no more parts than this.
const MOST_PARTS: usize = 3;
/// Skipping to a window costs as much as entering this many events.
const SKIP_COST: f64 = 4.0;
/// Each device adds this much to that cost.
const SKIP_COST_A_DEVICE: f64 = 0.25;
/// The crowd is searched once for each PDU of the target that a scanner listens to. However many
/// scanners there are, an event has no more PDUs than this.
const MOST_SEARCHES_AN_EVENT: f64 = Channel::PRIMARY.len() as f64;

/// How long before a slice, and how long after it, the events that it needs can start.
#[derive(Debug, Clone, Copy)]
pub(super) struct Margins {
    pub(super) before: Duration,
    pub(super) after: Duration,
}

/// The least and the most that a slice lasts.
#[derive(Debug, Clone, Copy)]
struct SliceBounds {
    least: Duration,
    most: Duration,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Load {
    /// The longest event of any device, on the primary channels.
    pub(super) longest_event: Duration,
    /// The longest time from an event's start to the end of its chain.
    pub(super) longest_with_chain: Duration,
    /// The longest event on the primary channels, if a scan request follows each PDU.
    pub(super) longest_scanned: Duration,
    /// The longest time from the end of a PDU to the end of its scan response.
    pub(super) longest_exchange: Duration,
    /// The longest packet on the primary channels, requests and responses included.
    pub(super) longest_packet: Duration,
    /// For how long after its start an event can keep a scanner from receiving others, by dead time
    /// or a booking. It is `None` if no scanner has either.
    pub(super) memory: Option<Duration>,
    pub(super) margins: Margins,
    slice_in_bursts: SliceBounds,
    slice_after_bursts: SliceBounds,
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
        // All devices' events a second: in the long run, while none is silent, and during bursts.
        let mut steady_rate = 0.0;
        let mut awake_rate = 0.0;
        let mut peak_rate = 0.0;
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

        // How many scanners listen at once, on average.
        let duty: f64 = setup
            .scanners
            .iter()
            .map(|s| s.listening().as_secs_f64() / s.interval.as_secs_f64())
            .sum();
        let search_rate = duty.min(MOST_SEARCHES_AN_EVENT)
            * target_rate.max(setup.target.burst_rate().unwrap_or(0.0));
        let devices = 1.0 + setup.neighbours() as f64;
        let fits = setup.groups().all(|group| {
            let (_, longest_interval) = group.adv_intervals();
            block::fits(&group.advertiser, longest_interval)
        });

        let longest =
            |of: fn(&Advertiser) -> Duration| setup.advertisers().map(of).max().unwrap_or_default();
        let longest_event = longest(Advertiser::event_length);
        let longest_with_chain = longest(|it| it.event_length() + it.longest_tail());
        let memories = setup.scanners.iter().flat_map(|it| {
            let dead = (!it.dead_time.is_zero()).then(|| longest_event + it.dead_time);
            // A booking has a guard at each end.
            dead.max(setup.has_bookings(it).then(|| longest_with_chain + it.aux.guard * 2))
        });
        let memory = memories.max();
        // A history may judge a PDU, or a chain, in the slice after its event's.
        let lag = memory.map_or(Duration::ZERO, |_| longest_event);
        let margins = match memory.and(setup.sought().map(Advertiser::longest_tail).max()) {
            None | Some(Duration::ZERO) => {
                Margins { before: longest_event + lag, after: longest_event }
            }
            // A sought device's chain is judged too, against every chain that can overlap it.
            Some(tail) => Margins { before: longest_with_chain + lag, after: longest_event + tail },
        };

        let scanners = if setup.has_exchanges() { setup.scanners.len() } else { 0 };
        let parts = (scanners / SCANNERS_A_PART).clamp(1, MOST_PARTS);
        let slice_at = |rate: f64| {
            let of_events =
                |events: f64| Duration::from_nanos((NANOS_A_SECOND * events / rate) as u64);
            // Making a slice looks at every device, so it should hold about one event of each.
            let least = of_events(devices / parts as f64)
                .max(longest_event * MARGINS_A_SLICE)
                .max(margins.after);
            let wide = (margins.before * MARGINS_A_SLICE).max(of_events(EVENTS_A_SLICE));
            let is_dense = setup.until == Until::All && !setup.has_exchanges();
            let dense = (devices * INVENTORY_EVENTS).min(CACHED_EVENTS);
            let dense = of_events(if is_dense { dense } else { 0.0 });
            SliceBounds { least, most: least.max(wide).max(dense) }
        };
        let longest_slice = (margins.before.max(margins.after) * MARGINS_HELD).as_secs_f64();
        let window_rate: f64 =
            setup.scanners.iter().map(|it| 1.0 / it.interval.as_secs_f64()).sum();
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
            slice_in_bursts: slice_at(peak_rate),
            // Mostly silent devices would make a slice very long, and too full when they wake.
            slice_after_bursts: slice_at(f64::max(steady_rate, awake_rate / MOST_EVENTS_A_DEVICE)),
            bursts_end: bursts.map(|lasts| Instant::ZERO + lasts).max().unwrap_or(Instant::MIN),
            // Lanes look at every device in each search, and the calendar enters every event.
            suits_lanes: fits
                && setup.until != Until::All
                && search_rate * devices <= LANE_ADVANTAGE * awake_rate,
            suits_calendar: peak_rate * longest_slice
                <= if setup.has_exchanges() { MOST_SCANNED } else { MOST_IN_SLICE },
            suits_windows: steady_rate * (1.0 - duty)
                > window_rate * (SKIP_COST + SKIP_COST_A_DEVICE * devices),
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
        let SliceBounds { least, most } =
            if start >= self.bursts_end { self.slice_after_bursts } else { self.slice_in_bursts };
        // A short run would waste most of a long slice, so slices grow as the run goes on.
        start.since(Instant::ZERO).clamp(least, most)
    }
}
