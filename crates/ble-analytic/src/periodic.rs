//! The exact solution for an advertiser whose intervals are all equal.
//!
//! Its offset moves round a closed orbit, and orbits differ only where an edge lies between them.

use std::collections::BTreeMap;

use ble_gap::params::Latency;

use crate::markov::{MarkovChain, arcs};
use crate::pieces::{self, Piece};
use crate::renewal::{GapRow, Hit, Renewal, SAME_PLACE, places_later};
use crate::solution::{Gap, SURELY_FOUND, Solution};
use crate::units::MICROS_A_SECOND;
use crate::{Distribution, NoPrediction};

/// Legal settings have orbits of up to 196,608 events.
const LONGEST_ORBIT: i64 = 40_000_000;
/// Shorter gaps are counted in a list, and longer ones in a map.
const LISTED_GAPS: usize = 1 << 20;
/// An `EventToEvent` distribution is a staircase up to here, and a slope after that.
const STAIRS: u64 = 20_000;
/// The error that truncation and rounding leave.
const ROUNDING: f64 = 1e-9;
/// The error of the mean is taken as this many times the share of time that the gaps fail to fill.
const UNFILLED_MARGIN: f64 = 2.0;

/// How often each gap between receptions occurs, by the number of events that it spans.
#[derive(Default)]
struct GapHistogram {
    short: Vec<GapRow>,
    long: BTreeMap<u64, GapRow>,
    /// The share of the orbits that are ever heard.
    found: f64,
}

impl GapHistogram {
    fn take(markov: &MarkovChain) -> Result<Self, NoPrediction> {
        let (spacing, length) = orbit(markov);
        if length > LONGEST_ORBIT {
            return NoPrediction::unsolved(
                "adv_interval",
                "its offsets take too long to repeat; use a multiple of 0.625 ms",
            );
        }
        let mut histogram = Self::default();
        let mut renewal = Renewal::new(markov);
        let advance = markov.intervals.interval as i64 % markov.cycle;
        // Orbits that start between the same two edges meet the same windows, so one stands for
        // all.
        for (first, end) in arcs(markov.edges(), spacing) {
            let next = |offset: &i64| {
                Some(
                    offset + advance
                        - if offset + advance < markov.cycle { 0 } else { markov.cycle },
                )
            };
            let events = (0..length as u64).zip(std::iter::successors(Some(first), next));
            let hits = events.map(|(event, offset)| Hit { event, audible: markov.audible(offset) });
            let hits: Vec<_> = hits.filter(|&hit| renewal.chance(hit) > 0.0).collect();
            let weight = (end - first) as f64 / spacing as f64;
            histogram.found += if hits.is_empty() { 0.0 } else { weight };
            for (place, &hit) in hits.iter().enumerate() {
                // The next reception may be several laps of the orbit away.
                let laps = (0..).flat_map(|lap: u64| {
                    hits.iter()
                        .map(move |hit| Hit { event: hit.event + lap * length as u64, ..*hit })
                });
                let later = hits[place + 1..].iter().copied().chain(laps.skip(hits.len()));
                renewal.follow(Some(hit.event), later)?;
                histogram.add(&renewal, hit, weight / length as f64 * renewal.chance(hit));
            }
        }
        Ok(histogram)
    }

    /// Counts the gaps that start at the hit `heard`, which is received with this `mass`.
    fn add(&mut self, renewal: &Renewal<'_>, heard: Hit, mass: f64) {
        let from = renewal.reception(heard);
        // Two receptions in one event make a gap of no events.
        for (apart, repeats) in (1..).zip(from.repeats) {
            self.row(0)[SAME_PLACE + apart] += mass * repeats;
        }
        for (last, chance) in from.last.into_iter().enumerate().filter(|(_, chance)| *chance > 0.0)
        {
            for &(hit, next) in &renewal.next {
                let row = &mut self.row(hit.event - heard.event)[SAME_PLACE - last..];
                for (slot, first) in row.iter_mut().zip(renewal.reception(hit).first) {
                    *slot += mass * chance * next * first;
                }
            }
        }
    }

    fn row(&mut self, events: u64) -> &mut GapRow {
        let place = usize::try_from(events).unwrap_or(usize::MAX);
        if place >= LISTED_GAPS {
            return self.long.entry(events).or_default();
        }
        if place >= self.short.len() {
            self.short.resize(place + 1, GapRow::default());
        }
        &mut self.short[place]
    }

    /// The share of the orbits that are ever heard, which is exactly 1 if only rounding is missing.
    fn found(&self) -> f64 {
        if self.found > SURELY_FOUND { 1.0 } else { self.found }
    }

    /// The rows that hold any gap, each with its number of events, in rising order.
    fn rows(&self) -> impl Iterator<Item = (u64, &GapRow)> {
        let long = self.long.iter().map(|(events, row)| (*events, row));
        (0..).zip(&self.short).chain(long).filter(|(_, row)| row.iter().any(|mass| *mass > 0.0))
    }

