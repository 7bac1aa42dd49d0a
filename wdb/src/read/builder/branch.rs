//! Further members of the innermost open set, which another thread reads.

use hyperset_model::{Edge, Node};

use super::Builder;

/// What a builder from [`Builder::branch`] was given.
pub(in crate::read) struct Branch<'a>(Builder<'a>);

impl<'a> Builder<'a> {
    /// Whether nothing is kept that follows the order of the text.
    pub fn may_branch(&self) -> bool {
        !self.is_detailed && self.document.outline.is_none() && self.document.transcript.is_none()
    }

    /// An empty builder for later text of the same file, with as many sets open.
    pub(in crate::read) fn branch(&self) -> Builder<'a> {
        let mut branch = Builder::new(self.context, self.text_length, false, self.batch.is_some());
        branch.open = vec![(0, 0); self.open.len()];
        branch
    }

    /// Ends a branch, unless it has met something that needs the text before it, such as a link or a repeated ID.
    pub(in crate::read) fn into_branch(mut self) -> Option<Branch<'a>> {
        let is_plain = !self.has_links() && self.warnings.is_empty() && self.run.0 == Node::EMPTY;
        (is_plain && self.confirm_labels()).then_some(Branch(self))
    }

    /// Enters the labels so far in the table, which is work to do while a branch is not ready.
    pub(in crate::read) fn flush_labels(&mut self) {
        // The batch remembers a collision until the labels are confirmed.
        self.batch.iter_mut().for_each(|batch| _ = batch.get_mut().flush());
    }

    /// Takes over a branch, with the numbers that its sets would have got here. Does nothing and returns `false` if
    /// both define one name.
    pub(in crate::read) fn graft(&mut self, Branch(branch): Branch) -> bool {
        let (graph, other) = (&mut self.document.graph, &branch.document);
        let Some(nodes) = self.document.names.merge(&other.names, other.graph.set_count(), graph) else { return false };
        let node = |node: Node| node.index().map_or(node, |index| nodes[index as usize]);
        let edge = |edge: &Edge| Edge { label: edge.label, member: node(edge.member) };
        let mut edges = Vec::new();
        for set in other.graph.sets().filter(|&set| !other.graph.edges(set).is_empty()) {
            edges.clear();
            edges.extend(other.graph.edges(set).iter().map(edge));
            graph.fill(node(set), &mut edges);
        }
        self.members.extend(branch.members.iter().map(edge));
        self.document.repeats.extend(other.repeats.iter().map(|(set, repeat)| (node(*set), edge(repeat))));
        self.references.arrays.extend(branch.references.arrays.iter().copied().map(node));
        branch.references.labels.iter().for_each(|&label| self.refers_by(label));
        true
    }
}
