//! The lanes in AVX2 and AVX-512. `pulp`'s tokens prove that the processor has them.

use std::arch::x86_64::{__m256i, __m512i, __mmask8};

use pulp::cast;
use pulp::x86::{V3, V4};

use super::vector::{HIGH_HALF, Row, Vector};

impl Vector for V4 {
    type Lanes = __m512i;
    type Mask = __mmask8;

    #[inline(always)]
    fn load(self, row: Row) -> __m512i {
        cast(row)
    }
    #[inline(always)]
    fn store(self, a: __m512i) -> Row {
        cast(a)
    }
    #[inline(always)]
    fn add(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_add_epi64(a, b)
    }
    #[inline(always)]
    fn sub(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_sub_epi64(a, b)
    }
    #[inline(always)]
    fn add_high_halves(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_add_epi32(a, b)
    }
    #[inline(always)]
    fn xor(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_xor_si512(a, b)
    }
    #[inline(always)]
    fn shift_right(self, a: __m512i, bits: u32) -> __m512i {
        self.avx512f._mm512_srlv_epi64(a, self.splat(bits.into()))
    }
    #[inline(always)]
    fn mul(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512dq._mm512_mullo_epi64(a, b)
    }
    #[inline(always)]
    fn mul_low_halves(self, a: __m512i, b: __m512i) -> __m512i {
        self.avx512f._mm512_mul_epu32(a, b)
    }
    #[inline(always)]
    fn less(self, a: __m512i, b: __m512i) -> __mmask8 {
        self.avx512f._mm512_cmplt_epi64_mask(a, b)
    }
    #[inline(always)]
    fn both(self, a: __mmask8, b: __mmask8) -> __mmask8 {
        a & b
    }
    #[inline(always)]
    fn select(self, mask: __mmask8, set: __m512i, clear: __m512i) -> __m512i {
        self.avx512f._mm512_mask_blend_epi64(mask, clear, set)
    }
    #[inline(always)]
    fn bits(self, mask: __mmask8) -> u8 {
        mask
    }
}

/// An AVX2 register holds four lanes, so eight take two.
type Pair = [__m256i; 2];

/// Picks the high half of each lane of two registers. The lanes come out in the order
/// 0, 1, 4, 5, 2, 3, 6, 7.
const PICK_HIGH_HALVES: i32 = 0b11_01_11_01;
/// Swaps the middle two quarters of a register, which puts those lanes in order.
const SWAP_MIDDLE_QUARTERS: i32 = 0b11_01_10_00;

/// Applies an AVX2 instruction to both registers. A closure would lose the target's features.
macro_rules! halves {
    ($v:ident.$instruction:ident($($operand:expr),+)) => {
        [$v.avx2.$instruction($($operand[0]),+), $v.avx2.$instruction($($operand[1]),+)]
    };
}

impl Vector for V3 {
    type Lanes = Pair;
    type Mask = Pair;

    #[inline(always)]
    fn load(self, row: Row) -> Pair {
        cast(row)
    }
    #[inline(always)]
    fn store(self, a: Pair) -> Row {
        cast(a)
    }
    #[inline(always)]
    fn add(self, a: Pair, b: Pair) -> Pair {
        halves!(self._mm256_add_epi64(a, b))
    }
    #[inline(always)]
    fn sub(self, a: Pair, b: Pair) -> Pair {
        halves!(self._mm256_sub_epi64(a, b))
    }
    #[inline(always)]
    fn add_high_halves(self, a: Pair, b: Pair) -> Pair {
        halves!(self._mm256_add_epi32(a, b))
    }
    #[inline(always)]
    fn xor(self, a: Pair, b: Pair) -> Pair {
        halves!(self._mm256_xor_si256(a, b))
    }
    #[inline(always)]
    fn shift_right(self, a: Pair, bits: u32) -> Pair {
        let bits = self.splat(bits.into());
        halves!(self._mm256_srlv_epi64(a, bits))
    }
    #[inline(always)]
    fn mul(self, a: Pair, b: Pair) -> Pair {
        // AVX2 has no 64-bit multiplication, so it is built from 32-bit halves. With the halves
        // of `b` swapped, one multiplication makes both cross products.
        let bits = self.splat(u32::BITS.into());
        let swapped =
            self.xor(self.shift_right(b, u32::BITS), halves!(self._mm256_sllv_epi64(b, bits)));
        let cross = halves!(self._mm256_mullo_epi32(a, swapped));
        // Both belong in the high half of the result, where one of them already is.
        let high = self.both(cross, self.splat(HIGH_HALF));
        let cross = self.add(high, halves!(self._mm256_sllv_epi64(cross, bits)));
        self.add(self.mul_low_halves(a, b), cross)
    }
    #[inline(always)]
    fn mul_low_halves(self, a: Pair, b: Pair) -> Pair {
        halves!(self._mm256_mul_epu32(a, b))
    }
    #[inline(always)]
    fn less(self, a: Pair, b: Pair) -> Pair {
        halves!(self._mm256_cmpgt_epi64(b, a))
    }
    #[inline(always)]
    fn both(self, a: Pair, b: Pair) -> Pair {
        halves!(self._mm256_and_si256(a, b))
    }
    #[inline(always)]
    fn select(self, mask: Pair, set: Pair, clear: Pair) -> Pair {
        halves!(self._mm256_blendv_epi8(clear, set, mask))
    }
    #[inline(always)]
    fn add_where(self, mask: Pair, a: Pair, b: Pair) -> Pair {
        self.add(a, self.both(mask, b))
    }
    #[inline(always)]
    fn bits(self, mask: Pair) -> u8 {
        // Half a lane is enough to tell its mask, so all eight fit in one register.
        let packed = self.avx._mm256_shuffle_ps::<PICK_HIGH_HALVES>(cast(mask[0]), cast(mask[1]));
        let ordered = self.avx2._mm256_permute4x64_epi64::<SWAP_MIDDLE_QUARTERS>(cast(packed));
        self.avx._mm256_movemask_ps(cast(ordered)) as u8
    }
}
