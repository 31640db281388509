//! One floor between its axes, with its cells and scanners or its network, and its worst place.

use std::collections::BTreeSet;

use super::panel::{LINE, along, ticks};
use super::pen::{Anchor, Colour, GREY, HATCH, INK, Pen, Pixel, Size, shade};
use super::{symbols, widest};
use crate::plot::axis::{Axis, Unit};
use crate::plot::floor_chart::{
    FloorChart, FloorPanel, NodeMark, NodeRole, Rectangle, ScannerMark, Spot, brightness,
};

/// The room around the view, in which a symbol at its edge stays whole.
const PADDING: i32 = 16;
const TALLEST_VIEW: f64 = 420.0;
/// A floor that would be thinner than this is stretched to it.
const THINNEST_FLOOR: f64 = 20.0;
/// A cell with no neighbour is drawn at least this large, or its colour could not be told.
const SMALLEST_LONE_CELL: i32 = 12;
/// The frame of the worst place stands this far off it.
const AROUND_THE_WORST: i32 = 4;
/// The scanners' symbols may hide this share of a panel.
const MOST_HIDDEN: f64 = 0.12;
/// A node's symbol reaches this share of the way to its neighbour.
const NODE_OF_SPACING: f64 = 0.3;
/// So many colours look smooth, and let a row's like cells be one shape, which keeps a file small.
const SHADES: f64 = 48.0;
/// The room for the y axis's title, and the gap beside its numbers.
const Y_TITLE: i32 = 26;
const TICK: i32 = 4;

/// The size and the axes that all of a picture's panels share.
pub(super) struct Frame {
    x: Axis,
    y: Axis,
    width: i32,
    height: i32,
    /// The room to the left of a panel.
    gutter: i32,
    stretched: Option<&'static str>,
}

/// An axis with round numbers between `low` and `high`, and with the padding beyond them.
fn padded_axis(name: &str, low: f64, high: f64, pixels_a_metre: f64) -> Axis {
    let padding = f64::from(PADDING) / pixels_a_metre;
    let mut axis = Axis::linear(name, Unit::Named("m"), low, high);
    (axis.low, axis.high) = (low - padding, high + padding);
    axis.ticks.retain(|(value, _)| (low - padding..=high + padding).contains(value));
    axis
}

impl Frame {
    /// The largest that fits into `room`, with its axis.
    pub(super) fn new(chart: &FloorChart, room: i32) -> Self {
        let view = chart.view;
        let gutter = Y_TITLE + widest(&Axis::linear("", Unit::Named("m"), view.low.y, view.high.y));
        let most_across = f64::from(room - gutter - 2 * PADDING) / view.width();
        let most_up = TALLEST_VIEW / view.depth();
        let to_scale = most_across.min(most_up);
        let scale = |side: fn(Rectangle) -> f64, most: f64| {
            let sides = chart.points.iter().flatten().map(|panel| side(panel.floor));
            match sides.fold(0.0, f64::max) {
                0.0 => to_scale,
                longest => (THINNEST_FLOOR / longest).min(most).max(to_scale),
            }
        };
        let across = scale(Rectangle::width, most_across);
        let up = scale(Rectangle::depth, most_up);
        let stretched = [("x", across > up), ("y", up > across)].into_iter().find(|it| it.1);
        Self {
            x: padded_axis("x", view.low.x, view.high.x, across),
            y: padded_axis("y", view.low.y, view.high.y, up),
            width: (view.width() * across).round() as i32 + 2 * PADDING,
            height: (view.depth() * up).round() as i32 + 2 * PADDING,
            gutter,
            stretched: stretched.map(|(axis, _)| axis),
        }
    }

    /// The axis that is drawn to a larger scale than the other, if one is.
    pub(super) fn stretched(&self) -> Option<&'static str> {
        self.stretched
    }

    pub(super) fn height_with_axis(&self) -> i32 {
        self.height + 2 * LINE + 2 * TICK
    }

    /// Within the frame. What lies outside goes to its edge.
    fn at(&self, spot: Spot) -> Pixel {
        (along(&self.x, spot.x, 0, self.width), along(&self.y, spot.y, self.height, 0))
    }

    fn standing(&self, panel: &FloorPanel) -> BTreeSet<Pixel> {
        let spots = panel.scanners.iter().filter_map(|mark| match mark {
            ScannerMark::Standing(spot) => Some(self.at(*spot)),
            _ => None,
        });
        spots.collect()
    }

    /// The largest size at which the standing scanners leave the floor in sight, if any does.
    pub(super) fn scanner_size(&self, panel: &FloorPanel) -> Option<i32> {
        let count = self.standing(panel).len() as f64;
        let allowed = MOST_HIDDEN * f64::from(self.width * self.height);
        // A triangle with its outline covers about this square.
        let hidden = |size: i32| count * f64::from(4 * size * size);
        (symbols::SMALL..=symbols::LARGE).rev().find(|size| hidden(*size) <= allowed)
    }
}

