//! Estimates how many strides a block's lanes take in a span of time, before any delay is drawn.
//!
//! The estimate changes the speed, and never a result.

use ble_des_core::draw::HALF_WORD_BITS;

/// A random word holds two delays, so lanes advance by two cycles at a time. That is a stride.
pub(super) const CYCLES_A_STRIDE: i64 = 2;
const STRIDES_A_CYCLE: f64 = 1.0 / CYCLES_A_STRIDE as f64;
/// Delays that come out short may fit another stride in, so this share of one is added.
const SPARE_STRIDES: f64 = 0.1;
/// No lane jumps further than this many nanoseconds at a time, so that none overflows.
const LONGEST_JUMP: f64 = (1_u64 << 58) as f64;
/// A jump adds up its delays in half a lane, which holds fewer steps than this.
const STEP_SUM_LIMIT: i64 = 1 << HALF_WORD_BITS;

/// How many strides a block's lanes take in a nanosecond.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Pace {
    /// The mean rate of the quickest lane.
    usual: f64,
    /// The rate of the slowest lane if all its delays are the longest.
    least: f64,
    /// The most strides whose delays are sure to add up to less than [`STEP_SUM_LIMIT`].
    most_summed: i64,
}

impl Pace {
    /// From the lanes' shortest mean cycle, their longest cycle, and the most delays that one draws from.
    pub(super) fn new(quickest: i64, slowest: i64, choices: i64) -> Self {
        let bits_a_delay = choices.ilog2() + 1;
        Self {
            usual: STRIDES_A_CYCLE / quickest as f64,
            least: STRIDES_A_CYCLE / slowest as f64,
            most_summed: (STEP_SUM_LIMIT / CYCLES_A_STRIDE) >> bits_a_delay,
        }
    }

    /// How many strides every lane is sure to pass in a span, and how many more some lanes may.
    /// It is `None` if even the quickest lane is unlikely to pass one.
    #[inline(always)]
    pub(super) fn strides(self, nanos: i64) -> Option<(i64, i64)> {
        let usual = nanos as f64 * self.usual + SPARE_STRIDES;
        (usual >= 1.0).then(|| {
            // The slow lanes take as many strides as the quick ones, and must not overflow.
            let all = usual.min(LONGEST_JUMP * self.least) as i64;
            // One fewer, since the stride that is under way takes up some of the span.
            let sure = ((nanos as f64 * self.least) as i64 - 1).min(self.most_summed).max(0);
            (sure, (all - sure).max(0))
        })
    }
}
