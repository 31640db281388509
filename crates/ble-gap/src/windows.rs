//! When, and on which channels, a scanner listens.

use std::ops::Range;

use ble_des_core::draw::{Draws, Purpose};
use ble_des_core::{Duration, Instant, ScannerId};
use ble_phy::{Channel, Phy};

use crate::clock::{Clock, phase_below};
use crate::params::{ScanBurst, ScanPhy, Scanner, Starts};
use crate::{Footprint, Transmission};

const CHANNELS: u64 = Channel::PRIMARY.len() as u64;
/// A bit for each primary channel.
pub const ALL_CHANNELS: u8 = (1 << CHANNELS) - 1;

/// One stretch of listening.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Window {
    /// Its channel.
    pub channel: Channel,
    /// Its PHY.
    pub phy: Phy,
    /// When it opens.
    pub opens: Instant,
    /// When it closes.
    pub closes: Instant,
}

impl Window {
    /// Whether it is on a PDU's channel and PHY.
    #[inline]
    pub fn is_tuned_to(self, pdu: Transmission) -> bool {
        (self.channel == pdu.channel) & (self.phy == pdu.phy)
    }

    /// Whether a PDU on those lies wholly inside it.
    #[inline]
    pub fn contains(self, pdu: Transmission) -> bool {
        self.is_tuned_to(pdu) & (self.opens <= pdu.start) & (pdu.end <= self.closes)
    }

    /// Whether it contains a PDU that starts at or after `from`, before which its scanner does not
    /// listen. That is zero, unless the scanner warms up.
    #[inline]
    pub fn listens_to(self, pdu: Transmission, from: Instant) -> bool {
        self.contains(pdu) && from <= pdu.start
    }
}

/// All the windows of one scanner in one run, by its own clock.
#[derive(Debug, Clone, Copy)]
pub struct Windows {
    /// The first start of its own cycle, on channel 37: the end of its burst, if it has one.
    origin: Instant,
    interval: Duration,
    /// 2⁶⁴ over the interval in nanoseconds, rounded down.
    reciprocal: u64,
    listening: Duration,
    /// The PHYs of its even and its odd windows.
    phys: [Phy; 2],
    /// 0 if it has one window on each channel, and 1 if it has two: a shift, to save a division.
    dwell: u8,
    /// The windows before `origin`.
    burst: Option<BurstWindows>,
}

/// The windows of a scanner's burst, by its own clock.
#[derive(Debug, Clone, Copy)]
struct BurstWindows {
    from: Instant,
    interval: Duration,
    listening: Duration,
}

impl Windows {
    /// Draws the scanner's clock error and phase.
    #[inline(always)]
    pub fn new(settings: &Scanner, draws: Draws<'_>, scanner: ScannerId) -> Self {
        let clock = Clock::of_scanner(settings, draws, scanner);
        let mut windows = Self::starting(settings, clock, Instant::ZERO);
        if settings.starts == Starts::Earlier {
            let cycle = windows.interval * windows.cycle();
            let phase = phase_below(cycle, draws.scanner(scanner, Purpose::ScanPhase), 0);
            windows.origin = Instant::ZERO - phase;
        }
        windows
    }

    /// The windows of a scanner that opens its first at a given time.
    #[inline(always)]
    pub(crate) fn starting(settings: &Scanner, clock: Clock, from: Instant) -> Self {
        let interval = clock.scale(settings.interval);
        let turns = settings.phy.turns();
        let dwell = u8::from(settings.phy == ScanPhy::Both);
        let in_burst = |burst: ScanBurst| BurstWindows {
            from,
            interval: clock.scale(burst.interval),
            listening: clock.scale(settings.listening_in(burst.window, burst.interval)),
        };
        Self {
            origin: from + settings.burst.map_or(Duration::ZERO, |burst| burst.lasts),
            interval,
            reciprocal: u64::MAX / interval.as_nanos(),
            listening: clock.scale(settings.listening()),
            phys: [turns[0], turns[usize::from(dwell)]],
            dwell,
            burst: settings.burst.map(in_burst),
        }
    }

    /// The same windows, and also those since a time before zero, if the scanner started earlier.
    pub(crate) fn reaching_back(mut self, settings: &Scanner, to: Instant) -> Self {
        if settings.starts == Starts::Earlier {
            let cycle = self.interval * self.cycle();
            let cycles = self.origin.since(to).as_nanos().div_ceil(cycle.as_nanos());
            self.origin = self.origin - cycle * cycles;
        }
        self
    }

    /// After how many windows they repeat.
    fn cycle(&self) -> u64 {
        CHANNELS << self.dwell
    }

    /// No window lasts longer than this.
    pub fn listening(&self) -> Duration {
        self.burst.map_or(self.listening, |burst| burst.listening.max(self.listening))
    }

