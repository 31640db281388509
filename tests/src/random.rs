//! Seeded random scenarios, as the fields of a file.

use ble_des_core::draw::{Keys, Purpose, Stream};
use ble_des_core::{DeviceId, RunId, Seed};

/// A seeded source of settings.
pub struct Dice(Stream);

impl Dice {
    /// The dice of one case.
    pub fn new(case: u64) -> Self {
        Self(Keys::new(Seed(2_024)).run(RunId(case)).device(DeviceId(0), Purpose::Interval))
    }

    /// From 0 up to 1.
    pub fn fraction(&mut self) -> f64 {
        self.0 = self.0.skip(1);
        self.0.fraction(0)
    }

    /// One of the items.
    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[(self.fraction() * items.len() as f64) as usize]
    }

    /// With this chance one of the fields, and otherwise none.
    pub fn maybe(&mut self, chance: f64, fields: &[&'static str]) -> &'static str {
        if self.fraction() < chance { self.pick(fields) } else { "" }
    }

    /// From `least` up to `most`.
    pub fn between(&mut self, least: f64, most: f64) -> f64 {
        least + (most - least) * self.fraction()
    }

    /// A whole number from `least` to `most`, uniform in its logarithm.
    pub fn scaled(&mut self, least: u64, most: u64) -> u64 {
        ((least as f64 * ((most + 1) as f64 / least as f64).powf(self.fraction())) as u64).min(most)
    }

    fn mode(&mut self, longest_cycle: u64) -> String {
        match self.pick(&["Pda", "Rda", "Rda", "Dra", "Dra"]) {
            "Dra" => format!("Dra(m: {})", self.scaled(2, longest_cycle)),
            plain => plain.to_owned(),
        }
    }

    fn latency(&mut self) -> &'static str {
        self.pick(&["Encounter", "EventToEvent"])
    }
}

fn units(count: u64) -> String {
    format!("\"{}us\"", count * 625)
}

/// One advertiser and one scanner within the specification, with scan intervals up to
/// `longest_scan` controller units. One case in four is at or beside a resonance.
pub fn lone(case: u64, longest_scan: u64) -> String {
    let mut dice = Dice::new(case);
    let scan = dice.scaled(4, longest_scan);
    let (window, mode) = (dice.scaled(4, scan), dice.mode(1_000));
    let mut mean = dice.scaled(40, 16_384);
    if dice.fraction() < 0.25 {
        let parts = dice.pick(&[1, 1, 2, 3, 4]);
        mean = ((mean * parts).div_ceil(scan) * scan / parts + dice.pick(&[0, 0, 1, 8]))
            .clamp(40, 16_384);
    }
    format!(
        "latency: {}, horizon: \"10000h\", scanners: [(interval: {}, window: {}, loss: {})], target: (mode: {mode}, mean_interval: {}, payload: {}, channels: {})",
        dice.latency(),
        units(scan),
        units(window),
        dice.pick(&[0.0, 0.0, 0.1, 0.5]),
        units(mean),
        dice.pick(&[31, 31, 17, 0]),
        dice.pick(&["[37, 38, 39]", "[37, 38, 39]", "[37, 38, 39]", "[37, 39]", "[38]"]),
    )
}

/// A target among one to three groups, of mixed modes and payloads, whose PDUs overlap each of the
/// target's 0.05 to 2.5 times on average. About half of the groups share its interval.
pub fn crowd(case: u64) -> String {
    const SCANNERS: [(u64, u64); 8] = [
        (17, 496),
        (144, 160),
        (410, 1_638),
        (293, 1_168),
        (224, 2_240),
        (48, 480),
        (48, 96),
        (18, 18),
    ];
    let mut dice = Dice::new(case);
    let ((window, scan), mode, mean) =
        (dice.pick(&SCANNERS), dice.mode(50), dice.scaled(64, 1_700));
    let (groups, load) = (dice.pick(&[1, 1, 2, 3]), 0.05 * 50_f64.powf(dice.fraction()));
    let group = |_| {
        let own = if dice.fraction() < 0.5 { mean } else { dice.scaled(64, 1_700) };
        let mode = if dice.fraction() < 0.6 { mode.clone() } else { dice.mode(50) };
        let count = (load / f64::from(groups) * own as f64 * 625.0 / 752.0).ceil();
        format!(
            "(count: {count}, mode: {mode}, mean_interval: {}, payload: {})",
            units(own),
            dice.pick(&[31, 31, 17, 3])
        )
    };
    let crowd: Vec<_> = (0..groups).map(group).collect();
    format!(
        "latency: {}, horizon: \"5h\", scanners: [(interval: {}, window: {}, loss: {})], target: (mode: {mode}, mean_interval: {}), crowd: [{}]",
        dice.latency(),
        units(scan),
        units(window),
        dice.pick(&[0.0, 0.0, 0.2]),
        units(mean),
        crowd.join(", "),
    )
}
