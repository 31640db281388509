//! Which figures stand in which columns.

use ble_gap::params::Question;
use ble_scenario::wording::grouped;
use ble_study::results::{Headcount, PointResult, Study, Verdict};

use super::connecting::Part;
use super::figures::{ABSENT, Cells, Figure, Figures};
use super::measure::Measure;
use super::notes::tone;
use super::sweep::{Sweep, brief, shown};
use super::{after_burst, common, names};
use crate::terminal::{Align, Block, Column};

/// A column for each variable that tells the points apart.
pub(crate) fn keys(sweep: &Sweep) -> Vec<Column> {
    let column = |&variable: &usize| {
        let values = || sweep.study.points.iter().map(|p| &p.point.vars[variable]);
        let numeric = values().all(|value| value.magnitude().is_some());
        let align = if numeric { Align::Right } else { Align::Left };
        // Its count tells a long list of positions from the others.
        let is_list = sweep.study.variables[variable].field_names().any(|it| it == "positions");
        Column::new(
            &[sweep.name(variable)],
            align,
            values().map(if is_list { brief } else { shown }),
        )
    };
    let columns = |variable| [column(variable)].into_iter().chain(headcounts(sweep, *variable));
    sweep.varying.iter().flat_map(columns).collect()
}

/// The number of radios at each point, if a variable sets that by a grid or a list.
fn headcounts(sweep: &Sweep, variable: usize) -> Option<Column> {
    let variable = &sweep.study.variables[variable];
    let each = sweep.study.points.iter().map(|it| Headcount::of(variable, &it.point.setup));
    let all: Vec<_> = each.collect::<Option<_>>()?;
    if common(&all).is_some() {
        return None;
    }
    let name = format!("{}s", all.first()?.noun);
    Some(Column::new(&[name], Align::Right, all.iter().map(|it| grouped(it.count))))
}

/// The figures of a sweep of sites: the devices found, what that costs, and then the whole runs.
fn site_blocks(study: &Study) -> Vec<Vec<Column>> {
    let figures = Figures(study);
    let mut needed: Vec<_> = figures.shares(Measure::Found).map(paired).collect();
    needed.push(alone(figures.target_energy()));
    needed.extend(figures.crowd_energy().into_iter().chain(figures.node_energy()).map(alone));
    needed.extend(after_burst::figures(study).into_iter().map(paired));
    needed.extend(whole_runs(figures).into_iter().map(paired));
    if Measure::shows_latency(study) {
        needed.extend([paired(on_two_lines(figures.mean())), alone(figures.quantiles())]);
    }
    needed.extend([alone(figures.scanner_currents()), alone(figures.provenance())]);
    needed
}

/// The share of a site's runs that find every device, by each deadline at which any does.
fn whole_runs(figures: Figures<'_>) -> Vec<Figure> {
    let occurs = |place| Measure::Within(place).values(figures.0).any(|(share, _)| share > 0.0);
    let each = figures.deadlines().into_iter().enumerate();
    each.filter(|(place, _)| occurs(*place)).map(|(_, figure)| figure).collect()
}

/// The rows of one site.
fn site_rows(study: &Study) -> Vec<Figure> {
    let figures = Figures(study);
    let mut rows = figures.found_by_group();
    rows.extend(after_burst::figures(study));
    rows.extend(whole_runs(figures));
    if Measure::shows_latency(study) {
        rows.push(figures.mean());
        rows.extend(figures.quantiles().into_iter().chain([figures.longest()]).map(indented));
    }
    rows
}

/// The figures of a sweep of floods: how often and how soon all are reached, and what that costs.
fn delivery_blocks(study: &Study) -> Vec<Vec<Column>> {
    let figures = Figures(study);
    let mut needed: Vec<_> = figures.deadlines().into_iter().map(paired).collect();
    needed.extend([figures.undiscovered(), figures.mean()].map(on_two_lines).map(paired));
    needed.push(alone(figures.message_costs().map(on_two_lines)));
    needed.extend(figures.shares(Measure::Found).map(paired));
    needed.extend(figures.node_energy().into_iter().map(alone));
    needed.extend([alone(figures.quantiles()), alone(figures.provenance())]);
    needed
}

