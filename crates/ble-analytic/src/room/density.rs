//! Where the next event of the undiscovered runs starts, as masses on a grid that moves with it.

use crate::intervals::IntervalLaw;

// A delay is stood for by some equally likely values, its taps, which have its variance.
/// The fewest and the most taps where a mass fills its cell. A delay with no more values than the
/// fewest keeps its own.
const FEWEST_TAPS: f64 = 8.0;
const MOST_TAPS: f64 = 24.0;
/// So many filled cells should span a window, or else one in so many parts of its scan interval,
/// if that is longer.
const CELLS_A_WINDOW: f64 = 12.0;
const PARTS_OF_INTERVAL: f64 = 5.0;
/// The fewest and the most taps where masses are points, and how many a window should hold.
const FEWEST_POINT_TAPS: f64 = 16.0;
const MOST_POINT_TAPS: f64 = 128.0;
const POINTS_A_WINDOW: f64 = 4.0;
/// A delay keeps its own steps if a window holds fewer of them than this,
const FEW_STEPS: f64 = 6.0;
/// unless it has more than this.
const MOST_STEPS: f64 = 200.0;
/// Delays that have piled up are taken as this many uniform ones, or boxes. Their sum is nearly
/// normal.
const BOXES: usize = 3;
/// A far tail needs this many taps, and boxes, since the tails of that sum can decide it.
const FINE_TAPS: f64 = 17.0;
const FINE_BOXES: usize = 8;
/// So many delays in real steps are taken one by one.
const EXACT_STEPS: usize = 16;
/// Cells at either end that hold less than this share of the mass join their neighbours.
const FRINGE: f64 = 1e-6;
/// Keeps a whole number of taps from being rounded down to the one below.
const ROUNDING: f64 = 1e-9;

/// A scanner's window, as far as it decides how fine the grid must be.
#[derive(Debug, Clone, Copy)]
pub(super) struct Window {
    /// The length of the stretch in which a PDU can start, and still fit.
    pub(super) starts: f64,
    pub(super) interval: f64,
}

/// A random delay on the grid.
#[derive(Debug, Clone, Copy)]
pub(super) struct Delay {
    pub(super) cell: f64,
    /// How many cells it is equally likely to span. With one, there is no delay.
    pub(super) taps: f64,
    /// Whether the cells are the delay's own steps, and so points.
    pub(super) is_stepped: bool,
    /// Whether a mass is spread evenly over its cell. That holds only if a delay comes before each
    /// event and mixes the cell again.
    pub(super) fills: bool,
    most_boxes: usize,
}

impl Delay {
    /// The delay of these `intervals`, on a grid that is fine enough for the `windows`.
    pub(super) fn of(
        intervals: IntervalLaw,
        windows: impl Iterator<Item = Window> + Clone,
    ) -> Self {
        let narrowest = windows.clone().map(|it| it.starts).fold(f64::MAX, f64::min);
        if intervals.choices() <= FEWEST_TAPS
            || (intervals.choices() <= MOST_STEPS && FEW_STEPS * intervals.step > narrowest)
        {
            return Self::stepped(intervals);
        }
        let taps = if intervals.m == 1 {
            // Filled cells need to be fine only where one delay spans much of a scanner's pattern.
            let widths = windows.map(|it| it.starts.max(it.interval / PARTS_OF_INTERVAL));
            let finest = widths.fold(f64::MAX, f64::min);
            (CELLS_A_WINDOW / finest * intervals.span).ceil().clamp(FEWEST_TAPS, MOST_TAPS)
        } else {
            let wanted = POINTS_A_WINDOW / narrowest * intervals.span;
            wanted.ceil().clamp(FEWEST_POINT_TAPS, MOST_POINT_TAPS)
        };
        Self::smooth(intervals, taps)
    }

    fn stepped(intervals: IntervalLaw) -> Self {
        let taps = intervals.choices();
        Self { cell: intervals.step, taps, is_stepped: true, fills: false, most_boxes: BOXES }
    }

    fn smooth(intervals: IntervalLaw, taps: f64) -> Self {
        // The variance of n equal taps is (n² − 1) / 12 square cells.
        let cell = (12.0 * intervals.variance() / (taps * taps - 1.0)).sqrt();
        Self { cell, taps, is_stepped: false, fills: intervals.m == 1, most_boxes: BOXES }
    }

    /// The same, for a far tail. Real stacks' steps are then taken as they are.
    pub(super) fn finer(self, intervals: IntervalLaw) -> Self {
        let finer = match self.is_stepped || intervals.choices() <= FINE_TAPS {
            true => Self::stepped(intervals),
            false => Self::smooth(intervals, self.taps.max(FINE_TAPS)),
        };
        Self { most_boxes: FINE_BOXES, ..finer }
    }

