//! A study's plots, as SVG.

mod axis;
mod charts;
mod draw;
mod grouping;

use ble_study::results::Study;

use crate::study::sweep::Sweep;
use axis::Axis;

const KINDS: [&str; 6] =
    ["latency", "events-heard", "distribution", "undiscovered", "heatmap", "battery"];

/// One plot.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Plot {
    /// The name of its file, which holds none of the user's text.
    pub file_name: String,
    /// The picture.
    pub svg: String,
}

struct Chart {
    title: String,
    caption: String,
    x: Axis,
    y: Axis,
    body: Body,
    /// Times to mark on the x axis.
    deadlines: Vec<(f64, String)>,
}

enum Body {
    Series(Vec<Series>),
    /// A scale of colours, and a value for each of some places.
    Cells(Axis, Vec<(f64, f64, f64)>),
}

#[derive(Default)]
struct Series {
    name: String,
    /// Predictions, broken where there is none.
    lines: Vec<Vec<(f64, f64)>>,
    /// Simulations, each with half of its error bar.
    points: Vec<(f64, f64, f64)>,
}

/// Every plot that has something to show.
pub fn plots(study: &Study) -> Vec<Plot> {
    let sweep = Sweep::of(study);
    let groups = grouping::Groups::of(&sweep);
    let charts: [Vec<Chart>; KINDS.len()] = [
        charts::latency(&groups).into_iter().collect(),
        charts::events_heard(&groups).into_iter().collect(),
        charts::distribution(&groups).into_iter().collect(),
        charts::undiscovered(&groups).into_iter().collect(),
        charts::heat_maps(&sweep),
        charts::battery(&groups).into_iter().collect(),
    ];
    let named = KINDS.into_iter().zip(&charts).flat_map(|(kind, charts)| {
        charts.iter().enumerate().map(move |(place, chart)| Plot {
            file_name: if place == 0 {
                format!("{kind}.svg")
            } else {
                format!("{kind}-{}.svg", place + 1)
            },
            svg: draw::svg(chart),
        })
    });
    named.collect()
}

/// Whether some study's plot could have this file name.
pub fn is_plot_name(name: &str) -> bool {
    let kind = name.strip_suffix(".svg").unwrap_or_default();
    KINDS.contains(&kind)
        || kind.strip_prefix("heatmap-").is_some_and(|place| place.parse::<u8>().is_ok())
}
