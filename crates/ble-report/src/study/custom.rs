//! The figures that a protocol keeps for itself. Their names are the user's text.

use std::collections::BTreeSet;

use ble_scenario::wording::number;
use ble_study::results::{PointResult, Study};

use super::figures::{Figure, Figures};

/// A mean has at least and at most this many digits, and between them as many as its error allows.
const FEWEST_DIGITS: f64 = 4.0;
const MOST_DIGITS: f64 = 9.0;
const ERROR_DIGITS: usize = 2;

/// Says what the figures are.
pub(crate) const DEFINITION: &str =
    "The protocol's own figures: each is summed over a run's nodes, and averaged over the runs.";

/// Reads a count's mean and standard error at a point.
pub(crate) type Read<'r> = &'r dyn Fn(&PointResult) -> Option<(f64, Option<f64>)>;

/// Every name that some point has, in order.
pub(crate) fn names(study: &Study) -> BTreeSet<&str> {
    let each = study.points.iter().filter_map(|result| result.simulated.as_ref()?.custom.as_ref());
    each.flat_map(|figures| figures.keys()).map(String::as_str).collect()
}

/// A figure's mean and standard error. It is 0 at a point whose protocol never added to it.
pub(crate) fn read(result: &PointResult, name: &str) -> Option<(f64, Option<f64>)> {
    let simulated = result.simulated.as_ref()?;
    let unused = (0.0, (simulated.runs > 1).then_some(0.0));
    Some(simulated.custom.as_ref()?.get(name).map_or(unused, |it| (it.mean, it.se)))
}

fn mean((mean, error): (f64, Option<f64>)) -> String {
    let known = (mean.abs() / error.unwrap_or(0.0)).log10().floor() + ERROR_DIGITS as f64;
    // Zero over zero is no number, and must lose to both bounds.
    number(mean, MOST_DIGITS.min(FEWEST_DIGITS.max(known)) as usize)
}

impl Figures<'_> {
    pub(crate) fn custom(self) -> Vec<Figure> {
        let figure = |name| self.count(name, &|result| read(result, name), mean);
        names(self.0).into_iter().map(figure).collect()
    }

    /// Any count that a run gives, with its error. `mean` writes it from both.
    pub(super) fn count(
        self,
        name: &str,
        read: Read<'_>,
        mean: fn((f64, Option<f64>)) -> String,
    ) -> Figure {
        Figure {
            error: self
                .cells(|result| Some(format!("± {}", number(read(result)?.1?, ERROR_DIGITS)))),
            ..Figure::new(name, self.cells(|result| read(result).map(mean)), None)
        }
    }
}
