//! Seeded random rooms that draw every field, with the values at the edges of its range too.

use ble_scenario::{Overrides, Scenario, Source};

use crate::random::Dice;

/// Windows and intervals in milliseconds: real stacks', and the least and the most that is legal.
const SCANS: [(f64, f64); 14] = [
    (2.5, 2.5),
    (2.5, 20.0),
    (11.25, 11.25),
    (11.25, 22.5),
    (18.125, 118.125),
    (30.0, 30.0),
    (30.0, 60.0),
    (30.0, 320.0),
    (50.0, 200.0),
    (100.0, 100.0),
    (100.0, 100.0),
    (140.0, 1_400.0),
    (182.5, 730.0),
    (4_095.625, 4_095.625),
];
const INTERVALS: [f64; 12] =
    [20.0, 30.0, 50.0, 100.0, 100.0, 100.625, 131.25, 152.5, 281.25, 500.0, 1_000.0, 1_022.5];

const MEASURES: [&str; 8] = [
    r#"horizon: "20s","#,
    r#"horizon: "20s","#,
    r#"horizon: "400ms","#,
    r#"horizon: "20s", latency: EventToEvent,"#,
    r#"horizon: "1s", until: Horizon,"#,
    r#"horizon: "8s", until: Horizon,"#,
    r#"horizon: "20s", until: All,"#,
    r#"horizon: "20s", until: AllScanners,"#,
];
const PATH_LOSSES: [&str; 4] = [
    "path_loss: (exponent: 2.5, shadowing: 4),",
    "path_loss: (exponent: 3, fading: 4),",
    "path_loss: (exponent: 3.2, shadowing: 8, fading: 4),",
    "path_loss: (at_1m: 60, exponent: 1.7),",
];
const PAUSES: [&str; 4] = [
    r#"pauses: [(every: "102.4ms", lasts: "51.2ms")],"#,
    r#"pauses: [(every: "7.5ms", lasts: "2.5ms")],"#,
    r#"pauses: [(every: "100ms", lasts: "1us")],"#,
    r#"pauses: [(every: "3s", lasts: "2s"), (every: "30ms", lasts: "5ms")],"#,
];
const DELAYS: [&str; 10] = [
    r#"delay_step: "1.25ms","#,
    r#"delay_step: "1.25ms","#,
    r#"delay_step: "1ms","#,
    r#"delay_step: "625us", max_delay: "9.375ms","#,
    r#"delay_step: "1.25ms", max_delay: "5ms","#,
    r#"delay_step: "5ms","#,
    r#"delay_step: "10ms","#,
    r#"max_delay: "0ms","#,
    r#"max_delay: "2ms","#,
    r#"max_delay: "30ms","#,
];
const CHAINS: [&str; 7] = [
    "payload: 0, extended: (primary: Le1M, secondary: Le2M),",
    "payload: 245, extended: (primary: Le1M, secondary: Le1M),",
    "payload: 1650, extended: (primary: Le1M, secondary: Le2M),",
    r#"extended: (primary: Le1M, secondary: CodedS2, aux_delay: "5ms"),"#,
    r#"extended: (primary: Le1M, secondary: Le2M, aux_every: "110ms"),"#,
    r#"payload: 200, extended: (primary: Le1M, secondary: Le1M, aux_every: "30ms"),"#,
    "payload: 234, extended: (primary: Coded, secondary: Coded),",
];
const PACES: [&str; 8] = [
    r#"burst: (adv_interval: "20ms", lasts: "30s"),"#,
    r#"burst: (adv_interval: "40ms", lasts: "400ms"),"#,
    r#"burst: (adv_interval: "30ms", lasts: "1us"),"#,
    "messages: (events: 1),",
    "messages: (events: 6),",
    r#"messages: (lasts: "2500ms"),"#,
    r#"messages: (events: 1, every: "2s"),"#,
    r#"messages: (lasts: "1500ms", every: "3s"),"#,
];
const CLOCKS: [&str; 2] = ["clock_ppm: 20,", "clock_ppm: 500,"];
const STRENGTHS: [&str; 4] =
    ["rssi: -50,", "rssi: -69,", "rssi: -88,", "rssi: (from: -90, to: -50),"];
