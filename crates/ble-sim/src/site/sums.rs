//! A site's sums over runs. Their size follows the map's cells, however many runs there are.

use ble_des_core::Duration;
use serde::{Deserialize, Serialize};

use super::figures::MissCause;
use crate::buckets::Buckets;
use crate::pooled::{Ratio, add_all, add_counts};

/// The devices that were missed in one cell by one time, and then how many for each cause, in the
/// order of [`MissCause::ALL`]. Under a protocol, they have no cause.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct CellSums(pub(super) u64, pub(super) [u64; MissCause::ALL.len()]);

impl CellSums {
    pub(super) fn count(&mut self, cause: Option<MissCause>) {
        self.0 += 1;
        cause.into_iter().for_each(|cause| self.1[cause as usize] += 1);
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.0 = self.0.saturating_add(other.0);
        self.1.iter_mut().zip(other.1).for_each(|(sum, more)| *sum = sum.saturating_add(more));
    }
}

/// This is also how saved work and shards store them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SiteSums {
    /// Earlier releases kept no such sums, so this can be fewer than the tally's runs.
    pub(super) runs: u64,
    /// The devices in each cell.
    pub(super) devices: Vec<u64>,
    /// All the cells at the first time, and then at the next.
    pub(super) missed: Vec<CellSums>,
    /// The devices missed on the whole floor by each time, for their spread between runs.
    pub(super) whole: Vec<Ratio>,
    /// When the devices of each group that moves were found.
    pub(super) passes: Vec<Buckets>,
}

impl SiteSums {
    /// Whether they are of all of so many runs.
    pub(crate) fn covers(&self, runs: u64) -> bool {
        self.runs == runs
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.runs += other.runs;
        add_counts(&mut self.devices, &other.devices);
        add_all(&mut self.missed, &other.missed, CellSums::add);
        add_all(&mut self.whole, &other.whole, Ratio::add);
        add_all(&mut self.passes, &other.passes, Buckets::add);
    }

    /// Whether sums that were read from a file can be those of so many runs.
    pub(crate) fn is_possible(&self, runs: u64, horizon: Duration) -> bool {
        let fits = |(CellSums(missed, causes), devices): (&CellSums, &u64)| {
            missed <= devices
                && causes.iter().map(|it| u128::from(*it)).sum::<u128>() <= (*missed).into()
        };
        self.runs <= runs
            && self.missed.len().is_multiple_of(self.devices.len())
            && self.missed.iter().zip(self.devices.iter().cycle()).all(fits)
            && self.passes.iter().all(|times| times.are_within(horizon))
    }
}
