//! Lays a chart out: title, caption, key, panel, strip and x axis, from the top down.

mod facets;
pub(super) mod floor;
mod floor_panel;
mod panel;
mod pen;
mod symbols;

use ble_scenario::wording::shortened;

use super::axis::Axis;
use super::chart::{Body, Chart, Layer, Scale, Series, Titles};
use crate::terminal::wrapped;
use panel::{LINE, Panel, along, labels_height, length, ticks};
use pen::{Anchor, CHARACTER, COLOURS, GREY, INK, LAYER_COLOURS, Marker, Pen, Pixel, Size, shade};

const MARGIN: i32 = 10;
const TITLE_LINE: i32 = 22;
const KEY_LINE: i32 = 20;
const SCALE_HEIGHT: i32 = 56;
const BAR_ROW: i32 = 44;
const STRIP_HEIGHT: i32 = 110;
const UPPER_AXIS_HEIGHT: i32 = 40;
const BETWEEN_PANELS: i32 = 16;
const LONGEST_NAME: usize = 44;
const LONGEST_TITLE: usize = 76;

/// Its value is the picture's, in pixels.
#[derive(Clone, Copy)]
pub(super) enum Width {
    Page = 760,
    Phone = 380,
}

fn widest(axis: &Axis) -> i32 {
    axis.ticks.iter().map(|tick| length(&tick.1)).max().unwrap_or(0)
}

/// Where each entry of the key begins, flowing like words.
fn key_places<'a>(names: impl Iterator<Item = &'a str>, width: i32) -> Vec<Pixel> {
    let (mut x, mut y) = (MARGIN, 0);
    let place = |name: &str| {
        let needed = 44 + length(&shortened(name, LONGEST_NAME));
        if x > MARGIN && x + needed > width {
            (x, y) = (MARGIN, y + KEY_LINE);
        }
        x += needed;
        (x - needed, y)
    };
    names.map(place).collect()
}

/// A picture's title and caption, in lines.
struct Heading {
    title: Vec<String>,
    caption: Vec<String>,
}

impl Heading {
    /// Without titles, only the `setting` stands in place of the caption.
    fn new(title: &str, [caption, setting]: [&str; 2], width: i32, titles: Titles) -> Self {
        let columns = ((width - 2 * MARGIN) / CHARACTER) as usize;
        let (title, caption) = match titles {
            Titles::Shown => (wrapped(&shortened(title, LONGEST_TITLE), columns * 3 / 4), caption),
            Titles::Hidden => (Vec::new(), setting),
        };
        let mut caption = wrapped(caption, columns + columns / 12);
        caption.retain(|line| !line.is_empty());
        Self { title, caption }
    }

    fn caption_top(&self) -> i32 {
        MARGIN + TITLE_LINE * self.title.len() as i32
    }

    fn bottom(&self) -> i32 {
        self.caption_top() + LINE * self.caption.len() as i32 + 4
    }

    fn draw(&self, pen: &Pen<'_>) {
        for (line, text) in (0..).zip(&self.title) {
            let y = MARGIN + TITLE_LINE * line + 8;
            pen.text(text, (MARGIN, y), Anchor::Start, Size::Title, INK);
        }
        for (line, text) in (0..).zip(&self.caption) {
            let y = self.caption_top() + LINE * line + 8;
            pen.text(text, (MARGIN, y), Anchor::Start, Size::Small, GREY);
        }
    }
}

