//! What all the JSON documents share.

use ble_scenario::wording::is_unprintable;
use serde_json::Value as Json;

/// The version of the JSON and CSV formats. Keys may be added without changing it.
pub(crate) const SCHEMA: u32 = 1;
/// The release that writes them.
pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Indented JSON. JSON allows some characters that act on a terminal, so those are escaped too.
pub(crate) fn pretty(document: &Json) -> String {
    let mut text = String::new();
    for c in format!("{document:#}\n").chars() {
        if c != '\n' && is_unprintable(c) {
            text.push_str(&format!("\\u{:04x}", u32::from(c)));
        } else {
            text.push(c);
        }
    }
    text
}
