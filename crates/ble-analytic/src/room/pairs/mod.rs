//! Figures that are pooled over the ordered pairs of nodes.
//!
//! In a pair, the node that advertises is a target, the one that scans is its only scanner, and all
//! other advertisers are the crowd. A pooled share is a mean over the pairs, so it does not matter
//! that they depend on one another.

mod kinds;

pub(crate) use kinds::{PairKind, kinds};

use ble_des_core::Duration;
use ble_gap::params::Setup;

use super::hearing::EVERY_SCANNER;
use super::{Room, Work, latency, reception};
use crate::prediction::{FoundShare, Share};
use crate::{Distribution, NoPrediction};

/// The pairs of one point.
pub(crate) struct Pairs<'a> {
    pub(crate) setup: &'a Setup,
    pub(crate) kinds: &'a [PairKind],
}

/// Adds a share that has this weight in a mean.
fn add(sum: &mut Share, weight: f64, own: Share) {
    sum.share += weight * own.share;
    sum.error += weight * own.error;
}

/// The mean of the shares at the places of a node that scans.
fn over_places(shares: impl ExactSizeIterator<Item = Share> + Clone) -> Share {
    let places = shares.len() as f64;
    let mut mean = Share::default();
    shares.clone().for_each(|own| add(&mut mean, places.recip(), own));
    // A share that falls from the centre outwards leaves the midpoints at most this far off.
    let highest = shares.clone().map(|it| it.share).fold(0.0, f64::max);
    let lowest = shares.map(|it| it.share).fold(highest, f64::min);
    Share { error: mean.error + (highest - lowest) / (2.0 * places), ..mean }
}

impl Pairs<'_> {
    /// How many rooms share the work.
    fn parts(&self) -> usize {
        self.kinds.iter().map(|it| it.setups.len()).sum()
    }

    /// The share of the pairs that is found by each deadline.
    pub(crate) fn found(&self, deadlines: &[Duration]) -> Result<Vec<FoundShare>, NoPrediction> {
        let sizes: Vec<_> =
            self.setup.nodes.iter().map(|it| self.setup.pairs_that_seek(it) as f64).collect();
        let all: f64 = sizes.iter().sum();
        let by_group = sizes.iter().map(|size| (*size > 0.0).then_some(0.0)).collect();
        let mut found = vec![FoundShare { all: Share::default(), by_group }; deadlines.len()];
        for kind in self.kinds {
            let each = kind.setups.iter().map(|setup| {
                let work = Work::part(self.parts());
                let room = Room { choices: kind.choices.clone(), ..Room::new(setup, &work)? };
                latency::shares_by(&room, deadlines, self.parts())
            });
            let by_place: Vec<_> = each.collect::<Result<_, _>>()?;
            for (deadline, sum) in found.iter_mut().enumerate() {
                let own = over_places(by_place.iter().map(|it| it[deadline]));
                add(&mut sum.all, kind.count / all, own);
                if let Some(share) = &mut sum.by_group[kind.group] {
                    *share += own.share * kind.count / sizes[kind.group];
                }
            }
        }
        Ok(found)
    }

    /// The share of the events that is heard, where each counts once for each other node that
    /// scans.
    pub(crate) fn events_heard(&self) -> Result<Share, NoPrediction> {
        let events: f64 = self.kinds.iter().map(|it| it.count * it.rate).sum();
        let mut heard = Share::default();
        for kind in self.kinds {
            let each = kind.setups.iter().map(|setup| {
                let work = Work::part(self.parts());
                let room = Room::to_horizon(setup, &work)?;
                let bound = room.horizon_bound();
                bound.tolerance()?;
                reception::share_heard(&room, EVERY_SCANNER, bound, self.parts())
            });
            let by_place: Vec<_> = each.collect::<Result<_, _>>()?;
            add(&mut heard, kind.count * kind.rate / events, over_places(by_place.into_iter()));
        }
        Ok(heard)
    }

    /// The gaps of all pairs together, unless a node draws its interval or scans from a drawn
    /// place.
    pub(crate) fn gaps(&self) -> Option<Distribution> {
        let mut each = Vec::new();
        for kind in self.kinds {
            let ([setup], [_]) = (&kind.setups[..], &kind.choices[..]) else { return None };
            let work = Work::part(self.parts());
            let gaps = reception::gaps(&Room::to_horizon(setup, &work).ok()?, self.parts()).ok()?;
            if gaps.counted > 0.0 {
                each.push((kind.count * kind.rate * gaps.counted, gaps.distribution?));
            }
        }
        let all: f64 = each.iter().map(|(gaps, _)| gaps).sum();
        let parts: Vec<_> = each.iter().map(|(gaps, shape)| (gaps / all, shape)).collect();
        (all > 0.0).then(|| Distribution::mixture(&parts))
    }
}
