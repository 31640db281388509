//! Tells a map's pattern from its noise, by pooling each cell with those around it.
//!
//! The worst of hundreds of cells looks bad by chance alone. So a place is only named if chance
//! cannot explain it, and it is made as large as its figure needs.

use std::ops::RangeInclusive;

use ble_gap::params::Floor;
use ble_phy::{Bounds, Position, Scatter, Size};

use super::sums::CellSums;
use crate::noise::{Z_95, surprise};

/// A patch that has seen so many devices gives their share to about two points.
const ENOUGH_DEVICES: u64 = 400;
/// It must also expect so many misses, or a single one would look like a hole.
const ENOUGH_MISSES: f64 = 8.0;
/// A patch reaches at most so many cells from its middle.
const FURTHEST_REACH: usize = 3;
/// At least so many patches fit along the floor's longer side.
const PATCHES_ALONG: usize = 3;
/// The chance that some place stands out on a floor that is the same everywhere.
const FALSE_ALARM: f64 = 0.01;
/// Patches are ranked by their share missed less so many standard errors, which is about what
/// chance adds to the highest of some hundreds.
const ALLOWED_FOR_CHANCE: f64 = 3.0;

/// How far the devices of one run share their luck, through the scanners' phases and places.
#[derive(Debug, Clone, Copy)]
pub(super) struct SharedLuck {
    /// The correlation between two neighbours being missed.
    pub(super) correlation: f64,
    /// No more than so many devices count as one trial.
    pub(super) most_as_one: f64,
}

impl SharedLuck {
    /// A run is one trial, however many devices it has.
    pub(super) const WHOLLY: Self = Self { correlation: 1.0, most_as_one: f64::INFINITY };
}

/// A rectangle of cells, with its sums over the runs.
#[derive(Debug, Clone)]
pub(super) struct Patch {
    columns: RangeInclusive<usize>,
    rows: RangeInclusive<usize>,
    devices: u64,
    pub(super) missed: CellSums,
}

impl Patch {
    pub(super) fn share_missed(&self) -> f64 {
        self.missed.0 as f64 / self.devices as f64
    }

    pub(super) fn bounds(&self, floor: &Floor) -> Bounds {
        let cell = |column: &usize, row: &usize| floor.cell(row * floor.columns + column);
        let first = cell(self.columns.start(), self.rows.start());
        first.joined(cell(self.columns.end(), self.rows.end()))
    }

    fn joined(mut self, other: Self) -> Self {
        let span = |a: RangeInclusive<usize>, b: RangeInclusive<usize>| {
            *a.start().min(b.start())..=*a.end().max(b.end())
        };
        self.missed.add(&other.missed);
        Self {
            columns: span(self.columns, other.columns),
            rows: span(self.rows, other.rows),
            devices: self.devices.saturating_add(other.devices),
            missed: self.missed,
        }
    }

    /// Whether a column or a row lies between the two.
    fn is_apart_from(&self, other: &Self) -> bool {
        let has_gap = |a: &RangeInclusive<usize>, b: &RangeInclusive<usize>| {
            a.end() + 1 < *b.start() || b.end() + 1 < *a.start()
        };
        has_gap(&self.columns, &other.columns) || has_gap(&self.rows, &other.rows)
    }
}

/// The place where most is missed.
pub(super) struct Worst {
    pub(super) patch: Patch,
    /// The standard error of its share.
    pub(super) error: f64,
    /// Whether another place, apart from it, could be as bad.
    pub(super) is_tied: bool,
}

/// The sums of one map.
pub(super) struct Patches<'a> {
    pub(super) floor: &'a Floor,
    /// The shapes in which its devices are drawn, each with its centre or corner.
    pub(super) drawn_in: &'a [(Position, Scatter)],
    pub(super) runs: u64,
    pub(super) devices: &'a [u64],
    pub(super) missed: &'a [CellSums],
    pub(super) luck: SharedLuck,
}

