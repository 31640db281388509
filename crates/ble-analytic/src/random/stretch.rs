//! The m events between two random intervals, solved exactly for every offset of the last.

use ble_gap::params::Latency;

use crate::NoPrediction;
use crate::markov::{MarkovChain, PDU_SETS, arcs};
use crate::renewal::{GapRow, Hit, Reception, Renewal, SAME_PLACE, mean_place};

/// The largest m. The work grows as its square.
const LONGEST_STRETCH: usize = 3_000;
/// The most entries in all the segments' lists: about 300 MB, and all that an m of 1,000 can need.
const MOST_KEPT: usize = 12_100_000;
/// Smaller chances are left out of the distribution.
const NEGLIGIBLE: f64 = 1e-11;

/// Offsets at which the scanner listens to the same PDUs of the stretch.
#[derive(Debug, Default)]
pub(super) struct Segment {
    pub(super) from: i64,
    pub(super) to: i64,
    /// The chance that nothing is heard.
    pub(super) survival: f64,
    /// The mean time from the first event until a reception, or else until the next stretch.
    pub(super) duration: f64,
    /// How much a stretch that starts here counts towards the mean latency, before its delay.
    pub(super) source: f64,
    /// The chance that each hit is the first to be heard.
    pub(super) firsts: Vec<(Hit, f64)>,
    /// The chance that each is the last.
    pub(super) lasts: Vec<(Hit, f64)>,
}

/// The m events between two random intervals.
pub(super) struct Stretch<'a> {
    pub(super) markov: &'a MarkovChain,
    pub(super) receptions: [Reception; PDU_SETS],
    pub(super) segments: Vec<Segment>,
    /// The part of the mean latency that is spent before the first whole stretch.
    pub(super) head_start: f64,
    /// The chance that a run is heard n events on, before any random interval.
    pub(super) waits: Vec<f64>,
    /// How often an event is heard and then one n events on, with no random interval between.
    pub(super) gaps: Vec<GapRow>,
    /// The entries of all the segments' lists.
    kept: usize,
}

/// The sum of `last − start` over all starts from 0 to `latest`.
fn summed_waits(latest: f64, last: f64) -> f64 {
    (latest + 1.0) * (last - latest / 2.0)
}

impl<'a> Stretch<'a> {
    pub(super) fn of(markov: &'a MarkovChain) -> Result<Self, NoPrediction> {
        let m = markov.intervals.m;
        let interval = markov.intervals.interval;
        if m > LONGEST_STRETCH {
            return NoPrediction::field("mode", "the solver takes an m of up to 3,000");
        }
        let mut renewal = Renewal::new(markov);
        let mut stretch = Self {
            markov,
            receptions: renewal.receptions,
            segments: Vec::new(),
            head_start: match markov.latency {
                Latency::EventToEvent => 0.0,
                // The wait for the first event, in a length-biased interval on the grid.
                Latency::Encounter => {
                    markov.lag
                        + (interval - 1.0 + markov.intervals.variance() / m as f64 / interval) / 2.0
                }
            },
            waits: vec![0.0; m],
            gaps: vec![GapRow::default(); m],
            kept: 0,
        };
        // How far each event's offset lies behind that of the last. The windows' edges, moved by
        // each of those, cut the cycle into the segments.
        let advance = interval as i64 % markov.cycle;
        let behind: Vec<_> =
            (0..m as i64).rev().map(|back| back * advance % markov.cycle).collect();
        let edges = behind.iter().flat_map(|back| markov.edges().map(move |edge| edge + back));
        for (from, to) in arcs(edges, markov.cycle) {
            let audible = |back: i64| {
                markov.audible(from - back + if from < back { markov.cycle } else { 0 })
            };
            let hits =
                (0..).zip(&behind).map(|(event, &back)| Hit { event, audible: audible(back) });
            let hits: Vec<_> = hits.filter(|&hit| renewal.chance(hit) > 0.0).collect();
            stretch.add(Segment { from, to, ..Segment::default() }, &hits, &mut renewal)?;
        }
        Ok(stretch)
    }

