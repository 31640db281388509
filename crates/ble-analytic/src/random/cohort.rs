//! Unheard runs on the ring, with the moments of the delays that they have taken.
//!
//! Gaps start in a window and spread slowly, so most of a long cycle is empty. Only the cells that
//! are occupied are worked on.

use std::ops::Range;

use super::grid::{Footprint, Grid};
use super::krylov::sum;
use super::moments::{BINOMIAL, Moments, ORDERS};
use super::ring::{stretch_of, tiles, union, vectorised};

/// The moments that describe a normal distribution: the mass, the mean and the variance.
const NORMAL_ORDERS: usize = 3;
/// Cells are worked on, and found empty, this many at a time.
const LANES: usize = 8;
/// Cells that hold less than this share of the mean cell count as empty.
const FRINGE: f64 = 1e-12;
/// So do cells that hold less than this, which is far above the subnormal numbers.
const LEAST_DENSITY: f64 = 1e-100;

/// What each lower moment adds to each moment, when a share of the runs is made later.
type Transfer = [[f64; ORDERS]; ORDERS];

fn transfer(share: f64, time: f64) -> Transfer {
    let powers = Moments::at(time).0;
    std::array::from_fn(|order| {
        std::array::from_fn(|lower| {
            share * BINOMIAL[order][lower] * powers[order.saturating_sub(lower)]
        })
    })
}

/// A random interval on a grid, with the buffers that taking it needs.
pub(super) struct Delay {
    /// One for each tap, from the longest delay to the shortest.
    transfers: Vec<Transfer>,
    /// The cells that the shortest delay moves a run by.
    first: usize,
    /// All zero between steps.
    spare: Vec<Vec<f64>>,
    seams: [Vec<f64>; ORDERS],
}

impl Delay {
    pub(super) fn new(grid: &Grid, cycle: f64) -> Self {
        let kernel = &grid.kernel;
        let cell = cycle / grid.cells() as f64;
        let taps = kernel.taps.iter().enumerate().rev();
        Self {
            transfers: taps
                .map(|(k, &tap)| transfer(tap, (k as f64 - kernel.centre) * cell))
                .collect(),
            first: kernel.first,
            spare: vec![vec![0.0; grid.cells()]; ORDERS],
            seams: Default::default(),
        }
    }

    /// Delays the first `N` moments, and writes them to the cells `reached` of `spare`.
    #[inline(always)]
    fn convolve<const N: usize>(&mut self, orders: &[Vec<f64>], reached: &[Range<usize>]) {
        let cells = orders[0].len();
        let reach = self.transfers.len() - 1;
        let back = cells - (self.first + reach) % cells;
        for tile in reached.iter().cloned().flat_map(tiles) {
            let length = tile.len().next_multiple_of(LANES) + reach;
            let mut from = [&[][..]; N];
            for ((from, values), seam) in from.iter_mut().zip(orders).zip(&mut self.seams) {
                *from = &stretch_of(values, tile.start + back, length, seam)[..length];
            }
            for start in (0..tile.len()).step_by(LANES) {
                let mut sums = [[0.0; LANES]; N];
                for (place, transfer) in (start..).zip(&self.transfers) {
                    for lower in 0..N {
                        let values = &from[lower][place..place + LANES];
                        for order in lower..N {
                            for lane in 0..LANES {
                                sums[order][lane] += transfer[order][lower] * values[lane];
                            }
                        }
                    }
                }
                for (into, sums) in self.spare.iter_mut().zip(sums) {
                    let into = &mut into[tile.start + start..tile.end];
                    match into.first_chunk_mut() {
                        Some(whole) => *whole = sums,
                        None => into.copy_from_slice(&{ sums }[..tile.len() - start]),
                    }
                }
            }
        }
    }
}

/// Unheard runs that started at about the same mode index.
pub(super) struct Cohort {
    /// The events from their start to the next stretch.
    pub(super) events: usize,
    /// For each order, that moment in each cell.
    orders: Vec<Vec<f64>>,
    /// Rising and apart. Every other cell is zero.
    occupied: Vec<Range<usize>>,
    mass: f64,
}

impl Cohort {
    pub(super) fn new(events: usize, orders: Vec<Vec<f64>>) -> Self {
        let occupied = std::iter::once(0..orders[0].len()).collect();
        let mut cohort = Self { events, orders, occupied, mass: 0.0 };
        cohort.trim();
        cohort
    }

    /// Their share of all runs, or of all events if they are gaps.
    pub(super) fn mass(&self) -> f64 {
        self.mass
    }

    pub(super) fn density(&self) -> &[f64] {
        &self.orders[0]
    }

    /// How far their time is from so many mean intervals, on average.
    pub(super) fn mean_delay(&self) -> f64 {
        let first_moment = &self.orders[1];
        sum(first_moment) / sum(self.density())
    }

