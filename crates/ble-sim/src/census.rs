//! How many devices are found by when, with `until: All`.

use ble_des_core::{DeviceId, Duration};
use ble_gap::params::Setup;

use crate::buckets::TimeHistogram;
use crate::pooled::{Pooled, Ratio};

/// The number of devices in the target's group of one, and in each of the crowd's.
pub(crate) fn group_sizes(setup: &Setup) -> impl Iterator<Item = u32> {
    std::iter::once(1).chain(setup.crowd.iter().map(|group| group.count))
}

/// Counts an inventory's discoveries.
#[derive(Debug, Clone)]
pub(crate) struct Census<'a> {
    deadlines: &'a [Duration],
    /// The first device after each group.
    group_ends: Vec<u32>,
    devices: u64,
    /// How many this run has found by each deadline.
    within: Vec<u64>,
    times: TimeHistogram,
    pooled: Pooled,
}

impl<'a> Census<'a> {
    pub(crate) fn new(setup: &Setup, deadlines: &'a [Duration]) -> Self {
        let ends = group_sizes(setup).scan(0, |end, count| {
            *end += count;
            Some(*end)
        });
        let group_ends: Vec<_> = ends.collect();
        Self {
            deadlines,
            devices: 1 + setup.neighbours(),
            within: vec![0; deadlines.len()],
            times: TimeHistogram::default(),
            pooled: Pooled {
                found_within: vec![Ratio::default(); deadlines.len()],
                found_by_group: vec![0; deadlines.len() * group_ends.len()],
                ..Pooled::default()
            },
            group_ends,
        }
    }

    /// Counts a device's discovery. One that the scenario does not number counts in no group.
    #[inline]
    pub(crate) fn count(&mut self, device: DeviceId, latency: Duration) {
        let groups = self.group_ends.len();
        let group = self.group_ends.partition_point(|end| *end <= device.0);
        self.times.record(latency);
        for (index, deadline) in self.deadlines.iter().enumerate() {
            let is_in_time = latency <= *deadline;
            self.within[index] += u64::from(is_in_time);
            if group < groups {
                self.pooled.found_by_group[index * groups + group] += u128::from(is_in_time);
            }
        }
    }

    /// Ends a run, and is ready for the next.
    pub(crate) fn finish(&mut self) {
        self.pooled.runs += 1;
        for (sum, found) in self.pooled.found_within.iter_mut().zip(&mut self.within) {
            sum.add(&Ratio::of(std::mem::take(found), self.devices));
        }
    }

    pub(crate) fn pooled(&self) -> Pooled {
        Pooled { found: self.times.buckets(), ..self.pooled.clone() }
    }
}