    /// The delay of a target that is pinned to a scanner. No phase then averages out where a
    /// window's edge cuts the grid, so that has to be fine.
    pub(super) fn pinned(intervals: IntervalLaw) -> Self {
        let fine = match intervals.choices() <= MOST_STEPS {
            true => Self::stepped(intervals),
            false => Self::smooth(intervals, MOST_POINT_TAPS),
        };
        Self { most_boxes: FINE_BOXES, ..fine }
    }

    /// The nearest value to `sum` that so many of it can add up to, less their mean.
    pub(super) fn nearest_sum(self, delays: f64, sum: f64) -> f64 {
        let most = delays * self.span() / 2.0;
        let above_least = (sum + most).clamp(0.0, 2.0 * most);
        if self.is_stepped { (above_least / self.cell).round() * self.cell - most } else { sum }
    }

    /// The same by a clock with this rate.
    pub(super) fn at(self, rate: f64) -> Self {
        Self { cell: self.cell * rate, ..self }
    }

    /// As how many boxes so many of it are taken.
    fn boxes(self, delays: usize) -> usize {
        if self.is_stepped && delays <= EXACT_STEPS { delays } else { delays.min(self.most_boxes) }
    }

    /// From the least to the greatest of its values.
    pub(super) fn span(self) -> f64 {
        (self.taps - 1.0) * self.cell
    }
}

#[derive(Debug, Clone)]
pub(super) struct Density {
    delay: Delay,
    /// The time of the first cell's middle.
    origin: f64,
    pub(super) masses: Vec<f64>,
    /// Whether each mass fills its cell, or lies at the middle.
    is_filled: bool,
    /// Delays that are taken only once a scanner may be listening.
    pending: usize,
}

impl Density {
    pub(super) fn point(delay: Delay, time: f64, mass: f64) -> Self {
        Self { delay, origin: time, masses: vec![mass], is_filled: false, pending: 0 }
    }

    /// Masses that fill the cells from `start` on.
    pub(super) fn filled(delay: Delay, start: f64, masses: Vec<f64>) -> Self {
        Self { delay, origin: start + delay.cell / 2.0, masses, is_filled: true, pending: 0 }
    }

    pub(super) fn time(&self, cell: usize) -> f64 {
        self.origin + cell as f64 * self.delay.cell
    }

    /// The time that has so many cells before it, which is a cell's own if masses are points.
    pub(super) fn time_at(&self, place: f64) -> f64 {
        let cells = if self.is_filled { place - 0.5 } else { place.floor() };
        self.origin + cells * self.delay.cell
    }

    pub(super) fn middle(&self) -> f64 {
        self.origin.midpoint(self.time(self.masses.len().saturating_sub(1)))
    }

    /// No mass lies outside these times.
    pub(super) fn reach(&self) -> (f64, f64) {
        let pending = self.pending as f64;
        let boxes = self.delay.boxes(self.pending) as f64;
        // A box that stands for several delays has an end tap on each side.
        let ends = if pending > boxes { 2.0 * boxes } else { 0.0 };
        let spread = (pending * pending.min(boxes)).sqrt() * self.delay.taps + ends;
        let margin = (spread + f64::from(self.is_filled)) * self.delay.cell / 2.0;
        (self.origin - margin, self.time(self.masses.len().saturating_sub(1)) + margin)
    }

    /// No mass lies before this time.
    pub(super) fn earliest(&self) -> f64 {
        self.reach().0
    }

    /// No mass lies after this time.
    pub(super) fn latest(&self) -> f64 {
        self.reach().1
    }

    /// How many cells lie before a time.
    pub(super) fn place(&self, time: f64) -> f64 {
        let cells = (time - self.origin) / self.delay.cell;
        let cells = if self.is_filled { cells + 0.5 } else { cells.ceil() };
        cells.clamp(0.0, self.masses.len() as f64)
    }

    /// Moves on by a mean interval, which is random or not.
    pub(super) fn advance(&mut self, interval: f64, is_random: bool) {
        self.origin += interval;
        self.pending += usize::from(is_random && self.delay.taps > 1.0);
    }

    /// Puts a single point at a time, with no delay pending.
    pub(super) fn put_at(&mut self, time: f64) {
        self.origin = time;
        self.pending = 0;
    }

    /// Takes the pending delays, and tells how many cells that touched.
    pub(super) fn settle(&mut self, sums: &mut Vec<f64>) -> usize {
        let pending = std::mem::take(&mut self.pending);
        if pending == 0 {
            return 0;
        }
        let boxes = self.delay.boxes(pending);
        let variance = (self.delay.taps.powi(2) - 1.0) / 12.0 * pending as f64 / boxes as f64;
        self.is_filled = self.delay.fills;
        // The most equal taps that have no more than this variance.
        let widest = ((12.0 * variance + 1.0).sqrt() + ROUNDING) as usize;
        // Real steps must land on their own grid, which each even box moves by half a cell.
        let is_half = pending * (self.delay.taps as usize - 1) % 2 == 1;
        let is_lumped = self.delay.is_stepped && pending > boxes;
        let taps =
            |index: usize| match is_lumped && widest.is_multiple_of(2) != (is_half && index == 0) {
                true => widest - 1,
                false => widest,
            };
        (0..boxes).map(|index| self.spread(taps(index), variance, sums)).sum()
    }

