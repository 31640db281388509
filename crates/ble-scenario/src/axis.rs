//! One dimension of a sweep.

use crate::syntax::Node;

/// A variable and all its values.
pub(crate) struct Axis {
    pub(crate) name: String,
    pub(crate) values: Vec<Node>,
}
