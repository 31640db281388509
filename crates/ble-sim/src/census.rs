//! How many devices, or pairs of nodes, are found by when.

use ble_des_core::Duration;
use ble_gap::params::{NodeGroup, Setup};

use crate::buckets::TimeHistogram;
use crate::pooled::{Pooled, Ratio};

/// A group whose share found is given by itself.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SoughtGroup {
    /// How many advertisers it has, or scanners if a message is delivered to those.
    members: u32,
    /// How many discoveries of them a run waits for.
    pub(crate) sought: u64,
}

/// Each group of nodes, if pairs or deliveries are measured. Otherwise the target, and each group of
/// the crowd.
pub(crate) fn sought_groups(setup: &Setup) -> Vec<SoughtGroup> {
    if setup.delivers() {
        let empty = |it: &NodeGroup| SoughtGroup { members: it.scanning(), sought: 0 };
        let mut groups: Vec<_> = setup.nodes.iter().map(empty).collect();
        setup.recipients().for_each(|node| groups[node.group].sought += 1);
        return groups;
    }
    if setup.measures_pairs() {
        let nodes = setup.nodes.iter();
        return nodes
            .map(|it| SoughtGroup { members: it.advertising(), sought: setup.pairs_that_seek(it) })
            .collect();
    }
    let target = SoughtGroup { members: 1, sought: setup.has_target().into() };
    let crowd =
        setup.crowd.iter().map(|it| SoughtGroup { members: it.count, sought: it.count.into() });
    std::iter::once(target).chain(crowd).collect()
}

/// What the discovery of an ordered pair does for its two nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    /// The other way round is still missing.
    First,
    /// The other way round was found before.
    Second,
    /// Their roles allow no other.
    Only,
}

/// How many one run has found by a deadline.
#[derive(Debug, Clone, Copy, Default)]
struct Within {
    found: u64,
    either: u64,
    both: u64,
}

/// Counts the discoveries of an inventory or of all pairs, or the deliveries of a message.
#[derive(Debug, Clone)]
pub(crate) struct Census<'a> {
    deadlines: &'a [Duration],
    /// The first member after each group.
    group_ends: Vec<u32>,
    sought: u64,
    unordered_pairs: u64,
    within: Vec<Within>,
    times: TimeHistogram,
    pooled: Pooled,
}

impl<'a> Census<'a> {
    pub(crate) fn new(setup: &Setup, deadlines: &'a [Duration]) -> Self {
        let groups = sought_groups(setup);
        // The last group ends with the last member, whichever the first is.
        let members = match setup.delivers() {
            true => setup.scanners.len() as u32,
            false => 1 + setup.neighbours() as u32,
        };
        let first = members - groups.iter().map(|group| group.members).sum::<u32>();
        let ends = groups.iter().scan(first, |end, group| {
            *end += group.members;
            Some(*end)
        });
        let for_pairs =
            vec![Ratio::default(); if setup.measures_pairs() { deadlines.len() } else { 0 }];
        Self {
            deadlines,
            group_ends: ends.collect(),
            sought: groups.iter().map(|group| group.sought).sum(),
            unordered_pairs: setup.pairs() - setup.two_way_pairs(),
            within: vec![Within::default(); deadlines.len()],
            times: TimeHistogram::default(),
            pooled: Pooled {
                found_within: vec![Ratio::default(); deadlines.len()],
                found_by_group: vec![0; deadlines.len() * groups.len()],
                either_within: for_pairs.clone(),
                both_within: for_pairs,
                ..Pooled::default()
            },
        }
    }

    /// Counts the discovery of a device, or a delivery to a scanner, by its number. One that the
    /// scenario does not number counts in no group.
    #[inline]
    pub(crate) fn count(&mut self, member: u32, latency: Duration, direction: Direction) {
        let groups = self.group_ends.len();
        let group = self.group_ends.partition_point(|end| *end <= member);
        self.times.record(latency);
        for (index, deadline) in self.deadlines.iter().enumerate() {
            let is_in_time = latency <= *deadline;
            let within = &mut self.within[index];
            within.found += u64::from(is_in_time);
            within.either += u64::from(is_in_time && direction != Direction::Second);
            within.both += u64::from(is_in_time && direction != Direction::First);
            if group < groups {
                self.pooled.found_by_group[index * groups + group] += u128::from(is_in_time);
            }
        }
    }

    /// Ends a run, and is ready for the next.
    pub(crate) fn finish(&mut self) {
        let pooled = &mut self.pooled;
        pooled.runs += 1;
        for (index, within) in self.within.iter_mut().enumerate() {
            let Within { found, either, both } = std::mem::take(within);
            pooled.found_within[index].add(&Ratio::of(found, self.sought));
            if !pooled.either_within.is_empty() {
                pooled.either_within[index].add(&Ratio::of(either, self.unordered_pairs));
                pooled.both_within[index].add(&Ratio::of(both, self.unordered_pairs));
            }
        }
    }

    /// The sums so far, without the histogram.
    pub(crate) fn ratios(&self) -> &Pooled {
        &self.pooled
    }

    pub(crate) fn pooled(&self) -> Pooled {
        Pooled { found: self.times.buckets(), ..self.pooled.clone() }
    }
}
