//! The protocol of `docs/protocols.md`: a node that hears a stranger answers with a quick series of
//! events. It writes its report and plots to the folder `out`.

use std::collections::HashSet;

use ble_des::{Advert, Done, Duration, Folder, Handled, Node, Peer, Protocol, Protocols, Report};

/// One node's state. Each node gets a new one for each run.
#[derive(Default)]
struct Echo {
    known: HashSet<Peer>,
}

impl Protocol for Echo {
    fn start(&mut self, node: &mut Node) -> Handled {
        node.advertise(Advert::steady())?;
        node.scan()?;
        Ok(())
    }

    fn report(&mut self, node: &mut Node, report: Report) -> Handled {
        node.add("reports", 1.0)?;
        let events = node.parameters().whole("events")? as u32;
        let is_stranger = self.known.insert(report.sender);
        if is_stranger && events > 0 {
            node.advertise(Advert::events(events).interval(Duration::from_millis(20)))?;
        }
        Ok(())
    }

    fn done(&mut self, node: &mut Node, _: Done) -> Handled {
        node.advertise(Advert::steady())?;
        Ok(())
    }
}

const SCENARIO: &str = r#"Scenario(
    name: "Answering a stranger",
    runs: 2_000, deadlines: ["10s"],
    sweep: {"events": [0, 4, 8, 12, 16]},
    nodes: [(
        count: 5, radio: "nrf52832",
        advertiser: (adv_interval: "1s"),
        scanner: (window: "30ms", interval: "300ms"),
        protocol: Custom("echo"), parameters: {"events": "$events"},
    )],
)"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let protocols = Protocols::new().with("echo", Echo::default);
    let results = protocols.parse(SCENARIO)?.run()?;
    println!("{results}");
    Folder::prepare("out")?.write_results(&results)?;
    Ok(())
}
