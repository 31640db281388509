//! A study as the terminal shows it.

use ble_scenario::Colour;
use ble_scenario::wording::{shell_word, time};
use ble_study::results::{Engine, PointResult, Simulated, Study};

use crate::study::sweep::Sweep;
use crate::study::{heading, layout, notes};
use crate::terminal::{Screen, Tone};

/// The study's figures in readable units, then its verdicts, within 100 columns.
pub fn table(study: &Study, colour: Colour) -> String {
    let sweep = Sweep::of(study);
    let mut screen = Screen::new(colour);
    screen.paragraph(Tone::Strong, &study.name);
    screen.paragraph(Tone::Plain, &heading::facts(&sweep));
    if let Some(definition) = heading::definition(study) {
        screen.paragraph(Tone::Plain, definition);
    }
    if let Some(caveat) = heading::caveat(study) {
        screen.paragraph(Tone::Caution, &caveat);
    }

    if study.points.len() == 1 {
        let columns = layout::upright(study);
        if !columns.is_empty() {
            screen.table(&columns);
        }
        screen.gap();
        if let Some(energy) = layout::energy_line(study) {
            screen.note(Tone::Strong, "energy", &energy);
        }
    } else {
        screen.tables(layout::keys(&sweep), layout::blocks(study));
        screen.gap();
    }

    for note in notes::tally(study).into_iter().chain(notes::reasons(&sweep)) {
        screen.note(note.tone, &note.label, &note.text);
    }
    slowest_run(&mut screen, &sweep);
    screen.finish()
}

/// What the user should know about a study's points, grouped so that nothing is said twice.
pub fn point_warnings(study: &Study, colour: Colour) -> String {
    listed(notes::warnings(&Sweep::of(study)), colour)
}

/// The first few of some warnings. It is empty if there are none.
pub fn warnings(warnings: &[String], colour: Colour) -> String {
    listed(notes::abridged(warnings), colour)
}

fn listed(warnings: Vec<String>, colour: Colour) -> String {
    let mut screen = Screen::new(colour);
    warnings.iter().for_each(|text| screen.note(Tone::Caution, "warning", text));
    if warnings.is_empty() { String::new() } else { screen.finish() }
}

/// Names the slowest run of all, with the command that replays it.
fn slowest_run(screen: &mut Screen, sweep: &Sweep) {
    let points = sweep.study.points.iter();
    let replayable = points
        .filter_map(|result| Some((result, result.simulated.as_ref()?)))
        .filter(|(_, simulated)| simulated.engine != Engine::Trace);
    let longest = |pair: &(&PointResult, &Simulated)| pair.1.max_s.unwrap_or(-1.0);
    let Some((result, simulated)) = replayable.max_by(|a, b| longest(a).total_cmp(&longest(b)))
    else {
        return;
    };
    let Some(run) = simulated.slowest_run else {
        return;
    };
    let text = match simulated.max_s {
        Some(seconds) => format!("run {run} took {}. To see why:", time(seconds, 3)),
        None => format!("run {run}, like all the others, was not discovered. To see why:"),
    };
    let mut command = vec!["ble-des trace FILE".to_owned()];
    for (variable, value) in sweep.study.variables.iter().zip(&result.point.vars) {
        command.push(format!("--set {}", shell_word(&format!("{}={value}", variable.name))));
    }
    command.push(format!("--seed {} --run {run} --out run.svg", result.point.seed));
    screen.note(Tone::Strong, "slowest", &text);
    screen.command(&command);
}
