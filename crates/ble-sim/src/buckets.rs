//! Times in buckets that are at most a thousandth of their value wide.

use std::sync::LazyLock;

use ble_des_core::Duration;
use hdrhistogram::Histogram;
use serde::{Deserialize, Serialize};

/// The histogram tells times apart to this many decimal digits. Saved buckets depend on it.
const SIGNIFICANT_DIGITS: u8 = 3;

/// A histogram that takes times one by one.
#[derive(Debug, Clone)]
pub(crate) struct TimeHistogram(Histogram<u64>);

impl Default for TimeHistogram {
    fn default() -> Self {
        Self(
            Histogram::new(SIGNIFICANT_DIGITS)
                .expect("three digits are within what a histogram can keep"),
        )
    }
}

impl TimeHistogram {
    #[inline]
    pub(crate) fn record(&mut self, time: Duration) {
        self.0.record(time.as_nanos()).expect("a histogram grows to hold any time");
    }

    pub(crate) fn buckets(&self) -> Buckets {
        let each = self.0.iter_recorded();
        Buckets(
            each.map(|it| (self.0.lowest_equivalent(it.value_iterated_to()), it.count_at_value()))
                .collect(),
        )
    }
}

/// Each bucket's first time in nanoseconds and its count, in rising order.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Buckets(Vec<(u64, u64)>);

impl Buckets {
    pub(crate) fn add(&mut self, other: &Self) {
        self.0.extend(&other.0);
        self.0.sort_by_key(|&(first, _)| first);
        // A bucket that both had now stands twice in a row, and becomes one with both counts.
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
        // Only a bucket's first time is stored. An empty histogram tells where it ends.
        static LAYOUT: LazyLock<TimeHistogram> = LazyLock::new(TimeHistogram::default);
        self.0.iter().scan(0_u64, |sum, &(first, count)| {
            *sum = sum.saturating_add(count);
            Some((first, LAYOUT.0.highest_equivalent(first), *sum))
        })
    }
}
