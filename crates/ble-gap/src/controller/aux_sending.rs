//! An extended advertiser's state machine on the secondary channels: one AUX packet after another.

use std::collections::VecDeque;

use ble_des_core::Instant;

use crate::{Chain, ChainLayout};

/// The chains that one device has pointed to, and has yet to finish.
#[derive(Debug, Clone, Default)]
pub(super) struct AuxSending {
    chains: VecDeque<Chain>,
    /// Which packet of the first chain is on air, or else is next.
    index: u8,
}

impl AuxSending {
    /// Whether a chain is the last that it has queued. With `aux_every`, several events can point
    /// to one chain, which is sent only once.
    pub(super) fn holds(&self, chain: Chain) -> bool {
        self.chains.back() == Some(&chain)
    }

    /// Queues the chain that a new event points to, unless it is over before the device's part in
    /// the run `begins`.
    pub(super) fn point_to(&mut self, chain: Chain, begins: Instant) {
        if chain.end > begins && !self.holds(chain) {
            self.chains.push_back(chain);
        }
    }

    /// The chain and the index of the packet that is on air, or else of the next, if one is due.
    #[inline]
    pub(super) fn packet(&self) -> Option<(Chain, u8)> {
        Some((*self.chains.front()?, self.index))
    }

    /// Moves on, once [`Self::packet`] has ended.
    pub(super) fn advance(&mut self, layout: &ChainLayout) {
        self.index += 1;
        if self.index == layout.packets {
            self.chains.pop_front();
            self.index = 0;
        }
    }
}
