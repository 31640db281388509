//! From a connection request to the first answer, or to the attempt's failure.

use ble_gap::params::Connect;

use crate::room::exchange::connect_request_length;
use crate::units::micros;

/// When the answer at an anchor ends, if the request followed a PDU that ended at a time.
pub(super) fn answer_end(pdu_end: f64, connect: &Connect, anchor: u8) -> f64 {
    let first = pdu_end + connect_request_length() + micros(Connect::FIRST_ANCHOR_DELAY);
    first + f64::from(anchor) * micros(connect.conn_interval) + micros(Connect::ANCHOR_EXCHANGE)
}

/// When the attempt has failed, if no anchor brings an answer.
pub(super) fn failure(pdu_end: f64, connect: &Connect) -> f64 {
    answer_end(pdu_end, connect, Connect::ANCHORS - 1)
}

/// For each anchor of a link, the chance that it is the first to bring an answer.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Anchors(pub(super) [f64; Connect::ANCHORS as usize]);

impl Anchors {
    /// After a PDU that ends at a time, given the `chance` of an answer at any later time.
    pub(super) fn after(pdu_end: f64, connect: &Connect, chance: impl Fn(f64) -> f64) -> Self {
        let mut unanswered = 1.0;
        Self(std::array::from_fn(|anchor| {
            let first = unanswered * chance(answer_end(pdu_end, connect, anchor as u8));
            unanswered -= first;
            first
        }))
    }

    /// The chance that any brings one.
    pub(super) fn answered(&self) -> f64 {
        self.0.iter().sum::<f64>().min(1.0)
    }
}
