//! Link-layer channels.

use std::fmt;

use serde::Serialize;

/// A link-layer channel index, 0 to 39.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(transparent)]
pub struct Channel(u8);

impl Channel {
    /// How many channels there are.
    pub const COUNT: usize = 40;
    /// The primary advertising channels, in the order that a scanner visits them.
    pub const PRIMARY: [Self; 3] = [Self(37), Self(38), Self(39)];
    /// How many secondary channels there are, from 0 up.
    pub const SECONDARY: u8 = 37;

    /// The secondary channel with this index, counting round.
    pub const fn secondary(index: u8) -> Self {
        Self(index % Self::SECONDARY)
    }

    /// Whether it is one of 37 to 39.
    pub const fn is_primary(self) -> bool {
        self.0 >= Self::SECONDARY
    }

    /// A primary channel's place in [`Self::PRIMARY`].
    #[inline]
    pub const fn place(self) -> usize {
        (self.0 - Self::SECONDARY) as usize
    }

    /// The channel with this index, if there is one.
    pub fn new(index: u8) -> Option<Self> {
        (usize::from(index) < Self::COUNT).then_some(Self(index))
    }

    /// Its link-layer index.
    pub const fn index(self) -> u8 {
        self.0
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
