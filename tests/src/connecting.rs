//! Seeded random rooms in which scanners connect, and a protocol that does.

use ble_des::{Done, Duration, Handled, Node, Peer, Protocol, Report, TimerId};

use crate::nodes::{advertiser, scanner};
use crate::random::Dice;

/// Scans, connects and calls that off, at random times and in every handler.
pub struct Fickle;

impl Fickle {
    fn act(node: &mut Node<'_>) -> Handled {
        let outcome = match node.random_below(12) {
            0..3 => node.connect(Peer::Target),
            3 => node.scan(),
            4 => node.stop_scanning(),
            _ => Ok(()),
        };
        Ok(outcome?)
    }
}

impl Protocol for Fickle {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        // A node with no advertiser refuses that.
        let _ = node.advertise(ble_des::Advert::steady());
        (0..4).try_for_each(|_| Self::act(node))?;
        Ok(node.set_timer(TimerId(0), Duration::ZERO)?)
    }

    fn timer(&mut self, node: &mut Node<'_>, _: TimerId) -> Handled {
        let wait = node.random_time(Duration::from_millis(60));
        node.set_timer(TimerId(0), wait)?;
        Self::act(node)
    }

    fn report(&mut self, node: &mut Node<'_>, _: Report<'_>) -> Handled {
        Self::act(node)
    }

    fn done(&mut self, node: &mut Node<'_>, done: Done) -> Handled {
        node.add(&format!("{done:?}"), 1.0)?;
        Self::act(node)
    }
}

/// The fields of a room with `until: Connected`, which draws on every setting, with edge values.
/// Some have nodes that follow [`Fickle`], so read it with [`crate::nodes::point`].
pub fn any_room(case: u64) -> String {
    let mut dice = Dice::new(case);
    let is_placed = dice.fraction() < 0.3;
    let mut scanners = vec![format!("({} {})", initiator(&mut dice), place(&mut dice, is_placed))];
    for _ in 0..dice.pick(&[0, 0, 1, 1, 2]) {
        let other = if dice.fraction() < 0.4 { initiator(&mut dice) } else { scanner(&mut dice) };
        scanners.push(format!("({other} {})", place(&mut dice, is_placed)));
    }
    let crowd = format!(
        "crowd: [(count: {}, {} {})],",
        dice.pick(&[0, 1, 8, 20]),
        advertiser(&mut dice, true),
        if is_placed { r#"radius: "30m""# } else { "" },
    );
    let nodes = format!("nodes: [{}],", node(&mut dice, is_placed));
    let has_nodes = dice.fraction() < 0.25;
    if has_nodes && dice.fraction() < 0.6 {
        scanners.remove(0);
    }
    let path_loss = dice.maybe(0.7, &["path_loss: (exponent: 3, shadowing: 4, fading: 6),"]);
    format!(
        r#"seed: {case}, until: Connected, horizon: "{}", deadlines: ["40ms", "300ms"], scanners: [{}], target: ({}), {} {} {}"#,
        dice.pick(&["2ms", "400ms", "1500ms", "1500ms", "3s"]),
        scanners.join(", "),
        target(&mut dice, is_placed),
        if dice.fraction() < 0.5 { &crowd } else { "" },
        if has_nodes { &nodes } else { "" },
        if is_placed { path_loss } else { "" },
    )
}

fn place(dice: &mut Dice, is_placed: bool) -> &'static str {
    let places = [r#"position: ("12m", "1m"),"#, r#"position: ("-3m", "4m"), tx_power: -20,"#];
    let place = dice.maybe(0.6, &places);
    if is_placed { place } else { "" }
}

fn target(dice: &mut Dice, is_placed: bool) -> String {
    let own = std::iter::repeat_with(|| advertiser(dice, true)).find(|it| !it.contains("extended"));
    let is_directed = dice.fraction() < 0.08;
    let own = own.filter(|_| !is_directed).unwrap_or(r#"preset: "directed-high-duty","#.to_owned());
    let strength = match is_placed {
        true => dice.pick(&[r#"distance: "10m","#, r#"distance: "45m", speed: "2m/s","#]),
        false => dice.maybe(0.2, &["rssi: -40,", "rssi: (from: -90, to: -30),"]),
    };
    let frames = dice.maybe(0.15, &["frames: 3,"]);
    format!(
        "{own} {strength} {} {}",
        if is_directed || own.contains("messages") { "" } else { frames },
        dice.maybe(0.2, &["clock_ppm: 20,", "clock_ppm: 5000,"]),
    )
}

fn node(dice: &mut Dice, is_placed: bool) -> String {
    let protocol = dice.maybe(0.6, &[r#"protocol: Custom("fickle"),"#]);
    let advertiser = format!("advertiser: ({}),", advertiser(dice, protocol.is_empty()));
    format!(
        "(count: {}, scanner: ({}), {} {protocol} {} {})",
        dice.pick(&[1, 1, 3]),
        initiator(dice),
        if dice.fraction() < 0.6 { &advertiser } else { "" },
        dice.maybe(0.3, &["yields: Window,", r#"guard: "0us","#]),
        if is_placed { r#"radius: "20m""# } else { "" },
    )
}

/// A scanner's fields, with `connect`.
fn initiator(dice: &mut Dice) -> String {
    let scans_first = scanner(dice);
    let knows_address = [
        dice.maybe(0.4, &["loss: 0.3,", "loss: 0.7,", "loss: [0, 0.5, 1],"]),
        dice.maybe(0.2, &[r#"switch_gap: "41us","#, r#"dead_time: "500us","#]),
        dice.maybe(0.2, &[r#"pauses: [(every: "5ms", lasts: "2.5ms")],"#]),
        dice.maybe(0.2, &["capture_margin: 0,", "capture_margin: 9,", "sensitivity: -65,"]),
        dice.maybe(0.15, &["phy: Both,", "aux_slots: 1,"]),
    ];
    let own = if dice.fraction() < 0.4 { scans_first } else { knows_address.concat() };
    let windows = [
        r#"window: "60ms", interval: "60ms","#,
        r#"window: "30ms", interval: "60ms","#,
        r#"window: "2.5ms", interval: "2.5ms","#,
        r#"window: "377us", interval: "7001us","#,
        r#"window: "5ms", interval: "30ms", burst: (window: "10ms", interval: "10ms", lasts: "25ms"),"#,
        r#"preset: "linux-old","#,
        r#"preset: "ios","#,
    ];
    let connect = [
        dice.pick(&windows),
        dice.maybe(0.8, &[r#"conn_interval: "7.5ms","#, r#"conn_interval: "500us","#]),
        dice.maybe(0.4, &[r#"delay: "1ns","#, r#"delay: "2320us","#, r#"delay: "28ms","#]),
        dice.maybe(0.5, &[r#"timeout: "500us","#, r#"timeout: "30ms","#, r#"timeout: "90ms","#]),
        dice.maybe(0.3, &[r#"retry_after: "1ns","#, r#"retry_after: "17ms","#]),
        dice.maybe(0.4, &["attempts: 1,", "attempts: 3,", "attempts: None,"]),
    ];
    format!("{own} connect: ({}),", connect.concat())
}
