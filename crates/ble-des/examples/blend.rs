//! BLEnd (Julien, Liu, Murphy and Picco, 2017). In each epoch a node sends one beacon, listens for
//! a little longer than a beacon interval, and then sends a beacon in each interval that is left.

use ble_des::{Advert, Duration, Handled, Node, Protocol, Protocols, TimerId};

/// The first beacon, with its guards, has the radio for this long.
const BEACON: Duration = Duration::from_millis(3);
/// It listens for this much longer than the interval.
const MARGIN: Duration = Duration::from_millis(15);
/// Each later beacon is late by up to this much. These delays do not add up.
const SLACK: Duration = Duration::from_millis(10);
const EPOCH: TimerId = TimerId(0);

struct Blend;

/// Plans the rest of an epoch, of which `gone` has passed.
fn plan(node: &mut Node, gone: Duration) -> Handled {
    let epoch = node.parameters().duration("epoch")?;
    let interval = node.parameters().duration("interval")?;
    let listens_until = BEACON + interval + MARGIN;
    if gone < listens_until {
        node.listen(37, listens_until - gone)?;
    }
    let beacons = (0..).map(|k| listens_until + interval * k).take_while(|at| *at < epoch);
    for (timer, planned) in (1..).map(TimerId).zip(beacons) {
        let at = planned + node.random_time(SLACK);
        if gone <= at {
            node.set_timer(timer, at - gone)?;
        }
    }
    Ok(node.set_timer(EPOCH, epoch - gone)?)
}

impl Protocol for Blend {
    fn start(&mut self, node: &mut Node) -> Handled {
        // The nodes have been running for a long time, so each is anywhere in its epoch.
        let gone = node.random_time(node.parameters().duration("epoch")?);
        plan(node, gone)
    }

    fn timer(&mut self, node: &mut Node, timer: TimerId) -> Handled {
        node.advertise(Advert::events(1))?;
        if timer == EPOCH { plan(node, Duration::ZERO) } else { Ok(()) }
    }
}

const SCENARIO: &str = r#"Scenario(
    name: "BLEnd among 30 nodes",
    runs: 200, horizon: "20s", deadlines: ["4s"],
    sweep: {"interval": ["80ms", "160ms", "320ms"]},
    nodes: [(
        count: 30, radio: "nrf52832",
        advertiser: (adv_interval: "$interval"), scanner: (window: "175ms", interval: "2s"),
        protocol: Custom("blend"), parameters: {"epoch": "2s", "interval": "$interval"},
    )],
)"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let results = Protocols::new().with("blend", || Blend).parse(SCENARIO)?.run()?;
    println!("{results}");
    Ok(())
}