/// A panel at its place in the picture.
pub(super) struct Placed<'a> {
    frame: &'a Frame,
    panel: &'a FloorPanel,
    left: i32,
    top: i32,
}

fn grown([(left, top), (right, bottom)]: [Pixel; 2], by: i32) -> [Pixel; 2] {
    [(left - by, top - by), (right + by, bottom + by)]
}

/// About the same centre, and no smaller than `side` either way.
fn at_least([(left, top), (right, bottom)]: [Pixel; 2], side: i32) -> [Pixel; 2] {
    let across = (side - (right - left)).max(0) / 2;
    let down = (side - (bottom - top)).max(0) / 2;
    [(left - across, top - down), (right + across, bottom + down)]
}

impl<'a> Placed<'a> {
    /// The corner is that of its y axis's title.
    pub(super) fn new(frame: &'a Frame, panel: &'a FloorPanel, (left, top): Pixel) -> Self {
        Self { frame, panel, left: left + frame.gutter, top }
    }

    fn shifted(&self, (x, y): Pixel) -> Pixel {
        (self.left + x, self.top + y)
    }

    fn at(&self, spot: Spot) -> Pixel {
        self.shifted(self.frame.at(spot))
    }

    /// Its top left and bottom right.
    fn corners(&self, rectangle: Rectangle) -> [Pixel; 2] {
        let (left, bottom) = self.at(rectangle.low);
        let (right, top) = self.at(rectangle.high);
        [(left, top), (right, bottom)]
    }

    fn edges(&self) -> [Pixel; 2] {
        [(self.left, self.top), self.shifted((self.frame.width, self.frame.height))]
    }

    pub(super) fn draw(&self, pen: &Pen<'_>) {
        if self.panel.nodes.is_empty() {
            symbols::hatch(pen, self.edges());
        }
        self.axes(pen);
        self.cells(pen);
        self.network(pen);
        self.scanners(pen);
        if let Some(worst) = self.panel.worst {
            let corners = at_least(self.corners(worst), SMALLEST_LONE_CELL);
            symbols::worst_place(pen, grown(corners, AROUND_THE_WORST));
        }
    }

    fn axes(&self, pen: &Pen<'_>) {
        let Frame { x, y, width, height, gutter, .. } = self.frame;
        let [(left, top), (right, bottom)] = self.edges();
        pen.border(self.edges());
        for (value, label) in ticks(x, *width, widest(x) + 8) {
            let x = along(x, *value, left, right);
            pen.line([(x, bottom), (x, bottom + TICK)], INK, 1);
            pen.text(label, (x, bottom + TICK + LINE / 2 + 1), Anchor::Middle, Size::Small, INK);
        }
        for (value, label) in ticks(y, *height, LINE) {
            let y = along(y, *value, bottom, top);
            pen.line([(left - TICK, y), (left, y)], INK, 1);
            pen.text(label, (left - TICK - 2, y), Anchor::End, Size::Small, INK);
        }
        let beneath = (left.midpoint(right), bottom + TICK + LINE + LINE / 2);
        pen.text(&x.title, beneath, Anchor::Middle, Size::Small, INK);
        let beside = (left - gutter + LINE / 2, top.midpoint(bottom));
        pen.text(&y.title, beside, Anchor::UprightMiddle, Size::Small, INK);
    }

    /// Each stretch of a row that has one colour, from the top left.
    fn stretches(&self) -> Vec<([Pixel; 2], Colour)> {
        let FloorPanel { floor, columns, shares, .. } = self.panel;
        let rows = shares.len() / columns;
        let corner = |column: usize, row: usize| Spot {
            x: floor.low.x + floor.width() * column as f64 / *columns as f64,
            y: floor.low.y + floor.depth() * row as f64 / rows as f64,
        };
        let level = |share: &Option<f64>| share.map(|it| (brightness(it) * SHADES).round());
        // Where devices are few, each may be drawn larger than its cell.
        let occupied = shares.iter().flatten().count() as f64;
        let room = (f64::from(self.frame.width * self.frame.height) / occupied).sqrt() / 2.0;
        let mut stretches = Vec::new();
        for (row, cells) in shares.chunks(*columns).enumerate().rev() {
            let mut end = 0;
            for alike in cells.chunk_by(|a, b| level(a) == level(b)) {
                let start = end;
                end += alike.len();
                let Some(level) = level(&alike[0]) else { continue };
                let cells = Rectangle { low: corner(start, row), high: corner(end, row + 1) };
                let least = if self.is_lone(start, row) { room as i32 } else { 0 };
                let mut corners = at_least(self.corners(cells), least.min(SMALLEST_LONE_CELL));
                // A floor that is a line has no thickness of its own.
                let [(left, top), (right, bottom)] = &mut corners;
                for (side, from, to) in [(floor.width(), left, right), (floor.depth(), top, bottom)]
                {
                    if side == 0.0 {
                        let middle = from.midpoint(*to);
                        *from = middle - THINNEST_FLOOR as i32 / 2;
                        *to = middle + THINNEST_FLOOR as i32 / 2;
                    }
                }
                stretches.push((corners, shade(level / SHADES)));
            }
        }
        stretches
    }

