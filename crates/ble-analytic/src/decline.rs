//! Why a scenario has no prediction.

use ble_gap::params::{Advertiser, ChannelOrder, Mode, Scanner, Setup, Until};
use ble_phy::Locking;

/// Why no model covers a scenario, as one sentence that names the cause.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoPrediction {
    /// A field has an effect that no model follows.
    #[error("No model covers `{field}`: {why}.")]
    Field {
        /// The field, as a scenario file spells it.
        field: &'static str,
        /// What about it is beyond the models.
        why: &'static str,
    },
    /// The solver could not reach a useful accuracy within its budget.
    #[error("The solver did not converge for this `{field}`: {why}.")]
    NotConverged {
        /// The field that makes the problem hard.
        field: &'static str,
        /// What went wrong.
        why: &'static str,
    },
}

impl NoPrediction {
    pub(crate) fn field<T>(field: &'static str, why: &'static str) -> Result<T, Self> {
        Err(Self::Field { field, why })
    }

    pub(crate) fn unsolved<T>(field: &'static str, why: &'static str) -> Result<T, Self> {
        Err(Self::NotConverged { field, why })
    }
}

/// Refuses every field that has an effect and that no model follows.
pub(crate) fn check_covered(setup: &Setup) -> Result<(), NoPrediction> {
    let any = |test: fn(&Advertiser) -> bool| setup.advertisers().any(test);
    let scanner = |test: &dyn Fn(&Scanner) -> bool| setup.scanners.iter().any(test);
    let place = setup.advertisers().find_map(|a| a.place);
    let may_be_weak = |s: &Scanner| {
        setup.sought().any(|a| !s.receiver().senses(a.rssi.bounds().0, a.weakest_phy()))
    };
    let causes = [
        (
            setup.scanners.len() > 1 && setup.until == Until::AllScanners,
            "until",
            "the chain follows one scanner",
        ),
        (setup.scanners.len() > 1, "scanners", "the chain follows one scanner"),
        (any(|a| matches!(a.mode, Mode::Custom(_))), "mode", "the schedule is user-defined"),
        (setup.has_extended(), "extended", "AUX packets and their bookings are only simulated"),
        (setup.has_coded_scanner(), "phy", "the chain's windows are all on 1M"),
        (setup.has_pauses(), "pauses", "the chain follows only the windows"),
        (setup.has_dead_time(), "dead_time", "it depends on every earlier reception"),
        (
            scanner(&|s| s.loss.uniform().is_none()),
            "loss",
            "the chain needs the same on every channel",
        ),
        (any(|a| a.messages.is_some()), "messages", "the chain needs a steady state"),
        (any(|a| a.frames.get() > 1), "frames", "the chain counts every event"),
        (any(|a| a.speed.metres_a_second != 0.0), "speed", "the chain needs a steady state"),
        (place.is_some(), place.map_or("", |it| it.field()), "strengths are only simulated"),
        (scanner(&may_be_weak), "sensitivity", "strengths are only simulated"),
        (
            scanner(&|s| s.locks == Locking::Locks)
                && setup.has_capture()
                && setup.neighbours() > 0,
            "locks",
            "the crowd model loses every overlapped PDU",
        ),
        (setup.has_exchanges(), "active", "scan requests and their back-off are only simulated"),
        (
            any(|a| a.clock_ppm.0 > 0.0) || setup.scanners.iter().any(|s| s.clock_ppm.0 > 0.0),
            "clock_ppm",
            "the chain needs exact clocks",
        ),
        (any(|a| a.burst.is_some()), "burst", "the chain needs a steady state"),
        (
            setup.has_capture() && setup.neighbours() > 0,
            "capture_margin",
            "the crowd model loses every overlapped PDU",
        ),
        (
            any(|a| a.channel_order == ChannelOrder::Random && a.channels.len() > 1),
            "channel_order",
            "the chain needs a fixed order",
        ),
    ];
    causes
        .into_iter()
        .find(|cause| cause.0)
        .map_or(Ok(()), |(_, field, why)| NoPrediction::field(field, why))
}
