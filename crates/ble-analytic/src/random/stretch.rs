//! The m events between two random intervals, solved exactly for every offset of the last.

use ble_gap::params::Latency;

use crate::NoPrediction;
use crate::catch::{Catch, Follower, Hit, mean_place};
use crate::chain::{Chain, arcs};

/// The work grows as its square.
const LONGEST_STRETCH: usize = 3_000;
/// About 300 MB, and all that an m of 1,000 can need.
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

pub(super) struct Stretch<'a> {
    pub(super) chain: &'a Chain,
    pub(super) catches: [Catch; 8],
    pub(super) segments: Vec<Segment>,
    /// The part of the mean latency that is spent before the first whole stretch.
    pub(super) head_start: f64,
    /// The chance that a run is heard n events on, before any random interval.
    pub(super) waits: Vec<f64>,
    /// How often an event is heard and then one n events on, with no random interval between,
    /// by 2 plus the places that the two PDUs differ by.
    pub(super) gaps: Vec<[f64; 5]>,
    /// The entries of all the segments' lists.
    kept: usize,
}

/// The sum of `last − start` over all starts from 0 to `latest`.
fn summed_waits(latest: f64, last: f64) -> f64 {
    (latest + 1.0) * (last - latest / 2.0)
}

impl<'a> Stretch<'a> {
    pub(super) fn of(chain: &'a Chain) -> Result<Self, NoPrediction> {
        let (m, interval) = (chain.intervals.m, chain.intervals.interval);
        if m > LONGEST_STRETCH {
            return NoPrediction::field("mode", "the solver takes an m of up to 3,000");
        }
        let mut follower = Follower::new(chain);
        let mut stretch = Self {
            chain,
            catches: follower.catches,
            segments: Vec::new(),
            head_start: match chain.latency {
                Latency::EventToEvent => 0.0,
                // The wait for the first event, in a length-biased interval on the grid.
                Latency::Encounter => {
                    chain.lag
                        + (interval - 1.0 + chain.intervals.variance() / m as f64 / interval) / 2.0
                }
            },
            waits: vec![0.0; m],
            gaps: vec![[0.0; 5]; m],
            kept: 0,
        };
        let turn = interval as i64 % chain.cycle;
        let behind: Vec<_> = (0..m as i64).rev().map(|back| back * turn % chain.cycle).collect();
        let edges = behind.iter().flat_map(|back| chain.edges().map(move |edge| edge + back));
        for (from, to) in arcs(edges, chain.cycle) {
            let audible =
                |back: i64| chain.audible(from - back + if from < back { chain.cycle } else { 0 });
            let hits =
                (0..).zip(&behind).map(|(event, &back)| Hit { event, audible: audible(back) });
            let hits: Vec<_> = hits.filter(|&hit| follower.chance(hit) > 0.0).collect();
            stretch.add(Segment { from, to, ..Segment::default() }, &hits, &mut follower)?;
        }
        Ok(stretch)
    }

    /// A run starts at any event of the stretch alike. What is heard n events on does not depend
    /// on which, and all but the last n starts leave room for it. So one start stands for all.
    fn add(
        &mut self,
        mut segment: Segment,
        hits: &[Hit],
        follower: &mut Follower<'_>,
    ) -> Result<(), NoPrediction> {
        let (m, interval) = (self.chain.intervals.m as f64, self.chain.intervals.interval);
        let pitch = if self.chain.latency == Latency::Encounter { self.chain.pitch } else { 0.0 };
        let weight = (segment.to - segment.from) as f64 / self.chain.cycle as f64;
        let catches = self.catches;
        let catch = |hit: Hit| &catches[usize::from(hit.audible)];
        let wait = |hit: Hit| hit.event as f64 * interval + pitch * mean_place(catch(hit).first);
        let room = |hit: Hit| 1.0 - hit.event as f64 / m;
        // For `Encounter`, the share of the runs that start inside a heard event, before its last
        // reception. They end there, and not at the next.
        let inside = |hit: Hit| pitch * mean_place(catch(hit).last) / interval;

        segment.survival = follower.follow(None, hits.iter().copied())?;
        segment.duration = segment.survival * m * interval;
        let mut time = 0.0;
        for &(hit, chance) in &follower.next {
            segment.duration += chance * wait(hit);
            time += room(hit) * chance * wait(hit);
            self.waits[hit.event as usize] += weight * room(hit) * chance;
        }
        segment.firsts =
            follower.next.iter().copied().filter(|first| first.1 > NEGLIGIBLE).collect();

        if let Some((&hit, later)) = hits.split_first().filter(|(hit, _)| hit.event == 0) {
            let chance = follower.chance(hit);
            follower.follow(Some(0), later.iter().copied())?;
            time += chance * pitch * pitch * catch(hit).later_places / interval;
            for &(next, follows) in &follower.next {
                time -= inside(hit) * chance * room(next) * follows * wait(next);
                self.count_gaps(hit, next, weight * chance * room(next) * follows);
            }
            for (apart, repeats) in (1..).zip(catch(hit).repeats) {
                self.gaps[0][2 + apart] += weight * chance * repeats;
            }
        }

        // The last reception is the first with time reversed. Runs that start after it go on.
        let mirrored =
            |hit: Hit| Hit { event: self.chain.intervals.m as u64 - 1 - hit.event, ..hit };
        follower.follow(None, hits.iter().rev().copied().map(mirrored))?;
        segment.source = 1.0;
        time += summed_waits(m - 1.0, m) * interval / m;
        for &(hit, chance) in follower.next.iter().rev() {
            let (hit, at) = (mirrored(hit), mirrored(hit).event as f64);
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

    fn count_gaps(&mut self, from: Hit, to: Hit, mass: f64) {
        let row = &mut self.gaps[(to.event - from.event) as usize];
        for (last, chance) in self.catches[usize::from(from.audible)].last.into_iter().enumerate() {
            for (slot, first) in
                row[2 - last..].iter_mut().zip(self.catches[usize::from(to.audible)].first)
            {
                *slot += mass * chance * first;
            }
        }
    }
}
