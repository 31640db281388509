//! The defect of a coarse solution: its residual in the Markov chain's equation on the 1 µs grid.
//!
//! The coarse visits are joined by straight lines. Between the ends of those lines, and their
//! images under the shortest and the longest delay, the residual is then a parabola. So it is
//! summed over every microsecond in closed form, at a cost that does not grow with the cycle.

use super::kernel::shortest_move;
use super::resample::between_centres;
use super::stretch::Stretch;

/// Sums over all offsets, each divided by the cycle.
pub(super) struct Defect {
    /// The time spent in whole stretches, by the visits after one true step.
    pub(super) spent: f64,
    /// The residual that survives a stretch, on the coarse grid.
    pub(super) source: Vec<f64>,
    /// The root mean square of the residual, weighted by survival.
    pub(super) size: f64,
}

/// The visits over offsets that lie in one segment, and between the centres of two cells.
struct Line {
    length: u32,
    segment: u32,
    /// The first of the two cells.
    before: u32,
    /// How far towards the second it starts.
    onward: f64,
    /// The visits at its first offset.
    start: f64,
    /// What they gain with each offset.
    slope: f64,
}

/// The visits that take a random interval from some offset.
#[derive(Clone, Copy)]
struct Leaving {
    value: f64,
    /// What that gains with each offset.
    slope: f64,
}

/// Cuts the cycle at every cell's centre and every segment's edge.
fn lines(stretch: &Stretch<'_>, visits: &[f64]) -> Vec<Line> {
    let cycle = stretch.markov.cycle as usize;
    let cells = visits.len();
    let ratio = cells as f64 / cycle as f64;
    let mut segment = 0;
    let mut lines = Vec::with_capacity(cells + stretch.segments.len());
    between_centres(cycle, cells, |run, [before, after], onward| {
        let rise = visits[after] - visits[before];
        let mut from = run.start;
        while from < run.end {
            let edge = stretch.segments[segment].to as usize;
            let to = run.end.min(edge);
            let onward = onward + ratio * (from - run.start) as f64;
            lines.push(Line {
                length: (to - from) as u32,
                segment: segment as u32,
                before: before as u32,
                onward,
                start: visits[before] + rise * onward,
                slope: rise * ratio,
            });
            from = to;
            segment += usize::from(to == edge);
        }
    });
    lines
}

/// An offset that moves round the cycle.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    stretch: &'a Stretch<'a>,
    lines: &'a [Line],
    place: usize,
    /// The offsets of that line which lie behind it.
    passed: u32,
}

impl Cursor<'_> {
    fn line(&self) -> &Line {
        &self.lines[self.place]
    }

    /// The offsets to the end of its line.
    fn ahead(&self) -> u32 {
        self.line().length - self.passed
    }

    /// Moves on, but no further than the end of its line.
    fn advance(&mut self, offsets: u32) {
        self.passed += offsets;
        if self.ahead() == 0 {
            self.place = if self.place + 1 < self.lines.len() { self.place + 1 } else { 0 };
            self.passed = 0;
        }
    }

    /// Moves on by any distance, and gives the sum of what leaves the offsets on the way.
    fn skip(&mut self, mut offsets: i64) -> f64 {
        let mut sum = 0.0;
        while offsets > 0 {
            let step = offsets.min(self.ahead().into());
            let Leaving { value, slope } = self.leaving();
            sum += step as f64 * (value + slope * (step - 1) as f64 / 2.0);
            self.advance(step as u32);
            offsets -= step;
        }
        sum
    }

    fn visits(&self) -> f64 {
        self.line().start + self.line().slope * f64::from(self.passed)
    }

    fn leaving(&self) -> Leaving {
        let segment = &self.stretch.segments[self.line().segment as usize];
        Leaving {
            value: segment.source + segment.survival * self.visits(),
            slope: segment.survival * self.line().slope,
        }
    }
}

impl Defect {
    /// The delay must come in steps of 1 µs, and a cell must hold several offsets.
    pub(super) fn of(stretch: &Stretch<'_>, visits: &[f64]) -> Self {
        let markov = stretch.markov;
        let lines = lines(stretch, visits);
        let cycle = markov.cycle;
        let choices = markov.intervals.span as i64 + 1;
        let ratio = visits.len() as f64 / cycle as f64;
        let tap = 1.0 / choices as f64;
        // What arrives `here` left the offsets from `trailing` to `leading`, by the longest to the
        // shortest delay. So as all three move on, it gains at `leading` and loses at `trailing`.
        let mut here = Cursor { stretch, lines: &lines, place: 0, passed: 0 };
        let mut trailing = here;
        trailing.skip((1 - shortest_move(markov) - choices).rem_euclid(cycle));
        let mut leading = trailing;
        // A resonance makes the visits millions of times the residual. So `carry` keeps what
        // rounding drops from `arriving`, as in Kahan's summation.
        let mut arriving = tap * leading.skip(choices);
        let mut carry = 0.0;
        let mut spent = 0.0;
        let mut squares = 0.0;
        let mut source = vec![0.0; visits.len() + 1];
        let mut left = cycle;
        while left > 0 {
            let step = here.ahead().min(leading.ahead()).min(trailing.ahead());
            let line = here.line();
            let gained = leading.leaving();
            let lost = trailing.leaving();
            let segment = &stretch.segments[line.segment as usize];
            let rise = tap * (gained.value - lost.value);
            let bend = tap * (gained.slope - lost.slope);
            // After k offsets the residual is first + drift k + bend C(k, 2). And nᵢ is C(step, i).
            let first = arriving - here.visits() + carry;
            let drift = rise - line.slope;
            let n1 = f64::from(step);
            let n2 = n1 * (n1 - 1.0) / 2.0;
            let n3 = n2 * (n1 - 2.0) * (1.0 / 3.0);
            let n4 = n3 * (n1 - 3.0) / 4.0;
            let sum = first * n1 + drift * n2 + bend * n3;
            let moment = first * n2 + drift * (2.0 * n3 + n2) + bend * (3.0 * n4 + 2.0 * n3);
            // The residual is shared between the two cells, by how near it lies to each centre.
            let onward = sum * (line.onward + ratio * f64::from(here.passed)) + moment * ratio;
            source[line.before as usize] += segment.survival * ratio * (sum - onward);
            source[line.before as usize + 1] += segment.survival * ratio * onward;
            spent += segment.duration * (arriving * n1 + rise * n2 + bend * n3);
            // Simpson's rule is enough for an estimate of the error.
            let square = |k: f64| (first + k * (drift + bend * (k - 1.0) / 2.0)).powi(2);
            let ends = square(0.0) + square(n1 - 1.0);
            squares += segment.survival * n1 * (ends + 4.0 * square((n1 - 1.0) / 2.0));

            let change = rise * n1 + bend * n2 + carry;
            carry = change - ((arriving + change) - arriving);
            arriving += change;
            [&mut here, &mut leading, &mut trailing].into_iter().for_each(|it| it.advance(step));
            left -= i64::from(step);
        }
        // The cell after the last is the first.
        source[0] += source.pop().unwrap_or(0.0);
        // Simpson's weights of 1, 4 and 1 add up to 6.
        let size = (squares / 6.0 / cycle as f64).sqrt();
        Self { spent: spent / cycle as f64, source, size }
    }
}
