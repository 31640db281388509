//! The plots of a study or a tuning, as SVG.

mod against;
mod axis;
mod capture;
mod charge;
mod chart;
mod connecting;
mod curves;
mod custom;
mod delivery;
mod difference;
mod distribution;
mod draw;
mod effects;
mod facets;
mod fates;
mod floor;
mod floor_chart;
mod grouping;
mod heat_map;
mod intervals;
pub(crate) mod labels;
mod network;
mod passes;
mod tails;
mod tuning;

use std::collections::HashMap;

use ble_capture::Fit;
use ble_gap::params::Question;
use ble_study::results::{IntervalSweep, Study, Tuning};

use crate::study::measure::Measure;
use crate::study::sweep::Sweep;
use crate::study::{names, rare};
use chart::Chart;
pub use chart::Titles;
use distribution::Curve;
use draw::Width;
use grouping::{Groups, spread};
use tails::Tail;

/// Each measure's plot against a variable, and its heat map.
const MEASURE_STEMS: [[&str; 2]; 12] = [
    ["latency", "heatmap"],
    ["deadline", "deadline-heatmap"],
    ["events-heard", "events-heard-heatmap"],
    ["messages-heard", "messages-heard-heatmap"],
    ["worst-scanner", "worst-scanner-heatmap"],
    ["gaps-within", "gaps-within-heatmap"],
    ["found-within", "found-within-heatmap"],
    ["undiscovered", "undiscovered-heatmap"],
    ["either-within", "either-within-heatmap"],
    ["both-within", "both-within-heatmap"],
    ["not-connected", "not-connected-heatmap"],
    ["requests-failed", "requests-failed-heatmap"],
];
const OTHER_STEMS: [&str; 19] = [
    "spacings",
    "distribution",
    "found",
    "gaps",
    "battery",
    "charge",
    "tail",
    "difference",
    "effects",
    "silences",
    "missed-events",
    "by-scanner",
    "custom",
    "time-to-connect",
    "attempts",
    "map",
    "pass",
    "by-hop",
    "events-sent",
];
const MOST_DEADLINES: usize = 3;
const FEW_POINTS: usize = 4;
const MOST_DEVICES: usize = 200;
const LARGE_BYTES: usize = 1 << 20;

/// One plot.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Plot {
    /// The name of its file, which holds none of the user's text.
    pub file_name: String,
    /// The picture.
    pub svg: String,
    /// The same, laid out for a phone, unless it is too large to hold twice.
    pub(crate) narrow_svg: Option<String>,
    /// How to read it, if the picture does not say.
    pub(crate) caption: Option<String>,
}

impl Plot {
    fn of(file_name: String, chart: &Chart, titles: Titles) -> Self {
        Self::drawn(file_name, &chart.caption, titles, |width| draw::svg(chart, width, titles))
    }

    fn drawn(
        file_name: String,
        caption: &str,
        titles: Titles,
        draw: impl Fn(Width) -> String,
    ) -> Self {
        let svg = draw(Width::Page);
        let narrow_svg = (svg.len() < LARGE_BYTES).then(|| draw(Width::Phone));
        let caption = (titles == Titles::Hidden).then(|| caption.to_owned());
        Self { file_name, svg, narrow_svg, caption }
    }
}

