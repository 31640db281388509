//! One framed pair of axes, and what stands between them.

use ble_scenario::wording::{percent, shortened, width};

use super::pen::{
    ALARM, Anchor, CHARACTER, COLOURS, Colour, FAINT, GRID, INK, LAYER_COLOURS, Marker, PAPER, Pen,
    Pixel, Size, TINT, WARM_TINT, shade,
};
use super::{symbols, widest};
use crate::plot::axis::Axis;
use crate::plot::chart::{Bar, Cell, Layer, Rule, Scale, Series, Stack};

/// Points that are closer than this are drawn small.
const CROWDED: i32 = 9;
/// So many of the points that leave most out say how much.
const MOST_LABELS: usize = 3;
/// A cell that leaves out this much gets a large cross.
const MUCH: f64 = 0.01;
/// Half of a bar's thickness, as a share of its row.
const HALF_BAR: f64 = 0.3;
/// The radius of a ring.
const RING: i32 = 10;
pub(super) const LINE: i32 = 16;

pub(super) struct Panel<'a, 'p> {
    pub(super) pen: &'a Pen<'p>,
    pub(super) x: &'a Axis,
    pub(super) y: &'a Axis,
    pub(super) left: i32,
    pub(super) right: i32,
    pub(super) top: i32,
    pub(super) bottom: i32,
}

pub(super) fn along(axis: &Axis, value: f64, from: i32, to: i32) -> i32 {
    from + (axis.place(value).clamp(0.0, 1.0) * f64::from(to - from)).round() as i32
}

pub(super) fn length(text: &str) -> i32 {
    CHARACTER * width(text) as i32
}

/// As many of an axis's ticks as fit into `span`, if each takes `room`.
pub(super) fn ticks(axis: &Axis, span: i32, room: i32) -> impl Iterator<Item = &(f64, String)> {
    let places: Vec<_> =
        axis.ticks.iter().map(|tick| axis.place(tick.0) * f64::from(span)).collect();
    let fits = |stride: &usize| {
        let kept = || places.iter().step_by(*stride);
        kept().zip(kept().skip(1)).all(|(a, b)| (b - a).abs() >= f64::from(room))
    };
    axis.ticks.iter().step_by((1..=places.len()).find(fits).unwrap_or(1))
}

/// Whether the names along an x axis that is `span` wide do not fit side by side.
fn has_upright_labels(axis: &Axis, span: i32) -> bool {
    axis.are_names && (widest(axis) + 8) * axis.ticks.len() as i32 > span
}

/// The height of the labels beneath it.
pub(super) fn labels_height(axis: &Axis, span: i32) -> i32 {
    22 + if has_upright_labels(axis, span) { widest(axis) } else { LINE }
}

impl Panel<'_, '_> {
    fn at(&self, x: f64, y: f64) -> Pixel {
        (along(self.x, x, self.left, self.right), along(self.y, y, self.bottom, self.top))
    }

    /// The grid, and the y axis with its title at the picture's edge.
    pub(super) fn frame(&self, rules: &[Rule], has_grid: bool) {
        let Self { pen, left, right, top, bottom, .. } = *self;
        for rule in rules {
            let (from, to, tint) = match *rule {
                Rule::Stretch(from, to) => (from, to, TINT),
                Rule::Hazard(from, to) => (from, to, WARM_TINT),
                Rule::Beyond(from, _) => (from, self.x.high, FAINT),
                Rule::AtX(..)
                | Rule::AtY(..)
                | Rule::Level(..)
                | Rule::Label(..)
                | Rule::Ring(..)
                | Rule::Scanner(_) => continue,
            };
            pen.block([(self.at(from, 0.0).0 - 1, top), (self.at(to, 0.0).0 + 1, bottom)], tint);
        }
        for (value, _) in ticks(self.x, right - left, LINE).filter(|_| has_grid) {
            let x = self.at(*value, 0.0).0;
            pen.line([(x, top), (x, bottom)], GRID, 1);
        }
        for (value, label) in ticks(self.y, bottom - top, if self.y.are_names { 12 } else { LINE })
        {
            let y = self.at(0.0, *value).1;
            if has_grid {
                pen.line([(left, y), (right, y)], GRID, 1);
            }
            pen.text(label, (left - 6, y), Anchor::End, Size::Small, INK);
        }
        let size =
            if length(&self.y.title) * 8 / 7 > bottom - top { Size::Small } else { Size::Axis };
        pen.text(&self.y.title, (12, top.midpoint(bottom)), Anchor::UprightMiddle, size, INK);
        pen.border([(left, top), (right, bottom)]);
    }