pub(super) fn svg(chart: &Chart, width: Width, titles: Titles) -> String {
    let width = width as i32;
    let heading = Heading::new(&chart.title, [&chart.caption, &chart.setting], width, titles);
    let key_top = heading.bottom();
    let (key, height) = match &chart.body {
        Body::Series(all) => {
            let names = all.iter().filter(|_| all.len() > 1).map(|it| it.name.as_str());
            (key_places(names, width), 200 + width / 7)
        }
        Body::Facets(all) => return facets::svg(chart, all, &heading, width),
        Body::Cells(..) => (Vec::new(), 340),
        Body::Bars(bars) => (Vec::new(), BAR_ROW * bars.len() as i32),
        Body::Stacks(layers, stacks) => (
            key_places(layers.iter().map(|it| it.name.as_str()), width),
            BAR_ROW * stacks.len() as i32,
        ),
    };
    let key_height = match chart.body {
        Body::Cells(..) => SCALE_HEIGHT,
        _ => key.last().map_or(0, |(_, y)| y + KEY_LINE),
    };
    let labels = chart.strip.iter().map(|(axis, _)| widest(axis)).fold(widest(&chart.y), i32::max);
    let (left, right) =
        (labels + if chart.y.title.is_empty() { 16 } else { 34 }, width - 2 * MARGIN);
    let top = key_top + key_height + 6 + chart.upper_x.as_ref().map_or(0, |_| UPPER_AXIS_HEIGHT);
    let bottom = top + height + chart.strip.as_ref().map_or(0, |_| BETWEEN_PANELS + STRIP_HEIGHT);
    let x_title = bottom + labels_height(&chart.x, right - left);

    pen::picture((width, x_title + LINE), |pen| {
        heading.draw(pen);
        let panel = Panel { pen, x: &chart.x, y: &chart.y, left, right, top, bottom: top + height };
        panel.frame(&chart.rules, matches!(chart.body, Body::Series(_)));
        match &chart.body {
            Body::Series(all) => {
                for (place, (series, (x, y))) in all.iter().zip(key).enumerate() {
                    key_entry(pen, place, series, (x, key_top + y + KEY_LINE / 2));
                }
                panel.series(all, Some(chart.left_out_as));
            }
            Body::Cells(scale, cells) => {
                colour_scale(pen, scale, (2 * MARGIN, right.min(440)), key_top);
                panel.cells(scale, cells);
            }
            Body::Facets(_) => {}
            Body::Bars(bars) => panel.bars(bars),
            Body::Stacks(layers, stacks) => {
                for (layer, (x, y)) in layers.iter().zip(key) {
                    layer_entry(pen, layer, (x, key_top + y + KEY_LINE / 2));
                }
                panel.stacks(layers, stacks);
            }
        }
        panel.rules(&chart.rules);
        chart.upper_x.iter().for_each(|axis| panel.upper_axis(axis));
        if let Some((y, all)) = &chart.strip {
            let strip = Panel { y, top: bottom - STRIP_HEIGHT, bottom, ..panel };
            strip.frame(&[], true);
            strip.series(all, Some(chart.left_out_as));
        }
        panel.x_labels(bottom);
        let middle = left.midpoint(right).min(width - length(&chart.x.title) * 4 / 7);
        pen.text(&chart.x.title, (middle, x_title), Anchor::Middle, Size::Axis, INK);
    })
}

fn key_entry(pen: &Pen<'_>, place: usize, series: &Series, (x, y): Pixel) {
    if !series.lines.is_empty() {
        pen.line([(x, y), (x + 24, y)], COLOURS[place % COLOURS.len()], 2);
    }
    if !series.points.is_empty() || series.lines.is_empty() {
        pen.marker(place, (x + 12, y), Marker::Filled);
    }
    pen.text(&shortened(&series.name, LONGEST_NAME), (x + 28, y), Anchor::Start, Size::Small, INK);
}

fn layer_entry(pen: &Pen<'_>, layer: &Layer, (x, y): Pixel) {
    pen.block([(x + 4, y - 6), (x + 22, y + 6)], LAYER_COLOURS[layer.colour]);
    pen.text(&shortened(&layer.name, LONGEST_NAME), (x + 28, y), Anchor::Start, Size::Small, INK);
}

fn colour_scale(pen: &Pen<'_>, colours: &Scale, (left, right): (i32, i32), top: i32) {
    let scale = colours.axis();
    pen.text(&scale.title, (left, top + 10), Anchor::Start, Size::Axis, INK);
    for x in (left..right).step_by(4) {
        let place = f64::from(x - left) / f64::from(right - left);
        pen.block([(x, top + 22), (right.min(x + 5), top + 34)], shade(colours.brightness(place)));
    }
    let room = if scale.are_names { 0 } else { widest(scale) + 8 };
    for (value, label) in ticks(scale, right - left, room) {
        pen.text(
            label,
            (along(scale, *value, left, right), top + 45),
            Anchor::Middle,
            Size::Small,
            INK,
        );
    }
}
