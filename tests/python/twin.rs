//! The protocol `Restless` of the Python package's tests, in Rust. It runs the scenario on standard
//! input and prints the results as JSON, which must equal Python's.

use std::error::Error;

use ble_des::{Advert, Done, Duration, Handled, Node, Protocol, Protocols, Report, TimerId};

struct Restless;

impl Protocol for Restless {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        node.scan()?;
        let rest = node.random_time(node.parameters().duration("rest")?);
        Ok(node.set_timer(TimerId(0), rest)?)
    }

    fn timer(&mut self, node: &mut Node<'_>, _: TimerId) -> Handled {
        let events = 1 + node.random_below(3) as u32;
        let advert = Advert::events(events).interval(Duration::from_millis(20));
        Ok(node.advertise(advert.data([node.id().0 as u8]))?)
    }

    fn done(&mut self, node: &mut Node<'_>, _: Done) -> Handled {
        self.start(node)
    }

    fn report(&mut self, node: &mut Node<'_>, report: Report<'_>) -> Handled {
        Ok(node.add("senders", report.data[0].into())?)
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let text = std::io::read_to_string(std::io::stdin())?;
    let scenario = Protocols::new().with("mine", || Restless).parse(&text)?;
    println!("{}", scenario.run()?.to_json());
    Ok(())
}
