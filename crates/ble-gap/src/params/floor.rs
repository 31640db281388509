//! The cells of a site's map. The simulation and the prediction fill the same ones.

use std::ops::RangeInclusive;

use ble_des_core::Duration;
use ble_phy::{Bounds, Metres, Position, Size};

use super::{Place, Setup, Until};

/// A map has about this many cells for each scanner, so that it shows the floor between them.
const CELLS_A_SCANNER: usize = 36;
/// It has no fewer cells than about this, and no more.
const CELLS: RangeInclusive<usize> = 384..=4_000;
/// The most cells along either side, which a corridor would otherwise pass.
const MOST_ALONG: f64 = 200.0;
/// There is a map for each of the first deadlines, up to this many.
const MAPPED_DEADLINES: usize = 4;

/// A site's floor in equal cells, which are numbered along x first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Floor {
    /// What they cover.
    pub bounds: Bounds,
    /// How many lie along x.
    pub columns: usize,
    /// How many lie along y.
    pub rows: usize,
}

impl Floor {
    /// About so many cells, as nearly square as may be.
    fn of_about(cells: usize, bounds: Bounds) -> Self {
        let Size { width, depth } = bounds.size();
        let side = (width.0 * depth.0 / cells as f64).sqrt().max(width.0.max(depth.0) / MOST_ALONG);
        let along = |length: Metres| ((length.0 / side).round() as usize).max(1);
        Self { bounds, columns: along(width), rows: along(depth) }
    }

    /// How many cells there are.
    pub fn cells(&self) -> usize {
        self.columns * self.rows
    }

    /// The cell under a position. Its far edges belong to the last cells.
    pub fn cell_of(&self, position: Position) -> usize {
        let Size { width, depth } = self.bounds.size();
        // A side of no length gives no number, which becomes index 0.
        let index = |at: Metres, low: Metres, length: Metres, cells: usize| {
            (((at.0 - low.0) / length.0 * cells as f64) as usize).min(cells - 1)
        };
        index(position.y, self.bounds.low.y, depth, self.rows) * self.columns
            + index(position.x, self.bounds.low.x, width, self.columns)
    }

    /// What one cell covers.
    pub fn cell(&self, index: usize) -> Bounds {
        let corner = |column: usize, row: usize| {
            let along = column as f64 / self.columns as f64;
            self.bounds.size().point_at(self.bounds.low, along, row as f64 / self.rows as f64)
        };
        let column = index % self.columns;
        let row = index / self.columns;
        let high = Position { z: self.bounds.high.z, ..corner(column + 1, row + 1) };
        Bounds { low: corner(column, row), high }
    }
}

impl Setup {
    /// The floor of an inventory's advertisers that stand still, if they are spread out.
    pub fn floor(&self) -> Option<Floor> {
        if self.until != Until::All {
            return None;
        }
        let places: Vec<_> = self.sought().filter_map(|it| it.standing_place()).collect();
        let bounds = places.iter().map(|place| place.bounds()).reduce(Bounds::joined)?;
        let cells = (CELLS_A_SCANNER * self.scanners.len()).clamp(*CELLS.start(), *CELLS.end());
        match places[..] {
            _ if bounds.size() == Size::default() => None,
            // Any other cells would hold its devices unevenly, or leave stripes empty.
            [Place::Grid(grid)] if grid.cells() as usize <= *CELLS.end() => Some(Floor {
                bounds,
                columns: grid.columns.get() as usize,
                rows: grid.rows.get() as usize,
            }),
            _ => Some(Floor::of_about(cells, bounds)),
        }
    }

    /// The times by which a map shows what is found: the first deadlines, or else the horizon.
    pub fn mapped_times(&self, deadlines: &[Duration]) -> Vec<Duration> {
        match deadlines {
            [] => vec![self.horizon],
            _ => deadlines.iter().copied().take(MAPPED_DEADLINES).collect(),
        }
    }
}
