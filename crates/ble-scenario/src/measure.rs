//! Distances and speeds, as people type them.

use std::fmt;

use crate::diagnostic::shown;
use crate::quantity::{ValueError, number_and_unit};
use crate::wording::plain;

/// What a [`Measure`] is of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dimension {
    Length,
    Speed,
}

/// A unit's spellings, the usual one first, and its size in metres or metres a second.
type Unit = (&'static [&'static str], f64);

const LENGTHS: [Unit; 7] = [
    (&["m", "metre", "metres", "meter", "meters"], 1.0),
    (&["km", "kilometre", "kilometres", "kilometer", "kilometers"], 1e3),
    (&["cm"], 1e-2),
    (&["mm"], 1e-3),
    (&["ft", "foot", "feet"], 0.3048),
    (&["yd", "yard", "yards"], 0.9144),
    (&["mi", "mile", "miles"], 1_609.344),
];
const SPEEDS: [Unit; 5] = [
    (&["m/s", "m/sec", "mps"], 1.0),
    (&["km/h", "km/hr", "kmh", "kph", "kmph"], 1.0 / 3.6),
    (&["mph", "mi/h"], 0.447_04),
    (&["ft/s"], 0.3048),
    (&["kn", "knot", "knots"], 1_852.0 / 3_600.0),
];

impl Dimension {
    fn units(self) -> &'static [Unit] {
        match self {
            Self::Length => &LENGTHS,
            Self::Speed => &SPEEDS,
        }
    }

    /// One of the unit that has this name.
    pub(crate) fn unit(self, name: &str) -> Option<Measure> {
        let &(names, size) = self.units().iter().find(|(names, _)| names.contains(&name))?;
        Some(Measure { number: 1.0, unit: names[0], size, dimension: self })
    }

    /// Reads a number, which may be negative, and a unit of this dimension.
    pub(crate) fn parse(self, text: &str) -> Result<Measure, ValueError> {
        let example = if self == Self::Length { "2.5m" } else { "1.4m/s" };
        let unsigned = text.trim().strip_prefix(['-', '−', '–']);
        let (number, typed) = number_and_unit(unsigned.unwrap_or(text), example)?;
        let number = if unsigned.is_some() { 0.0 - number } else { number };
        let typed = typed.replace(char::is_whitespace, "");
        self.unit(&typed).map(|unit| Measure { number, ..unit }).ok_or_else(|| {
            let names: Vec<_> = self.units().iter().map(|(names, _)| names[0]).collect();
            let what = if self == Self::Length { "length" } else { "speed" };
            ValueError::new(
                format!("{} has no unit of {what}", shown(text)),
                format!("use one of {}, as in \"{example}\"", names.join(", ")),
            )
        })
    }
}

/// A distance or a speed, in the unit that the user chose.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Measure {
    /// How many of that unit.
    pub number: f64,
    /// The unit's usual name.
    pub unit: &'static str,
    /// The unit in metres, or metres a second.
    pub size: f64,
    pub(crate) dimension: Dimension,
}

impl Measure {
    pub(crate) const METRE: Self =
        Self { number: 1.0, unit: "m", size: 1.0, dimension: Dimension::Length };

    /// The distance or the speed that `text` spells.
    pub(crate) fn of(text: &str) -> Option<Self> {
        [Dimension::Length, Dimension::Speed].into_iter().find_map(|it| it.parse(text).ok())
    }

    /// In metres, or metres a second. It is rounded so that `36km/h` is the very same as `10m/s`.
    pub fn magnitude(self) -> f64 {
        plain(self.number * self.size).parse().unwrap_or(self.number * self.size)
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.number, self.unit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_measure_are_equal() {
        let size = |text| Measure::of(text).unwrap().magnitude();
        assert_eq!(
            ["30.48m", "30.48 Metres", "3048cm", "0.03048km", "100ft"].map(size),
            [30.48; 5]
        );
        assert_eq!(["-36km/h", "−10 m/s", "-36 km / h", "-36kph"].map(size), [-10.0; 4]);
        assert!(
            ["5", "5ms", "5min", "--5m", "1,5m", "m"]
                .iter()
                .all(|text| Measure::of(text).is_none())
        );
    }
}
