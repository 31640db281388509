//! Calls into Python from the threads of one study, which take turns at it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, TryLockError};
use std::thread;
use std::time::Duration;

use ble_des::ThreadWrapper;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use scoped_tls_hkt::scoped_thread_local;

/// How long a thread first sleeps if it is another's turn. Many calls fit into that time.
const SHORTEST_NAP: Duration = Duration::from_micros(500);
/// Its naps double up to this, so that a thousand idle threads cost little.
const LONGEST_NAP: Duration = Duration::from_millis(32);
/// No thread of Python's has this identity.
const NOBODY: u64 = 0;

/// What the threads of one study share.
#[derive(Default)]
pub struct Turns {
    turn: Mutex<()>,
    /// Python's identity of the thread whose turn it is.
    caller: AtomicU64,
    is_interrupted: AtomicBool,
    /// The first exception of a function that has no way to return one.
    failure: OnceLock<PyErr>,
}

struct Worker {
    turns: Arc<Turns>,
    identity: u64,
}

scoped_thread_local!(static WORKER: Worker);

impl Turns {
    /// Makes a thread one of the study's.
    pub fn wrapper(self: &Arc<Self>) -> ThreadWrapper {
        let turns = Arc::clone(self);
        Arc::new(move |work| {
            // The thread's Python state lives as long as this. To make one for each call would
            // take many times as long as the call.
            Python::try_attach(|py| {
                let identity = py.import("threading").and_then(|it| it.call_method0("get_ident"));
                let identity = identity.and_then(|it| it.extract()).unwrap_or(NOBODY);
                let worker = Worker { turns: Arc::clone(&turns), identity };
                py.detach(move || WORKER.set(&worker, work));
            });
        })
    }

    /// Refuses further calls, and raises `KeyboardInterrupt` in the one that is under way.
    pub fn interrupt(&self, py: Python<'_>) -> PyResult<()> {
        self.is_interrupted.store(true, Relaxed);
        match self.caller.load(Relaxed) {
            NOBODY => Ok(()),
            caller => py.import("ble_des._calls")?.call_method1("interrupt", (caller,)).map(drop),
        }
    }

    /// The exception that was given to [`fail`], if any.
    pub fn failure(&self, py: Python<'_>) -> Option<PyErr> {
        self.failure.get().map(|error| error.clone_ref(py))
    }

    /// Threads that wait for the GIL are woken each time that it is released, which takes longer
    /// than a call. So they sleep here instead, where nobody has to wake them.
    fn wait(&self) -> MutexGuard<'_, ()> {
        let mut nap = SHORTEST_NAP;
        loop {
            match self.turn.try_lock() {
                Ok(turn) => return turn,
                Err(TryLockError::Poisoned(turn)) => return turn.into_inner(),
                Err(TryLockError::WouldBlock) => thread::sleep(nap),
            }
            nap = LONGEST_NAP.min(2 * nap);
        }
    }
}

/// Calls into Python, once it is this thread's turn.
pub fn call<T>(python: impl FnOnce(Python<'_>) -> PyResult<T>) -> PyResult<T> {
    let interrupted = || Err(PyKeyboardInterrupt::new_err(()));
    if !WORKER.is_set() {
        return Python::try_attach(python).unwrap_or_else(interrupted);
    }
    WORKER.with(|Worker { turns, identity }| {
        let _turn = turns.wait();
        // The GIL orders these with `interrupt`, so no call begins unseen by it.
        let watched = |py: Python<'_>| {
            if turns.is_interrupted.load(Relaxed) {
                return interrupted();
            }
            turns.caller.store(*identity, Relaxed);
            let outcome = python(py);
            turns.caller.store(NOBODY, Relaxed);
            outcome
        };
        Python::try_attach(watched).unwrap_or_else(interrupted)
    })
}

/// Keeps an exception, to be raised in place of whatever the study gives.
pub fn fail(error: PyErr) {
    if WORKER.is_set() {
        WORKER.with(|worker| worker.turns.failure.set(error).ok());
    }
}

/// The same exception, with a line under its message that says where it was raised.
pub fn noted(py: Python<'_>, error: PyErr, note: &str) -> PyErr {
    let exception = error.into_value(py).into_bound(py);
    // An exception that takes no note is still the one to raise.
    py.import("ble_des._calls").and_then(|it| it.call_method1("note", (&exception, note))).ok();
    PyErr::from_value(exception.into_any())
}