    #[inline]
    fn window(&self, number: u64) -> Window {
        let opens = self.origin + self.interval * number;
        Window {
            channel: Channel::PRIMARY[((number >> self.dwell) % CHANNELS) as usize],
            phy: self.phys[(number % 2) as usize],
            opens,
            closes: opens + self.listening,
        }
    }

    #[inline]
    fn latest_opened(&self, at: Instant) -> u64 {
        let (number, age) = self.about_latest_opened(at);
        number + u64::from(age >= self.interval)
    }

    /// That window's number or the one before, and the time since it opened, with no division.
    #[inline]
    fn about_latest_opened(&self, at: Instant) -> (u64, Duration) {
        let since = Duration::from_nanos((at.as_nanos() - self.origin.as_nanos()).max(0) as u64);
        let scaled = u128::from(since.as_nanos()) * u128::from(self.reciprocal);
        let number = (scaled >> u64::BITS) as u64;
        (number, since - self.interval * number)
    }

    /// Whether a PDU that starts at or after zero lies wholly inside a window on its channel and PHY.
    #[inline]
    pub fn contain(&self, pdu: Transmission) -> bool {
        self.turn_at(pdu.start).0.contains(pdu)
    }

    /// The last window to open by a time, and the span from its opening to the next's.
    #[inline]
    pub fn turn_at(&self, at: Instant) -> (Window, Range<Instant>) {
        if at < self.origin
            && let Some(burst) = &self.burst
        {
            return self.turn_in_burst(burst, at);
        }
        let window = self.window(self.latest_opened(at));
        (window, window.opens..window.opens + self.interval)
    }

    #[inline(never)]
    fn turn_in_burst(&self, burst: &BurstWindows, at: Instant) -> (Window, Range<Instant>) {
        let number = at.since(burst.from).as_nanos() / burst.interval.as_nanos();
        let opens = burst.from + burst.interval * number;
        let closes = self.origin.min(opens + burst.listening);
        let next_opens = self.origin.min(opens + burst.interval);
        (Window { opens, closes, ..self.window(number) }, opens..next_opens)
    }

    /// False only if no window contains a PDU that starts at or after zero, or one of its repeats.
    pub fn ever_contain(&self, pdu: Transmission, period: Duration) -> bool {
        if pdu.start < self.origin {
            return true;
        }
        // Its repeats take every place in the cycle that is a multiple of this away.
        let step =
            num_integer::gcd(self.interval.as_nanos() * self.cycle(), period.as_nanos()) as i64;
        let mut windows = (0..self.cycle()).map(|number| self.window(number));
        windows.find(|window| window.is_tuned_to(pdu)).is_some_and(|window| {
            let earliest = (pdu.start.as_nanos() - window.opens.as_nanos()).rem_euclid(step);
            Duration::from_nanos(earliest as u64) + pdu.end.since(pdu.start) <= self.listening
        })
    }

    /// The first window to close after a time.
    #[inline]
    pub fn closing_after(&self, at: Instant) -> Window {
        let (window, turn) = self.turn_at(at);
        if at < window.closes { window } else { self.turn_at(turn.end).0 }
    }

    /// The window that follows one.
    #[inline]
    pub(crate) fn after(&self, window: Window) -> Window {
        let (_, turn) = self.turn_at(window.opens);
        self.turn_at(turn.end).0
    }

    /// False only if something that starts at `start` meets no window.
    #[inline]
    pub fn may_meet(&self, start: Instant, footprint: Footprint) -> bool {
        // An age that is a whole interval too great errs on the safe side.
        let (_, age) = self.about_latest_opened(start);
        (age + footprint.inside <= self.listening + footprint.overhang)
            | (age + footprint.length > self.interval)
            | (start < self.origin + footprint.overhang)
    }

    /// A bit for each channel on which it may meet one, 37 lowest.
    #[inline(always)]
    pub fn channels_met(&self, start: Instant, footprint: Footprint) -> u8 {
        let (number, age) = self.about_latest_opened(start);
        let end = age + footprint.length;
        let last = self.listening + footprint.overhang;
        // Something that may reach past the next window, or back past the last, is not worked out.
        // Nor is something that may meet a window of the burst.
        let is_early = start < self.origin + footprint.overhang;
        if (end > self.interval * 2) | (last > self.interval * 2) | is_early {
            return ALL_CHANNELS;
        }
        let previous = u8::from(age + self.interval <= last);
        let own = u8::from(age + footprint.inside <= last);
        let next = u8::from(end > self.interval);
        // With two windows on each channel, either neighbour may be on this window's channel.
        let own = own | (previous | next) & self.dwell;
        // The bits stand for this channel, the next and the one before. Rotate them to 37 lowest.
        let met = (own | next << 1 | previous << 2) << ((number >> self.dwell) % CHANNELS);
        (met | met >> CHANNELS) & ALL_CHANNELS
    }
}