    /// The gaps between received PDUs.
    fn by_time(&self, markov: &MarkovChain) -> Vec<Piece> {
        let length = |events: u64, column: usize| {
            events as f64 * markov.intervals.interval + places_later(column) * markov.pitch
        };
        let rows = self.rows().flat_map(|(events, row)| {
            (0..).zip(row).map(move |(column, &mass)| Piece::at(length(events, column), mass))
        });
        rows.filter(|gap| gap.mass > 0.0).collect()
    }

    /// The gaps between heard events.
    fn by_events(&self) -> Vec<(u64, f64)> {
        self.rows()
            .filter(|&(events, _)| events > 0)
            .map(|(events, row)| (events, row.iter().sum()))
            .collect()
    }
}

/// The distance between neighbouring offsets of an orbit, and how many it has.
fn orbit(markov: &MarkovChain) -> (i64, i64) {
    let spacing = num_integer::gcd(markov.intervals.interval as i64, markov.cycle);
    (spacing, markov.cycle / spacing)
}

pub(crate) fn gaps(markov: &MarkovChain) -> Result<Vec<Gap>, NoPrediction> {
    let gap =
        |(events, mass)| Gap { mass, intervals: events as f64, random: 0.0, delay: (0.0, 0.0) };
    Ok(GapHistogram::take(markov)?.by_events().into_iter().map(gap).collect())
}

/// The latencies for `EventToEvent` and the gaps for `Encounter`, and the share that is ever found.
pub(crate) fn pieces(markov: &MarkovChain) -> Result<(Vec<Piece>, f64), NoPrediction> {
    let histogram = GapHistogram::take(markov)?;
    let pieces = match markov.latency {
        Latency::EventToEvent => stairs(&histogram.by_events(), markov.intervals.interval),
        Latency::Encounter => histogram.by_time(markov),
    };
    Ok((pieces, histogram.found()))
}

pub(crate) fn solve(markov: &MarkovChain) -> Result<Solution, NoPrediction> {
    let histogram = GapHistogram::take(markov)?;
    let interval = markov.intervals.interval;
    // Time zero is equally likely at each `tick` of a gap: at each event, or at each microsecond.
    // The latency is the wait from there to the gap's end, plus `extra`.
    let (gaps, tick, extra, mut distribution): (Vec<_>, _, _, _) = match markov.latency {
        Latency::EventToEvent => {
            let gaps = histogram.by_events();
            let pieces =
                gaps.iter().map(|&(events, mass)| Piece::at(events as f64 * interval, mass));
            (pieces.collect(), interval, 0.0, staircase(&gaps, interval))
        }
        Latency::Encounter => {
            let gaps = histogram.by_time(markov);
            let distribution = pieces::of_encounters(markov, &gaps);
            (gaps, 1.0, markov.lag, distribution)
        }
    };
    // A gap of length g holds runs in proportion to g, and they wait (g − tick) / 2 on average.
    let covered: f64 = gaps.iter().map(|gap| gap.mass * gap.to).sum();
    let waits: f64 = gaps.iter().map(|gap| gap.mass * gap.to * (gap.to - tick) / 2.0).sum();
    // The gaps fill all of the time, unless the renewal equation had to be clamped.
    let filled = covered / interval / histogram.found;
    distribution.knots.iter_mut().for_each(|(_, share)| *share /= filled);
    distribution.band.slack_s += 1.0 / MICROS_A_SECOND;
    distribution.band.share = ROUNDING;
    // If anything is lost by chance, there is no longest latency.
    let is_certain =
        markov.clear.chance == 1.0 && markov.slots.iter().all(|slot| slot.chance == 1.0);
    Ok(Solution {
        followed: None,
        found: histogram.found(),
        mean: waits / covered + extra,
        error: ROUNDING.max(UNFILLED_MARGIN * (filled - 1.0).abs()),
        exact: true,
        worst: is_certain.then(|| gaps.iter().map(|gap| gap.to).fold(0.0, f64::max) - tick + extra),
        distribution,
    })
}

/// The `EventToEvent` distribution, from the gaps between heard events.
fn staircase(gaps: &[(u64, f64)], interval: f64) -> Distribution {
    let mut distribution = pieces::of_latencies(&stairs(gaps, interval));
    let has_slope = gaps.last().is_some_and(|&(events, _)| events > STAIRS);
    distribution.band.stretch = if has_slope { 1.0 / STAIRS as f64 } else { 0.0 };
    distribution
}

/// The `EventToEvent` latencies. Each gap of more than n events holds one event whose latency is n
/// intervals.
fn stairs(gaps: &[(u64, f64)], interval: f64) -> Vec<Piece> {
    // For each length of gap, how often a gap is at least that long.
    let mut longer: Vec<_> = gaps
        .iter()
        .rev()
        .scan(0.0, |sum, (_, mass)| {
            *sum += mass;
            Some(*sum)
        })
        .collect();
    longer.reverse();
    let mut pieces = Vec::new();
    let mut start = 0;
    for (&(end, _), mass) in gaps.iter().zip(longer) {
        pieces.extend((start..end.min(STAIRS)).map(|n| Piece::at(n as f64 * interval, mass)));
        let from = start.max(STAIRS);
        if end > from {
            pieces.push(Piece {
                from: (from - 1) as f64 * interval,
                to: (end - 1) as f64 * interval,
                mass: mass * (end - from) as f64,
            });
        }
        start = end;
    }
    pieces
}
