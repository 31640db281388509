//! Whether the delays of advertisers are as random as their mode says.
//!
//! An interval is *plain* if it equals the mean interval, as all but one in each cycle of DRA do.

use ble_des_core::Peer;
use ble_gap::params::{Advertiser, Mode};
use ble_sim::noise::{distribution_band, surprise};

use super::FALSE_ALARM;

/// The chance of a false alarm where not one delay looks random, so that a run of two events can tell.
const FALSE_ALARM_IF_ALL: f64 = 1e-3;
const BINS: usize = 20;

/// Where one device stands in its cycle, in one run.
#[derive(Default)]
pub(super) struct Cycle {
    intervals: u64,
    /// The number of its last interval that was not plain, and that interval's delay.
    last_random: Option<(u64, f64)>,
}

/// The delays of one group's devices, over all runs. Times are in nanoseconds.
pub(super) struct Delays {
    /// The first of them.
    first: Peer,
    mode: Mode,
    m: u64,
    max_delay: f64,
    step: f64,
    /// The highest chance so far that a random delay passes for any one value.
    coincidence: f64,
    /// Minus the logarithm of the chance that all intervals so far are plain, if they are.
    only_plain: Option<f64>,
    cycles: u64,
    /// The cycles whose delay was the mean, or the same as the last.
    stale: u64,
    /// The delays that were sampled fairly, by their size.
    bins: [u64; BINS],
}

impl Delays {
    pub(super) fn new(first: Peer, settings: &Advertiser) -> Self {
        Self {
            first,
            mode: settings.mode.clone(),
            m: if let Mode::Dra { m } = settings.mode { m.get().into() } else { 1 },
            max_delay: settings.max_delay.as_nanos() as f64,
            step: settings.delay_step.as_nanos() as f64,
            coincidence: 0.0,
            only_plain: Some(0.0),
            cycles: 0,
            stale: 0,
            bins: [0; BINS],
        }
    }

    /// Takes an interval's delay, known to within `slack`. False if no cycle can have it there.
    pub(super) fn add(&mut self, cycle: &mut Cycle, delay: f64, slack: f64, is_fair: bool) -> bool {
        let chance = (((2.0 * slack / self.step).floor() + 1.0)
            / (self.max_delay / self.step + 1.0))
            .min(1.0);
        self.coincidence = self.coincidence.max(chance);
        let is_plain = (delay - self.max_delay / 2.0).abs() <= slack;
        let number = cycle.intervals;
        cycle.intervals += 1;
        let since = cycle.last_random.map(|(last, _)| number - last);
        if is_fair && (!is_plain || self.m == 1) {
            self.bins[((delay / self.max_delay * BINS as f64) as usize).min(BINS - 1)] += 1;
        }
        if is_plain {
            let hazard = (1.0 - chance) / (self.m - number % self.m) as f64;
            self.only_plain = self.only_plain.map(|evidence| evidence - (-hazard).ln_1p());
            let ends_cycle = u64::from(since.unwrap_or(number + 1).is_multiple_of(self.m));
            self.cycles += ends_cycle;
            self.stale += ends_cycle;
            return true;
        }
        // A periodic device at the same `adv_interval` begins with no delay at all.
        let before = cycle.last_random.replace((number, delay)).map_or(0.0, |(_, delay)| delay);
        self.only_plain = None;
        self.cycles += 1;
        self.stale += u64::from((delay - before).abs() <= slack);
        since.is_none_or(|since| since.is_multiple_of(self.m))
    }

    /// A sentence on the group, if its delays are not its mode's.
    pub(super) fn verdict(&self) -> Option<String> {
        let who = match self.first {
            Peer::Target => "`target`".to_owned(),
            first => format!("the group of `{first}`"),
        };
        let what = if self.only_plain.is_some_and(|evidence| evidence > -FALSE_ALARM_IF_ALL.ln())
            || self.is_stale()
        {
            "repeat where a random delay should change them"
        } else if self.is_lopsided() {
            "have delays that are not uniform from zero to `max_delay`"
        } else {
            return None;
        };
        Some(format!("The trace's intervals of {who} {what}, and the scenario has {}.", self.mode))
    }

    fn is_stale(&self) -> bool {
        let seen = self.stale as f64 / self.cycles as f64;
        let chance = 2.0 * self.coincidence;
        let alarm = if self.stale == self.cycles { FALSE_ALARM_IF_ALL } else { FALSE_ALARM };
        seen > chance && surprise(seen, chance, self.cycles) > -alarm.ln()
    }

    fn is_lopsided(&self) -> bool {
        let count = self.bins.iter().sum::<u64>();
        let allowed = distribution_band(count, FALSE_ALARM) + 2.0 * self.coincidence;
        let mut below = 0;
        (1..).zip(self.bins).any(|(place, inside)| {
            below += inside;
            (below as f64 / count as f64 - f64::from(place) / BINS as f64).abs() > allowed
        })
    }
}
