//! Which nodes the message of `until: Delivered` comes from, and which it is for.

use super::{NodeGroup, NodeRoles, Setup, Until};

impl Setup {
    /// Whether its runs follow one message from node to node.
    pub fn delivers(&self) -> bool {
        self.until == Until::Delivered
    }

    /// Whether it has such a message, a mesh or a warm-up, which older formats cannot hold.
    pub fn has_floods(&self) -> bool {
        self.delivers() || self.has_mesh() || !self.warm_up().is_zero()
    }

    /// The groups that the message is for: those of the mesh, or with no mesh, those with a protocol.
    pub fn carriers(&self) -> impl Iterator<Item = &NodeGroup> {
        let has_mesh = self.has_mesh();
        self.nodes.iter().filter(move |group| {
            group.count > 0 && if has_mesh { group.mesh().is_some() } else { group.host.is_some() }
        })
    }

    /// The first of their nodes, which sends it.
    pub fn origin(&self) -> Option<NodeRoles> {
        self.node(self.carriers().next().filter(|_| self.delivers())?.first)
    }

    /// The others that scan, for which a run waits.
    pub fn recipients(&self) -> impl Iterator<Item = NodeRoles> {
        let ids = self.carriers().flat_map(NodeGroup::ids);
        let others = ids.skip(1).filter_map(|id| self.node(id));
        others.filter(|node| node.scanner.is_some())
    }
}
