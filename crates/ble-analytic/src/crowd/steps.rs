//! Delays that come in steps, which keep two devices on one grid.
//!
//! Whatever delays the two take, the time between their events changes only by multiples of a
//! common step. A pair that overlaps now is on a part of the grid where it can overlap again, so it
//! does that more often than smooth delays would let it. Many other pairs never can.

use ble_gap::params::{Advertiser, ChannelOrder, Scanner};
use ble_phy::Channel;
use num_integer::gcd;

use super::interferer::blurred_triangle;
use crate::cycle::{Cycle, has_cycle};
use crate::intervals::IntervalLaw;
use crate::markov::MOST_PDUS;
use crate::units::{NANOS_A_MICRO, PPM, micros};

/// A grid with more points than this across an overlap is as good as smooth.
const FINE_POINTS: f64 = 6.0;
/// A scanner is back on the same channel after so many turns.
const TURNS_A_CYCLE: f64 = Channel::PRIMARY.len() as f64;
/// In a random order, two events listen to PDUs that are so many places apart, with these chances.
const ANY_ORDER: &[(f64, f64)] =
    &[(-2.0, 1.0 / 9.0), (-1.0, 2.0 / 9.0), (0.0, 3.0 / 9.0), (1.0, 2.0 / 9.0), (2.0, 1.0 / 9.0)];
/// In a fixed order, they listen to the same place.
const SAME_PLACE: &[(f64, f64)] = &[(0.0, 1.0)];

/// What one of the two has done from one event to a later one.
#[derive(Debug, Clone, Copy)]
pub(super) struct Progress {
    pub(super) intervals: f64,
    /// How many of those were random, on average.
    pub(super) delays: f64,
    /// What the turns of a `Cycle` have added to as many mean intervals.
    pub(super) lateness: f64,
}

impl Progress {
    /// The mean of something over the two whole numbers of delays that have this average.
    fn mean(self, of: impl Fn(Self) -> f64) -> f64 {
        let more = self.delays.fract();
        let with = |delays| of(Self { delays, ..self });
        let fewer = with(self.delays.floor());
        if more > 0.0 { fewer + more * (with(self.delays.ceil()) - fewer) } else { fewer }
    }
}

/// When one of the two devices sends.
#[derive(Debug, Clone, Copy)]
struct Schedule {
    intervals: IntervalLaw,
    /// From one PDU's start to the next's.
    pitch: f64,
    order: ChannelOrder,
    /// In `Cycle`, the longest time that divides each of its intervals before the delay.
    cycle_step: Option<f64>,
}

impl Schedule {
    fn of(settings: &Advertiser, intervals: IntervalLaw) -> Self {
        let has_order = settings.channels.len() > 1;
        Self {
            intervals,
            pitch: if has_order { micros(settings.airtime + settings.gap) } else { 0.0 },
            order: if has_order { settings.channel_order } else { ChannelOrder::InOrder },
            cycle_step: has_cycle(settings)
                .then(|| Cycle::of(settings).adv_intervals().map(micros).fold(0.0, common_step)),
        }
    }

    /// From its event's start to its PDU on a channel, as far as that is the same in every event.
    fn offset(self, settings: &Advertiser, channel: Channel) -> Option<f64> {
        let slot = settings.channels.iter().position(|it| *it == channel)?;
        Some(if self.order == ChannelOrder::InOrder { slot as f64 * self.pitch } else { 0.0 })
    }

    /// The least time that this progress can take. Any other is longer by whole steps.
    fn shortest(self, progress: Progress) -> f64 {
        progress.intervals * self.intervals.interval - self.delays(progress) * self.mean_delay()
            + progress.lateness
    }

    fn delays(self, progress: Progress) -> f64 {
        if self.intervals.is_periodic() { 0.0 } else { progress.delays }
    }

    fn mean_delay(self) -> f64 {
        self.intervals.span / 2.0
    }

    /// Its step, or zero if it takes no delay.
    fn step(self, progress: Progress) -> f64 {
        if self.delays(progress) > 0.0 { self.intervals.step } else { 0.0 }
    }

    /// The grid that all its events lie on.
    fn grid(self) -> f64 {
        let IntervalLaw { interval, step, m, .. } = self.intervals;
        let before_delay = self.cycle_step.unwrap_or(interval - self.mean_delay());
        match m {
            _ if self.intervals.is_periodic() => before_delay,
            1 => common_step(before_delay, step),
            _ => common_step(common_step(before_delay, step), interval),
        }
    }
}

/// The longest time that divides both.
fn common_step(first: f64, second: f64) -> f64 {
    let nanos = |time: f64| (time * NANOS_A_MICRO).round() as u64;
    gcd(nanos(first), nanos(second)) as f64 / NANOS_A_MICRO
}

/// A device and one kind of neighbour, as far as their steps matter.
#[derive(Debug, Clone, Copy)]
pub(super) struct Steps {
    own: Schedule,
    theirs: Schedule,
    /// The variance of the difference between their clocks' rates.
    clock_variance: f64,
    /// For how long the keenest scanner stays on one channel.
    dwell: f64,
    /// On each channel that both use, how much later in its event the device's PDU is than theirs.
    staggers: [Option<f64>; MOST_PDUS],
}

