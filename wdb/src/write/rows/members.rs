//! The members of stored and built sets, with one of each kind of equal ones.

use std::cell::OnceCell;

use foldhash::HashMap;
use hyperset_model::{Classes, Edge, Kind, Label, Node, classes};

use crate::originals::Position;
use crate::write::Value;

/// How far into a built set the search for something from the files goes.
const SEARCH_DEPTH: u32 = 4;

pub(super) struct Members<'v> {
    value: &'v Value<'v>,
    pub classes: Classes,
    /// The edges of built sets, side by side, and where those of each set start and end.
    built: Vec<Edge>,
    spans: HashMap<Node, (u32, u32)>,
    /// Where the files first have each number that they also have as a string.
    numbers: OnceCell<HashMap<Label, Position>>,
}

impl<'v> Members<'v> {
    pub fn new(value: &'v Value<'v>, roots: &[Node]) -> Self {
        let classes = classes(value.graph, value.built, roots.iter().copied());
        let mut sorted: Vec<_> = value.built.iter().copied().filter(|(set, _)| set.kind() == Kind::Built).collect();
        sorted.sort_unstable_by_key(|&(set, _)| set);
        let (mut spans, mut end) = (HashMap::default(), 0);
        let runs = || sorted.chunk_by(|a, b| a.0 == b.0);
        spans.reserve(runs().count());
        for run in runs() {
            end += run.len() as u32;
            spans.insert(run[0].0, (end - run.len() as u32, end));
        }
        let built = sorted.into_iter().map(|(_, edge)| edge).collect();
        Members { value, classes, built, spans, numbers: OnceCell::new() }
    }

    /// The node that stands for all sets equal to this one.
    #[inline]
    pub fn class(&self, node: Node) -> Node {
        self.classes.representative(node)
    }

    #[inline]
    fn all(&self, set: Node) -> impl Iterator<Item = Edge> {
        let span = if set.kind() == Kind::Built { self.spans.get(&set) } else { None };
        let built = span.map_or(&[][..], |&(start, end)| &self.built[start as usize..end as usize]);
        self.value.graph.members(set).chain(built.iter().copied())
    }

    /// The members of a set, those with one label side by side. Of equal ones, the first in the files stays.
    pub fn distinct(&self, set: Node) -> Vec<Edge> {
        let mut edges: Vec<Edge> = self.all(set).collect();
        edges.sort_unstable_by_key(|edge| edge.label);
        if edges.windows(2).all(|pair| pair[0].label != pair[1].label) {
            return edges;
        }
        let mut classed: Vec<_> =
            edges.into_iter().map(|edge| (edge.label, self.class(edge.member), edge.member)).collect();
        classed.sort_unstable();
        let first = |run: &[(Label, Node, Node)]| {
            let is_open = run.len() > 1 && !self.value.originals.is_empty();
            let first = run
                .iter()
                .filter(|_| is_open)
                .min_by_key(|&&(label, _, member)| self.position(label, member, SEARCH_DEPTH));
            Edge { label: run[0].0, member: first.unwrap_or(&run[0]).2 }
        };
        classed.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(first).collect()
    }

    /// Where a member is in the files; for a built one, the last place that any part of it is from.
    fn position(&self, label: Label, member: Node, depth: u32) -> Option<Position> {
        match member.kind() {
            Kind::Stored(_) => self.value.originals.position(member),
            Kind::Empty => self.number(label),
            Kind::Atom(text) => self.number(text),
            Kind::Built if depth == 0 => None,
            Kind::Built => self.all(member).filter_map(|edge| self.position(edge.label, edge.member, depth - 1)).max(),
        }
    }

    fn number(&self, text: Label) -> Option<Position> {
        let originals = Some(self.value.originals).filter(|originals| originals.has_quoted_literals)?;
        self.numbers.get_or_init(|| originals.first_literals(self.value.labels)).get(&text).copied()
    }
}
