//! A study as one page that needs no other file, no script and no network.

use ble_scenario::wording::{counted, escaped};
use ble_study::results::Study;

use crate::Plot;
use crate::json::VERSION;
use crate::study::sweep::Sweep;
use crate::study::{heading, layout, notes};
use crate::terminal::{Align, Column, Tone};

/// A longer table would make the page slow, and `results.csv` has every row.
const MOST_ROWS: usize = 2_000;
const STYLE: &str = include_str!("report.css");

/// The report, with its `plots`.
pub fn html(study: &Study, plots: &[Plot]) -> String {
    let sweep = Sweep::of(study);
    let about = [
        Some(heading::facts(&sweep)),
        heading::definition(study).map(str::to_owned),
        heading::caveat(study),
    ];
    let about: String =
        about.into_iter().flatten().map(|text| format!("<p>{}</p>\n", escaped(&text))).collect();
    let verdicts = notes::tally(study)
        .into_iter()
        .chain(notes::reasons(&sweep))
        .map(|it| note(it.tone, &it.label, &it.text));
    let warnings = notes::abridged(&study.warnings)
        .into_iter()
        .chain(notes::warnings(&sweep))
        .map(|text| note(Tone::Caution, "warning", &text));
    let energy = layout::energy_line(study)
        .filter(|_| study.points.len() == 1)
        .map(|text| note(Tone::Strong, "energy", &text));
    let notes: String = verdicts.chain(energy).chain(warnings).collect();
    let figures: String =
        plots.iter().map(|plot| format!("<figure>{}</figure>\n", plot.svg)).collect();
    let scenario: String = study.resolved.lines().map(|line| escaped(line) + "\n").collect();
    let (name, table) = (escaped(&study.name), table(&sweep));
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{name}</title>
<style>
{STYLE}</style>
</head>
<body>
<h1>{name}</h1>
{about}{notes}<div class="plots">
{figures}</div>
<h2>Figures and verdicts</h2>
{table}<h2>Scenario</h2>
<pre>{scenario}</pre>
<footer>Made by ble-des {VERSION}.</footer>
</body>
</html>
"#
    )
}

fn class(tone: Tone) -> &'static str {
    match tone {
        Tone::Plain | Tone::Strong => "plain",
        Tone::Good => "good",
        Tone::Caution => "caution",
        Tone::Bad => "bad",
    }
}

fn note(tone: Tone, label: &str, text: &str) -> String {
    format!("<p class=\"note {}\"><b>{}:</b> {}</p>\n", class(tone), escaped(label), escaped(text))
}

fn table(sweep: &Sweep) -> String {
    let study = sweep.study;
    let columns: Vec<Column> = match study.points.len() {
        1 => layout::upright(study),
        _ => layout::keys(sweep)
            .into_iter()
            .chain(layout::blocks(study).iter().flat_map(|block| block.columns().to_vec()))
            .collect(),
    };
    let cell = |tag: &str, column: &Column, text: &str| {
        let tone = column
            .tones()
            .iter()
            .find(|(word, _)| word == text)
            .map_or(Tone::Plain, |(_, tone)| *tone);
        let side = if column.align() == Align::Left { "left" } else { "right" };
        format!(
            "<{tag} class=\"{side} {}\">{}</{tag}>",
            class(tone),
            escaped(&text.replace('\n', " "))
        )
    };
    let head: String = columns.iter().map(|column| cell("th", column, column.header())).collect();
    let rows = columns.first().map_or(0, |column| column.cells().len());
    let row = |row: usize| {
        format!(
            "<tr>{}</tr>\n",
            columns
                .iter()
                .map(|column| cell("td", column, &column.cells()[row]))
                .collect::<String>()
        )
    };
    let body: String = (0..rows.min(MOST_ROWS)).map(row).collect();
    let rest = rows.checked_sub(MOST_ROWS).filter(|rest| *rest > 0);
    let rest = rest.map_or_else(String::new, |rest| {
        format!("<p>results.csv has {}.</p>\n", counted(rest as u64, "more row"))
    });
    format!(
        "<div class=\"wide\"><table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody>\n</table></div>\n{rest}"
    )
}
