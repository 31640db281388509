//! The Markov chain of one advertiser and one scanner.
//!
//! Its state is the offset of an event's start in the scanner's cycle, and the mode index.

use ble_des_core::Duration;
use ble_gap::params::{Advertiser, Latency, Scanner};
use ble_phy::Channel;

use crate::NoPrediction;
use crate::intervals::IntervalLaw;

/// A legacy event has at most one PDU on each primary channel.
pub(crate) const MOST_PDUS: usize = Channel::PRIMARY.len();
/// How many sets of an event's PDUs there are. A set has one bit for each PDU.
pub(crate) const PDU_SETS: usize = 1 << MOST_PDUS;
/// The place in its event of the last of those PDUs. The first has place 0.
pub(crate) const LAST_PLACE: f64 = (MOST_PDUS - 1) as f64;
/// Offsets lie on a grid of 1 µs.
const NANOS_A_TICK: u64 = 1_000;

/// One PDU of an event.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Slot {
    /// The first offset of the event at which this PDU lies inside a window.
    pub(crate) opens: i64,
    /// The chance that it is then received, if its event is clear.
    pub(crate) chance: f64,
}

/// Whether the crowd leaves the target's events clear.
#[derive(Debug, Clone)]
pub(crate) struct Clearance {
    /// The chance that any one event is clear.
    pub(crate) chance: f64,
    /// That chance, given a clear event so many periodic intervals earlier. Beyond the end of the
    /// table it is `chance` again.
    pub(crate) memory: Vec<f64>,
}

/// The timing of one advertiser against one scanner's windows.
#[derive(Debug, Clone)]
pub(crate) struct MarkovChain {
    /// The scanner's cycle over its three channels.
    pub(crate) cycle: i64,
    /// How many offsets let a PDU fit its window.
    pub(crate) width: i64,
    pub(crate) slots: Vec<Slot>,
    /// From the start of a PDU that is received until the device is discovered.
    pub(crate) lag: f64,
    /// From one PDU's start to the next's.
    pub(crate) pitch: f64,
    pub(crate) intervals: IntervalLaw,
    pub(crate) latency: Latency,
    pub(crate) clear: Clearance,
}

/// A time in whole microseconds. Any other is declined, in the name of its `field`.
fn whole_micros(duration: Duration, field: &'static str) -> Result<i64, NoPrediction> {
    match duration.as_nanos() {
        nanos if nanos.is_multiple_of(NANOS_A_TICK) => Ok((nanos / NANOS_A_TICK) as i64),
        _ => NoPrediction::field(field, "the Markov chain's grid is whole microseconds"),
    }
}

impl MarkovChain {
    /// The Markov chain of an advertiser that is alone.
    pub(crate) fn new(
        scanner: &Scanner,
        settings: &Advertiser,
        latency: Latency,
    ) -> Result<Self, NoPrediction> {
        let intervals = IntervalLaw::of(settings);
        // Every interval that the advertiser can take must keep its offset on the grid.
        whole_micros(settings.adv_interval(), "adv_interval")?;
        if !intervals.is_periodic() {
            whole_micros(settings.delay_step, "delay_step")?;
        }
        if intervals.m > 1 {
            whole_micros(settings.mean_interval(), "max_delay")?;
        }
        let interval = whole_micros(scanner.interval, "interval")?;
        let airtime = whole_micros(settings.airtime, "airtime")?;
        let pitch = airtime + whole_micros(settings.gap, "gap")?;
        let cycle = interval * Channel::PRIMARY.len() as i64;
        // A channel's window opens a whole number of scan intervals into the cycle. For a later PDU
        // to meet it, the event must start that much earlier.
        let slot = |(place, channel): (i64, &Channel)| Slot {
            opens: (channel.place() as i64 * interval - place * pitch).rem_euclid(cycle),
            chance: 1.0 - scanner.loss.on(Channel::PRIMARY[0]),
        };
        Ok(Self {
            cycle,
            width: ((scanner.listening().as_nanos() / NANOS_A_TICK) as i64 - airtime + 1).max(0),
            slots: (0..).zip(&settings.channels).map(slot).collect(),
            lag: airtime as f64,
            pitch: pitch as f64,
            intervals,
            latency,
            clear: Clearance { chance: 1.0, memory: Vec::new() },
        })
    }

    /// The PDUs that lie inside a window for an event at `offset`, a bit each.
    #[inline]
    pub(crate) fn audible(&self, offset: i64) -> u8 {
        let inside = |slot: &Slot| {
            let since = offset - slot.opens;
            since + if since < 0 { self.cycle } else { 0 } < self.width
        };
        self.slots.iter().rev().fold(0, |bits, slot| bits << 1 | u8::from(inside(slot)))
    }

    /// The offsets at which [`Self::audible`] changes, not reduced to the cycle.
    pub(crate) fn edges(&self) -> impl Iterator<Item = i64> {
        self.slots.iter().flat_map(|slot| [slot.opens, slot.opens + self.width])
    }

    /// The share of events with several PDUs inside windows.
    pub(crate) fn heard_twice(&self) -> f64 {
        let arcs =
            arcs(self.edges(), self.cycle).filter(|&(from, _)| self.audible(from).count_ones() > 1);
        arcs.map(|(from, to)| (to - from) as f64).sum::<f64>() / self.cycle as f64
    }

    /// The share of events with a PDU received.
    pub(crate) fn events_heard(&self) -> f64 {
        let heard = |offset| {
            let audible = self.audible(offset);
            let missed =
                self.slots.iter().enumerate().filter(|(place, _)| audible >> place & 1 == 1);
            1.0 - missed.map(|(_, slot)| 1.0 - slot.chance).product::<f64>()
        };
        // In the long run every offset is equally likely, so each arc counts by its length.
        let sum: f64 =
            arcs(self.edges(), self.cycle).map(|(from, to)| (to - from) as f64 * heard(from)).sum();
        self.clear.chance * sum / self.cycle as f64
    }
}

/// The parts into which `edges` cut a circle, in order from zero.
pub(crate) fn arcs(
    edges: impl Iterator<Item = i64>,
    circle: i64,
) -> impl Iterator<Item = (i64, i64)> {
    let mut cuts: Vec<_> = edges.map(|edge| edge.rem_euclid(circle)).chain([0, circle]).collect();
    cuts.sort_unstable();
    cuts.dedup();
    (1..cuts.len()).map(move |place| (cuts[place - 1], cuts[place]))
}
