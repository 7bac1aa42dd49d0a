//! The name of each class: `{}` or an atom if it equals one, and otherwise one of its sets.
//!
//! Each set that gets another name is work for every subscription. So a class keeps the name of the largest old class
//! whose namesake it has. If it has none, it is named after the first of its sets in a fixed shuffle, so that no
//! ordinary series of edits takes away its namesake again and again.
//!
//! The names hang only on the old ones and the new classes, and so are the same whether a repair or the kernel ran.

use std::cmp::Reverse;

use hyperset_model::{Graph, Node, classes};

use super::partition::Partition;
use crate::eval::shuffle;

#[derive(Default)]
pub(super) struct Names {
    names: Vec<Node>,
    /// How many sets are named after each.
    sizes: Vec<u32>,
}

impl Names {
    pub fn grow(&mut self, count: usize) {
        self.names.resize(count, Node::EMPTY);
        self.sizes.resize(count, 0);
    }

    /// A set that is too new to have a name is empty.
    #[inline]
    pub fn get(&self, set: u32) -> Node {
        self.names.get(set as usize).copied().unwrap_or(Node::EMPTY)
    }

    /// How good a set's claim is to give its class the name.
    #[inline]
    fn claim(&self, set: u32) -> (u32, Reverse<u64>) {
        (self.sizes[set as usize], Reverse(shuffle(set.into())))
    }

    #[inline]
    fn rename(&mut self, set: u32, new: Node, note: &mut impl FnMut(u32, Node)) {
        let old = std::mem::replace(&mut self.names[set as usize], new);
        if old != new {
            old.index().into_iter().for_each(|namesake| self.sizes[namesake as usize] -= 1);
            new.index().into_iter().for_each(|namesake| self.sizes[namesake as usize] += 1);
            note(set, old);
        }
    }

    /// Names the classes that the bulk kernel finds. `note` is told of each set that is renamed, with its old name.
    pub fn recompute(&mut self, graph: &Graph, mut note: impl FnMut(u32, Node)) {
        let classes = classes(graph, &[], graph.sets());
        let representatives: Vec<_> = graph.sets().map(|set| classes.representative(set)).collect();
        drop(classes);
        let mut namesakes: Vec<u32> = (0..graph.set_count() as u32).collect();
        for (set, representative) in (0..).zip(&representatives) {
            if let Some(best) = representative.index().map(|index| &mut namesakes[index as usize])
                && *best != set
                && self.claim(set) > self.claim(*best)
            {
                *best = set;
            }
        }
        for (set, representative) in (0..).zip(representatives) {
            let name = representative.index().map_or(representative, |index| graph.node(namesakes[index as usize]));
            self.rename(set, name, &mut note);
        }
    }

    /// The same after a repair, for the classes that have gained or lost a set.
    pub fn settle(&mut self, graph: &Graph, partition: &mut Partition, mut note: impl FnMut(u32, Node)) {
        let mut claims: Vec<_> =
            partition.moved.items().iter().filter_map(|&set| Some((partition.class(set)?, set))).collect();
        while let Some(class) = partition.touched.pop() {
            let namesake = partition.namesakes[class as usize];
            if partition.size(class) > 0 {
                claims.push((
                    class,
                    if partition.class(namesake) == Some(class) { namesake } else { partition.first(class) },
                ));
            }
        }
        claims.sort_unstable();
        let mut renamed_whole = Vec::new();
        for claims in claims.chunk_by(|a, b| a.0 == b.0) {
            let (class, by_claim) = (claims[0].0, |set: &u32| self.claim(*set));
            let old =
                claims.iter().map(|claim| claim.1).max_by_key(by_claim).filter(|&set| self.sizes[set as usize] > 0);
            let namesake = old.or_else(|| partition.sets(class).max_by_key(by_claim)).unwrap_or(claims[0].1);
            // The sets that have not moved all have one name, which is mostly right already.
            let stayer = partition.sets(class).find(|&set| !partition.moved.contains(set));
            renamed_whole.extend(stayer.filter(|&set| self.get(set) != graph.node(namesake)).map(|_| class));
            partition.namesakes[class as usize] = namesake;
        }
        for class in renamed_whole {
            let name = graph.node(partition.namesakes[class as usize]);
            partition.sets(class).for_each(|set| self.rename(set, name, &mut note));
        }
        while let Some(set) = partition.moved.pop() {
            let value = partition.value(graph.node(set));
            self.rename(
                set,
                value.index().map_or(value, |class| graph.node(partition.namesakes[class as usize])),
                &mut note,
            );
        }
    }
}
