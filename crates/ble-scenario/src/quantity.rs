//! Numbers with units, as people type them.

use ble_des_core::Duration;
use ble_gap::params::CONTROLLER_UNIT;
use ble_phy::{Charge, Current};

use crate::diagnostic::shown;

/// Why a value was refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{cause}; {fix}")]
pub struct ValueError {
    pub(crate) cause: String,
    pub(crate) fix: String,
}

impl ValueError {
    pub(crate) fn new(cause: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { cause: cause.into(), fix: fix.into() }
    }
}

const SECOND: u64 = 1_000_000_000;
const TIME_UNITS: [(&[&str], u64); 6] = [
    (&["h", "hr", "hrs", "hour", "hours"], 3_600 * SECOND),
    (&["min", "mins", "minute", "minutes"], 60 * SECOND),
    (&["s", "sec", "secs", "second", "seconds"], SECOND),
    (&["ms", "msec", "msecs", "millisecond", "milliseconds"], 1_000_000),
    (&["us", "usec", "usecs", "microsecond", "microseconds"], 1_000),
    (&["ns", "nsec", "nsecs", "nanosecond", "nanoseconds"], 1),
];
/// These are read, and never written.
const OTHER_TIME_UNITS: [(&[&str], u64); 2] =
    [(&["d", "day", "days"], 86_400 * SECOND), (&["units", "unit"], CONTROLLER_UNIT.as_nanos())];
const CURRENT_UNITS: [(&str, f64); 4] = [("A", 1e6), ("mA", 1e3), ("uA", 1.0), ("nA", 1e-3)];
const CHARGE_UNITS: [(&str, f64); 7] = [
    ("C", 1e6),
    ("mC", 1e3),
    ("uC", 1.0),
    ("nC", 1e-3),
    ("Ah", 3.6e9),
    ("mAh", 3.6e6),
    ("uAh", 3.6e3),
];
/// Digits on either side of the point, which keeps every product within 128 bits.
const MOST_DIGITS: usize = 24;

/// A number in its own digits, and its unit in lower case with `u` for micro.
struct Typed {
    whole: String,
    fraction: String,
    unit: String,
}

impl Typed {
    fn split(text: &str, example: &str) -> Result<Self, ValueError> {
        let refuse =
            |why: &str, fix: &str| Err(ValueError::new(format!("{} {why}", shown(text)), fix));
        let trimmed = text.trim();
        if trimmed.starts_with(['-', '−', '–']) {
            return refuse("is negative", "write zero or more");
        }
        let trimmed = trimmed.strip_prefix('+').unwrap_or(trimmed);
        let (number, unit) = trimmed.split_at(
            trimmed
                .find(|c: char| !c.is_ascii_digit() && !"._".contains(c))
                .unwrap_or(trimmed.len()),
        );
        let unit = unit.trim_start();
        if unit.starts_with(',') {
            return refuse(
                "has a comma, which may mark thousands or decimals",
                "write thousands with no separator, and decimals with a point",
            );
        }
        let number = number.replace('_', "");
        let (whole, fraction) = number.split_once('.').unwrap_or((&number, ""));
        if whole.len() + fraction.len() == 0
            || fraction.contains('.')
            || unit.contains(|c: char| c.is_ascii_digit())
        {
            return refuse("is not one number and a unit", &format!("write it like \"{example}\""));
        }
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        if whole.len().max(fraction.len()) > MOST_DIGITS {
            return refuse(
                &format!("is past the limit of {MOST_DIGITS} digits"),
                "write a shorter number",
            );
        }
        Ok(Self {
            whole: format!("0{whole}"),
            fraction: fraction.to_owned(),
            unit: unit.to_lowercase().replace(['µ', 'μ'], "u"),
        })
    }

    fn number(&self) -> String {
        let whole = self.whole.strip_prefix('0').filter(|rest| !rest.is_empty()).unwrap_or("0");
        format!("{whole}.{}", self.fraction).trim_end_matches('.').to_owned()
    }

    /// As a fraction or a percentage. The exponent keeps `15%` the very same number as `0.15`.
    fn share(&self) -> Option<f64> {
        let exponent = match self.unit.as_str() {
            "" => "e0",
            "%" => "e-2",
            _ => return None,
        };
        (self.number() + exponent).parse().ok()
    }
}

/// `0xA0 units` as `160 units`, and anything else as it is.
fn in_decimal(text: &str) -> String {
    let lower = text.trim().to_lowercase();
    let decimal = lower.strip_prefix("0x").and_then(|rest| {
        let (digits, unit) =
            rest.split_at(rest.find(|c: char| !c.is_ascii_hexdigit()).unwrap_or(rest.len()));
        Some(format!("{}{unit}", u64::from_str_radix(digits, 16).ok()?))
    });
    decimal.unwrap_or_else(|| text.to_owned())
}

/// Reads a duration exactly.
pub fn parse_duration(text: &str) -> Result<Duration, ValueError> {
    let typed = Typed::split(&in_decimal(text), "152.5ms")?;
    let refuse = |why: &str, fix: &str| Err(ValueError::new(format!("{} {why}", shown(text)), fix));
    if typed.unit.is_empty() {
        return refuse("has no unit", &unit_advice(&typed.number()));
    }
    let Some(&(_, unit)) = TIME_UNITS
        .iter()
        .chain(&OTHER_TIME_UNITS)
        .find(|(names, _)| names.contains(&typed.unit.as_str()))
    else {
        return refuse(
            "has no known unit of time",
            "use ns, us, ms, s, min, h, d, or units of 0.625 ms",
        );
    };
    let nanos = |digits: &str| digits.parse::<u128>().unwrap_or(0) * u128::from(unit);
    let divisor = 10_u128.pow(typed.fraction.len() as u32);
    if !nanos(&typed.fraction).is_multiple_of(divisor) {
        return refuse("is finer than a nanosecond", "round it to whole nanoseconds");
    }
    match u64::try_from(nanos(&typed.whole) + nanos(&typed.fraction) / divisor) {
        Ok(nanos) => Ok(Duration::from_nanos(nanos)),
        Err(_) => refuse("is past the limit on any duration", "write a shorter one"),
    }
}

