//! The values of flags.

use std::num::NonZeroUsize;

use ble_des::text::{parse_duration, parse_share, parse_whole, printable};
use ble_des::{Duration, limits};

fn count(text: &str, things: &str, limit: u64) -> Result<u64, String> {
    match parse_whole(text).map_err(|error| error.to_string())? {
        0 => Err(format!("{things} are counted from 1")),
        count if count > limit => Err(format!("past the limit of {limit} {things}")),
        count => Ok(count),
    }
}

pub fn parse_threads(text: &str) -> Result<NonZeroUsize, String> {
    count(text, "threads", limits::THREADS as u64)
        .map(|threads| NonZeroUsize::new(threads as usize).unwrap_or(NonZeroUsize::MIN))
}

pub fn parse_shards(text: &str) -> Result<u32, String> {
    count(text, "shards", limits::SHARDS.into()).map(|shards| shards as u32)
}

pub fn parse_shard(text: &str) -> Result<(u32, u32), String> {
    let (index, count) = text.split_once('/').ok_or("write it like 2/8")?;
    match (parse_shards(index)?, parse_shards(count)?) {
        (index, count) if index > count => Err(format!("there is no shard {index} among {count}")),
        shard => Ok(shard),
    }
}

pub fn parse_run(text: &str) -> Result<u64, String> {
    let run = parse_whole(text).map_err(|error| error.to_string())?;
    if run < limits::RUNS {
        Ok(run)
    } else {
        Err(format!("past the limit of {} runs", limits::RUNS))
    }
}

pub fn parse_precision(text: &str) -> Result<f64, String> {
    match parse_share(text) {
        Ok(precision @ ..1.0) => Ok(precision),
        _ => Err("write a share above 0 and below 100%, such as 1% or 0.01".to_owned()),
    }
}

pub fn parse_deadline(text: &str) -> Result<Duration, String> {
    match parse_duration(text).map_err(|error| error.to_string())? {
        late if late > limits::HORIZON => Err(format!(
            "past the limit on deadlines, {}h",
            limits::HORIZON.as_secs_f64() / 3_600.0
        )),
        deadline => Ok(deadline),
    }
}

pub fn parse_assignment(text: &str) -> Result<(String, String), String> {
    match text.split_once('=').map(|(variable, value)| (variable.trim(), value.trim())) {
        Some((variable, value)) if !variable.is_empty() && !value.is_empty() => {
            Ok((variable.to_owned(), value.to_owned()))
        }
        _ => Err(format!("`{}` is not VAR=VALUE; write it like interval=100ms", printable(text))),
    }
}

/// The most that a file may take.
#[derive(Clone, Copy)]
pub enum SizeLimit {
    Bytes(u64),
    None,
}

pub fn parse_size(text: &str) -> Result<SizeLimit, String> {
    const UNITS: [(&str, f64); 5] =
        [("tb", 1e12), ("gb", 1e9), ("mb", 1e6), ("kb", 1e3), ("b", 1.0)];
    const MOST_BYTES: f64 = 1e18;
    let text = text.trim().to_ascii_lowercase();
    if text == "none" {
        return Ok(SizeLimit::None);
    }
    let bytes = UNITS.iter().find_map(|(unit, bytes)| {
        Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * bytes)
    });
    match bytes {
        Some(bytes @ 1.0..=MOST_BYTES) => Ok(SizeLimit::Bytes(bytes as u64)),
        _ => Err("write a size from 1B to 1000000TB, such as 500MB or 60GB, or `none`".to_owned()),
    }
}