/// The rows of one flood.
fn delivery_rows(study: &Study) -> Vec<Figure> {
    let figures = Figures(study);
    let mut rows = figures.deadlines();
    rows.extend(figures.found_by_group());
    rows.extend([figures.undiscovered(), figures.mean()]);
    rows.extend(figures.quantiles().into_iter().chain([figures.longest()]).map(indented));
    rows.extend(figures.message_costs());
    rows
}

/// The figures of a sweep, a row a point, the most telling first.
pub(crate) fn blocks(study: &Study) -> Vec<Block> {
    let last = verdicts(study).into_iter().map(Block::Last);
    let own = match names::question(study) {
        Some(Question::Site) => Some(site_blocks(study)),
        Some(Question::Delivery) => Some(delivery_blocks(study)),
        _ => None,
    };
    if let Some(own) = own {
        return last.chain(own.into_iter().map(Block::Needed)).collect();
    }
    let figures = Figures(study);
    let mut needed = vec![
        paired(figures.share(Measure::MessagesHeard)),
        paired(figures.events_heard()),
        paired(figures.share(Measure::WorstScanner)),
    ];
    needed.extend(figures.shares(Measure::Gaps).chain(figures.shares(Measure::Found)).map(paired));
    let mut undiscovered = figures.undiscovered();
    // Beside the runs, it would push this share out of the first table. The JSON has it.
    undiscovered.predicted_error.take_if(|_| figures.is_simulated());
    let mut latency = [paired(figures.mean()), paired(undiscovered)];
    if !Measure::has_telling_mean(study) {
        latency.reverse();
    }
    needed.extend(latency);
    needed.extend([alone([figures.persistent()]), alone(figures.target_energy())]);
    needed.extend(figures.node_energy().into_iter().map(alone));
    needed.extend(figures.shares(Measure::Either).chain(figures.shares(Measure::Both)).map(paired));
    needed.extend(figures.deadlines().into_iter().map(paired));
    needed.extend(after_burst::figures(study).into_iter().map(paired));
    needed.extend(figures.gave_up().map(paired));
    needed.extend([paired(figures.share(Measure::RequestsFailed)), paired(figures.attempts())]);
    let parts = figures.parts(Part::finest(figures.is_simulated()));
    needed.push(alone(parts.into_iter().map(on_two_lines)));
    needed.extend([
        alone(figures.quantiles()),
        alone(figures.gap_quantiles()),
        alone(figures.silences()),
        alone(figures.missed()),
    ]);
    needed.extend([alone(figures.scanner_currents()), alone(figures.provenance())]);
    let mut spare = Vec::new();
    if figures.is_simulated() {
        let longest = Figure { predicted: None, ..figures.longest() };
        spare.push(alone([longest, figures.slowest_run()]));
    } else {
        needed.push(alone([figures.longest()]));
    }
    spare.push(alone([figures.closed_form()]));

    let blocks = last.chain(needed.into_iter().map(Block::Needed));
    blocks.chain(spare.into_iter().map(Block::Spare)).collect()
}

