//! Averages over all that a run draws once, on shifted Korobov lattices.

use std::f64::consts::{E, PI};

use super::work::{MOST_WORK, Work};
use crate::NoPrediction;

/// A Korobov rule. Point i has the coordinates i, ig, ig² and so on, modulo the size and over it.
#[derive(Debug, Clone, Copy)]
struct Rule {
    size: u32,
    generator: u32,
}

/// Prime sizes, each with the generator that has the least worst-case error in eight dimensions.
const RULES: [Rule; 7] = [
    Rule { size: 7, generator: 3 },
    Rule { size: 31, generator: 7 },
    Rule { size: 127, generator: 36 },
    Rule { size: 509, generator: 125 },
    Rule { size: 2_039, generator: 177 },
    Rule { size: 8_191, generator: 3_788 },
    Rule { size: 32_749, generator: 3_729 },
];
/// Each lattice is used with this many shifts, whose results show its error.
const SHIFTS: u32 = 8;
/// The shifts of what batches share start here.
const BATCH_SHIFTS: u32 = 10_007;
/// The coordinates of lesser draws start here, which leaves the best ones to the phases.
const FIRST_MINOR: u32 = 8;
/// Each lattice has about so many times the points of the one before.
const GROWTH: u64 = 4;

/// The standard error that is aimed at, and the work that a lattice may take to reach it.
const FINE: f64 = 1e-3;
const USUAL_WORK: u64 = 100_000_000;
/// A standard error above this is worth much more work.
const COARSE: f64 = 6e-3;
const HARD_WORK: u64 = 900_000_000;

/// One shift of one lattice.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lattice {
    rule: Rule,
    shift: u32,
}

impl Lattice {
    /// A single small one, for ranking.
    pub(super) const ROUGH: Self = Self { rule: RULES[2], shift: 0 };

    /// The same for paths, which are cheaper than marches and less smooth.
    pub(super) const ROUGH_FOR_PATHS: Self = Self { rule: RULES[3], shift: 0 };

    /// A shift of the largest that has up to so many `points`, or else of the least useful one.
    pub(super) fn of_about(points: f64, shift: u32) -> Self {
        let fitting = RULES[1..].iter().rfind(|rule| f64::from(rule.size) <= points);
        Self { rule: *fitting.unwrap_or(&RULES[1]), shift }
    }

    /// Coordinates for what a batch of its points shares, which repeat none of those points'.
    pub(super) fn for_batch(self, batch: usize) -> Coordinates {
        Self { shift: BATCH_SHIFTS + self.shift, ..self }
            .point(batch as u32 * self.rule.generator % self.rule.size)
    }

    /// The share of the runs that each point stands for.
    pub(super) fn weight(self) -> f64 {
        1.0 / f64::from(self.rule.size)
    }

    pub(super) fn point(self, index: u32) -> Coordinates {
        let residue = (0..FIRST_MINOR).fold(index, |residue, _| self.onward(residue));
        Coordinates {
            lattice: self,
            major: Cursor { residue: index, dimension: 0 },
            minor: Cursor { residue, dimension: FIRST_MINOR },
        }
    }

    pub(super) fn points(self) -> impl Iterator<Item = Coordinates> {
        (0..self.rule.size).map(move |index| self.point(index))
    }

    fn onward(self, residue: u32) -> u32 {
        residue * self.rule.generator % self.rule.size
    }

    /// The coordinate at a cursor, which then moves on to the next.
    fn take(self, cursor: &mut Cursor) -> f64 {
        // The shift in this dimension. It is irrational, and has no pattern from shift to shift.
        let base = (f64::from(self.shift) + PI) * (f64::from(cursor.dimension) + E);
        let value = f64::from(cursor.residue) * self.weight() + base * base.sqrt();
        cursor.residue = self.onward(cursor.residue);
        cursor.dimension += 1;
        value - value as u64 as f64
    }
}

/// The coordinate of a point that comes next.
#[derive(Debug, Clone, Copy)]
struct Cursor {
    /// Before it is shifted, it is this over the lattice's size.
    residue: u32,
    dimension: u32,
}

