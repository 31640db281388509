//! Overlaps that last through periodic intervals, until the neighbour takes a random one.

use ble_gap::params::Advertiser;

use super::interferer::Interferer;
use crate::NoPrediction;
use crate::markov::{MOST_PDUS, MarkovChain};

/// How many intervals an overlap is followed for.
const LONGEST: usize = 3_000;
/// A delay must end most overlaps: at most this share may outlast it.
const MOST_RETURNING: f64 = 0.2;
/// The largest load of overlaps that cover only part of an event and last [`STAGGERED_INTERVALS`].
/// With more, several of them block an event between them, which the model does not follow.
const MOST_STAGGERED: f64 = 0.4;
const STAGGERED_INTERVALS: f64 = 4.0;
/// The PDUs that later events have in a window are sampled from so many offsets in each window.
const SAMPLES: i64 = 64;

/// Adds the overlaps that last to a Markov chain whose crowd has `density` times the neighbours.
pub(super) fn remembering(
    mut markov: MarkovChain,
    target: &Advertiser,
    interferers: &[Interferer<'_>],
    density: f64,
) -> Result<MarkovChain, NoPrediction> {
    let given = |correlation: f64| (markov.clear.chance * (density * correlation).exp()).min(1.0);
    markov.clear.memory =
        correlations(&markov, target, interferers)?.into_iter().map(given).collect();
    Ok(markov)
}

/// By the periodic intervals between two events, the logarithm of how much likelier than by
/// chance it is that both are clear. It is empty if no overlap lasts.
fn correlations(
    markov: &MarkovChain,
    target: &Advertiser,
    interferers: &[Interferer<'_>],
) -> Result<Vec<f64>, NoPrediction> {
    let intervals = markov.intervals;
    let lasting: Vec<_> = interferers
        .iter()
        .filter(|interferer| {
            intervals.has_stretches() && interferer.steadiness(intervals.interval) > 0.0
        })
        .collect();
    if lasting.iter().any(|interferer| interferer.kind.settings.channels != target.channels) {
        return NoPrediction::field(
            "channels",
            "neighbours that keep step with the target use other channels",
        );
    }
    if lasting.iter().any(|interferer| {
        let theirs = interferer.kind.intervals;
        !theirs.is_periodic() && interferer.returning_width(theirs) > MOST_RETURNING * theirs.span
    }) {
        return NoPrediction::field(
            "max_delay",
            "it is too short to end the overlaps of neighbours that keep step with the target",
        );
    }
    let staggered = lasting.iter().map(|interferer| {
        interferer.load()
            * (1.0 - interferer.covering(target.channels.len() - 1))
            * interferer.steadiness(STAGGERED_INTERVALS * intervals.interval)
    });
    if staggered.sum::<f64>() > MOST_STAGGERED {
        return NoPrediction::field(
            "crowd",
            "too many neighbours of other airtimes keep step with the target",
        );
    }
    // An overlap ends at the first delay that either the target or the neighbour takes.
    let lasts = |lag: &usize| {
        (intervals.is_periodic() || *lag < intervals.m)
            && lasting
                .iter()
                .any(|interferer| interferer.steadiness(*lag as f64 * intervals.interval) > 0.0)
    };
    let lags = (0..=LONGEST).take_while(lasts).count();
    if lags > LONGEST {
        return NoPrediction::field("mode", "the solver takes an m of up to 3,000");
    }
    let correlation = |(lag, spans): (usize, [f64; MOST_PDUS])| {
        let each = lasting.iter().map(|interferer| {
            let covering: f64 = spans
                .iter()
                .enumerate()
                .map(|(more, share)| share * interferer.covering(more))
                .sum();
            interferer.lasting_correlation(
                interferer.steadiness(lag as f64 * intervals.interval) * covering,
            )
        });
        each.sum()
    };
    Ok(spans(markov, lags).into_iter().enumerate().map(correlation).collect())
}

/// A neighbour of another airtime overlaps only some PDUs of an event, so it holds the target up
/// only until the scanner listens to another. For two audible events so many intervals apart, this
/// is the chance that the PDUs listened to from one to the other span 1, 2 or 3 places.
fn spans(markov: &MarkovChain, lags: usize) -> Vec<[f64; MOST_PDUS]> {
    let mut counts = vec![[0.0; MOST_PDUS]; lags];
    let advance = markov.intervals.interval as i64 % markov.cycle;
    let useful =
        markov.slots.iter().rev().fold(0, |bits, slot| bits << 1 | u8::from(slot.chance > 0.0));
    for slot in markov.slots.iter().filter(|slot| slot.chance > 0.0) {
        for sample in 0..SAMPLES {
            let mut offset = slot.opens + (2 * sample + 1) * markov.width / (2 * SAMPLES);
            let mut seen = 0_u8;
            for count in &mut counts {
                let audible = markov.audible(offset % markov.cycle) & useful;
                seen |= audible;
                if audible != 0 {
                    // From the first PDU that has been listened to, to the last.
                    let places_apart = seen.ilog2() - seen.trailing_zeros();
                    count[places_apart as usize] += 1.0;
                }
                offset += advance;
            }
        }
    }
    // A lag that no sample meets is rare, and takes the shares of the lag before it.
    let mut last = [1.0, 0.0, 0.0];
    let shares = |count: [f64; MOST_PDUS]| {
        let all: f64 = count.iter().sum();
        last = if all > 0.0 { count.map(|count| count / all) } else { last };
        last
    };
    counts.into_iter().map(shares).collect()
}
