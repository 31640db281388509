//! A study as the terminal shows it.

use ble_des_core::RunId;
use ble_gap::params::Question;
use ble_scenario::Colour;
use ble_scenario::wording::{exact_time, time};
use ble_study::results::{Engine, Extent, PointResult, Simulated, Study};

use crate::capture::Compared;
use crate::study::measure::Measure;
use crate::study::names::Ending;
use crate::study::notes::Note;
use crate::study::sweep::Sweep;
use crate::study::{
    answer, command, custom, delivery, difference, effects, energy, heading, layout, notes, site,
};
use crate::terminal::{Block, Screen, Tone};

/// The study's figures in readable units, then its verdicts, within 100 columns.
pub fn table(study: &Study, colour: Colour) -> String {
    let sweep = Sweep::of(study);
    let mut screen = Screen::new(colour);
    screen.paragraph(Tone::Strong, &study.name);
    if let Some(compared) = Compared::of(study) {
        return compared.table(screen);
    }
    screen.paragraph(Tone::Plain, &heading::facts(&sweep));
    if let Some(definition) = heading::definition(study) {
        screen.paragraph(Tone::Plain, definition);
    }
    if let Some(answer) = answer::above_table(study) {
        screen.paragraph(Tone::Plain, &answer);
    }
    if let Some(answer) = difference::answer(study) {
        screen.paragraph(Tone::Plain, &answer);
    }
    if let Some(caveat) = heading::caveat(study) {
        screen.paragraph(Tone::Caution, &caveat);
    }

    if study.points.len() == 1 {
        let columns = layout::upright(study);
        if !columns.is_empty() {
            screen.table(&columns);
        }
        for mut columns in layout::rare_upright(study) {
            let figures = columns.split_off(1);
            screen.tables(columns, vec![Block::Needed(figures)]);
        }
        if let Some(hops) = delivery::by_hop(study) {
            screen.table(&hops);
        }
        let own = layout::custom_upright(study);
        if !own.is_empty() {
            screen.gap();
            screen.paragraph(Tone::Plain, custom::DEFINITION);
            screen.table(&own);
        }
        screen.gap();
        if let Some(energy) = layout::energy_line(study) {
            screen.note(Tone::Strong, "energy", &energy);
        }
    } else {
        rows(&mut screen, &sweep);
        screen.gap();
    }

    let leading = energy::note(study).into_iter().chain(effects::notes(&sweep));
    let of_places = site::notes(&sweep).into_iter().chain(delivery::notes(&sweep));
    for note in leading.chain(of_places).chain(notes::verdicts(&sweep)) {
        screen.note(note.tone, &note.label, &note.text);
    }
    slowest_run(&mut screen, &sweep);
    screen.finish()
}

/// A row for each point, but for those that an interrupted study did not reach.
fn rows(screen: &mut Screen, sweep: &Sweep) {
    if sweep.study.extent != Extent::Interrupted {
        return tables(screen, sweep);
    }
    let mut study = sweep.study.clone();
    study.points.retain(heading::has_figures);
    if !study.points.is_empty() {
        let sweep = Sweep { study: &study, varying: sweep.varying.clone(), fixed: Vec::new() };
        tables(screen, &sweep);
    }
}

fn tables(screen: &mut Screen, sweep: &Sweep) {
    screen.tables(layout::keys(sweep), layout::blocks(sweep.study));
    for blocks in layout::rare_blocks(sweep.study) {
        screen.tables(layout::keys(sweep), blocks);
    }
    if let Some(definition) = difference::definition(sweep.study) {
        screen.gap();
        screen.paragraph(Tone::Plain, &definition);
        screen.tables(layout::keys(sweep), layout::difference_blocks(sweep.study));
    }
    let own = layout::custom_blocks(sweep.study);
    if !own.is_empty() {
        screen.gap();
        screen.paragraph(Tone::Plain, custom::DEFINITION);
        screen.tables(layout::keys(sweep), own);
    }
}

/// What the user should know about a study's points, grouped so that nothing is said twice.
pub fn point_warnings(study: &Study, colour: Colour) -> String {
    let warnings = notes::warnings(&Sweep::of(study));
    listed(warnings.into_iter().map(|it| (it.text, it.command)).collect(), colour)
}

/// The first few of some warnings. It is empty if there are none.
pub fn warnings(warnings: &[String], colour: Colour) -> String {
    listed(notes::abridged(warnings).into_iter().map(|text| (text, None)).collect(), colour)
}

fn listed(warnings: Vec<(String, Option<command::Command>)>, colour: Colour) -> String {
    let mut screen = Screen::new(colour);
    for (text, command) in &warnings {
        screen.note(Tone::Caution, "warning", text);
        command.iter().for_each(|command| screen.command(command));
    }
    if warnings.is_empty() { String::new() } else { screen.finish() }
}

/// Names the slowest run of all and one that was never discovered, with the commands that replay them.
fn slowest_run(screen: &mut Screen, sweep: &Sweep) {
    // One run in which one device of many was late says little of a site.
    if !Measure::shows_latency(sweep.study) {
        return;
    }
    let highest = |figure: fn(&Simulated) -> Option<f64>| {
        let all = sweep.study.points.iter().filter_map(|result| {
            let simulated = result.simulated.as_ref().filter(|it| it.engine != Engine::Trace)?;
            Some((figure(simulated)?, result, simulated))
        });
        all.max_by(|a, b| a.0.total_cmp(&b.0))
    };
    if let Some((seconds, result, Simulated { slowest_run: Some(run), slowest_device, .. })) =
        highest(|it| it.max_s)
    {
        let last = slowest_device
            .as_ref()
            .map_or_else(String::new, |name| format!(", and found {name} last"));
        let text = format!("run {run} took {}{last}.", time(seconds, 3));
        replay(
            screen,
            sweep,
            result,
            *run,
            Note { tone: Tone::Strong, label: "slowest".to_owned(), text },
        );
    }
    if let Some((_, result, Simulated { first_undiscovered_run: Some(run), undiscovered, .. })) =
        highest(|it| Some(it.undiscovered))
    {
        let horizon = exact_time(result.point.setup.horizon.as_secs_f64());
        let question = result.point.setup.question();
        let text = match result.gave_up() {
            _ if question == Question::Delivery => format!("run {run} missed a node."),
            _ if question == Question::Site => {
                format!("run {run} still lacked a device after {horizon}.")
            }
            0.0 => format!("run {run} was still waiting after {horizon}."),
            gave_up if gave_up >= *undiscovered => format!("run {run} gave up."),
            _ => format!("run {run} gave up, or was still waiting after {horizon}."),
        };
        let label = match question {
            Question::Site | Question::Delivery => "incomplete",
            _ => Ending::of_question(question).unmet,
        };
        let label = label.to_owned();
        replay(screen, sweep, result, *run, Note { tone: Tone::Caution, label, text });
    }
}

/// Adds a note on a run, and how to replay it.
fn replay(screen: &mut Screen, sweep: &Sweep, result: &PointResult, run: RunId, note: Note) {
    let Note { tone, label, text } = note;
    if !result.point.setup.has_users_code() {
        screen.note(tone, &label, &format!("{text} To see why:"));
        return screen.command(&command::replay(sweep.study, result, run));
    }
    // The command has no way to a user's code.
    let at = sweep.describe(&[result]).map_or_else(String::new, |place| format!(", at {place}"));
    screen.note(tone, &label, &format!("{text} To see why, have your program trace that run{at}."));
}
