//! Where the radios are, and what their signals lose.

use std::num::NonZeroU32;

use ble_gap::params::{Grid, Place, Rssi, Scanner};
use ble_phy::{Dbm, Decibels, Metres, PathLoss, Position, Region, Scatter, Size, Speed};

use super::{Reader, Record};
use crate::diagnostic::Fault;
use crate::limits;
use crate::measure::Dimension;
use crate::syntax::{Kind, Node};

/// Any of these gives a radio a place.
pub(crate) const PLACE_FIELDS: [&str; 5] = ["position", "distance", "radius", "area", "positions"];
/// A `position` is the centre or the corner of these. No other two places stand together.
pub(super) const SHAPES: [&str; 2] = ["radius", "area"];

/// The fields that decide how strong a device is.
pub(super) struct Strength {
    pub(super) place: Option<Place>,
    pub(super) rssi: Rssi,
    pub(super) tx_power: Dbm,
    pub(super) speed: Speed,
}

/// So many like scanners, each at its own part of a place.
pub(super) fn placed(
    scanner: Scanner,
    count: u32,
    place: Option<Place>,
) -> impl Iterator<Item = Scanner> {
    (0..count).map(move |member| {
        let Region { origin, scatter } =
            place.as_ref().map(|place| place.region(member)).unwrap_or_default();
        Scanner { position: origin, scatter, ..scanner.clone() }
    })
}

/// Refuses two fields that each decide a radio's strength.
fn check_one_place(record: &Record<'_, '_>) -> Result<(), Fault> {
    let mut given = Vec::new();
    for name in PLACE_FIELDS.into_iter().chain(["rssi"]) {
        given.extend(record.get(name)?.map(|_| name));
    }
    let (first, second) = match given[..] {
        ["position", shape, other, ..] if SHAPES.contains(&shape) => (shape, other),
        ["position", shape] if SHAPES.contains(&shape) => return Ok(()),
        [first, second, ..] => (first, second),
        _ => return Ok(()),
    };
    let fix = match (first, second) {
        ("position", "positions") => {
            "keep one of the two; each of the `positions` may have a height"
        }
        _ => "keep one of the two",
    };
    let cause = format!("`{first}` and `{second}` both set the device's strength");
    Err(record.place(&[second]).fault(cause, fix))
}

impl<'a> Reader<'a> {
    /// A device's place and power, or else its `rssi`.
    pub(super) fn strength(&self, record: &Record<'_, 'a>) -> Result<Strength, Fault> {
        let place = self.place(record)?;
        let rssi = record.optional("rssi", |node| self.rssi(node))?;
        let tx_power = record.optional("tx_power", |node| self.level(node, "tx_power", -4))?;
        let speed = self.speed_of(record)?;
        if !speed.is_still() && place.is_none() {
            return Err(record.place(&["speed"]).fault(
                "a device that moves needs a place to start from",
                "add one, as in position: (\"-100m\", \"10m\"); it moves along x",
            ));
        }
        Ok(Strength {
            rssi: rssi.unwrap_or(Rssi::Fixed(Dbm::USUAL)),
            tx_power: tx_power.filter(|_| place.is_some()).unwrap_or_default(),
            place,
            speed,
        })
    }

    /// The place of a radio, or of a group of them, if it has one.
    pub(super) fn place(&self, record: &Record<'_, 'a>) -> Result<Option<Place>, Fault> {
        check_one_place(record)?;
        let position = record.optional("position", |node| self.position(node))?;
        let origin = position.unwrap_or_default();
        let area = record.optional("area", |node| self.area(node))?;
        if let Some(node) = record.get("grid")? {
            let size = area.ok_or_else(|| {
                node.span
                    .fault("a `grid` needs an `area`", "add one, as in area: (\"60m\", \"40m\")")
            })?;
            return Ok(Some(Place::Grid(self.grid(node, origin, size)?)));
        }
        let radius = record.optional("radius", |node| self.length(node, "radius"))?;
        if let Some(scatter) = area.map(Scatter::Area).or(radius.map(Scatter::Disc)) {
            return Ok(Some(Place::Scattered(origin, scatter)));
        }
        let distance = record.optional("distance", |node| self.length(node, "distance"))?;
        let listed = record.optional("positions", |node| self.positions(node))?;
        Ok(position
            .map(Place::Position)
            .or(distance.map(Place::Distance))
            .or(listed.map(Place::Listed)))
    }

    /// How many radios a record stands for, if it says: by its `count`, its `grid` or its `positions`.
    pub(super) fn members(&self, record: &Record<'_, 'a>, most: u64) -> Result<Option<u32>, Fault> {
        let count = record.optional("count", |node| self.whole(node, "count", 0..=most))?;
        let place = self.place(record)?;
        if let Some(Place::Listed(positions)) = &place {
            // Each point's key of saved work is made from all of them.
            self.visit(positions.len() as u64, record.span)?;
        }
        let Some((field, fixed)) = place.and_then(|it| Some((it.field(), it.fixed_count()?)))
        else {
            return Ok(count.map(|count| count as u32));
        };
        match count {
            _ if u64::from(fixed) > most => Err(record.place(&[field]).fault(
                format!("`{field}` gives {fixed} places, which is past the limit of {most} here"),
                "give fewer",
            )),
            Some(count) if count != u64::from(fixed) => Err(record.place(&["count"]).impossible(
                format!("`count` is {count}, but `{field}` gives {fixed} places"),
                format!("leave `count` out, since `{field}` replaces it"),
            )),
            _ => Ok(Some(fixed)),
        }
    }

