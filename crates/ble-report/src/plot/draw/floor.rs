//! Lays a picture of floors out: title, caption, scale, key and panels, from the top down.

use super::floor_panel::{Frame, Placed};
use super::panel::LINE;
use super::pen::{self, Anchor, CHARACTER, HATCH, INK, PAPER, Pen, Pixel, Size};
use super::{Heading, KEY_LINE, MARGIN, SCALE_HEIGHT, Width, colour_scale, key_places, symbols};
use crate::plot::chart::{Scale, Titles};
use crate::plot::floor_chart::{FloorChart, FloorPanel, NodeRole, ScannerMark, colour_axis};
use crate::terminal::wrapped;

/// A view that is more times as wide as it is deep takes the picture's whole width.
const WIDEST_IN_PAIRS: f64 = 2.5;
/// The scale of colours ends here, or at the picture's margin.
const SCALE_END: i32 = 520;
const ABOVE_A_ROW: i32 = 10;

/// What the key explains.
#[derive(Clone, Copy, PartialEq)]
enum Entry {
    Standing,
    Drawn,
    Moving,
    Beyond,
    Node(NodeRole),
    Link,
    Worst,
    Empty,
}

impl Entry {
    const ALL: [Self; 10] = [
        Self::Standing,
        Self::Drawn,
        Self::Moving,
        Self::Beyond,
        Self::Node(NodeRole::Origin),
        Self::Node(NodeRole::Relay),
        Self::Node(NodeRole::Other),
        Self::Link,
        Self::Worst,
        Self::Empty,
    ];

    fn of(mark: &ScannerMark) -> Self {
        match mark {
            ScannerMark::Standing(_) => Self::Standing,
            ScannerMark::InArea(_) | ScannerMark::InDisc(_) => Self::Drawn,
            ScannerMark::Moving(..) => Self::Moving,
            ScannerMark::Beyond(_) => Self::Beyond,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Standing => "scanner",
            Self::Drawn => "scanners somewhere in here",
            Self::Moving => "a scanner's way, to the deadline",
            Self::Beyond => "scanners further out",
            Self::Node(NodeRole::Origin) => "sends the message",
            Self::Node(NodeRole::Relay) => "relay",
            Self::Node(NodeRole::Other) => "other node",
            Self::Link => "link",
            Self::Worst => "worst place",
            Self::Empty => "no devices",
        }
    }

    fn is_in(self, panel: &FloorPanel, frame: &Frame) -> bool {
        match self {
            Self::Empty => panel.nodes.is_empty(),
            Self::Node(role) => panel.nodes.iter().any(|node| node.role == role),
            Self::Link => !panel.links.is_empty(),
            Self::Worst => panel.worst.is_some(),
            Self::Standing if frame.scanner_size(panel).is_none() => false,
            _ => panel.scanners.iter().any(|mark| Self::of(mark) == self),
        }
    }

    fn draw(self, pen: &Pen<'_>, (x, y): Pixel) {
        let swatch = [(x + 4, y - 6), (x + 22, y + 6)];
        match self {
            Self::Standing => symbols::scanner(pen, (x + 13, y), symbols::LARGE),
            Self::Drawn => symbols::region(pen, symbols::rectangle(swatch)),
            Self::Moving => symbols::arrow(pen, (x + 2, y), (x + 22, y)),
            Self::Beyond => symbols::pointer(pen, (x + 13, y), (1, 0)),
            Self::Node(role) => symbols::node(pen, (x + 13, y), role, symbols::LARGE, PAPER),
            Self::Link => pen.line([(x + 2, y), (x + 22, y)], HATCH, 2),
            Self::Worst => symbols::worst_place(pen, [(x + 7, y - 6), (x + 19, y + 6)]),
            Self::Empty => {
                symbols::hatch(pen, swatch);
                pen.border(swatch);
            }
        }
        pen.text(self.name(), (x + 28, y), Anchor::Start, Size::Small, INK);
    }
}

/// The panels, in rows of one or two.
fn rows(chart: &FloorChart, width: Width) -> Vec<Vec<&FloorPanel>> {
    let is_wide = chart.view.width() > WIDEST_IN_PAIRS * chart.view.depth();
    let all: Vec<_> = chart.points.iter().flatten().collect();
    if is_wide || matches!(width, Width::Phone) {
        all.chunks(1).map(Vec::from).collect()
    } else if all.len() == chart.points.len() {
        all.chunks(2).map(Vec::from).collect()
    } else {
        chart.points.iter().map(|panels| panels.iter().collect()).collect()
    }
}

pub(in crate::plot) fn svg(chart: &FloorChart, width: Width, titles: Titles) -> String {
    let rows = rows(chart, width);
    let width = width as i32;
    let panels = || rows.iter().flatten().copied();
    let slot = (width - MARGIN) / rows.iter().map(Vec::len).max().unwrap_or(1) as i32;
    let frame = Frame::new(chart, slot - MARGIN);

    let mut caption = chart.caption.clone();
    caption.extend(frame.stretched().map(|axis| format!(" The {axis} axis is stretched.")));
    if panels().any(|panel| frame.scanner_size(panel).is_none()) {
        caption += " Scanners that would hide a floor are not marked.";
    }
    let heading = Heading::new(&chart.title, [&caption, ""], width, titles);
    let mut key = Entry::ALL.to_vec();
    key.retain(|entry| panels().any(|panel| entry.is_in(panel, &frame)));
    let key_places = key_places(key.iter().map(|entry| entry.name()), width);
    let key_top = heading.bottom() + SCALE_HEIGHT;

    let mut bottom = key_top + key_places.last().map_or(0, |(_, y)| y + KEY_LINE);
    let mut lines = Vec::new();
    let mut placed = Vec::new();
    for row in &rows {
        let top = bottom + ABOVE_A_ROW;
        let lefts = || (0..).map(|place| MARGIN + slot * place).zip(row);
        bottom = top;
        for (left, panel) in lefts() {
            let columns = ((slot - MARGIN) / CHARACTER) as usize;
            let about = match titles {
                Titles::Shown => &panel.findings[..],
                Titles::Hidden => panel.label.as_slice(),
            };
            let texts = panel.settings.iter().chain(about).flat_map(|text| wrapped(text, columns));
            for (line, text) in (1..).zip(texts) {
                lines.push((text, (left, top + LINE * line - LINE / 2)));
                bottom = bottom.max(top + LINE * line);
            }
        }
        placed.extend(lefts().map(|(left, panel)| Placed::new(&frame, panel, (left, bottom + 4))));
        bottom += frame.height_with_axis();
    }

    pen::picture((width, bottom + MARGIN), |pen| {
        heading.draw(pen);
        let scale = Scale::HighIsGood(colour_axis(&chart.measure));
        let ends = (2 * MARGIN, SCALE_END.min(width - 2 * MARGIN));
        colour_scale(pen, &scale, ends, heading.bottom());
        for (entry, (x, y)) in key.iter().zip(key_places) {
            entry.draw(pen, (x, key_top + y + KEY_LINE / 2));
        }
        for (text, at) in &lines {
            pen.text(text, *at, Anchor::Start, Size::Small, INK);
        }
        placed.iter().for_each(|panel| panel.draw(pen));
    })
}
