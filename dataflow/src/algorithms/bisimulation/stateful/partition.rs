//! The classes while they are repaired, and how they are split until they are stable.
//!
//! Each set has a *value*: `{}` or an atom if it equals one, and otherwise the number of its class. Signatures are made
//! of values, so a class that keeps its number disturbs nobody, and of the parts of a class only the smaller ones move.

use std::hash::Hasher;

use foldhash::HashMap;
use hashbrown::HashTable;
use hyperset_model::{Change, Graph, Label, Node};
use siphasher::sip128::{Hasher128, SipHasher13};

use super::Links;
use super::lists::{Head, Lists, Worklist};
use super::names::Names;
use super::sums::{PairHash, Sums};
use crate::stateful::{Budget, Spent};

/// The number of a class.
pub(super) type Class = u32;

/// SipHash under a secret key, so that no input can be made to give two signatures that are wrongly the same.
pub(super) struct Keyed((u64, u64));

impl PairHash for Keyed {
    #[inline]
    fn hash(&self, label: Label, value: u64) -> u128 {
        let mut hasher = SipHasher13::new_with_keys(self.0.0, self.0.1);
        hasher.write_u64(label.0);
        hasher.write_u64(value);
        hasher.finish128().as_u128()
    }
}

pub(super) struct Partition {
    values: Vec<Node>,
    /// The sets with each value.
    lists: Lists,
    classes: Vec<Head>,
    leaves: HashMap<Node, Head>,
    free: Vec<Class>,
    /// The signature of each class, and the classes by their signatures. Several may have the same one.
    signatures: Vec<u128>,
    by_signature: HashTable<Class>,
    pub sums: Sums<Keyed>,
    /// The sets that have had another value since they were named, and the classes that they have been in.
    pub moved: Worklist,
    pub touched: Worklist,
    /// The classes that may equal another. There are none between repairs.
    pub dirty: Worklist,
    /// The set that each class was last named after. It may have left since.
    pub namesakes: Vec<u32>,
}

/// The value of the sets in a class.
fn value_of(class: Class) -> Node {
    Node::stored(class, false)
}

#[inline]
fn value(values: &[Node], node: Node) -> Node {
    node.index().map_or(node, |index| values[index as usize])
}

impl Partition {
    /// At first, a class has the number of the set that it is named after.
    pub fn new(graph: &Graph, names: &Names, secret: (u64, u64)) -> Partition {
        let count = graph.set_count();
        let values: Vec<_> =
            (0..count as u32).map(|set| names.get(set)).map(|it| it.index().map_or(it, value_of)).collect();
        let (lists, leaves, free, by_signature, moved, touched, dirty) = Default::default();
        let mut partition = Partition {
            values,
            lists,
            classes: vec![Head::default(); count],
            leaves,
            free,
            signatures: vec![0; count],
            by_signature,
            sums: Sums::new(Keyed(secret)),
            moved,
            touched,
            dirty,
            namesakes: (0..count as u32).collect(),
        };
        partition.lists.grow(count);
        (0..count as u32).for_each(|set| partition.join(set));
        partition.free = (0..count as u32).filter(|&class| partition.size(class) == 0).collect();
        partition.by_signature = HashTable::with_capacity(count - partition.free.len());
        for class in 0..count as u32 {
            if partition.size(class) > 0 {
                let edges = graph.edges(graph.node(class));
                let signature = partition.sums.of_edges(edges, |member| value(&partition.values, member).0);
                partition.list(class, signature);
            }
        }
        partition
    }

    /// The value of a node. A set that is too new to have one is empty.
    #[inline]
    pub fn value(&self, node: Node) -> Node {
        node.index().map_or(node, |index| self.values.get(index as usize).copied().unwrap_or(Node::EMPTY))
    }

    /// The class of a set, unless it equals `{}` or an atom.
    #[inline]
    pub fn class(&self, set: u32) -> Option<Class> {
        self.values[set as usize].index()
    }

    /// How many classes there are.
    pub fn count(&self) -> usize {
        self.classes.len() - self.free.len()
    }

    pub fn size(&self, class: Class) -> usize {
        self.classes[class as usize].len()
    }

