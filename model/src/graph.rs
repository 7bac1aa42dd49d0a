//! The stored edges, indexed by the set that they belong to.

use crate::{Kind, Label, Node};

/// One member of a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge {
    /// The member's label.
    pub label: Label,
    /// The member.
    pub member: Node,
}

/// An edge that appears or disappears, in stored data or in a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Change {
    /// The set that gains or loses the member.
    pub set: Node,
    /// The member.
    pub edge: Edge,
    /// Whether it is gained.
    pub added: bool,
}

#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
    /// [`EDITED`] if `start` is an index of [`Graph::edited`].
    length: u32,
}

const EDITED: u32 = u32::MAX;

/// Stored sets, numbered densely. Each set's edges are sorted and distinct.
///
/// Sets lie side by side in one array as they were read; one that is edited moves to a vector of its own.
#[derive(Clone, Default)]
pub struct Graph {
    spans: Vec<Span>,
    named: Vec<bool>,
    packed: Vec<Edge>,
    edited: Vec<Vec<Edge>>,
    edge_count: usize,
}

impl Graph {
    /// Adds an empty set.
    pub fn add(&mut self, named: bool) -> Node {
        self.spans.push(Span::default());
        self.named.push(named);
        Node::stored(self.spans.len() as u32 - 1, named)
    }

    /// Gives a set that was just added its members. Reorders `edges`, which may hold repeats.
    pub fn fill(&mut self, set: Node, edges: &mut [Edge]) {
        let Some(index) = set.index() else { return };
        debug_assert_eq!(self.spans[index as usize].length, 0);
        edges.sort_unstable();
        let start = self.packed.len();
        self.packed.extend(edges.chunk_by(|a, b| a == b).map(|run| run[0]));
        let length = self.packed.len() - start;
        self.spans[index as usize] = Span { start: start as u32, length: length as u32 };
        self.edge_count += length;
    }

    /// The edges of a stored set; none for any other node, atoms included.
    #[inline]
    pub fn edges(&self, set: Node) -> &[Edge] {
        match set.index().and_then(|index| self.spans.get(index as usize)) {
            None => &[],
            Some(&Span { start, length: EDITED }) => &self.edited[start as usize],
            Some(&Span { start, length }) => &self.packed[start as usize..][..length as usize],
        }
    }

    /// The edges of a stored set that have one label.
    #[inline]
    pub fn labelled(&self, set: Node, label: Label) -> &[Edge] {
        let edges = self.edges(set);
        let rest = &edges[edges.partition_point(|edge| edge.label < label)..];
        &rest[..rest.partition_point(|edge| edge.label == label)]
    }

    /// The members of a stored set, an atom or `{}`.
    #[inline]
    pub fn members(&self, set: Node) -> impl Iterator<Item = Edge> + '_ {
        let own = match set.kind() {
            Kind::Atom(label) => Some(Edge { label, member: Node::EMPTY }),
            _ => None,
        };
        self.edges(set).iter().copied().chain(own)
    }

    /// Makes a change to a stored set, and says whether that altered anything.
    pub fn apply(&mut self, Change { set, edge, added }: Change) -> bool {
        let Some(index) = set.index() else { return false };
        let found = self.edges(set).binary_search(&edge);
        if found.is_ok() == added {
            return false;
        }
        if self.spans[index as usize].length != EDITED {
            self.edited.push(self.edges(set).to_vec());
            self.spans[index as usize] = Span { start: self.edited.len() as u32 - 1, length: EDITED };
        }
        let edges = &mut self.edited[self.spans[index as usize].start as usize];
        match found {
            Ok(place) => {
                edges.remove(place);
                self.edge_count -= 1;
            }
            Err(place) => {
                edges.insert(place, edge);
                self.edge_count += 1;
            }
        }
        true
    }

    /// The stored set at an index below [`set_count`](Self::set_count).
    #[inline]
    pub fn node(&self, index: u32) -> Node {
        Node::stored(index, self.named[index as usize])
    }

    /// Every stored set.
    pub fn sets(&self) -> impl Iterator<Item = Node> + '_ {
        (0..self.spans.len() as u32).map(|index| self.node(index))
    }

    /// One more than the greatest index.
    pub fn set_count(&self) -> usize {
        self.spans.len()
    }

    /// How many edges are stored.
    pub fn edge_count(&self) -> usize {
        self.edge_count
    }
}
