//! An advertiser's settings.

use std::fmt;
use std::num::NonZeroU32;

use ble_des_core::Duration;
use ble_phy::airtime::{Payload, SCAN_REQ, T_IFS};
use ble_phy::{Channel, Charge, Dbm, Radio, Speed};
use serde::Serialize;

use super::{Connectable, Extended, Messages, Place, Ppm, is_default};
use crate::schedule::SharedSchedule;

/// The silence between the PDUs of an event, unless a scenario gives another.
const DEFAULT_GAP: Duration = Duration::from_micros(437);
/// The specification's advDelay is from 0 to 10 ms (Core specification, vol 6, part B, 4.4.2.2.1).
const DEFAULT_MAX_DELAY: Duration = Duration::from_millis(10);
/// The grain of a delay, unless a scenario gives another.
const DEFAULT_DELAY_STEP: Duration = Duration::from_micros(1);

/// How the intervals between advertising events are chosen.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub enum Mode {
    /// All intervals are equal.
    Pda,
    /// A random delay is added to every interval.
    #[default]
    Rda,
    /// One interval in `m` is as in `Rda`, and the others equal its mean.
    Dra {
        /// The length of the cycle.
        m: NonZeroU32,
    },
    /// These `adv_interval`s in turn, each with a random delay. There is at least one, and the
    /// advertiser's own interval is their mean.
    Cycle(Vec<Duration>),
    /// A user's own schedule.
    Custom(SharedSchedule),
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pda => f.write_str("Pda"),
            Self::Rda => f.write_str("Rda"),
            Self::Dra { m } => write!(f, "Dra(m: {m})"),
            Self::Cycle(adv_intervals) => {
                let each: Vec<_> = adv_intervals.iter().map(|time| format!("\"{time}\"")).collect();
                write!(f, "Cycle([{}])", each.join(", "))
            }
            Self::Custom(schedule) => f.write_str(schedule.name()),
        }
    }
}

/// An interval as the user gave it. In `Pda` the two kinds mean the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub enum Interval {
    /// What the controller is given: the interval before any delay.
    Adv(Duration),
    /// The mean from event to event, which includes half of `max_delay`.
    Mean(Duration),
}

impl Interval {
    /// An interval of the same kind with another value.
    pub fn with(self, value: Duration) -> Self {
        match self {
            Self::Adv(_) => Self::Adv(value),
            Self::Mean(_) => Self::Mean(value),
        }
    }
}

/// The order of the channels within an event.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub enum ChannelOrder {
    /// As listed.
    #[default]
    InOrder,
    /// Drawn for each event.
    Random,
}

/// A device's signal strength at the scanners.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub enum Rssi {
    /// Always this.
    Fixed(Dbm),
    /// Drawn once a run, uniform in dB.
    Range {
        /// The weakest.
        from: Dbm,
        /// The strongest.
        to: Dbm,
    },
}

impl Rssi {
    /// The weakest that it can be, and the strongest.
    pub fn bounds(self) -> (Dbm, Dbm) {
        match self {
            Self::Fixed(level) => (level, level),
            Self::Range { from, to } => (from, to),
        }
    }
}

/// A spell of advertising at another pace, from time zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Burst {
    /// Stands for the device's own `adv_interval` during the burst.
    pub adv_interval: Duration,
    /// Intervals that begin before this belong to the burst.
    pub lasts: Duration,
}

/// An advertiser's settings.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Advertiser {
    /// How intervals are chosen.
    pub mode: Mode,
    /// The interval.
    pub interval: Interval,
    /// How long each PDU on 37 to 39 lasts.
    pub airtime: Duration,
    /// The silence between the PDUs of an event.
    pub gap: Duration,
    /// The longest random delay, a multiple of `delay_step`.
    pub max_delay: Duration,
    /// Delays are multiples of this, which is not zero.
    pub delay_step: Duration,
    /// One to three different primary channels.
    pub channels: Vec<Channel>,
    /// Their order within an event.
    pub channel_order: ChannelOrder,
    /// How far its clock may be off.
    pub clock_ppm: Ppm,
    /// Its scan response, which makes it scannable.
    pub scan_response: Option<Payload>,
    /// Its signal strength at the scanners.
    pub rssi: Rssi,
    /// Its burst, if it wakes at time zero.
    pub burst: Option<Burst>,
    /// Its messages, if it is silent between them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub messages: Option<Messages>,
    /// How many kinds of frame it sends in turn, of which one counts. Only the target has several.
    #[serde(skip_serializing_if = "is_one")]
    pub frames: NonZeroU32,
    /// Where it is. Without a place, its strength is its `rssi`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub place: Option<Place>,
    /// How it moves from there.
    #[serde(skip_serializing_if = "is_default")]
    pub speed: Speed,
    /// What it sends with, if it has a place.
    #[serde(skip_serializing_if = "is_default")]
    pub tx_power: Dbm,
    /// Its AUX packets, if it is an extended advertiser. Such a device is never scannable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub extended: Option<Extended>,
    /// Whether it can be connected to.
    #[serde(skip_serializing_if = "is_default")]
    pub connectable: Connectable,
    /// Its currents.
    #[serde(skip)]
    pub radio: Option<Radio>,
    /// Its battery's capacity.
    #[serde(skip)]
    pub battery: Option<Charge>,
}

