//! An extended advertiser's state machine on the secondary channels: one AUX packet after another.

use std::collections::VecDeque;

use ble_des_core::Instant;

use crate::{Chain, ChainLayout};

/// The chains that one device has pointed to, and has yet to finish.
#[derive(Debug, Clone, Default)]
pub struct AuxSending {
    chains: VecDeque<Chain>,
    /// The place of the first one's next packet.
    index: u8,
}

impl AuxSending {
    /// Drops all.
    pub fn clear(&mut self) {
        self.chains.clear();
        self.index = 0;
    }

    /// Takes the chain of a new event, unless the last event has it too, or it is over at zero.
    pub fn point_to(&mut self, chain: Chain) {
        if chain.end > Instant::ZERO && self.chains.back() != Some(&chain) {
            self.chains.push_back(chain);
        }
    }

    /// The chain and the place of the packet that is on air, or else of the next, if one is due.
    #[inline]
    pub fn packet(&self) -> Option<(Chain, u8)> {
        Some((*self.chains.front()?, self.index))
    }

    /// Moves on, once that packet has ended.
    pub fn advance(&mut self, layout: &ChainLayout) {
        self.index += 1;
        if self.index == layout.packets {
            self.chains.pop_front();
            self.index = 0;
        }
    }
}
