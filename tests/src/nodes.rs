//! Seeded random rooms of nodes, and protocols to run in them.

use ble_des::{
    Advert, Done, Duration, Handled, Node, NodeId, Protocol, Protocols, Report, TimerId,
};
use ble_gap::host::SharedProtocol;
use ble_scenario::{Overrides, Point, Scenario, Source};

use crate::connecting::Fickle;
use crate::random::Dice;

/// Starts whichever roles its node has, and leaves them running.
pub struct Steady;

impl Protocol for Steady {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        // A node with one role refuses the other.
        let advertising = node.advertise(Advert::steady());
        Ok(node.scan().or(advertising)?)
    }
}

/// Gives random commands at random times, and in every handler.
pub struct Restless;

impl Restless {
    fn act(node: &mut Node<'_>) -> Handled {
        const TIMES_US: [u64; 7] = [1, 150, 376, 2_500, 7_001, 30_000, 90_000];
        let mut time = || Duration::from_micros(TIMES_US[node.random_below(7) as usize]);
        let [window, interval] = [time(), time()];
        let number = node.random_below(3) as u8;
        let other = NodeId(node.random_below(node.count().into()) as u32);
        let data = [node.id().0 as u8, number];
        // Many of these are refused, which must change nothing.
        let outcome = match node.random_below(24) {
            0 => node.advertise(Advert::steady()),
            1 => node.advertise(Advert::steady().interval(interval).data(data)),
            2 | 3 => node.advertise(Advert::events(1).data(data)),
            4 => node.advertise(Advert::events(number.into()).interval(interval)),
            5 => node.stop_advertising(),
            6 | 7 => node.scan(),
            8 | 9 => node.scan_with(window, interval),
            10 | 11 => node.listen(37 + number, window),
            12 => node.stop_scanning(),
            13 => node.set_timer(TimerId(1), Duration::ZERO),
            14 => node.cancel_timer(TimerId(1)),
            15 if number == 0 => node.discover(other),
            16 => node.advertise(Advert::events(2).after(window).paced()),
            17 => node.advertise(Advert::steady().after(window)),
            _ => Ok(()),
        };
        Ok(node.add(if outcome.is_ok() { "obeyed" } else { "refused" }, 1.0)?)
    }
}

impl Protocol for Restless {
    fn start(&mut self, node: &mut Node<'_>) -> Handled {
        if node.random_below(8) == 0 {
            node.discover_manually()?;
        }
        (0..6).try_for_each(|_| Self::act(node))?;
        Ok(node.set_timer(TimerId(0), Duration::ZERO)?)
    }

    fn timer(&mut self, node: &mut Node<'_>, _: TimerId) -> Handled {
        let wait = node.random_time(Duration::from_millis(30));
        node.set_timer(TimerId(0), wait)?;
        Self::act(node)
    }

    fn report(&mut self, node: &mut Node<'_>, report: Report<'_>) -> Handled {
        node.add("strength", report.rssi / 7.0)?;
        Self::act(node)
    }

    fn scan_request(&mut self, node: &mut Node<'_>, _: Report<'_>) -> Handled {
        Self::act(node)
    }

    fn done(&mut self, node: &mut Node<'_>, _: Done) -> Handled {
        Self::act(node)
    }
}

/// `steady`, `restless` and `fickle`, for the library.
pub fn protocols() -> Protocols {
    Protocols::new()
        .with("steady", || Steady)
        .with("restless", || Restless)
        .with("fickle", || Fickle)
}

/// The first point of a scenario with these fields, which may name those three.
pub fn point(fields: &str) -> Point {
    let mut overrides = Overrides::default();
    overrides.code.protocols = vec![
        SharedProtocol::new("steady", || Steady),
        SharedProtocol::new("restless", || Restless),
        SharedProtocol::new("fickle", || Fickle),
    ];
    let source = Source::from_reader("test.ron", format!("({fields})").as_bytes());
    let scenario = source.and_then(|source| Scenario::parse(&source, &overrides));
    scenario.unwrap_or_else(|error| panic!("{error}")).points.swap_remove(0)
}

/// Which nodes of a random room have a protocol.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hosts {
    /// None. Their advertisers may have a burst or messages.
    None,
    /// None, and the room is one that [`Hosts::Steady`] could have.
    NoneButCould,
    /// The same room, in which all follow [`Steady`].
    Steady,
    /// The same room, in which most follow [`Restless`].
    Restless,
}

/// The fields of a room of nodes, which draws on every setting. Every other room has protocols.
pub fn any_nodes(case: u64) -> String {
    room(case, if case.is_multiple_of(2) { Hosts::None } else { Hosts::Restless })
}

/// The same, with these hosts.
pub fn room(case: u64, hosts: Hosts) -> String {
    let mut dice = Dice::new(case);
    let is_placed = dice.fraction() < 0.3;
    let mut groups = vec![group(&mut dice, hosts, is_placed, (2, "both"))];
    for _ in 0..dice.pick(&[0, 0, 1, 2]) {
        let shape = (0, dice.pick(&["both", "both", "advertiser", "scanner"]));
        groups.push(group(&mut dice, hosts, is_placed, shape));
    }
    let has_target = dice.fraction() < 0.3;
    let until = match has_target {
        true => dice.pick(&[
            "Target",
            "Target, latency: EventToEvent",
            "All",
            "AllScanners",
            "AllPairs",
            "Horizon",
        ]),
        false => dice.pick(&["AllPairs", "AllPairs", "All", "Horizon", "Horizon"]),
    };
    let target = format!("target: ({}),", advertiser(&mut dice, true));
    let crowd =
        format!("crowd: [(count: {}, {})],", dice.pick(&[0, 1, 8]), advertiser(&mut dice, true));
    let scanners =
        format!("scanners: [(count: {}, {})],", dice.pick(&[0, 1, 2]), scanner(&mut dice));
    let path_loss = dice.maybe(
        0.7,
        &[
            "path_loss: (exponent: 3, shadowing: 6),",
            "path_loss: (exponent: 3, shadowing: 4, fading: 4),",
        ],
    );
    format!(
        r#"seed: {case}, until: {until}, horizon: "{}", deadlines: ["40ms", "300ms"], nodes: [{}], {} {} {} {}"#,
        dice.pick(&["1ms", "400ms", "400ms", "1500ms"]),
        groups.join(", "),
        if has_target { &target } else { "" },
        if dice.fraction() < 0.3 { &crowd } else { "" },
        if dice.fraction() < 0.3 { &scanners } else { "" },
        if is_placed { path_loss } else { "" },
    )
}

