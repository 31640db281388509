//! Seeded random sites.

use crate::nodes::{advertiser, scanner};
use crate::random::Dice;

/// The two sites of the reference rows, less their runs.
pub const WAREHOUSE: &str = r#"until: All, horizon: "6s", deadlines: ["6s"], path_loss: (exponent: 3.2, shadowing: 8, fading: 4),
    scanners: [(window: "100ms", interval: "100ms", loss: 0.05, position: ("0m", "0m", "6m"), area: ("60m", "40m"), grid: (3, 2))],
    crowd: [(count: 2000, adv_interval: "5s", tx_power: -8, area: ("60m", "40m"))]"#;
/// Fifty tags pass a door.
pub const PALLET: &str = r#"until: All, horizon: "10s", deadlines: ["10s"], path_loss: (exponent: 3.2, fading: 4),
    scanners: [(window: "160ms", interval: "320ms", position: ("0m", "0m", "3m"), area: ("2m", "4m"), grid: (1, 1))],
    crowd: [(count: 50, adv_interval: "2s", tx_power: -20, area: ("1.2m", "1m"), position: ("-20m", "0m"), speed: "4m/s")]"#;

/// Places for any number of radios.
const SHARED_PLACES: [&str; 9] = [
    r#"area: ("60m", "40m"),"#,
    r#"area: ("60m", "40m"), position: ("-5m", "-30m", "6m"),"#,
    r#"area: ("300m", "1mm"),"#,
    r#"area: ("1mm", "1mm"), position: ("0m", "0m", "-2m"),"#,
    r#"radius: "30m","#,
    r#"radius: "25m", position: ("40m", "10m", "1.5m"),"#,
    r#"radius: "0m", position: ("4m", "1m"),"#,
    r#"position: ("20m", "5m", "3m"),"#,
    r#"position: ("0m", "0m", "90m"),"#,
];
/// Places for one radio.
const SINGLE_PLACES: [&str; 2] =
    [r#"area: ("20m", "10m"), grid: (1, 1),"#, r#"positions: [("7m", "-2m", "1m")],"#];
/// Places that say how many radios there are.
const COUNTED_PLACES: [&str; 5] = [
    r#"area: ("60m", "40m"), grid: (3, 2), position: ("0m", "0m", "6m"),"#,
    r#"area: ("200m", "2m"), grid: (4, 1), count: 4,"#,
    r#"area: ("1m", "80m"), grid: (1, 2),"#,
    r#"positions: [("0m", "0m"), ("0m", "0m"), ("55m", "30m", "4m")],"#,
    r#"positions: "x;y\n-3,5;0\n12;0\n400;0","#,
];

/// The fields of a small site that draws on every setting but `nodes`, with edge values. Most are
/// inventories, and most of those have no target. The `fast` engine covers them all.
pub fn any_room(case: u64) -> String {
    room(&mut Dice::new(case), "")
}

/// The same, with nodes.
pub fn any_room_of_nodes(case: u64) -> String {
    let mut dice = Dice::new(case);
    let roles = format!("advertiser: ({}), scanner: ({}),", tag(&mut dice), scanner(&mut dice));
    let nodes = format!("nodes: [({roles} {})],", group_place(&mut dice, &[2, 3]));
    room(&mut dice, &nodes)
}

fn room(dice: &mut Dice, nodes: &str) -> String {
    let until = dice.pick(&["All", "All", "All", "All", "Target", "AllScanners", "Horizon"]);
    let target = format!("target: ({} {}),", tag(dice), target_place(dice));
    let has_target = until != "All" || dice.fraction() < 0.25;
    let scanners: Vec<_> = (0..dice.pick(&[1, 1, 2]))
        .map(|_| format!("({} {})", scanner(dice), group_place(dice, &[1, 1, 3])))
        .collect();
    let mut crowd =
        vec![format!("({} {} {})", tag(dice), group_place(dice, &[1, 6, 25]), power(dice))];
    for _ in 0..dice.pick(&[0, 0, 1, 2]) {
        let place = match dice.fraction() < 0.8 {
            true => group_place(dice, &[0, 1, 9]),
            false => "count: 3, rssi: -80,".to_owned(),
        };
        crowd.push(format!("({} {place})", tag(dice)));
    }
    let path_loss = dice.pick(&[
        "exponent: 3",
        "exponent: 3, shadowing: 6",
        "exponent: 3.2, fading: 4",
        "exponent: 3.2, shadowing: 8, fading: 4",
        "exponent: 2",
    ]);
    format!(
        r#"seed: {}, until: {until}, horizon: "{}", deadlines: {}, path_loss: ({path_loss}), scanners: [{}], {} {nodes} crowd: [{}]"#,
        dice.scaled(1, 1 << 40),
        dice.pick(&["1ms", "400ms", "400ms", "1500ms", "4s"]),
        dice.pick(&[r#"["40ms", "300ms"]"#, r#"["1s", "0s", "1ms", "90ms", "2s"]"#, "[]"]),
        scanners.join(", "),
        if has_target { &target } else { "" },
        crowd.join(", "),
    )
}

/// An advertiser's fields, less its place.
pub fn tag(dice: &mut Dice) -> String {
    let mut each = std::iter::repeat_with(|| advertiser(dice, true));
    each.find(|it| !it.contains("Cycle")).unwrap_or_default()
}

fn power(dice: &mut Dice) -> &'static str {
    dice.maybe(0.5, &["tx_power: -8,", "tx_power: -20,", "tx_power: 8,"])
}

fn speed(dice: &mut Dice) -> &'static str {
    dice.maybe(
        0.25,
        &[r#"speed: "4m/s","#, r#"speed: "-90m/s","#, r#"speed: "300m/s","#, "speed: 0,"],
    )
}

fn target_place(dice: &mut Dice) -> String {
    let places: &[_] = if dice.fraction() < 0.7 { &SHARED_PLACES } else { &SINGLE_PLACES };
    format!("{} {} {}", dice.pick(places), speed(dice), power(dice))
}

/// The place of a group, which has one of these counts unless its place gives another.
fn group_place(dice: &mut Dice, counts: &[u32]) -> String {
    let place = match dice.pick(&["shared", "shared", "shared", "counted", "counted", "single"]) {
        "shared" => format!("count: {}, {}", dice.pick(counts), dice.pick(&SHARED_PLACES)),
        "counted" => dice.pick(&COUNTED_PLACES).to_owned(),
        _ => dice.pick(&SINGLE_PLACES).to_owned(),
    };
    format!("{place} {}", speed(dice))
}
