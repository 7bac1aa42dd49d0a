//! Passes over the stored edges, and the tests on values that they make.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hyperset_model::{Edge, Graph, Kind, Label, Labels, Node, Number};
use hyperset_wdb::plain;

use super::keys::{Key, Keys};
use crate::Query;

/// With more labels than this, a scan looks at every edge.
const FEW: usize = 8;

/// The labels `v` of the members `v:{}` of a set.
pub(super) fn values(graph: &Graph, set: Node) -> impl Iterator<Item = Label> {
    graph.members(set).filter(|edge| plain(graph, edge.member) == Node::EMPTY).map(|edge| edge.label)
}

/// Whether some value of a set passes a test. Most sets are atoms.
#[inline]
pub(super) fn any_value(graph: &Graph, set: Node, mut test: impl FnMut(Label) -> bool) -> bool {
    if let Kind::Atom(value) = set.kind() { test(value) } else { values(graph, set).any(test) }
}

/// The members of a stored set, label by label.
pub(super) fn runs(graph: &Graph, set: Node) -> impl Iterator<Item = &[Edge]> {
    graph.edges(set).chunk_by(|a, b| a.label == b.label)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a value is passed over where numbers are wanted, and is no spelling of null.
pub(super) fn is_non_number(text: &str) -> bool {
    !is_digits(text) && !matches!(text, "null" | "Null" | "NULL" | "~" | "") && Number::parse(text).is_none()
}

/// Whether a text is a number that arithmetic would write in another way.
pub(super) fn is_odd_number(text: &str) -> bool {
    let may_be = match text.as_bytes() {
        [b'0', _, ..] | [b'+', ..] | [b'-', b'0', ..] => true,
        bytes @ [b'1'..=b'9' | b'-', .., last] => {
            bytes.iter().any(|&it| it | 0x20 == b'e' || it == b'.' && *last == b'0')
        }
        _ => false,
    };
    may_be && Number::parse(text).is_some_and(|number| number.to_string() != text)
}

/// The labels that keys stand for, or none for any.
pub(super) fn labels_of(keys: &Keys, query: &Query, graph: &Graph, labels: &Labels) -> Option<Vec<Label>> {
    let mut found = Vec::new();
    for key in keys {
        match key {
            Key::Text(text) => found.push(labels.intern(text)),
            Key::Top(source) => {
                let mut edges = graph.edges(query.sources[*source]);
                while let Some(first) = edges.first().filter(|_| found.len() <= FEW) {
                    found.push(first.label);
                    edges = &edges[edges.partition_point(|edge| edge.label == first.label)..];
                }
            }
            Key::Any => return None,
            Key::Built => {}
        }
    }
    found.sort_unstable();
    found.dedup();
    (found.len() <= FEW).then_some(found)
}

/// Calls `test` on the members that each set has under each of some labels, until it says yes.
pub(super) fn scan(graph: &Graph, labels: Option<&[Label]>, mut test: impl FnMut(Node, &[Edge]) -> bool) -> bool {
    match labels {
        Some([]) => false,
        Some(labels) => graph.sets().any(|set| {
            labels.iter().map(|&label| graph.labelled(set, label)).any(|run| !run.is_empty() && test(set, run))
        }),
        None => graph.sets().any(|set| runs(graph, set).any(|run| test(set, run))),
    }
}

/// A number that is the same for equal records.
pub(super) fn hash(graph: &Graph, set: Node, depth: u32) -> u64 {
    let member = |edge: &Edge| match plain(graph, edge.member) {
        node if node.index().is_none() || node.is_named() => node.0,
        node if depth > 0 => hash(graph, node, depth - 1),
        _ => 1,
    };
    let run = |run: &[Edge]| FixedState::default().hash_one((run[0].label, run.iter().map(member).max()));
    runs(graph, set).map(run).fold(0, u64::wrapping_add)
}

/// A test of whether a value is `==` to a known one.
pub(super) fn equals(known: Label, texts: &Labels) -> impl FnMut(Label) -> bool {
    let (number, is_odd) = texts.with_text(known, |text| (Number::parse(text), is_odd_number(text)));
    move |value| {
        value == known
            || number.is_some()
                && texts.with_text(value, |text| (is_odd || is_odd_number(text)) && Number::parse(text) == number)
    }
}
