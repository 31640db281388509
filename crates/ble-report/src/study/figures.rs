//! Each quantity that a study measures, as text for every point.

use ble_analytic::Prediction;
use ble_gap::params::Question;
use ble_scenario::wording::{exact_time, grouped, percent, percent_error, time};
use ble_study::results::{PointResult, Simulated, Study};

use super::measure::Measure;
use super::names::Ending;
use super::{common, names};

/// Stands for a figure that a point does not have.
pub(crate) const ABSENT: &str = "–";

/// No reader needs a mean to better than this.
const FINEST_ERROR: f64 = 1e-6;

/// A text for each point, unless no point has the figure.
pub(crate) type Cells = Option<Vec<String>>;

/// One quantity, from the runs and from the prediction.
pub(crate) struct Figure {
    pub(crate) name: String,
    pub(crate) simulated: Cells,
    /// The standard error of `simulated`, with its `±`.
    pub(crate) error: Cells,
    pub(crate) predicted: Cells,
    /// The error that the prediction admits to, with its `±`.
    pub(crate) predicted_error: Cells,
}

impl Figure {
    pub(super) fn new(name: impl Into<String>, simulated: Cells, predicted: Cells) -> Self {
        Self { name: name.into(), simulated, error: None, predicted, predicted_error: None }
    }

    pub(crate) fn is_known(&self) -> bool {
        self.simulated.is_some() || self.predicted.is_some()
    }
}

/// An error in a share, or a relative one.
pub(super) fn plus_or_minus(error: f64) -> String {
    format!("± {}", percent_error(error))
}

/// Reads a study's figures.
#[derive(Clone, Copy)]
pub(crate) struct Figures<'a>(pub(crate) &'a Study);

