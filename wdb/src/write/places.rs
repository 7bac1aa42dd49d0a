//! The order in which the members of a result are printed, if the query gives one.

use foldhash::HashMap;
use hyperset_model::{Classes, Edge, Label, Node};

use super::Value;

/// The built set that has the members of a result which come at a place in its order. No query builds this node.
pub fn place(number: u32) -> Node {
    Node::built(1 + u64::from(number))
}

/// The first place of each member of a result, up to equality.
pub(super) struct Places(HashMap<(Label, Node), u64>);

impl Value<'_> {
    /// Each member of the result that has a place, with that.
    pub(super) fn placed(&self) -> impl Iterator<Item = (u64, Edge)> {
        self.built
            .iter()
            .filter(|(set, _)| (place(0)..=place(u32::MAX)).contains(set))
            .map(|&(set, edge)| (set.0, edge))
    }
}

impl Places {
    /// `classes` has those of the members.
    pub fn new(value: &Value, classes: &Classes) -> Places {
        let mut places = HashMap::default();
        for (place, Edge { label, member }) in value.placed() {
            let first = places.entry((label, classes.representative(member))).or_insert(place);
            *first = place.min(*first);
        }
        Places(places)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn of(&self, label: Label, class: Node) -> u64 {
        self.0.get(&(label, class)).copied().unwrap_or(u64::MAX)
    }
}
