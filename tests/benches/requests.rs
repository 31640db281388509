//! `fast` beside `event` on one thread, in usual rooms that have scan requests.
//!
//! A file's path, as an argument, gives the rooms instead: one scenario a line.

use ble_des_tests::{given_rooms, median, rooms, runs_a_second, scenario};
use ble_sim::{Backend, InstructionSet};

/// Each ratio is the median over this many short turns, since a machine's speed drifts.
const TURNS: usize = 7;
const TURN_SECONDS: f64 = 0.1;

fn main() {
    let usual = || (20_000..20_150).map(|case| format!("({})", rooms::usual(case))).collect();
    let sets = InstructionSet::available();
    let backends: Vec<_> =
        [Backend::Event].into_iter().chain(sets.iter().map(|set| Backend::Fast(*set))).collect();
    println!(
        "| line | scanners | neighbours | event, µs a run | fast, µs | × event |\n|---|---|---|---|---|---|"
    );
    let mut measured = Vec::new();
    for (line, text) in (1..).zip(given_rooms().unwrap_or_else(usual)) {
        let point = scenario(&text).points.swap_remove(0);
        if !point.setup.has_exchanges() {
            continue;
        }
        let turn = |_| -> Vec<_> {
            backends.iter().map(|it| 1e6 / runs_a_second(&point, *it, TURN_SECONDS).0).collect()
        };
        let turns: Vec<_> = (0..TURNS).map(turn).collect();
        let [event, fast] =
            [0, sets.len()].map(|place| median(turns.iter().map(|turn| turn[place])));
        let ratios: Vec<_> = (1..=sets.len())
            .map(|place| median(turns.iter().map(|turn| turn[0] / turn[place])))
            .collect();
        let (scanners, neighbours) = (point.setup.scanners.len(), point.setup.neighbours());
        println!(
            "| {line} | {scanners} | {neighbours} | {event:.1} | {fast:.2} | {:.1} |",
            ratios[sets.len() - 1]
        );
        measured.push((scanners == 1 && neighbours >= 10 && event >= 10.0, ratios));
    }

    println!(
        "\n| rooms | count | instructions | least | median | most |\n|---|---|---|---|---|---|"
    );
    for (name, all) in [("all", true), ("one scanner, a crowd and 10 µs a run or more", false)] {
        for (place, set) in sets.iter().enumerate().rev() {
            let ratios = measured.iter().filter(|room| all || room.0).map(|room| room.1[place]);
            let (least, most) =
                (ratios.clone().fold(f64::NAN, f64::min), ratios.clone().fold(f64::NAN, f64::max));
            let (count, middle) = (ratios.clone().count(), median(ratios));
            println!(
                "| {name} | {count} | {} | {least:.1} | {middle:.1} | {most:.1} |",
                set.name()
            );
        }
    }
}
