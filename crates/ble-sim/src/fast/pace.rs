//! How far a block's lanes will get, told before any draw. It changes the speed, and never a result.

/// Delays that come out short may fit another stride in, so this share of one is added.
const SPARE: f64 = 0.1;
/// No lane is run on for more nanoseconds than this at a time.
const LONGEST_JUMP: f64 = (1_u64 << 58) as f64;

/// How many strides a block's lanes take in a nanosecond.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Pace {
    /// The mean of the quickest lane, and the least of any.
    usual: f64,
    least: f64,
    /// The delays of so many strides add up to less than 2³² steps.
    most_summed: i64,
}

impl Pace {
    /// From the lanes' shortest mean cycle, their longest cycle, and the most delays that one draws from.
    pub(super) fn new(quickest: i64, slowest: i64, choices: i64) -> Self {
        Self {
            usual: 0.5 / quickest as f64,
            least: 0.5 / slowest as f64,
            most_summed: (1 << 31) >> (choices.ilog2() + 1),
        }
    }

    /// How many strides every lane passes in a span, and how many more some may, if any.
    #[inline(always)]
    pub(super) fn strides(self, nanos: i64) -> Option<(i64, i64)> {
        let usual = nanos as f64 * self.usual + SPARE;
        (usual >= 1.0).then(|| {
            // The slow lanes are run on with the quick, and must not overflow.
            let all = usual.min(LONGEST_JUMP * self.least) as i64;
            let sure = ((nanos as f64 * self.least) as i64 - 1).min(self.most_summed).max(0);
            (sure, (all - sure).max(0))
        })
    }
}
