//! Where the radios are, and what their signals lose.

use ble_gap::params::{Place, Rssi};
use ble_phy::{Dbm, Decibels, Metres, PathLoss, Position, Speed};

use super::{Reader, Record};
use crate::diagnostic::Fault;
use crate::limits;
use crate::measure::Dimension;
use crate::syntax::{Kind, Node};

/// The fields that decide how strong a device is.
pub(super) struct Strength {
    pub(super) place: Option<Place>,
    pub(super) rssi: Rssi,
    pub(super) tx_power: Dbm,
    pub(super) speed: Speed,
}

impl<'a> Reader<'a> {
    /// A device's place and power, or else its `rssi`.
    pub(super) fn strength(&self, record: &Record<'_, 'a>) -> Result<Strength, Fault> {
        let mut it = Strength {
            place: None,
            rssi: Rssi::Fixed(Dbm::USUAL),
            tx_power: Dbm::default(),
            speed: Speed::default(),
        };
        let mut given = None;
        for name in ["position", "distance", "radius", "rssi"] {
            let Some(node) = record.get(name)? else { continue };
            if let Some(other) = given.replace(name) {
                let cause = format!("`{other}` and `{name}` both set the device's strength");
                return Err(record.place(&[name]).fault(cause, "keep one of the two"));
            }
            match name {
                "position" => it.place = Some(Place::Position(self.position(node)?)),
                "distance" => it.place = Some(Place::Distance(self.length(node, name)?)),
                "radius" => it.place = Some(Place::Radius(self.length(node, name)?)),
                _ => it.rssi = self.rssi(node)?,
            }
        }
        let tx_power = record.optional("tx_power", |node| self.level(node, "tx_power", -4))?;
        it.tx_power = tx_power.filter(|_| it.place.is_some()).unwrap_or_default();
        record.update(&mut it.speed, "speed", |node| self.speed(node))?;
        if it.speed != Speed::default() && it.place.is_none() {
            return Err(record.place(&["speed"]).fault(
                "a device that moves needs a place to start from",
                "add one, as in position: (\"-100m\", \"10m\"); it moves along x",
            ));
        }
        Ok(it)
    }

    fn rssi(&self, node: &'a Node) -> Result<Rssi, Fault> {
        let level = |node: &Node| self.level(node, "rssi", -60);
        match node.kind {
            Kind::Record(..) => self.ends(node, level).map(|(from, to)| Rssi::Range { from, to }),
            _ => level(node).map(Rssi::Fixed),
        }
    }

    pub(super) fn position(&self, node: &'a Node) -> Result<Position, Fault> {
        let (x, y) = match (&node.kind, node.items()) {
            (Kind::Record(..), _) => {
                let record = self.record(node, "a position", &["x", "y"])?;
                (record.required("x", "\"2m\"")?, record.required("y", "\"0m\"")?)
            }
            (_, [x, y]) => (self.resolve(x)?, self.resolve(y)?),
            _ => {
                return Err(node.span.fault(
                    "a `position` is two distances, x and y",
                    "write it like (\"2m\", \"0m\")",
                ));
            }
        };
        Ok(Position { x: self.coordinate(x)?, y: self.coordinate(y)? })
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
