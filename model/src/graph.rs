//! The stored edges, indexed by the set that they belong to.

use std::sync::OnceLock;

use crate::{Kind, Label, Node, Shape};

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

/// Among so many edges, looking at each is faster than a binary search.
const FEW_EDGES: usize = 12;
const EDITED: u32 = u32::MAX;
/// An edited set with so many edges keeps its own vector, since the next edit would have to copy it out again.
const STAYS_EDITED: usize = 1024;
/// The graph is packed anew when it holds more than one unused place for so many edges.
const WASTE_SHARE: usize = 16;

/// Stored sets, numbered densely. Each set's edges are sorted and distinct.
///
/// Sets lie side by side in one array as they were read; one that is edited moves to a vector of its own.
#[derive(Clone, Default)]
pub struct Graph {
    spans: Vec<Span>,
    named: Vec<bool>,
    packed: Vec<Edge>,
    edited: Vec<Vec<Edge>>,
    /// Places of `edited` that no set uses.
    unused_vectors: Vec<u32>,
    /// Indices that [`Graph::retain`] gave back, the least last.
    free: Vec<u32>,
    edge_count: usize,
    /// Whatever adds an edge clears it.
    shape: OnceLock<Shape>,
}

impl Graph {
    /// Makes room for so many more sets and edges, so that filling it copies nothing.
    pub fn reserve(&mut self, sets: usize, edges: usize) {
        self.spans.reserve(sets);
        self.named.reserve(sets);
        self.packed.reserve(edges);
    }

    /// Adds an empty set.
    #[inline]
    pub fn add(&mut self, named: bool) -> Node {
        if let Some(index) = self.free.pop() {
            self.named[index as usize] = named;
            return Node::stored(index, named);
        }
        self.spans.push(Span::default());
        self.named.push(named);
        Node::stored(self.spans.len() as u32 - 1, named)
    }

    /// Makes room for a set that another graph has added, so that this one can follow its changes.
    pub fn admit(&mut self, node: Node) {
        let Some(index) = node.index().map(|index| index as usize) else { return };
        if index >= self.spans.len() {
            self.spans.resize(index + 1, Span::default());
            self.named.resize(index + 1, false);
        }
        self.named[index] = node.is_named();
    }

    /// The graph of the edges between stored sets, each turned round.
    pub fn reversed(&self) -> Graph {
        let mut spans = vec![Span::default(); self.spans.len()];
        let links = || {
            let edges = self.sets().flat_map(|set| self.edges(set).iter().map(move |edge| (set, edge)));
            edges.filter_map(|(set, edge)| Some((edge.member.index()? as usize, Edge { member: set, ..*edge })))
        };
        links().for_each(|(member, _)| spans[member].start += 1);
        let mut total = 0;
        for span in &mut spans {
            (span.start, total) = (total, total + span.start);
        }
        let mut packed = vec![Edge { label: Label(0), member: Node::EMPTY }; total as usize];
        links().for_each(|(member, edge)| {
            let Span { start, length } = &mut spans[member];
            packed[(*start + *length) as usize] = edge;
            *length += 1;
        });
        spans.iter().for_each(|span| packed[span.start as usize..][..span.length as usize].sort_unstable());
        Graph { spans, named: self.named.clone(), edge_count: packed.len(), packed, ..Graph::default() }
    }

    /// Gives a set that was just added its members. Reorders `edges`, which may hold repeats.
    #[inline]
    pub fn fill(&mut self, set: Node, edges: &mut [Edge]) {
        let Some(index) = set.index() else { return };
        debug_assert_eq!(self.spans[index as usize].length, 0);
        edges.sort_unstable();
        let start = self.packed.len();
        self.packed.extend_from_slice(edges);
        self.seal(index, start);
    }

    /// Makes a set of the sorted edges from `start` to the end of the array, less repeats.
    #[inline]
    fn seal(&mut self, index: u32, start: usize) {
        self.shape.take();
        let length = drop_repeats(&mut self.packed[start..]);
        self.packed.truncate(start + length);
        self.spans[index as usize] = Span { start: start as u32, length: length as u32 };
        self.edge_count += length;
    }

