//! The lower approximation: one vertex for each class of sets that are equal whatever the pending ones are.

use std::borrow::Cow;
use std::collections::hash_map::Entry;

use foldhash::HashMap;
use hyperset_model::{Classes, Edge, Graph, Label, Node, classes};
use hyperset_wdb::Store;

/// A class, numbered densely.
pub(crate) type Vertex = u32;
/// A member of a class.
pub(crate) type Arc = (Label, Vertex);

/// The classes below some roots, `{}` and atoms included. A pending set is a class of its own, with no members.
pub(crate) struct Quotient {
    classes: Classes,
    vertices: HashMap<Node, Vertex>,
    nodes: Vec<Node>,
    starts: Vec<usize>,
    arcs: Vec<Arc>,
    is_pending: Vec<bool>,
    is_open: Vec<bool>,
}

/// For each vertex, the arcs that lead to it, each with the vertex that it comes from.
pub(crate) struct Parents {
    starts: Vec<usize>,
    arcs: Vec<Arc>,
}

impl Parents {
    pub fn of(&self, vertex: Vertex) -> &[Arc] {
        &self.arcs[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }
}

/// The classes of what the roots reach, with each pending set equal only to itself.
pub(crate) fn lower_classes(store: &Store, roots: &[Node]) -> Classes {
    let mut graph = Cow::Borrowed(&**store.graph());
    if store.has_pending() {
        // The word of a stored node is the label of no text, so no other set has this member.
        let mark = |graph: &mut Graph, set: Node| graph.fill(set, &mut [Edge { label: Label(set.0), member: set }]);
        store.graph().sets().filter(|&set| store.is_pending(set)).for_each(|set| mark(graph.to_mut(), set));
    }
    classes(&graph, &[], roots.iter().copied())
}

impl Quotient {
    pub fn new(store: &Store, roots: &[Node]) -> Quotient {
        let (vertices, nodes, arcs, is_pending, is_open) = Default::default();
        let classes = lower_classes(store, roots);
        let mut quotient = Quotient { classes, vertices, nodes, starts: vec![0], arcs, is_pending, is_open };
        roots.iter().for_each(|&root| _ = quotient.add(root));
        let mut members = Vec::new();
        while let Some(&node) = quotient.nodes.get(quotient.is_pending.len()) {
            members.extend(store.graph().members(node).map(|edge| (edge.label, quotient.add(edge.member))));
            members.sort_unstable();
            members.dedup();
            quotient.arcs.append(&mut members);
            quotient.starts.push(quotient.arcs.len());
            quotient.is_pending.push(store.is_pending(node));
        }
        quotient.is_open = quotient.find_open();
        quotient
    }

    fn add(&mut self, node: Node) -> Vertex {
        match self.vertices.entry(self.classes.representative(node)) {
            Entry::Occupied(found) => *found.get(),
            Entry::Vacant(place) => {
                self.nodes.push(*place.key());
                *place.insert(self.nodes.len() as Vertex - 1)
            }
        }
    }

    fn find_open(&self) -> Vec<bool> {
        let mut is_open = self.is_pending.clone();
        let mut waiting: Vec<Vertex> = self.vertices().filter(|&vertex| self.is_pending(vertex)).collect();
        if waiting.is_empty() {
            return is_open;
        }
        let parents = self.parents();
        while let Some(vertex) = waiting.pop() {
            let sources = parents.of(vertex).iter().map(|&(_, parent)| parent);
            waiting.extend(sources.filter(|&parent| !std::mem::replace(&mut is_open[parent as usize], true)));
        }
        is_open
    }

    pub fn parents(&self) -> Parents {
        let mut starts = vec![0; self.nodes.len() + 1];
        self.arcs.iter().for_each(|&(_, member)| starts[member as usize] += 1);
        (1..starts.len()).for_each(|place| starts[place] += starts[place - 1]);
        let mut arcs = self.arcs.clone();
        for parent in self.vertices() {
            for &(label, member) in self.members(parent) {
                starts[member as usize] -= 1;
                arcs[starts[member as usize]] = (label, parent);
            }
        }
        Parents { starts, arcs }
    }

    /// The vertices that some of `roots` reach.
    pub fn reached(&self, roots: impl IntoIterator<Item = Vertex>) -> Vec<Vertex> {
        let mut is_seen = vec![false; self.nodes.len()];
        let (mut waiting, mut reached): (Vec<_>, _) = (roots.into_iter().collect(), Vec::new());
        while let Some(vertex) = waiting.pop() {
            if !std::mem::replace(&mut is_seen[vertex as usize], true) {
                reached.push(vertex);
                waiting.extend(self.members(vertex).iter().map(|&(_, member)| member));
            }
        }
        reached
    }

    pub fn vertices(&self) -> std::ops::Range<Vertex> {
        0..self.nodes.len() as Vertex
    }

    pub fn arc_count(&self) -> usize {
        self.arcs.len()
    }

    /// The class of a node that a root reaches.
    pub fn vertex(&self, node: Node) -> Vertex {
        self.vertices[&self.classes.representative(node)]
    }

    /// `{}`, an atom, or else some set of the class.
    pub fn node(&self, vertex: Vertex) -> Node {
        self.nodes[vertex as usize]
    }

    /// Sorted and distinct.
    pub fn members(&self, vertex: Vertex) -> &[Arc] {
        &self.arcs[self.starts[vertex as usize]..self.starts[vertex as usize + 1]]
    }

    pub fn labelled(&self, vertex: Vertex, label: Label) -> &[Arc] {
        let members = self.members(vertex);
        let rest = &members[members.partition_point(|arc| arc.0 < label)..];
        &rest[..rest.partition_point(|arc| arc.0 == label)]
    }

    pub fn has(&self, vertex: Vertex, arc: Arc) -> bool {
        self.members(vertex).binary_search(&arc).is_ok()
    }

    pub fn is_pending(&self, vertex: Vertex) -> bool {
        self.is_pending[vertex as usize]
    }

    pub fn is_open(&self, vertex: Vertex) -> bool {
        self.is_open[vertex as usize]
    }
}
