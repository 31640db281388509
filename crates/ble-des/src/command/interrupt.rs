//! Ctrl-C, and the signal with which a cluster ends a job.

use std::sync::OnceLock;

use ble_des::Cancel;

use crate::exit::Exit;

static CANCEL: OnceLock<Cancel> = OnceLock::new();

/// A first signal asks the work to stop. A second, or one before there is any work, exits at once.
pub fn listen() {
    let handler = || match CANCEL.get() {
        Some(cancel) if !cancel.is_cancelled() => cancel.cancel(),
        _ => std::process::exit(Exit::Interrupted as i32),
    };
    if let Err(error) = ctrlc::set_handler(handler) {
        tracing::warn!("Ctrl-C will end the command without its results so far: {error}");
    }
}

/// From now on, a signal sets this instead of exiting.
pub fn cancel() -> &'static Cancel {
    CANCEL.get_or_init(Cancel::new)
}
