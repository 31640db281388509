//! Counts long silences with no bias from a run's two ends.
//!
//! A *silence* begins with a heard event or message, and ends with the next. A long one seldom fits
//! into a run whole. But whether it outlasts a time is known if it begins at least that long before
//! the horizon. So for each time, only those silences count, and so does only that part of the run.

use ble_des_core::{Duration, Instant};
use ble_gap::params::{Advertiser, Setup};
use serde::{Deserialize, Serialize};

use crate::buckets::{Buckets, TimeHistogram};
use crate::pooled::{Ratio, add_all, add_each};

/// The lowest rung of the ladder above zero, as a power of two nanoseconds: 17 ms.
const FIRST_RUNG: u32 = 24;
/// A ladder that is read from a file may have so many rungs, which reach past any horizon.
const MOST_RUNGS: usize = 64;

/// The rung of a ladder of times, each twice the last, on or above which this one stands.
pub(crate) fn rung(nanos: u64) -> usize {
    (u64::BITS - (nanos >> FIRST_RUNG).leading_zeros()) as usize
}

/// The part of a run in which one sender's silences can be followed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Watch {
    /// An event or a message that begins by then is over by the horizon.
    until: Duration,
    /// The period of its messages. The target's begin at zero, so only whole periods may count.
    every: Option<Duration>,
}

impl Watch {
    pub(crate) fn of(
        sender: &Advertiser,
        adv_intervals: (Duration, Duration),
        horizon: Duration,
    ) -> Self {
        let longest = match sender.longest_message_among(adv_intervals) {
            // No silence ends after a device's only message.
            Some(_) if sender.next_message_after().is_none() => horizon,
            Some(message) => message + sender.clock_ppm.drift(horizon),
            None => sender.event_length_if_scanned() + sender.longest_wait(),
        };
        Self {
            until: horizon.saturating_sub(longest),
            every: sender.messages.and_then(|it| it.every),
        }
    }

    /// Those of all senders, each with its number of links.
    pub(crate) fn all(setup: &Setup) -> Vec<(Self, u64)> {
        if setup.has_target() {
            let own = setup.target.adv_interval();
            return vec![(Self::of(&setup.target, (own, own), setup.horizon), 1)];
        }
        let each = setup.nodes.iter().filter_map(|nodes| {
            let group = setup.advertisers_of(nodes)?;
            let watch = Self::of(&group.advertiser, group.adv_intervals(), setup.horizon);
            Some((watch, setup.pairs_that_seek(nodes)))
        });
        each.collect()
    }

    /// For how long a silence can be followed, after an event with this start, or after the last of
    /// so many `messages`. It counts for any time that is shorter.
    #[inline]
    pub(crate) fn room(self, event_start: Instant, messages: u64) -> Duration {
        let begins = self.every.map_or(event_start.since(Instant::ZERO), |every| every * messages);
        (self.until + Duration::from_nanos(1)).saturating_sub(begins)
    }

    /// The seconds of a run in which a silence may begin, to count for this `time`.
    pub(crate) fn seconds(self, time: Duration) -> f64 {
        let left = self.until.saturating_sub(time);
        let whole = |every: Duration| every * (left.as_nanos() / every.as_nanos());
        self.every.map_or(left, whole).as_secs_f64()
    }
}

/// The silences of some runs, each cut where it could no longer be followed.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SilenceSums {
    /// How many runs were summed. Earlier releases saved no such sums.
    pub(crate) runs: u64,
    /// Those that outlast each deadline, with each run as one trial.
    pub(crate) longer: Vec<Ratio>,
    pub(crate) lengths: Buckets,
    /// For each rung, the sums over the runs of the silences on or above it, of the square of that
    /// count, and of its product with all of a run's. They show how long silences cluster in runs.
    ladder: Vec<[u128; 3]>,
}

impl SilenceSums {
    pub(crate) fn add(&mut self, other: &Self) {
        self.runs += other.runs;
        add_all(&mut self.longer, &other.longer, Ratio::add);
        self.lengths.add(&other.lengths);
        add_all(&mut self.ladder, &other.ladder, |sums, more| add_each(sums, more));
    }

    /// The silences on or above a rung, out of all.
    pub(crate) fn share_above(&self, rung: usize) -> Option<Ratio> {
        let [all, all_squared, _] = *self.ladder.first()?;
        let [hits, squared, product] = *self.ladder.get(rung)?;
        Some(Ratio { hits, trials: all, products: [all_squared, product, squared] })
    }

    /// The same silences, with each run as one trial.
    pub(crate) fn count_above(&self, rung: usize) -> Option<Ratio> {
        let [hits, squared, _] = *self.ladder.get(rung)?;
        let runs = self.runs.into();
        Some(Ratio { hits, trials: runs, products: [runs, hits, squared] })
    }

    pub(crate) fn rungs(&self) -> usize {
        self.ladder.len()
    }

    pub(crate) fn is_possible(&self, runs: u64, deadlines: usize, horizon: Duration) -> bool {
        self.runs <= runs
            && self.longer.len() == deadlines
            && self.ladder.len() <= MOST_RUNGS
            && self.lengths.are_within(horizon)
    }
}

/// Takes the silences of one run after another.
#[derive(Debug, Clone)]
pub(crate) struct SilenceCounter<'a> {
    deadlines: &'a [Duration],
    /// This run's, that outlast each deadline.
    longer: Vec<u64>,
    /// This run's, by rung.
    by_rung: Vec<u64>,
    lengths: TimeHistogram,
    sums: SilenceSums,
}

impl<'a> SilenceCounter<'a> {
    pub(crate) fn new(deadlines: &'a [Duration]) -> Self {
        let longer = vec![Ratio::default(); deadlines.len()];
        Self {
            deadlines,
            longer: vec![0; deadlines.len()],
            by_rung: Vec::new(),
            lengths: TimeHistogram::default(),
            sums: SilenceSums { longer, ..SilenceSums::default() },
        }
    }

    /// Counts a silence that is known to have lasted this long.
    #[inline]
    pub(crate) fn count(&mut self, silence: Duration) {
        if silence.is_zero() {
            return;
        }
        self.lengths.record(silence);
        let rung = rung(silence.as_nanos());
        if rung >= self.by_rung.len() {
            self.by_rung.resize(rung + 1, 0);
        }
        self.by_rung[rung] += 1;
        for (count, deadline) in self.longer.iter_mut().zip(self.deadlines) {
            *count += u64::from(silence > *deadline);
        }
    }

    /// Ends a run, and is ready for the next.
    pub(crate) fn finish(&mut self) {
        self.sums.runs += 1;
        for (sum, count) in self.sums.longer.iter_mut().zip(&mut self.longer) {
            sum.add(&Ratio::of(std::mem::take(count), 1));
        }
        let ladder = &mut self.sums.ladder;
        ladder.resize(ladder.len().max(self.by_rung.len()), [0; 3]);
        let all = u128::from(self.by_rung.iter().sum::<u64>());
        let mut above = all;
        for (sums, on_rung) in ladder.iter_mut().zip(self.by_rung.drain(..)) {
            add_each(sums, &[above, above * above, above * all]);
            above -= u128::from(on_rung);
        }
    }

    pub(crate) fn sums(&self) -> SilenceSums {
        SilenceSums { lengths: self.lengths.buckets(), ..self.sums.clone() }
    }
}
