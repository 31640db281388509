//! The symbols of a site. Each has a light part and a dark one, so it shows on any colour.

use std::f64::consts::TAU;

use super::pen::{ALARM, Colour, GREY, HATCH, INK, PAPER, Pen, Pixel};
use crate::plot::floor_chart::NodeRole;

/// Half of the width of a scanner's symbol, where there are few.
pub(super) const LARGE: i32 = 7;
/// The same at its smallest.
pub(super) const SMALL: i32 = 2;
/// An ellipse is drawn as a polygon with so many corners.
const CORNERS: u32 = 36;
const HATCH_SPACING: usize = 8;
const ARROW_HEAD: i32 = 6;

fn triangle((x, y): Pixel, size: i32) -> [Pixel; 4] {
    let foot = y + size * 3 / 4;
    [(x, y - size), (x + size, foot), (x - size, foot), (x, y - size)]
}

/// A scanner that stands at one spot.
pub(super) fn scanner(pen: &Pen<'_>, at: Pixel, size: i32) {
    pen.polygon(triangle(at, size), PAPER);
    pen.line(triangle(at, size), INK, if size >= LARGE { 2 } else { 1 });
}

/// A node of a network, whose symbol is up to so many pixels from its centre to its edge.
pub(super) fn node(pen: &Pen<'_>, (x, y): Pixel, role: NodeRole, size: i32, colour: Colour) {
    let square = |half: i32| [(x - half, y - half), (x + half, y + half)];
    match role {
        NodeRole::Origin => scanner(pen, (x, y), LARGE + SMALL),
        NodeRole::Relay => {
            pen.disc((x, y), size + 1, INK);
            pen.disc((x, y), size - size / 6, colour);
        }
        NodeRole::Other => {
            let half = (size * 2 / 3).max(1);
            pen.block(square(half + 1), GREY);
            pen.block(square(half), colour);
        }
    }
}

/// An arrowhead that points the way to something out of sight. Each part of `towards` is −1, 0 or 1.
pub(super) fn pointer(pen: &Pen<'_>, (x, y): Pixel, towards: Pixel) {
    let angle = f64::from(towards.1).atan2(f64::from(towards.0));
    let (sine, cosine) = angle.sin_cos();
    let corners = [(7.0, 0.0), (-6.0, 6.0), (-2.0, 0.0), (-6.0, -6.0), (7.0, 0.0)];
    let turned = corners.map(|(ahead, aside): (f64, f64)| {
        let right = ahead * cosine - aside * sine;
        let down = ahead * sine + aside * cosine;
        (x + right.round() as i32, y + down.round() as i32)
    });
    pen.line(turned, PAPER, 3);
    pen.polygon(turned, INK);
}

/// A way along x.
pub(super) fn arrow(pen: &Pen<'_>, from: Pixel, (x, y): Pixel) {
    let back = if x < from.0 { x + ARROW_HEAD } else { x - ARROW_HEAD };
    let head = [(back, y - ARROW_HEAD), (x, y), (back, y + ARROW_HEAD)];
    for (colour, width) in [(PAPER, 5), (INK, 2)] {
        pen.line([from, (x, y)], colour, width);
        pen.line(head, colour, width);
    }
}

pub(super) fn rectangle([(left, top), (right, bottom)]: [Pixel; 2]) -> Vec<Pixel> {
    vec![(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
}

/// The ellipse that fills a rectangle.
pub(super) fn ellipse([(left, top), (right, bottom)]: [Pixel; 2]) -> Vec<Pixel> {
    let between = |from: i32, to: i32, side: f64| {
        from + (f64::from(to - from) * (1.0 + side) / 2.0).round() as i32
    };
    let corner = |place: u32| {
        let (sine, cosine) = (TAU * f64::from(place) / f64::from(CORNERS)).sin_cos();
        (between(left, right, cosine), between(top, bottom, sine))
    };
    (0..=CORNERS).map(corner).collect()
}

/// The edge of the region in which a scanner's place is drawn.
pub(super) fn region(pen: &Pen<'_>, edge: Vec<Pixel>) {
    pen.line(edge.clone(), PAPER, 3);
    pen.dashed(edge);
}

/// A frame around the worst place.
pub(super) fn worst_place(pen: &Pen<'_>, corners: [Pixel; 2]) {
    let mut edge = rectangle(corners);
    // Going on past the start closes the corner there.
    edge.push(edge[1]);
    pen.line(edge.clone(), PAPER, 7);
    pen.line(edge, ALARM, 3);
}

/// Slanting lines, which no colour of a scale can be taken for.
pub(super) fn hatch(pen: &Pen<'_>, [(left, top), (right, bottom)]: [Pixel; 2]) {
    let (width, height) = (right - left, bottom - top);
    for reach in (0..width + height).step_by(HATCH_SPACING).skip(1) {
        let lower = (left + (reach - height).max(0), top + reach.min(height));
        let upper = (left + reach.min(width), top + (reach - width).max(0));
        pen.line([lower, upper], HATCH, 1);
    }
}
