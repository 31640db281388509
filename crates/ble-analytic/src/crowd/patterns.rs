//! Neighbours of one interval that take no delay, and so stand in one pattern.
//!
//! The target's own delays bring it back to all of them at once. Their pattern has clear places and
//! thick ones, which matters more than the sum of what each does.

use std::collections::BTreeMap;

use super::interferer::Interferer;
use crate::solution::Gap;

/// A lighter load than this has no pattern to speak of.
const LEAST_LOAD: f64 = 1e-3;

/// One kind of neighbour in a pattern.
struct Member<'a> {
    interferer: Interferer<'a>,
    /// The share of its overlaps that destroy a PDU.
    harm: f64,
}

impl Member<'_> {
    fn harmful_load(&self) -> f64 {
        self.harm * self.interferer.load()
    }
}

/// The neighbours that take periodic intervals, with one pattern for each length of interval.
pub(crate) struct Patterns<'a>(Vec<Vec<Member<'a>>>);

impl<'a> Patterns<'a> {
    /// Each interferer comes with the share of its overlaps that destroy a PDU.
    pub(crate) fn of(all: impl Iterator<Item = (Interferer<'a>, f64)>) -> Self {
        let mut by_interval = BTreeMap::<_, Vec<_>>::new();
        for (interferer, harm) in all.filter(|(it, _)| it.kind.intervals.has_stretches()) {
            let interval = interferer.kind.intervals.interval.to_bits();
            by_interval.entry(interval).or_default().push(Member { interferer, harm });
        }
        Self(by_interval.into_values().collect())
    }

    /// How much likelier they make it that both ends of a `gap` are clear, beyond what each does.
    pub(crate) fn correlation(&self, interval: f64, gap: &Gap) -> f64 {
        let of_pattern = |members: &Vec<Member<'_>>| {
            let load = |member: &Member<'_>| {
                member.harmful_load() * member.interferer.stillness(gap.intervals * interval)
            };
            let still: f64 = members.iter().map(load).sum();
            if still < LEAST_LOAD {
                return 0.0;
            }
            // Together, a load s has an effect of eˢ − 1 and not of s. On a coarse grid the target
            // comes back to exactly the same place in the pattern, and otherwise only near it.
            let exactly = still.exp_m1() / still - 1.0;
            let nearly = 2.0 * exactly / still - 1.0;
            let each = members.iter().map(|member| {
                let beyond = if member.interferer.places().is_some() { exactly } else { nearly };
                load(member) * member.interferer.undelayed().recurrence(interval, gap) * beyond
            });
            each.sum::<f64>()
        };
        // With no delay in the gap, the target has not moved against the pattern.
        if gap.random > 0.0 {
            gap.random.min(1.0) * self.0.iter().map(of_pattern).sum::<f64>()
        } else {
            0.0
        }
    }

    /// About the share of the runs in which they block every place that the target's steps reach.
    pub(crate) fn stuck(&self) -> f64 {
        let of_pattern = |members: &Vec<Member<'_>>| {
            let periodic = members.iter().filter(|it| it.interferer.kind.intervals.is_periodic());
            let load: f64 = periodic.clone().map(Member::harmful_load).sum();
            let places = periodic.filter_map(|it| it.interferer.places()).reduce(f64::min);
            // Each place is blocked with the chance 1 − exp(−load).
            places.map_or(0.0, |places| (-(-load).exp_m1()).powf(places))
        };
        self.0.iter().map(of_pattern).sum()
    }
}
