//! The whole numbers that flags take, spelt as in a file.

use ble_des_core::Seed;

use crate::diagnostic::shown;
use crate::limits;
use crate::quantity::ValueError;
use crate::syntax::{self, Kind};

fn whole_number(text: &str) -> Result<u128, ValueError> {
    match syntax::parse(text, 0).map(|node| node.kind) {
        Ok(Kind::Integer(n @ 0..)) => Ok(n.cast_unsigned()),
        Ok(Kind::Number(x)) if x >= 0.0 && x.fract() == 0.0 => Ok(x as u128),
        _ => Err(ValueError::new(
            format!("{} is not a whole number from 0 up", shown(text)),
            "write it like 100000 or 100_000",
        )),
    }
}

/// Reads a number of runs, spelt as in a file.
pub fn parse_runs(text: &str) -> Result<u64, ValueError> {
    match u64::try_from(whole_number(text)?) {
        Ok(0) => Err(ValueError::new("there must be at least one run", "write 1 or more")),
        Ok(runs @ ..=limits::RUNS) => Ok(runs),
        _ => Err(ValueError::new(
            format!("past the limit of {} runs", limits::RUNS),
            "ask for fewer",
        )),
    }
}

/// Reads a seed, spelt as in a file.
pub fn parse_seed(text: &str) -> Result<Seed, ValueError> {
    let past_limit = |_| {
        ValueError::new(format!("past the limit on a seed, {}", u64::MAX), "write a smaller one")
    };
    u64::try_from(whole_number(text)?).map(Seed).map_err(past_limit)
}
