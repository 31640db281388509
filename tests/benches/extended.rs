//! `fast` beside `event` on one thread, in crowds of 50 extended advertisers.

use ble_des_tests::{median, point, runs_a_second};
use ble_sim::{Backend, InstructionSet};

/// Each ratio is the median over this many short turns, since a machine's speed drifts.
const TURNS: usize = 15;
const TURN_SECONDS: f64 = 0.1;

const CONTINUOUS: &str = r#"window: "100ms", interval: "100ms""#;
const ON_1M: &str =
    r#"adv_interval: "100ms", payload: 200, extended: (primary: Le1M, secondary: Le1M)"#;

fn main() {
    let rooms = [
        ("200 bytes on 1M", CONTINUOUS, ON_1M),
        ("the same, at a phone", r#"preset: "android-13-balanced""#, ON_1M),
        (
            "60 bytes on Coded",
            r#"window: "100ms", interval: "100ms", phy: Coded"#,
            r#"adv_interval: "250ms", payload: 60, extended: (primary: Coded, secondary: Coded)"#,
        ),
        (
            "1,650 bytes on 2M",
            CONTINUOUS,
            r#"adv_interval: "1s", payload: 1650, extended: (primary: Le1M, secondary: Le2M)"#,
        ),
        (
            "`aux_every`, at Zephyr",
            r#"preset: "zephyr-continuous""#,
            r#"adv_interval: "100ms", extended: (primary: Le1M, secondary: Le1M, aux_every: "110ms")"#,
        ),
    ];
    println!(
        "| crowd of 50 | until | event, runs/s | fast, runs/s | × event |\n|---|---|---|---|---|"
    );
    for (name, scanner, device) in rooms {
        for (until, horizon) in [("Target", "10min"), ("Horizon", "3s"), ("All", "10min")] {
            let point = point(&format!(
                r#"until: {until}, horizon: "{horizon}", scanners: [({scanner})], target: ({device}), crowd: [(count: 49, {device})]"#
            ));
            let backends = [Backend::Event, Backend::Fast(InstructionSet::best())];
            let turn = |_| backends.map(|backend| runs_a_second(&point, backend, TURN_SECONDS).0);
            let turns: Vec<_> = (0..TURNS).map(turn).collect();
            let [event, fast] = [0, 1].map(|engine| median(turns.iter().map(|turn| turn[engine])));
            let ratio = median(turns.iter().map(|[event, fast]| fast / event));
            println!("| {name} | {until} | {event:.0} | {fast:.0} | {ratio:.1} |");
        }
    }
}
