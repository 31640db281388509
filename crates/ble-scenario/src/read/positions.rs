//! A group's `positions`.

use std::sync::Arc;

use ble_phy::Position;

use super::Reader;
use crate::diagnostic::Fault;
use crate::limits;
use crate::syntax::Node;

impl<'a> Reader<'a> {
    pub(super) fn positions(&self, node: &'a Node) -> Result<Arc<[Position]>, Fault> {
        Ok(self.list(node, ("positions", limits::POSITIONS), |item| self.position(item))?.into())
    }
}
