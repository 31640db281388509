//! How a study is to be made.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use ble_scenario::{Point, limits};
use ble_sim::{Backend, EngineChoice, Stop};
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};

use super::Progress;
use crate::results::Shard;
use crate::{Store, StudyError};

/// WebAssembly can start no thread, so the caller's does all the work.
pub(super) const HAS_THREADS: bool = cfg!(not(target_family = "wasm"));

/// What a wrapped thread may need for an interpreter's calls: as much as a main thread has.
const WRAPPED_STACK_BYTES: usize = 8 << 20;

/// Is called on each working thread with all of that thread's work, which it must do once.
pub type ThreadWrapper = Arc<dyn Fn(&mut (dyn FnMut() + Send)) + Send + Sync>;

/// How many runs each point gets.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Amount<'a> {
    /// None: the prediction alone is wanted.
    Nothing,
    /// As many as the scenario says.
    AsWritten,
    /// As many as make the 95% interval of the mean this tight, relative to it, up to a most.
    Precision(f64, u64),
    /// One part of those that the scenario says, written to a file in this folder.
    Shard(Shard, &'a Path),
}

/// Whether points are predicted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Predicting {
    /// Wherever a model covers them.
    Yes,
    /// The same, with no search for a better interval at a resonance, and no rare events.
    WithoutSuggestions,
    /// Not at all.
    No,
}

/// How a study is to be made. Only `amount` changes its figures.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    /// How many runs each point gets.
    pub amount: Amount<'a>,
    /// Which engine makes them.
    pub engine: EngineChoice,
    /// Whether points are predicted.
    pub predicting: Predicting,
    /// How many threads work, if not one a core.
    pub threads: Option<NonZeroUsize>,
    /// Where runs and predictions are saved and found again.
    pub store: Option<&'a Store>,
    /// Ends it early.
    pub stop: &'a Stop,
    /// Is told how far it has come, several times a second.
    pub watcher: Option<&'a (dyn Fn(Progress) + Sync)>,
    /// Stands around the work of each thread.
    pub wrapper: Option<&'a ThreadWrapper>,
}

impl<'a> Plan<'a> {
    /// The scenario as it is written, on all cores.
    pub fn new(stop: &'a Stop) -> Self {
        Self {
            amount: Amount::AsWritten,
            engine: EngineChoice::Auto,
            predicting: Predicting::Yes,
            threads: None,
            store: None,
            stop,
            watcher: None,
            wrapper: None,
        }
    }

    pub(crate) fn pool(&self) -> Result<Arc<ThreadPool>, StudyError> {
        if self.threads.is_some_and(|threads| threads.get() > limits::THREADS) {
            return Err(StudyError::Threads(format!("past the limit of {}", limits::THREADS)));
        }
        let build = |builder: ThreadPoolBuilder| {
            builder.build().map(Arc::new).map_err(|error| error.to_string())
        };
        let pool = if HAS_THREADS {
            let builder =
                ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, NonZeroUsize::get));
            match self.wrapper {
                Some(wrapper) => wrapped(builder, wrapper),
                None => build(builder),
            }
        } else {
            // A thread can join only one pool in its life.
            static ONLY: OnceLock<Result<Arc<ThreadPool>, String>> = OnceLock::new();
            ONLY.get_or_init(|| build(ThreadPoolBuilder::new().num_threads(1).use_current_thread()))
                .clone()
        };
        pool.map_err(StudyError::Threads)
    }

    pub(crate) fn backend(&self, point: &Point) -> Result<Backend, StudyError> {
        Backend::chosen(self.engine, &point.setup).map_err(StudyError::FastDoesNotCover)
    }

    /// Where a point's work is saved. A user's schedule or protocol is code, which no key can stand
    /// for: any sample of its runs could miss a change. So its work is neither saved nor found.
    pub(crate) fn store_for(&self, point: &Point) -> Option<&'a Store> {
        self.store.filter(|_| !point.setup.has_users_code())
    }

    /// The runs that a point is sure to get.
    pub(super) fn first_runs(&self, point: &Point) -> Range<u64> {
        match self.amount {
            Amount::Nothing => 0..0,
            Amount::AsWritten => 0..point.runs,
            Amount::Precision(_, most) => 0..most.min(super::precision::first_runs(&point.setup)),
            Amount::Shard(shard, _) => shard.part_of(point.runs),
        }
    }
}

fn wrapped(builder: ThreadPoolBuilder, wrapper: &ThreadWrapper) -> Result<Arc<ThreadPool>, String> {
    let spawn = |thread: ThreadBuilder| {
        let wrapper = Arc::clone(wrapper);
        let mut thread = Some(thread);
        let work = move || wrapper(&mut || thread.take().into_iter().for_each(ThreadBuilder::run));
        std::thread::Builder::new().stack_size(WRAPPED_STACK_BYTES).spawn(work).map(drop)
    };
    builder.spawn_handler(spawn).build().map(Arc::new).map_err(|error| error.to_string())
}
