//! The scanners of one run of a trace, and which of the scenario's each is.

use std::collections::HashMap;

use ble_des_core::{Actor, Instant, Peer, ScannerId};
use ble_gap::params::Setup;
use ble_scenario::limits;
use ble_scenario::wording::counted;

use super::conformity::{Conformity, WindowWatch};
use super::listener::Listener;
use super::names::named;
use crate::Problem;
use crate::words::peer_named;

pub(super) struct Listeners<'a> {
    setup: &'a Setup,
    /// Those of the nodes, and then the others in the order in which they have appeared.
    all: Vec<Listener<'a>>,
    of_nodes: usize,
    by_name: HashMap<String, usize>,
    by_id: HashMap<ScannerId, usize>,
}

impl<'a> Listeners<'a> {
    /// The nodes' are there from the start, since a pair also counts what comes before any window.
    pub(super) fn new(setup: &'a Setup) -> Self {
        let mut listeners = Self {
            setup,
            all: Vec::new(),
            of_nodes: setup.scanners.len() - setup.plain_scanners().len(),
            by_name: HashMap::new(),
            by_id: HashMap::new(),
        };
        for node in setup.each_node() {
            if let Some(id) = node.scanner {
                let listener = Listener::new(node.id.to_string(), id, &setup.scanners[id.index()]);
                listeners.push(listener.of_node(&setup.nodes[node.group]));
            }
        }
        listeners
    }

    fn push(&mut self, listener: Listener<'a>) -> usize {
        let place = self.all.len();
        self.by_name.insert(listener.name.clone(), place);
        self.by_id.entry(listener.id).or_insert(place);
        self.all.push(listener);
        place
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Listener<'a>> {
        self.all.iter()
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Listener<'a>> {
        self.all.iter_mut()
    }

    pub(super) fn named(&mut self, name: &str) -> Option<&mut Listener<'a>> {
        Some(&mut self.all[*self.by_name.get(name)?])
    }

    pub(super) fn numbered(&mut self, id: ScannerId) -> Option<&mut Listener<'a>> {
        Some(&mut self.all[*self.by_id.get(&id)?])
    }

    /// The scanner of this name, which may be new.
    pub(super) fn named_or_new(
        &mut self,
        name: &str,
        all: &mut Conformity,
    ) -> Result<&mut Listener<'a>, Problem> {
        let place = match self.by_name.get(name) {
            Some(place) => *place,
            None => self.add(name, all)?,
        };
        Ok(&mut self.all[place])
    }

    fn add(&mut self, name: &str, all: &mut Conformity) -> Result<usize, Problem> {
        let setup = self.setup;
        let earlier = self.all.len() - self.of_nodes;
        if earlier == limits::SCANNERS {
            return Err(Problem::Limit(format!("{} scanners", limits::SCANNERS)));
        }
        let number = match peer_named(name) {
            Some(Peer::Scanner(number)) => Some(number as usize),
            Some(Peer::Node(_)) if setup.has_nodes() => None,
            _ => Some(earlier),
        };
        let plain = setup.plain_scanners();
        let number = number.filter(|number| *number < plain.len()).unwrap_or_else(|| {
            all.refute(|| {
                let expected = match setup.has_nodes() {
                    true => "no such scanner, nor a node that scans".to_owned(),
                    false => format!("only {}", counted(plain.len() as u64, "scanner")),
                };
                format!(
                    "The trace shows {} scanning, and the scenario has {expected}.",
                    named(name)
                )
            });
            setup.scanners.len() + earlier
        });
        let settings = plain.get(number).or(plain.last()).unwrap_or(&setup.scanners[0]);
        Ok(self.push(Listener::new(name.to_owned(), ScannerId(number as u32), settings)))
    }

    /// The run has been shown until `end`.
    pub(super) fn finish(&self, end: Instant, all: &mut Conformity) {
        self.all.iter().for_each(|listener| listener.finish(end, all));
        let plain = (0..).map(ScannerId).zip(self.setup.plain_scanners());
        for (id, settings) in plain.filter(|(id, _)| !self.by_id.contains_key(id)) {
            let name = format!("`{}`", Actor::Scanner(id).plain_peer());
            WindowWatch::new(name, id, settings).finish(end, all);
        }
    }
}
