//! How time and memory grow with the crowd, the scanners and the horizon, and how time shrinks with
//! the threads.

use std::num::NonZeroUsize;
use std::process::Command;

use ble_des_tests::{peak_megabytes, point, runs_a_second, scenario};
use ble_sim::{Backend, Stop};
use ble_study::{Plan, Predicting};

const TURNS: usize = 3;
/// The name of each kind of work, what a run waits for, and the scanners' other fields.
const WORK: [(&str, &str, &str); 5] = [
    ("`fast`", "Horizon", ""),
    ("`fast`, with scan requests", "Horizon", "active: true"),
    ("`fast`, with dead time", "Horizon", r#"dead_time: "500us""#),
    ("`fast`, an inventory", "All", ""),
    ("`event`", "Horizon", ""),
];
/// How many times the devices, the scanners and the events of each device.
const SIZES: [[u64; 3]; 6] =
    [[1, 1, 1], [10, 1, 1], [100, 1, 1], [1_000, 1, 1], [1, 10, 1], [1, 1, 10]];

/// The nanoseconds that an advertising event takes, at best.
fn measure(
    (name, until, fields): (&str, &str, &str),
    [devices, scanners, events]: [u64; 3],
) -> f64 {
    // Intervals grow with the crowd, which keeps the load equal.
    let (count, millis) = (100 * devices, 171 * devices);
    let device = format!(
        r#"mean_interval: "{millis}ms", max_delay: "{}ms", scan_response: 20"#,
        10 * devices
    );
    let scanner = format!(r#"(interval: "310ms", window: "30ms", {fields}),"#);
    let point = point(&format!(
        r#"until: {until}, horizon: "{}ms", scanners: [{}], target: ({device}), crowd: [(count: {count}, {device})]"#,
        if until == "All" { 5_000 } else { 50 } * millis * events,
        scanner.repeat(scanners as usize),
    ));
    let backend = if name == "`event`" { Backend::Event } else { Backend::quickest(&point.setup) };
    let turn = |_| {
        let (rate, mean) = runs_a_second(&point, backend, 1.0);
        let lasts =
            if until == "All" && !mean.is_nan() { mean } else { point.setup.horizon.as_secs_f64() };
        1e9 / (rate * lasts * (count + 1) as f64 * 1e3 / millis as f64)
    };
    (0..TURNS).map(turn).fold(f64::MAX, f64::min)
}

/// Each case is a process of its own, so that its memory can be told.
fn in_process(work: usize, size: usize) -> [f64; 2] {
    let mut command = Command::new(std::env::current_exe().expect("the benchmark has a path"));
    let output = command.args(["case", &work.to_string(), &size.to_string()]).output();
    serde_json::from_slice(&output.expect("it starts").stdout).expect("a case prints two numbers")
}

fn main() {
    if let [_, case, work, size] = &Vec::from_iter(std::env::args())[..]
        && case == "case"
    {
        let [work, size] = [work, size].map(|place| place.parse::<usize>().expect("a place"));
        return println!(
            "[{}, {}]",
            measure(WORK[work], SIZES[size]),
            peak_megabytes().unwrap_or(0.0)
        );
    }
    println!(
        "| an advertising event | 100 devices | 1,000 | 10,000 | 100,000 | 10 scanners | 10 × the horizon |\n|---|---|---|---|---|---|---|"
    );
    for (place, (name, ..)) in WORK.iter().enumerate() {
        let cases = (0..SIZES.len()).map(|size| in_process(place, size));
        let cells: String =
            cases.map(|[nanos, memory]| format!(" {nanos:.1} ns, {memory:.0} MB |")).collect();
        println!("| {name} |{cells}");
    }

    println!("\n| work | two threads against one |\n|---|---|");
    for (name, runs, points) in
        [("one point of 600,000 runs", 600_000, 1), ("2,000 points of 300 runs", 300, 2_000)]
    {
        let scenario = scenario(&format!(
            r#"(runs: {runs}, sweep: {{"seed": (from: 1, to: {points})}}, seed: "$seed", scanners: [(interval: "310ms", window: "10.625ms")],
            target: (mean_interval: "170ms"), crowd: [(count: 100, mean_interval: ["100ms", "250ms", "170ms"])])"#
        ));
        let stop = Stop::default();
        let time = |threads| {
            let plan = Plan {
                threads: NonZeroUsize::new(threads),
                predicting: Predicting::No,
                ..Plan::new(&stop)
            };
            ble_study::run(&scenario, &plan).expect("the study can be made").wall.as_secs_f64()
        };
        let (one, two) = (0..TURNS)
            .fold((f64::MAX, f64::MAX), |(one, two), _| (time(1).min(one), time(2).min(two)));
        println!("| {name} | {:.2} × |", one / two);
    }
}
