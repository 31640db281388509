//! A device's spacings beside a law's, for a picture.

use ble_des_core::draw::Stream;
use ble_gap::params::{Advertiser, Mode};

use super::conformity::plain_mode;
use super::events::{Spacings, Timing};
use super::lattice::{Reading, Step};
use super::seconds::MILLISECOND;
use super::{Device, Fit};

/// So many single intervals are shown alone.
const ENOUGH: usize = 40;
const MOST_BINS: f64 = 80.0;
const DRAWS: usize = 100_000;

/// Spacings, each less the mean intervals of the events that were missed in it.
#[derive(Debug, Clone)]
pub struct Histogram {
    /// The width of a bin, in seconds.
    pub width: f64,
    /// The middle of each bin in seconds, the spacings in it, and the law's share.
    pub bins: Vec<(f64, u64, f64)>,
    /// The most intervals that a spacing in it spans.
    pub longest: u32,
    /// How many spacings are no whole number of intervals, and are not in it.
    pub strays: u64,
    /// The deviation of the capture's times in seconds, by which the law is blurred.
    pub jitter: f64,
}

impl Fit {
    /// A fitted device's spacings against some settings, or else against its own.
    pub fn histogram(&self, device: &Device, settings: Option<&Advertiser>) -> Option<Histogram> {
        let (law, own) = (device.law.as_ref().ok()?, device.settings());
        let settings = settings.unwrap_or(&own);
        let Spacings { runs, mixed, .. } = self.events(device).spacings(device.gap, &self.source);
        let runs = mixed.filter(|_| law.timing == Timing::Rough).unwrap_or(runs);
        let readings: Vec<_> = runs.iter().flatten().map(|it| law.lattice.read(*it)).collect();
        let mut steps: Vec<_> = readings.iter().filter_map(|it| it.step()).collect();
        steps.sort_by_key(|it| it.intervals);
        let longest = steps.get(ENOUGH.min(steps.len() * 3 / 4))?.intervals;
        steps.retain(|it| it.intervals <= longest);
        let seen: Vec<_> = steps.iter().map(|it| it.over(law.mix.mean) + law.mix.mean).collect();
        let jitter = law.mix.jitter.max(self.source.noise() / 2.0);
        let mut expected = draw(settings, &steps, jitter);
        expected.sort_by(f64::total_cmp);
        let expected = &expected[DRAWS / 2_000..DRAWS - DRAWS / 2_000];

        let ends = seen.iter().chain([&expected[0], &expected[expected.len() - 1]]);
        let (low, high) =
            ends.fold((f64::MAX, 0.0_f64), |(low, high), it| (low.min(*it), high.max(*it)));
        // An odd number of bins spans a smooth delay, so that its ends are theirs.
        let parts = if seen.len() < 200 { 5.0 } else { 11.0 };
        let smooth = (law.max_delay.as_secs_f64() / parts).max(jitter / 2.0).max(MILLISECOND / 4.0);
        let step = law.delay_step.filter(|_| longest == 1).map(|it| it.as_secs_f64());
        let (origin, finest) = match step {
            // The plain intervals then lie halfway between two steps.
            Some(step) if law.mode != Mode::Rda && own.delay_choices().is_multiple_of(2) => {
                (law.adv_interval.as_secs_f64(), step / 2.0)
            }
            Some(step) => (law.adv_interval.as_secs_f64(), step),
            None => (own.mean_interval().as_secs_f64(), smooth),
        };
        let width = finest * ((high - low) / finest / MOST_BINS).ceil().max(1.0);
        let place = |value: f64| ((value - origin) / width).round();
        let first = place(low) - 2.0;
        let middles = (0..(place(high) - first) as u32 + 3)
            .map(|it| origin + (first + f64::from(it)) * width);
        let mut bins: Vec<_> = middles.map(|it| (it, 0, 0.0)).collect();
        seen.iter().for_each(|it| bins[(place(*it) - first) as usize].1 += 1);
        expected.iter().for_each(|it| bins[(place(*it) - first) as usize].2 += 1.0 / DRAWS as f64);
        let strays = readings.iter().filter(|it| matches!(it, Reading::Stray)).count() as u64;
        Some(Histogram { width, bins, longest, strays, jitter })
    }
}

/// What a device with these settings would show in place of `steps`, through times that jitter.
fn draw(settings: &Advertiser, steps: &[Step], jitter: f64) -> Vec<f64> {
    let (mode, choices) = (plain_mode(settings), u64::from(settings.delay_choices()));
    let each = steps.iter().cycle().zip(0..DRAWS as u64).map(|(step, number)| {
        let (draws, intervals) = (Stream::from_counter(0).child(number), u64::from(step.intervals));
        let delays = match mode {
            Mode::Pda => 0,
            Mode::Dra { m } => (intervals + draws.below(0, m.get().into())) / u64::from(m.get()),
            _ => intervals,
        };
        // A long sum is drawn as a shorter one with its variance.
        let drawn = delays.min(12);
        let off = |it| {
            (settings.delay_step * draws.below(8 + it, choices)).as_secs_f64()
                - settings.mean_delay().as_secs_f64()
        };
        let delay = (0..drawn).map(off).sum::<f64>() * (delays as f64 / drawn.max(1) as f64).sqrt();
        let error = 2.0 * jitter * (1..7).map(|it| draws.fraction(it) - 0.5).sum::<f64>();
        settings.mean_interval().as_secs_f64() + delay + error
    });
    each.collect()
}
