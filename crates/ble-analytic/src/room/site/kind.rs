//! The devices of a sender that are worked out together, and where on the floor they are.

use std::collections::BTreeMap;

use ble_gap::params::{Floor, Place};
use ble_phy::{Position, Region};

use super::Site;
use super::exposure::{Exposure, MEMORY};
use super::sender::Sender;
use super::spread::LEAST_STEP;
use crate::NoPrediction;
use crate::crowd::is_dealt;
use crate::room::quantiles::GOLDEN_RATIO;
use crate::room::strength::total_deviation;

/// Up to so many devices that have positions of their own are worked out one by one.
const FEW_POSITIONS: u32 = 64;
/// So many positions for each cell of the floor stand for an area or a disc, and no fewer than this.
const POSITIONS_A_CELL: usize = 32;
const LEAST_POSITIONS: usize = 16_384;
/// A batch of histories is tried at about so many places, or else at one in each cell.
const LEAST_SPOTS: usize = 256;

// Relative errors in the logarithm of what is missing. They were chosen to cover those seen.
/// For the rows of strength, and for sums of delays that are taken as normal.
const BASE_ERROR: f64 = 0.006;
/// For neighbours that return after they are forgotten. It is for each unit of load, up to a limit.
const FORGOTTEN_ERROR: f64 = 0.004;
const MOST_FORGOTTEN_LOAD: f64 = 3.0;
/// For positions that meet at strengths so sharp that a row's width can decide the outcome.
const SHARP_ERROR: f64 = 0.015;
/// Strengths are sharp if they vary by less than so many of the narrowest rows.
const SHARP_ROWS: f64 = 5.0;

/// The devices of a kind in one cell of the floor.
pub(super) struct Cell {
    /// Its index, if there is a floor.
    pub(super) index: Option<usize>,
    /// Its share of the kind.
    pub(super) share: f64,
    /// Equally likely ones.
    positions: Vec<Position>,
}

/// How a kind's histories are followed.
pub(super) enum Layout {
    /// Each has a device at one place. That is always in this cell of the floor, if one is given.
    Single(Option<usize>),
    /// Each serves all these cells.
    Spread(Vec<Cell>),
}

/// Every so many members of a group.
#[derive(Debug, Clone, Copy)]
struct Members {
    first: u32,
    stride: u32,
    count: u32,
}

pub(super) struct Kind<'a> {
    pub(super) sender: &'a Sender,
    members: Members,
    pub(super) exposure: Exposure,
    pub(super) layout: Layout,
}

impl Kind<'_> {
    pub(super) fn count(&self) -> f64 {
        self.members.count.into()
    }

    /// The number in its group of one of the devices. Only if they differ is `fraction` called.
    pub(super) fn member(&self, fraction: impl FnOnce() -> f64) -> u32 {
        let group = &self.sender.group;
        let is_alike = self.members.count == 1
            || (own_positions(self.sender).is_none() && (group.choices() == 1 || !is_dealt(group)));
        let place = if is_alike { 0 } else { (fraction() * self.count()) as u32 };
        self.members.first + place * self.members.stride
    }

    /// The relative error of the model itself, in the logarithm of what is missing at a time.
    pub(super) fn model_error(&self, site: &Site<'_>, time: f64) -> f64 {
        let forgets = time > MEMORY as f64 * self.sender.least_interval();
        let forgotten = FORGOTTEN_ERROR * self.exposure.load.min(MOST_FORGOTTEN_LOAD);
        let mut error = BASE_ERROR + if forgets { forgotten } else { 0.0 };
        if matches!(self.layout, Layout::Spread(_)) && own_positions(self.sender).is_some() {
            let is_sharp = total_deviation(&site.setup.path_loss) < SHARP_ROWS * LEAST_STEP;
            // A neighbour can be at the very position that is tried, which is the device's own.
            error += 1.0 / f64::from(self.sender.group.count);
            error += if is_sharp { SHARP_ERROR } else { 0.0 };
        }
        error
    }
}

/// A sender's place, if it gives each device a position of its own.
fn own_positions(sender: &Sender) -> Option<&Place> {
    sender.settings().place.as_ref().filter(|it| it.fixed_count().is_some())
}

/// Places at which to try a batch of histories: as many in each cell, a cell after another.
pub(super) fn spots(cells: &[Cell], fraction: f64) -> Vec<Position> {
    let most = cells.iter().map(|it| it.positions.len()).max().unwrap_or(1);
    let each = LEAST_SPOTS.div_ceil(cells.len()).min(most);
    let in_cells = cells.iter().enumerate().flat_map(|(place, cell)| {
        // Like cells must not all take the same one of their positions.
        let offset = (fraction + place as f64 * GOLDEN_RATIO).fract();
        let last = cell.positions.len() - 1;
        let along = move |spot: usize| (spot as f64 + offset) / each as f64 * (last + 1) as f64;
        (0..each).map(move |spot| cell.positions[(along(spot) as usize).min(last)])
    });
    in_cells.collect()
}

impl<'a> Site<'a> {
    /// All of a sender's devices as one kind, with a place for each history.
    pub(super) fn whole(&'a self, sender: &'a Sender) -> Result<Kind<'a>, NoPrediction> {
        let members = Members { first: 0, stride: 1, count: sender.group.count };
        self.kind(sender, members, Layout::Single(None))
    }

    fn kind(
        &'a self,
        sender: &'a Sender,
        members: Members,
        layout: Layout,
    ) -> Result<Kind<'a>, NoPrediction> {
        Ok(Kind { sender, members, exposure: Exposure::of(sender, &self.senders)?, layout })
    }

    /// The kinds of a sender's devices.
    pub(super) fn kinds(
        &'a self,
        sender: &'a Sender,
        floor: Option<&'a Floor>,
    ) -> impl Iterator<Item = Result<Kind<'a>, NoPrediction>> {
        let group = &sender.group;
        let place = sender.settings().standing_place().filter(|_| !self.has_moving_scanner());
        let kinds = match place.and_then(Place::fixed_count) {
            Some(count @ ..=FEW_POSITIONS) => count,
            // Which interval a device is dealt goes with its position.
            Some(count) if is_dealt(group) => group.choices().min(count.into()) as u32,
            _ => 1,
        };
        (0..kinds).map(move |first| {
            let Some(place) = place else { return self.whole(sender) };
            let members =
                Members { first, stride: kinds, count: (group.count - first).div_ceil(kinds) };
            self.kind(sender, members, layout(place, members, floor))
        })
    }
}

fn layout(place: &Place, members: Members, floor: Option<&Floor>) -> Layout {
    let cell_of = |position| floor.map(|it| it.cell_of(position));
    let region = place.region(members.first);
    let positions: Vec<_> = if region.scatter.is_some() {
        let count = (POSITIONS_A_CELL * floor.map_or(0, Floor::cells)).max(LEAST_POSITIONS);
        (0..count as u32)
            .map(Region::even_fractions)
            .map(|[first, second]| region.point_at(first, second))
            .collect()
    } else if place.fixed_count().is_some() && members.count > 1 {
        let each = (0..members.count).map(|it| members.first + it * members.stride);
        each.map(|member| place.region(member).origin).collect()
    } else {
        return Layout::Single(cell_of(region.origin));
    };
    let mut by_cell = BTreeMap::<_, Vec<_>>::new();
    positions.iter().for_each(|&it| by_cell.entry(cell_of(it)).or_default().push(it));
    let cells = by_cell.into_iter().map(|(index, own)| Cell {
        index,
        share: own.len() as f64 / positions.len() as f64,
        positions: own,
    });
    Layout::Spread(cells.collect())
}
