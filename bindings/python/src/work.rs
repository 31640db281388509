//! Long work, done without the GIL and ended by Ctrl-C.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use ble_des::{Cancel, Runner};
use pyo3::prelude::*;

use crate::error::Failure;

/// How often Python is asked whether a signal has come.
const POLL: Duration = Duration::from_millis(50);
/// How long cancelled work has to save its runs. A prediction under way then ends by itself.
const GRACE: Duration = Duration::from_millis(500);
/// As much as the command's main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Python runs its signal handlers only on its main thread, so the work goes to another.
pub fn interruptibly<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Runner<'_>) -> Result<T, Failure> + Send + 'static,
) -> PyResult<T> {
    let (cancel, (sender, mut receiver)) = (Cancel::new(), channel());
    let switch = cancel.clone();
    let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        sender.send(work(Runner::new().cancel_with(&switch))).ok();
    })?;
    loop {
        // Lent mutably, since a receiver cannot be shared.
        let lent = &mut receiver;
        match py.detach(move || lent.recv_timeout(POLL)) {
            Ok(outcome) => return Ok(outcome?),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                std::panic::resume_unwind(worker.join().expect_err("only a panic sends nothing"))
            }
        }
        if let Err(signal) = py.check_signals() {
            py.detach(move || {
                cancel.cancel();
                receiver.recv_timeout(GRACE).ok();
            });
            return Err(signal);
        }
    }
}