/// The figures of a study of one point, a row a figure.
pub(crate) fn upright(study: &Study) -> Vec<Column> {
    match names::question(study) {
        Some(Question::Site) => return as_rows(site_rows(study)),
        Some(Question::Delivery) => return as_rows(delivery_rows(study)),
        _ => {}
    }
    let figures = Figures(study);
    let persistent = Figure { name: "persistent collision".to_owned(), ..figures.persistent() };
    let mut times = vec![figures.mean()];
    times.extend(figures.time_parts().into_iter().map(indented));
    times.extend(figures.failed_time_parts().into_iter().map(indented).map(indented));
    times.push(figures.closed_form());
    times.extend(figures.quantiles().into_iter().chain([figures.longest()]));
    let mut shares = vec![figures.undiscovered()];
    shares.extend(figures.gave_up().map(indented).into_iter().chain([persistent]));
    shares.extend(figures.deadlines().into_iter().chain(figures.found_by_group()));
    let mut parts = [times, shares];
    if !Measure::has_telling_mean(study) {
        parts.reverse();
    }
    let mut rows: Vec<_> = parts.into_iter().flatten().collect();
    rows.extend([figures.share(Measure::RequestsFailed), figures.attempts()]);
    rows.extend(figures.failed_attempts().into_iter().map(indented));
    rows.extend(after_burst::figures(study));
    rows.extend([figures.share(Measure::MessagesHeard), figures.events_heard()]);
    rows.extend(figures.by_scanner());
    rows.extend(figures.shares(Measure::Gaps).chain(figures.gap_quantiles()));
    rows.extend(figures.silences().into_iter().chain(figures.missed()));
    as_rows(rows)
}

/// As a part of the row above.
fn indented(figure: Figure) -> Figure {
    Figure { name: format!("  {}", figure.name), ..figure }
}

/// With its name broken at the space nearest to its middle, which makes its column narrow.
fn on_two_lines(mut figure: Figure) -> Figure {
    let spaces = figure.name.match_indices(' ').map(|(place, _)| place);
    if let Some(place) = spaces.min_by_key(|place| place.abs_diff(figure.name.len() / 2)) {
        figure.name.replace_range(place..=place, "\n");
    }
    figure
}

/// A protocol's own figures at a single point, a row a figure.
pub(crate) fn custom_upright(study: &Study) -> Vec<Column> {
    as_rows(Figures(study).custom())
}

/// The same for a sweep, a row a point.
pub(crate) fn custom_blocks(study: &Study) -> Vec<Block> {
    let block = |Figure { name, simulated, error, .. }| {
        // The name is the user's, so nothing in it may break the line.
        let means = simulated.map(|cells| Column::new(&[name], Align::Right, cells));
        Block::Needed(means.into_iter().chain(column(ERRORS.simulated, error)).collect())
    };
    Figures(study).custom().into_iter().map(block).collect()
}

/// The quantiles that are asked for, the rates of silences and the time-outs: those that are known.
fn rare_events(study: &Study) -> impl Iterator<Item = Vec<Figure>> {
    let figures = Figures(study);
    let tables = [figures.asked_quantiles(), figures.silence_rates(), figures.timeouts()];
    let known = tables.into_iter().map(|all| all.into_iter().filter(Figure::is_known).collect());
    known.filter(|figures: &Vec<_>| !figures.is_empty())
}

/// A table of each of those at a single point, a row a figure.
pub(crate) fn rare_upright(study: &Study) -> Vec<Vec<Column>> {
    rare_events(study).map(|rows| rows_with(rows, BOUNDS)).collect()
}

/// The same for a sweep, a row a point. The JSON has the prediction's bounds.
pub(crate) fn rare_blocks(study: &Study) -> Vec<Vec<Block>> {
    let block =
        |figure| Block::Needed(paired_with(Figure { predicted_error: None, ..figure }, BOUNDS));
    rare_events(study).map(|figures| figures.into_iter().map(block).collect()).collect()
}

/// Each point less its baseline, a row a point.
pub(crate) fn difference_blocks(study: &Study) -> Vec<Block> {
    let figures = Figures(study).differences().into_iter();
    figures.map(|figure| Block::Needed(paired_with(figure, BOUNDS))).collect()
}

fn as_rows(rows: Vec<Figure>) -> Vec<Column> {
    rows_with(rows, ERRORS)
}

