//! Times in buckets that are at most a thousandth of their value wide.

use std::sync::LazyLock;

use ble_des_core::Duration;
use hdrhistogram::Histogram;
use serde::{Deserialize, Serialize};

/// The histogram tells times apart to this many decimal digits. Saved buckets depend on it.
const SIGNIFICANT_DIGITS: u8 = 3;

/// Up to so many times are quicker to sort than a histogram is to set up and read through.
const FEW_TIMES: usize = 2_048;

/// An empty histogram, which tells where each bucket begins and ends.
static LAYOUT: LazyLock<Histogram<u64>> = LazyLock::new(|| {
    Histogram::new(SIGNIFICANT_DIGITS).expect("three digits are within what a histogram can keep")
});

/// A histogram that takes times one by one.
#[derive(Debug, Clone, Default)]
pub(crate) struct TimeHistogram {
    /// The first times, in nanoseconds.
    first: Vec<u64>,
    /// Any later ones.
    later: Option<Histogram<u64>>,
}

impl TimeHistogram {
    #[inline]
    pub(crate) fn record(&mut self, time: Duration) {
        match &mut self.later {
            Some(later) => {
                later.record(time.as_nanos()).expect("a histogram grows to hold any time")
            }
            None => {
                self.first.push(time.as_nanos());
                self.later = (self.first.len() == FEW_TIMES).then(|| LAYOUT.clone());
            }
        }
    }

    pub(crate) fn buckets(&self) -> Buckets {
        let first = self.first.iter().map(|&nanos| (nanos, 1));
        let later = self.later.iter().flat_map(Histogram::iter_recorded);
        let all = first.chain(later.map(|it| (it.value_iterated_to(), it.count_at_value())));
        let mut buckets =
            Buckets(all.map(|(nanos, count)| (LAYOUT.lowest_equivalent(nanos), count)).collect());
        buckets.join_alike();
        buckets
    }
}

/// Each bucket's first time in nanoseconds and its count, in rising order.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Buckets(Vec<(u64, u64)>);

impl Buckets {
    pub(crate) fn add(&mut self, other: &Self) {
        self.0.extend(&other.0);
        self.join_alike();
    }

    /// Puts them in order, and makes one bucket of those that begin together.
    fn join_alike(&mut self) {
        self.0.sort_by_key(|&(first, _)| first);
        self.0.dedup_by(|(first, count), (kept_first, kept_count)| {
            let is_same = first == kept_first;
            *kept_count = kept_count.saturating_add(if is_same { *count } else { 0 });
            is_same
        });
    }

    pub(crate) fn count(&self) -> u128 {
        self.0.iter().map(|&(_, count)| u128::from(count)).sum()
    }

    /// Whether buckets that were read from a file are in order, and none begins after `longest`.
    pub(crate) fn are_within(&self, longest: Duration) -> bool {
        self.0.is_sorted_by(|(first, _), (next, _)| first < next)
            && self.0.last().is_none_or(|&(first, _)| first <= longest.as_nanos())
    }

    /// Each bucket's first and last time, and the count up to its end.
    pub(crate) fn cumulative(&self) -> impl Iterator<Item = (u64, u64, u64)> + Clone {
        self.0.iter().scan(0_u64, |sum, &(first, count)| {
            *sum = sum.saturating_add(count);
            Some((first, LAYOUT.highest_equivalent(first), *sum))
        })
    }
}
