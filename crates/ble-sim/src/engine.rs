//! The choice between the two engines.

use std::sync::atomic::AtomicBool;

use ble_des_core::{DeviceId, Duration, RunId, ScannerId};
use ble_gap::params::{NodeRoles, Setup};

use crate::event::EventEngine;
use crate::fast::{self, FastEngine, InstructionSet};
use crate::halt::Halt;
use crate::outcome::{DiscoveryTracker, Outcome};
use crate::pooled::Pooled;
use crate::prepared::PreparedPoint;
use crate::simulated::Engine;
use crate::site::SiteSurvey;

/// Which engine a study asks for. The figures are the same with either.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EngineChoice {
    /// `Fast` wherever it applies, and otherwise `Event`.
    #[default]
    Auto,
    /// The engine that skips ahead. It is an error where that does not apply.
    Fast,
    /// The reference engine, which puts every edge through the queue.
    Event,
}

/// How the runs of one point are made.
#[derive(Debug, Clone, Copy)]
pub enum Backend {
    /// By the `fast` engine, with these instructions.
    Fast(InstructionSet),
    /// By the `event` engine.
    Event,
}

impl Backend {
    /// The quickest way that covers a point.
    pub fn quickest(setup: &Setup) -> Self {
        match fast::uncovered(setup) {
            None => Self::Fast(InstructionSet::best()),
            Some(_) => Self::Event,
        }
    }

    /// The way that was asked for, or what about the point it does not cover.
    pub fn chosen(choice: EngineChoice, setup: &Setup) -> Result<Self, &'static str> {
        match (choice, fast::uncovered(setup)) {
            (EngineChoice::Event, _) => Ok(Self::Event),
            (EngineChoice::Fast, Some(what)) => Err(what),
            _ => Ok(Self::quickest(setup)),
        }
    }

    /// Its engine.
    pub fn engine(self) -> Engine {
        match self {
            Self::Fast(_) => Engine::Fast,
            Self::Event => Engine::Event,
        }
    }
}

enum AnyEngine<'a> {
    Fast(Box<FastEngine<'a>>),
    Event(Box<EventEngine<'a>>),
}

/// Makes runs of one point, on one thread.
pub struct Simulator<'a> {
    prepared: &'a PreparedPoint<'a>,
    engine: AnyEngine<'a>,
    pub(crate) tracker: DiscoveryTracker<'a>,
    site: Option<Box<SiteSurvey<'a>>>,
}

impl<'a> Simulator<'a> {
    /// An engine for a point that it covers.
    pub fn new(prepared: &'a PreparedPoint<'a>, backend: Backend) -> Self {
        Self::with_deadlines(prepared, backend, &[])
    }

    /// The same, with the deadlines by which it pools gaps and found devices, and maps a site.
    pub fn pooling(
        prepared: &'a PreparedPoint<'a>,
        backend: Backend,
        deadlines: &'a [Duration],
    ) -> Self {
        let mut simulator = Self::with_deadlines(prepared, backend, deadlines);
        simulator.site = SiteSurvey::new(prepared, deadlines).map(Box::new);
        if simulator.site.is_some() {
            simulator.tracker.keep_times();
        }
        simulator
    }

    pub(crate) fn with_deadlines(
        prepared: &'a PreparedPoint<'a>,
        backend: Backend,
        deadlines: &'a [Duration],
    ) -> Self {
        let engine = match backend {
            Backend::Fast(instructions) => {
                AnyEngine::Fast(Box::new(FastEngine::new(prepared, instructions)))
            }
            Backend::Event => AnyEngine::Event(Box::new(EventEngine::new(prepared))),
        };
        let tracker =
            DiscoveryTracker::new(prepared.setup, deadlines).giving_up_on_deafness(prepared.setup);
        Self { prepared, engine, tracker, site: None }
    }

    /// Makes one run, unless `stop` is set first. After that it is of no more use.
    #[inline]
    pub fn run(&mut self, run: RunId, stop: &AtomicBool) -> Result<Outcome, Halt> {
        let outcome = self.outcome(run, stop)?;
        if let Some(site) = &mut self.site {
            site.count(self.prepared.keys.run(run), self.tracker.found_at(), stop)?;
        }
        Ok(outcome)
    }

    #[inline]
    fn outcome(&mut self, run: RunId, stop: &AtomicBool) -> Result<Outcome, Halt> {
        self.tracker.begin();
        if self.tracker.is_settled() {
            let draws = self.prepared.keys.run(run);
            return Ok(self.tracker.finish(|| self.prepared.is_target_blocked(draws)));
        }
        match &mut self.engine {
            AnyEngine::Fast(engine) => engine.run(run, &mut self.tracker, stop),
            AnyEngine::Event(engine) => engine.run(run, &mut self.tracker, stop),
        }
    }

    /// The device that its last run waited for: the target, or in an inventory, the last one found
    /// or one that is missing.
    pub fn awaited(&self) -> DeviceId {
        self.tracker.awaited()
    }

    /// Among pairs, the scanner that it waited for to discover that device.
    pub fn awaited_by(&self) -> Option<ScannerId> {
        self.tracker.awaited_pair().map(|(_, scanner)| scanner)
    }

    /// With `until: Delivered`, the nodes by which the message came to the last that had it, from
    /// the origin on, and then one that lacked it, if any did.
    pub fn longest_way(&self) -> Vec<NodeRoles> {
        let scanners = self.tracker.flood.iter().flat_map(|flood| flood.longest_way());
        scanners.filter_map(|id| self.prepared.node_of_scanner(id)).collect()
    }

    /// What its runs have counted beside their outcomes.
    pub fn pooled(&self) -> Option<Pooled> {
        let site = self.site.as_ref().map(|site| site.sums());
        let pooled = self.tracker.pooled().map(|pooled| Pooled { site, ..pooled });
        let AnyEngine::Event(engine) = &self.engine else { return pooled };
        let Some(hosts) = engine.host_sums() else { return pooled };
        Some(Pooled { runs: hosts.runs, hosts: Some(hosts.clone()), ..pooled.unwrap_or_default() })
    }
}
