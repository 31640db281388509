//! The back-off of an active scanner (Core specification, vol 6, part B, 4.4.3.2).

use ble_des_core::draw::Stream;

use crate::params::Asks;

const HIGHEST_LIMIT: u64 = 256;

/// How a scan request turned out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exchange {
    /// The response arrived.
    Answered,
    /// It did not.
    Failed,
}

/// Decides which PDUs a scanner answers with a request.
#[derive(Debug, Clone)]
pub struct Backoff {
    limit: u64,
    highest_limit: u64,
    count: u64,
    /// The last outcome, unless it completed a pair.
    unpaired: Option<Exchange>,
    draws: Stream,
}

impl Backoff {
    /// A scanner that answers the first PDU.
    #[inline]
    pub fn new(asks: Asks, draws: Stream) -> Self {
        let highest_limit = if asks == Asks::Always { 1 } else { HIGHEST_LIMIT };
        Self { limit: 1, highest_limit, count: 1, unpaired: None, draws }
    }

    /// Counts a PDU that invites a request, and says whether the request goes out.
    #[inline]
    pub fn invite(&mut self) -> bool {
        self.count -= 1;
        self.count == 0
    }

    /// Takes the outcome of the request, before any other PDU is counted.
    #[inline]
    pub fn settle(&mut self, outcome: Exchange) {
        if self.unpaired.replace(outcome) == Some(outcome) {
            self.unpaired = None;
            self.limit = match outcome {
                Exchange::Answered => (self.limit / 2).max(1),
                Exchange::Failed => (self.limit * 2).min(self.highest_limit),
            };
        }
        self.count = if self.limit == 1 { 1 } else { 1 + self.draws.below(0, self.limit) };
        self.draws = self.draws.skip(1);
    }
}

#[cfg(test)]
mod tests {
    use super::Exchange::{Answered, Failed};
    use super::*;
    use ble_des_core::draw::{Keys, Purpose};
    use ble_des_core::{RunId, ScannerId, Seed};

    fn limits(outcomes: &[Exchange]) -> Vec<u64> {
        let mut backoff = Backoff::new(
            Asks::WithBackOff,
            Keys::new(Seed(1)).run(RunId(0)).scanner(ScannerId(0), Purpose::Backoff),
        );
        let step = |&outcome| {
            let limit = backoff.limit;
            assert!((0..limit).any(|_| backoff.invite()));
            backoff.settle(outcome);
            backoff.limit
        };
        outcomes.iter().map(step).collect()
    }

    #[test]
    fn two_in_a_row_move_the_limit() {
        let outcomes = [Failed, Failed, Failed, Failed, Answered, Failed, Answered, Answered];
        assert_eq!(limits(&outcomes), [1, 2, 2, 4, 4, 4, 4, 2]);
    }

    #[test]
    fn the_limit_stays_between_1_and_256() {
        assert_eq!(limits(&[Failed; 40]).last(), Some(&256));
        assert_eq!(limits(&[Answered; 4]), [1; 4]);
    }
}
