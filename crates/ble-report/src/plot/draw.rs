//! Draws charts. Nothing else knows the plotting library.

use ble_scenario::wording::{shortened, width};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::{Body, Chart, Series};

const SIZE: (i32, i32) = (760, 460);
const LEFT: i32 = 76;
const TOP: i32 = 66;
const BOTTOM: i32 = SIZE.1 - 56;
const LONGEST_NAME: usize = 34;
/// Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes differ too.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
const SHAPES: [&[(i32, i32)]; 5] = [
    &[(-4, -2), (-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2)],
    &[(-3, -3), (3, -3), (3, 3), (-3, 3)],
    &[(0, -5), (5, 4), (-5, 4)],
    &[(0, -5), (5, 0), (0, 5), (-5, 0)],
    &[(0, 5), (5, -4), (-5, -4)],
];
const INK: RGBColor = RGBColor(34, 34, 34);
const GRID: RGBColor = RGBColor(228, 228, 228);
const GREY: RGBColor = RGBColor(110, 110, 110);
/// More simulated points than this are drawn small.
const MANY_POINTS: usize = 60;

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

struct Canvas<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
    chart: &'a Chart,
    right: i32,
}

pub(super) fn svg(chart: &Chart) -> String {
    let legend = match &chart.body {
        Body::Series(all) => all
            .iter()
            .map(|series| width(&shortened(&series.name, LONGEST_NAME)))
            .max()
            .filter(|_| all.len() > 1),
        Body::Cells(..) => Some(8),
    };
    let mut svg = String::new();
    let right = SIZE.0 - 24 - legend.map_or(0, |columns| 36 + 7 * columns as i32);
    let area =
        SVGBackend::with_string(&mut svg, (SIZE.0 as u32, SIZE.1 as u32)).into_drawing_area();
    Canvas { area, chart, right }.draw().expect("drawing into a string cannot fail");
    svg
}