const TARGET_PLACES: [&str; 5] = [
    r#"distance: "0m","#,
    r#"distance: "4m","#,
    r#"distance: "4m", tx_power: 8,"#,
    r#"position: ("25m", "10m"), tx_power: -8,"#,
    r#"position: ("-60m", "8m"), speed: "10m/s","#,
];
const CROWD_PLACES: [&str; 5] = [
    r#"radius: "5m","#,
    r#"radius: "30m","#,
    r#"radius: "200m", tx_power: 4,"#,
    r#"distance: "10m","#,
    r#"distance: "1000km","#,
];

const SCANNER_STARTS: [&str; 9] = [
    "starts: AtZero,",
    "starts: AtZero,",
    "starts: AtZero,",
    r#"burst: (window: "100ms", interval: "100ms", lasts: "6s"),"#,
    r#"burst: (window: "182.5ms", interval: "730ms", lasts: "6s"),"#,
    r#"burst: (window: "30ms", interval: "30ms", lasts: "110ms"),"#,
    r#"burst: (window: "30ms", interval: "60ms", lasts: "700ms"),"#,
    r#"burst: (window: "2.5ms", interval: "1s", lasts: "300ms"),"#,
    r#"burst: (window: "50ms", interval: "50ms", lasts: "1us"),"#,
];
const CYCLES: [&str; 6] = [
    r#"mode: Cycle(["100ms"]),"#,
    r#"mode: Cycle(["100ms", "170ms"]),"#,
    r#"mode: Cycle(["100ms", "170ms"]),"#,
    r#"mode: Cycle(["20ms", "20ms", "20ms", "2s"]),"#,
    r#"mode: Cycle(["25ms", "55ms", "115ms"]),"#,
    r#"mode: Cycle(["152.5ms", "211.25ms", "318.75ms", "417.5ms", "546.25ms", "760ms", "20ms", "30ms", "50ms"]),"#,
];

const CONNECT_MEASURES: [&str; 3] = [
    r#"until: Connected, horizon: "20s","#,
    r#"until: Connected, horizon: "20s","#,
    r#"until: Connected, horizon: "400ms","#,
];

