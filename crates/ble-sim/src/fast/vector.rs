//! Eight 64-bit lanes, in each instruction set. All give the same bits.

/// How many devices advance at once.
pub(super) const LANES: usize = 8;

/// A value for each lane, as it lies in memory.
pub(super) type Row = [i64; LANES];

/// Masks the high 32 bits of a lane.
pub(super) const HIGH_HALF: i64 = -1 << u32::BITS;

/// The instructions that the `fast` engine's hot loop uses.
#[derive(Debug, Clone, Copy)]
pub enum InstructionSet {
    /// Whatever the compiler makes of plain Rust.
    Portable,
    /// AVX2.
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    /// AVX-512.
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
}

impl InstructionSet {
    /// The instruction sets that this processor has, the fastest last.
    pub fn available() -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        let vectors =
            [pulp::x86::V3::try_new().map(Self::Avx2), pulp::x86::V4::try_new().map(Self::Avx512)];
        #[cfg(not(target_arch = "x86_64"))]
        let vectors: [Option<Self>; 0] = [];
        [Self::Portable].into_iter().chain(vectors.into_iter().flatten()).collect()
    }

    /// The fastest that this processor has.
    pub fn best() -> Self {
        Self::available().pop().unwrap_or(Self::Portable)
    }

    /// A short name for logs and benchmarks.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "AVX2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "AVX-512",
        }
    }
}

/// Work that is compiled once for each instruction set.
pub(super) trait Job {
    type Output;
    /// Must be `#[inline(always)]`, as must every function that it passes `v` to. Only inlined
    /// code is compiled with the instruction set's features.
    fn with<V: Vector>(self, v: V) -> Self::Output;
}

impl InstructionSet {
    #[inline]
    pub(super) fn run<J: Job>(self, job: J) -> J::Output {
        match self {
            Self::Portable => job.with(Portable),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(v) => v.vectorize(BoundJob { job, vector: v }),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(v) => v.vectorize(BoundJob { job, vector: v }),
        }
    }
}

/// A job with its instruction set, in the form that `pulp` runs.
#[cfg(target_arch = "x86_64")]
struct BoundJob<J, V> {
    job: J,
    vector: V,
}

#[cfg(target_arch = "x86_64")]
impl<J: Job, V: Vector> pulp::NullaryFnOnce for BoundJob<J, V> {
    type Output = J::Output;
    #[inline(always)]
    fn call(self) -> J::Output {
        self.job.with(self.vector)
    }
}

/// Wrapping arithmetic on eight lanes.
pub(super) trait Vector: Copy {
    type Lanes: Copy;
    type Mask: Copy;

    fn load(self, row: Row) -> Self::Lanes;
    fn store(self, a: Self::Lanes) -> Row;
    fn add(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    fn sub(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    /// Adds the high 32 bits of each. The low 32 bits of the result mean nothing.
    fn add_high_halves(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    fn xor(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    /// Shifts zeros in.
    fn shift_right(self, a: Self::Lanes, bits: u32) -> Self::Lanes;
    fn mul(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    /// The full product of the low 32 bits of each.
    fn mul_low_halves(self, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes;
    /// Where `a < b`, as signed numbers.
    fn less(self, a: Self::Lanes, b: Self::Lanes) -> Self::Mask;
    /// Where both masks are set.
    fn both(self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    /// `set` where the mask is set, and `clear` elsewhere.
    fn select(self, mask: Self::Mask, set: Self::Lanes, clear: Self::Lanes) -> Self::Lanes;
    /// The mask as one bit for each lane, with lane 0 in the lowest.
    fn bits(self, mask: Self::Mask) -> u8;

    /// The same value in every lane.
    #[inline(always)]
    fn splat(self, value: i64) -> Self::Lanes {
        self.load([value; LANES])
    }

    /// `a + b` where the mask is set, and `a` elsewhere.
    #[inline(always)]
    fn add_where(self, mask: Self::Mask, a: Self::Lanes, b: Self::Lanes) -> Self::Lanes {
        self.select(mask, self.add(a, b), a)
    }
}

/// Lanes as plain arrays. A mask has all of a lane's bits set, or none.
#[derive(Clone, Copy)]
struct Portable;

#[inline(always)]
fn each(a: Row, b: Row, operation: impl Fn(i64, i64) -> i64) -> Row {
    std::array::from_fn(|lane| operation(a[lane], b[lane]))
}

impl Vector for Portable {
    type Lanes = Row;
    type Mask = Row;

    #[inline(always)]
    fn load(self, row: Row) -> Row {
        row
    }
    #[inline(always)]
    fn store(self, a: Row) -> Row {
        a
    }
    #[inline(always)]
    fn add(self, a: Row, b: Row) -> Row {
        each(a, b, i64::wrapping_add)
    }
    #[inline(always)]
    fn sub(self, a: Row, b: Row) -> Row {
        each(a, b, i64::wrapping_sub)
    }
    #[inline(always)]
    fn add_high_halves(self, a: Row, b: Row) -> Row {
        each(a, b, |a, b| a.wrapping_add(b & HIGH_HALF))
    }
    #[inline(always)]
    fn xor(self, a: Row, b: Row) -> Row {
        each(a, b, |a, b| a ^ b)
    }
    #[inline(always)]
    fn shift_right(self, a: Row, bits: u32) -> Row {
        each(a, a, |a, _| (a.cast_unsigned() >> bits).cast_signed())
    }
    #[inline(always)]
    fn mul(self, a: Row, b: Row) -> Row {
        each(a, b, i64::wrapping_mul)
    }
    #[inline(always)]
    fn mul_low_halves(self, a: Row, b: Row) -> Row {
        each(a, b, |a, b| i64::from(a as u32).wrapping_mul(i64::from(b as u32)))
    }
    #[inline(always)]
    fn less(self, a: Row, b: Row) -> Row {
        each(a, b, |a, b| -i64::from(a < b))
    }
    #[inline(always)]
    fn both(self, a: Row, b: Row) -> Row {
        each(a, b, |a, b| a & b)
    }
    #[inline(always)]
    fn select(self, mask: Row, set: Row, clear: Row) -> Row {
        self.xor(clear, self.both(mask, self.xor(set, clear)))
    }
    #[inline(always)]
    fn bits(self, mask: Row) -> u8 {
        (0..LANES).fold(0, |bits, lane| bits | (mask[lane] as u8 & 1 << lane))
    }
}
