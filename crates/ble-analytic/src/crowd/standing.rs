//! Neighbours of one interval that take no delay, and so stand in one pattern.
//!
//! The target's own delays bring it back to all of them at once. Their pattern has clear places and
//! thick ones, which matters more than the sum of what each does.

use std::collections::BTreeMap;

use super::neighbours::Interferer;
use crate::solution::Gap;

/// A lighter load than this has no pattern to speak of.
const LEAST_LOAD: f64 = 1e-3;

/// The neighbours of each interval, with the share of each one's overlaps that harm.
pub(crate) struct Patterns<'a>(Vec<Vec<(Interferer<'a>, f64)>>);

impl<'a> Patterns<'a> {
    pub(crate) fn of(all: impl Iterator<Item = (Interferer<'a>, f64)>) -> Self {
        let mut by_interval = BTreeMap::<_, Vec<_>>::new();
        for member in all.filter(|it| it.0.kind.intervals.has_stretches()) {
            by_interval.entry(member.0.kind.intervals.interval.to_bits()).or_default().push(member);
        }
        Self(by_interval.into_values().collect())
    }

    /// How much likelier they make it that both ends of a `gap` are clear, beyond what each does.
    pub(crate) fn affinity(&self, interval: f64, gap: &Gap) -> f64 {
        let of_pattern = |members: &Vec<(Interferer<'_>, f64)>| {
            let load = |(it, harm): &(Interferer<'_>, f64)| {
                harm * it.load() * it.stillness(gap.intervals * interval)
            };
            let still: f64 = members.iter().map(load).sum();
            if still < LEAST_LOAD {
                return 0.0;
            }
            // On a coarse grid it comes back to the very place, and else only near it.
            let exactly = still.exp_m1() / still - 1.0;
            let nearly = 2.0 * exactly / still - 1.0;
            let each = members.iter().map(|member| {
                let beyond = if member.0.places().is_some() { exactly } else { nearly };
                load(member) * member.0.standing().recurrence(interval, gap) * beyond
            });
            each.sum::<f64>()
        };
        if gap.random > 0.0 {
            gap.random.min(1.0) * self.0.iter().map(of_pattern).sum::<f64>()
        } else {
            0.0
        }
    }

    /// About the share of the runs in which they block every place that the target's steps reach.
    pub(crate) fn stuck(&self) -> f64 {
        let of_pattern = |members: &Vec<(Interferer<'_>, f64)>| {
            let periodic = members.iter().filter(|it| it.0.kind.intervals.is_periodic());
            let load: f64 = periodic.clone().map(|(it, harm)| harm * it.load()).sum();
            let places = periodic.filter_map(|it| it.0.places()).reduce(f64::min);
            places.map_or(0.0, |places| (-(-load).exp_m1()).powf(places))
        };
        self.0.iter().map(of_pattern).sum()
    }
}
