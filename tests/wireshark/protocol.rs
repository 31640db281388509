//! Writes a capture of nodes whose protocol sends data that is no advertising data, for tshark.

use std::fs::File;

use ble_des::{Advert, Done, Handled, Node, Protocol, Protocols, Runner, TraceFormat};

const ROOM: &str = r#"Scenario(until: Horizon, horizon: "1s", nodes: [
    (count: 2, protocol: Custom("noise"), parameters: {"most": 29}, guard: "2ms",
        advertiser: (adv_interval: "20ms", scan_response: 12),
        scanner: (window: "30ms", interval: "30ms", active: true)),
    (protocol: Custom("noise"), parameters: {"most": 1000}, guard: "20ms",
        advertiser: (adv_interval: "100ms", payload: 1020, extended: (primary: Le1M, secondary: Le2M))),
])"#;

/// Sends one event after another, each with random bytes, up to `most` of them.
struct Noise;

impl Noise {
    fn send(node: &mut Node<'_>) -> Handled {
        let most = node.parameters().whole("most")?;
        let length = 1 + node.random_below(most);
        let data: Vec<_> = (0..length).map(|_| node.random_below(256) as u8).collect();
        Ok(node.advertise(Advert::events(1).data(data))?)
    }
}

impl Protocol for Noise {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        // The last node has no scanner.
        node.scan().ok();
        Self::send(node)
    }

    fn done(&mut self, node: &mut Node<'_>, _: Done) -> Handled {
        Self::send(node)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scenario = Protocols::new().with("noise", || Noise).parse(ROOM)?;
    for path in std::env::args().skip(1) {
        let format = TraceFormat::from_path(&path).ok_or("the extension names no format")?;
        let summary = Runner::new().trace(&scenario, 0..1, format, File::create(&path)?)?;
        assert_eq!(summary.warning, None);
    }
    Ok(())
}
