//! A sweep's series in one panel, or in a panel for each step of a third dimension.

use ble_scenario::wording::listed;

use super::chart::{Body, Facet, Mark, Series};
use super::grouping::{Group, Groups, short_label, spread};

/// More panels than this would not fit a screen.
const MOST_PANELS: usize = 9;

/// Draws the series with this number from some of its points.
pub(super) type Draw<'d, 'a> = &'d dyn Fn(usize, &Group<'a>) -> Series;

impl<'a> Groups<'a> {
    /// Whether further dimensions give several points at one place of one series and panel.
    pub(super) fn is_folded(&self) -> bool {
        !self.variables_after(3).is_empty()
    }

    pub(super) fn body(&self, draw: Draw<'_, 'a>) -> Body {
        let numbered = || self.series.iter().enumerate();
        let Some(across) = self.dimensions.get(2) else {
            return Body::Series(numbered().map(|(index, group)| draw(index, group)).collect());
        };
        let facet = |step| {
            let own = |(index, (name, points)): (usize, &Group<'a>)| {
                let points =
                    points.iter().copied().filter(|it| across.place(it) == across.place(step));
                let series = draw(index, &(name.clone(), points.collect()));
                if self.is_folded() { folded(series) } else { series }
            };
            let name = match step.point.vars[across.variables[0]].magnitude() {
                Some(_) => short_label(self.sweep, &across.variables, step),
                None => self.sweep.settings(&across.variables, step),
            };
            Facet { name, series: numbered().map(own).collect() }
        };
        Body::Facets(spread(&across.steps, MOST_PANELS).into_iter().map(facet).collect())
    }

    /// Sentences on what such a body leaves out, if its x axis is the first dimension.
    pub(super) fn caveats(&self) -> impl Iterator<Item = String> {
        let names: Vec<_> =
            self.variables_after(3).iter().map(|&it| self.sweep.name(it).to_owned()).collect();
        let folded = self.is_folded().then(|| {
            format!("Each point is the mean over {}, and its bar spans them.", listed(&names))
        });
        let some = |place: usize, shown: usize| {
            let dimension = self.dimensions.get(place).filter(|it| it.steps.len() > shown)?;
            let name = self.sweep.name(dimension.variables[0]);
            Some(format!("Shown are {shown} of the {} values of {name}.", dimension.steps.len()))
        };
        [folded, some(1, self.series.len()), some(2, MOST_PANELS)].into_iter().flatten()
    }
}

/// Makes one mark of those that stand at one place along x.
fn folded(series: Series) -> Series {
    let one = |marks: &[Mark]| {
        let each = || marks.iter().map(|it| it.y);
        let y = each().sum::<f64>() / marks.len() as f64;
        Mark {
            x: marks[0].x,
            y,
            below: y - each().fold(y, f64::min),
            above: each().fold(y, f64::max) - y,
            left_out: marks.iter().map(|it| it.left_out).fold(0.0, f64::max),
        }
    };
    let points = series.points.chunk_by(|a, b| a.x == b.x).map(one).collect();
    Series { points, lines: Vec::new(), ..series }
}