fn rows_with(mut rows: Vec<Figure>, errors: ErrorHeadings) -> Vec<Column> {
    rows.retain(Figure::is_known);
    if rows.is_empty() {
        return Vec::new();
    }

    let column = |name: &str, blank: &'static str, pick: fn(&Figure) -> &Cells| {
        let cells = rows.iter().map(|row| pick(row).as_ref().map_or(blank, |cells| &cells[0]));
        let any = rows.iter().any(|row| pick(row).is_some());
        any.then(|| Column::new(&[name], Align::Right, cells))
    };
    let columns = [
        Some(Column::new(&[""], Align::Left, rows.iter().map(|row| &row.name))),
        column("simulated", ABSENT, |row| &row.simulated),
        column(errors.simulated, "", |row| &row.error),
        column("predicted", ABSENT, |row| &row.predicted),
        column(errors.predicted, "", |row| &row.predicted_error),
    ];
    columns.into_iter().flatten().collect()
}

/// The currents and battery life of a study of one point.
pub(crate) fn energy_line(study: &Study) -> Option<String> {
    let figures = Figures(study);
    let all =
        figures.target_energy().into_iter().chain(figures.crowd_energy().into_iter().flatten());
    let all = all.chain(figures.scanner_currents());
    let all = all.chain(figures.node_energy().into_iter().flatten());
    let each = all.filter_map(|figure| Some(format!("{} {}", figure.name, figure.simulated?[0])));
    Some(each.collect::<Vec<_>>().join(" · ")).filter(|line| !line.is_empty())
}

/// The headings of the columns that say how far off the two sides may be.
#[derive(Clone, Copy)]
struct ErrorHeadings {
    simulated: &'static str,
    predicted: &'static str,
}

const ERRORS: ErrorHeadings = ErrorHeadings { simulated: "± s.e.", predicted: "± err." };
const BOUNDS: ErrorHeadings = ErrorHeadings { simulated: "95% interval", predicted: "its bounds" };

fn column(name: &str, cells: Cells) -> Option<Column> {
    // A name such as `missed: lost` takes two lines.
    let header: Vec<_> =
        name.split_inclusive(": ").flat_map(str::lines).map(str::trim_end).collect();
    Some(Column::new(&header, Align::Right, cells?))
}

/// A figure, with its prediction and the errors of both to its right.
fn paired(figure: Figure) -> Vec<Column> {
    paired_with(figure, ERRORS)
}

fn paired_with(figure: Figure, errors: ErrorHeadings) -> Vec<Column> {
    if figure.simulated.is_none() {
        let columns = [
            column(&figure.name, figure.predicted),
            column(errors.predicted, figure.predicted_error),
        ];
        return columns.into_iter().flatten().collect();
    }
    let columns = [
        column(&figure.name, figure.simulated),
        column(errors.simulated, figure.error),
        column("predicted", figure.predicted),
        column(errors.predicted, figure.predicted_error),
    ];
    columns.into_iter().flatten().collect()
}

/// One column a figure: from the runs if there are any, and otherwise from the prediction.
fn alone(figures: impl IntoIterator<Item = Figure>) -> Vec<Column> {
    let column = |figure: Figure| column(&figure.name, figure.simulated.or(figure.predicted));
    figures.into_iter().filter_map(column).collect()
}

/// The verdicts, unless no point was judged: then the notes say all there is to say.
fn verdicts(study: &Study) -> Option<Column> {
    let judged = |result: &PointResult| result.verdict.is_some_and(|v| v != Verdict::NoPrediction);
    if !study.points.iter().any(judged) {
        return None;
    }
    let word = |result: &PointResult| result.verdict.map_or(ABSENT.to_owned(), |v| v.to_string());
    let tones = [Verdict::Agrees, Verdict::Censored, Verdict::Differs];
    let column = Column::new(&["verdict"], Align::Left, study.points.iter().map(word));
    Some(column.with_tones(tones.map(|v| (v.to_string(), tone(v))).into()))
}
