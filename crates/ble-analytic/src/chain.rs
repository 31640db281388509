//! The names under which `room` imports the Markov chain, its intervals and its units.

pub(crate) use crate::intervals::IntervalLaw;
pub(crate) use crate::markov::MarkovChain as Chain;
pub(crate) use crate::units::{MICROS_A_SECOND, micros};
