//! The figures of a site: its map, its worst place, and the passes of its moving groups.

use ble_des_core::Duration;
use ble_gap::params::{Floor, Setup};
use serde::Serialize;

use super::moving_groups;
use super::sums::{CellSums, SiteSums};
use crate::summary::Cumulative;

/// Why a device was not found in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum MissCause {
    /// It was too weak, even at the scanner where it is strongest.
    Range,
    /// It would have been found with no other device on the air.
    Collisions,
    /// It sent nothing while that scanner listened.
    Timing,
    /// What that scanner listened to fell to its `loss`.
    Loss,
}

impl MissCause {
    pub(super) const ALL: [Self; 4] = [Self::Range, Self::Collisions, Self::Timing, Self::Loss];
}

/// Shares of the missed devices, by [`MissCause`]. They sum to 1, unless none has a cause.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MissCauses {
    /// By [`MissCause::Range`].
    pub range: f64,
    /// By [`MissCause::Collisions`].
    pub collisions: f64,
    /// By [`MissCause::Timing`].
    pub timing: f64,
    /// By [`MissCause::Loss`].
    pub loss: f64,
}

/// The floor of an inventory's devices that stand still, in equal cells, along x first.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SiteMap {
    /// Its least x.
    pub x_m: f64,
    /// Its least y.
    pub y_m: f64,
    /// Its side along x.
    pub width_m: f64,
    /// Its side along y.
    pub depth_m: f64,
    /// How many cells lie along x.
    pub columns: usize,
    /// How many lie along y.
    pub rows: usize,
    /// The mean number of devices in each cell.
    pub devices: Vec<f64>,
    /// What is found by each of the first four deadlines, or with none, by the horizon.
    pub found: Vec<MapFound>,
}

/// A map at one time.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MapFound {
    /// The time.
    pub t_s: f64,
    /// The share of each cell's devices that is found by then. A cell with no device has none.
    pub share: Vec<Option<f64>>,
    /// Why the others are missed, over the whole floor.
    pub missed: MissCauses,
    /// The place with the least share, if any device is missed.
    pub worst: Option<WorstPlace>,
}

/// Where the least share of devices is found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WorstPlace {
    /// Its centre's x.
    pub x_m: f64,
    /// Its centre's y.
    pub y_m: f64,
    /// The share of its devices that is found.
    pub share: f64,
    /// That share's standard error.
    pub share_se: f64,
    /// Why the others are missed.
    pub missed: MissCauses,
    /// The greatest of those causes. Under a protocol, none is known.
    pub limited_by: Option<MissCause>,
}

/// When the devices of a group that moves are found.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Pass {
    /// The group's place in `by_group`.
    pub group: usize,
    /// Rising (seconds, share of the group found by then).
    pub curve: Vec<(f64, f64)>,
}

impl CellSums {
    fn causes(self) -> MissCauses {
        let [range, collisions, timing, loss] = self.1.map(|it| it as f64 / self.0.max(1) as f64);
        MissCauses { range, collisions, timing, loss }
    }

    fn commonest(self) -> Option<MissCause> {
        let counted = MissCause::ALL.into_iter().zip(self.1).filter(|(_, count)| *count > 0);
        counted.max_by_key(|(_, count)| *count).map(|(cause, _)| cause)
    }
}

impl SiteSums {
    pub(crate) fn map(&self, setup: &Setup, deadlines: &[Duration]) -> Option<SiteMap> {
        let floor = setup.floor().filter(|floor| floor.cells() == self.devices.len())?;
        let times = setup.mapped_times(deadlines);
        let maps = times.iter().zip(self.missed.chunks(floor.cells()));
        Some(SiteMap {
            x_m: floor.bounds.low.x.0,
            y_m: floor.bounds.low.y.0,
            width_m: floor.bounds.size().width.0,
            depth_m: floor.bounds.size().depth.0,
            columns: floor.columns,
            rows: floor.rows,
            devices: self.devices.iter().map(|count| *count as f64 / self.runs as f64).collect(),
            found: maps.map(|(time, missed)| self.found(&floor, *time, missed)).collect(),
        })
    }

    fn found(&self, floor: &Floor, time: Duration, missed: &[CellSums]) -> MapFound {
        let cells = missed.iter().zip(&self.devices);
        let share: Vec<_> = cells
            .map(|(missed, &devices)| (devices > 0).then(|| 1.0 - missed.0 as f64 / devices as f64))
            .collect();
        let mut all = CellSums::default();
        missed.iter().for_each(|cell| all.add(cell));
        let filled = share.iter().enumerate().filter_map(|(cell, share)| Some((cell, (*share)?)));
        let least = filled.min_by(|(_, a), (_, b)| a.total_cmp(b)).filter(|_| all.0 > 0);
        let worst = least.map(|(cell, share)| WorstPlace {
            x_m: floor.cell(cell).centre().x.0,
            y_m: floor.cell(cell).centre().y.0,
            share,
            share_se: (share * (1.0 - share) / self.devices[cell] as f64).sqrt(),
            missed: missed[cell].causes(),
            limited_by: missed[cell].commonest(),
        });
        MapFound { t_s: time.as_secs_f64(), share, missed: all.causes(), worst }
    }

    pub(crate) fn passes(&self, setup: &Setup) -> Vec<Pass> {
        let each = moving_groups(setup).into_iter().zip(&self.passes);
        each.map(|((group, devices), times)| Pass {
            group,
            curve: times.cumulative().curve(self.runs as f64 * devices.len() as f64),
        })
        .collect()
    }
}
