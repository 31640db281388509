//! Figures in the units and to the precision that a reader wants.

use ble_des_core::{DAYS_A_YEAR, SECONDS_A_DAY};

/// Each unit of time, with its size in seconds and the least time that it is used for.
const TIME_UNITS: [(&str, f64, f64); 6] = [
    ("h", 3_600.0, 36_000.0),
    ("min", 60.0, 1_000.0),
    ("s", 1.0, 1.0),
    ("ms", 1e-3, 1e-3),
    ("µs", 1e-6, 1e-6),
    ("ns", 1e-9, 0.0),
];

/// `value` to at least `digits` significant digits.
pub(super) fn significant(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return value.to_string();
    }
    let magnitude = rounded(value, digits).abs().log10().floor();
    if !(-9.0..9.0).contains(&magnitude) {
        return format!("{value:.1e}");
    }
    let decimals = (digits as f64 - 1.0 - magnitude).max(0.0) as usize;
    format!("{value:.decimals$}")
}

pub(super) fn rounded(value: f64, digits: usize) -> f64 {
    let text = format!("{value:.*e}", digits - 1);
    text.parse().unwrap_or(value)
}

/// A setting, or a tick on an axis: `value` with no trailing zeros and no binary noise.
pub fn plain(value: f64) -> String {
    let value = rounded(value, 12) + 0.0;
    if value == 0.0 || (1e-6..1e9).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A measured count, to `digits` significant digits with no trailing zeros.
pub fn number(value: f64, digits: usize) -> String {
    plain(rounded(value, digits))
}

/// The name of the unit that suits `seconds`, and its size in seconds.
pub fn time_unit(seconds: f64) -> (&'static str, f64) {
    let unit = TIME_UNITS.iter().find(|unit| seconds > 0.0 && seconds >= unit.2);
    unit.map_or(("s", 1.0), |&(name, size, _)| (name, size))
}

/// A measured time, to `digits` significant digits.
pub fn time(seconds: f64, digits: usize) -> String {
    let (name, size) = time_unit(rounded(seconds, digits));
    format!("{} {name}", significant(seconds / size, digits))
}

/// A time that the user chose, with all its digits.
pub fn exact_time(seconds: f64) -> String {
    let long_units = [("days", SECONDS_A_DAY), ("h", 3_600.0), ("min", 60.0)];
    let whole = long_units.into_iter().find(|(_, size)| seconds > *size && seconds % size == 0.0);
    let (name, size) = whole.unwrap_or_else(|| time_unit(seconds.min(1.0)));
    format!("{} {name}", plain(seconds / size))
}

/// A share nearer than this to none or all is given as odds, since nobody can count its digits.
const RARE: f64 = 1e-6;
/// Nearer still, it is only said to be so.
const RAREST: f64 = 1e-12;
/// Percentages this close are equal but for binary noise.
const NOISE: f64 = 1e-10;
/// Readers set their goals at whole percentages, and most often at multiples of this.
const ROUND_PERCENT: f64 = 5.0;

/// A share, to `decimals` places or to two digits of its distance from either end. Only none
/// reads `0%`, and only all reads `100%`. It never rounds to a figure that a reader may have set as
/// a goal, if it falls short of that.
pub fn percent(share: f64, decimals: usize) -> String {
    let rest = 1.0 - share;
    match share {
        ..=0.0 => return "0%".to_owned(),
        1.0.. => return "100%".to_owned(),
        ..=RAREST => return "under 1 in a trillion".to_owned(),
        _ if rest < RAREST => return ">99.9999999999%".to_owned(),
        _ if rounded(share, 2) < RARE => return odds(share),
        _ if rounded(rest, 2) < RARE => return format!("all but {}", odds(rest)),
        _ => {}
    }
    let exact = 100.0 * share;
    let places = decimals.max(two_digits(exact)).max(two_digits(100.0 * rest));
    let nearest = to_places(exact, places, f64::round);
    let is_round = nearest % ROUND_PERCENT == 0.0 || (places > 0 && nearest.fract() == 0.0);
    // Such as 99.9%, or 0.1% of misses.
    let from_end = rounded(nearest.min(100.0 - nearest), 9);
    let is_goal = is_round || from_end == rounded(from_end, 1);
    let rounding: fn(f64) -> f64 = match nearest - exact {
        NOISE.. if is_goal => f64::floor,
        // A small share is mostly one of misses, whose goal is to stay below.
        error if error < -NOISE && is_goal && nearest <= 2.0 * ROUND_PERCENT => f64::ceil,
        _ => return format!("{nearest:.places$}%"),
    };
    let places = places.max(1);
    format!("{:.places$}%", to_places(exact, places, rounding))
}

/// The same, but below `goal` if the share is.
pub fn percent_against(share: f64, goal: f64, decimals: usize) -> String {
    let places = decimals.max(1);
    let is_near =
        share < goal && to_places(100.0 * share, places, f64::round) >= 100.0 * goal - NOISE;
    // Near the ends, `percent` gives more places.
    if is_near && two_digits(100.0 * (1.0 - share)) <= places {
        return format!("{:.places$}%", to_places(100.0 * share, places, f64::floor));
    }
    percent(share, decimals)
}

/// An error or a margin, as a percentage to two digits. It is no share, and may pass 100%.
pub fn percent_error(error: f64) -> String {
    match 100.0 * error {
        percent if percent > 0.0 && error < RARE => format!("{percent:.0e}%"),
        percent => format!("{}%", significant(percent, 2)),
    }
}

/// The decimal places that give two significant digits.
fn two_digits(value: f64) -> usize {
    (1.0 - rounded(value, 2).log10().floor()) as usize
}

fn to_places(value: f64, places: usize, rounding: fn(f64) -> f64) -> f64 {
    let scale = 10_f64.powi(places as i32);
    rounding(value * scale) / scale
}

/// `1 in 2.2 million`, for a chance below that of one in a million.
fn odds(chance: f64) -> String {
    let one_in = rounded(chance.recip(), 2);
    let (size, name) = match one_in {
        ..1e9 => (1e6, "million"),
        ..1e12 => (1e9, "billion"),
        _ => (1e12, "trillion"),
    };
    format!("1 in {} {name}", significant(one_in / size, 2))
}

/// A mean current.
pub fn current(microamps: f64) -> String {
    small(microamps, 'A')
}

/// The charge of an event or a message.
pub fn charge(microcoulombs: f64) -> String {
    small(microcoulombs, 'C')
}

fn small(millionths: f64, unit: char) -> String {
    if rounded(millionths, 3) < 1_000.0 {
        format!("{} µ{unit}", significant(millionths, 3))
    } else {
        format!("{} m{unit}", significant(millionths / 1_000.0, 3))
    }
}

/// A battery's life.
pub fn life(days: f64) -> String {
    match days {
        _ if days.is_infinite() => "unlimited".to_owned(),
        ..2.0 => format!("{} h", significant(days * 24.0, 3)),
        ..1_000.0 => format!("{} days", significant(days, 3)),
        _ => format!("{} years", significant(days / DAYS_A_YEAR, 3)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_take_the_unit_that_suits_them_after_rounding() {
        let shown =
            [0.0, 376e-6, 0.0529, 0.99996, 9.9996, 600.0, 1_800.0, 72e3].map(|s| time(s, 4));
        let expected = [
            "0 s",
            "376.0 µs",
            "52.90 ms",
            "1.000 s",
            "10.00 s",
            "600.0 s",
            "30.00 min",
            "20.00 h",
        ];
        assert_eq!(shown, expected);
    }

    #[test]
    fn chosen_times_keep_their_digits() {
        let shown = [0.152_5, 0.020_625, 5.0, 90.0, 600.0, 1_000.5].map(exact_time);
        assert_eq!(shown, ["152.5 ms", "20.625 ms", "5 s", "90 s", "10 min", "1000.5 s"]);
        assert_eq!([3_600.0, 86_400.0, 2_592_000.0].map(exact_time), ["60 min", "24 h", "30 days"]);
    }

    #[test]
    fn a_rare_failure_never_rounds_away() {
        for (share, shown) in [
            (0.0, "0%"),
            (1e-300, "under 1 in a trillion"),
            (1e-9, "1 in 1.0 billion"),
            (2e-6, "0.00020%"),
            (0.1342, "13.42%"),
            (1.0 - 4.5e-5, "99.9955%"),
            (0.999_999, "99.99990%"),
            (1.0 - 4.5e-8, "all but 1 in 22 million"),
            (1.0 - 1e-9, "all but 1 in 1.0 billion"),
            (1.0 - f64::EPSILON, ">99.9999999999%"),
            (1.0, "100%"),
        ] {
            assert_eq!(percent(share, 2), shown);
        }
    }

    #[test]
    fn a_share_that_falls_short_of_a_goal_never_reads_as_meeting_it() {
        assert_eq!([0, 1, 2].map(|places| percent(0.8995, places)), ["89.9%", "89.9%", "89.95%"]);
        assert_eq!([0.6877, 0.9, 0.1004].map(|it| percent(it, 0)), ["69%", "90%", "10.1%"]);
        let read = |text: String| text.trim_end_matches('%').parse::<f64>().unwrap() / 100.0;
        for goal in [0.5, 0.75, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999, 0.9999, 0.99999] {
            for (short, places) in
                (3..10).flat_map(|power| [0, 1, 2].map(|it| (0.1_f64.powi(power), it)))
            {
                let shown = read(percent(goal - 4.0 * short, places));
                assert!(shown < goal - 1e-12, "{goal} less {short} reads {shown}");
                assert!((read(percent(goal, places)) - goal).abs() < 1e-12);
            }
        }
        assert_eq!([0.87496, 0.87504].map(|it| percent_against(it, 0.875, 1)), ["87.4%", "87.5%"]);
    }

    #[test]
    fn energy_reads_in_everyday_units() {
        assert_eq!([current(21.04), current(999.9)], ["21.0 µA", "1.00 mA"]);
        assert_eq!([life(0.5), life(435.6), life(3_652.5)], ["12.0 h", "436 days", "10.0 years"]);
    }
}
