//! Sets as a person sees them: the members of the exact reading describe a value, and are not part of it.

use foldhash::HashMap;
use hyperset_model::{Classes, Edge, Graph, Kind, Label, Labels, Node, classes};
use hyperset_wdb::{Store, plain};

/// What a set was in its file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sort {
    Scalar,
    Object,
    Array,
    /// The plain reading does not tell.
    Unknown,
}

/// The labels that the exact reading adds.
const TYPE: usize = 0;
const ARRAY: usize = 1;
const COPY: usize = 2;
const ANNOTATIONS: [&str; 7] = ["$type", "$array", "$copy", "$tag", "$ns", "$lang", "$datatype"];

pub(super) struct View<'s> {
    graph: &'s Graph,
    pub labels: &'s Labels,
    classes: Classes,
    /// Empty unless the reading is exact.
    annotations: Vec<Label>,
    types: [Label; 4],
    has_types: bool,
    pub is_indexed: bool,
}

impl<'s> View<'s> {
    pub fn new(store: &'s Store, roots: [Node; 2]) -> Self {
        let (graph, labels, exact) = (&**store.graph(), &**store.labels(), store.parsing().exact);
        View {
            graph,
            labels,
            classes: classes(graph, &[], roots),
            annotations: ANNOTATIONS.iter().filter(|_| exact != <_>::default()).map(|it| labels.intern(it)).collect(),
            types: ["string", "object", "array", "element"].map(|name| labels.intern(name)),
            has_types: exact.types,
            is_indexed: store.options().indexed_arrays,
        }
    }

    pub fn class(&self, node: Node) -> Node {
        self.classes.representative(node)
    }

    pub fn is_value(&self, edge: Edge) -> bool {
        self.class(edge.member) == Node::EMPTY && !edge.member.is_named()
    }

    /// Which annotation a member is, with its text.
    fn annotation(&self, edge: Edge) -> Option<(usize, Label)> {
        let which = self.annotations.iter().position(|&label| label == edge.label)?;
        let Kind::Atom(text) = plain(self.graph, edge.member).kind() else { return None };
        (which != TYPE || self.types.contains(&text)).then_some((which, text))
    }

    fn annotations(&self, set: Node) -> impl Iterator<Item = (usize, Label, Edge)> {
        let edges = self.annotations.iter().flat_map(move |&label| self.graph.labelled(set, label));
        edges.filter_map(|&edge| self.annotation(edge).map(|(which, text)| (which, text, edge)))
    }

    /// The members that are no annotations, sorted by label.
    pub fn data(&self, set: Node) -> Vec<Edge> {
        self.members(set).collect()
    }

    pub fn members(&self, set: Node) -> impl Iterator<Item = Edge> {
        self.graph.members(set).filter(|&edge| self.annotation(edge).is_none())
    }

    pub fn type_of(&self, set: Node) -> Option<Label> {
        self.annotations(set).find(|&(which, ..)| which == TYPE).map(|(_, text, _)| text)
    }

    /// Its tag, namespace, language and datatype.
    pub fn description(&self, set: Node) -> Vec<(usize, Label)> {
        self.annotations(set).filter(|&(which, ..)| which > COPY).map(|(which, text, _)| (which, text)).collect()
    }

    /// The keys that have an array of one item or none, each with the member that says so.
    pub fn short_arrays(&self, set: Node) -> HashMap<Label, Edge> {
        self.annotations(set).filter(|&(which, ..)| which == ARRAY).map(|(_, key, edge)| (key, edge)).collect()
    }

    /// Whether two sets differ in their `$type`, and not just because one has gained or lost members.
    pub fn differ_in_type(&self, sets: [Node; 2], members: &[Vec<Edge>; 2]) -> bool {
        let [a, b] = [0, 1].map(|side| {
            let mut keys: Vec<Label> = members[side].iter().map(|edge| edge.label).collect();
            keys.extend(self.short_arrays(sets[side]).into_keys());
            keys.sort_unstable();
            keys.dedup();
            keys
        });
        self.type_of(sets[0]) != self.type_of(sets[1]) && a == b
    }

    pub fn sort(&self, set: Node) -> Sort {
        let ([_, object, array, element], mut members) = (self.types, self.members(set));
        let is_key = |edge: Edge| self.short_arrays(set).contains_key(&edge.label);
        let is_item = |edge: Edge| match self.is_indexed {
            true => self.labels.with_text(edge.label, |text| text == "item" || text.parse::<u32>().is_ok()),
            false => self.labels.with_text(edge.label, |text| text == "item"),
        };
        match (members.next(), members.next(), self.type_of(set)) {
            (.., Some(known)) if known == object => Sort::Object,
            (.., Some(known)) if known == array => Sort::Array,
            (.., Some(known)) if known == element => Sort::Unknown,
            (Some(only), None, _) if self.is_value(only) && !is_key(only) => Sort::Scalar,
            _ if !self.has_types => Sort::Unknown,
            (None, ..) if !self.short_arrays(set).is_empty() => Sort::Object,
            // XML has no arrays, but may well have elements named `item`, which an attribute may join.
            _ if self.members(set).all(is_item) => {
                if self.is_indexed {
                    Sort::Array
                } else {
                    Sort::Unknown
                }
            }
            _ => Sort::Object,
        }
    }
}
