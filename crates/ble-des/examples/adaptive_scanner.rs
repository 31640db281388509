//! A scanner that listens hard while it finds new devices, and less and less once it finds none.
//!
//! It writes its report and plots to the folder `adaptive`, or to the one that it is given.

use std::collections::HashSet;

use ble_des::{Duration, Folder, Handled, Node, Peer, Protocol, Protocols, Report, TimerId};

const INTERVAL: Duration = Duration::from_millis(320);
const SHORTEST_WINDOW: Duration = Duration::from_millis(10);
const QUIET: TimerId = TimerId(0);

#[derive(Default)]
struct Adaptive {
    window: Duration,
    known: HashSet<Peer>,
}

impl Adaptive {
    /// Scans with this window, until it has found nothing new for as long as its `patience`.
    fn set_window(&mut self, node: &mut Node, window: Duration) -> Handled {
        if window != self.window {
            self.window = window;
            node.scan_with(window, INTERVAL)?;
        }
        Ok(node.set_timer(QUIET, node.parameters().duration("patience")?)?)
    }
}

impl Protocol for Adaptive {
    fn start(&mut self, node: &mut Node) -> Handled {
        self.set_window(node, INTERVAL)
    }

    fn report(&mut self, node: &mut Node, report: Report) -> Handled {
        node.add("reports", 1.0)?;
        let is_new = self.known.insert(report.sender);
        if is_new { self.set_window(node, INTERVAL) } else { Ok(()) }
    }

    fn timer(&mut self, node: &mut Node, _: TimerId) -> Handled {
        self.set_window(node, SHORTEST_WINDOW.max(self.window / 2))
    }
}

const SCENARIO: &str = r#"Scenario(
    name: "A scanner that adapts its window",
    runs: 1_000, until: Horizon, horizon: "60s", deadlines: ["5s"],
    sweep: {"patience": ["50ms", "100ms", "200ms", "400ms", "800ms"]},
    nodes: [
        (scanner: (window: "320ms", interval: "320ms"), radio: "nrf52832",
         protocol: Custom("adaptive"), parameters: {"patience": "$patience"}),
        (count: 20, advertiser: (adv_interval: "1s")),
    ],
)"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let protocols = Protocols::new().with("adaptive", Adaptive::default);
    let results = protocols.parse(SCENARIO)?.run()?;
    println!("{results}");
    let folder = std::env::args().nth(1).unwrap_or("adaptive".to_owned());
    Folder::prepare(folder)?.write_results(&results)?;
    Ok(())
}