    /// The values of a record or a tuple. Those of the first two `names` are required.
    fn components<const N: usize>(
        &self,
        node: &'a Node,
        (what, names): (&'static str, [&str; N]),
        misshapen: impl Fn() -> Fault,
    ) -> Result<[Option<&'a Node>; N], Fault> {
        let mut values = [None; N];
        if let Kind::Record(..) = node.kind {
            let record = self.record(node, what, &names)?;
            for (value, name) in values.iter_mut().zip(names) {
                *value = record.get(name)?;
            }
        } else if node.items().len() <= N {
            for (value, item) in values.iter_mut().zip(node.items()) {
                *value = Some(self.resolve(item)?);
            }
        }
        if values.iter().take(2).all(Option::is_some) { Ok(values) } else { Err(misshapen()) }
    }

    fn area(&self, node: &'a Node) -> Result<Size, Fault> {
        let sides = self.components(node, ("an area", ["width", "depth"]), || {
            node.span.fault(
                "an `area` is two lengths, along x and along y",
                "write it like (\"60m\", \"40m\"); a `position` gives its corner and its height",
            )
        })?;
        let [width, depth] =
            sides.map(|side| side.map_or(Ok(Metres(0.0)), |it| self.coordinate(it)));
        let size = Size { width: width?, depth: depth? };
        if size.width.0 <= 0.0 || size.depth.0 <= 0.0 {
            return Err(node.span.impossible(
                "this `area` has no size: both its sides must be above zero",
                "for a line, write a narrow one, as in (\"60m\", \"1cm\"); for one spot, a `position`",
            ));
        }
        Ok(size)
    }

    fn grid(&self, node: &'a Node, corner: Position, size: Size) -> Result<Grid, Fault> {
        let counts = self.components(node, ("a grid", ["columns", "rows"]), || {
            node.span
                .fault("a `grid` is two whole numbers, columns and rows", "write it like (3, 2)")
        })?;
        let read = |it| self.count(it, "grid", limits::DEVICES);
        let [columns, rows] = counts.map(|count| count.map_or(Ok(NonZeroU32::MIN), read));
        let (columns, rows) = (columns?, rows?);
        if u64::from(columns.get()) * u64::from(rows.get()) > limits::DEVICES {
            let cause = format!("past the limit on a `grid`, {} places", limits::DEVICES);
            return Err(node.span.fault(cause, "write fewer columns or rows"));
        }
        Ok(Grid { corner, size, columns, rows })
    }

    fn rssi(&self, node: &'a Node) -> Result<Rssi, Fault> {
        let level = |node: &Node| self.level(node, "rssi", -60);
        match node.kind {
            Kind::Record(..) => self.ends(node, level).map(|(from, to)| Rssi::Range { from, to }),
            _ => level(node).map(Rssi::Fixed),
        }
    }

    pub(super) fn position(&self, node: &'a Node) -> Result<Position, Fault> {
        let coordinates = self.components(node, ("a position", ["x", "y", "z"]), || {
            node.span.fault(
                "a `position` is two distances, x and y, or three with the height",
                "write it like (\"2m\", \"0m\") or (\"2m\", \"0m\", \"3m\")",
            )
        })?;
        let [x, y, z] = coordinates.map(|it| it.map_or(Ok(Metres(0.0)), |it| self.coordinate(it)));
        Ok(Position { x: x?, y: y?, z: z? })
    }

    fn coordinate(&self, node: &Node) -> Result<Metres, Fault> {
        match self.measure(node, Dimension::Length)?.magnitude() {
            metres if metres.abs() <= limits::METRES => Ok(Metres(metres)),
            _ => Err(node.span.fault(
                format!("past the limit on a distance, {}km", limits::METRES / 1e3),
                "write a shorter one",
            )),
        }
    }

    fn length(&self, node: &Node, name: &str) -> Result<Metres, Fault> {
        match self.coordinate(node)? {
            Metres(..0.0) => Err(node.span.impossible(
                format!("`{name}` cannot be negative"),
                "write zero or more; a `position` may be negative",
            )),
            length => Ok(length),
        }
    }

    pub(super) fn speed_of(&self, record: &Record<'_, 'a>) -> Result<Speed, Fault> {
        Ok(record.optional("speed", |node| self.speed(node))?.unwrap_or_default())
    }

    fn speed(&self, node: &Node) -> Result<Speed, Fault> {
        if node.kind == Kind::Integer(0) {
            return Ok(Speed::default());
        }
        match self.measure(node, Dimension::Speed)?.magnitude() {
            metres_a_second if metres_a_second.abs() <= limits::SPEED => {
                Ok(Speed { metres_a_second })
            }
            _ => Err(node.span.fault(
                format!("past the limit on `speed`, {}m/s", limits::SPEED),
                "write a lower one",
            )),
        }
    }

    pub(super) fn path_loss(&self, node: &'a Node) -> Result<PathLoss, Fault> {
        let record = self.record(node, "`path_loss`", &PATH_LOSS_FIELDS)?;
        let mut it = PathLoss::default();
        record.update(&mut it.exponent, "exponent", |node| {
            self.amount(node, "exponent", limits::PATH_LOSS_EXPONENT)
        })?;
        for (slot, name) in
            [(&mut it.at_1m, "at_1m"), (&mut it.shadowing, "shadowing"), (&mut it.fading, "fading")]
        {
            record.update(slot, name, |node| {
                self.amount(node, name, limits::PATH_LOSS_DECIBELS).map(Decibels)
            })?;
        }
        Ok(it)
    }
}

pub(crate) const PATH_LOSS_FIELDS: [&str; 4] = ["at_1m", "exponent", "shadowing", "fading"];
