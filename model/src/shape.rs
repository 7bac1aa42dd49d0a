//! What holds of every edge with a label, which a plan for one run may count on.

use foldhash::HashSet;

use crate::{Edge, Graph, Label, Node};

/// The functional dependencies and the types that a graph happens to have.
#[derive(Clone, Default)]
pub struct Shape {
    /// The labels under which some set has several members, and those under which one has a stored member.
    repeated: HashSet<Label>,
    linking: HashSet<Label>,
    has_lists: bool,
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
            let (mut before, mut has_zero) = (Label(0), false);
            for edge in graph.edges(set) {
                repeated.note_if(edge.label == std::mem::replace(&mut before, edge.label), edge.label);
                linking.note_if(edge.member.index().is_some(), edge.label);
                has_zero |= Some(edge.label) == Label::short("0");
            }
            shape.has_lists |= has_zero && graph.may_be_list(set);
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

    /// Whether some set [may be a list](Graph::may_be_list).
    pub fn has_lists(&self) -> bool {
        self.has_lists
    }
}

impl Graph {
    /// Whether a stored set has a member labelled `'0'`, and one that is labelled with digits and not plainly `{}`.
    /// If not, it is no list, and no deletion makes it one.
    pub fn may_be_list(&self, set: Node) -> bool {
        Label::short("0").is_some_and(|zero| !self.labelled(set, zero).is_empty())
            && self.edges(set).iter().any(|&Edge { label, member }| member != Node::EMPTY && label.may_be_index())
    }
}

impl Label {
    /// Whether it is all digits, or too long to tell without its table.
    pub fn may_be_index(self) -> bool {
        self.short_bytes().is_none_or(|mut text| text.all(|byte| byte.is_ascii_digit()))
    }
}
