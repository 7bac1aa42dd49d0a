//! Additive hashes of sets: the sum of a hash of each distinct pair of a label and a member's *value*.
//!
//! With classes as the values, that is a signature. A set with many members keeps a count of each pair, so that its sum
//! follows a change in constant time. Any other is hashed anew.

use foldhash::HashMap;
use hyperset_model::{Edge, Graph, Label, Node};

use super::lists::Worklist;
use crate::stateful::Budget;

/// The most members of a set that is hashed anew.
const NARROW: usize = if cfg!(test) { 2 } else { 128 };

pub(super) trait PairHash {
    fn hash(&self, label: Label, value: u64) -> u128;
}

#[derive(Default)]
struct Tally {
    sum: u128,
    counts: HashMap<(Label, u64), u32>,
}

impl Tally {
    fn count(&mut self, hasher: &impl PairHash, label: Label, value: u64, added: bool) {
        let count = self.counts.entry((label, value)).or_default();
        *count = if added { *count + 1 } else { *count - 1 };
        if added && *count == 1 {
            self.sum = self.sum.wrapping_add(hasher.hash(label, value));
        } else if *count == 0 {
            self.sum = self.sum.wrapping_sub(hasher.hash(label, value));
            self.counts.remove(&(label, value));
        }
    }
}

pub(super) struct Sums<H> {
    pub hasher: H,
    /// The sets whose sums may have changed.
    pub stale: Worklist,
    tallies: HashMap<u32, Tally>,
    values: Vec<u64>,
}

impl<H: PairHash> Sums<H> {
    pub fn new(hasher: H) -> Self {
        Sums { hasher, stale: Worklist::default(), tallies: HashMap::default(), values: Vec::new() }
    }

    /// Notes that a set has gained or lost a member with this value.
    pub fn count(&mut self, set: u32, label: Label, value: u64, added: bool) {
        self.stale.push(set);
        self.tallies.get_mut(&set).into_iter().for_each(|tally| tally.count(&self.hasher, label, value, added));
    }

    /// Notes that the value of a node has changed, given the edges that lead to it.
    #[inline]
    pub fn revalue(&mut self, parents: &[Edge], old: u64, new: u64) {
        for (label, parent) in parents.iter().filter_map(|edge| Some((edge.label, edge.member.index()?))) {
            self.stale.push(parent);
            if let Some(tally) = self.tallies.get_mut(&parent) {
                tally.count(&self.hasher, label, old, false);
                tally.count(&self.hasher, label, new, true);
            }
        }
    }

    /// The sum of some edges, which are in order.
    #[inline]
    pub fn of_edges(&mut self, edges: &[Edge], value: impl Fn(Node) -> u64) -> u128 {
        let mut sum = 0_u128;
        for run in edges.chunk_by(|a, b| a.label == b.label) {
            if let [only] = run {
                sum = sum.wrapping_add(self.hasher.hash(only.label, value(only.member)));
                continue;
            }
            self.values.clear();
            self.values.extend(run.iter().map(|edge| value(edge.member)));
            self.values.sort_unstable();
            self.values.dedup();
            sum = self.values.iter().fold(sum, |sum, &value| sum.wrapping_add(self.hasher.hash(run[0].label, value)));
        }
        sum
    }

    /// The sum of a set. The caller learns from the budget's next use whether that is spent.
    pub fn of_set(&mut self, graph: &Graph, set: u32, value: impl Fn(Node) -> u64, budget: &mut Budget) -> u128 {
        let edges = graph.edges(graph.node(set));
        if edges.len() <= NARROW {
            self.tallies.remove(&set);
            _ = budget.spend(4 + 2 * edges.len());
            return self.of_edges(edges, value);
        }
        let tally = || {
            // If counting were charged in full, the widest sets would always cause the bulk run that drops the counts.
            _ = budget.spend(edges.len().min(1 << 10));
            let mut tally = Tally::default();
            edges.iter().for_each(|edge| tally.count(&self.hasher, edge.label, value(edge.member), true));
            tally
        };
        self.tallies.entry(set).or_insert_with(tally).sum
    }
}
