//! Text, lines and shapes. Nothing else knows the plotting library.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub(super) type Pixel = (i32, i32);
pub(super) type Colour = RGBColor;

/// Okabe and Ito's colours, which colour-blind readers can tell apart. Shapes differ too.
pub(super) const COLOURS: [Colour; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
/// For the layers of a stack: four cool colours for what must take time, and warm ones for failures.
pub(super) const LAYER_COLOURS: [Colour; 11] = [
    RGBColor(0, 158, 115),
    RGBColor(150, 150, 150),
    RGBColor(0, 114, 178),
    RGBColor(86, 180, 233),
    RGBColor(230, 159, 0),
    RGBColor(213, 94, 0),
    RGBColor(136, 34, 85),
    RGBColor(204, 121, 167),
    RGBColor(240, 228, 66),
    RGBColor(102, 51, 0),
    RGBColor(0, 0, 0),
];
const SHAPES: [&[(i32, i32)]; 5] = [
    &[(-4, -2), (-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2)],
    &[(-3, -3), (3, -3), (3, 3), (-3, 3)],
    &[(0, -5), (5, 4), (-5, 4)],
    &[(0, -5), (5, 0), (0, 5), (-5, 0)],
    &[(0, 5), (5, -4), (-5, -4)],
];
pub(super) const INK: Colour = RGBColor(34, 34, 34);
pub(super) const GRID: Colour = RGBColor(228, 228, 228);
pub(super) const FAINT: Colour = RGBColor(243, 243, 243);
pub(super) const HATCH: Colour = RGBColor(190, 190, 190);
pub(super) const GREY: Colour = RGBColor(100, 100, 100);
pub(super) const PAPER: Colour = WHITE;
pub(super) const ALARM: Colour = RGBColor(200, 30, 30);
pub(super) const TINT: Colour = RGBColor(205, 232, 248);
pub(super) const WARM_TINT: Colour = RGBColor(250, 214, 180);
/// About how wide a character of small text is.
pub(super) const CHARACTER: i32 = 7;
const INFALLIBLE: &str = "drawing into a string cannot fail";

/// How text stands to its place.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// Reading upwards, about its middle.
    UprightMiddle,
    /// Reading upwards, to its end.
    UprightEnd,
}

#[derive(Clone, Copy)]
pub(super) enum Size {
    Small = 15,
    Axis = 17,
    Title = 20,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Marker {
    Small,
    Filled,
    Hollow,
}

pub(super) struct Pen<'a>(DrawingArea<SVGBackend<'a>, Shift>);

/// A white picture with whatever `draw` puts on it.
pub(super) fn picture((width, height): Pixel, draw: impl FnOnce(&Pen<'_>)) -> String {
    let mut svg = String::new();
    let pen =
        Pen(SVGBackend::with_string(&mut svg, (width as u32, height as u32)).into_drawing_area());
    pen.0.fill(&PAPER).expect(INFALLIBLE);
    draw(&pen);
    pen.0.present().expect(INFALLIBLE);
    drop(pen);
    svg
}

/// Viridis grows steadily lighter, so it reads in grey and to colour-blind readers.
pub(super) fn shade(place: f64) -> Colour {
    ViridisRGB::get_color(place.clamp(0.0, 1.0))
}

impl Pen<'_> {
    pub(super) fn text(&self, text: &str, at: Pixel, anchor: Anchor, size: Size, colour: Colour) {
        let (side, turn) = match anchor {
            Anchor::Start => (HPos::Left, FontTransform::None),
            Anchor::Middle => (HPos::Center, FontTransform::None),
            Anchor::End => (HPos::Right, FontTransform::None),
            Anchor::UprightMiddle => (HPos::Center, FontTransform::Rotate270),
            Anchor::UprightEnd => (HPos::Right, FontTransform::Rotate270),
        };
        let font = ("sans-serif", size as i32).into_font().transform(turn);
        self.0
            .draw_text(text, &font.color(&colour).pos(Pos::new(side, VPos::Center)), at)
            .expect(INFALLIBLE);
    }

    pub(super) fn line(&self, path: impl Into<Vec<Pixel>>, colour: Colour, width: u32) {
        self.0.draw(&PathElement::new(path, colour.stroke_width(width))).expect(INFALLIBLE);
    }

    pub(super) fn dashed(&self, path: impl Into<Vec<Pixel>>) {
        self.0.draw(&DashedPathElement::new(path.into(), 4, 4, INK)).expect(INFALLIBLE);
    }

    pub(super) fn polygon(&self, corners: impl Into<Vec<Pixel>>, colour: Colour) {
        self.0.draw(&Polygon::new(corners, colour.filled())).expect(INFALLIBLE);
    }

    pub(super) fn block(&self, corners: [Pixel; 2], colour: Colour) {
        self.0.draw(&Rectangle::new(corners, colour.filled())).expect(INFALLIBLE);
    }

    pub(super) fn disc(&self, centre: Pixel, radius: i32, colour: Colour) {
        self.0.draw(&Circle::new(centre, radius, colour.filled())).expect(INFALLIBLE);
    }

    pub(super) fn ring(&self, centre: Pixel, radius: i32) {
        self.0.draw(&Circle::new(centre, radius, INK.stroke_width(2))).expect(INFALLIBLE);
    }

    pub(super) fn border(&self, corners: [Pixel; 2]) {
        self.0.draw(&Rectangle::new(corners, INK)).expect(INFALLIBLE);
    }

    /// The marker of the series with this number.
    pub(super) fn marker(&self, series: usize, (x, y): Pixel, kind: Marker) {
        let shape = |tenths: i32, colour: Colour| {
            let corners = SHAPES[series % SHAPES.len()]
                .iter()
                .map(|(dx, dy)| (x + dx * tenths / 10, y + dy * tenths / 10));
            self.polygon(corners.collect::<Vec<_>>(), colour);
        };
        let colour = COLOURS[series % COLOURS.len()];
        match kind {
            Marker::Small => shape(6, colour),
            Marker::Filled => shape(10, colour),
            Marker::Hollow => {
                shape(15, colour);
                shape(9, PAPER);
            }
        }
    }
}