    /// Whether the cells around this one are all empty.
    fn is_lone(&self, column: usize, row: usize) -> bool {
        let FloorPanel { columns, shares, .. } = self.panel;
        let rows = shares.chunks(*columns).take(row + 2).skip(row.saturating_sub(1));
        let near = rows.flat_map(|it| it.iter().take(column + 2).skip(column.saturating_sub(1)));
        near.flatten().count() == 1
    }

    fn cells(&self, pen: &Pen<'_>) {
        // Each reaches under the next, or seams would show where the picture is scaled.
        let overlapping = |[start, (right, bottom)]: [Pixel; 2]| [start, (right + 1, bottom + 1)];
        let stretches = self.stretches();
        // What shows of this layer is an outline, which parts the lightest cells from the paper.
        let touch = |a: &([Pixel; 2], Colour), b: &([Pixel; 2], Colour)| {
            (a.0[1].0, a.0[0].1) == b.0[0] && a.0[1].1 == b.0[1].1
        };
        for joined in stretches.chunk_by(touch) {
            let corners = [joined[0].0[0], joined[joined.len() - 1].0[1]];
            pen.block(grown(overlapping(corners), 1), GREY);
        }
        for (corners, colour) in stretches {
            pen.block(overlapping(corners), colour);
        }
    }

    fn network(&self, pen: &Pen<'_>) {
        for link in &self.panel.links {
            pen.line(link.map(|end| self.at(end)), HATCH, 1);
        }
        let area = f64::from(self.frame.width * self.frame.height);
        let spacing = (area / self.panel.nodes.len().max(1) as f64).sqrt();
        let size = ((NODE_OF_SPACING * spacing) as i32).clamp(symbols::SMALL, symbols::LARGE);
        // Where nodes hide each other, the origin shows, and then the one that is missed most.
        let mut nodes = self.panel.nodes.clone();
        let rank = |node: &NodeMark| if node.role == NodeRole::Origin { -1.0 } else { node.share };
        nodes.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
        for NodeMark { spot, role, share } in nodes {
            symbols::node(pen, self.at(spot), role, size, shade(brightness(share)));
        }
    }

    fn scanners(&self, pen: &Pen<'_>) {
        let mut pointers = BTreeSet::new();
        for mark in &self.panel.scanners {
            match *mark {
                ScannerMark::Standing(_) => {}
                ScannerMark::InArea(area) => {
                    let corners = at_least(self.corners(area), SMALLEST_LONE_CELL);
                    symbols::region(pen, symbols::rectangle(corners));
                }
                ScannerMark::InDisc(square) => symbols::region(pen, self.disc(square)),
                ScannerMark::Moving(from, to) => symbols::arrow(pen, self.at(from), self.at(to)),
                ScannerMark::Beyond(spot) => {
                    pointers.insert(self.pointer(spot));
                }
            }
        }
        for (at, towards) in pointers {
            symbols::pointer(pen, at, towards);
        }
        if let Some(size) = self.frame.scanner_size(self.panel) {
            for spot in self.frame.standing(self.panel) {
                symbols::scanner(pen, self.shifted(spot), size);
            }
        }
    }

    /// A disc's edge. Where it leaves the frame, it follows the frame.
    fn disc(&self, square: Rectangle) -> Vec<Pixel> {
        let Frame { x, y, width, height, .. } = self.frame;
        /// No pixel is further out, so that sums of them cannot overflow.
        const FAR: f64 = 1e8;
        let pixel = |place: f64, side: i32| (place * f64::from(side)).clamp(-FAR, FAR) as i32;
        let unbounded = |across: f64, up: f64| {
            self.shifted((pixel(x.place(across), *width), pixel(1.0 - y.place(up), *height)))
        };
        let corners =
            [unbounded(square.low.x, square.high.y), unbounded(square.high.x, square.low.y)];
        let [(left, top), (right, bottom)] = self.edges();
        let edge = symbols::ellipse(at_least(corners, SMALLEST_LONE_CELL)).into_iter();
        edge.map(|(x, y)| (x.clamp(left, right), y.clamp(top, bottom))).collect()
    }

    /// Where in the padding a far scanner is marked, and which way it lies.
    fn pointer(&self, spot: Spot) -> (Pixel, Pixel) {
        let (x, y) = self.at(spot);
        let [(left, top), (right, bottom)] = grown(self.edges(), -PADDING / 2);
        let at = (x.clamp(left, right), y.clamp(top, bottom));
        (at, ((x - at.0).signum(), (y - at.1).signum()))
    }
}