    /// Keeps only the moments that describe a normal distribution.
    pub(super) fn forget_shape(&mut self) {
        self.orders.truncate(NORMAL_ORDERS);
    }

    /// The moments of the runs that lie on a segment.
    pub(super) fn on(&self, footprint: &Footprint) -> Moments {
        let cells = footprint.cells();
        let mut moments = Moments::default();
        let near = &self.occupied[self.occupied.partition_point(|it| it.end <= cells.start)..];
        for part in near.iter().take_while(|it| it.start < cells.end) {
            for (moment, values) in moments.0.iter_mut().zip(&self.orders) {
                *moment += footprint.sum_within(part, values) / values.len() as f64;
            }
        }
        moments
    }

    /// Takes them through a random interval.
    pub(super) fn delay(&mut self, delay: &mut Delay) {
        let cells = self.density().len();
        let reach = delay.transfers.len() - 1;
        let moved = self.occupied.iter().flat_map(|range| {
            let start = (range.start + delay.first) % cells;
            let end = start + cells.min(range.len() + reach);
            // A range that passes the ring's end comes round to its start.
            [start..end.min(cells), 0..end.saturating_sub(cells)]
        });
        let reached = union(moved.collect());
        vectorised(
            #[inline(always)]
            || match self.orders.len() {
                NORMAL_ORDERS => delay.convolve::<NORMAL_ORDERS>(&self.orders, &reached),
                _ => delay.convolve::<ORDERS>(&self.orders, &reached),
            },
        );
        for (values, spare) in self.orders.iter_mut().zip(&mut delay.spare) {
            self.occupied.iter().for_each(|range| values[range.clone()].fill(0.0));
            std::mem::swap(values, spare);
        }
        self.occupied = reached;
    }

    /// Leaves those that a stretch does not hear.
    pub(super) fn survive(&mut self, grid: &Grid) {
        for heard in &grid.heard {
            let near = &self.occupied[self.occupied.partition_point(|it| it.end <= heard.start)..];
            for part in near.iter().take_while(|it| it.start < heard.end) {
                let cells = part.start.max(heard.start)..part.end.min(heard.end);
                for values in &mut self.orders {
                    let each = values[cells.clone()].iter_mut().zip(&grid.survival[cells.clone()]);
                    each.for_each(|(value, survival)| *value *= survival);
                }
            }
        }
        self.trim();
    }

    /// Empties the fringes, which also keeps values from fading into slow subnormal numbers.
    fn trim(&mut self) {
        let density = self.density();
        let total: f64 = self.occupied.iter().map(|range| sum(&density[range.clone()])).sum();
        self.mass = total / density.len() as f64;
        let least = (FRINGE * self.mass).max(LEAST_DENSITY);
        let mut kept = Vec::with_capacity(self.occupied.len() + 2);
        for range in &self.occupied {
            let mut start = range.start;
            while start < range.end {
                let rest = &self.density()[start..range.end];
                let is_held = |cells: &&[f64]| cells.iter().any(|value| *value >= least);
                let held: usize = rest.chunks(LANES).take_while(is_held).map(<[_]>::len).sum();
                let empty = rest[held..].iter().take_while(|value| **value < least).count();
                kept.extend((held > 0).then_some(start..start + held));
                start += held + empty;
                self.orders.iter_mut().for_each(|values| values[start - empty..start].fill(0.0));
            }
        }
        self.occupied = kept;
    }

    /// The two as one, for a mean interval of this length.
    fn joined(self, other: Self, interval: f64) -> Self {
        let events = self.events.midpoint(other.events);
        let mut orders = vec![vec![0.0; self.density().len()]; self.orders.len()];
        for cohort in [&self, &other] {
            // What each one's count of events differs by becomes part of its delay.
            let transfer = transfer(1.0, (cohort.events as f64 - events as f64) * interval);
            for (order, into) in orders.iter_mut().enumerate() {
                for (from, factor) in cohort.orders.iter().zip(&transfer[order][..=order]) {
                    for range in &cohort.occupied {
                        let each = into[range.clone()].iter_mut().zip(&from[range.clone()]);
                        each.for_each(|(into, value)| *into += factor * value);
                    }
                }
            }
        }
        let occupied = union([self.occupied, other.occupied].concat());
        Self { events, orders, occupied, mass: self.mass + other.mass }
    }
}

/// Joins each cohort with its neighbour.
pub(super) fn paired(cohorts: Vec<Cohort>, interval: f64) -> Vec<Cohort> {
    let mut cohorts = cohorts.into_iter();
    let pair = || {
        let first = cohorts.next()?;
        Some(match cohorts.next() {
            Some(second) => first.joined(second, interval),
            None => first,
        })
    };
    std::iter::from_fn(pair).collect()
}
