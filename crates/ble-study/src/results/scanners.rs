//! How results speak of a point's scanners, which may be thousands.

use ble_des_core::{Actor, ScannerId};
use ble_gap::params::Setup;
use ble_scenario::Point;
use ble_scenario::wording::plain;

use crate::nodes;

/// Up to this many scanners are told apart by their numbers alone, and are listed even if alike.
pub const MOST_NAMED: usize = 3;
/// Past this many, scanners that the file does not write one by one get no column each.
const MOST_COLUMNS: usize = 20;

/// `(10 m, 2.5 m)`, to a tenth of a metre.
pub(crate) fn position_text(x_m: f64, y_m: f64) -> String {
    // Adding zero takes the sign off a zero.
    let [x, y] = [x_m, y_m].map(|metres| plain((metres * 10.0).round() / 10.0 + 0.0));
    format!("({x} m, {y} m)")
}

/// `scanner 1`, or `node 1` if it is a node's.
pub fn numbered_scanner(setup: &Setup, place: usize) -> String {
    match setup.node_of(Actor::Scanner(ScannerId(place as u32))) {
        Some(node) => format!("node {}", node.id.0),
        None => format!("scanner {place}"),
    }
}

/// The same, with its place if it is one of many.
pub fn placed_scanner(setup: &Setup, place: usize) -> String {
    numbered_scanner(setup, place) + &scanner_place(setup, place)
}

/// What follows a scanner's name to say where it is, such as ` at (10 m, 5 m)`. It is empty if
/// the scanners are few, or if this one has no place of its own.
pub(crate) fn scanner_place(setup: &Setup, place: usize) -> String {
    let scanner = &setup.scanners[place];
    if setup.scanners.len() <= MOST_NAMED || !setup.is_placed() || scanner.scatter.is_some() {
        return String::new();
    }
    let word = if scanner.speed.is_still() { "at" } else { "from" };
    format!(" {word} {}", position_text(scanner.position.x.0, scanner.position.y.0))
}

/// Whether a point has too many scanners for a column each, and the file does not ask for that by
/// writing each out. Groups of nodes in one spot or disc have always had them.
pub fn has_many_alike(point: &Point) -> bool {
    let setup = &point.setup;
    let is_counted_out = point.scanner_entries.windows(2).any(|pair| pair[0] == pair[1]);
    let has_spread_nodes = setup.nodes.iter().any(|group| {
        let all = nodes::scanners_of(setup, group);
        all.len() > 1 && nodes::are_apart(setup, all)
    });
    setup.scanners.len() > MOST_COLUMNS && (is_counted_out || has_spread_nodes || setup.is_site())
}
