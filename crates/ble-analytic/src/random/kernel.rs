//! The kernel of a random interval: the share of a cell that its delay takes to each other cell.

use crate::markov::MarkovChain;

/// A box of width w has the variance w² / 12.
const SQUARED_WIDTH_A_VARIANCE: f64 = 12.0;
/// Sharing each point between two cells adds a variance of about 1 / 6, as would this much of w².
const SHARING: f64 = 2.0;
/// A kernel's width is corrected so many times.
const WIDTH_CORRECTIONS: usize = 8;

/// Where one stretch and its random interval take an offset.
pub(super) struct Kernel {
    /// The first tap moves it by this many cells.
    pub(super) first: usize,
    pub(super) taps: Vec<f64>,
    /// The place among the taps of a delay that equals the mean.
    pub(super) centre: f64,
}

/// Where one stretch and its shortest random interval take an offset of zero.
pub(super) fn shortest_move(markov: &MarkovChain) -> i64 {
    let intervals = markov.intervals;
    let cycle = markov.cycle;
    let periodic = (intervals.interval as i64 % cycle) * (intervals.m as i64 - 1);
    (periodic + (intervals.interval - intervals.span / 2.0) as i64) % cycle
}

impl Kernel {
    pub(super) fn new(markov: &MarkovChain, cells: usize) -> Self {
        let intervals = markov.intervals;
        let cycle = markov.cycle;
        let shortest = shortest_move(markov);
        if is_exact(markov, cells) {
            // Each microsecond of delay is a tap.
            let choices = intervals.span as usize + 1;
            return Self {
                first: shortest as usize,
                taps: vec![1.0 / choices as f64; choices],
                centre: intervals.span / 2.0,
            };
        }
        let cell = cycle as f64 / cells as f64;
        let mean = (shortest as f64 + intervals.span / 2.0) / cell;
        let variance = intervals.variance() / cell / cell;
        // Sharing mass between cells spreads it, so the box is narrowed until the variance is
        // right.
        let mut squared_width = SQUARED_WIDTH_A_VARIANCE * variance - SHARING;
        let mut kernel = Self::boxed(mean, squared_width.sqrt(), cells);
        for _ in 0..WIDTH_CORRECTIONS {
            squared_width += SQUARED_WIDTH_A_VARIANCE * (variance - kernel.variance());
            kernel = Self::boxed(mean, squared_width.sqrt(), cells);
        }
        kernel
    }

    /// In cells squared.
    pub(super) fn variance(&self) -> f64 {
        self.taps.iter().enumerate().map(|(k, tap)| tap * (k as f64 - self.centre).powi(2)).sum()
    }

    /// A box, each point of which is shared between its two nearest cells.
    fn boxed(mean: f64, width: f64, cells: usize) -> Self {
        let first = (mean - width / 2.0).floor();
        let centre = mean - first;
        let tap = |k: usize| {
            (triangle_below(centre + width / 2.0 - k as f64)
                - triangle_below(centre - width / 2.0 - k as f64))
                / width
        };
        Self {
            first: (first as i64).rem_euclid(cells as i64) as usize,
            taps: (0..=(centre + width / 2.0).ceil() as usize).map(tap).collect(),
            centre,
        }
    }
}

/// The area below `x` of a triangle of height 1 from -1 to 1.
pub(crate) fn triangle_below(x: f64) -> f64 {
    let outside = (1.0 - x.abs()).max(0.0).powi(2) / 2.0;
    if x < 0.0 { outside } else { 1.0 - outside }
}

/// Whether a grid of so many cells is the Markov chain's own, with no approximation.
pub(super) fn is_exact(markov: &MarkovChain, cells: usize) -> bool {
    cells as i64 == markov.cycle && markov.intervals.step == 1.0
}
