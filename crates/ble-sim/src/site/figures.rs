//! The figures of a site: its map, its worst place, and the passes of its moving groups.

use ble_des_core::Duration;
use ble_gap::params::{Floor, Place, Setup};
use serde::Serialize;

use super::moving_groups;
use super::patches::{Patch, Patches, SharedLuck, Worst};
use super::sums::{CellSums, SiteSums};
use crate::noise::share_error;
use crate::pooled::Ratio;
use crate::summary::Cumulative;

/// Fewer runs than this can agree by accident, however much their devices share their luck.
const RUNS_THAT_SHOW_LUCK: u64 = 10;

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

impl MissCauses {
    /// Each cause with its share.
    #[doc(hidden)]
    pub fn each(self) -> [(MissCause, f64); 4] {
        [
            (MissCause::Range, self.range),
            (MissCause::Collisions, self.collisions),
            (MissCause::Timing, self.timing),
            (MissCause::Loss, self.loss),
        ]
    }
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
    /// The place with the least share, if any stands out from the noise of the runs.
    pub worst: Option<WorstPlace>,
    /// `share` for plots: a cell that saw few devices is pooled with its neighbours.
    #[doc(hidden)]
    #[serde(skip)]
    pub pooled: Vec<Option<f64>>,
}

/// Where the least share of devices is found: a cell, or several if the runs are few.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WorstPlace {
    /// Its centre's x.
    pub x_m: f64,
    /// Its centre's y.
    pub y_m: f64,
    /// Its side along x.
    pub width_m: f64,
    /// Its side along y.
    pub depth_m: f64,
    /// Whether another place, apart from it, could be as bad.
    pub is_tied: bool,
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
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Pass {
    /// The group's place in `by_group`.
    pub group: usize,
    /// The x of its centre at time zero.
    pub x_m: f64,
    /// Its speed along x, in metres a second.
    pub speed_m_s: f64,
    /// The share of it that is found by the horizon.
    pub share: f64,
    /// When a tenth of those had been found, if there are any.
    pub p10_s: Option<f64>,
    /// When half had.
    pub p50_s: Option<f64>,
    /// When nine tenths had.
    pub p90_s: Option<f64>,
    /// Rising (seconds, share of the group found by then).
    pub curve: Vec<(f64, f64)>,
}

impl Pass {
    /// The x of the group's centre at a time.
    pub fn x_m_at(&self, seconds: f64) -> f64 {
        self.x_m + self.speed_m_s * seconds
    }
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

impl WorstPlace {
    fn of(Worst { patch, error, is_tied }: Worst, floor: &Floor) -> Self {
        let bounds = patch.bounds(floor);
        Self {
            x_m: bounds.centre().x.0,
            y_m: bounds.centre().y.0,
            width_m: bounds.size().width.0,
            depth_m: bounds.size().depth.0,
            is_tied,
            share: 1.0 - patch.share_missed(),
            share_se: error,
            missed: patch.missed.causes(),
            limited_by: patch.missed.commonest(),
        }
    }
}

impl MapFound {
    fn of(time: Duration, patches: &Patches<'_>) -> Self {
        let share = |patch: &Patch| 1.0 - patch.share_missed();
        let cells = (0..patches.floor.cells()).map(|index| patches.cell(index));
        let trusted = patches.trusted();
        let worst = patches.worst(trusted.iter().flatten());
        Self {
            t_s: time.as_secs_f64(),
            share: cells.map(|cell| cell.as_ref().map(share)).collect(),
            missed: patches.whole().map(|it| it.missed.causes()).unwrap_or_default(),
            worst: worst.map(|worst| WorstPlace::of(worst, patches.floor)),
            pooled: trusted.iter().map(|squares| squares.first().map(share)).collect(),
        }
    }
}

impl SiteSums {
    pub(crate) fn map(&self, setup: &Setup, deadlines: &[Duration]) -> Option<SiteMap> {
        let floor = setup.floor().filter(|floor| floor.cells() == self.devices.len())?;
        let times = setup.mapped_times(deadlines);
        let maps = times.iter().zip(self.missed.chunks(floor.cells())).zip(&self.whole);
        let drawn = setup.sought().filter_map(|it| match it.standing_place()? {
            Place::Scattered(origin, scatter) => Some((*origin, *scatter)),
            _ => None,
        });
        let drawn_in: Vec<_> = drawn.collect();
        let found = maps.map(|((time, missed), whole)| {
            let luck = self.shared_luck(setup, whole);
            let patches = Patches {
                floor: &floor,
                drawn_in: &drawn_in,
                runs: self.runs,
                devices: &self.devices,
                missed,
                luck,
            };
            MapFound::of(*time, &patches)
        });
        Some(SiteMap {
            x_m: floor.bounds.low.x.0,
            y_m: floor.bounds.low.y.0,
            width_m: floor.bounds.size().width.0,
            depth_m: floor.bounds.size().depth.0,
            columns: floor.columns,
            rows: floor.rows,
            devices: self.devices.iter().map(|count| *count as f64 / self.runs as f64).collect(),
            found: found.collect(),
        })
    }

    /// From how much more the `whole` floor's misses vary between runs than independent ones would.
    fn shared_luck(&self, setup: &Setup, whole: &Ratio) -> SharedLuck {
        // Where a scanner is drawn, a run's holes move, and the floor's sum does not show that.
        let is_fixed = setup.scanners.iter().all(|it| it.scatter.is_none());
        // A scanner that rests can miss its whole surroundings in each of a few runs.
        let is_shown = self.runs >= RUNS_THAT_SHOW_LUCK
            || setup.scanners.iter().all(|it| it.window >= it.interval && it.pauses.is_empty());
        let Some(error) = whole.error(self.runs).filter(|_| is_fixed && is_shown) else {
            return SharedLuck::WHOLLY;
        };
        let independent = share_error(whole.share(), whole.trials as u64);
        // With no miss this is no number, and `max` takes 1.
        let most_as_one = (error / independent).powi(2).max(1.0);
        let others_in_a_run = (whole.trials as f64 / self.runs as f64 - 1.0).max(1.0);
        // Luck may be shared only around each scanner, and is then that much greater there.
        let correlation = (most_as_one - 1.0) / others_in_a_run * setup.scanners.len() as f64;
        SharedLuck { correlation: correlation.min(1.0), most_as_one }
    }

    pub(crate) fn passes(&self, setup: &Setup) -> Vec<Pass> {
        let each = moving_groups(setup).into_iter().zip(&self.passes);
        each.map(|((group, devices), times)| {
            let settings =
                group.checked_sub(1).map_or(&setup.target, |it| &setup.crowd[it].advertiser);
            let all = self.runs as f64 * devices.len() as f64;
            let percentile = |percent| times.cumulative().percentile(percent, times.count());
            Pass {
                group,
                x_m: settings.place.as_ref().map_or(0.0, |place| place.bounds().centre().x.0),
                speed_m_s: settings.speed.metres_a_second,
                share: times.count() as f64 / all,
                p10_s: percentile(10),
                p50_s: percentile(50),
                p90_s: percentile(90),
                curve: times.cumulative().curve(all),
            }
        })
        .collect()
    }
}
