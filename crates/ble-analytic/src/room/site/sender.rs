//! The groups of devices that send, and when one of their devices does.

use ble_gap::params::{Advertiser, CrowdGroup, Setup};
use ble_phy::Channel;

use super::normal::Normal;
use super::scramble::Scramble;
use crate::crowd::is_dealt;
use crate::intervals::IntervalLaw;
use crate::room::overlaps::orders;
use crate::units::{PPM, micros};

/// The sum of up to so many delays is drawn a delay at a time. A longer one is taken as normal.
const FEW_DELAYS: u64 = 3;

/// The target, or a group of the crowd.
pub(super) struct Sender {
    /// Its place in `by_group`.
    pub(super) place: usize,
    pub(super) group: CrowdGroup,
    /// That of its first interval. The others differ only in their mean.
    pub(super) intervals: IntervalLaw,
    pub(super) airtime: f64,
    /// From the start of one PDU to that of the next.
    pub(super) pitch: f64,
    orders: Vec<Vec<Channel>>,
}

/// Where one device stands in its series of events.
#[derive(Debug, Clone, Copy)]
pub(super) struct Schedule {
    /// Its mean interval, by a true clock.
    pub(super) interval: f64,
    /// When the event in hand starts.
    pub(super) start: f64,
    /// That event's number. Intervals that follow a multiple of m are random.
    number: i64,
}

impl Sender {
    pub(super) fn all(setup: &Setup) -> Vec<Self> {
        let target = CrowdGroup::new(setup.has_target().into(), setup.target.clone());
        let groups = [target].into_iter().chain(setup.crowd.iter().cloned()).enumerate();
        let each = groups.filter(|(_, group)| group.count > 0).map(|(place, group)| Self {
            place,
            intervals: IntervalLaw::of(&group.advertiser),
            airtime: micros(group.advertiser.airtime),
            pitch: micros(group.advertiser.airtime + group.advertiser.gap),
            orders: orders(&group.advertiser),
            group,
        });
        each.collect()
    }

    pub(super) fn settings(&self) -> &Advertiser {
        &self.group.advertiser
    }

    /// The channels of one event.
    pub(super) fn order(&self, draws: &mut Scramble) -> &[Channel] {
        match &self.orders[..] {
            [only] => only,
            all => &all[(draws.fraction() * all.len() as f64) as usize],
        }
    }

    /// The shortest mean interval that any of its devices can have.
    pub(super) fn least_interval(&self) -> f64 {
        let (least, _) = self.group.adv_intervals();
        let settings = self.settings();
        micros(least + settings.mean_delay()) * (1.0 - settings.clock_ppm.0 * PPM)
    }

    /// The mean interval of one `member` in one run, by a true clock.
    pub(super) fn interval(&self, member: u32, mut fraction: impl FnMut() -> f64) -> f64 {
        let choices = self.group.choices();
        let choice = match is_dealt(&self.group) {
            true => u64::from(member) % choices,
            false => (fraction() * choices as f64) as u64,
        };
        let settings = self.settings();
        let mean = settings.before_delay(self.group.choice(choice)) + settings.mean_delay();
        let bound = settings.clock_ppm.0 * PPM;
        micros(mean) * if bound > 0.0 { 1.0 + (2.0 * fraction() - 1.0) * bound } else { 1.0 }
    }

    /// A device that has an event at `start`.
    pub(super) fn starting(&self, interval: f64, start: f64, draws: &mut Scramble) -> Schedule {
        let number = (draws.fraction() * self.intervals.m as f64) as i64;
        Schedule { interval, start, number }
    }

    /// A device at its first event that is not over by time zero. `wait` is a fraction.
    pub(super) fn first(
        &self,
        interval: f64,
        wait: f64,
        normal: &Normal,
        draws: &mut Scramble,
    ) -> Schedule {
        let before = self.starting(interval, 0.0, draws);
        let longest = interval + self.intervals.span / 2.0;
        // Time zero is likelier to fall in a long interval, in proportion to its length.
        loop {
            let next = self.after(before, 1, normal, draws);
            if draws.fraction() * longest <= next.start {
                let start = wait * next.start - micros(self.settings().event_length());
                return Schedule { start, ..next };
            }
        }
    }

    /// The same device so many events later, or earlier.
    pub(super) fn after(
        &self,
        from: Schedule,
        events: i64,
        normal: &Normal,
        draws: &mut Scramble,
    ) -> Schedule {
        let number = from.number + events;
        let delays = match self.intervals.m as i64 {
            1 => events,
            m => (number - 1).div_euclid(m) - (from.number - 1).div_euclid(m),
        };
        let lateness = self.lateness(delays.unsigned_abs(), normal, draws) * delays.signum() as f64;
        Schedule { start: from.start + events as f64 * from.interval + lateness, number, ..from }
    }

    /// The same device at its event that starts nearest to a time.
    pub(super) fn nearest(
        &self,
        from: Schedule,
        time: f64,
        normal: &Normal,
        draws: &mut Scramble,
    ) -> Schedule {
        let events_until = |it: Schedule| {
            let events = (time - it.start) / it.interval;
            (events + 0.5_f64.copysign(events)) as i64
        };
        let near = self.after(from, events_until(from), normal, draws);
        // The delays can add up to more than an interval.
        let more = events_until(near);
        Schedule {
            start: near.start + more as f64 * near.interval,
            number: near.number + more,
            ..near
        }
    }

    /// By how much so many delays together exceed their mean.
    fn lateness(&self, delays: u64, normal: &Normal, draws: &mut Scramble) -> f64 {
        let law = &self.intervals;
        if law.is_periodic() {
            return 0.0;
        }
        let whole = |steps: f64| steps as i64 as f64;
        let mean = delays as f64 * law.span / 2.0;
        let steps: f64 = if delays <= FEW_DELAYS {
            let choices = law.span / law.step + 1.0;
            (0..delays).map(|_| whole(draws.fraction() * choices)).sum()
        } else {
            let deviation = (delays as f64 * law.variance()).sqrt();
            whole((mean + deviation * normal.quantile(draws.fraction())) / law.step + 0.5)
        };
        steps * law.step - mean
    }
}