    /// Adds edges, each given with the index of its set, in any order and with any repeats.
    pub fn fill_scattered(&mut self, mut edges: Vec<(u32, Edge)>) {
        self.shape.take();
        let mut ends = vec![0u32; self.spans.len()];
        for &(index, _) in &edges {
            ends[index as usize] += 1;
        }
        let mut start = self.packed.len();
        let mut total = start as u32;
        for (index, end) in (0..).zip(&mut ends) {
            let present = if *end > 0 { self.edges(self.node(index)) } else { &[] };
            edges.extend(present.iter().map(|&edge| (index, edge)));
            (*end, total) = (total, total + *end + present.len() as u32);
        }
        self.packed.resize(total as usize, Edge { label: Label(0), member: Node::EMPTY });
        for (index, edge) in edges {
            self.packed[ends[index as usize] as usize] = edge;
            ends[index as usize] += 1;
        }
        for (index, end) in (0..).zip(ends) {
            if start < end as usize {
                self.vacate(index);
                let run = &mut self.packed[start..end as usize];
                run.sort_unstable();
                let length = drop_repeats(run);
                self.spans[index as usize] = Span { start: start as u32, length: length as u32 };
                self.edge_count += length;
            }
            start = end as usize;
        }
    }

    /// Adds all sets of another graph, and returns what was added to their indices.
    pub fn append(&mut self, other: Graph) -> u32 {
        if self.spans.is_empty() {
            *self = other;
            return 0;
        }
        self.shape.take();
        let offset = self.spans.len() as u32;
        let shift = |node: Node| node.index().map_or(node, |index| Node::stored(index + offset, node.is_named()));
        for set in other.sets() {
            let edges = other.edges(set);
            self.spans.push(Span { start: self.packed.len() as u32, length: edges.len() as u32 });
            self.packed.extend(edges.iter().map(|edge| Edge { label: edge.label, member: shift(edge.member) }));
        }
        self.named.extend(other.named);
        self.edge_count += other.edge_count;
        offset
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
        if edges.len() <= FEW_EDGES {
            let start = edges.iter().filter(|edge| edge.label < label).count();
            return &edges[start..start + edges[start..].iter().take_while(|edge| edge.label == label).count()];
        }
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
            self.spans[index as usize] = self.own_vector(self.edges(set).to_vec());
        }
        let edges = &mut self.edited[self.spans[index as usize].start as usize];
        match found {
            Ok(place) => {
                edges.remove(place);
                self.edge_count -= 1;
                if edges.is_empty() {
                    self.vacate(index);
                }
            }
            Err(place) => {
                edges.insert(place, edge);
                self.shape.take();
                self.edge_count += 1;
            }
        }
        true
    }

    /// Gives a stored set other members, which are sorted and distinct, and reports each difference.
    pub fn replace(&mut self, set: Node, edges: &[Edge], mut report: impl FnMut(Change)) {
        let Some(index) = set.index() else { return };
        let old = self.edges(set);
        if old == edges {
            return;
        }
        differences(old, edges, |edge, added| report(Change { set, edge, added }));
        self.shape.take();
        let Span { start, length } = self.spans[index as usize];
        self.vacate(index);
        self.edge_count += edges.len();
        self.spans[index as usize] = if edges.is_empty() {
            Span::default()
        } else if length == 0 {
            self.pack(edges)
        } else if length != EDITED && edges.len() <= length as usize {
            self.packed[start as usize..][..edges.len()].copy_from_slice(edges);
            Span { start, length: edges.len() as u32 }
        } else {
            self.own_vector(edges.to_vec())
        };
    }

    fn own_vector(&mut self, edges: Vec<Edge>) -> Span {
        let start = self.unused_vectors.pop().unwrap_or_else(|| {
            self.edited.push(Vec::new());
            self.edited.len() as u32 - 1
        });
        self.edited[start as usize] = edges;
        Span { start, length: EDITED }
    }

    fn vacate(&mut self, index: u32) {
        self.edge_count -= self.edges(self.node(index)).len();
        if let Span { start, length: EDITED } = std::mem::take(&mut self.spans[index as usize]) {
            self.edited[start as usize] = Vec::new();
            self.unused_vectors.push(start);
        }
    }

    /// Frees the empty sets whose indices are not marked in `keep`, for [`add`](Self::add) to use again, and closes
    /// the gaps that edits have left. No edge may lead to a set that is not marked.
    pub fn retain(&mut self, keep: &[bool]) {
        let is_free = |&index: &u32| !keep[index as usize] && self.spans[index as usize].length == 0;
        self.free = (0..self.spans.len() as u32).rev().filter(is_free).collect();
        for &index in &self.free {
            self.named[index as usize] = false;
        }
        let stays = |edges: &&Vec<Edge>| edges.len() >= STAYS_EDITED;
        let packable = self.edge_count - self.edited.iter().filter(stays).map(Vec::len).sum::<usize>();
        let held =
            self.packed.len() + self.edited.iter().filter(|edges| !stays(edges)).map(Vec::capacity).sum::<usize>();
        if held - packable > self.edge_count / WASTE_SHARE {
            self.repack(packable);
        }
    }

    fn repack(&mut self, packable: usize) {
        let old = std::mem::replace(&mut self.packed, Vec::with_capacity(packable));
        let mut edited = std::mem::take(&mut self.edited);
        self.unused_vectors = Vec::new();
        for index in 0..self.spans.len() {
            let Span { start, length } = self.spans[index];
            let edges =
                if length == EDITED { &edited[start as usize] } else { &old[start as usize..][..length as usize] };
            self.spans[index] = if length == EDITED && edges.len() >= STAYS_EDITED {
                self.own_vector(std::mem::take(&mut edited[start as usize]))
            } else {
                self.pack(edges)
            };
        }
    }

    fn pack(&mut self, edges: &[Edge]) -> Span {
        self.packed.extend_from_slice(edges);
        Span { start: (self.packed.len() - edges.len()) as u32, length: edges.len() as u32 }
    }

    /// Up to about `count` edges, spread evenly over all. `pick` gives a place below its argument. Some may be edges
    /// that an edit has removed, so they serve for estimates only.
    pub fn sample(&self, count: usize, mut pick: impl FnMut(usize) -> usize) -> Vec<Edge> {
        let stride = self.edge_count.div_ceil(count).max(1);
        let runs = [&self.packed].into_iter().chain(&self.edited).flat_map(|edges| edges.chunks(stride));
        runs.filter_map(|run| run.get(pick(stride)).copied()).collect()
    }

    /// What holds of each label. The first call after a change takes a pass over the edges.
    pub fn shape(&self) -> &Shape {
        self.shape.get_or_init(|| Shape::of(self))
    }

    /// How many indices are free.
    pub fn free_count(&self) -> usize {
        self.free.len()
    }

    /// The stored set at an index below [`set_count`](Self::set_count).
    #[inline]
    pub fn node(&self, index: u32) -> Node {
        Node::stored(index, self.named[index as usize])
    }

    /// Every stored set. A free index counts as an empty set with no name.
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

