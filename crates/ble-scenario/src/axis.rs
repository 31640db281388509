//! A variable of a sweep.

use crate::syntax::Node;

/// A variable and all its values.
pub(crate) struct Axis {
    pub(crate) name: String,
    pub(crate) values: Vec<Node>,
    /// Its entry of the `sweep`, which variables that move together share.
    pub(crate) dimension: usize,
}