    /// Solves one segment, whose events in a window are `hits`, and adds it.
    ///
    /// A run is equally likely to start at any event of the stretch. The chance that it is first
    /// heard n events later does not depend on which, so long as the stretch has n events left. So
    /// one start stands for all.
    fn add(
        &mut self,
        mut segment: Segment,
        hits: &[Hit],
        renewal: &mut Renewal<'_>,
    ) -> Result<(), NoPrediction> {
        let m = self.markov.intervals.m as f64;
        let interval = self.markov.intervals.interval;
        let pitch = if self.markov.latency == Latency::Encounter { self.markov.pitch } else { 0.0 };
        let weight = (segment.to - segment.from) as f64 / self.markov.cycle as f64;
        let receptions = self.receptions;
        let reception = |hit: Hit| &receptions[usize::from(hit.audible)];
        let wait =
            |hit: Hit| hit.event as f64 * interval + pitch * mean_place(reception(hit).first);
        // The share of the starts that have so many events left.
        let share_of_starts = |hit: Hit| 1.0 - hit.event as f64 / m;
        // For `Encounter`, the share of the runs that start inside a heard event, before its last
        // reception. They end there, and not at the next.
        let inside = |hit: Hit| pitch * mean_place(reception(hit).last) / interval;

        // The first reception, from the stretch's first event.
        segment.survival = renewal.follow(None, hits.iter().copied())?;
        segment.duration = segment.survival * m * interval;
        let mut time = 0.0;
        for &(hit, chance) in &renewal.next {
            segment.duration += chance * wait(hit);
            time += share_of_starts(hit) * chance * wait(hit);
            self.waits[hit.event as usize] += weight * share_of_starts(hit) * chance;
        }
        segment.firsts =
            renewal.next.iter().copied().filter(|&(_, chance)| chance > NEGLIGIBLE).collect();

        // Where that event is itself heard, it starts a gap, and a run can start inside it.
        if let Some((&hit, later)) = hits.split_first().filter(|(hit, _)| hit.event == 0) {
            let chance = renewal.chance(hit);
            renewal.follow(Some(0), later.iter().copied())?;
            time += chance * pitch * pitch * reception(hit).later_places / interval;
            for &(next, follows) in &renewal.next {
                time -= inside(hit) * chance * share_of_starts(next) * follows * wait(next);
                self.count_gaps(hit, next, weight * chance * share_of_starts(next) * follows);
            }
            for (apart, repeats) in (1..).zip(reception(hit).repeats) {
                self.gaps[0][SAME_PLACE + apart] += weight * chance * repeats;
            }
        }

        // The last reception is the first with time reversed. Runs that start after it go on.
        let mirrored =
            |hit: Hit| Hit { event: self.markov.intervals.m as u64 - 1 - hit.event, ..hit };
        renewal.follow(None, hits.iter().rev().copied().map(mirrored))?;
        // Begin as if every run reached the next stretch, and take out those that a reception ends.
        segment.source = 1.0;
        time += summed_waits(m - 1.0, m) * interval / m;
        for &(hit, chance) in renewal.next.iter().rev() {
            let hit = mirrored(hit);
            let at = hit.event as f64;
            segment.source -= chance * (at + 1.0 + inside(hit)) / m;
            time -= chance * (summed_waits(at, m) + inside(hit) * (m - at)) * interval / m;
            segment.lasts.extend((chance > NEGLIGIBLE).then_some((hit, chance)));
        }
        self.head_start += weight * time;
        self.kept += segment.firsts.len() + segment.lasts.len();
        self.segments.push(segment);
        if self.kept > MOST_KEPT {
            return NoPrediction::unsolved(
                "mode",
                "so many periodic events are lost that they cannot all be followed",
            );
        }
        Ok(())
    }

    /// Counts the gaps from the last PDU received at one hit to the first at a later one.
    fn count_gaps(&mut self, from: Hit, to: Hit, mass: f64) {
        let row = &mut self.gaps[(to.event - from.event) as usize];
        for (last, chance) in
            self.receptions[usize::from(from.audible)].last.into_iter().enumerate()
        {
            for (slot, first) in row[SAME_PLACE - last..]
                .iter_mut()
                .zip(self.receptions[usize::from(to.audible)].first)
            {
                *slot += mass * chance * first;
            }
        }
    }
}
