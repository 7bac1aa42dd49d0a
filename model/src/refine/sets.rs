//! Stored and built sets under one dense numbering, the stored ones first.

use foldhash::HashMap;

use crate::{Edge, Graph, Kind, Label, Node};

/// The number of each node, as callers know it.
pub(super) struct Numbering {
    stored: usize,
    built: HashMap<Node, u32>,
}

impl Numbering {
    #[inline]
    pub fn number(&self, node: Node) -> Option<usize> {
        match node.kind() {
            Kind::Stored(index) => Some(index as usize).filter(|&index| index < self.stored),
            Kind::Built => self.built.get(&node).map(|&place| self.stored + place as usize),
            Kind::Empty | Kind::Atom(_) => None,
        }
    }
}

/// The edges of every set. In here, the identity of a built node is its place among the built ones.
pub(super) struct Sets<'g> {
    graph: &'g Graph,
    numbering: Numbering,
    originals: Vec<Node>,
    starts: Vec<usize>,
    edges: Vec<Edge>,
}

impl<'g> Sets<'g> {
    /// Indexes `built`, and renames the built nodes among `roots` to match.
    pub fn new(graph: &'g Graph, built: &[(Node, Edge)], roots: &mut [Node]) -> Self {
        let numbering = Numbering { stored: graph.set_count(), built: HashMap::default() };
        let mut sets = Sets { graph, numbering, originals: Vec::new(), starts: Vec::new(), edges: Vec::new() };
        for root in roots {
            *root = sets.rename(*root);
        }
        let runs = || built.chunk_by(|a, b| a.0 == b.0).filter(|run| run[0].0.kind() == Kind::Built);
        sets.numbering.built.reserve(runs().count().min(built.len() / 3));
        let places: Vec<u32> = runs().map(|run| sets.place(run[0].0)).collect();
        let mut ends = vec![0; sets.originals.len()];
        for (run, &place) in runs().zip(&places) {
            ends[place as usize] += run.len();
        }
        let mut total = 0;
        for end in &mut ends {
            total += *end;
            *end = total;
        }
        sets.edges = vec![Edge { label: Label(0), member: Node::EMPTY }; total];
        for (run, &place) in runs().zip(&places) {
            for &(_, Edge { label, member }) in run {
                ends[place as usize] -= 1;
                sets.edges[ends[place as usize]] = Edge { label, member: sets.rename(member) };
            }
        }
        sets.starts = ends;
        sets.starts.resize(sets.originals.len() + 1, total);
        sets
    }

    fn place(&mut self, node: Node) -> u32 {
        *self.numbering.built.entry(node).or_insert_with(|| {
            self.originals.push(node);
            self.originals.len() as u32 - 1
        })
    }

    fn rename(&mut self, node: Node) -> Node {
        if node.kind() == Kind::Built { Node::built(self.place(node).into()) } else { node }
    }

    pub fn count(&self) -> usize {
        self.numbering.stored + self.originals.len()
    }

    /// The number of a root or a member. Atoms and `{}` have none.
    #[inline]
    pub fn number(&self, node: Node) -> Option<usize> {
        match node.kind() {
            Kind::Stored(index) => Some(index as usize),
            Kind::Built => Some(self.numbering.stored + node.0 as u32 as usize),
            Kind::Empty | Kind::Atom(_) => None,
        }
    }

    /// A set's edges; those of a built set come in any order and may repeat.
    #[inline]
    pub fn edges(&self, number: usize) -> &[Edge] {
        match number.checked_sub(self.numbering.stored) {
            None => self.graph.edges(Node::stored(number as u32, false)),
            Some(place) => &self.edges[self.starts[place]..self.starts[place + 1]],
        }
    }

    /// The node by which callers know a set.
    #[inline]
    pub fn original(&self, number: usize) -> Node {
        match number.checked_sub(self.numbering.stored) {
            None => self.graph.node(number as u32),
            Some(place) => self.originals[place],
        }
    }

    pub fn into_numbering(self) -> Numbering {
        self.numbering
    }
}