impl Patches<'_> {
    /// A cell by itself, if it has seen a device.
    pub(super) fn cell(&self, index: usize) -> Option<Patch> {
        let column = index % self.floor.columns;
        let row = index / self.floor.columns;
        let devices = Some(self.devices[index]).filter(|devices| *devices > 0)?;
        Some(Patch {
            columns: column..=column,
            rows: row..=row,
            devices,
            missed: self.missed[index],
        })
    }

    pub(super) fn whole(&self) -> Option<Patch> {
        (0..self.floor.cells()).filter_map(|index| self.cell(index)).reduce(Patch::joined)
    }

    /// Whether devices are drawn in a cell, though by chance none may have been yet.
    fn is_drawn_in(&self, index: usize) -> bool {
        let Position { x, y, .. } = self.floor.cell(index).centre();
        self.drawn_in.iter().any(|(origin, scatter)| {
            let along = x.0 - origin.x.0;
            let across = y.0 - origin.y.0;
            match scatter {
                Scatter::Disc(radius) => along.hypot(across) <= radius.0,
                Scatter::Area(Size { width, depth }) => {
                    (0.0..=width.0).contains(&along) && (0.0..=depth.0).contains(&across)
                }
            }
        })
    }

    /// A cell, and then ever wider squares around it. A cell that holds no device has none.
    fn around(&self, index: usize) -> impl Iterator<Item = Patch> {
        let Floor { columns, rows, .. } = *self.floor;
        let widest = columns.max(rows) / PATCHES_ALONG;
        let reaches = 0..=FURTHEST_REACH.min(widest.saturating_sub(1) / 2);
        let holds_devices = self.devices[index] > 0 || self.is_drawn_in(index);
        reaches.filter(move |_| holds_devices).filter_map(move |reach| {
            let near =
                |at: usize, count: usize| at.saturating_sub(reach)..count.min(at + reach + 1);
            let cells = near(index / columns, rows).flat_map(|row| {
                near(index % columns, columns).map(move |column| row * columns + column)
            });
            cells.filter_map(|index| self.cell(index)).reduce(Patch::joined)
        })
    }

    /// The surprise that chance gives some cell of the floor only with a chance of [`FALSE_ALARM`].
    fn beyond_chance(&self) -> f64 {
        let occupied = self.devices.iter().filter(|devices| **devices > 0).count();
        (occupied as f64 / FALSE_ALARM).ln()
    }

    /// For each cell, the squares around it from the first that can be trusted. That one has seen
    /// enough, or clearly differs from the next, or is the widest.
    pub(super) fn trusted(&self) -> Vec<Vec<Patch>> {
        let beyond_chance = self.beyond_chance();
        let can_stand = |pair: &[Patch]| {
            let [patch, wider] = pair else { return true };
            let expected_misses = patch.devices as f64 * wider.share_missed();
            (patch.devices >= ENOUGH_DEVICES && expected_misses >= ENOUGH_MISSES)
                || surprise(patch.share_missed(), wider.share_missed(), patch.devices)
                    > beyond_chance
        };
        let of_cell = |index: usize| {
            let mut squares: Vec<_> = self.around(index).collect();
            let first = squares.windows(2).position(can_stand);
            squares.split_off(first.unwrap_or(squares.len().saturating_sub(1)))
        };
        (0..self.floor.cells()).map(of_cell).collect()
    }

    /// How many independent trials so many devices are worth.
    fn trials(&self, devices: u64) -> f64 {
        let others_in_a_run = (devices as f64 / self.runs as f64 - 1.0).max(0.0);
        let as_one = 1.0 + others_in_a_run * self.luck.correlation;
        devices as f64 / as_one.min(self.luck.most_as_one)
    }

    fn error(&self, patch: &Patch) -> f64 {
        let share = patch.share_missed();
        (share * (1.0 - share) / self.trials(patch.devices)).sqrt()
    }

    /// Wilson's lower bound on a patch's share missed, which holds for few misses too.
    fn least_missed(&self, patch: &Patch) -> f64 {
        let trials = self.trials(patch.devices);
        let weight = ALLOWED_FOR_CHANCE.powi(2) / trials;
        let spread = (ALLOWED_FOR_CHANCE * self.error(patch)).hypot(weight / 2.0);
        (patch.share_missed() + weight / 2.0 - spread) / (1.0 + weight)
    }

    /// How unlikely it is that a patch and the rest of the floor have one share missed.
    fn contrast(&self, patch: &Patch, whole: &Patch) -> f64 {
        let of_part = |missed: u64, devices: u64| {
            let seen = missed as f64 / devices.max(1) as f64;
            surprise(seen, whole.share_missed(), 1) * self.trials(devices)
        };
        of_part(patch.missed.0, patch.devices)
            + of_part(whole.missed.0 - patch.missed.0, whole.devices - patch.devices)
    }

    /// Of some patches, the one that is surely worst, unless none stands out from the whole floor.
    pub(super) fn worst<'p>(&self, patches: impl Iterator<Item = &'p Patch>) -> Option<Worst> {
        let whole = self.whole()?;
        let beyond_chance = self.beyond_chance();
        let mut bad: Vec<_> =
            patches.filter(|it| it.share_missed() > whole.share_missed()).collect();
        bad.retain(|patch| self.contrast(patch, &whole) > beyond_chance);
        let patch =
            *bad.iter().max_by(|a, b| self.least_missed(a).total_cmp(&self.least_missed(b)))?;
        let error = self.error(patch);
        let is_tied = bad.iter().filter(|other| other.is_apart_from(patch)).any(|other| {
            patch.share_missed() - other.share_missed() <= Z_95 * error.hypot(self.error(other))
        });
        Some(Worst { patch: patch.clone(), error, is_tied })
    }
}
