//! What holds of every edge with a label, which a plan for one run may count on.

use foldhash::HashSet;

use crate::{Graph, Label};

/// The functional dependencies and the types that a graph happens to have.
#[derive(Clone, Default)]
pub struct Shape {
    /// The labels under which some set has several members, and those under which one has a stored member.
    repeated: HashSet<Label>,
    linking: HashSet<Label>,
}

/// Notes labels, and remembers some so that the many edges with the same few labels need no look-up.
struct Notes<'s> {
    labels: &'s mut HashSet<Label>,
    recent: [Label; 64],
}

impl Notes<'_> {
    #[inline]
    fn note_if(&mut self, holds: bool, label: Label) {
        let slot = &mut self.recent[(label.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 58) as usize];
        if holds & (*slot != label) {
            *slot = label;
            self.labels.insert(label);
        }
    }
}

impl Shape {
    pub(crate) fn of(graph: &Graph) -> Shape {
        let mut shape = Shape::default();
        let [mut repeated, mut linking] =
            [&mut shape.repeated, &mut shape.linking].map(|labels| Notes { labels, recent: [Label(0); 64] });
        for set in graph.sets() {
            let mut before = Label(0);
            for edge in graph.edges(set) {
                repeated.note_if(edge.label == std::mem::replace(&mut before, edge.label), edge.label);
                linking.note_if(edge.member.index().is_some(), edge.label);
            }
        }
        shape
    }

    /// Whether no set has two members with this label.
    pub fn is_single_valued(&self, label: Label) -> bool {
        !self.repeated.contains(&label)
    }

    /// Whether each member with this label is an atom or `{}`.
    pub fn has_only_leaves(&self, label: Label) -> bool {
        !self.linking.contains(&label)
    }
}
