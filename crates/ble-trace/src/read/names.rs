//! Which of a trace's devices is which of the scenario's.

use std::collections::BTreeSet;

use ble_des_core::{Actor, DeviceId};
use ble_scenario::wording::shortened;

use crate::TraceError;
use crate::words::{TARGET, actor_named};

const MOST_LISTED: usize = 20;

/// A name from a trace, safe to print.
pub(super) fn named(name: &str) -> String {
    format!("`{}`", shortened(name, 40))
}

pub(super) struct Names<'a> {
    target: &'a str,
    has_target: bool,
    /// Some of the other advertisers, those that we would not have named so coming first.
    others: BTreeSet<(bool, String)>,
}

impl<'a> Names<'a> {
    pub(super) fn new(target: Option<&'a str>) -> Self {
        Self { target: target.unwrap_or(TARGET), has_target: false, others: BTreeSet::new() }
    }

    /// The scenario's device of this name, if the name tells.
    pub(super) fn device(&self, name: &str) -> Option<DeviceId> {
        match actor_named(name) {
            _ if name == self.target => Some(DeviceId::TARGET),
            Some(Actor::Device(device)) if device != DeviceId::TARGET => Some(device),
            _ => None,
        }
    }

    pub(super) fn note_advertiser(&mut self, name: &str) {
        self.has_target |= name == self.target;
        if !self.has_target {
            self.others.insert((self.device(name).is_some(), name.to_owned()));
            if self.others.len() > MOST_LISTED + 1 {
                self.others.pop_last();
            }
        }
    }

    /// Refuses a trace without its target, unless the runs `are_brief` enough for it to be silent.
    pub(super) fn check_target(&self, are_brief: bool) -> Result<(), TraceError> {
        let are_ours = self.target == TARGET && self.others.iter().all(|(is_ours, _)| *is_ours);
        if self.has_target || (are_brief && are_ours) {
            return Ok(());
        }
        let mut names: Vec<_> =
            self.others.iter().take(MOST_LISTED).map(|(_, name)| named(name)).collect();
        names.extend((self.others.len() > MOST_LISTED).then(|| "…".to_owned()));
        let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
        Err(TraceError::NoTarget { target: named(self.target), names })
    }
}
