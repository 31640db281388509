//! Random draws addressed by (seed, run, actor, purpose, k).
//!
//! No draw depends on which others were made, so an engine may skip any that it does not need.
//! ChaCha turns the seed into keys, and SplitMix64 (Steele, Lea and Flood, 2014) makes the draws:
//! its k-th output is a function of k.

use std::convert::Infallible;

use rand::{Rng, SeedableRng, TryRng};
use rand_chacha::ChaCha20Rng;

use crate::{DeviceId, RunId, ScannerId, Seed};

/// Changes whenever a release changes what a seed gives.
pub const DRAW_VERSION: u32 = 1;

/// SplitMix64's counter step.
pub const GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;

/// One round of SplitMix64's mixing: `(z ^ z >> shift) * multiplier`.
#[derive(Debug, Clone, Copy)]
pub struct MixRound {
    /// How far the high bits are shifted onto the low ones.
    pub shift: u32,
    /// What the result is multiplied by.
    pub multiplier: u64,
}

/// SplitMix64's first round.
pub const FIRST_ROUND: MixRound = MixRound { shift: 30, multiplier: 0xBF58_476D_1CE4_E5B9 };
/// SplitMix64's second round.
pub const SECOND_ROUND: MixRound = MixRound { shift: 27, multiplier: 0x94D0_49BB_1331_11EB };
/// SplitMix64 ends with this shift, and no multiplication.
pub const FINAL_SHIFT: u32 = 31;

/// A word is 64 random bits, and a delay takes half of one.
pub const HALF_WORD_BITS: u32 = u32::BITS;
/// A fraction has as many random bits as an `f64` holds exactly.
const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS;
const CHACHA_KEY_BYTES: usize = 32;

/// SplitMix64's word at a counter.
#[inline]
fn mix(counter: u64) -> u64 {
    let z = (counter ^ counter >> FIRST_ROUND.shift).wrapping_mul(FIRST_ROUND.multiplier);
    let z = (z ^ z >> SECOND_ROUND.shift).wrapping_mul(SECOND_ROUND.multiplier);
    z ^ z >> FINAL_SHIFT
}

/// What a draw is for. The order fixes the keys, so new purposes go at the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Where time zero falls in an advertiser's schedule.
    Phase,
    /// Advertising delays, and the draws of a user's schedule.
    Delay,
    /// The interval picked from a list or range.
    Interval,
    /// An advertiser's clock error.
    Clock,
    /// An advertiser's signal strength.
    Rssi,
    /// The channel order of each event.
    ChannelOrder,
    /// Loss of advertising PDUs.
    Loss,
    /// Loss of scan requests.
    RequestLoss,
    /// Loss of scan responses.
    ResponseLoss,
    /// Where time zero falls in a scanner's cycle.
    ScanPhase,
    /// A scanner's clock error.
    ScanClock,
    /// A scanner's back-off counts.
    Backoff,
    /// Where time zero falls between a scanner's pauses.
    PausePhase,
    /// The kind of frame with which the target starts.
    Frame,
    /// A device's place in its group's disc.
    Place,
    /// Shadowing between a device and a scanner.
    Shadowing,
    /// Shadowing between two scanners.
    ScannerShadowing,
    /// Fading of advertising PDUs.
    Fading,
    /// Fading of scan requests.
    RequestFading,
    /// Fading of scan responses.
    ResponseFading,
    /// Where time zero falls in the period of a device's AUX packets.
    AuxPhase,
    /// The channels of each chain of AUX packets.
    AuxChannel,
    /// Shadowing between two devices.
    DeviceShadowing,
    /// Fading, at a device, of what overlaps a request to it.
    OverlapFading,
    /// The draws of a node's protocol.
    Host,
    /// The place in its group's disc of a node that only scans.
    ScannerPlace,
}

const PURPOSES: usize = Purpose::ScannerPlace as usize + 1;

/// The keys of one seed.
#[derive(Debug, Clone)]
pub struct Keys {
    runs: Stream,
    purposes: [u64; PURPOSES],
}

impl Keys {
    /// Derives the keys.
    pub fn new(seed: Seed) -> Self {
        // Spelled out, since `seed_from_u64` may change with the version of `rand`.
        let mut key = [0; CHACHA_KEY_BYTES];
        key[..size_of::<u64>()].copy_from_slice(&seed.0.to_le_bytes());
        let mut chacha = ChaCha20Rng::from_seed(key);
        Self {
            runs: Stream(chacha.next_u64()),
            purposes: std::array::from_fn(|_| chacha.next_u64()),
        }
    }

