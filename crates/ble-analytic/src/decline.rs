//! Why a scenario has no prediction.

use ble_gap::params::{Advertiser, ChannelOrder, Mode, Setup};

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
    let causes = [
        (setup.scanners.len() > 1, "scanners", "the chain follows one scanner"),
        (any(|a| matches!(a.mode, Mode::Custom(_))), "mode", "the schedule is user-defined"),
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
