//! `Stream`'s draws, for eight streams at once.

use ble_des_core::draw::{GAMMA, MULTIPLIERS};

use super::vector::Vector;

/// SplitMix64's word at each counter.
#[inline(always)]
pub(super) fn mix<V: Vector>(v: V, counter: V::Lanes) -> V::Lanes {
    finish(v, scramble(v, scramble(v, counter, 0), 1))
}

/// The first or the second round of [`mix`].
#[inline(always)]
fn scramble<V: Vector>(v: V, z: V::Lanes, round: usize) -> V::Lanes {
    v.mul(v.xor(z, v.shift_right(z, [30, 27][round])), v.splat(MULTIPLIERS[round].cast_signed()))
}

#[inline(always)]
fn finish<V: Vector>(v: V, z: V::Lanes) -> V::Lanes {
    v.xor(z, v.shift_right(z, 31))
}

/// The counter so many words on.
#[inline(always)]
pub(super) fn skip<V: Vector>(v: V, counter: V::Lanes, words: i64) -> V::Lanes {
    v.add(counter, v.splat(GAMMA.cast_signed().wrapping_mul(words)))
}

/// `Stream::below`, for bounds of up to 32 bits.
#[inline(always)]
pub(super) fn below<V: Vector>(v: V, word: V::Lanes, bound: V::Lanes) -> V::Lanes {
    let carry = v.shift_right(v.mul_low_halves(word, bound), 32);
    v.shift_right(v.add(v.mul_low_halves(v.shift_right(word, 32), bound), carry), 32)
}

/// `Stream::half_below` for both halves of a word. Each number is in the high half of its lane.
#[inline(always)]
pub(super) fn halves_below<V: Vector>(v: V, word: V::Lanes, bound: V::Lanes) -> [V::Lanes; 2] {
    [v.mul_low_halves(word, bound), v.mul_low_halves(v.shift_right(word, 32), bound)]
}

/// One word after another. Three are under way at once, so the multiplier is never waited for.
pub(super) struct Words<V: Vector> {
    /// The counter of the word that has had one round, and the two words.
    counter: V::Lanes,
    after_one: V::Lanes,
    after_two: V::Lanes,
}

impl<V: Vector> Words<V> {
    /// Those that follow the word at `counter`.
    #[inline(always)]
    pub(super) fn after(v: V, counter: V::Lanes) -> Self {
        let (next, counter) = (skip(v, counter, 1), skip(v, counter, 2));
        Self {
            counter,
            after_two: scramble(v, scramble(v, next, 0), 1),
            after_one: scramble(v, counter, 0),
        }
    }

    #[inline(always)]
    pub(super) fn next(&mut self, v: V) -> V::Lanes {
        let word = finish(v, self.after_two);
        self.after_two = scramble(v, self.after_one, 1);
        self.counter = skip(v, self.counter, 1);
        self.after_one = scramble(v, self.counter, 0);
        word
    }

    /// The counter of the word that it last gave.
    #[inline(always)]
    pub(super) fn last_counter(&self, v: V) -> V::Lanes {
        skip(v, self.counter, -2)
    }
}