    /// The draws of one run.
    #[inline]
    pub fn run(&self, run: RunId) -> Draws<'_> {
        Draws { run: self.runs.word(run.0), purposes: &self.purposes }
    }
}

/// All the draws of one run.
#[derive(Debug, Clone, Copy)]
pub struct Draws<'a> {
    run: u64,
    purposes: &'a [u64; PURPOSES],
}

impl Draws<'_> {
    /// An advertiser's draws for one purpose.
    #[inline]
    pub fn device(self, device: DeviceId, purpose: Purpose) -> Stream {
        self.purpose(purpose).child(device.0.into())
    }

    /// A scanner's draws for one purpose.
    #[inline]
    pub fn scanner(self, scanner: ScannerId, purpose: Purpose) -> Stream {
        self.purpose(purpose).child(scanner.0.into())
    }

    /// The stream whose k-th child is the draws of device or scanner k.
    #[inline]
    pub fn purpose(self, purpose: Purpose) -> Stream {
        Stream(self.run ^ self.purposes[purpose as usize])
    }
}

/// An endless sequence of random words, any of which can be read without those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stream(u64);

impl Stream {
    /// The k-th 64 random bits.
    #[inline]
    pub fn word(self, k: u64) -> u64 {
        mix(self.skip(k).0)
    }

    /// The same stream, from its k-th word on.
    #[inline]
    pub fn skip(self, k: u64) -> Self {
        Self(self.0.wrapping_add(k.wrapping_mul(GAMMA)))
    }

    /// The k-th of any number of independent streams.
    #[inline]
    pub fn child(self, k: u64) -> Self {
        Self(self.word(k))
    }

    /// The k-th word, as a number below `bound`.
    #[inline]
    pub fn below(self, k: u64, bound: u64) -> u64 {
        // Scaling takes exactly one word, where rejection would take an unknown number.
        ((u128::from(self.word(k)) * u128::from(bound)) >> u64::BITS) as u64
    }

    /// The k-th half word, low half first, as a number below `bound`. Delays are drawn this way,
    /// since they are nearly all of the work and a word makes two.
    #[inline]
    pub fn half_below(self, k: u64, bound: u32) -> u64 {
        let half = (self.word(k / 2) >> (k % 2 * u64::from(HALF_WORD_BITS))) as u32;
        (u64::from(half) * u64::from(bound)) >> HALF_WORD_BITS
    }

    /// The k-th word, as a number from 0 up to but excluding 1.
    #[inline]
    pub fn fraction(self, k: u64) -> f64 {
        (self.word(k) >> (u64::BITS - FRACTION_BITS)) as f64 / (1_u64 << FRACTION_BITS) as f64
    }

    /// The stream with this [`Self::counter`].
    #[inline]
    pub fn from_counter(counter: u64) -> Self {
        Self(counter)
    }

    /// The counter of word 0, for code that mixes many streams at once.
    #[inline]
    pub fn counter(self) -> u64 {
        self.0
    }
}

impl TryRng for Stream {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(self.next_u64() as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        let word = self.word(0);
        *self = self.skip(1);
        Ok(word)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        rand::rand_core::utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_the_published_splitmix64_sequence() {
        let stream = Stream(1_234_567);
        let expected = [6457827717110365317, 3203168211198807973, 9817491932198370423];
        assert_eq!([1, 2, 3].map(|k| stream.word(k)), expected);
    }

    #[test]
    fn keys_are_the_chacha20_keystream() {
        // RFC 8439, appendix A.1, test vector 1.
        let keys = Keys::new(Seed(0));
        let first = [0x76, 0xb8, 0xe0, 0xad, 0xa0, 0xf1, 0x3d, 0x90];
        assert_eq!(keys.runs.counter().to_le_bytes(), first);
    }

    #[test]
    fn half_words_are_uniform_and_unrelated() {
        let stream = Keys::new(Seed(1)).run(RunId(0)).device(DeviceId(3), Purpose::Delay);
        let mut cells = [0.0_f64; 100];
        for k in 0..100_000 {
            let cell = stream.half_below(2 * k, 10) * 10 + stream.half_below(2 * k + 1, 10);
            cells[cell as usize] += 1.0;
        }
        let chi_square: f64 = cells.iter().map(|n| (n - 1000.0).powi(2) / 1000.0).sum();
        assert!((chi_square - 99.0).abs() < 4.0 * (2.0_f64 * 99.0).sqrt());
    }
}