impl Canvas<'_> {
    fn draw(self) -> Drawn {
        let chart = self.chart;
        self.area.fill(&WHITE)?;
        self.text(&shortened(&chart.title, 76), (LEFT, 22), 21, INK, HPos::Left)?;
        self.text(&shortened(&chart.caption, 104), (LEFT, 46), 15, GREY, HPos::Left)?;
        self.axes()?;
        match &chart.body {
            Body::Series(all) => {
                all.iter()
                    .enumerate()
                    .try_for_each(|(place, series)| self.series(place, series))?;
                all.iter()
                    .enumerate()
                    .filter(|_| all.len() > 1)
                    .try_for_each(|(place, series)| self.key(place, series))?;
            }
            Body::Cells(scale, cells) => self.cells(scale, cells)?,
        }
        for (time, label) in &chart.deadlines {
            let x = self.at((*time, 0.0)).0;
            self.area.draw(&plotters::element::DashedPathElement::new(
                [(x, TOP), (x, BOTTOM)],
                4,
                4,
                GREY,
            ))?;
            self.text(label, (x + 4, BOTTOM - 10), 14, GREY, HPos::Left)?;
        }
        self.area.draw(&Rectangle::new([(LEFT, TOP), (self.right, BOTTOM)], INK))?;
        self.area.present()
    }

    fn text(&self, text: &str, at: (i32, i32), size: i32, colour: RGBColor, side: HPos) -> Drawn {
        self.area.draw_text(
            text,
            &("sans-serif", size).into_font().color(&colour).pos(Pos::new(side, VPos::Center)),
            at,
        )
    }

    fn upright(&self, text: &str, x: i32) -> Drawn {
        let style = ("sans-serif", 17).into_font().transform(FontTransform::Rotate270).color(&INK);
        self.area.draw_text(
            text,
            &style.pos(Pos::new(HPos::Center, VPos::Center)),
            (x, TOP.midpoint(BOTTOM)),
        )
    }

    fn at(&self, (x, y): (f64, f64)) -> (i32, i32) {
        (along(&self.chart.x, x, LEFT, self.right), along(&self.chart.y, y, BOTTOM, TOP))
    }

    fn axes(&self) -> Drawn {
        for (value, label) in &self.chart.x.ticks {
            let x = self.at((*value, 0.0)).0;
            self.area.draw(&PathElement::new([(x, TOP), (x, BOTTOM)], GRID))?;
            self.text(label, (x, BOTTOM + 14), 15, INK, HPos::Center)?;
        }
        for (value, label) in &self.chart.y.ticks {
            let y = self.at((0.0, *value)).1;
            self.area.draw(&PathElement::new([(LEFT, y), (self.right, y)], GRID))?;
            self.text(label, (LEFT - 7, y), 15, INK, HPos::Right)?;
        }
        self.text(
            &self.chart.x.title,
            (LEFT.midpoint(self.right), BOTTOM + 38),
            17,
            INK,
            HPos::Center,
        )?;
        self.upright(&self.chart.y.title, 18)
    }

    fn marker(&self, place: usize, (x, y): (i32, i32), shrink: i32) -> Drawn {
        let corners: Vec<_> = SHAPES[place % SHAPES.len()]
            .iter()
            .map(|(dx, dy)| (x + dx / shrink, y + dy / shrink))
            .collect();
        self.area.draw(&Polygon::new(corners, COLOURS[place % COLOURS.len()].filled()))
    }

    fn series(&self, place: usize, series: &Series) -> Drawn {
        let colour = COLOURS[place % COLOURS.len()];
        for line in &series.lines {
            let mut path: Vec<_> = line.iter().map(|&point| self.at(point)).collect();
            path.dedup();
            if let [(x, y)] = path[..] {
                path = vec![(x - 12, y), (x + 12, y)];
            }
            self.area.draw(&PathElement::new(path, colour.stroke_width(2)))?;
        }
        let shrink = if series.points.len() > MANY_POINTS { 2 } else { 1 };
        for &(x, y, error) in &series.points {
            let ((across, low), (_, high)) = (self.at((x, y - error)), self.at((x, y + error)));
            if error > 0.0 {
                let cap = 5 / shrink;
                let bar = [(-cap, low), (cap, low), (0, low), (0, high), (-cap, high), (cap, high)]
                    .map(|(dx, y)| (across + dx, y));
                self.area.draw(&PathElement::new(bar, colour))?;
            }
            self.marker(place, self.at((x, y)), shrink)?;
        }
        Ok(())
    }

    fn key(&self, place: usize, series: &Series) -> Drawn {
        let (x, y) = (self.right + 12, TOP + 10 + 22 * place as i32);
        if !series.lines.is_empty() {
            self.area.draw(&PathElement::new(
                [(x, y), (x + 24, y)],
                COLOURS[place % COLOURS.len()].stroke_width(2),
            ))?;
        }
        if !series.points.is_empty() {
            self.marker(place, (x + 12, y), 1)?;
        }
        self.text(&shortened(&series.name, LONGEST_NAME), (x + 30, y), 15, INK, HPos::Left)
    }

    fn cells(&self, scale: &Axis, cells: &[(f64, f64, f64)]) -> Drawn {
        for &(x, y, value) in cells {
            let corners = [self.at((x - 0.5, y + 0.5)), self.at((x + 0.5, y - 0.5))];
            self.area.draw(&Rectangle::new(corners, shade(scale.place(value)).filled()))?;
        }
        let x = self.right + 14;
        for y in (TOP..BOTTOM).step_by(4) {
            let place = f64::from(BOTTOM - y) / f64::from(BOTTOM - TOP);
            self.area.draw(&Rectangle::new(
                [(x, y), (x + 16, BOTTOM.min(y + 5))],
                shade(place).filled(),
            ))?;
        }
        for (value, label) in &scale.ticks {
            self.text(label, (x + 22, along(scale, *value, BOTTOM, TOP)), 15, INK, HPos::Left)?;
        }
        self.upright(&scale.title, SIZE.0 - 20)
    }
}

fn along(axis: &Axis, value: f64, from: i32, to: i32) -> i32 {
    from + (axis.place(value).clamp(0.0, 1.0) * f64::from(to - from)).round() as i32
}

/// Viridis grows steadily lighter, so it reads in grey and to colour-blind readers.
fn shade(place: f64) -> RGBColor {
    ViridisRGB::get_color(place.clamp(0.0, 1.0))
}
