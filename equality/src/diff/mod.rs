//! Every difference between two stored sets.
//!
//! The search goes breadth first through pairs of unequal sets, and takes each pair once. Within a pair, equal members
//! cancel, and the rest are [paired by likeness](pairing) or else count as removed and added.

mod pairing;
mod report;
mod view;

use std::collections::{BTreeMap, VecDeque};

use foldhash::HashSet;
use hyperset_model::{Edge, Label, Node};
use hyperset_wdb::Store;

pub use self::report::{Change, Side};
use self::view::{Sort, View};

/// What one side has at a place.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Found {
    /// The set and the member that say where. The top has none.
    member: Option<(Node, Edge)>,
    /// None for an array with no items.
    value: Option<Node>,
    /// Whether the value is shown as the only item of an array.
    is_array: bool,
}

impl Found {
    fn member(set: Node, edge: Edge) -> Found {
        Found { member: Some((set, edge)), value: Some(edge.member), is_array: false }
    }
}

/// A label and the place of the step before it. The empty path has none.
type Path = Option<usize>;

struct Search<'s> {
    view: View<'s>,
    steps: Vec<(Label, Path)>,
    waiting: VecDeque<(Path, [Found; 2])>,
    seen: HashSet<[Node; 2]>,
    changes: Vec<(Path, [Option<Found>; 2])>,
}

/// The differences between two sets, in the order of their paths. They have places if the store keeps those.
pub fn diff(store: &Store, a: Node, b: Node) -> Vec<Change> {
    let view = View::new(store, [a, b]);
    if view.class(a) == view.class(b) {
        return Vec::new();
    }
    let tops = [a, b].map(|top| Found { member: None, value: Some(top), is_array: false });
    let (steps, seen, changes) = Default::default();
    let mut search = Search { view, steps, waiting: [(None, tops)].into(), seen, changes };
    while let Some((path, pair)) = search.waiting.pop_front() {
        search.compare(path, pair);
    }
    // Data may itself have the labels of the exact reading.
    if search.changes.is_empty() {
        search.changes.push((None, tops.map(Some)));
    }
    let labels = |path: Path| {
        let steps = std::iter::successors(path, |&step| search.steps[step].1);
        let mut labels: Vec<_> = steps.map(|step| store.labels().text(search.steps[step].0)).collect();
        labels.reverse();
        labels
    };
    report::describe(store, search.changes.iter().map(|&(path, sides)| (labels(path), sides)).collect())
}

impl Search<'_> {
    /// Compares two values that stand for each other.
    fn compare(&mut self, path: Path, pair: [Found; 2]) {
        let sets @ [a, b] = pair.map(|found| found.value.unwrap_or(Node::EMPTY));
        let sorts = sets.map(|set| self.view.sort(set));
        if sorts != [Sort::Scalar; 2] && !self.seen.insert(sets) {
            return;
        }
        let members = sets.map(|set| self.view.data(set));
        let is_described_alike = self.view.description(a) == self.view.description(b);
        let is_replaced = match sorts {
            [Sort::Scalar, Sort::Scalar] => {
                members[0][0].label != members[1][0].label || self.view.type_of(a) != self.view.type_of(b)
            }
            // An element with text may gain or lose an attribute.
            [Sort::Scalar, _] | [_, Sort::Scalar] => {
                !members.iter().all(|it| it.iter().any(|&edge| self.view.is_value(edge)))
            }
            [Sort::Object, Sort::Array] | [Sort::Array, Sort::Object] => true,
            _ => self.view.differ_in_type(sets, &members),
        };
        if is_replaced || !is_described_alike {
            self.changes.push((path, pair.map(Some)));
        }
        if !is_replaced {
            self.compare_members(path, sets, members);
        }
    }

    fn compare_members(&mut self, path: Path, sets: [Node; 2], members: [Vec<Edge>; 2]) {
        let arrays = sets.map(|set| self.view.short_arrays(set));
        let is_text = |side: usize, edge: &Edge| self.view.is_value(*edge) && !arrays[side].contains_key(&edge.label);
        let [(texts_a, a), (texts_b, b)]: [(Vec<Edge>, Vec<Edge>); 2] =
            [0, 1].map(|side| members[side].iter().partition(|edge| is_text(side, edge)));
        self.compare_texts(path, sets, [texts_a, texts_b]);
        let labels = a.iter().chain(&b).map(|edge| edge.label).chain(arrays.iter().flat_map(|it| it.keys().copied()));
        // Of several shortest paths, the search then takes the first in the order of their texts.
        for label in labels.map(|label| (self.view.labels.text(label), label)).collect::<BTreeMap<_, _>>().into_values()
        {
            let runs = [&a, &b].map(|edges| {
                &edges[edges.partition_point(|it| it.label < label)..edges.partition_point(|it| it.label <= label)]
            });
            let marks = [0, 1].map(|side| arrays[side].get(&label).copied().filter(|_| !self.view.is_indexed));
            self.steps.push((label, path));
            self.compare_runs(Some(self.steps.len() - 1), sets, runs, marks);
        }
    }

    /// Compares the members `v:{}` of two sets, such as the texts of elements.
    fn compare_texts(&mut self, path: Path, sets: [Node; 2], texts: [Vec<Edge>; 2]) {
        let [a, b] = [0, 1].map(|side| {
            let own = texts[side]
                .iter()
                .filter(|edge| texts[1 - side].binary_search_by_key(&edge.label, |it| it.label).is_err());
            own.map(|&edge| Found { value: Some(edge.label.atom()), ..Found::member(sets[side], edge) })
                .collect::<Vec<_>>()
        });
        match (&a[..], &b[..]) {
            (&[a], &[b]) => self.changes.push((path, [Some(a), Some(b)])),
            _ => self.note_unpaired(path, a, b),
        }
    }

    fn note_unpaired(&mut self, path: Path, removed: Vec<Found>, added: Vec<Found>) {
        self.changes.extend(removed.into_iter().map(|found| (path, [Some(found), None])));
        self.changes.extend(added.into_iter().map(|found| (path, [None, Some(found)])));
    }

    /// Compares what two sets have under one label. A mark says that this is an array of one item or none.
    fn compare_runs(&mut self, path: Path, sets: [Node; 2], runs: [&[Edge]; 2], marks: [Option<Edge>; 2]) {
        let whole = [0, 1].map(|side| {
            let member = runs[side].first().copied().or(marks[side])?;
            let value = runs[side].first().map(|edge| edge.member);
            Some(Found { member: Some((sets[side], member)), value, is_array: marks[side].is_some() })
        });
        if runs.iter().all(|run| run.len() < 2) && marks[0].is_some() != marks[1].is_some() {
            return self.changes.push((path, whole));
        }
        let pairing::Pairing { pairs, left } = pairing::pair(&self.view, runs);
        let found = |side: usize, edge| Found::member(sets[side], edge);
        self.waiting.extend(pairs.into_iter().map(|[a, b]| (path, [found(0, a), found(1, b)])));
        let [removed, added] = [0, 1].map(|side| left[side].iter().map(|&edge| found(side, edge)).collect());
        self.note_unpaired(path, removed, added);
    }
}
