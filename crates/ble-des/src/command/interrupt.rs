//! Ctrl-C, a hang-up, and the signal with which a cluster ends a job.

use std::sync::OnceLock;

use ble_des::Cancel;

use super::exit::Exit;

static CANCEL: OnceLock<Cancel> = OnceLock::new();

/// A first signal asks the work to stop. A second, or one before there is any work, exits at once.
fn handle() {
    match CANCEL.get() {
        Some(cancel) if !cancel.is_cancelled() => cancel.cancel(),
        _ => std::process::exit(Exit::Interrupted as i32),
    }
}

pub fn listen() {
    if let Err(error) = register() {
        tracing::warn!("Ctrl-C will end the command without its results so far: {error}");
    }
}

/// A signal that is ignored stays ignored, as `nohup` and a shell's `&` intend.
#[cfg(unix)]
fn register() -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    // Where the system does not tell, a hang-up is left as it is.
    let ignored = mask
        .and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok())
        .unwrap_or(1 << (SIGHUP - 1));
    let wanted =
        [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let mut signals = signal_hook::iterator::Signals::new(wanted)?;
    std::thread::Builder::new().spawn(move || signals.forever().for_each(|_| handle())).map(drop)
}

#[cfg(not(unix))]
fn register() -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(handle)
}

/// From now on, a signal sets this instead of exiting.
pub fn cancel() -> &'static Cancel {
    CANCEL.get_or_init(Cancel::new)
}
