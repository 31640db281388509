//! When the events start of a device that wakes at time zero.
//!
//! Its n-th event makes a peak, which widens as the delays add up. The peaks merge in the end, and
//! the device is then as good as steady.

use std::f64::consts::{SQRT_2, TAU};
use std::ops::Range;

use ble_gap::params::{Advertiser, MessageLength};
use statrs::function::erf::erfc;

use crate::intervals::IntervalLaw;
use crate::room::quantiles::midpoints;
use crate::units::{PPM, micros};

/// A peak is followed this many standard deviations out.
const REACH: f64 = 4.5;
/// Peaks have merged once their standard deviation is this share of the interval.
const MERGED: f64 = 0.6;
/// A peak is taken as normal once its normal part has so many times its uniform part's half-width.
const BELL: f64 = 1.5;
/// The event that ends a burst is any of several once its deviation is this share of the interval.
const UNSURE_END: f64 = 0.3;
/// An event that ends a burst with less chance than this is left out.
const SLIGHT: f64 = 1e-3;
/// So many times stand for all in one interval.
const SAMPLES: usize = 64;

fn normal_below(deviations: f64) -> f64 {
    erfc(-deviations / SQRT_2) / 2.0
}

/// A time that is uniform within `half` of `mean`, plus a normal error.
#[derive(Debug, Clone, Copy)]
struct Peak {
    mean: f64,
    half: f64,
    deviation: f64,
}

impl Peak {
    /// With this variance. A uniform part of up to this half-width gives as much of it as it can.
    fn new(mean: f64, variance: f64, half: f64) -> Self {
        // A uniform draw has a third of its squared half-width as its variance.
        let half = half.min((3.0 * variance).sqrt());
        let deviation = (variance - half * half / 3.0).max(0.0).sqrt();
        if deviation > BELL * half {
            return Self { mean, half: 0.0, deviation: variance.sqrt() };
        }
        Self { mean, half, deviation }
    }

    /// The chance that it comes before a time.
    fn below(self, time: f64) -> f64 {
        let Self { half, deviation, .. } = self;
        let late = time - self.mean;
        if late.abs() >= half + REACH * deviation {
            return f64::from(late > 0.0);
        }
        if half == 0.0 {
            return normal_below(late / deviation);
        }
        // The integral of the normal part's distribution function, up to a time.
        let area = |time: f64| {
            if time.abs() >= REACH * deviation {
                return time.max(0.0);
            }
            let deviations = time / deviation;
            let height = (-deviations * deviations / 2.0).exp() / TAU.sqrt();
            time * normal_below(deviations) + deviation * height
        };
        (area(late + half) - area(late - half)) / (2.0 * half)
    }
}

/// Events at one pace: a burst, a message, or all that follows a burst.
#[derive(Debug, Clone, Copy)]
struct Segment {
    /// The chance that the device takes this segment.
    chance: f64,
    /// Its first event's mean time and variance, and the half-width of its uniform part.
    first: f64,
    variance: f64,
    half: f64,
    intervals: IntervalLaw,
    /// The device's interval is drawn within this of the mean.
    choice: f64,
    /// The variance of its clock's rate.
    clock_variance: f64,
    events: f64,
    /// No event of it starts at or after this.
    until: f64,
}

impl Segment {
    fn mean(&self, event: f64) -> f64 {
        self.first + event * self.intervals.interval
    }

    /// The variance of an event's start after so many delays.
    fn variance(&self, event: f64, delays: f64) -> f64 {
        let drift = self.clock_variance * self.mean(event).powi(2);
        let drawn = (event * self.choice).powi(2) / 3.0;
        self.variance + delays * self.intervals.variance() + drift + drawn
    }

    fn delays(&self, event: f64) -> f64 {
        event / self.intervals.m as f64
    }

    fn deviation(&self, event: f64) -> f64 {
        self.variance(event, self.delays(event).ceil()).sqrt()
    }