/// One point of a lattice, which gives out its coordinates in turn, each from 0 up to 1.
#[derive(Debug, Clone, Copy)]
pub(super) struct Coordinates {
    lattice: Lattice,
    major: Cursor,
    minor: Cursor,
}

impl Coordinates {
    /// For a draw that matters much. The first dimensions of a lattice are the most even.
    pub(super) fn major(&mut self) -> f64 {
        match self.major.dimension {
            ..FIRST_MINOR => self.lattice.take(&mut self.major),
            _ => self.minor(),
        }
    }

    /// For a draw that matters little.
    pub(super) fn minor(&mut self) -> f64 {
        self.lattice.take(&mut self.minor)
    }

    /// Whether something with this chance happens here. It uses up a coordinate only if in doubt.
    pub(super) fn is_within(&mut self, chance: f64) -> bool {
        chance >= 1.0 || (chance > 0.0 && self.major() < chance)
    }

    /// Coordinates for a long series of draws, which leave this point's later ones as they are.
    pub(super) fn branch(&mut self) -> Self {
        // It takes other shifts, and doubles the residues, so that it repeats no coordinate of
        // these.
        let shift = SHIFTS * (1 + self.minor.dimension) + self.lattice.shift;
        let lattice = Lattice { shift, ..self.lattice };
        let residue = 2 * self.minor.residue % lattice.rule.size;
        self.minor();
        Self { lattice, minor: Cursor { residue, dimension: FIRST_MINOR }, ..*self }
    }

    /// A small lattice of its own, for what each of many devices draws.
    pub(super) fn inner(&mut self) -> Lattice {
        let shift = SHIFTS + (self.minor() * f64::from(u16::MAX)) as u32;
        Lattice { rule: RULES[0], shift }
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

/// A figure that was averaged over the shifts of a lattice.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Estimate {
    pub(super) mean: f64,
    /// Its standard error.
    pub(super) error: f64,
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
        for rule in RULES {
            let before = work.done();
            let each = (0..SHIFTS).map(|shift| average(Lattice { rule, shift }));
            match each.collect() {
                Ok(each) => {
                    let first = Lattice { rule, shift: 0 };
                    shifts = Self { each, points: f64::from(rule.size * SHIFTS), first };
                }
                Err(cause) if shifts.each.is_empty() => return Err(cause),
                // The work has run out, so the last lattice stands.
                Err(_) => break,
            }
            let error = error(&shifts);
            let next = GROWTH * (work.done() - before) * parts as u64;
            let is_trusted = rule.size >= least;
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

    /// One part of what each shift gave.
    pub(super) fn map<U>(&self, part: impl Fn(&T) -> U) -> Shifts<U> {
        Shifts {
            each: self.each.iter().map(part).collect(),
            points: self.points,
            first: self.first,
        }
    }

    /// The mean of a figure over the shifts, and its standard error.
    pub(super) fn estimate(&self, figure: impl Fn(&T) -> f64) -> Estimate {
        let count = self.each.len() as f64;
        let mean = self.each.iter().map(&figure).sum::<f64>() / count;
        let squares: f64 = self.each.iter().map(|it| (figure(it) - mean).powi(2)).sum();
        Estimate { mean, error: (squares / (count * (count - 1.0).max(1.0))).sqrt() }
    }

    /// The same for a ratio of two figures. It is zero if the `denominator` is.
    pub(super) fn ratio(
        &self,
        numerator: impl Fn(&T) -> f64,
        denominator: impl Fn(&T) -> f64,
    ) -> Estimate {
        let above = self.estimate(&numerator).mean;
        let below = self.estimate(&denominator).mean;
        if below <= 0.0 {
            return Estimate::default();
        }
        // The delta method: the ratio's error is that of these residuals, over the denominator.
        let residual = |it: &T| numerator(it) - above / below * denominator(it);
        Estimate { mean: above / below, error: self.estimate(residual).error / below }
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
                it.estimate(|x| *x).error
            })
            .unwrap();
        let Estimate { mean, error } = shifts.estimate(|x| *x);
        assert!(error <= FINE && (mean - shares.iter().product::<f64>()).abs() < 4.0 * error);
    }
}