impl Figures<'_> {
    pub(crate) fn is_simulated(self) -> bool {
        self.0.points.iter().any(|p| p.simulated.is_some())
    }

    /// A mean over a minority of the runs stands in brackets, which a note explains.
    pub(crate) fn mean(self) -> Figure {
        let shown = |mean: f64, left_out: f64| match Measure::is_minority(left_out) {
            true => format!("({})", time(mean, 4)),
            false => time(mean, 4),
        };
        let simulated =
            self.simulated(|s| Some(s.mean_s.map_or("none".into(), |t| shown(t, s.undiscovered))));
        let predicted = self.predicted(|p| {
            let never = || (p.undiscovered >= 1.0).then(|| "never".to_owned());
            p.mean_s.map(|mean| shown(mean, p.undiscovered)).or_else(never)
        });
        let error = |p: &Prediction| match p.exact {
            true => "exact".to_owned(),
            false => plus_or_minus(p.tolerance.max(FINEST_ERROR)),
        };
        Figure {
            error: self.simulated(|s| Some(format!("± {}", time(s.se_s?, 2)))),
            predicted_error: self.predicted(|p| p.mean_s.map(|_| error(p))),
            ..Figure::new(Measure::Mean.name(self.0), simulated, predicted)
        }
    }

    /// The paper's formula, where there is a crowd for it to be about.
    pub(crate) fn closed_form(self) -> Figure {
        let predicted = self.cells(|result| {
            let mean = result.predicted.as_ref()?.closed_form_mean_s?;
            (result.point.setup.neighbours() > 0).then(|| time(mean, 4))
        });
        Figure::new("crowd formula", None, predicted)
    }

    pub(crate) fn quantiles(self) -> [Figure; 3] {
        [50, 90, 99].map(|rank| {
            let pick = |p50, p90, p99| match rank {
                50 => p50,
                90 => p90,
                _ => p99,
            };
            let simulated = self.cells(|result| {
                let s = result.simulated.as_ref()?;
                let beyond = || match 100.0 * (1.0 - hopeless(result)) < f64::from(rank) {
                    true => "never".to_owned(),
                    false => format!("> {}", exact_time(result.point.setup.horizon.as_secs_f64())),
                };
                Some(pick(s.p50_s, s.p90_s, s.p99_s).map_or_else(beyond, |t| time(t, 3)))
            });
            let predicted = self.predicted(|p| {
                let unreached = 100.0 * (1.0 - p.undiscovered) < f64::from(rank);
                or_never(pick(p.p50_s, p.p90_s, p.p99_s), 3, unreached)
            });
            Figure::new(format!("p{rank}"), simulated, predicted)
        })
    }

    pub(crate) fn longest(self) -> Figure {
        let simulated = self.simulated(|s| Some(time(s.max_s?, 3)));
        let predicted = self.predicted(|p| Some(time(p.worst_s?, 3)));
        let name = if self.is_simulated() { "longest" } else { "worst case" };
        Figure::new(name, simulated, predicted)
    }

    pub(crate) fn undiscovered(self) -> Figure {
        let Ending { met, unmet, .. } = Ending::of(self.0);
        let name = if self.is_simulated() { unmet.to_owned() } else { format!("never {met}") };
        let figure = self.rare_share(&name, |s| s.undiscovered, |p| p.undiscovered);
        let errors = self.predicted_errors(Measure::Undiscovered);
        Figure { predicted_error: errors.filter(|_| figure.predicted.is_some()), ..figure }
    }

    pub(crate) fn persistent(self) -> Figure {
        self.rare_share("persistent", |s| s.persistent_collision, |p| p.persistent_collision)
    }

    pub(crate) fn deadlines(self) -> Vec<Figure> {
        let most = self.0.points.iter().map(|p| p.point.deadlines.len()).max();
        (0..most.unwrap_or(0)).map(|place| self.deadline(place)).collect()
    }

    fn deadline(self, place: usize) -> Figure {
        let deadline = |result: &PointResult| {
            Some(exact_time(result.point.deadlines.get(place)?.as_secs_f64()))
        };
        let shared = common(self.0.points.iter().map(deadline)).flatten();
        let cell = |result: &PointResult, share: String| match shared {
            Some(_) => Some(share),
            None => Some(format!("{share} in {}", deadline(result)?)),
        };
        let simulated = self.cells(|result| {
            let within = result.simulated.as_ref()?.within.get(place)?;
            // Runs stop at the horizon, so more may be found by a later deadline.
            let is_cut =
                within.t_s > result.point.setup.horizon.as_secs_f64() && within.share < 1.0;
            Some(format!(
                "{}{}",
                if is_cut { "≥ " } else { "" },
                cell(result, percent(within.share, 2))?
            ))
        });
        let predicted = self.cells(|r| cell(r, Measure::Within(place).predicted_text(r)?));
        // It must not be taken for the share of the pairs or devices, which stands beside it.
        let whole = match names::question(self.0) {
            Some(Question::Pairs) => "every pair: ",
            Some(Question::Site) => "runs with every device: ",
            Some(Question::Delivery) => "every node: ",
            _ => "",
        };
        let name = match &shared {
            Some(time) => format!("{whole}within {time}"),
            None => format!("{whole}deadline {}", place + 1),
        };
        Figure {
            predicted_error: self.predicted_errors(Measure::Within(place)),
            ..Figure::new(name, simulated, predicted)
        }
    }

    /// The runs and the engine, where they are not the same at all simulated points.
    pub(crate) fn provenance(self) -> [Figure; 2] {
        let made = || self.0.points.iter().filter_map(|p| p.simulated.as_ref());
        let same_runs = common(made().map(|s| s.runs)).is_some();
        let same_engine = common(made().map(|s| s.engine)).is_some();
        [
            ("runs", self.simulated(|s| (!same_runs).then(|| grouped(s.runs)))),
            ("engine", self.simulated(|s| (!same_engine).then(|| s.engine.to_string()))),
        ]
        .map(|(name, cells)| Figure::new(name, cells, None))
    }

    pub(crate) fn slowest_run(self) -> Figure {
        Figure::new("slowest run", self.simulated(|s| Some(s.slowest_run?.to_string())), None)
    }

    /// A share that is left out while it is zero everywhere.
    fn rare_share(
        self,
        name: &str,
        simulated: fn(&Simulated) -> f64,
        predicted: fn(&Prediction) -> f64,
    ) -> Figure {
        let simulated = self.simulated(|s| Some(percent(simulated(s), 2)));
        let predicted = self.predicted(|p| p.is_whole().then(|| percent(predicted(p), 2)));
        let none = percent(0.0, 2);
        let is_met =
            |it: &PointResult| it.predicted.as_ref().is_some_and(|p| p.met_undiscovered() > 0.0);
        let occurs = |cells: &Cells| cells.iter().flatten().any(|c| *c != none && c != ABSENT);
        let seen = occurs(&simulated);
        let expected = occurs(&predicted) && self.0.points.iter().any(is_met);
        Figure::new(name, simulated.filter(|_| seen || expected), predicted.filter(|_| expected))
    }

    pub(super) fn predicted_errors(self, measure: Measure) -> Cells {
        self.cells(|result| measure.predicted_error(result).map(plus_or_minus))
    }

    pub(super) fn cells(self, cell: impl Fn(&PointResult) -> Option<String>) -> Cells {
        let cells: Vec<_> = self.0.points.iter().map(cell).collect();
        let filled = |cell: Option<String>| cell.unwrap_or_else(|| ABSENT.to_owned());
        cells.iter().any(Option::is_some).then(|| cells.into_iter().map(filled).collect())
    }

    pub(super) fn simulated(self, cell: impl Fn(&Simulated) -> Option<String>) -> Cells {
        self.cells(|result| cell(result.simulated.as_ref()?))
    }

    pub(super) fn predicted(self, cell: impl Fn(&Prediction) -> Option<String>) -> Cells {
        self.cells(|result| cell(result.predicted.as_ref()?))
    }
}

/// The share of the runs that no horizon would bring in: they gave up, or their message died out.
fn hopeless(result: &PointResult) -> f64 {
    let died_out = result.simulated.as_ref().and_then(|runs| {
        runs.mesh.as_ref()?.causes.filter(|it| it.horizon == 0.0).map(|_| runs.undiscovered)
    });
    died_out.unwrap_or(result.gave_up())
}

fn or_never(seconds: Option<f64>, digits: usize, never: bool) -> Option<String> {
    seconds.map(|t| time(t, digits)).or_else(|| never.then(|| "never".to_owned()))
}
