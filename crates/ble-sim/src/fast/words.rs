//! `Stream`'s draws, for eight streams at once. A word is 64 random bits.

use ble_des_core::draw::{FINAL_SHIFT, FIRST_ROUND, GAMMA, HALF_WORD_BITS, MixRound, SECOND_ROUND};

use super::vector::Vector;

/// SplitMix64's word at each counter.
#[inline(always)]
pub(super) fn mix<V: Vector>(v: V, counter: V::Lanes) -> V::Lanes {
    finish(v, scramble(v, scramble(v, counter, FIRST_ROUND), SECOND_ROUND))
}

/// One round of [`mix`].
#[inline(always)]
fn scramble<V: Vector>(v: V, z: V::Lanes, round: MixRound) -> V::Lanes {
    v.mul(v.xor(z, v.shift_right(z, round.shift)), v.splat(round.multiplier.cast_signed()))
}

/// The last step of [`mix`], after both rounds.
#[inline(always)]
fn finish<V: Vector>(v: V, z: V::Lanes) -> V::Lanes {
    v.xor(z, v.shift_right(z, FINAL_SHIFT))
}

/// The counter of the word that comes so many `words` after the one at `counter`.
#[inline(always)]
pub(super) fn skip<V: Vector>(v: V, counter: V::Lanes, words: i64) -> V::Lanes {
    v.add(counter, v.splat(GAMMA.cast_signed().wrapping_mul(words)))
}

/// `Stream::below`, for bounds of up to 32 bits.
#[inline(always)]
pub(super) fn below<V: Vector>(v: V, word: V::Lanes, bound: V::Lanes) -> V::Lanes {
    // Lanes have no 128-bit product, so each half of the word is scaled separately.
    let carry = v.shift_right(v.mul_low_halves(word, bound), HALF_WORD_BITS);
    let high_product = v.mul_low_halves(v.shift_right(word, HALF_WORD_BITS), bound);
    v.shift_right(v.add(high_product, carry), HALF_WORD_BITS)
}

/// `Stream::half_below` for both halves of a word. Each number is in the high half of its lane.
#[inline(always)]
pub(super) fn halves_below<V: Vector>(v: V, word: V::Lanes, bound: V::Lanes) -> [V::Lanes; 2] {
    [v.mul_low_halves(word, bound), v.mul_low_halves(v.shift_right(word, HALF_WORD_BITS), bound)]
}

/// How many words [`Words`] has begun to mix beyond the one that it last gave.
const WORDS_AHEAD: i64 = 2;

/// Gives one word after another, through a pipeline. Each step works on three words at different
/// stages, so that no multiplication waits for the result of another.
pub(super) struct Words<V: Vector> {
    /// The counter of the word in `after_one_round`.
    counter: V::Lanes,
    /// The next word but one.
    after_one_round: V::Lanes,
    /// The next word.
    after_two_rounds: V::Lanes,
}

impl<V: Vector> Words<V> {
    /// The words that follow the one at `counter`.
    #[inline(always)]
    pub(super) fn after(v: V, counter: V::Lanes) -> Self {
        let next = skip(v, counter, 1);
        let counter = skip(v, counter, WORDS_AHEAD);
        Self {
            counter,
            after_two_rounds: scramble(v, scramble(v, next, FIRST_ROUND), SECOND_ROUND),
            after_one_round: scramble(v, counter, FIRST_ROUND),
        }
    }

    #[inline(always)]
    pub(super) fn next(&mut self, v: V) -> V::Lanes {
        let word = finish(v, self.after_two_rounds);
        self.after_two_rounds = scramble(v, self.after_one_round, SECOND_ROUND);
        self.counter = skip(v, self.counter, 1);
        self.after_one_round = scramble(v, self.counter, FIRST_ROUND);
        word
    }

    /// The counter of the word that it last gave.
    #[inline(always)]
    pub(super) fn last_counter(&self, v: V) -> V::Lanes {
        skip(v, self.counter, -WORDS_AHEAD)
    }
}
