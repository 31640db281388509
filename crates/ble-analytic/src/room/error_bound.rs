//! A bound on a relative error, summed over its causes.

use crate::NoPrediction;
use crate::solution::MOST_TOLERANCE;

/// A sum of relative errors. It remembers the largest, so that a refusal can name its cause.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct ErrorBound {
    pub(super) size: f64,
    /// The largest term, the scenario's field that causes it, and how it does.
    largest: f64,
    field: &'static str,
    why: &'static str,
}

impl ErrorBound {
    /// Adds a term that a `field` of the scenario causes.
    #[must_use]
    pub(super) fn and(self, size: f64, field: &'static str, why: &'static str) -> Self {
        let cause =
            if size > self.largest { Self { size, largest: size, field, why } } else { self };
        Self { size: self.size + size, ..cause }
    }

    /// Adds the whole of another bound as one term.
    #[must_use]
    pub(super) fn plus(self, other: Self) -> Self {
        self.and(other.size, other.field, other.why)
    }

    #[must_use]
    pub(super) fn times(self, factor: f64) -> Self {
        Self { size: self.size * factor, largest: self.largest * factor, ..self }
    }

    /// Its size, or a refusal if that is more than any prediction may have.
    pub(super) fn tolerance(self) -> Result<f64, NoPrediction> {
        match self.size {
            ..=MOST_TOLERANCE => Ok(self.size),
            _ => NoPrediction::field(self.field, self.why),
        }
    }
}
