//! Lays several panels out in rows, beneath one key.

use ble_scenario::wording::shortened;

use super::panel::{LINE, Panel, labels_height};
use super::pen::{self, Anchor, CHARACTER, INK, Size};
use super::{Heading, KEY_LINE, MARGIN, key_entry, key_places, widest};
use crate::plot::axis::Axis;
use crate::plot::chart::{Chart, Facet};

/// A panel is at least about this wide, and this high, in pixels.
const LEAST_WIDTH: i32 = 210;
const HEIGHT: i32 = 190;
const BETWEEN: i32 = 18;
const NAME_HEIGHT: i32 = 24;
/// For the title of the y axis.
const LEFT_EDGE: i32 = 34;

pub(super) fn svg(chart: &Chart, facets: &[Facet], heading: &Heading, width: i32) -> String {
    let series = facets.first().map_or(&[][..], |it| &it.series);
    let key = key_places(series.iter().map(|it| it.name.as_str()), width);
    let top = heading.bottom() + key.last().map_or(0, |(_, y)| y + KEY_LINE);
    let left = LEFT_EDGE + widest(&chart.y);
    let room = width - 2 * MARGIN - left + BETWEEN;
    let rows = facets.len().div_ceil((room / LEAST_WIDTH).max(1) as usize).max(1);
    let columns = facets.len().div_ceil(rows).max(1);
    let across = room / columns as i32;
    let labels = labels_height(&chart.x, across - BETWEEN);
    let down = NAME_HEIGHT + HEIGHT + labels - LINE;
    let x_title = top + down * rows as i32 + LINE;

    // One title serves all the panels, and only the first of a row has labels.
    let labelled = Axis { title: String::new(), ..chart.y.clone() };
    let mut bare = labelled.clone();
    bare.ticks.iter_mut().for_each(|(_, label)| label.clear());
    pen::picture((width, x_title + LINE), |pen| {
        heading.draw(pen);
        for (place, (series, (x, y))) in series.iter().zip(key).enumerate() {
            key_entry(pen, place, series, (x, heading.bottom() + y + KEY_LINE / 2));
        }
        for (place, facet) in facets.iter().enumerate() {
            let (row, column) = ((place / columns) as i32, (place % columns) as i32);
            let left = left + across * column;
            let top = top + down * row + NAME_HEIGHT;
            let y = if column == 0 { &labelled } else { &bare };
            let right = left + across - BETWEEN;
            let panel = Panel { pen, x: &chart.x, y, left, right, top, bottom: top + HEIGHT };
            let name = shortened(&facet.name, ((right - left) / CHARACTER) as usize);
            pen.text(&name, (left.midpoint(right), top - 10), Anchor::Middle, Size::Small, INK);
            panel.frame(&chart.rules, true);
            panel.series(&facet.series, None);
            panel.rules(&chart.rules);
            panel.x_labels(panel.bottom);
        }
        pen.text(
            &chart.y.title,
            (12, top.midpoint(x_title)),
            Anchor::UprightMiddle,
            Size::Axis,
            INK,
        );
        pen.text(&chart.x.title, (width / 2, x_title), Anchor::Middle, Size::Axis, INK);
    })
}
