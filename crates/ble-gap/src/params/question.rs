//! What a point asks, which decides the words and the figures of its answer.

use super::{Setup, Until};

/// What a point is judged by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Question {
    /// How soon, or how well, its target is heard.
    Target,
    /// How soon every device is found.
    Inventory,
    /// What share of many devices is found.
    Site,
    /// How soon, or how well, its nodes hear each other.
    Pairs,
    /// How soon its target is connected.
    Connection,
    /// How soon one node's message comes to all the others.
    Delivery,
}

impl Setup {
    /// What it asks.
    pub fn question(&self) -> Question {
        match self.until {
            _ if self.measures_pairs() => Question::Pairs,
            Until::All if self.is_site() => Question::Site,
            Until::All => Question::Inventory,
            Until::Connected => Question::Connection,
            Until::Delivered => Question::Delivery,
            Until::Target | Until::AllScanners | Until::AllPairs | Until::Horizon => {
                Question::Target
            }
        }
    }
}