/// Every plot that has something to show, the one that answers the study's question first.
pub fn plots(study: &Study, titles: Titles) -> Vec<Plot> {
    if let (Some(compared), [result]) = (&study.capture, &study.points[..]) {
        let spacings =
            compared.histogram.as_ref().map(|it| capture::against_scenario(&compared.device, it));
        let gaps = compared.hearing.as_ref().and_then(|it| capture::gaps(it, result));
        let each = [("gaps.svg", gaps), ("spacings.svg", spacings)].into_iter();
        return each
            .filter_map(|(name, chart)| Some(Plot::of(name.to_owned(), &chart?, titles)))
            .collect();
    }
    let sweep = Sweep::of(study);
    let (groups, leading) = (Groups::of(&sweep), Measure::leading(study));
    let kinds = [Measure::Gaps, Measure::Found, Measure::Within].into_iter();
    let mut measures: Vec<_> =
        kinds.flat_map(|kind| spread(&Measure::deadlines(study, kind), MOST_DEADLINES)).collect();
    // These two go with one deadline only, or they would crowd out the rest.
    let deadline = if let Measure::Found(place) = leading { place } else { 0 };
    measures.extend([
        Measure::Either(deadline),
        Measure::Both(deadline),
        Measure::MessagesHeard,
        Measure::EventsHeard,
        Measure::WorstScanner,
        Measure::Mean,
        Measure::Undiscovered,
        Measure::RequestsFailed,
    ]);
    measures.retain(|measure| *measure != leading);
    measures.insert(0, leading);
    measures.retain(|measure| measure.values(study).any(|(value, _)| value > 0.0));

    let mut charts: Vec<(&'static str, Chart)> = Vec::new();
    charts.extend(fates::chart(study).map(|chart| ("missed-events", chart)));
    charts.extend(fates::by_scanner(study).map(|chart| ("by-scanner", chart)));
    for measure in measures {
        let [stem, map_stem] = MEASURE_STEMS[match measure {
            Measure::Mean => 0,
            Measure::Within(_) => 1,
            Measure::EventsHeard => 2,
            Measure::MessagesHeard => 3,
            Measure::WorstScanner => 4,
            Measure::Gaps(_) => 5,
            Measure::Found(_) => 6,
            Measure::Undiscovered | Measure::GaveUp if names::asks(study, Question::Connection) => {
                10
            }
            Measure::Undiscovered | Measure::GaveUp => 7,
            Measure::RequestsFailed => 11,
            Measure::Either(_) => 8,
            Measure::Both(_) => 9,
        }];
        let maps = || heat_map::charts(&groups, measure).into_iter().map(|chart| (map_stem, chart));
        let against = against::variable(&groups, measure).map(|chart| (stem, chart));
        match measure {
            _ if groups.is_grid() => charts.extend(maps().chain(against)),
            Measure::Mean if groups.has_two_numbers() => {
                charts.extend(against.into_iter().chain(maps()))
            }
            _ => charts.extend(against),
        }
    }
    // In a sweep, the split or the cost explains the plot that gives the answer.
    let split = connecting::time_parts(&groups).map(|chart| ("time-to-connect", chart));
    let second = charts.len().min(1);
    let cost = delivery::cost(&groups).map(|chart| ("events-sent", chart));
    let hops = delivery::by_hop(&groups).map(|chart| ("by-hop", chart));
    charts.splice(second..second, split.into_iter().chain(cost).chain(hops));
    charts.extend(connecting::attempts(study).map(|chart| ("attempts", chart)));
    charts.extend(custom::charts(&groups).into_iter().map(|chart| ("custom", chart)));
    let mut curves =
        [("distribution", Curve::Latency), ("found", Curve::Found), ("gaps", Curve::Gaps)];
    if Measure::Found(0).is_simulated(study) || names::asks(study, Question::Pairs) {
        curves.swap(0, 1);
    }
    let curves = curves.into_iter();
    let mut curves: Vec<_> =
        curves.filter_map(|(stem, it)| Some((stem, distribution::chart(&groups, it)?))).collect();
    // A curve for each of a few points says more than a dot for each.
    if (2..=FEW_POINTS).contains(&study.points.len()) && !curves.is_empty() {
        let is_of_gaps = |(stem, _): &(&str, Chart)| *stem == "gaps";
        charts.insert(0, curves.remove(curves.iter().position(is_of_gaps).unwrap_or(0)));
    }
    charts.extend(curves);
    charts.splice(0..0, effects::chart(&groups, leading).map(|chart| ("effects", chart)));
    charts.extend(tails::chart(&groups, Tail::Latency).map(|chart| ("tail", chart)));
    let silences = tails::chart(&groups, Tail::Silences).map(|chart| ("silences", chart));
    let place = if rare::is_asked_about(study) { 0 } else { charts.len() };
    charts.splice(place..place, silences);
    charts.splice(0..0, difference::charts(&groups).into_iter().map(|it| ("difference", it)));
    charts.extend(against::battery(&groups).map(|chart| ("battery", chart)));
    charts.extend(charge::chart(&groups).map(|chart| ("charge", chart)));

    let mut counts = HashMap::<_, u32>::new();
    let mut name = |stem| match counts.entry(stem).and_modify(|count| *count += 1).or_insert(1) {
        1 => format!("{stem}.svg"),
        count => format!("{stem}-{count}.svg"),
    };
    let mut plots: Vec<_> =
        charts.iter().map(|(stem, chart)| Plot::of(name(*stem), chart, titles)).collect();
    let mut of_site = Vec::new();
    for chart in floor::charts(&sweep).into_iter().chain(network::charts(&sweep)) {
        of_site.push(Plot::drawn(name("map"), &chart.caption, titles, |width| {
            draw::floor::svg(&chart, width, titles)
        }));
    }
    of_site.extend(passes::charts(&sweep).iter().map(|it| Plot::of(name("pass"), it, titles)));
    // These answer for one point. In a sweep, they explain the plot that does.
    let place = usize::from(study.points.len() > 1).min(plots.len());
    plots.splice(place..place, of_site);
    plots
}

/// The latency against the target's interval, and the battery life.
pub fn interval_plots(sweep: &IntervalSweep, titles: Titles) -> Vec<Plot> {
    let charts = [intervals::latency(sweep), intervals::battery(sweep)];
    let each = ["latency.svg", "battery.svg"].into_iter().zip(charts);
    each.filter_map(|(name, chart)| Some(Plot::of(name.to_owned(), &chart?, titles))).collect()
}

/// The names of a tuning's plots: its figure at every value, and its front.
pub const TUNING_PLOTS: [&str; 2] = ["tuning.svg", "front.svg"];

/// Those that have something to show, the one that answers its goal first.
pub fn tuning_plots(answer: &Tuning, titles: Titles) -> Vec<Plot> {
    let mut each: Vec<_> =
        TUNING_PLOTS.into_iter().zip([tuning::survey(answer), tuning::front(answer)]).collect();
    if answer.goal.objective.is_some() {
        each.reverse();
    }
    each.into_iter()
        .filter_map(|(name, chart)| Some(Plot::of(name.to_owned(), &chart?, titles)))
        .collect()
}

/// The spacings of each of the busiest devices that fit a mode, named by its address.
pub fn fit_plots(fit: &Fit, titles: Titles) -> Vec<Plot> {
    let each = fit.devices.iter().filter_map(|device| {
        let chart = capture::against_own_law(device, &fit.histogram(device, None)?)?;
        Some(Plot::of(format!("{}.svg", device.address).replace(':', "-"), &chart, titles))
    });
    each.take(MOST_DEVICES).collect()
}

/// Whether some study's plot could have this file name.
pub fn is_plot_name(name: &str) -> bool {
    let stem = name.strip_suffix(".svg").unwrap_or_default();
    let numbered = stem.rsplit_once('-').filter(|(_, place)| place.parse::<u8>().is_ok());
    let stem = numbered.map_or(stem, |(stem, _)| stem);
    MEASURE_STEMS.as_flattened().contains(&stem) || OTHER_STEMS.contains(&stem)
}
