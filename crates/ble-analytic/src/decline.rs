//! Why a scenario has no prediction.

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
