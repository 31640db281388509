//! Ctrl-C, and the signal with which a cluster ends a job.

use std::sync::OnceLock;

use ble_sim::Stop;

use crate::ending::Ending;

static STOP: OnceLock<Stop> = OnceLock::new();

/// A first signal asks the work to stop. A second, or one before there is any work, exits at once.
pub fn listen() {
    let handler = || match STOP.get() {
        Some(stop) if !stop.is_requested() => stop.request(),
        _ => std::process::exit(Ending::Interrupted as i32),
    };
    if let Err(error) = ctrlc::set_handler(handler) {
        tracing::warn!("Ctrl-C will end the command without its results so far: {error}");
    }
}

/// From now on, a signal sets this instead of exiting.
pub fn stop() -> &'static Stop {
    STOP.get_or_init(Stop::default)
}
