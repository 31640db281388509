//! A symbol for each fate. They differ in shape as well as in colour.

use std::io::{self, Write};

use ble_phy::Fate;
use ble_trace::words::fate_word;

/// Draws a discovery's star about `(x, y)`.
pub(super) fn star(out: &mut impl Write, (x, y): (f64, f64)) -> io::Result<()> {
    const OUTLINE: &str =
        "m0 -6l1.6 4h4.2l-3.3 2.8l1.2 4.2l-3.7 -2.4l-3.7 2.4l1.2 -4.2l-3.3 -2.8h4.2z";
    write!(out, r#"<path class="discovery" d="M{x:.1} {y:.1}{OUTLINE}"/>"#)
}

/// Draws the symbol about `(x, y)`. An unheard PDU is a bar, as long as `width` if that shows.
pub(super) fn draw(
    out: &mut impl Write,
    fate: Fate,
    (x, y): (f64, f64),
    width: f64,
) -> io::Result<()> {
    let width = width.max(1.0);
    let outline = match fate {
        Fate::NotListening => &format!("m{:.1} -4h{width:.1}v8h-{width:.1}z", -width / 2.0),
        Fate::Busy => "m-4 -4h8v8h-8z",
        Fate::TooWeak => "m-5 -4.5h10l-5 9z",
        Fate::Collided => "m-4.5 -4.5l9 9m0 -9l-9 9",
        Fate::Lost => "m0 -6l6 6l-6 6l-6 -6z",
        Fate::Received => "m-5.5 0a5.5 5.5 0 1 0 11 0a5.5 5.5 0 1 0 -11 0",
    };
    write!(out, r#"<path class="{}" d="M{x:.1} {y:.1}{outline}"/>"#, fate_word(fate))
}