    /// The mean of something over an event's peaks. In `Dra`, it has taken one delay more in some
    /// runs than in others.
    fn over_peaks(&self, event: f64, of: impl Fn(Peak) -> f64) -> f64 {
        let one_delay = (3.0 * self.intervals.variance()).sqrt();
        let with = |delays: f64| {
            let half = self.half.max(event * self.choice).max(one_delay * delays.min(1.0));
            of(Peak::new(self.mean(event), self.variance(event, delays), half))
        };
        let delays = self.delays(event);
        match delays.fract() {
            0.0 => with(delays),
            more => (1.0 - more) * with(delays.floor()) + more * with(delays.ceil()),
        }
    }

    /// The events that can start between two times.
    fn near(&self, from: f64, to: f64) -> Range<u64> {
        let interval = self.intervals.interval;
        let last = ((to - self.first) / (interval - self.choice)).max(0.0).ceil();
        let smooth = Self { choice: 0.0, ..*self };
        let reach = REACH * smooth.deviation(last);
        let first = ((from - reach - self.first) / (interval + self.choice)).ceil();
        let end = ((to + reach - self.first) / (interval - self.choice)).floor() + 1.0;
        first as u64..end.min(self.events) as u64
    }

    /// Whether its peaks have merged by a time, and it goes on well past that.
    fn has_merged(&self, from: f64, to: f64) -> bool {
        let interval = self.intervals.interval;
        let event = (from - self.first) / interval;
        event > 1.0
            && self.deviation(event.floor()) > MERGED * interval
            && (self.near(from, to).end as f64) < self.events
            && to < self.until
    }

    /// The mean number of its events that start between two times.
    fn within(&self, from: f64, to: f64, looked_at: &mut usize) -> f64 {
        let to = to.min(self.until);
        if from >= to {
            return 0.0;
        }
        if self.has_merged(from, to) {
            let interval = self.intervals.interval;
            let rate = match self.choice {
                0.0 => interval.recip(),
                choice => (choice / interval).atanh() / choice,
            };
            return self.chance * rate * (to - from);
        }
        let inside = |event| {
            *looked_at += 1;
            self.over_peaks(event as f64, |peak| peak.below(to) - peak.below(from))
        };
        self.chance * self.near(from, to).map(inside).sum::<f64>()
    }

    /// The ways in which this burst can give way to `steady` intervals. Each begins with the first
    /// event that starts at or after its end.
    fn steady_segments(&self, steady: Self) -> Vec<Self> {
        let interval = self.intervals.interval;
        let usual = (self.until / interval).ceil();
        let beginning = |chance, first, variance: f64| {
            // The clock's part is added again for each event.
            let drift = self.clock_variance * f64::powi(first, 2);
            let variance = (variance - drift).max(0.0);
            let half = (3.0 * variance).sqrt().min(interval / 2.0);
            Self { chance, first, variance, half, ..steady }
        };
        if self.deviation(usual) > UNSURE_END * interval {
            // Any of several events may end it, so the next starts anywhere within an interval.
            let variance = interval * interval / 12.0 + self.intervals.variance() / 2.0;
            let first = self.until + interval / 2.0;
            return vec![Self { variance, ..beginning(1.0, first, variance) }];
        }
        let is_inside = |event: f64| self.over_peaks(event, |peak| peak.below(self.until));
        let events = [usual - 1.0, usual, usual + 1.0].into_iter().filter(|event| *event >= 1.0);
        let each = events.filter_map(|event| {
            let chance = is_inside(event - 1.0) - is_inside(event);
            if chance > 1.0 - SLIGHT {
                let variance = self.variance(event, self.delays(event));
                return Some(beginning(1.0, self.mean(event), variance));
            }
            let (first, variance) = self.moments_after_end(event)?;
            (chance > SLIGHT).then(|| beginning(chance, first, variance))
        });
        each.collect()
    }

