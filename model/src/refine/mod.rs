//! Bisimulation in bulk: which of the sets below some roots are equal.
//!
//! Sets that plainly equal no other are set aside (`singletons`).
//! Sets that reach no cycle are classed bottom-up by their members (`partition`). The others are split until they are
//! stable (`split`). Hashes only guide the work: every class is confirmed by comparing members, and nothing recurses.

mod partition;
mod sets;
mod singletons;
mod split;
#[cfg(test)]
mod tests;

use foldhash::HashSet;

pub use self::partition::Quotient;
use self::partition::{Partition, Slots};
use self::sets::{Numbering, Sets};
pub use self::split::{Arrow, canonical_numbers};
use crate::{Edge, Graph, Kind, Node};

/// The sets below some roots, grouped by equality.
pub struct Classes {
    numbering: Numbering,
    slots: Slots,
    least: Vec<Node>,
}

impl Classes {
    /// The one node that stands for every set equal to `node`: `{}`, an atom, or else the least node of its class.
    /// A node that was not reached stands for itself.
    #[inline]
    pub fn representative(&self, node: Node) -> Node {
        match self.numbering.number(node).and_then(|number| self.slots.get(number)) {
            None => node,
            Some(value) => Quotient::class(value).map_or(value, |class| self.least[class]),
        }
    }
}

/// Classes everything that `roots` reach. `built` holds the edges of built nodes, in any order and with any repeats.
pub fn classes(graph: &Graph, built: &[(Node, Edge)], roots: impl IntoIterator<Item = Node>) -> Classes {
    let mut roots: Vec<Node> = roots.into_iter().collect();
    let are_stored = built.is_empty() && roots.iter().all(|root| root.kind() != Kind::Built);
    let doubtful = are_stored.then(|| singletons::doubtful(graph, &roots)).flatten();
    if let Some(doubtful) = &doubtful {
        roots = graph.sets().zip(doubtful).filter(|set| *set.1).map(|set| set.0).collect();
    }
    let is_alone =
        |node: Node| doubtful.as_ref().zip(node.index()).is_some_and(|(doubtful, index)| !doubtful[index as usize]);
    let sets = Sets::new(graph, built, &mut roots);
    let Partition { slots, quotient, .. } = Partition::new(&sets, &roots, &is_alone);
    Classes { numbering: sets.into_numbering(), slots, least: quotient.into_least() }
}

/// The smallest graph that presents `root`, and the root's place in it. The search stops at members that are `opaque`
/// stored sets, each of which equals only itself.
pub fn minimise(graph: &Graph, built: &[(Node, Edge)], root: Node, opaque: &dyn Fn(Node) -> bool) -> (Quotient, Node) {
    let mut roots = [root];
    let sets = Sets::new(graph, built, &mut roots);
    let partition = Partition::new(&sets, &roots, &|node| node != root && opaque(node));
    let value = sets.number(roots[0]).and_then(|number| partition.slots.get(number));
    (partition.quotient, value.unwrap_or(root))
}

/// How much a root reaches, itself included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Census {
    /// Stored sets, distinct atoms, and `{}` if an edge or an atom leads to it.
    pub sets: usize,
    /// How many of these differ.
    pub classes: usize,
}

/// Counts the sets that `root` reaches, and their classes.
pub fn census(graph: &Graph, root: Node) -> Census {
    let Partition { slots, quotient, .. } = Partition::new(&Sets::new(graph, &[], &mut []), &[root], &|_| false);
    let (mut stored, mut implicit, mut plain) = (0, HashSet::default(), HashSet::default());
    let note = |found: &mut HashSet<Node>, node: Node| {
        if matches!(node.kind(), Kind::Empty | Kind::Atom(_)) && found.insert(node) {
            found.insert(Node::EMPTY);
        }
    };
    note(&mut implicit, root);
    for (number, set) in graph.sets().enumerate() {
        let Some(value) = slots.get(number) else { continue };
        stored += 1;
        note(&mut plain, value);
        graph.edges(set).iter().for_each(|edge| note(&mut implicit, edge.member));
    }
    Census { sets: stored + implicit.len(), classes: quotient.class_count() + plain.union(&implicit).count() }
}
