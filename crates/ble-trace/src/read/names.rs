//! Which of a trace's devices is which of the scenario's.

use std::collections::BTreeSet;

use ble_des_core::{Actor, DeviceId, Peer};
use ble_gap::params::Setup;
use ble_scenario::wording::{counted, shortened};

use crate::TraceError;
use crate::words::{TARGET, peer_named};

const MOST_LISTED: usize = 20;

/// A name from a trace, safe to print.
pub(crate) fn named(name: &str) -> String {
    format!("`{}`", shortened(name, 40))
}

pub(super) struct Names<'a> {
    setup: &'a Setup,
    target: &'a str,
    has_target: bool,
    /// Some of the other advertisers, those that we would not have named so coming first.
    others: BTreeSet<(bool, String)>,
}

impl<'a> Names<'a> {
    pub(super) fn new(setup: &'a Setup, target: Option<&'a str>) -> Self {
        Self { setup, target: target.unwrap_or(TARGET), has_target: false, others: BTreeSet::new() }
    }

    /// The advertiser that a name stands for, unless it is a name of the trace's own.
    fn peer(&self, name: &str) -> Option<Peer> {
        match peer_named(name) {
            _ if name == self.target => Some(Peer::Target),
            neighbour @ Some(Peer::Neighbour(_)) => neighbour,
            node @ Some(Peer::Node(_)) if self.setup.has_nodes() => node,
            _ => None,
        }
    }

    /// The scenario's device of this name, if the name tells.
    pub(super) fn device(&self, name: &str) -> Option<DeviceId> {
        match self.setup.role_of(self.peer(name)?)? {
            Actor::Device(device) => Some(device),
            Actor::Scanner(_) => None,
        }
    }

    /// A sentence on an advertiser whose name stands for a device that the scenario lacks.
    pub(super) fn misfit(&self, name: &str) -> Option<String> {
        let setup = self.setup;
        let expected = match self.peer(name).filter(|_| self.device(name).is_none())? {
            Peer::Target => " has no `target`".to_owned(),
            Peer::Node(id) if setup.node(id).is_some() => " gives it no `advertiser`".to_owned(),
            Peer::Node(_) => format!(" has {}", counted(setup.node_count().into(), "node")),
            _ => {
                let crowd: u64 = setup.plain_crowd().iter().map(|it| u64::from(it.count)).sum();
                format!("'s crowd is of {crowd}")
            }
        };
        Some(format!("The trace shows {}, and the scenario{expected}.", named(name)))
    }

    pub(super) fn note_advertiser(&mut self, name: &str) {
        self.has_target |= name == self.target;
        if !self.has_target {
            self.others.insert((self.peer(name).is_some(), name.to_owned()));
            if self.others.len() > MOST_LISTED + 1 {
                self.others.pop_last();
            }
        }
    }

    /// Refuses a trace without its target, unless the runs `are_brief` enough for it to be silent.
    pub(super) fn check_target(&self, are_brief: bool) -> Result<(), TraceError> {
        let are_ours = self.target == TARGET && self.others.iter().all(|(is_ours, _)| *is_ours);
        if self.has_target || !self.setup.has_target() || (are_brief && are_ours) {
            return Ok(());
        }
        let mut names: Vec<_> =
            self.others.iter().take(MOST_LISTED).map(|(_, name)| named(name)).collect();
        names.extend((self.others.len() > MOST_LISTED).then(|| "…".to_owned()));
        let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
        Err(TraceError::NoTarget { target: named(self.target), names })
    }
}
