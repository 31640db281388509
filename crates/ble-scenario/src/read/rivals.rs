//! Which fields a flag or a form takes away when it sets another.

use super::place::SHAPES;
use super::{PLACE_FIELDS, partners};
use crate::syntax::Node;

/// The fields of a `record` that cannot stay when the last field of a `path` is set in it.
pub(crate) fn rivals(record: &Node, path: &[&str]) -> Vec<&'static str> {
    let Some(&name) = path.last() else { return Vec::new() };
    let strengths = PLACE_FIELDS.into_iter().chain(["grid", "rssi"]);
    if !strengths.clone().any(|field| field == name) {
        return partners(name).collect();
    }
    // In the crowd, a `radius` and a `position` take each other's place, as scripts rely on, unless
    // the file has both or flags give both.
    let is_in_file = |field| record.field(field).is_some_and(|it| it.span.source == 0);
    let is_swap = |other| {
        path[0] == "crowd"
            && matches!((name, other), ("position", "radius") | ("radius", "position"))
            && record.field(name).is_none()
            && is_in_file(other)
    };
    let stays = |other| other == name || go_together(name, other) || go_together(other, name);
    strengths.filter(|&other| !stays(other) || is_swap(other)).collect()
}

fn go_together(first: &str, second: &str) -> bool {
    match first {
        "position" => second == "grid" || SHAPES.contains(&second),
        "area" => second == "grid",
        _ => false,
    }
}