    pub(super) fn rules(&self, rules: &[Rule]) {
        let mut row = 0;
        for rule in rules {
            match rule {
                Rule::AtX(x, label) => {
                    let x = self.at(*x, 0.0).0;
                    self.pen.dashed([(x, self.top), (x, self.bottom)]);
                    self.label(label, (x, self.bottom - 12 - LINE * (row % 3)), 4, INK);
                    row += 1;
                }
                Rule::AtY(y, label) | Rule::Level(y, label) => {
                    let x = if matches!(rule, Rule::Level(..)) { self.left } else { self.right };
                    let y = self.at(0.0, *y).1;
                    self.pen.dashed([(self.left, y), (self.right, y)]);
                    self.label(label, (x, y + if y - self.top > 18 { -10 } else { 12 }), 4, INK);
                }
                Rule::Beyond(x, label) => {
                    self.label(label, (self.at(*x, 0.0).0, self.top + LINE), 4, INK);
                }
                Rule::Label(x, y, label) => {
                    let (x, y) = self.at(*x, *y);
                    let row = if y - self.top > 2 * LINE - 8 { y - LINE } else { y + LINE };
                    self.label(label, (x, row), 5, INK);
                }
                Rule::Ring(x, y, label) => {
                    let (x, y) = self.at(*x, *y);
                    self.pen.ring((x, y), RING);
                    // A front falls away from its good corner, so the room is beneath and behind.
                    let row =
                        if self.bottom - y > 4 * LINE { y + 2 * LINE + RING } else { y - 2 * LINE };
                    self.pen.line([(x, y + RING * (row - y).signum()), (x, row)], INK, 1);
                    let label =
                        shortened(label, ((self.right - self.left) / CHARACTER) as usize - 2);
                    let start = (x - length(&label) / 2).max(self.left + 2);
                    self.label(&label, (start, row), 0, INK);
                }
                Rule::Scanner(x) => {
                    let at = (self.at(*x, 0.0).0, self.bottom - symbols::LARGE);
                    symbols::scanner(self.pen, at, symbols::LARGE);
                }
                Rule::Stretch(..) | Rule::Hazard(..) => {}
            }
        }
    }

    /// The labels of the x axis, beneath the line `bottom`.
    pub(super) fn x_labels(&self, bottom: i32) {
        let Self { pen, x, left, right, .. } = *self;
        let is_upright = has_upright_labels(x, right - left);
        let (y, anchor, room) = match is_upright {
            true => (bottom + 6, Anchor::UprightEnd, 12),
            false => (bottom + 14, Anchor::Middle, widest(x) + 8),
        };
        for (value, label) in ticks(x, right - left, room) {
            pen.text(label, (along(x, *value, left, right), y), anchor, Size::Small, INK);
        }
    }

    pub(super) fn upper_axis(&self, axis: &Axis) {
        let Self { pen, left, right, top, .. } = *self;
        for (value, label) in ticks(axis, right - left, widest(axis) + 8) {
            let x = along(axis, *value, left, right);
            pen.line([(x, top), (x, top - 4)], INK, 1);
            pen.text(label, (x, top - 12), Anchor::Middle, Size::Small, INK);
        }
        let at = (left.midpoint(right), top - 14 - LINE);
        pen.text(&axis.title, at, Anchor::Middle, Size::Axis, INK);
    }

    /// Where text begins that stands `apart` to the right of `x`, or to its left if there is no room.
    fn beside(&self, text: &str, x: i32, apart: i32) -> i32 {
        if x + apart + length(text) > self.right { x - apart - length(text) } else { x + apart }
    }

    fn label(&self, text: &str, (x, y): Pixel, apart: i32, colour: Colour) {
        let start = self.beside(text, x, apart);
        self.pen.block([(start, y - 7), (start + length(text), y + 7)], PAPER);
        self.pen.text(text, (start + length(text) / 2, y), Anchor::Middle, Size::Small, colour);
    }

    /// With words for what they leave out, the worst points say how much that is.
    pub(super) fn series(&self, all: &[Series], left_out_as: Option<&str>) {
        let most = all.iter().map(|it| it.points.len().max(it.lines.len())).max().unwrap_or(0);
        let room = (self.right - self.left) / most.max(1) as i32;
        let (dash, usual) = (
            (room * 2 / 5).clamp(2, 12),
            if room < CROWDED { Marker::Small } else { Marker::Filled },
        );
        for (place, series) in all.iter().enumerate() {
            let colour = COLOURS[place % COLOURS.len()];
            for line in &series.lines {
                let mut path: Vec<_> = line.iter().map(|&(x, y)| self.at(x, y)).collect();
                path.dedup();
                if let [(x, y)] = path[..] {
                    path = vec![(x - dash, y), (x + dash, y)];
                }
                self.pen.line(path, colour, 2);
            }
            for point in &series.points {
                let ((x, low), (_, high)) =
                    (self.at(point.x, point.bottom()), self.at(point.x, point.top()));
                if low - high > 2 {
                    let cap = dash.min(4);
                    let bar =
                        [(-cap, low), (cap, low), (0, low), (0, high), (-cap, high), (cap, high)];
                    self.pen.line(bar.map(|(dx, y)| (x + dx, y)), colour, 1);
                }
                self.pen.marker(
                    place,
                    self.at(point.x, point.y),
                    if point.left_out > 0.0 { Marker::Hollow } else { usual },
                );
            }
        }
        left_out_as.inspect(|words| self.left_out(all, words));
    }

