//! What follows from the runs of nodes and protocols: outputs, energy, advice, tuning and shards.

mod advice;
mod energy;
mod outputs;
mod shards;
mod tuning;

use ble_des::{
    Advert, Duration, Handled, Node, Options, Protocol, Protocols, Report, Results, Runner,
    Scenario, TimerId,
};
use serde_json::Value;

const ROLES: &str =
    r#"advertiser: (adv_interval: "100ms"), scanner: (window: "30ms", interval: "60ms")"#;
const RADIO: &str = r#"radio: (tx: "10mA", rx: "5mA", sleep: "2uA", per_event: "3uC")"#;
/// Names that mean something in HTML, a spreadsheet, a terminal and the CSV's own layout.
const AWKWARD_NAMES: [&str; 3] = ["<script>&\"x\"", "=1+1,\n\u{1b}[2J", "notes"];

/// A protocol that is one function, called as its run begins.
struct Once(fn(&mut Node<'_>) -> Handled);

impl Protocol for Once {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        self.0(node)
    }
}

fn both_roles(node: &mut Node<'_>) -> Handled {
    node.advertise(Advert::steady())?;
    Ok(node.scan()?)
}

/// Scans all the time, and sends one event in each `period`, at a random time. It counts each
/// report as this much.
struct Beacon(f64);

impl Protocol for Beacon {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        let first = node.random_time(node.parameters().duration("period")?);
        node.set_timer(TimerId(0), first)?;
        Ok(node.scan()?)
    }

    fn timer(&mut self, node: &mut Node<'_>, timer: TimerId) -> Handled {
        let jitter = node.random_time(Duration::from_millis(10));
        node.set_timer(timer, node.parameters().duration("period")? + jitter)?;
        Ok(node.advertise(Advert::events(1))?)
    }

    fn report(&mut self, node: &mut Node<'_>, report: Report<'_>) -> Handled {
        node.add("strength", report.rssi)?;
        Ok(node.add("reports", self.0)?)
    }
}

fn protocols() -> Protocols {
    let awkward = |node: &mut Node<'_>| {
        let amount = node.parameters().number("amount")?;
        AWKWARD_NAMES.iter().try_for_each(|name| node.add(name, amount))?;
        both_roles(node)
    };
    Protocols::new()
        .with("steady", || Once(both_roles))
        .with("mute", || Once(|node| Ok(node.scan()?)))
        .with("deaf", || Once(|node| Ok(node.advertise(Advert::steady())?)))
        .with("awkward", move || Once(awkward))
        .with("beacon", || Beacon(0.1))
}

/// Three nodes that follow [`Beacon`], at each of some periods.
fn beacons(periods: &str, more: &str) -> String {
    format!(
        r#"(runs: 200, deadlines: ["1s"], sweep: {{"period": {periods}}}, {more}
        nodes: [(count: 3, {ROLES}, {RADIO}, battery: "220mAh",
            protocol: Custom("beacon"), parameters: {{"period": "$period"}})])"#
    )
}

#[track_caller]
fn scenario(text: &str) -> Scenario {
    protocols().parse(text).unwrap_or_else(|error| panic!("{error}"))
}

fn runner<'a>() -> Runner<'a> {
    Runner::new().options(Options::default().without_prediction())
}

#[track_caller]
fn run(text: &str) -> Results {
    runner().run(&scenario(text)).unwrap()
}

fn points(results: &Results) -> Value {
    serde_json::from_str::<Value>(&results.to_json()).unwrap()["points"].take()
}

/// The warnings of the first point.
fn warnings(results: &Results) -> String {
    crate::warnings(&points(results)[0])
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    let text = crate::unwrapped(text);
    phrases.iter().for_each(|phrase| assert!(text.contains(phrase), "{phrase:?} in:\n{text}"));
}