fn group(dice: &mut Dice, hosts: Hosts, is_placed: bool, (least, roles): (u32, &str)) -> String {
    let advertiser = format!("advertiser: ({}),", advertiser(dice, hosts == Hosts::None));
    let scanner = format!("scanner: ({}),", scanner(dice));
    let is_restless = dice.fraction() < 0.8;
    let protocol = match hosts {
        Hosts::Steady => r#"protocol: Custom("steady"),"#,
        Hosts::Restless if is_restless => r#"protocol: Custom("restless"),"#,
        _ => "",
    };
    let warm_ups = [r#"warm_up: "1ns","#, r#"warm_up: "400us","#, r#"warm_up: "150ms","#];
    let warm_up = dice.maybe(0.3, &warm_ups);
    let warm_up = if protocol.contains("restless") { warm_up } else { "" };
    let places = [
        r#"radius: "40m","#,
        r#"radius: "90m", tx_power: -8,"#,
        r#"position: ("20m", "-5m"),"#,
        r#"distance: "3m","#,
    ];
    let strength = match is_placed {
        true => dice.maybe(0.9, &places),
        false => dice.maybe(0.3, &["rssi: -40,", "rssi: (from: -90, to: -30),"]),
    };
    format!(
        "(count: {}, {} {} {protocol} {warm_up} {strength} {} {} {})",
        least + dice.pick(&[0, 0, 1, 4]),
        if roles == "scanner" { "" } else { &advertiser },
        if roles == "advertiser" { "" } else { &scanner },
        dice.maybe(
            0.5,
            &[r#"guard: "0us","#, r#"guard: "1ns","#, r#"guard: "2ms","#, r#"guard: "17ms","#]
        ),
        dice.maybe(0.35, &["yields: Window,"]),
        dice.maybe(0.3, &["clock_ppm: 20,", "clock_ppm: 5000,"]),
    )
}

pub(crate) fn advertiser(dice: &mut Dice, may_wake: bool) -> String {
    let packets = [
        "payload: 0,",
        "payload: 17, scan_response: 0,",
        "scan_response: 31,",
        r#"scan_response: 10, gap: "0us","#,
        r#"airtime: "300001ns","#,
        "payload: 20, extended: (primary: Le1M, secondary: Le2M),",
        r#"payload: 600, extended: (primary: Le1M, secondary: Le1M, aux_delay: "1ms"),"#,
        r#"payload: 300, extended: (primary: Le1M, secondary: Le2M, aux_every: "47ms"),"#,
        "extended: (primary: Coded, secondary: Coded),",
    ];
    let paces = [
        r#"burst: (adv_interval: "20ms", lasts: "60ms"),"#,
        "messages: (events: 3),",
        r#"messages: (events: 2, every: "190ms"),"#,
        r#"messages: (lasts: "130ms", every: "300ms"),"#,
    ];
    let pace = dice.maybe(0.25, &paces);
    format!(
        r#"adv_interval: "{}", {} {} {} {}"#,
        dice.pick(&["20ms", "30ms", "33.337ms", "100ms"]),
        dice.maybe(
            0.4,
            &["mode: Pda,", "mode: Dra(m: 3),", r#"mode: Cycle(["20ms", "70ms", "31ms"]),"#]
        ),
        dice.maybe(0.6, &packets),
        dice.maybe(0.3, &["channels: [37],", "channels: [39, 38],", "channel_order: Random,"]),
        if may_wake { pace } else { "" },
    )
}

pub(crate) fn scanner(dice: &mut Dice) -> String {
    let (window, interval) = dice.pick(&[
        (30_000, 30_000),
        (2_500, 2_500),
        (5_000, 30_000),
        (30_000, 60_000),
        (377, 7_001),
    ]);
    let starts =
        ["starts: AtZero,", r#"burst: (window: "10ms", interval: "12.5ms", lasts: "55ms"),"#];
    let fields = [
        dice.maybe(
            0.5,
            &[
                "active: true,",
                "active: true, back_off: false,",
                "active: true, reports: OnAdvertisement,",
            ],
        ),
        dice.maybe(0.3, &starts),
        dice.maybe(0.2, &["loss: 0.3,", "loss: [0, 0.5, 1],"]),
        dice.maybe(0.2, &[r#"switch_gap: "41us","#, r#"dead_time: "500us","#]),
        dice.maybe(0.2, &[r#"pauses: [(every: "50ms", lasts: "2.5ms")],"#]),
        dice.maybe(0.2, &["capture_margin: 0,", "capture_margin: 9,", "sensitivity: -65,"]),
        dice.maybe(0.2, &["phy: Both,", "aux_slots: 1,", "aux_slots: 0,"]),
    ];
    format!(r#"window: "{window}us", interval: "{interval}us", {}"#, fields.concat())
}
