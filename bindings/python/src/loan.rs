//! Python may keep an object for ever, but the simulator lends its state for one call only. So the
//! state stays on the calling thread, and the object holds just the number of its loan.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use pyo3::PyErr;
use pyo3::exceptions::PyRuntimeError;
use scoped_tls_hkt::ReborrowMut;

/// One call's right to some state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Loan(u64);

impl Loan {
    /// One that is like no other.
    pub fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Relaxed))
    }

    /// The refusal to use `what` after its `borrower` has returned.
    pub fn expired(what: &str, borrower: &str) -> PyErr {
        PyRuntimeError::new_err(format!(
            "this {what} works only within the call of the {borrower} that was given it, and on its thread: use the one that each call is given"
        ))
    }
}

impl ReborrowMut<'_> for Loan {
    type Result = Self;

    fn reborrow_mut(&mut self) -> Self {
        *self
    }
}

/// A number from 0 up to 1, from a draw of a whole number below a bound.
pub fn unit_fraction(below: impl FnOnce(u64) -> u64) -> f64 {
    const STEPS: u64 = 1 << f64::MANTISSA_DIGITS;
    below(STEPS) as f64 / STEPS as f64
}