/// What a room of nodes measures, and whether it has a target.
const NODE_MEASURES: [(&str, bool); 9] = [
    (r#"horizon: "5s", until: AllPairs,"#, false),
    (r#"horizon: "5s", until: AllPairs,"#, false),
    (r#"horizon: "300ms", until: AllPairs,"#, false),
    (r#"horizon: "5s", until: AllPairs,"#, true),
    (r#"horizon: "1s", until: Horizon,"#, false),
    (r#"horizon: "5s", until: Horizon,"#, false),
    (r#"horizon: "20s", until: Target,"#, true),
    (r#"horizon: "20s", until: AllScanners, latency: EventToEvent,"#, true),
    (r#"horizon: "3s", until: Horizon,"#, true),
];
const NODE_PLACES: [&str; 5] = [
    r#"radius: "5m","#,
    r#"radius: "30m","#,
    r#"radius: "200m", tx_power: 4,"#,
    r#"distance: "0m","#,
    r#"position: ("25m", "10m"), tx_power: -8,"#,
];

/// Whose fields are drawn. A node has its place and its clock for both of its roles.
#[derive(Clone, Copy, PartialEq)]
enum Owner {
    Plain,
    Node,
}

impl Owner {
    /// A field that only a plain radio has.
    fn if_plain(self, field: &str) -> &str {
        if self == Self::Plain { field } else { "" }
    }
}

/// Which fields a room draws. Each set has cases of its own, so that a case stays the same room.
#[derive(Clone, Copy, PartialEq)]
enum Fields {
    /// Scanners with a uniform phase, and advertisers with one interval.
    Steady,
    /// Also a scanner's `starts`, `burst` and `count`, and `Cycle`.
    WithStarts,
    /// All of that, and nodes.
    WithNodes,
    /// All of that but nodes, and scanners that connect.
    WithConnect,
}

/// What all the radios of a room have in common, so that its fields meet each other.
struct Room {
    dice: Dice,
    fields: Fields,
    is_active: bool,
    is_extended: bool,
    is_placed: bool,
    /// A crowd of one product shares its interval and its delays with the target.
    interval: f64,
    delay: &'static str,
}

impl Room {
    fn new(mut dice: Dice, fields: Fields) -> Self {
        // Few nodes that ask, or are extended, have a prediction to test.
        let rarity = if fields == Fields::WithNodes { 0.25 } else { 1.0 };
        Self {
            is_active: dice.fraction() < 0.35 * rarity,
            is_extended: dice.fraction() < 0.2 * rarity,
            is_placed: dice.fraction() < 0.3,
            interval: dice.pick(&INTERVALS),
            delay: dice.maybe(0.4, &DELAYS),
            dice,
            fields,
        }
    }

    /// With this chance one of some fields, which a steady room never draws.
    fn beyond_steady(&mut self, chance: f64, fields: &[&'static str]) -> &'static str {
        if self.fields == Fields::Steady { "" } else { self.dice.maybe(chance, fields) }
    }

    fn scanner(&mut self, owner: Owner) -> String {
        let start = self.beyond_steady(0.6, &SCANNER_STARTS);
        let count = self.beyond_steady(0.12, &["count: 0,", "count: 2,", "count: 2,", "count: 5,"]);
        let count = owner.if_plain(count);
        let dice = &mut self.dice;
        let (window, interval) = dice.pick(&SCANS);
        let asking = [
            "active: true,",
            "active: true,",
            "active: true, reports: OnAdvertisement,",
            "active: true, back_off: false,",
        ];
        let fields = [
            dice.maybe(if self.is_active { 0.75 } else { 0.0 }, &asking),
            dice.maybe(0.4, &["loss: 0.05,", "loss: 0.3,", "loss: 0.9,", "loss: [0, 0.5, 1],"]),
            dice.maybe(0.2, &[r#"switch_gap: "41us","#, r#"switch_gap: "760us","#]),
            dice.maybe(0.2, &PAUSES),
            dice.maybe(
                0.15,
                &[r#"dead_time: "49us","#, r#"dead_time: "500us","#, r#"dead_time: "3ms","#],
            ),
            owner.if_plain(dice.maybe(0.25, &CLOCKS)),
            dice.maybe(0.2, &["capture_margin: 0,", "capture_margin: 9,", "capture_margin: None,"]),
            dice.maybe(0.12, &["sensitivity: -70,", "sensitivity: -88,", "sensitivity: None,"]),
            dice.maybe(0.12, &["locks: true,", "locks: false,"]),
            owner.if_plain(dice.maybe(
                0.35,
                &[r#"position: ("12m", "5m"),"#, r#"position: ("-6m", "0m"), tx_power: -10,"#],
            )),
            dice.maybe(
                if self.is_extended { 0.5 } else { 0.04 },
                &["phy: Both,", "phy: Both,", "phy: Coded,"],
            ),
            dice.maybe(
                0.2,
                &[
                    "aux_slots: 1,",
                    r#"aux_slots: 2, aux_guard: "800us","#,
                    r#"aux_guard: "0us","#,
                    "aux_slots: 0,",
                ],
            ),
        ];
        let fields = fields.concat();
        let windows = format!(r#"window: "{window}ms", interval: "{interval}ms", {start}"#);
        if self.fields != Fields::WithConnect || self.dice.fraction() < 0.4 {
            return format!("({windows}{count}{fields}),");
        }
        let windows = if self.dice.fraction() < 0.5 { &windows } else { "" };
        format!("({windows}{count}{fields} connect: ({})),", self.connect())
    }

    fn connect(&mut self) -> String {
        let dice = &mut self.dice;
        let (window, interval) = dice.pick(&SCANS);
        let fields = [
            dice.maybe(0.25, &SCANNER_STARTS[3..]),
            dice.maybe(
                0.6,
                &[
                    r#"conn_interval: "500us","#,
                    r#"conn_interval: "7.5ms","#,
                    r#"conn_interval: "1s","#,
                ],
            ),
            dice.maybe(0.4, &[r#"delay: "1us","#, r#"delay: "28ms","#, r#"delay: "100ms","#]),
            dice.maybe(
                0.5,
                &[
                    r#"timeout: "1ms","#,
                    r#"timeout: "100ms","#,
                    r#"timeout: "105ms","#,
                    r#"timeout: "4s","#,
                ],
            ),
            dice.maybe(
                0.4,
                &[r#"retry_after: "1us","#, r#"retry_after: "17ms","#, r#"retry_after: "1s","#],
            ),
            dice.maybe(0.4, &["attempts: 1,", "attempts: 2,", "attempts: 100,"]),
        ];
        format!(r#"window: "{window}ms", interval: "{interval}ms", {}"#, fields.concat())
    }

    fn device(&mut self, places: &[&'static str], paces: &[&'static str]) -> String {
        let sending = self.sending();
        let clock = self.dice.maybe(0.25, &CLOCKS);
        let pace = self.dice.maybe(0.25, paces);
        sending + clock + pace + self.strength(places)
    }

    fn strength(&mut self, places: &[&'static str]) -> &'static str {
        if self.is_placed && self.dice.fraction() < 0.85 {
            self.dice.pick(places)
        } else {
            self.dice.maybe(0.35, &STRENGTHS)
        }
    }

    /// The fields that decide an advertiser's events.
    fn sending(&mut self) -> String {
        let cycle = self.beyond_steady(0.3, &CYCLES);
        let dice = &mut self.dice;
        let packets = if self.is_extended && dice.fraction() < 0.7 {
            dice.pick(&CHAINS).to_owned()
        } else {
            let responses = ["scan_response: 0,", "scan_response: 12,", "scan_response: 31,"];
            let lengths = ["payload: 0,", "payload: 3,", "payload: 17,", r#"airtime: "1ms","#];
            dice.maybe(if self.is_active { 0.7 } else { 0.1 }, &responses).to_owned()
                + dice.maybe(0.4, &lengths)
        };
        let fields = [
            if dice.fraction() < 0.7 { self.delay } else { dice.maybe(0.4, &DELAYS) },
            dice.maybe(
                if cycle.is_empty() { 0.15 } else { 0.0 },
                &["mode: Pda,", "mode: Dra(m: 1),", "mode: Dra(m: 3),", "mode: Dra(m: 20),"],
            ),
            dice.maybe(0.2, &[r#"gap: "0us","#, r#"gap: "47us","#, r#"gap: "1500us","#]),
            dice.maybe(0.12, &["channels: [38],", "channels: [39, 37],"]),
            dice.maybe(0.12, &["channel_order: Random,"]),
        ];
        packets + cycle + &fields.concat()
    }

    fn group(&mut self) -> String {
        let count = self.dice.pick(&[0, 1, 1, 2, 3, 10, 10, 30, 60]);
        let intervals = self.intervals();
        format!("(count: {count}, {intervals}{}),", self.device(&CROWD_PLACES, &PACES))
    }

    fn intervals(&mut self) -> String {
        let own = self.interval;
        let other = self.dice.pick(&INTERVALS);
        match self.dice.pick(&[0, 0, 0, 1, 1, 2, 3, 4]) {
            0 => format!(r#"adv_interval: "{own}ms","#),
            1 => format!(r#"mean_interval: "{}ms","#, other + 20.0),
            2 => format!(r#"adv_interval: ["{own}ms", "{other}ms"],"#),
            3 => format!(r#"adv_interval: ["{own}ms", "{other}ms"], pick: Random,"#),
            _ => r#"adv_interval: (from: "100ms", to: "400ms"),"#.to_owned(),
        }
    }

    fn nodes(&mut self) -> String {
        let count = self.dice.pick(&[0, 1, 1, 2, 2, 2, 3, 5, 12]);
        let advertiser = self.intervals() + &self.sending() + self.dice.maybe(0.03, &PACES);
        let advertiser = format!("advertiser: ({advertiser}),");
        let scanner = format!("scanner: {}", self.scanner(Owner::Node));
        let roles = match self.dice.fraction() {
            ..0.1 => advertiser,
            ..0.2 => scanner,
            _ => advertiser + &scanner,
        };
        let fields = [
            self.dice.maybe(0.4, &[r#"guard: "0us","#, r#"guard: "1ms","#, r#"guard: "8ms","#]),
            self.dice.maybe(0.4, &["yields: Window,"]),
            self.dice.maybe(0.25, &CLOCKS),
            self.strength(&NODE_PLACES),
        ];
        format!("(count: {count}, {roles}{}),", fields.concat())
    }

    fn fields_with_nodes(&mut self) -> String {
        let (measure, has_target) = self.dice.pick(&NODE_MEASURES);
        let path_loss = self.dice.maybe(0.7, &PATH_LOSSES);
        let nodes: String = (0..self.dice.pick(&[1, 1, 1, 2, 3])).map(|_| self.nodes()).collect();
        let crowd: String = (0..self.dice.pick(&[0, 0, 1])).map(|_| self.group()).collect();
        let mut plain = String::new();
        if has_target {
            let target = self.device(&TARGET_PLACES, &PACES);
            plain += &format!(r#"target: (adv_interval: "{}ms", {target}),"#, self.interval);
        }
        if has_target && self.dice.fraction() < 0.3 {
            plain += &format!("scanners: [{}],", self.scanner(Owner::Plain));
        }
        format!(
            r#"{measure} {path_loss} deadlines: ["100ms", "390ms", "4s"], {plain} nodes: [{nodes}], crowd: [{crowd}]"#
        )
    }

    fn fields(&mut self) -> String {
        let connects = self.fields == Fields::WithConnect;
        let measure = self.dice.pick(if connects { &CONNECT_MEASURES[..] } else { &MEASURES });
        let path_loss = self.dice.maybe(0.7, &PATH_LOSSES);
        let scanners: String = (0..self.dice.pick(&[1, 1, 1, 1, 2, 2, 3, 5]))
            .map(|_| self.scanner(Owner::Plain))
            .collect();
        let paces = [&PACES[..], &["frames: 2,", "frames: 6,"]].concat();
        let target = self.device(&TARGET_PLACES, &paces);
        let crowd: String =
            (0..self.dice.pick(&[0, 1, 1, 1, 2, 3])).map(|_| self.group()).collect();
        let interval = self.interval;
        format!(
            r#"{measure} {path_loss} deadlines: ["100ms", "390ms", "4s"], scanners: [{scanners}], target: (adv_interval: "{interval}ms", {target}), crowd: [{crowd}]"#
        )
    }
}

/// The fields of one such room.
pub fn edge(case: u64) -> String {
    possible(case, Fields::Steady)
}

/// The same, where scanners may start at zero or have a burst, and advertisers may have a `Cycle`.
pub fn with_starts(case: u64) -> String {
    possible(case, Fields::WithStarts)
}

/// A room with nodes, which may also have a target, scanners and a crowd.
pub fn with_nodes(case: u64) -> String {
    possible(case, Fields::WithNodes)
}

/// A room with starts and cycles in which one scanner connects, or several.
pub fn with_connect(case: u64) -> String {
    possible(case, Fields::WithConnect)
}

/// A room that no radio can have is drawn again.
fn possible(case: u64, fields: Fields) -> String {
    let mut room = Room::new(Dice::new(case), fields);
    loop {
        let fields =
            if fields == Fields::WithNodes { room.fields_with_nodes() } else { room.fields() };
        let source = Source::from_reader("edge.ron", format!("({fields})").as_bytes());
        if source.and_then(|source| Scenario::parse(&source, &Overrides::default())).is_ok() {
            return fields;
        }
        room = Room::new(room.dice, room.fields);
    }
}
