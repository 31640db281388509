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

/// The chance that some anchor brings an answer, if each does with this chance.
pub(super) fn established(answered: f64) -> f64 {
    1.0 - (1.0 - answered).powi(Connect::ANCHORS.into())
}
