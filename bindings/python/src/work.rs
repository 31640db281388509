//! Long work, done without the GIL and ended by Ctrl-C.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use ble_des::{Cancel, Runner};
use pyo3::prelude::*;

use crate::error::Failure;
use crate::turns::Turns;

/// How often Python is asked whether a signal has come.
const POLL: Duration = Duration::from_millis(50);
/// How long cancelled work has to save its runs. A prediction under way then ends by itself.
const GRACE: Duration = Duration::from_millis(500);
/// As much as the command's main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Whether some work may call a protocol or a schedule.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Calls {
    Python,
    Nothing,
}

/// Python runs its signal handlers only on its main thread, so the work goes to another.
pub fn interruptibly<T: Send + 'static>(
    py: Python<'_>,
    calls: Calls,
    work: impl FnOnce(Runner<'_>) -> Result<T, Failure> + Send + 'static,
) -> PyResult<T> {
    let cancel = Cancel::new();
    let switch = cancel.clone();
    let turns = Arc::<Turns>::default();
    let wrapper = (calls == Calls::Python).then(|| turns.wrapper());
    let (sender, mut receiver) = channel();
    let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        let runner = wrapper.iter().fold(Runner::new().cancel_with(&switch), Runner::wrap_threads);
        let mut work = Some(work);
        let mut answer = || {
            work.take().map(|work| sender.send(work(runner.clone())));
        };
        match &wrapper {
            Some(wrapper) => wrapper(&mut answer),
            None => answer(),
        }
    })?;
    loop {
        // Lent mutably, since a receiver cannot be shared.
        let lent = &mut receiver;
        match py.detach(move || lent.recv_timeout(POLL)) {
            Ok(outcome) => return turns.failure(py).map_or_else(|| Ok(outcome?), Err),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => match py.detach(|| worker.join()) {
                Err(panic) => std::panic::resume_unwind(panic),
                Ok(()) => return Err(Failure::Other("Python is shutting down".to_owned()).into()),
            },
        }
        if let Err(signal) = py.check_signals() {
            py.detach(|| cancel.cancel());
            turns.interrupt(py)?;
            py.detach(move || receiver.recv_timeout(GRACE).ok());
            return Err(signal);
        }
    }
}