    /// One set of a class that has any.
    pub fn first(&self, class: Class) -> u32 {
        self.classes[class as usize].first()
    }

    pub fn sets(&self, class: Class) -> impl ExactSizeIterator<Item = u32> + '_ {
        self.lists.iter(self.classes[class as usize])
    }

    /// The stored sets that equal a node.
    pub fn equals(&self, node: Node) -> impl ExactSizeIterator<Item = u32> + '_ {
        let value = self.value(node);
        let of_leaf = || self.leaves.get(&value).copied().unwrap_or_default();
        self.lists.iter(value.index().map_or_else(of_leaf, |class| self.classes[class as usize]))
    }

    /// Puts a set into the list of its value.
    #[inline]
    fn join(&mut self, set: u32) {
        let head = match self.values[set as usize].index() {
            Some(class) => &mut self.classes[class as usize],
            None => self.leaves.entry(self.values[set as usize]).or_default(),
        };
        self.lists.insert(head, set);
    }

    /// Takes in the edits, after which the edited sets are stale.
    pub fn note(&mut self, graph: &Graph, changes: &[Change]) {
        let known = self.values.len();
        self.values.resize(graph.set_count(), Node::EMPTY);
        self.lists.grow(graph.set_count());
        (known..graph.set_count()).for_each(|set| self.join(set as u32));
        for (set, change) in changes.iter().filter_map(|change| Some((change.set.index()?, change))) {
            self.sums.count(set, change.edge.label, value(&self.values, change.edge.member).0, change.added);
        }
    }

    /// Gives the right value to each set that equals `{}` or an atom, and a class of its own to each that has ceased
    /// to.
    pub fn settle_leaves(&mut self, links: Links, budget: &mut Budget) -> Result<(), Spent> {
        // Being empty is a matter of the set alone, and being an atom one of which of its members are empty.
        for finds_atoms in [false, true] {
            for place in 0..self.sums.stale.items().len() {
                let set = self.sums.stale.items()[place];
                let (edges, old) = (links.graph.edges(links.graph.node(set)), self.values[set as usize]);
                let leaf = match edges {
                    [] => Some(Node::EMPTY),
                    _ if !finds_atoms && old != Node::EMPTY => continue,
                    [first, .., last] if first.label != last.label => None,
                    [first, ..] => {
                        let is_atom = finds_atoms && edges.iter().all(|edge| self.value(edge.member) == Node::EMPTY);
                        is_atom.then(|| first.label.atom())
                    }
                };
                match leaf {
                    Some(leaf) if leaf != old => self.move_set(set, leaf, links, budget)?,
                    None if old.index().is_none() => {
                        // No set with a member has this signature, so the split sees a change.
                        let class = self.add_class(0);
                        self.move_set(set, value_of(class), links, budget)?;
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// Refines in rounds until all sets of a class have one signature. Gives the sets whose signature the edits
    /// changed.
    pub fn split(&mut self, links: Links, budget: &mut Budget) -> Result<Vec<u32>, Spent> {
        let (mut changed, mut edited) = (Vec::new(), None);
        loop {
            changed.clear();
            while let Some(set) = self.sums.stale.pop() {
                let Some(class) = self.class(set) else { continue };
                let signature = self.signature_of(set, links, budget)?;
                changed.extend((signature != self.signatures[class as usize]).then_some((class, signature, set)));
            }
            let first_round = edited.get_or_insert_with(|| changed.iter().map(|change| change.2).collect());
            if changed.is_empty() {
                return Ok(std::mem::take(first_round));
            }
            changed.sort_unstable();
            changed.chunk_by(|a, b| a.0 == b.0).try_for_each(|changed| self.split_class(changed, links, budget))?;
        }
    }

    /// Splits a class, given the new signatures of some of its sets, in order. Its largest part keeps its number.
    fn split_class(&mut self, changed: &[(Class, u128, u32)], links: Links, budget: &mut Budget) -> Result<(), Spent> {
        let (class, parts) = (changed[0].0, || changed.chunk_by(|a, b| a.1 == b.1));
        let unchanged = self.size(class) - changed.len();
        let heir = parts().max_by_key(|part| part.len()).filter(|part| part.len() > unchanged);
        if let Some(heir) = heir {
            if unchanged > 0 {
                let mut sets: Vec<_> = changed.iter().map(|change| change.2).collect();
                sets.sort_unstable();
                let rest: Vec<_> = self.sets(class).filter(|set| sets.binary_search(set).is_err()).collect();
                self.move_to_new_class(rest.into_iter(), self.signatures[class as usize], links, budget)?;
            }
            self.unlist(class);
            self.list(class, heir[0].1);
        }
        let mut others = parts().filter(|part| heir.is_none_or(|heir| heir[0].1 != part[0].1));
        others.try_for_each(|part| self.move_to_new_class(part.iter().map(|it| it.2), part[0].1, links, budget))
    }

    fn move_to_new_class(
        &mut self,
        mut sets: impl Iterator<Item = u32>,
        signature: u128,
        links: Links,
        budget: &mut Budget,
    ) -> Result<(), Spent> {
        let value = value_of(self.add_class(signature));
        sets.try_for_each(|set| self.move_set(set, value, links, budget))
    }

    fn signature_of(&mut self, set: u32, links: Links, budget: &mut Budget) -> Result<u128, Spent> {
        let signature = self.sums.of_set(links.graph, set, |member| value(&self.values, member).0, budget);
        budget.spend(4).map(|()| signature)
    }

    /// Brings the signature of a class up to date, and gives another class that has it.
    pub fn resign(&mut self, class: Class, links: Links, budget: &mut Budget) -> Result<Option<Class>, Spent> {
        let signature = self.signature_of(self.first(class), links, budget)?;
        self.unlist(class);
        let twin = self.by_signature.find(signature as u64, |&it| self.signatures[it as usize] == signature).copied();
        self.list(class, signature);
        Ok(twin)
    }

    /// Moves the sets of the smaller class into the larger, and gives that one.
    pub fn unite(&mut self, mut pair: [Class; 2], links: Links, budget: &mut Budget) -> Result<Class, Spent> {
        pair.sort_by_key(|&class| self.size(class));
        let [small, large] = pair;
        while small != large && self.size(small) > 0 {
            self.move_set(self.first(small), value_of(large), links, budget)?;
        }
        Ok(large)
    }

    fn add_class(&mut self, signature: u128) -> Class {
        let class = self.free.pop().unwrap_or_else(|| {
            self.classes.push(Head::default());
            self.signatures.push(0);
            self.namesakes.push(0);
            self.classes.len() as Class - 1
        });
        self.list(class, signature);
        class
    }

    #[inline]
    fn list(&mut self, class: Class, signature: u128) {
        self.signatures[class as usize] = signature;
        // A class that has yet to be given its signature is not looked for.
        if signature != 0 {
            self.by_signature.insert_unique(signature as u64, class, |&it| self.signatures[it as usize] as u64);
        }
    }

    fn unlist(&mut self, class: Class) {
        if let Ok(entry) = self.by_signature.find_entry(self.signatures[class as usize] as u64, |&it| it == class) {
            entry.remove();
        }
    }

    /// Gives a set another value, after which the sets that have it are stale. A class that is left empty is freed.
    fn move_set(&mut self, set: u32, new: Node, links: Links, budget: &mut Budget) -> Result<(), Spent> {
        let parents = links.parents.edges(links.graph.node(set));
        budget.spend(8 + 2 * parents.len())?;
        let old = std::mem::replace(&mut self.values[set as usize], new);
        if let Some(class) = old.index() {
            self.lists.remove(&mut self.classes[class as usize], set);
            if self.size(class) == 0 {
                self.unlist(class);
                self.free.push(class);
            }
        } else if let Some(head) = self.leaves.get_mut(&old) {
            self.lists.remove(head, set);
            if head.len() == 0 {
                self.leaves.remove(&old);
            }
        }
        self.join(set);
        self.moved.push(set);
        [old, new].into_iter().filter_map(Node::index).for_each(|class| self.touched.push(class));
        self.sums.revalue(parents, old.0, new.0);
        Ok(())
    }
}
