//! Seeded random rooms, as the fields of a file.

use crate::random::Dice;

/// Windows and intervals of real stacks, in milliseconds.
const SCANS: [(f64, f64); 10] = [
    (30.0, 300.0),
    (140.0, 1_400.0),
    (11.25, 11.25),
    (18.125, 118.125),
    (30.0, 320.0),
    (1_023.75, 4_096.25),
    (100.0, 100.0),
    (30.0, 60.0),
    (182.5, 730.0),
    (30.0, 40.0),
];
const INTERVALS: [f64; 12] =
    [100.0, 152.5, 211.25, 250.0, 318.75, 417.5, 500.0, 760.0, 1_000.0, 1_022.5, 1_285.0, 2_000.0];

/// The delays of real phones and chips.
const STEPS: [&str; 4] = [
    r#"delay_step: "1ms","#,
    r#"delay_step: "1.25ms","#,
    r#"delay_step: "1.25ms","#,
    r#"delay_step: "625us","#,
];

/// What all the radios of a room have in common.
struct Room {
    dice: Dice,
    clock: &'static str,
    is_active: bool,
    has_capture: bool,
}

impl Room {
    fn new(mut dice: Dice) -> Self {
        let clock = dice.maybe(0.5, &["clock_ppm: 20,", "clock_ppm: 50,", "clock_ppm: 250,"]);
        let (is_active, has_capture) = (dice.fraction() < 0.3, dice.fraction() < 0.2);
        Self { dice, clock, is_active, has_capture }
    }

    fn scanner(&mut self) -> String {
        self.windows() + &self.receiver()
    }

