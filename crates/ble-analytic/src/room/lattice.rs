//! Averages over all that a run draws once, on shifted Korobov lattices.

use std::f64::consts::{E, PI};

use super::work::{MOST_WORK, Work};
use crate::NoPrediction;

/// Prime sizes, each with the generator that has the least worst-case error in eight dimensions.
const RULES: [(u32, u32); 7] =
    [(7, 3), (31, 7), (127, 36), (509, 125), (2_039, 177), (8_191, 3_788), (32_749, 3_729)];
/// Each lattice is used with this many shifts, whose results show its error.
const SHIFTS: u32 = 8;
/// The coordinates of lesser draws start here, which leaves the best ones to the phases.
const FIRST_MINOR: u32 = 8;

/// The standard error that is aimed at, and one that is worth much more work.
const FINE: f64 = 1e-3;
const COARSE: f64 = 6e-3;
/// An average may take this much work to be fine, and this much not to be coarse.
const USUAL_WORK: u64 = 100_000_000;
const HARD_WORK: u64 = 900_000_000;

/// One shift of one lattice.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lattice {
    size: u32,
    generator: u32,
    shift: u32,
}

impl Lattice {
    /// A single small one, for ranking.
    pub(super) const ROUGH: Self = Self { size: RULES[2].0, generator: RULES[2].1, shift: 0 };

    /// The share of the runs that each point stands for.
    pub(super) fn weight(self) -> f64 {
        1.0 / f64::from(self.size)
    }

    pub(super) fn point(self, index: u32) -> Coordinates {
        let residue = (0..FIRST_MINOR).fold(index, |residue, _| self.onward(residue));
        Coordinates { lattice: self, major: (index, 0), minor: (residue, FIRST_MINOR) }
    }

    pub(super) fn points(self) -> impl Iterator<Item = Coordinates> {
        (0..self.size).map(move |index| self.point(index))
    }

    fn onward(self, residue: u32) -> u32 {
        residue * self.generator % self.size
    }

    fn take(self, (residue, dimension): &mut (u32, u32)) -> f64 {
        // Irrational, and without a pattern from shift to shift.
        let base = (f64::from(self.shift) + PI) * (f64::from(*dimension) + E);
        let value = f64::from(*residue) * self.weight() + base * base.sqrt();
        (*residue, *dimension) = (self.onward(*residue), *dimension + 1);
        value - value as u64 as f64
    }
}

/// One point of a lattice, which gives out its coordinates in turn, each from 0 up to 1.
#[derive(Debug, Clone, Copy)]
pub(super) struct Coordinates {
    lattice: Lattice,
    /// The residue and the dimension that come next.
    major: (u32, u32),
    minor: (u32, u32),
}

impl Coordinates {
    /// For a draw that matters much.
    pub(super) fn major(&mut self) -> f64 {
        match self.major.1 {
            ..FIRST_MINOR => self.lattice.take(&mut self.major),
            _ => self.minor(),
        }
    }

    pub(super) fn minor(&mut self) -> f64 {
        self.lattice.take(&mut self.minor)
    }

    /// A small lattice of its own, for what each of many devices draws.
    pub(super) fn inner(&mut self) -> Lattice {
        let shift = SHIFTS + (self.minor() * f64::from(u16::MAX)) as u32;
        Lattice { size: RULES[0].0, generator: RULES[0].1, shift }
    }
}

/// How far an average is to be refined.
#[derive(Debug, Clone, Copy)]
pub(super) struct Refinement {
    /// The shifts of a smaller lattice than this can agree by accident.
    pub(super) least: u32,
    /// How many such averages share the work.
    pub(super) parts: usize,
}

/// What each shift of one lattice gave.
pub(super) struct Shifts<T> {
    pub(super) each: Vec<T>,
    /// The points of all of them together.
    pub(super) points: f64,
    /// The shift that gave the first of `each`.
    pub(super) first: Lattice,
}

impl<T> Shifts<T> {
    /// Takes finer lattices until `error` is small, or the next would cost too much.
    pub(super) fn refined(
        work: &Work,
        Refinement { least, parts }: Refinement,
        mut average: impl FnMut(Lattice) -> Result<T, NoPrediction>,
        error: impl Fn(&Self) -> f64,
    ) -> Result<Self, NoPrediction> {
        let mut shifts = Self { each: Vec::new(), points: 0.0, first: Lattice::ROUGH };
        for (size, generator) in RULES {
            let before = work.done();
            let each = (0..SHIFTS).map(|shift| average(Lattice { size, generator, shift }));
            match each.collect() {
                Ok(each) => {
                    let first = Lattice { size, generator, shift: 0 };
                    shifts = Self { each, points: f64::from(size * SHIFTS), first };
                }
                Err(cause) if shifts.each.is_empty() => return Err(cause),
                Err(_) => break,
            }
            let (error, next) = (error(&shifts), 4 * (work.done() - before) * parts as u64);
            let is_trusted = size >= least;
            let affordable = if error > COARSE || !is_trusted { HARD_WORK } else { USUAL_WORK };
            if (is_trusted && error <= FINE)
                || next > affordable
                || work.done() + next / parts as u64 > MOST_WORK
            {
                break;
            }
        }
        Ok(shifts)
    }

    /// The mean of a figure over the shifts, and its standard error.
    pub(super) fn estimate(&self, figure: impl Fn(&T) -> f64) -> (f64, f64) {
        let count = self.each.len() as f64;
        let mean = self.each.iter().map(&figure).sum::<f64>() / count;
        let squares: f64 = self.each.iter().map(|it| (figure(it) - mean).powi(2)).sum();
        (mean, (squares / (count * (count - 1.0).max(1.0))).sqrt())
    }

    /// The same for a ratio of two figures, which is zero if the second is.
    pub(super) fn ratio(&self, figures: impl Fn(&T) -> (f64, f64)) -> (f64, f64) {
        let (above, below) =
            (self.estimate(|it| figures(it).0).0, self.estimate(|it| figures(it).1).0);
        if below <= 0.0 {
            return (0.0, 0.0);
        }
        let excess = |it: &T| figures(it).0 - above / below * figures(it).1;
        (above / below, self.estimate(excess).1 / below)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_of_arcs_is_averaged_within_the_error_that_is_given() {
        let shares = [0.3, 0.55, 0.8, 0.45];
        let average = |lattice: Lattice| {
            let inside = |point: &Coordinates| {
                let mut point = *point;
                shares.map(|share| point.major() < share) == [true; 4]
            };
            Ok(lattice.points().filter(inside).count() as f64 * lattice.weight())
        };
        let shifts =
            Shifts::refined(&Work::default(), Refinement { least: 127, parts: 1 }, average, |it| {
                it.estimate(|x| *x).1
            })
            .unwrap();
        let (mean, error) = shifts.estimate(|x| *x);
        assert!(error <= FINE && (mean - shares.iter().product::<f64>()).abs() < 4.0 * error);
    }
}
