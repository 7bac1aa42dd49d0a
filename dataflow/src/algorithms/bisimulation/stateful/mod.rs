//! The bisimulation classes of a changing graph, by local repair.
//!
//! 1. The sets that now equal `{}` or an atom, or no longer do, are settled first. The rest treats them as constants.
//! 2. Classes are split by their members' signatures until the partition is stable (`partition`).
//! 3. The classes of the sets whose signatures the edits changed may now equal others, and are merged (`merge`).
//! 4. Each class that has gained or lost a set gets its name (`names`).
//!
//! If steps 1 to 3 pass their budget, the bulk kernel gives the classes in their place. It also gives the first ones.

mod fingerprints;
mod lists;
mod merge;
mod names;
mod partition;
mod sums;
#[cfg(test)]
mod tests;

use std::cell::OnceCell;

use hyperset_model::{Change, Graph, Node};

use self::fingerprints::Fingerprints;
use self::names::Names;
use self::partition::Partition;
use crate::stateful::{Budget, Spent, Version};

/// What a changed edge costs a repair at the least. A large batch so goes to the kernel at once.
const WORK_PER_CHANGE: usize = 16;

/// A graph, and its edges turned round.
#[derive(Clone, Copy)]
struct Links<'g> {
    graph: &'g Graph,
    parents: &'g Graph,
}

pub(crate) struct Bisimulation {
    names: Names,
    /// What a repair works on. It is made from the names when it is first needed, and again after each bulk run.
    partition: OnceCell<Partition>,
    /// Only a class on a cycle needs these.
    fingerprints: Option<Fingerprints>,
    /// The key of signatures.
    secret: (u64, u64),
    /// The sets that the revision at hand has renamed, in order, each with its old name. Then the same by that name.
    renamed: Vec<(Node, Node)>,
    by_old_name: OnceCell<Vec<(Node, Node)>>,
}

impl Bisimulation {
    pub fn new(graph: &Graph, secret: (u64, u64)) -> Bisimulation {
        let (mut names, (partition, fingerprints, renamed, by_old_name)) = (Names::default(), Default::default());
        names.grow(graph.set_count());
        names.recompute(graph, |_, _| ());
        Bisimulation { names, partition, fingerprints, secret, renamed, by_old_name }
    }

    /// What stands for all that equal a node: `{}` or an atom if it is equal to one, and otherwise one of its class.
    #[inline]
    pub fn name(&self, node: Node, version: Version) -> Node {
        let Some(index) = node.index() else { return node };
        match version {
            Version::Old if let Ok(place) = self.renamed.binary_search_by_key(&node, |it| it.0) => {
                self.renamed[place].1
            }
            _ => self.names.get(index),
        }
    }

    pub fn renamed(&self) -> &[(Node, Node)] {
        &self.renamed
    }

    fn partition(&self, graph: &Graph) -> &Partition {
        self.partition.get_or_init(|| Partition::new(graph, &self.names, self.secret))
    }

    /// About how many stored sets have a name.
    pub fn size(&self, graph: &Graph, name: Node) -> usize {
        self.partition(graph).equals(name).len()
    }

    /// The stored sets that have a name.
    pub fn members<'a>(&'a self, graph: &'a Graph, name: Node, version: Version) -> impl Iterator<Item = Node> + 'a {
        let present = self.partition(graph).equals(name).map(|index| graph.node(index));
        let former = match version {
            Version::New => &[][..],
            Version::Old => self.by_old_name.get_or_init(|| {
                let mut pairs: Vec<_> = self.renamed.iter().map(|&(node, old)| (old, node)).collect();
                pairs.sort_unstable();
                pairs
            }),
        };
        let former = former[former.partition_point(|it| it.0 < name)..].iter().take_while(move |it| it.0 == name);
        let stays = move |&node: &Node| self.name(node, Version::New) == name && self.name(node, version) == name;
        present.take_while(move |_| self.name(name, Version::New) == name).filter(stays).chain(former.map(|it| it.1))
    }

    /// The budget of a repair, or none if so many changes are sure to pass it. `graph` is the one before them.
    pub fn prepare(&mut self, graph: &Graph, changes: usize, cap: Option<u32>) -> Option<Budget> {
        let mut budget = Budget::new((graph.set_count() + graph.edge_count()) as u64 / 2, cap);
        budget.spend(WORK_PER_CHANGE * changes).ok()?;
        self.partition(graph);
        Some(budget)
    }

    /// Follows changes that `graph` has had since it was [prepared](Self::prepare) for. `parents` gives its edges
    /// turned round.
    pub fn update<'g>(
        &mut self,
        graph: &'g Graph,
        parents: impl FnOnce() -> &'g Graph,
        changes: &[Change],
        budget: Option<Budget>,
    ) {
        self.names.grow(graph.set_count());
        if budget.is_none() {
            self.fingerprints = None;
        }
        let repaired = budget.and_then(|budget| self.repair(Links { graph, parents: parents() }, changes, budget).ok());
        let note = |index: u32, old: Node| self.renamed.push((graph.node(index), old));
        match self.partition.get_mut().filter(|_| repaired.is_some()) {
            Some(partition) => self.names.settle(graph, partition, note),
            None => {
                self.partition.take();
                self.names.recompute(graph, note);
            }
        }
        self.renamed.sort_unstable();
    }

    fn repair(&mut self, links: Links, changes: &[Change], mut budget: Budget) -> Result<(), Spent> {
        let partition = self.partition.get_mut().ok_or(Spent)?;
        self.fingerprints.iter_mut().for_each(|fingerprints| fingerprints.note(links.graph, changes));
        partition.note(links.graph, changes);
        partition.settle_leaves(links, &mut budget)?;
        let edited = partition.split(links, &mut budget)?;
        merge::merge(partition, edited, &mut self.fingerprints, links, &mut budget)
    }

    /// Ends a revision: the new names become the old ones.
    pub fn commit(&mut self) {
        (self.renamed, self.by_old_name) = Default::default();
    }
}
