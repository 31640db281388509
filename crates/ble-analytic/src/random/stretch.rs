//! The m events between two random intervals, solved exactly for every offset of the last.

use ble_gap::params::Latency;

use crate::NoPrediction;
use crate::catch::{Catch, Follower, Hit, mean_place};
use crate::chain::{Chain, arcs};

/// The work grows as its square.
const LONGEST_STRETCH: usize = 3_000;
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
}

/// The sum of `last − start` over all starts from 0 to `latest`.
fn summed_waits(latest: f64, last: f64) -> f64 {
    (latest + 1.0) * (last - latest / 2.0)
}

impl<'a> Stretch<'a> {
    pub(super) fn of(chain: &'a Chain) -> Result<Self, NoPrediction> {
        let (m, interval) = (chain.pace.m, chain.pace.interval);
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
                    chain.airtime
                        + (interval - 1.0 + chain.pace.variance() / m as f64 / interval) / 2.0
                }
            },
            waits: vec![0.0; m + 1],
            gaps: vec![[0.0; 5]; m],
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
        // So far `waits` held differences.
        stretch.waits.pop();
        (1..m).for_each(|n| stretch.waits[n] += stretch.waits[n - 1]);
        Ok(stretch)
    }

    /// A run starts at any event of the stretch alike. It is first heard at a hit if that is
    /// heard, and the reception before it, if any, came before the start.
    fn add(
        &mut self,
        mut segment: Segment,
        hits: &[Hit],
        follower: &mut Follower<'_>,
    ) -> Result<(), NoPrediction> {
        let (m, interval) = (self.chain.pace.m as f64, self.chain.pace.interval);
        let pitch = if self.chain.latency == Latency::Encounter { self.chain.pitch } else { 0.0 };
        let weight = (segment.to - segment.from) as f64 / self.chain.cycle as f64 / m;
        let catches = self.catches;
        let catch = |hit: Hit| &catches[usize::from(hit.audible)];
        let offset = |hit: Hit| pitch * mean_place(catch(hit).first);

        segment.survival = follower.follow(None, hits.iter().copied())?;
        let heard = follower
            .next
            .iter()
            .map(|&(hit, chance)| chance * (hit.event as f64 * interval + offset(hit)));
        segment.duration = heard.sum::<f64>() + segment.survival * m * interval;
        segment.firsts =
            follower.next.iter().copied().filter(|first| first.1 > NEGLIGIBLE).collect();

        // Both are summed over the m starts.
        let (mut time, mut source) = (summed_waits(m - 1.0, m) * interval, m);
        for (place, &hit) in hits.iter().enumerate() {
            let (chance, at) = (follower.chance(hit), hit.event as f64);
            let is_last = follower.follow(Some(hit.event), hits[place + 1..].iter().copied())?;
            let waits_to = |other: Hit| {
                summed_waits(at, other.event as f64) * interval + (at + 1.0) * offset(other)
            };
            time += chance * (waits_to(hit) - is_last * summed_waits(at, m) * interval);
            source -= chance * is_last * (at + 1.0);
            self.count_waits(hit, hit, weight * chance);

            let mut to_next = is_last * (m - at) * interval;
            for &(next, follows) in &follower.next {
                time -= chance * follows * waits_to(next);
                to_next += follows * ((next.event - hit.event) as f64 * interval + offset(next));
                self.count_waits(hit, next, -weight * chance * follows);
                self.count_gaps(hit, next, weight * chance * follows);
            }
            for (apart, repeats) in (1..).zip(catch(hit).repeats) {
                self.gaps[0][2 + apart] += weight * chance * repeats;
            }

            // If zero falls inside this event, before a PDU that is received, the run ends there.
            let inside = chance * pitch * mean_place(catch(hit).last) / interval;
            time += chance * pitch * pitch * catch(hit).later_places / interval - inside * to_next;
            source -= inside * is_last;
            segment
                .lasts
                .extend((chance * is_last > NEGLIGIBLE).then_some((hit, chance * is_last)));
        }
        self.head_start += weight * time;
        segment.source = source / m;
        self.segments.push(segment);
        Ok(())
    }

    /// Adds `mass` to the wait until `heard` from every start up to `latest`.
    fn count_waits(&mut self, latest: Hit, heard: Hit, mass: f64) {
        self.waits[(heard.event - latest.event) as usize] += mass;
        self.waits[heard.event as usize + 1] -= mass;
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
