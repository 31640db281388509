//! The time until every device is discovered.
//!
//! All devices wait for the same windows, so they are independent only once the scanner's phase
//! is given. For each of many phases, every kind of device is followed along the time axis.

use ble_des_core::Duration;
use ble_gap::params::{Interval, Latency, Setup};

use super::{Crowded, Interferer, Kind, kinds};
use crate::chain::{Chain, IntervalLaw, MICROS_A_SECOND};
use crate::random::triangle_below;
use crate::solution::Gap;
use crate::{Band, Distribution, NoPrediction};

/// The relative error that this model admits to.
pub(crate) const TOLERANCE: f64 = 0.1;
const MOST_KINDS: usize = 16;
/// A multiple of no small number, so that the phases do not keep step with the channels.
const PHASES: usize = 47;
/// The time axis has this many ticks across the shortest delay.
const TICKS_A_DELAY: f64 = 6.0;
const MOST_TICKS: usize = 300_000;
/// Ticks of all phases and kinds together.
const MOST_WORK: usize = 150_000_000;
/// A device is followed until this few of its kind are expected to be missing.
const SPENT: f64 = 1e-5;

struct Follower {
    tick: f64,
    work: usize,
}

pub(crate) fn distribution(setup: &Setup) -> Result<Distribution, NoPrediction> {
    let mut all = vec![Kind {
        settings: &setup.target,
        intervals: IntervalLaw::of(&setup.target),
        count: 1.0,
    }];
    all.extend(kinds(setup));
    if all.iter().any(|kind| kind.intervals.has_stretches()) {
        return NoPrediction::field(
            "until",
            "an inventory is predicted only where every device is `Rda`",
        );
    }
    if all.len() > MOST_KINDS
        || all.iter().any(|kind| kind.intervals.step * 5.0 > kind.intervals.span)
    {
        return NoPrediction::field(
            "until",
            "an inventory is predicted only for up to 15 intervals, with finely drawn delays",
        );
    }
    let tick = all
        .iter()
        .map(|kind| kind.intervals.span.min(kind.intervals.interval - kind.intervals.span / 2.0))
        .fold(f64::MAX, f64::min)
        / TICKS_A_DELAY;
    let mut follower = Follower { tick, work: 0 };
    // Lingering neighbours count over the whole inventory, so its length is found first.
    let rough = follower.inventory(setup, &all, None)?;
    let length = rough.quantile(0.5).map(|seconds| seconds * MICROS_A_SECOND);
    let mut distribution = follower.inventory(setup, &all, length)?;
    distribution.band = Band {
        stretch: TOLERANCE,
        slack_s: tick / MICROS_A_SECOND,
        share: 1.0 / PHASES as f64,
        odds: TOLERANCE,
    };
    Ok(distribution)
}