    /// Says what the worst points leave out, where that hides no other.
    fn left_out(&self, all: &[Series], left_out_as: &str) {
        let points = || all.iter().flat_map(|it| &it.points);
        let mut worst: Vec<_> = points().filter(|it| it.left_out > 0.0).collect();
        worst.sort_by(|a, b| b.left_out.total_cmp(&a.left_out));
        let mut taken: Vec<Pixel> = Vec::new();
        for point in worst {
            if taken.len() == MOST_LABELS {
                break;
            }
            let text = format!("{} {left_out_as}", percent(point.left_out, 0));
            let (x, y) = self.at(point.x, point.y);
            if taken
                .iter()
                .any(|it| (it.0 - x).abs() < 2 * length(&text) && (it.1 - y).abs() < 3 * LINE)
            {
                continue;
            }
            let start = self.beside(&text, x, 5);
            let hidden = |row: &i32| {
                let places = points().map(|it| self.at(it.x, it.y));
                places
                    .filter(|(x, y)| {
                        (start - 4..start + length(&text) + 4).contains(x) && (y - row).abs() < 13
                    })
                    .count()
            };
            let rows = [14, -14, 24, -24, 34, -34].map(|away| y + away).into_iter();
            let row =
                rows.filter(|row| (self.top + 8..self.bottom - 8).contains(row)).min_by_key(hidden);
            self.label(&text, (x, row.unwrap_or(y)), 5, ALARM);
            taken.push((x, y));
        }
    }

    pub(super) fn cells(&self, scale: &Scale, cells: &[Cell]) {
        for &Cell { x, y, value, left_out } in cells {
            let corners @ [(left, top), (right, bottom)] =
                [self.at(x - 0.5, y + 0.5), self.at(x + 0.5, y - 0.5)];
            value.inspect(|value| {
                self.pen.block(corners, shade(scale.brightness(scale.axis().place(*value))))
            });
            if left_out > 0.0 {
                let ((x, y), arm) = (self.at(x, y), (right - left).min(bottom - top) / 2);
                let arm = if left_out >= MUCH { arm.clamp(2, 12) } else { (arm / 3).clamp(1, 4) };
                for (colour, width) in [(PAPER, 4), (ALARM, 2)] {
                    self.pen.line([(x - arm, y - arm), (x + arm, y + arm)], colour, width);
                    self.pen.line([(x - arm, y + arm), (x + arm, y - arm)], colour, width);
                }
            }
        }
    }

    pub(super) fn stacks(&self, layers: &[Layer], stacks: &[Stack]) {
        for (row, stack) in (0..).map(f64::from).zip(stacks) {
            // A caution takes the lower half of the row, where it hides nothing.
            let top = row + HALF_BAR;
            let bottom = if stack.caution.is_some() { row } else { row - HALF_BAR };
            let mut end = 0.0;
            for (layer, length) in layers.iter().zip(&stack.lengths).filter(|it| *it.1 > 0.0) {
                let corners = [self.at(end, top), self.at(end + length, bottom)];
                self.pen.block(corners, LAYER_COLOURS[layer.colour]);
                end += length;
            }
            if let Some(total) = &stack.total {
                self.label(total, self.at(end, top.midpoint(bottom)), 5, INK);
            }
            if let Some(caution) = &stack.caution {
                let (x, y) = self.at(0.0, bottom);
                self.label(caution, (x, y + LINE * 2 / 3), 5, ALARM);
            }
        }
    }

    pub(super) fn bars(&self, bars: &[Bar]) {
        for (y, bar) in (0..).map(f64::from).zip(bars) {
            let (share, colour) = match *bar {
                Bar::Heard(share) => (share, COLOURS[0]),
                Bar::Missed(share) => (share, COLOURS[1]),
            };
            self.pen.block([self.at(0.0, y + HALF_BAR), self.at(share, y - HALF_BAR)], colour);
            self.label(&percent(share, 1), self.at(share, y), 5, INK);
        }
    }
}
