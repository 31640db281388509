//! Names for the things that a study is made of.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The number from which all of a study's random draws follow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Seed(pub u64);

/// A run's number within its point, from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct RunId(pub u64);

/// An advertiser: the target is 0, and the crowd follows in the file's order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct DeviceId(pub u32);

/// A scanner, from 0 in the file's order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ScannerId(pub u32);

impl DeviceId {
    /// The advertiser whose discovery is measured.
    pub const TARGET: Self = Self(0);

    /// Its place in a list of all advertisers.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl ScannerId {
    /// Its place in a list of all scanners.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// Its name in traces and results.
impl fmt::Display for DeviceId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::TARGET => f.write_str("target"),
            Self(number) => write!(f, "neighbour-{number}"),
        }
    }
}

impl fmt::Display for Seed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for RunId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
