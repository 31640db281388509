//! How often one kind of neighbour overlaps a device's PDUs, and how those overlaps recur.

use std::f64::consts::TAU;
use std::ops::Range;

use ble_gap::params::{Advertiser, Scanner};
use ble_phy::Channel;

use super::neighbours::Kind;
use super::steps::{Progress, Steps};
use crate::cycle::Cycle;
use crate::intervals::IntervalLaw;
use crate::random::triangle_below;
use crate::solution::Gap;
use crate::units::micros;

/// A normal distribution is followed this many standard deviations out.
const REACH: f64 = 5.0;
/// Keeps the logarithm of the chance that two events are both clear finite.
const LEAST_CLEAR: f64 = 1e-12;
/// So many delays add up to a uniform shift, and more to a normal one. The range is wider than one
/// delay, since a device in `Dra` adds a small part of a delay, on average, to its neighbour's.
const ONE_DELAY: Range<f64> = 1.0..1.5;

/// One kind of neighbour, as it interferes with one device.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Interferer<'a> {
    pub(crate) kind: Kind<'a>,
    /// How many starts of one of their PDUs overlap one of the device's.
    pub(crate) width: f64,
    /// The share of the device's channels that they use.
    pub(crate) shared: f64,
    /// Whether their interval divides the device's, so that an overlap recurs at each event.
    pub(crate) is_aligned: bool,
    /// How much further apart their PDU and the device's are on each later channel.
    stagger: f64,
    /// What the turns of the device's `Cycle` add to the gap in hand.
    lateness: f64,
    steps: Steps,
}

impl<'a> Interferer<'a> {
    pub(crate) fn new(kind: Kind<'a>, device: &Advertiser, scanners: &[Scanner]) -> Self {
        let shared =
            device.channels.iter().filter(|channel| kind.settings.channels.contains(channel));
        Self {
            kind,
            width: micros(device.airtime + kind.settings.airtime) - 1.0,
            shared: shared.count() as f64 / device.channels.len() as f64,
            is_aligned: micros(device.mean_interval()) % kind.intervals.interval == 0.0,
            stagger: (micros(device.airtime + device.gap)
                - micros(kind.settings.airtime + kind.settings.gap))
            .abs(),
            lateness: 0.0,
            steps: Steps::new(device, kind.settings, kind.intervals, scanners),
        }
    }

    /// The same, as if each overlap covered all the PDUs of an event.
    pub(crate) fn unstaggered(self) -> Self {
        Self { stagger: 0.0, ..self }
    }

    /// The same, where no overlap is set apart as lasting through the device's intervals.
    pub(crate) fn unaligned(self) -> Self {
        Self { is_aligned: false, ..self }
    }

    /// The same, across a gap that the turns of the device's `Cycle` make so much longer.
    pub(crate) fn late_by(self, lateness: f64) -> Self {
        Self { lateness, ..self }
    }

    /// The stretch of its delays that brings an overlap back: its width, or one whole step.
    pub(crate) fn returning_width(&self, intervals: IntervalLaw) -> f64 {
        self.width.max(intervals.step)
    }

    /// Whether their steps and the device's bring an overlap back more often than its width does.
    pub(crate) fn has_coarse_steps(&self) -> bool {
        self.steps.common() > self.width
    }

    /// The same interferer, in the way of so many times as many starts.
    pub(crate) fn widened(self, factor: f64) -> Self {
        Self { width: self.width * factor, ..self }
    }

    /// The chance that one of them overlaps a given PDU on a channel that they use.
    pub(crate) fn overlap(&self) -> f64 {
        (self.width / self.kind.intervals.interval).min(1.0)
    }

    /// The logarithm of the chance that none of them overlaps a PDU on `channel`.
    pub(crate) fn log_clear(&self, channel: Channel) -> f64 {
        if self.kind.settings.channels.contains(&channel) {
            self.kind.count * (-self.overlap()).ln_1p()
        } else {
            0.0
        }
    }

    /// The mean number of them that overlap a PDU.
    pub(crate) fn load(&self) -> f64 {
        self.kind.count * self.shared * self.overlap()
    }

    /// The chance that one of them keeps step with the device for `time`, taking no delay.
    pub(crate) fn steadiness(&self, time: f64) -> f64 {
        if self.is_aligned { self.stillness(time) } else { 0.0 }
    }

    /// The chance that one of them takes no delay for `time`.
    pub(super) fn stillness(&self, time: f64) -> f64 {
        match self.kind.intervals {
            intervals if intervals.is_periodic() => 1.0,
            intervals => (1.0 - time / intervals.interval / intervals.m as f64).max(0.0),
        }
    }

    /// The share of their overlaps with one PDU of an event that also cover so many more.
    pub(crate) fn covering(&self, more: usize) -> f64 {
        (1.0 - more as f64 * self.stagger / self.width.max(1.0)).max(0.0)
    }

    /// The logarithm of how much likelier than by chance it is that two events are both clear of
    /// them, if an overlap with the first recurs at the second with this chance.
    fn log_correlation(&self, recurrence: f64) -> f64 {
        let overlap = self.overlap();
        let both_clear = 1.0 - 2.0 * overlap + overlap * recurrence;
        self.kind.count * self.shared * (both_clear.max(LEAST_CLEAR) / (1.0 - overlap).powi(2)).ln()
    }

