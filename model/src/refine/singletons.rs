//! Sets that equal no other, as a look at their own edges shows. In data with identifiers that is nearly all of them,
//! and refinement need only class the rest.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use crate::{Edge, Graph, Label, Node};

/// How many sets are tried first, to see whether the look at all of them can pay.
const TRIAL: usize = 64;

/// Hashes of what a set holds, in which all members that are neither atoms nor empty look alike.
struct Outlines<'g> {
    graph: &'g Graph,
    hasher: RandomState,
    edges: Vec<Edge>,
}

/// The atom or `{}` that a stored set equals, if any.
#[inline]
fn as_leaf(graph: &Graph, set: Node) -> Option<Node> {
    let edges = graph.edges(set);
    let (Some(first), Some(last)) = (edges.first(), edges.last()) else { return Some(Node::EMPTY) };
    let is_empty = |edge: &Edge| {
        edge.member == Node::EMPTY || edge.member.index().is_some() && graph.edges(edge.member).is_empty()
    };
    (first.label == last.label && edges.iter().all(is_empty)).then(|| first.label.atom())
}

impl Outlines<'_> {
    /// `may_be_leaf` says which of its stored members may equal an atom or `{}`.
    #[inline]
    fn of(&mut self, set: Node, may_be_leaf: impl Fn(Node) -> bool) -> u64 {
        const OTHER: Node = Node(1);
        let (graph, edges) = (self.graph, self.graph.edges(set));
        let outline = |edge: &Edge| match edge.member.index() {
            Some(_) => Edge {
                member: may_be_leaf(edge.member).then(|| as_leaf(graph, edge.member)).flatten().unwrap_or(OTHER),
                ..*edge
            },
            None => *edge,
        };
        let (mut hash, mut last) = (0_u64, Edge { label: Label(0), member: Node::EMPTY });
        for edge in edges.iter().map(outline) {
            if edge < last {
                self.edges.clear();
                self.edges.extend(edges.iter().map(outline));
                self.edges.sort_unstable();
                self.edges.dedup();
                return self.edges.iter().fold(0, |hash, edge| hash.wrapping_add(self.hasher.hash_one(edge)));
            } else if edge > last {
                (hash, last) = (hash.wrapping_add(self.hasher.hash_one(edge)), edge);
            }
        }
        hash
    }
}

/// Of the stored sets that some roots reach, those that may equal another of them, an atom or `{}`. Nothing, if that
/// seems to be most of them.
pub(super) fn doubtful(graph: &Graph, roots: &[Node]) -> Option<Vec<bool>> {
    let mut outlines = Outlines { graph, hasher: RandomState::default(), edges: Vec::new() };
    let tried = (0..graph.set_count()).step_by(graph.set_count().div_ceil(TRIAL).max(1));
    let mut trial: Vec<_> = tried.map(|index| outlines.of(graph.node(index as u32), |_| true)).collect();
    let count = trial.len();
    trial.sort_unstable();
    trial.dedup();
    if 4 * trial.len() < count {
        return None;
    }

    let reached = reached(graph, roots);
    let sets = || (0..).zip(&reached).filter(|set| *set.1).map(|set| graph.node(set.0));
    let mut doubtful = vec![false; graph.set_count()];
    let place = |set: Node| set.index().unwrap_or_default() as usize;
    let leaves = sets().filter(|&set| as_leaf(graph, set).is_some()).map(|set| doubtful[place(set)] = true).count();
    let hashes: Vec<u64> = sets().map(|set| outlines.of(set, |member| leaves > 0 && doubtful[place(member)])).collect();

    // A slot has the high half of a hash, and one more than the index of the first set with it.
    let mut slots = vec![0_u64; (2 * hashes.len()).next_power_of_two()];
    let mask = slots.len() - 1;
    for (set, hash) in sets().zip(hashes) {
        let mut slot = hash as usize & mask;
        while slots[slot] != 0 && slots[slot] >> 32 != hash >> 32 {
            slot = (slot + 1) & mask;
        }
        match slots[slot] as u32 as usize {
            0 => slots[slot] = hash >> 32 << 32 | (place(set) as u64 + 1),
            first => (doubtful[first - 1], doubtful[place(set)]) = (true, true),
        }
    }
    Some(doubtful)
}

/// For each stored set, whether the roots reach it.
fn reached(graph: &Graph, roots: &[Node]) -> Vec<bool> {
    let (mut reached, mut queue) = (vec![false; graph.set_count()], Vec::new());
    let mut meet = |node: Node, queue: &mut Vec<Node>| {
        queue
            .extend(node.index().filter(|&index| !std::mem::replace(&mut reached[index as usize], true)).map(|_| node));
    };
    roots.iter().for_each(|&root| meet(root, &mut queue));
    let mut next = 0;
    while let Some(&set) = queue.get(next) {
        next += 1;
        graph.edges(set).iter().for_each(|edge| meet(edge.member, &mut queue));
    }
    reached
}