/// What a bare number may have meant.
pub(crate) fn unit_advice(number: &str) -> String {
    match number.parse::<u32>() {
        Ok(units @ 1..) => {
            let controller = CONTROLLER_UNIT * units.into();
            format!(
                "write \"{number}ms\" for milliseconds, or \"{controller}\" if it is in controller units of 0.625 ms, which \"{number} units\" says too"
            )
        }
        _ => format!("add a unit, as in \"{number}ms\" or \"{number}s\""),
    }
}

/// A duration exactly, in the unit that a person would choose.
pub fn spelled(duration: Duration) -> String {
    let nanos = duration.as_nanos();
    let whole = TIME_UNITS.iter().find(|(_, unit)| nanos.is_multiple_of(*unit) && nanos > 0);
    match whole {
        Some((names, unit)) if *unit >= SECOND || nanos < 1_000_000 => {
            format!("{}{}", nanos / unit, names[0])
        }
        _ => duration.to_string(),
    }
}

/// The number that `text` begins with, and its unit in lower case.
pub(crate) fn number_and_unit(text: &str, example: &str) -> Result<(f64, String), ValueError> {
    let typed = Typed::split(text, example)?;
    Ok((typed.number().parse().unwrap_or(f64::MAX), typed.unit))
}

fn scaled(text: &str, units: &[(&str, f64)], example: &str) -> Result<f64, ValueError> {
    let (number, typed) = number_and_unit(text, example)?;
    match units.iter().find(|(name, _)| name.eq_ignore_ascii_case(&typed)) {
        Some((_, unit)) => Ok(number * unit),
        None => {
            let names: Vec<_> = units.iter().map(|(name, _)| *name).collect();
            let fix = format!("use one of {}, as in \"{example}\"", names.join(", "));
            Err(ValueError::new(format!("{} has no unit that fits here", shown(text)), fix))
        }
    }
}

/// Reads a current, such as `7.1mA`.
pub fn parse_current(text: &str) -> Result<Current, ValueError> {
    scaled(text, &CURRENT_UNITS, "7.1mA").map(|microamps| Current { microamps })
}

/// Reads a charge, such as `220mAh`.
pub fn parse_charge(text: &str) -> Result<Charge, ValueError> {
    scaled(text, &CHARGE_UNITS, "220mAh").map(|microcoulombs| Charge { microcoulombs })
}

/// The share that text such as `15%` spells.
pub(crate) fn percentage(text: &str) -> Option<f64> {
    Typed::split(text.ends_with('%').then_some(text)?, "").ok()?.share()
}

/// Whether some field would take `text`, were it in quotes.
pub(crate) fn is_quantity(text: &str) -> bool {
    parse_duration(text).is_ok() || parse_current(text).is_ok() || parse_charge(text).is_ok()
}

/// Reads a share above 0 and up to 1, as a fraction or a percentage.
pub fn parse_share(text: &str) -> Result<f64, ValueError> {
    let share = Typed::split(text, "95%")?.share();
    share.filter(|share| *share > 0.0 && *share <= 1.0).ok_or_else(|| {
        ValueError::new(
            format!("{} is not a share above 0 and up to 1", shown(text)),
            "write a fraction such as 0.95, or a percentage such as 95%",
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_duration_are_equal() {
        let spellings = [
            "152.5ms",
            "152.5 ms",
            "152.5\u{a0}ms",
            "152.5\u{202f}MS",
            "0.1525s",
            ".1525 sec",
            "152500us",
            "152500µs",
            "152500μs",
            "152_500_000ns",
            " +152.50ms ",
        ];
        for text in spellings {
            assert_eq!(parse_duration(text), Ok(Duration::from_micros(152_500)), "{text}");
        }
    }

    #[test]
    fn a_day_has_24_hours() {
        for text in ["1.5d", "1.5 days", "1.5 Day"] {
            assert_eq!(parse_duration(text), parse_duration("36h"), "{text}");
        }
    }

    #[test]
    fn no_digit_is_lost_to_a_float() {
        assert_eq!(parse_duration("9007199.254740993s").unwrap().as_nanos(), 9_007_199_254_740_993);
    }

    #[test]
    fn doubtful_durations_name_their_cause() {
        let cases = [
            ("160", "\"100ms\" if it is in controller units"),
            ("1,000ms", "comma"),
            ("1 000ms", "not one number"),
            ("1.2.3s", "not one number"),
            ("-5ms", "negative"),
            ("5m", "unit"),
            ("0.5ns", "finer"),
            ("NaN", "not one number"),
            ("", "not one number"),
            ("99999999999h", "limit"),
        ];
        for (text, cause) in cases {
            let error = parse_duration(text).unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }

    #[test]
    fn durations_are_spelt_in_a_natural_unit() {
        for text in ["0ms", "1ns", "376us", "10.375ms", "1280ms", "5s", "10min", "2h"] {
            assert_eq!(spelled(parse_duration(text).unwrap()), text);
        }
    }

    #[test]
    fn shares_are_fractions_or_percentages() {
        assert_eq!(["0.95", "95%", "95 %"].map(|text| parse_share(text).unwrap()), [0.95; 3]);
        assert!(["95", "0", "101%", "x"].iter().all(|text| parse_share(text).is_err()));
    }
}
