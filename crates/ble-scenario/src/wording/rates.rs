//! How often something happens, as a person would say it.

use ble_des_core::DAYS_A_YEAR;

use super::units::{rounded, significant};

/// Nothing that is rarer than this, in a day, needs telling apart.
const RAREST: f64 = 1.0 / (1_000.0 * DAYS_A_YEAR);
const TOO_RARE: &str = "not once in 1,000 years";

/// The unit in which a rate is said.
#[derive(Clone, Copy)]
enum Unit {
    TimesAnHour,
    TimesADay,
    Days,
    Years,
}

impl Unit {
    /// Each takes over once it would read as two or more, but for days.
    fn of(per_day: f64) -> Self {
        match per_day {
            48.0.. => Self::TimesAnHour,
            1.0.. => Self::TimesADay,
            _ if per_day * DAYS_A_YEAR > 0.5 => Self::Days,
            _ => Self::Years,
        }
    }

    fn number(self, per_day: f64, digits: usize) -> String {
        let value = match self {
            Self::TimesAnHour => per_day / 24.0,
            Self::TimesADay => per_day,
            Self::Days => per_day.recip(),
            Self::Years => (per_day * DAYS_A_YEAR).recip(),
        };
        significant(rounded(value, digits), digits)
    }

    fn phrase(self, number: &str) -> String {
        match self {
            Self::TimesAnHour => format!("{number} times an hour"),
            Self::TimesADay => format!("{number} times a day"),
            Self::Days => format!("once in {number} days"),
            Self::Years => format!("once in {number} years"),
        }
    }
}

/// `12 times an hour`, `once in 6.0 days`.
pub fn how_often(per_day: f64) -> String {
    let unit = Unit::of(per_day);
    match per_day {
        ..=0.0 => "never".to_owned(),
        ..RAREST => TOO_RARE.to_owned(),
        _ => unit.phrase(&unit.number(per_day, 2)),
    }
}

/// `once in 5.1 to 7.2 days`, for a rate a day that lies between these two.
pub fn how_often_between(low: f64, high: f64) -> String {
    if high < RAREST {
        return how_often(high);
    }
    if low < RAREST {
        return format!("at most {}", how_often(high));
    }
    let unit = Unit::of(low.midpoint(high));
    let digits = if unit.number(low, 2) == unit.number(high, 2) { 3 } else { 2 };
    let [first, last] = match unit {
        Unit::TimesAnHour | Unit::TimesADay => [low, high],
        Unit::Days | Unit::Years => [high, low],
    };
    unit.phrase(&format!("{} to {}", unit.number(first, digits), unit.number(last, digits)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_reads_as_how_often() {
        for (per_day, said) in [
            (0.0, "never"),
            (1e-9, "not once in 1,000 years"),
            (1e-3, "once in 2.7 years"),
            (1.0 / 6.0, "once in 6.0 days"),
            (30.0, "30 times a day"),
            (2_400.0, "100 times an hour"),
        ] {
            assert_eq!(how_often(per_day), said);
        }
        assert_eq!(how_often_between(0.125, 0.2), "once in 5.0 to 8.0 days");
        assert_eq!(how_often_between(35.1, 35.4), "35.1 to 35.4 times a day");
        assert_eq!(how_often_between(0.0, 0.1), "at most once in 10 days");
    }
}