    fn windows(&mut self) -> String {
        let (window, interval) = self.dice.pick(&SCANS);
        format!(r#"interval: "{interval}ms", window: "{window}ms", "#)
    }

    fn receiver(&mut self) -> String {
        let fields = [
            self.clock,
            self.dice.maybe(0.5, &["loss: 0.05,", "loss: 0.2,", "loss: 0.4,"]),
            self.dice.maybe(0.3, &[r#"switch_gap: "760us","#]),
            if self.is_active { "active: true," } else { "" },
            if self.has_capture { "capture_margin: 9," } else { "" },
        ];
        fields.concat()
    }

    fn device(&mut self, is_scannable: bool) -> String {
        let [payload, response] = [8.0, 5.0].map(|least| self.dice.between(least, 32.0).floor());
        let response =
            if is_scannable { format!("scan_response: {response},") } else { String::new() };
        let step = self.dice.maybe(0.25, &STEPS);
        let order = self.dice.maybe(0.12, &["channel_order: Random,"]);
        format!("payload: {payload}, {}{step}{order}{response}", self.clock)
    }

    fn is_scannable(&mut self) -> bool {
        self.is_active && self.dice.fraction() < 0.75
    }

    fn group(&mut self) -> String {
        let (count, [a, b]) =
            (self.dice.pick(&[3, 10, 30, 60]), [(); 2].map(|()| self.dice.pick(&INTERVALS)));
        format!(r#"count: {count}, adv_interval: ["{a}ms", "{b}ms"],"#)
    }

    fn list(&mut self, counts: &[usize], mut item: impl FnMut(&mut Self) -> String) -> String {
        (0..self.dice.pick(counts)).map(|_| format!("({}),", item(self))).collect()
    }
}

const BURSTS: [&str; 2] = [
    r#"burst: (adv_interval: "40ms", lasts: "400ms"),"#,
    r#"burst: (adv_interval: "40ms", lasts: "120ms"),"#,
];
const RSSI_RANGE: &str = "rssi: (from: -90, to: -50),";

/// A room as engineers write them: up to three scanners and two groups, with clock errors, loss,
/// capture, bursts and scan requests.
pub fn usual(case: u64) -> String {
    let mut room = Room::new(Dice::new(case));
    let scanners = room.list(&[1, 1, 1, 1, 2, 3], Room::scanner);
    usual_around(&scanners, room)
}

/// Such a room with these scanners.
fn usual_around(scanners: &str, mut room: Room) -> String {
    let (interval, is_scannable) = (room.dice.pick(&INTERVALS), room.is_scannable());
    let target = room.device(is_scannable) + room.dice.maybe(0.12, &BURSTS);
    let crowd = room.list(&[0, 1, 1, 2], |room| {
        let is_scannable = room.is_scannable();
        room.group() + &room.device(is_scannable) + if room.has_capture { RSSI_RANGE } else { "" }
    });
    format!(
        r#"scanners: [{scanners}], target: (adv_interval: "{interval}ms", {target}), crowd: [{crowd}]"#
    )
}

/// The presets of `connect`. Those of Linux scan first, with windows of their own.
const INITIATORS: [&str; 10] = [
    "android-direct",
    "android-auto",
    "android-4-auto",
    "ios",
    "linux",
    "linux-old",
    "zephyr",
    "nimble",
    "esp-idf",
    "esphome",
];

impl Room {
    fn connect(&mut self) -> String {
        if self.dice.fraction() < 0.5 {
            return format!(r#"connect: "{}","#, self.dice.pick(&INITIATORS));
        }
        let windows = self.windows();
        let dice = &mut self.dice;
        let fields = [
            dice.maybe(0.15, &[r#"burst: (window: "30ms", interval: "30ms", lasts: "2s"),"#]),
            dice.maybe(0.5, &[r#"conn_interval: "15ms","#, r#"conn_interval: "30ms","#]),
            dice.maybe(0.4, &[r#"delay: "5ms","#, r#"delay: "30ms","#, r#"delay: "200ms","#]),
            dice.maybe(0.5, &[r#"timeout: "1s","#, r#"timeout: "4s","#, r#"timeout: "30s","#]),
            dice.maybe(0.4, &[r#"retry_after: "100ms","#, r#"retry_after: "2s","#]),
            dice.maybe(0.3, &["attempts: 1,", "attempts: 3,", "attempts: 10,"]),
        ];
        format!("connect: ({windows}{}),", fields.concat())
    }

    fn initiator(&mut self) -> String {
        let scans_first = self.dice.fraction() < 0.4;
        let own = if scans_first { self.scanner() } else { self.receiver() };
        // Only a scanner that scans can be active.
        let own = if scans_first { own } else { own.replace("active: true,", "") };
        own + &self.connect()
    }

    /// A scanner that only scans, and often actively.
    fn bystander(&mut self) -> String {
        let own = self.scanner();
        let asks = self.dice.maybe(0.6, &["active: true,", "active: true, back_off: false,"]);
        if asks.is_empty() { own } else { own.replace("active: true,", "") + asks }
    }
}

/// A usual room in which a scanner connects: by a preset or by fields of its own, to an address that
/// it knows or after a scan, and sometimes beside other scanners or a second initiator.
pub fn connecting(case: u64) -> String {
    let mut room = Room::new(Dice::new(case));
    let initiators = room.list(&[1, 1, 1, 1, 2], Room::initiator);
    let bystanders = room.list(&[0, 0, 0, 1, 1, 2], Room::bystander);
    let usual = usual_around(&(initiators + &bystanders), room);
    format!(r#"until: Connected, deadlines: ["1s", "5s"], {usual}"#)
}

impl Room {
    fn any_scanner(&mut self, is_extended: bool) -> String {
        let (usual, dice) = (self.scanner(), &mut self.dice);
        let fields = [
            dice.maybe(
                0.25,
                &[
                    r#"pauses: [(every: "102.4ms", lasts: "51.2ms")],"#,
                    r#"pauses: [(every: "50ms", lasts: "2.5ms")],"#,
                    r#"pauses: [(every: "15.24s", lasts: "10.12s"), (every: "30ms", lasts: "5ms")],"#,
                ],
            ),
            dice.maybe(0.2, &[r#"dead_time: "49us","#, r#"dead_time: "500us","#, r#"dead_time: "3ms","#]),
            dice.maybe(if usual.contains("loss") { 0.0 } else { 0.2 }, &["loss: [0.1, 0.6, 1],"]),
            dice.maybe(0.15, &["reports: OnAdvertisement,", "back_off: false,"]),
            dice.maybe(0.15, &["sensitivity: -70,", "sensitivity: -88,"]),
            dice.maybe(0.15, &["locks: true,", "locks: false,"]),
            dice.maybe(0.3, &[r#"position: ("12m", "5m"),"#, r#"position: ("-6m", "0m"), tx_power: -10,"#]),
            dice.maybe(if is_extended { 0.5 } else { 0.05 }, &["phy: Both,", "phy: Both,", "phy: Coded,"]),
            dice.maybe(0.2, &["aux_slots: 1,", r#"aux_slots: 2, aux_guard: "800us","#, "aux_slots: 0,"]),
        ];
        usual + &fields.concat()
    }

    fn any_device(&mut self, is_extended: bool) -> String {
        let is_extended = is_extended && self.dice.fraction() < 0.7;
        let is_scannable = self.is_scannable() && !is_extended;
        let (usual, dice) = (self.device(is_scannable), &mut self.dice);
        // The longest delay must be a whole number of steps.
        let is_smooth = !usual.contains("delay_step");
        let short_delay = if is_smooth { r#"max_delay: "2ms","# } else { r#"max_delay: "5ms","# };
        let chains = [
            "extended: (primary: Le1M, secondary: Le2M),",
            "extended: (primary: Le1M, secondary: Le1M),",
            r#"extended: (primary: Le1M, secondary: CodedS2, aux_delay: "5ms"),"#,
            r#"extended: (primary: Le1M, secondary: Le2M, aux_every: "110ms"),"#,
            "extended: (primary: Coded, secondary: Coded),",
        ];
        let fields = [
            dice.maybe(0.2, &["mode: Pda,", "mode: Dra(m: 3),", "mode: Dra(m: 20),"]),
            dice.maybe(0.15, &[r#"gap: "47us","#, r#"gap: "1500us","#]),
            dice.maybe(0.1, &[short_delay, r#"max_delay: "30ms","#]),
            dice.maybe(0.15, &["channels: [38],", "channels: [39, 37],"]),
            dice.maybe(f64::from(u8::from(is_extended)), &chains),
        ];
        let more = if is_extended { dice.pick(&["", "", "2"]) } else { "" };
        let usual = usual.replace("payload: ", &format!("payload: {more}"));
        usual + &fields.concat()
    }
}

/// Such a room with every other field too, each now and then, and with any measure.
pub fn any(case: u64) -> String {
    let mut room = Room::new(Dice::new(case));
    let (is_extended, is_placed) = (room.dice.fraction() < 0.2, room.dice.fraction() < 0.25);
    let scanners = room.list(&[1, 1, 1, 1, 2, 3], |room| room.any_scanner(is_extended));
    let (target, dice) = (room.any_device(is_extended), &mut room.dice);
    let paces = [
        BURSTS[0],
        "frames: 3,",
        "messages: (events: 6),",
        r#"messages: (lasts: "2500ms", every: "7s"),"#,
    ];
    let places = [
        r#"distance: "4m","#,
        r#"position: ("25m", "10m"), tx_power: -8,"#,
        r#"position: ("-60m", "8m"), speed: "10m/s","#,
    ];
    let strengths: &[_] = if is_placed { &places } else { &["", "", "rssi: -50,", RSSI_RANGE] };
    let target = target + dice.maybe(0.3, &paces) + dice.pick(strengths);
    let measure = dice.pick(&[
        "",
        "",
        "latency: EventToEvent,",
        r#"until: Horizon, horizon: "20s","#,
        r#"until: Horizon, horizon: "20s","#,
        r#"until: All, horizon: "60s","#,
        "until: AllScanners,",
    ]);
    let path_loss = dice.maybe(
        0.8,
        &[
            "path_loss: (exponent: 2.5, shadowing: 4),",
            "path_loss: (exponent: 3, fading: 4),",
            "path_loss: (exponent: 3.2, shadowing: 6, fading: 4),",
        ],
    );
    let interval = dice.pick(&INTERVALS);
    let crowd = room.list(&[0, 1, 1, 2], |room| {
        let group = match room.dice.fraction() < 0.15 {
            true => r#"count: 20, adv_interval: (from: "100ms", to: "400ms"),"#.to_owned(),
            false => room.group() + room.dice.maybe(0.2, &["pick: Random,"]),
        };
        let paces = [r#"messages: (events: 3, every: "10s"),"#, BURSTS[1]];
        let places = [r#"radius: "30m","#, r#"radius: "30m","#, r#"distance: "10m","#];
        let strengths: &[_] = if is_placed { &places } else { &["", RSSI_RANGE] };
        group
            + &room.any_device(is_extended)
            + room.dice.maybe(0.1, &paces)
            + room.dice.pick(strengths)
    });
    format!(
        r#"{measure} {path_loss} deadlines: ["1s", "4s"], scanners: [{scanners}], target: (adv_interval: "{interval}ms", {target}), crowd: [{crowd}]"#
    )
}

/// The floor of a random site, in metres.
struct Hall {
    dice: Dice,
    width: f64,
    depth: f64,
}

impl Hall {
    fn area(&self) -> String {
        format!(r#"area: ("{}m", "{}m"),"#, self.width, self.depth)
    }

    fn point(&mut self, height: f64) -> String {
        let [x, y] = [self.width, self.depth].map(|side| self.dice.between(0.0, side).round());
        format!(r#"("{x}m", "{y}m", "{height}m")"#)
    }

    fn gateways(&mut self) -> String {
        let (window, interval) = self.dice.pick(&[(100.0, 100.0), SCANS[0], SCANS[7], SCANS[8]]);
        let (window, interval) = self.dice.pick(&[(100.0, 100.0), (window, interval)]);
        let height = self.dice.pick(&[0.0, 3.0, 6.0]);
        let ceiling = format!(r#"position: ("0m", "0m", "{height}m"), {}"#, self.area());
        let place = match self.dice.fraction() {
            ..0.7 => {
                let grid = self.dice.pick(&[(1, 1), (2, 1), (2, 2), (3, 2), (4, 3), (10, 7)]);
                format!("{ceiling} grid: {grid:?},")
            }
            ..0.85 => format!("positions: [{}, {}],", self.point(height), self.point(height)),
            ..0.95 => format!("{ceiling} count: 4,"),
            _ => format!(r#"position: {}, speed: "2m/s","#, self.point(height)),
        };
        let dice = &mut self.dice;
        let fields = [
            dice.maybe(0.6, &["loss: 0.05,", "loss: 0.3,", "loss: [0.1, 0.5, 0.0],"]),
            dice.maybe(0.2, &[r#"switch_gap: "760us","#, "clock_ppm: 250,", "starts: AtZero,"]),
            dice.maybe(0.1, &[r#"pauses: [(every: "102.4ms", lasts: "30ms")],"#]),
            dice.maybe(0.2, &["capture_margin: None,", "capture_margin: 3,", "locks: false,"]),
            dice.maybe(0.2, &["sensitivity: -85,", "sensitivity: -100,"]),
        ];
        format!(r#"(window: "{window}ms", interval: "{interval}ms", {place} {}),"#, fields.concat())
    }

    /// The fields of a tag, but for its interval and its place.
    fn tag(&mut self) -> String {
        let dice = &mut self.dice;
        let fields = [
            dice.pick(&["tx_power: 0,", "tx_power: -8,", "tx_power: -20,"]),
            dice.maybe(0.3, &["payload: 8,", "payload: 20,"]),
            dice.maybe(0.15, &["mode: Pda,", "mode: Dra(m: 4),", STEPS[1], r#"max_delay: "2ms","#]),
            dice.maybe(0.15, &["channel_order: Random,", "channels: [37, 39],", "channels: [38],"]),
            dice.maybe(0.2, &["clock_ppm: 50,"]),
        ];
        fields.concat()
    }

    fn tags(&mut self, most: u64) -> String {
        let count = self.dice.scaled(3, most);
        let place = match self.dice.fraction() {
            ..0.55 => format!("count: {count}, {}", self.area()),
            ..0.7 => {
                let side = (count as f64).sqrt().ceil();
                format!("grid: ({side}, {side}), {}", self.area())
            }
            ..0.8 => format!(r#"count: {count}, position: {}, radius: "15m","#, self.point(1.0)),
            ..0.9 => {
                let each: Vec<_> = (0..count.min(100)).map(|_| self.point(1.0)).collect();
                format!("positions: [{}],", each.join(", "))
            }
            _ => format!(
                r#"count: {}, position: ("-20m", "5m"), area: ("1.2m", "1m"), speed: "4m/s","#,
                count.min(100)
            ),
        };
        let interval = self.dice.pick(&[
            r#""500ms""#,
            r#""1s""#,
            r#""1285ms""#,
            r#""2s""#,
            r#""5s""#,
            r#"["1s", "2.5s"]"#,
            r#"(from: "900ms", to: "1100ms")"#,
        ]);
        // A periodic tag has no `adv_interval` of its own, so all take the mean.
        format!("(mean_interval: {interval}, {place} {}),", self.tag())
    }

    fn new(case: u64) -> Self {
        let mut dice = Dice::new(case);
        let width = dice.scaled(20, 200) as f64;
        let depth = (width * dice.between(0.2, 1.0)).round();
        Self { dice, width, depth }
    }

    /// Gateways, and up to three groups of at `most` so many tags.
    fn radios(&mut self, most: u64) -> String {
        let exponent = self.dice.pick(&[2.0, 2.5, 3.2, 3.2, 4.0]);
        let shadowing = self.dice.pick(&[0, 3, 8, 8]);
        let fading = self.dice.pick(&[0, 2, 4, 6]);
        let scanners: String =
            (0..self.dice.pick(&[1, 1, 1, 2])).map(|_| self.gateways()).collect();
        let crowd: String = (0..self.dice.pick(&[1, 1, 2, 3])).map(|_| self.tags(most)).collect();
        format!(
            "path_loss: (exponent: {exponent}, shadowing: {shadowing}, fading: {fading}), scanners: [{scanners}], crowd: [{crowd}]"
        )
    }
}

/// An inventory of a hall under gateways, with up to three groups of at `most` so many tags.
pub fn site(case: u64, most: u64) -> String {
    let mut hall = Hall::new(case);
    let horizon = hall.dice.pick(&[3, 6, 10, 20, 60]);
    let early = f64::from(horizon) / 4.0;
    let radios = hall.radios(most);
    format!(r#"until: All, horizon: "{horizon}s", deadlines: ["{early}s", "{horizon}s"], {radios}"#)
}

/// A target anywhere in such a hall.
pub fn target_in_site(case: u64, most: u64) -> String {
    let mut hall = Hall::new(case);
    let radios = hall.radios(most);
    let interval = hall.dice.pick(&INTERVALS);
    let target = format!(r#"mean_interval: "{interval}ms", {} {}"#, hall.area(), hall.tag());
    format!(r#"horizon: "20s", deadlines: ["2s"], target: ({target}), {radios}"#)
}
