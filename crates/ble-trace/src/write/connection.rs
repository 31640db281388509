//! What a captured CONNECT_IND says of its connection, and the empty PDUs that follow it (Core
//! specification, vol 6, part B, 2.3.3.1 and 2.4).

use std::collections::BTreeMap;

use ble_des_core::{Actor, Duration};
use ble_gap::params::{CONN_INTERVAL_UNIT, CONN_INTERVALS, Connect, Ppm};

use crate::link_layer::ADVERTISING_ACCESS_ADDRESS;

/// The transmit window opens at the first anchor, and is as short as it can be.
const WINDOW_SIZE: u8 = 1;
const WINDOW_OFFSET: u16 = 0;
/// The target listens at every anchor.
const PERIPHERAL_LATENCY: u16 = 0;
/// In units of 10 ms. It is the longest, which suits any connection interval.
const SUPERVISION_TIMEOUT: u16 = 3_200;
const ALL_DATA_CHANNELS: [u8; 5] = [0xFF, 0xFF, 0xFF, 0xFF, 0x1F];
/// A clock's accuracy is coded as the number of these that it is within.
const CLOCK_CLASSES: [f64; 7] = [250.0, 150.0, 100.0, 75.0, 50.0, 30.0, 20.0];
const CLOCK_SHIFT: u32 = 5;

/// The first byte of an empty PDU's header, with both sequence numbers at zero.
const EMPTY: u8 = 0x01;
const EXPECTS_NEXT: u8 = 0x04;

/// An odd step, so that no access address comes twice, and a large one, so that they look unlike.
const STRIDE: u32 = 0x9E37_79B9;
const CRC_BITS: u32 = 24;

/// What tells one connection's packets from another's.
#[derive(Clone, Copy)]
pub(super) struct Connection {
    pub(super) access_address: u32,
}

impl Connection {
    /// Any value will do, so it is taken from the access address.
    pub(super) fn crc_init(self) -> u32 {
        self.access_address.wrapping_mul(STRIDE) >> (u32::BITS - CRC_BITS)
    }

    /// What a CONNECT_IND holds after its two addresses.
    pub(super) fn link_data(self, conn_interval: Duration, clock: Ppm) -> Vec<u8> {
        let accuracy = CLOCK_CLASSES.iter().filter(|most| clock.0 <= **most).count() as u8;
        let [crc_init @ .., _] = self.crc_init().to_le_bytes();
        [
            &self.access_address.to_le_bytes()[..],
            &crc_init,
            &[WINDOW_SIZE],
            &WINDOW_OFFSET.to_le_bytes(),
            &interval_units(conn_interval).to_le_bytes(),
            &PERIPHERAL_LATENCY.to_le_bytes(),
            &SUPERVISION_TIMEOUT.to_le_bytes(),
            &ALL_DATA_CHANNELS,
            &[Connect::HOP | accuracy << CLOCK_SHIFT],
        ]
        .concat()
    }
}

/// The latest connection that each initiator has asked for.
#[derive(Default)]
pub(super) struct Connections {
    by_initiator: BTreeMap<Actor, Connection>,
    last_address: u32,
}

impl Connections {
    /// Gives an initiator a connection that no other in the capture resembles.
    pub(super) fn open(&mut self, initiator: Actor) {
        self.last_address = self.last_address.wrapping_add(STRIDE);
        while !is_allowed(self.last_address) {
            self.last_address = self.last_address.wrapping_add(STRIDE);
        }
        self.by_initiator.insert(initiator, Connection { access_address: self.last_address });
    }

    pub(super) fn of(&self, initiator: Actor) -> Option<Connection> {
        self.by_initiator.get(&initiator).copied()
    }
}

/// The first byte of the header of this sender's empty PDU. The first answer to arrive ends the run,
/// so the initiator only ever repeats its first packet, and the target acknowledges that.
pub(super) fn empty_header(sender: Actor) -> u8 {
    match sender {
        Actor::Scanner(_) => EMPTY,
        Actor::Device(_) => EMPTY | EXPECTS_NEXT,
    }
}

/// The nearest connection interval that a CONNECT_IND can state, in its units.
fn interval_units(conn_interval: Duration) -> u16 {
    let allowed = conn_interval.clamp(*CONN_INTERVALS.start(), *CONN_INTERVALS.end());
    ((allowed + CONN_INTERVAL_UNIT / 2).as_nanos() / CONN_INTERVAL_UNIT.as_nanos()) as u16
}

/// Whether a CONNECT_IND can state a connection interval exactly.
pub(super) fn can_state(conn_interval: Duration) -> bool {
    CONN_INTERVAL_UNIT * u64::from(interval_units(conn_interval)) == conn_interval
}

/// Whether a connection may have this access address (2.1.2).
fn is_allowed(address: u32) -> bool {
    const LONGEST_RUN: u32 = 6;
    const MOST_TRANSITIONS: u32 = 24;
    const TOP_BITS: u32 = 6;
    const FEWEST_TRANSITIONS_AT_TOP: u32 = 2;
    // Bit n says that the address's bits n and n + 1 differ.
    let transitions = (address ^ (address >> 1)) & (u32::MAX >> 1);
    let has_long_run = (0..u32::BITS - LONGEST_RUN)
        .any(|place| (transitions >> place).trailing_zeros() >= LONGEST_RUN);
    let from_advertising = address ^ u32::from_le_bytes(ADVERTISING_ACCESS_ADDRESS);
    let has_equal_bytes = address == address.rotate_left(u8::BITS);
    !has_long_run
        && !has_equal_bytes
        && from_advertising.count_ones() > 1
        && transitions.count_ones() <= MOST_TRANSITIONS
        && (transitions >> (u32::BITS - TOP_BITS)).count_ones() >= FEWEST_TRANSITIONS_AT_TOP
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_for_an_access_address_is_kept() {
        // The first is that of a real connection.
        assert!(is_allowed(0xA15F_B2F8) && is_allowed(0xA15F_B27E));
        let seven_ones = [0xA15F_B27F, 0xA1FD_B2F8];
        let one_bit_from_advertising = 0x8E89_BED7;
        let few_transitions_at_top = 0xE15F_B2F8;
        let others = [one_bit_from_advertising, few_transitions_at_top, 0x9696_9696, 0x5555_5556];
        assert!(!seven_ones.into_iter().chain(others).any(is_allowed));
    }
}
