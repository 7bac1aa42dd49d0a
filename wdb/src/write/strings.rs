//! Strings that are spelled as JSON literals, in the quotient of a value. See [`crate::originals`] for how they are stored.

use foldhash::{HashMap, HashSet};
use hyperset_model::refine::Quotient;
use hyperset_model::{Edge, Kind, Label, Node};

use super::Value;

/// Whether a member of a quotient is the empty set in a string: the search has stopped at it, and it has no name.
pub(super) fn is_string_end(node: Node) -> bool {
    node.index().is_some() && Quotient::class(node).is_none() && !node.is_named()
}

/// Whether the text of some string is also there as another string or as a plain atom, which it equals.
pub(super) fn has_twin_strings(quotient: &Quotient) -> bool {
    let mut ends = HashMap::default();
    let mut strings = edges(quotient).filter(|edge| is_string_end(edge.member));
    strings.any(|edge| *ends.entry(edge.label).or_insert(edge.member) != edge.member)
        || edges(quotient).any(|edge| match edge.member.kind() {
            Kind::Empty => ends.contains_key(&edge.label),
            Kind::Atom(text) => ends.contains_key(&text),
            _ => false,
        })
}

fn edges(quotient: &Quotient) -> impl Iterator<Item = &Edge> {
    (0..quotient.class_count()).flat_map(|class| quotient.members(class))
}

/// The texts that the files have as a string before they have them as a literal.
pub(super) fn first_as_strings(quotient: &Quotient, value: &Value) -> HashSet<Label> {
    let literals = value.originals.first_literals(value.labels);
    let is_first =
        |edge: &&Edge| literals.get(&edge.label).is_none_or(|&it| value.originals.position(edge.member) < Some(it));
    edges(quotient).filter(|edge| is_string_end(edge.member)).filter(is_first).map(|edge| edge.label).collect()
}