/// Moves the distinct edges of a sorted run to its front, and counts them.
#[inline]
fn drop_repeats(edges: &mut [Edge]) -> usize {
    let Some(first_repeat) = edges.windows(2).position(|pair| pair[0] == pair[1]) else { return edges.len() };
    let mut kept = first_repeat + 1;
    for place in kept + 1..edges.len() {
        if edges[place] != edges[kept - 1] {
            edges[kept] = edges[place];
            kept += 1;
        }
    }
    kept
}

/// Reports each edge that is in only one of two sorted runs, and whether that is the new one.
fn differences(old: &[Edge], new: &[Edge], mut report: impl FnMut(Edge, bool)) {
    let mut old = old.iter().copied().peekable();
    for &edge in new {
        while let Some(lost) = old.next_if(|&other| other < edge) {
            report(lost, false);
        }
        if old.next_if_eq(&edge).is_none() {
            report(edge, true);
        }
    }
    old.for_each(|lost| report(lost, false));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sets_keep_their_edges_when_others_are_freed() {
        let edge = |label: usize| Edge { label: Label(label as u64), member: Node::EMPTY };
        let mut graph = Graph::default();
        let sets = [0, 3, 40, 2 * STAYS_EDITED, 5].map(|count| {
            let set = graph.add(true);
            graph.fill(set, &mut (0..count).map(edge).collect::<Vec<_>>());
            set
        });
        for &set in &sets[2..] {
            graph.apply(Change { set, edge: edge(1), added: false });
        }
        let before = sets.map(|set| graph.edges(set).to_vec());
        graph.retain(&[false; 5]);
        assert_eq!(sets.map(|set| graph.edges(set).to_vec()), before);
        assert_eq!((graph.packed.len(), graph.edited.len()), (3 + 39 + 4, 1));
        assert_eq!([graph.add(false), graph.add(false)], [Node::stored(0, false), Node::stored(5, false)]);
    }
}
