//! Indexes of the stored graph that a plan in bulk makes when it first needs them.

use hyperset_model::{Edge, Graph, Label, Node};

use super::{Table, Words};

/// The sets that have each member under one label.
pub(crate) struct Owners {
    /// For each stored member, where its owners start.
    starts: Vec<u32>,
    sets: Vec<Node>,
    /// Each atom or `{}` with an owner.
    of_leaves: Table,
}

impl Owners {
    pub fn new(graph: &Graph, label: Label) -> Owners {
        let (mut starts, mut leaves, mut links) = (vec![0; graph.set_count() + 1], Words::default(), Vec::new());
        leaves.push(&[Node::EMPTY.0, label.atom().0]);
        for set in graph.sets() {
            for edge in graph.labelled(set, label) {
                match edge.member.index() {
                    Some(member) => links.push((member, set.0 as u32)),
                    None => leaves.push(&[edge.member.0, set.0]),
                }
            }
        }
        links.iter().for_each(|link| starts[link.0 as usize] += 1);
        (1..starts.len()).for_each(|member| starts[member] += starts[member - 1]);
        let mut sets = vec![Node::EMPTY; links.len()];
        for (member, set) in links.into_iter().rev() {
            starts[member as usize] -= 1;
            sets[starts[member as usize] as usize] = Node(set.into());
        }
        Owners { starts, sets, of_leaves: Table::new(leaves, 1) }
    }

    /// Calls `each` on the owners of a member, until it says to stop.
    #[inline]
    pub fn each(&self, member: Node, mut each: impl FnMut(u64) -> bool) {
        match member.index().map(|index| index as usize) {
            Some(index) => {
                self.sets[self.starts[index] as usize..self.starts[index + 1] as usize].iter().all(|set| each(set.0))
            }
            None => self.of_leaves.matches(&[0], &[member.0]).all(|row| each(row[1])),
        };
    }
}

/// Which stored sets are members of one large set under one label, as a bit for each.
pub(super) struct Membership(Vec<u64>);

impl Membership {
    pub fn new(graph: &Graph, edges: &[Edge]) -> Membership {
        let mut bits = vec![0; graph.set_count().div_ceil(64)];
        edges
            .iter()
            .filter_map(|edge| edge.member.index())
            .for_each(|index| bits[index as usize / 64] |= 1 << (index % 64));
        Membership(bits)
    }

    #[inline]
    pub fn has(&self, index: u32) -> bool {
        self.0[index as usize / 64] >> (index % 64) & 1 == 1
    }
}