    /// [`Self::log_correlation`], if this share of their overlaps lasts and the others are mere
    /// chance.
    pub(crate) fn lasting_correlation(&self, share: f64) -> f64 {
        self.log_correlation(share + (1.0 - share) * self.overlap())
    }

    /// [`Self::log_correlation`] across a `gap` of a device with this `interval`, less the part that
    /// lasting overlaps explain.
    pub(crate) fn lingering_correlation(&self, interval: f64, gap: &Gap) -> f64 {
        let lasting =
            if gap.random == 0.0 { self.steadiness(gap.intervals * interval) } else { 0.0 };
        self.log_correlation(self.recurrence(interval, gap)) - self.lasting_correlation(lasting)
    }

    /// The same interferer, while it takes no delay.
    pub(super) fn undelayed(self) -> Self {
        let intervals = IntervalLaw { span: 0.0, ..self.kind.intervals };
        Self { kind: Kind { intervals, ..self.kind }, steps: self.steps.beside(intervals), ..self }
    }

    /// How many places in their interval the device's steps can take it to, if those lie well
    /// apart.
    pub(super) fn places(&self) -> Option<f64> {
        let grid = self.steps.grid_in_their_interval().filter(|it| *it > self.width / 2.0);
        grid.map(|grid| self.kind.intervals.interval / grid)
    }

    /// How much likelier than by chance one that overlaps now does so again after so many of the
    /// device's intervals, if neither takes a delay.
    pub(crate) fn recurrence_in_step(&self, interval: f64, intervals: f64) -> f64 {
        let theirs = self.kind.intervals.interval;
        // How far the nearest of their events has moved against the device's.
        let miss = (intervals * interval + theirs / 2.0) % theirs - theirs / 2.0;
        (self.chance_to_overlap_again(miss, 0.0, 0.0) - self.overlap()).max(0.0)
    }

    /// The chance that one of them overlaps again after `gap`, given that it overlaps now.
    pub(super) fn recurrence(&self, interval: f64, gap: &Gap) -> f64 {
        let cycle = Cycle::of(self.kind.settings);
        cycle.mean_over_turns(|turn| self.recurrence_from(cycle, turn, interval, gap))
    }

    /// The same, if it is at this turn of its `cycle` now.
    fn recurrence_from(&self, cycle: Cycle<'_>, turn: usize, interval: f64, gap: &Gap) -> f64 {
        let (delay_mean, delay_variance) = gap.delay;
        let intervals = self.kind.intervals;
        let time = gap.intervals * interval + delay_mean + self.lateness;
        let their_delays = |events: f64| {
            if intervals.is_periodic() { 0.0 } else { events / intervals.m as f64 }
        };
        let spread = (delay_variance
            + their_delays(time / intervals.interval).ceil() * intervals.variance())
        .sqrt();
        let steps = self.steps.at(interval);
        let progress =
            Progress { intervals: gap.intervals, delays: gap.random, lateness: self.lateness };
        // Once the delays spread over a whole interval, only a shared grid of steps still tells.
        if spread > intervals.interval {
            return (self.overlap() * steps.lasting_gain(self.width, progress)).min(1.0);
        }
        // Otherwise sum over each of their events that can be near the gap's end.
        let reach = REACH * spread + self.width + cycle.most_lateness();
        let nearest = ((time - reach) / intervals.interval).ceil().max(0.0) as u64
            ..=((time + reach) / intervals.interval) as u64;
        let after = |events: u64| {
            let lateness = cycle.lateness(turn, events);
            let miss = time - events as f64 * intervals.interval - lateness;
            let delays = their_delays(events as f64);
            let with = |taken: f64| {
                let theirs = Progress { intervals: events as f64, delays: taken, lateness };
                let variance = delay_variance + taken * intervals.variance();
                self.chance_to_overlap_again(miss, gap.random + taken, variance)
                    * steps.gain(self.width, progress, theirs)
            };
            // In `Dra`, their mode index decides between two whole numbers of delays.
            (1.0 - delays.fract()) * with(delays.floor()) + delays.fract() * with(delays.ceil())
        };
        nearest.map(after).sum::<f64>().min(1.0)
    }

    /// The chance that an overlap outlasts a shift by `miss` and some random delays.
    fn chance_to_overlap_again(&self, miss: f64, delays: f64, variance: f64) -> f64 {
        let width = self.width.max(1.0);
        if variance < 1.0 {
            return blurred_triangle(miss, width, 0.0);
        }
        if ONE_DELAY.contains(&delays) {
            // A uniform shift of up to ±b has the variance b² / 3.
            return blurred_triangle(miss, width, (3.0 * variance).sqrt());
        }
        // The overlap's triangle is taken as normal too. Its variance is width² / 6.
        let variance = variance + width * width / 6.0;
        width * (-miss * miss / (2.0 * variance)).exp() / (TAU * variance).sqrt()
    }
}

/// The chance that an overlap of this `width` outlasts a shift by `miss`, give or take up to
/// `blur`.
pub(crate) fn blurred_triangle(miss: f64, width: f64, blur: f64) -> f64 {
    if blur < 1.0 {
        return (1.0 - miss.abs() / width).max(0.0);
    }
    let area = triangle_below((miss + blur) / width) - triangle_below((miss - blur) / width);
    area * width / (2.0 * blur)
}
