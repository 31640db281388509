//! A group's `positions`.

use std::sync::Arc;

use ble_phy::Position;

use super::Reader;
use crate::diagnostic::Fault;
use crate::limits;
use crate::positions::{is_table, parse};
use crate::syntax::Node;

impl<'a> Reader<'a> {
    /// They can be many, so all points share those that hold no variable.
    pub(super) fn positions(&self, node: &'a Node) -> Result<Arc<[Position]>, Fault> {
        let key = std::ptr::from_ref(node).addr();
        if let Some(known) = self.positions.borrow().get(&key) {
            return Ok(Arc::clone(known));
        }
        let positions: Arc<[Position]> = match node.text().filter(|text| is_table(text)) {
            Some(table) => parse(table).map_err(|error| error.at(node.span, "the table"))?,
            None => self.listed_positions(node)?,
        }
        .into();
        if !node.any(&mut |part| part.variable().is_some()) {
            self.positions.borrow_mut().insert(key, Arc::clone(&positions));
        }
        Ok(positions)
    }

    fn listed_positions(&self, node: &'a Node) -> Result<Vec<Position>, Fault> {
        let positions =
            self.list(node, ("positions", limits::POSITIONS), |it| self.position(it))?;
        if positions.is_empty() {
            return Err(node.span.impossible("`positions` is empty", "list at least one"));
        }
        Ok(positions)
    }
}