impl Steps {
    pub(super) fn new(
        device: &Advertiser,
        neighbour: &Advertiser,
        intervals: IntervalLaw,
        scanners: &[Scanner],
    ) -> Self {
        // A clock's error is uniform within ± its bound.
        let variance = |of: &Advertiser| (of.clock_ppm.0 * PPM).powi(2) / 3.0;
        let share = |scanner: &&Scanner| scanner.audible_share(device);
        let keenest = scanners.iter().max_by(|a, b| share(a).total_cmp(&share(b)));
        let own = Schedule::of(device, IntervalLaw::of(device));
        let theirs = Schedule::of(neighbour, intervals);
        let stagger =
            |channel| Some(own.offset(device, channel)? - theirs.offset(neighbour, channel)?);
        Self {
            own,
            theirs,
            clock_variance: variance(device) + variance(neighbour),
            dwell: keenest.map_or(f64::MAX, |it| micros(it.interval) * it.phy.turns().len() as f64),
            staggers: Channel::PRIMARY.map(stagger),
        }
    }

    /// The same, while the device has another mean interval.
    pub(super) fn at(mut self, interval: f64) -> Self {
        self.own.intervals.interval = interval;
        self
    }

    /// The same, while the neighbour has these intervals.
    pub(super) fn beside(mut self, intervals: IntervalLaw) -> Self {
        self.theirs.intervals = intervals;
        self
    }

    /// How far apart the places in the neighbour's interval are that the device's delays reach.
    pub(super) fn grid_in_their_interval(&self) -> Option<f64> {
        let has_delays = !self.own.intervals.is_periodic();
        has_delays.then(|| common_step(self.own.grid(), self.theirs.intervals.interval))
    }

    /// The step that both devices' delays are multiples of, or zero if neither takes any.
    pub(super) fn common(&self) -> f64 {
        let once = Progress { intervals: 1.0, delays: 1.0, lateness: 0.0 };
        common_step(self.own.step(once), self.theirs.step(once))
    }

    /// How many times likelier than with smooth delays an overlap of this `width` is to recur, once
    /// each has made this progress.
    pub(super) fn gain(&self, width: f64, own: Progress, theirs: Progress) -> f64 {
        own.mean(|own| {
            let step = common_step(self.own.step(own), self.theirs.step(theirs));
            let offset = self.own.shortest(own) - self.theirs.shortest(theirs);
            self.gain_on(step, offset, width, own)
        })
    }

    /// The same once so long has passed that any of the neighbour's events may be the nearest.
    pub(super) fn lasting_gain(&self, width: f64, own: Progress) -> f64 {
        own.mean(|own| {
            let step = common_step(self.own.step(own), self.theirs.grid());
            self.gain_on(step, self.own.shortest(own), width, own)
        })
    }

    /// The same for a neighbour that can be at `offset` and any whole number of steps from there.
    fn gain_on(&self, step: f64, offset: f64, width: f64, own: Progress) -> f64 {
        let time = own.intervals * self.own.intervals.interval;
        // Clocks that are off smear the grid, as a box of the same variance would.
        let smear = time * (3.0 * self.clock_variance).sqrt();
        if step * FINE_POINTS < width || smear > step {
            return 1.0;
        }
        let reach = width + smear;
        // Smooth delays would give the area under the overlap's triangle. Steps give its sum over
        // the points of the grid, and the gain is the ratio of the two.
        let gain = |shift: f64| {
            let first = (offset + shift + reach).rem_euclid(step) - reach;
            let points = (0..).map(|point| first + f64::from(point) * step);
            let overlaps =
                points.take_while(|it| *it < reach).map(|it| blurred_triangle(it, width, smear));
            overlaps.sum::<f64>() * step / width
        };
        self.over_places(time, gain)
    }

    /// The mean of something over how far the PDUs that are listened to have shifted after `time`.
    fn over_places(&self, time: f64, of_shift: impl Fn(f64) -> f64) -> f64 {
        let mean = |places: &[(f64, f64)], of: &dyn Fn(f64) -> f64| -> f64 {
            places.iter().map(|&(places, chance)| chance * of(places)).sum()
        };
        let own = self.own;
        let theirs = self.theirs;
        let shuffled =
            |it: Schedule| if it.order == ChannelOrder::InOrder { SAME_PLACE } else { ANY_ORDER };
        let after = |shift: f64| {
            mean(shuffled(own), &|a| {
                mean(shuffled(theirs), &|b| of_shift(shift + a * own.pitch - b * theirs.pitch))
            })
        };
        // A scanner's turn to another channel moves both PDUs, and not always alike.
        let staggers = || self.staggers.into_iter().flatten().enumerate();
        let shifts = staggers().flat_map(|(channel, from)| {
            staggers().filter(move |&(other, _)| other != channel).map(move |(_, to)| to - from)
        });
        if shifts.clone().all(|shift| shift == 0.0) {
            return after(0.0);
        }
        let turns = time / self.dwell % TURNS_A_CYCLE;
        let same_channel = (1.0 - turns.min(TURNS_A_CYCLE - turns)).max(0.0);
        let turned = shifts.clone().map(after).sum::<f64>() / shifts.count() as f64;
        same_channel * after(0.0) + (1.0 - same_channel) * turned
    }
}