fn is_one(frames: &NonZeroU32) -> bool {
    frames.get() == 1
}

impl Advertiser {
    /// An advertiser with a scenario's defaults for the rest.
    pub fn new(mode: Mode, interval: Interval) -> Self {
        Self {
            mode,
            interval,
            airtime: Payload::MAX.airtime(),
            gap: DEFAULT_GAP,
            max_delay: DEFAULT_MAX_DELAY,
            delay_step: DEFAULT_DELAY_STEP,
            channels: Channel::PRIMARY.to_vec(),
            channel_order: ChannelOrder::default(),
            clock_ppm: Ppm::default(),
            scan_response: None,
            rssi: Rssi::Fixed(Dbm::USUAL),
            burst: None,
            messages: None,
            frames: NonZeroU32::MIN,
            place: None,
            speed: Speed::default(),
            tx_power: Dbm::default(),
            extended: None,
            connectable: Connectable::default(),
            radio: None,
            battery: None,
        }
    }

    /// The same settings at another interval.
    pub fn at(&self, interval: Interval) -> Self {
        Self { interval, ..self.clone() }
    }

    /// Its place, if it has one and stays there.
    pub fn standing_place(&self) -> Option<&Place> {
        self.place.as_ref().filter(|_| self.speed.is_still())
    }

    /// What `mean_interval` exceeds `adv_interval` by.
    pub fn mean_delay(&self) -> Duration {
        match self.mode {
            Mode::Pda => Duration::ZERO,
            _ => self.max_delay / 2,
        }
    }

    /// How many different delays it draws from.
    pub fn delay_choices(&self) -> u32 {
        match self.mode {
            Mode::Pda => 1,
            _ => (self.max_delay.as_nanos() / self.delay_step.as_nanos()) as u32 + 1,
        }
    }

    /// `interval` as the controller of this advertiser would be given it.
    pub fn before_delay(&self, interval: Interval) -> Duration {
        match interval {
            Interval::Adv(adv) => adv,
            Interval::Mean(mean) => mean.saturating_sub(self.mean_delay()),
        }
    }

    /// The interval before any delay.
    pub fn adv_interval(&self) -> Duration {
        self.before_delay(self.interval)
    }

    /// The mean time from event to event.
    pub fn mean_interval(&self) -> Duration {
        self.adv_interval() + self.mean_delay()
    }

    /// The least time from event to event at an `adv_interval`, on the fastest clock.
    pub fn shortest_interval(&self, adv_interval: Duration) -> Duration {
        adv_interval.saturating_sub(self.clock_ppm.drift(adv_interval + self.mean_delay()))
    }

    /// Events a second during its burst, if it has one.
    pub fn burst_rate(&self) -> Option<f64> {
        Some(1.0 / (self.burst?.adv_interval + self.mean_delay()).as_secs_f64())
    }

    /// How many bytes of advertising data its packets hold.
    pub fn payload_bytes(&self) -> usize {
        let legacy = || Payload::fitting(self.airtime).bytes().into();
        self.extended.map_or_else(legacy, |extended| extended.payload.bytes().into())
    }

    /// From the start of an event's first PDU to the end of its last on 37 to 39.
    pub fn event_length(&self) -> Duration {
        (self.airtime + self.gap) * self.channels.len() as u64 - self.gap
    }

    /// From the end of a PDU to the end of the response to it, if it is scannable.
    pub fn exchange_length(&self) -> Duration {
        self.scan_response.map_or(Duration::ZERO, |it| T_IFS + SCAN_REQ + T_IFS + it.airtime())
    }

    /// The event's length if a scan request follows each of its PDUs.
    pub fn event_length_if_scanned(&self) -> Duration {
        if self.scan_response.is_none() {
            return self.event_length();
        }
        let exchange = self.exchange_length();
        // The next PDU waits until T_IFS after the response, if the gap is too short for that.
        self.event_length_if_held(exchange, exchange + T_IFS)
    }

    /// The event's length if packets go on for `busy` after each PDU, and the next PDU starts no
    /// sooner than `held` after it.
    pub(super) fn event_length_if_held(&self, busy: Duration, held: Duration) -> Duration {
        let between = self.gap.max(held);
        (self.airtime + between) * self.channels.len() as u64 - between + busy
    }
}
