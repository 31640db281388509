//! Which event is received next, along a run of periodic intervals, by the renewal equation.

use crate::NoPrediction;
use crate::markov::{Clearance, MOST_PDUS, MarkovChain, PDU_SETS};

/// A search ends when this little of the chance is left.
const NEGLIGIBLE: f64 = 1e-13;
/// Enough to follow events of which one in 30,000 is heard.
const MOST_HITS: usize = 1 << 20;
/// About two seconds of multiplications.
const MOST_WORK: u64 = 1_000_000_000;
/// What each hit adds to the work, apart from its sum over the earlier hits.
const WORK_A_HIT: u64 = 4;

/// The column of a [`GapRow`] for two PDUs that have the same place in their events.
pub(crate) const SAME_PLACE: usize = MOST_PDUS - 1;
/// How often the gaps of one number of events occur, by how much later in its event the PDU that
/// ends the gap is than the PDU that starts it: from two places earlier to two places later.
pub(crate) type GapRow = [f64; 2 * SAME_PLACE + 1];

/// How many places later that is, for a column of a [`GapRow`].
pub(crate) fn places_later(column: usize) -> f64 {
    column as f64 - SAME_PLACE as f64
}

/// What a clear event gives, when some of its PDUs lie inside a window.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Reception {
    /// The chance that a PDU is received.
    pub(crate) chance: f64,
    /// Given that, the chance that each PDU is the first received.
    pub(crate) first: [f64; MOST_PDUS],
    /// Given that, the chance that each PDU is the last received.
    pub(crate) last: [f64; MOST_PDUS],
    /// Given that, how many receptions follow another of the event by one PDU, and by two.
    pub(crate) repeats: [f64; 2],
    /// Given that, the mean place of the first reception for a run that starts just after the
    /// first PDU, plus the same for the second PDU. It counts as zero if no reception follows.
    pub(crate) later_places: f64,
}

impl Reception {
    /// One for each value of [`MarkovChain::audible`].
    pub(crate) fn table(markov: &MarkovChain) -> [Self; PDU_SETS] {
        std::array::from_fn(|audible| {
            let own = |place: usize| markov.slots.get(place).filter(|_| audible >> place & 1 == 1);
            // The chances of the event's three PDUs, which are lost independently.
            let [a, b, c] = [0, 1, 2].map(|place| own(place).map_or(0.0, |slot| slot.chance));
            let first = [a, (1.0 - a) * b, (1.0 - a) * (1.0 - b) * c];
            let chance: f64 = first.iter().sum();
            let given = |share: f64| if chance > 0.0 { share / chance } else { 0.0 };
            Self {
                chance,
                first: first.map(given),
                last: [a * (1.0 - b) * (1.0 - c), b * (1.0 - c), c].map(given),
                repeats: [a * b + b * c, a * (1.0 - b) * c].map(given),
                later_places: given(b + 2.0 * (1.0 - b) * c + 2.0 * c),
            }
        })
    }
}

/// The mean place in its event of a PDU that is chosen with these chances.
pub(crate) fn mean_place(chances: [f64; MOST_PDUS]) -> f64 {
    let [_, second, third] = chances;
    second + 2.0 * third
}

/// An event that the scanner listens to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Hit {
    /// Its number along the run.
    pub(crate) event: u64,
    /// Its PDUs that lie inside a window.
    pub(crate) audible: u8,
}

/// Finds where the next reception comes.
pub(crate) struct Renewal<'a> {
    clear: &'a Clearance,
    pub(crate) receptions: [Reception; PDU_SETS],
    /// Each later hit, with the chance that it is the first that is heard.
    pub(crate) next: Vec<(Hit, f64)>,
    work: u64,
}

impl<'a> Renewal<'a> {
    pub(crate) fn new(markov: &'a MarkovChain) -> Self {
        Self {
            clear: &markov.clear,
            receptions: Reception::table(markov),
            next: Vec::new(),
            work: 0,
        }
    }

    pub(crate) fn reception(&self, hit: Hit) -> &Reception {
        &self.receptions[usize::from(hit.audible)]
    }

    /// The chance that a hit is heard, if nothing is known of the others.
    pub(crate) fn chance(&self, hit: Hit) -> f64 {
        self.clear.chance * self.reception(hit).chance
    }

    /// Fills `next` for the hits `later`, given that the event `heard` was received. Returns the
    /// chance that none of them is.
    ///
    /// A clear event tells that no neighbour overlaps, so the crowd starts afresh there: the
    /// chances follow from the renewal equation.
    pub(crate) fn follow(
        &mut self,
        heard: Option<u64>,
        later: impl Iterator<Item = Hit>,
    ) -> Result<f64, NoPrediction> {
        let Clearance { chance, memory } = self.clear;
        // How much likelier than usual a hit is to be clear, given that the event `since` was.
        let excess = |since: u64, hit: Hit| {
            memory.get((hit.event - since) as usize).map_or(0.0, |given| given - chance)
        };
        let mut left = 1.0;
        let mut forgotten = 0;
        self.next.clear();
        for hit in later {
            let mut clear = left * chance;
            if !memory.is_empty() {
                // Hits that are older than the memory no longer bear on this one.
                while self
                    .next
                    .get(forgotten)
                    .is_some_and(|(old, _)| hit.event - old.event >= memory.len() as u64)
                {
                    forgotten += 1;
                }
                let recent = &self.next[forgotten..];
                // Add what the clear event at the start tells. Then take out the runs that an
                // earlier hit has already ended.
                clear += heard.map_or(0.0, |since| excess(since, hit));
                clear -=
                    recent.iter().map(|(old, first)| first * excess(old.event, hit)).sum::<f64>();
                self.work += recent.len() as u64;
            }
            // The memory is approximate, so keep the result a probability.
            let first = clear.clamp(0.0, left) * self.reception(hit).chance;
            self.next.push((hit, first));
            left -= first;
            self.work += WORK_A_HIT;
            if self.work > MOST_WORK || self.next.len() > MOST_HITS {
                return NoPrediction::unsolved(
                    "mode",
                    "so many periodic events are lost that they cannot all be followed",
                );
            }
            if left < NEGLIGIBLE {
                return Ok(0.0);
            }
        }
        Ok(left)
    }
}
