//! One page that needs no other file, no script and no network.

use ble_scenario::wording::{counted, escaped};

use crate::Plot;
use crate::document::VERSION;
use crate::terminal::{Align, Column, Tone};

/// A longer table would make the page slow, and the CSV has every row.
const MOST_ROWS: usize = 2_000;
const STYLE: &str = include_str!("report.css");

/// The page, which opens with `answer` and ends with the scenario, if any. Only `body` is HTML already.
pub(super) fn page(name: &str, answer: &str, body: &str, scenario: &str) -> String {
    let scenario: String = scenario.lines().map(|line| escaped(line) + "\n").collect();
    let scenario = if scenario.is_empty() {
        scenario
    } else {
        format!("<details><summary>Scenario</summary>\n<pre>{scenario}</pre></details>\n")
    };
    let (name, answer) = (escaped(name), escaped(answer));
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
<p class="answer">{answer}</p>
{body}{scenario}<footer>Made by ble-des {VERSION}.</footer>
</body>
</html>
"#
    )
}

pub(super) fn paragraph(text: &str) -> String {
    format!("<p>{}</p>\n", escaped(text))
}

/// The style sheet shows one picture of the two.
pub(super) fn figure(plot: &Plot) -> String {
    let narrow = plot.narrow_svg.as_deref().unwrap_or_default();
    let caption = plot.caption.as_deref().map(paragraph).unwrap_or_default();
    format!("<figure>{}{narrow}</figure>\n{caption}", plot.svg)
}

fn class(tone: Tone) -> &'static str {
    match tone {
        Tone::Plain | Tone::Strong => "plain",
        Tone::Good => "good",
        Tone::Caution => "caution",
        Tone::Bad => "bad",
    }
}

pub(super) fn note(tone: Tone, label: &str, text: &str) -> String {
    format!("<p class=\"note {}\"><b>{}:</b> {}</p>\n", class(tone), escaped(label), escaped(text))
}

pub(super) fn table(columns: &[Column]) -> String {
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
            escaped(&text.replace("-\n", "").replace('\n', " "))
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
        format!("<p>The CSV has {}.</p>\n", counted(rest as u64, "more row"))
    });
    format!(
        "<div class=\"wide\"><table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody>\n</table></div>\n{rest}"
    )
}