    /// The mean and the variance of an event's start, where that is within an interval of the end.
    fn moments_after_end(&self, event: f64) -> Option<(f64, f64)> {
        let length = self.intervals.interval + self.intervals.span / 2.0;
        let step = length / SAMPLES as f64;
        let mut total = 0.0;
        let mut first = 0.0;
        let mut second = 0.0;
        for late in midpoints(SAMPLES).map(|it| it * length) {
            let from = self.until + late - step / 2.0;
            let mass = self.over_peaks(event, |peak| peak.below(from + step) - peak.below(from));
            total += mass;
            first += mass * late;
            second += mass * late * late;
        }
        let mean = first / total;
        (total > 0.0).then(|| (self.until + mean, second / total - mean * mean))
    }
}

/// All the events of one device.
#[derive(Debug, Clone)]
pub(super) struct Starts {
    segments: Vec<Segment>,
}

impl Starts {
    /// For a device with a burst or one message. Its interval is drawn within `choice` of that in
    /// `intervals`.
    pub(super) fn of(settings: &Advertiser, intervals: IntervalLaw, choice: f64) -> Self {
        let steady = Segment {
            chance: 1.0,
            first: 0.0,
            variance: 0.0,
            half: 0.0,
            intervals,
            choice,
            clock_variance: (settings.clock_ppm.0 * PPM).powi(2) / 3.0,
            events: f64::INFINITY,
            until: f64::INFINITY,
        };
        let segments = match (settings.burst, settings.messages.map(|it| it.length)) {
            (Some(burst), _) => {
                let interval = micros(burst.adv_interval + settings.mean_delay());
                let intervals = IntervalLaw { interval, ..intervals };
                let burst =
                    Segment { intervals, choice: 0.0, until: micros(burst.lasts), ..steady };
                [burst].into_iter().chain(burst.steady_segments(steady)).collect()
            }
            (_, Some(MessageLength::Events(events))) => {
                vec![Segment { events: events.get().into(), ..steady }]
            }
            (_, Some(MessageLength::Lasts(lasts))) => {
                vec![Segment { until: micros(lasts), ..steady }]
            }
            (None, None) => vec![steady],
        };
        Self { segments }
    }

    /// The mean number that start between two times. It counts the peaks that it has `looked_at`.
    pub(super) fn within(&self, from: f64, to: f64, looked_at: &mut usize) -> f64 {
        self.segments.iter().map(|segment| segment.within(from, to, looked_at)).sum()
    }

    /// Whether they are as likely at any time between these as at any other.
    pub(super) fn are_even(&self, from: f64, to: f64) -> bool {
        let is_even = |segment: &Segment| {
            from >= segment.until
                || segment.near(from, to).is_empty()
                || segment.has_merged(from, to)
        };
        self.segments.iter().all(is_even)
    }

    /// About when the burst or the message is over.
    pub(super) fn change(&self) -> f64 {
        let first = &self.segments[0];
        first.until.min(first.events * (first.intervals.interval + first.choice))
    }
}

#[cfg(test)]
mod tests {
    use ble_des_core::Duration;
    use ble_gap::params::{Burst, Interval, Mode};

    use super::*;

    #[test]
    fn a_burst_and_what_follows_it_have_the_right_number_of_events() {
        // The ends fall between two events, on one, and where the peaks have long merged.
        for (lasts, quick) in [(110, 5.0), (100, 4.5), (30_000, 1_200.5)] {
            let mut settings = Advertiser::new(Mode::Rda, Interval::Mean(Duration::from_secs(1)));
            let adv_interval = Duration::from_millis(20);
            settings.burst = Some(Burst { adv_interval, lasts: Duration::from_millis(lasts) });
            let starts = Starts::of(&settings, IntervalLaw::of(&settings), 0.0);
            let lasts = lasts as f64 * 1e3;
            let events = |from, to| starts.within(from, to, &mut 0);
            assert!((events(-1.0, lasts) - quick).abs() < 0.06, "{lasts}");
            assert!((events(lasts, lasts + 9.5e6) - 10.0).abs() < 0.06, "{lasts}");
            assert_eq!(events(lasts + 0.2e6, lasts + 0.8e6), 0.0);
        }
    }
}
