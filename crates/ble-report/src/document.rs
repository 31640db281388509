//! What all the JSON documents share.

use ble_scenario::wording::is_unprintable;
use serde_json::Value as Json;

/// The version of the JSON and CSV formats. Keys may be added without changing it.
pub(crate) const SCHEMA: u32 = 1;
/// The release that writes them.
pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// A list of more numbers than this, such as a map's cells, stands on one line.
const LONGEST_UPRIGHT_LIST: usize = 100;

/// Only an item of a list can be a line that begins with a number or with null.
fn with_long_lists_joined(indented: &str) -> String {
    let is_number =
        |line: &str| line.trim_start().starts_with(|c| matches!(c, '0'..='9' | '-' | 'n'));
    let lines: Vec<_> = indented.lines().collect();
    let mut text = String::new();
    for list in lines.chunk_by(|a, b| is_number(a) && is_number(b)) {
        text += list[0];
        for line in &list[1..] {
            match list.len() {
                ..=LONGEST_UPRIGHT_LIST => text.extend(["\n", line]),
                _ => text += line.trim_start(),
            }
        }
        text.push('\n');
    }
    text
}

/// Indented JSON. JSON allows some characters that act on a terminal, so those are escaped too.
pub(crate) fn pretty(document: &Json) -> String {
    let mut text = String::new();
    for c in with_long_lists_joined(&format!("{document:#}")).chars() {
        if c != '\n' && is_unprintable(c) {
            text.push_str(&format!("\\u{:04x}", u32::from(c)));
        } else {
            text.push(c);
        }
    }
    text
}