impl Follower {
    fn inventory(
        &mut self,
        setup: &Setup,
        all: &[Kind<'_>],
        length: Option<f64>,
    ) -> Result<Distribution, NoPrediction> {
        let phases = if length.is_some() { PHASES } else { 5 };
        // For each phase, the logarithm of the chance that all are found by each tick.
        let mut found = vec![Vec::new(); phases];
        for (place, kind) in all.iter().enumerate() {
            let cases = cases(setup, all, place, length)?;
            if cases.iter().any(|(_, chain)| chain.events_heard() == 0.0) {
                return Ok(Distribution::default());
            }
            for (phase, found) in found.iter_mut().enumerate() {
                let mut missing = Vec::new();
                for (weight, chain) in &cases {
                    let offset = chain.cycle as f64 * (phase as f64 + 0.5) / phases as f64;
                    add(
                        &mut missing,
                        self.unheard(chain, offset, kind.count)?
                            .into_iter()
                            .map(|share| weight * share),
                    );
                }
                add(found, missing.into_iter().map(|share| kind.count * (-share.min(1.0)).ln_1p()));
            }
        }
        let ticks = found.iter().map(Vec::len).max().unwrap_or(0);
        let share = |tick: usize| {
            found.iter().map(|logs| logs.get(tick).map_or(1.0, |log| log.exp())).sum::<f64>()
                / phases as f64
        };
        let event =
            setup.advertisers().map(|settings| settings.airtime.as_secs_f64()).fold(0.0, f64::max);
        let knots = (0..=ticks)
            .map(|tick| (tick as f64 * self.tick / MICROS_A_SECOND + event, share(tick)));
        Ok(Distribution::from_curve(knots.collect()))
    }

    /// The chance that a device is unheard at each tick, if the scanner starts at `offset`.
    fn unheard(
        &mut self,
        chain: &Chain,
        offset: f64,
        devices: f64,
    ) -> Result<Vec<f64>, NoPrediction> {
        let (intervals, tick) = (chain.intervals, self.tick);
        let (shortest, span) =
            ((intervals.interval - intervals.span / 2.0) / tick, intervals.span / tick);
        let first = shortest as usize;
        let tap = |k: usize| {
            (triangle_below(shortest + span - k as f64) - triangle_below(shortest - k as f64))
                / span
        };
        let taps: Vec<_> = (first..=(shortest + span).ceil() as usize).map(tap).collect();
        // The events in each tick that were not heard.
        let (mut missed, mut unheard, mut left) = (Vec::<f64>::new(), Vec::new(), 1.0);
        let mut waiting = 1.0;
        while left * devices > SPENT {
            let now = missed.len();
            self.work += 1;
            if now > MOST_TICKS || self.work > MOST_WORK {
                return NoPrediction::unsolved("until", "the inventory is too long to follow");
            }
            let starting = (((shortest + span - now as f64 - 0.5) / span).clamp(0.0, 1.0) * tick
                / intervals.interval)
                .min(waiting);
            let starting = if now + 1 >= first + taps.len() { waiting } else { starting };
            waiting -= starting;
            let earlier = missed[..(now + 1).saturating_sub(first).min(now)].iter().rev();
            let events =
                starting + earlier.zip(&taps).map(|(events, tap)| events * tap).sum::<f64>();
            let heard = events * heard_share(chain, offset + now as f64 * tick, tick);
            unheard.push(left);
            missed.push(events - heard);
            left -= heard;
        }
        Ok(unheard)
    }
}

/// The chains that a device of one kind may have, with their chances.
fn cases(
    setup: &Setup,
    all: &[Kind<'_>],
    place: usize,
    length: Option<f64>,
) -> Result<Vec<(f64, Chain)>, NoPrediction> {
    let intervals = all[place].intervals;
    let settings = all[place]
        .settings
        .at(Interval::Mean(Duration::from_nanos((intervals.interval * 1e3).round() as u64)));
    let alone = Chain::new(&setup.scanners[0], &settings, Latency::Encounter)?;
    let others = all.iter().enumerate().map(|(other, kind)| Kind {
        count: kind.count - if other == place { kind.count.min(1.0) } else { 0.0 },
        ..*kind
    });
    let interferers: Vec<_> = others.map(|kind| Interferer::new(kind, &settings)).collect();
    let crowded = Crowded::new(&alone, &settings, &interferers);
    // Every pair of events within the inventory counts alike.
    let events = (length.unwrap_or(0.0) / intervals.interval).ceil().min(5_000.0);
    let heard = crowded.events_heard();
    let pair = |lag: f64| Gap {
        mass: heard * 2.0 * (events - lag) / (events * (events - 1.0)),
        intervals: lag,
        random: lag,
        delay: (0.0, lag * intervals.variance()),
    };
    let pairs: Vec<_> = (1..events as u32).map(|lag| pair(lag.into())).collect();
    let densities = crowded.densities(crowded.affinity(&pairs, 0))?;
    Ok(densities
        .into_iter()
        .map(|(weight, density)| (weight, crowded.independent(density)))
        .collect())
}

/// The chance that an event is heard if it starts anywhere in `length` from `offset`.
fn heard_share(chain: &Chain, offset: f64, length: f64) -> f64 {
    let (cycle, width) = (chain.cycle as f64, chain.width as f64);
    let offset = offset - (offset / cycle).floor() * cycle + cycle;
    let inside_before = |since: f64| {
        let laps = (since / cycle) as u64 as f64;
        laps * width + (since - laps * cycle).min(width)
    };
    let each = chain.slots.iter().map(|slot| {
        let since = offset - slot.opens as f64;
        slot.chance * (inside_before(since + length) - inside_before(since)) / length
    });
    chain.clear.chance * each.sum::<f64>().min(1.0)
}

fn add(sums: &mut Vec<f64>, values: impl ExactSizeIterator<Item = f64>) {
    sums.resize(sums.len().max(values.len()), 0.0);
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
}
