//! Where a device, or each device of a group, is at time zero.

use std::num::NonZeroU32;
use std::sync::Arc;

use ble_phy::{Bounds, Metres, Position, Region, Scatter, Size};
use serde::{Serialize, Serializer};

/// Where a device is at time zero.
#[derive(Debug, Clone, PartialEq)]
pub enum Place {
    /// At this position.
    Position(Position),
    /// This far along x.
    Distance(Metres),
    /// Drawn once a run, in a shape that has this centre or corner.
    Scattered(Position, Scatter),
    /// At the centre of its own cell.
    Grid(Grid),
    /// At its own entry. There is one for each device of the group.
    Listed(Arc<[Position]>),
}

/// A level rectangle in equal cells, which are numbered along x first.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Grid {
    /// Its corner of least x and y.
    pub corner: Position,
    /// Its sides.
    pub size: Size,
    /// How many cells lie along x.
    pub columns: NonZeroU32,
    /// How many lie along y.
    pub rows: NonZeroU32,
}

impl Grid {
    /// How many cells it has.
    pub fn cells(&self) -> u32 {
        self.columns.saturating_mul(self.rows).get()
    }

    /// The centre of a cell.
    pub fn centre(&self, cell: u32) -> Position {
        let middle = |index: u32, of: NonZeroU32| (f64::from(index) + 0.5) / f64::from(of.get());
        let along = middle(cell % self.columns, self.columns);
        self.size.point_at(self.corner, along, middle(cell / self.columns, self.rows))
    }

    /// The whole rectangle.
    pub fn bounds(&self) -> Bounds {
        Region { origin: self.corner, scatter: Some(Scatter::Area(self.size)) }.bounds()
    }
}

impl Place {
    /// The field that gives it.
    pub fn field(&self) -> &'static str {
        match self {
            Self::Position(_) => "position",
            Self::Distance(_) => "distance",
            Self::Scattered(_, Scatter::Disc(_)) => "radius",
            Self::Scattered(_, Scatter::Area(_)) => "area",
            Self::Grid(_) => "grid",
            Self::Listed(_) => "positions",
        }
    }

    /// How many devices it is for, if it gives each a position of its own.
    pub fn fixed_count(&self) -> Option<u32> {
        match self {
            Self::Grid(grid) => Some(grid.cells()),
            Self::Listed(positions) => Some(positions.len() as u32),
            Self::Position(_) | Self::Distance(_) | Self::Scattered(..) => None,
        }
    }

    /// Where a device can be, by its number within its group.
    #[inline]
    pub fn region(&self, member: u32) -> Region {
        match self {
            Self::Position(position) => Region::at(*position),
            Self::Distance(x) => Region::at(Position::flat(*x, Metres(0.0))),
            Self::Scattered(origin, scatter) => Region { origin: *origin, scatter: Some(*scatter) },
            Self::Grid(grid) => Region::at(grid.centre(member)),
            Self::Listed(positions) => {
                Region::at(positions.get(member as usize).copied().unwrap_or_default())
            }
        }
    }

    /// A box that holds all its devices. That of a grid is its whole `area`.
    pub fn bounds(&self) -> Bounds {
        match self {
            Self::Grid(grid) => grid.bounds(),
            Self::Listed(positions) => positions
                .iter()
                .map(|it| Bounds::of(*it))
                .reduce(Bounds::joined)
                .unwrap_or_default(),
            Self::Position(_) | Self::Distance(_) | Self::Scattered(..) => self.region(0).bounds(),
        }
    }
}

/// A disc round the origin is spelt `Radius`, as the keys of saved work have it.
impl Serialize for Place {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        enum Key<'a> {
            Position(Position),
            Distance(Metres),
            Radius(Metres),
            Scattered(Position, Scatter),
            Grid(&'a Grid),
            Listed(&'a [Position]),
        }
        let key = match self {
            Self::Position(position) => Key::Position(*position),
            Self::Distance(x) => Key::Distance(*x),
            Self::Scattered(centre, Scatter::Disc(radius)) if *centre == Position::default() => {
                Key::Radius(*radius)
            }
            Self::Scattered(origin, scatter) => Key::Scattered(*origin, *scatter),
            Self::Grid(grid) => Key::Grid(grid),
            Self::Listed(positions) => Key::Listed(positions),
        };
        key.serialize(serializer)
    }
}
