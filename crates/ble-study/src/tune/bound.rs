//! The text of a requirement, such as `energy.battery_days>=2y`.

use ble_des_core::{DAYS_A_YEAR, SECONDS_A_DAY};
use ble_scenario::{Assignment, Value, parse_charge, parse_current, parse_duration};

use crate::results::{Prefer, Unit};

const YEAR_UNITS: [&str; 3] = ["years", "year", "y"];

/// Its key, which end of that is good, and the text of its value.
pub(super) fn split(text: &str) -> Option<(&str, Prefer, &str)> {
    let signs = [
        (">=", Prefer::Largest),
        ("≥", Prefer::Largest),
        ("<=", Prefer::Smallest),
        ("≤", Prefer::Smallest),
    ];
    let (key, prefer, value) = signs.into_iter().find_map(|(sign, prefer)| {
        let (key, value) = text.split_once(sign)?;
        Some((key.trim(), prefer, value.trim().trim_matches('"')))
    })?;
    (!key.is_empty() && !value.is_empty()).then_some((key, prefer, value))
}

/// A bare number is in the key's own unit. The error says how to write one.
pub(super) fn parse(text: &str, unit: Unit) -> Result<f64, &'static str> {
    let number =
        |text: &str| text.trim().replace('_', "").parse::<f64>().ok().filter(|it| it.is_finite());
    let seconds = |text: &str| parse_duration(text).ok().map(|it| it.as_secs_f64());
    let days = |text: &str| {
        let years = YEAR_UNITS.iter().find_map(|unit| number(text.strip_suffix(unit)?));
        years.map(|years| years * DAYS_A_YEAR).or_else(|| Some(seconds(text)? / SECONDS_A_DAY))
    };
    let value = || Assignment::new("", text).one_value();
    let (with_unit, advice) = match unit {
        Unit::Share => (
            value().filter(|_| text.ends_with('%')).and_then(|it| it.magnitude()),
            "a share from 0 to 1, such as 0.95 or 95%",
        ),
        Unit::Seconds => (seconds(text), "a time, such as 2s or 150ms, or a number of seconds"),
        Unit::Days => (days(text), "a life, such as 730d or 2y, or a number of days"),
        Unit::PerDay => (
            text.split_once('/').and_then(|(times, period)| Some(number(times)? / days(period)?)),
            "a rate, such as 1/30d for once a month, or a number of times a day",
        ),
        Unit::Microamps => (
            parse_current(text).ok().map(|it| it.microamps),
            "a current, such as 20uA, or a number of µA",
        ),
        Unit::Microcoulombs => (
            parse_charge(text).ok().map(|it| it.microcoulombs),
            "a charge, such as 300uC, or a number of µC",
        ),
        Unit::Number => (
            value().filter(|it| !matches!(it, Value::Duration(_))).and_then(|it| it.magnitude()),
            "a number",
        ),
    };
    let is_possible = |bound: &f64| match unit {
        Unit::Share => (0.0..=1.0).contains(bound),
        Unit::Number => bound.is_finite(),
        _ => (0.0..f64::INFINITY).contains(bound),
    };
    number(text).or(with_unit).filter(is_possible).ok_or(advice)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_read_in_its_keys_unit() {
        for (text, unit, bound) in [
            ("99.9%", Unit::Share, 0.999),
            ("1e-3", Unit::Share, 0.001),
            ("150ms", Unit::Seconds, 0.15),
            ("2 years", Unit::Days, 730.5),
            ("730d", Unit::Days, 730.0),
            ("1/30d", Unit::PerDay, 1.0 / 30.0),
            ("2/1h", Unit::PerDay, 48.0),
            ("0.02mA", Unit::Microamps, 20.0),
            ("-8", Unit::Number, -8.0),
            ("12m", Unit::Number, 12.0),
        ] {
            assert_eq!(parse(text, unit), Ok(bound), "{text}");
        }
        for (text, unit) in [
            ("95", Unit::Share),
            ("2s", Unit::Share),
            ("95%", Unit::Seconds),
            ("-1", Unit::Days),
            ("1/0d", Unit::PerDay),
            ("NaN", Unit::Number),
            ("1,000", Unit::Days),
        ] {
            assert!(parse(text, unit).is_err(), "{text}");
        }
    }
}