    /// Convolves with a box of so many taps, and a lower one at each end that makes its variance
    /// this.
    fn spread(&mut self, taps: usize, variance: f64, sums: &mut Vec<f64>) -> usize {
        let inner = taps as f64;
        let outer = taps as f64 + 2.0;
        // It is a mixture of two boxes, of which the wider has this weight.
        let wider =
            ((12.0 * variance + 1.0 - inner * inner) / (outer * outer - inner * inner)).max(0.0);
        let cells = self.masses.len() + taps + 1;
        let mut sum = 0.0;
        // With running sums, padded at both ends, each box is one difference.
        sums.clear();
        sums.resize(taps + 2, 0.0);
        sums.extend(self.masses.iter().map(|mass| {
            sum += mass;
            sum
        }));
        sums.resize(cells + taps + 2, sum);
        let inner = (1.0 - wider) / inner;
        let outer = wider / outer;
        let ends = sums.windows(2).zip(sums[taps + 1..].windows(2));
        self.masses.clear();
        self.masses.extend(ends.map(|(a, b)| inner * (b[0] - a[1]) + outer * (b[1] - a[0])));
        self.origin -= (taps + 1) as f64 / 2.0 * self.delay.cell;
        self.trim(sum);
        cells
    }

    /// Folds the nearly empty cells at either end into the last that are not.
    fn trim(&mut self, mass: f64) {
        let is_slight = |cell: &&f64| **cell < FRINGE * mass;
        let first = self.masses.iter().take_while(is_slight).count();
        let Some(last) = self.masses.iter().rposition(|cell| !is_slight(&cell)) else { return };
        self.masses[last] += self.masses.drain(last + 1..).sum::<f64>();
        let fringe: f64 = self.masses.drain(..first).sum();
        self.masses[0] += fringe;
        self.origin = self.time(first);
    }

    /// Gathers all the mass at one quantile. Averaged over the quantiles, that changes nothing.
    pub(super) fn gather(&mut self, quantile: f64) {
        let mass: f64 = self.masses.iter().sum();
        let mut left = quantile * mass;
        let mut cell = 0;
        while cell + 1 < self.masses.len() && left >= self.masses[cell] {
            left -= self.masses[cell];
            cell += 1;
        }
        self.origin = self.time(cell);
        self.is_filled = false;
        self.masses.clear();
        self.masses.push(mass);
    }

    /// Takes away what lies at or after a time. No delay may be pending.
    pub(super) fn split_off(&mut self, time: f64) -> Self {
        let place = self.place(time);
        let mut later = self.masses.split_off(place as usize);
        if let Some(shared) = later.first_mut().filter(|_| place.fract() > 0.0) {
            self.masses.push(*shared * place.fract());
            *shared *= 1.0 - place.fract();
        }
        Self { origin: self.time(place as usize), masses: later, ..*self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn delays_add_their_variance_and_keep_the_mean_within_reach() {
        for (step, delays) in [
            (1.0, 1),
            (1.0, 2),
            (1_000.0, 7),
            (1.0, 500),
            (5_000.0, 9),
            (10_000.0, 41),
            (10_000.0, 50),
        ] {
            let law = IntervalLaw { interval: 1e5, span: 1e4, step, m: 1 };
            let mut density = Density::point(
                Delay::of(law, [Window { starts: 3e4, interval: 6e4 }].into_iter()),
                0.0,
                1.0,
            );
            (0..delays).for_each(|_| density.advance(0.0, true));
            let (low, high) = density.reach();
            density.settle(&mut Vec::new());
            let moment = |power| -> f64 {
                let cells = density.masses.iter().enumerate();
                cells.map(|(cell, mass)| mass * density.time(cell).powi(power)).sum()
            };
            assert!((moment(0) - 1.0).abs() < 1e-12 && moment(1).abs() < 1e-6);
            assert!((moment(2) / (f64::from(delays) * law.variance()) - 1.0).abs() < 1e-4);
            let steps = (density.time(0) + f64::from(delays) * 5e3) / step;
            assert!(step < 5e3 || steps.fract() == 0.0, "{steps}");
            let outside = density.masses.iter().enumerate();
            let outside = outside.filter(|(cell, _)| !(low..=high).contains(&density.time(*cell)));
            assert!(outside.map(|(_, mass)| mass).sum::<f64>() < 1e-5);
        }
    }
}
