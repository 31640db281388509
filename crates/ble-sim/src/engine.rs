//! The choice between the two engines.

use std::sync::atomic::AtomicBool;

use ble_des_core::RunId;
use ble_gap::params::Setup;

use crate::event::EventEngine;
use crate::fast::{self, FastEngine, InstructionSet};
use crate::halt::Halt;
use crate::outcome::Outcome;
use crate::simulated::Engine;
use crate::stage::Stage;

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
pub enum Drive {
    /// By the `fast` engine, with these instructions.
    Fast(InstructionSet),
    /// By the `event` engine.
    Event,
}

impl Drive {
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

enum Either<'a> {
    Fast(FastEngine<'a>),
    Event(EventEngine<'a>),
}

/// Makes runs of one point, on one thread.
pub struct Simulator<'a>(Either<'a>);

impl<'a> Simulator<'a> {
    /// An engine for a point that it covers.
    pub fn new(stage: &'a Stage<'a>, drive: Drive) -> Self {
        Self(match drive {
            Drive::Fast(instructions) => Either::Fast(FastEngine::new(stage, instructions)),
            Drive::Event => Either::Event(EventEngine::new(stage)),
        })
    }

    /// Makes one run, unless `stop` is set first.
    #[inline]
    pub fn run(&mut self, run: RunId, stop: &AtomicBool) -> Result<Outcome, Halt> {
        match &mut self.0 {
            Either::Fast(engine) => engine.run(run, stop),
            Either::Event(engine) => engine.run(run, stop),
        }
    }
}
