//! Names for the things that a study is made of.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Actor;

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
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(transparent)]
pub struct ScannerId(pub u32);

/// A node, from 0 in the scenario's order. It displays as in traces, such as `node-3`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(transparent)]
pub struct NodeId(pub u32);

/// Any radio of a scenario. It displays as in traces.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Peer {
    /// One of the `nodes`.
    Node(NodeId),
    /// The `target`.
    Target,
    /// One of the `crowd`, from 1.
    Neighbour(u32),
    /// One of the `scanners`, from 0.
    Scanner(u32),
}

impl NodeId {
    /// Its place in a list of all nodes.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<NodeId> for Peer {
    fn from(node: NodeId) -> Self {
        Self::Node(node)
    }
}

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

/// Its name in traces and results, unless it is a node's.
impl fmt::Display for DeviceId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Actor::Device(*self).plain_peer().fmt(f)
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "node-{}", self.0)
    }
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Node(node) => node.fmt(f),
            Self::Target => f.write_str("target"),
            Self::Neighbour(number) => write!(f, "neighbour-{number}"),
            Self::Scanner(number) => write!(f, "scanner-{number}"),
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
