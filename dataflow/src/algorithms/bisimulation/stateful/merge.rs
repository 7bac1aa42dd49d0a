//! Merges the classes of a stable partition that are equal.
//!
//! Before the edits no two classes were. So if some are now, one of them is *dirty*: the edits have changed its
//! signature, or a merge among its members has. Each dirty class is settled by the first of these that applies.
//!
//! 1. Another class has its signature. They are merged.
//! 2. It is on no cycle, dirty classes aside. Then it could only equal a class with its signature.
//! 3. No other class has its [fingerprint](super::fingerprints).
//! 4. The bulk kernel runs on the classes that have, and on what lies below them. That *region* ends at each class
//!    whose fingerprint is its own, since such a class equals no other.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use hyperset_model::{Edge, Graph, Label, Node, classes};

use super::Links;
use super::fingerprints::Fingerprints;
use super::lists::Worklist;
use super::partition::{Class, Partition};
use crate::stateful::{Budget, Spent};

/// The edges that are read in search of a cycle, before fingerprints are turned to.
const SHORT_SEARCH: usize = 64;
/// What the kernel takes for a set or an edge.
const KERNEL_WORK: usize = 4;

struct Merger<'m> {
    partition: &'m mut Partition,
    dirty: &'m mut Worklist,
    links: Links<'m>,
    budget: &'m mut Budget,
}

pub(super) fn merge(
    partition: &mut Partition,
    edited: Vec<u32>,
    fingerprints: &mut Option<Fingerprints>,
    links: Links,
    budget: &mut Budget,
) -> Result<(), Spent> {
    let mut dirty = std::mem::take(&mut partition.dirty);
    edited.into_iter().filter_map(|set| partition.class(set)).for_each(|class| dirty.push(class));
    let mut merger = Merger { partition, dirty: &mut dirty, links, budget };
    while let Some(class) = merger.dirty.pop() {
        if merger.partition.size(class) > 0 {
            merger.settle(class, fingerprints)?;
        }
    }
    partition.dirty = dirty;
    Ok(())
}

impl Merger<'_> {
    fn settle(&mut self, class: Class, fingerprints: &mut Option<Fingerprints>) -> Result<(), Spent> {
        if let Some(twin) = self.partition.resign(class, self.links, self.budget)? {
            return self.unite([class, twin]);
        }
        if self.is_on_no_cycle(class, SHORT_SEARCH)? {
            return Ok(());
        }
        let fingerprints =
            fingerprints.get_or_insert_with(|| Fingerprints::new(self.links.graph, self.partition.count()));
        fingerprints.catch_up(self.links, self.budget)?;
        let rivals = fingerprints.alike(self.partition.first(class)).len() - self.partition.size(class);
        if rivals == 0
            || 8 * rivals > SHORT_SEARCH && self.is_on_no_cycle(class, (8 * rivals).min(self.budget.left()))?
        {
            return Ok(());
        }
        for sets in self.equal_in_region(class, fingerprints)? {
            if let [Some(first), Some(second)] = sets.map(|set| self.partition.class(set)) {
                self.unite([first, second])?;
            }
        }
        Ok(())
    }

    fn unite(&mut self, pair: [Class; 2]) -> Result<(), Spent> {
        self.dirty.push(self.partition.unite(pair, self.links, self.budget)?);
        while let Some(parent) = self.partition.sums.stale.pop() {
            self.partition.class(parent).into_iter().for_each(|class| self.dirty.push(class));
        }
        Ok(())
    }

    /// Whether reading so many edges shows that each cycle through a class has another that is dirty. The search goes
    /// down and up by turns, and ends when either way does.
    fn is_on_no_cycle(&mut self, class: Class, limit: usize) -> Result<bool, Spent> {
        let (partition, Links { graph, parents }) = (&*self.partition, self.links);
        if partition.size(class) > limit {
            return Ok(false);
        }
        // One set has all the members of its class, but each may have parents of its own.
        let mut queues = [VecDeque::from([partition.first(class)]), partition.sets(class).collect()];
        let (mut seen, mut read) = (HashMap::<Class, usize>::default(), [0, 0]);
        let verdict = 'search: loop {
            let (Some(&down), Some(&up)) = (queues[0].front(), queues[1].front()) else { break true };
            let edges = [graph.edges(graph.node(down)), parents.edges(graph.node(up))];
            let way = usize::from(read[1] + edges[1].len() <= read[0] + edges[0].len());
            if read[0] + read[1] + edges[way].len() >= limit {
                break false;
            }
            read[way] += 1 + edges[way].len();
            queues[way].pop_front();
            for next in edges[way].iter().filter_map(|edge| partition.class(edge.member.index()?)) {
                if next == class || seen.get(&next) == Some(&(1 - way)) {
                    break 'search false;
                } else if self.dirty.contains(next) || seen.insert(next, way).is_some() {
                    continue;
                }
                let sets = partition.sets(next).take(if way == 0 { 1 } else { usize::MAX });
                read[way] += sets.len();
                if read[way] > limit {
                    break 'search false;
                }
                queues[way].extend(sets);
            }
        };
        self.budget.spend(read[0] + read[1]).map(|()| verdict)
    }

    /// Pairs of equal sets in different classes, which show all that the class is equal to.
    fn equal_in_region(&mut self, class: Class, fingerprints: &Fingerprints) -> Result<Vec<[u32; 2]>, Spent> {
        let (partition, graph) = (&*self.partition, self.links.graph);
        let alike = fingerprints.alike(partition.first(class));
        self.budget.spend(alike.len())?;
        let mut region: Vec<Class> =
            alike.filter_map(|set| partition.class(set)).collect::<HashSet<_>>().into_iter().collect();
        let mut places: HashMap<Class, u32> = region.iter().copied().zip(0..).collect();
        let (mut local, mut edges) = (Graph::default(), Vec::new());
        while let Some(&class) = region.get(local.set_count()) {
            let own = graph.edges(graph.node(partition.first(class)));
            self.budget.spend(KERNEL_WORK * (1 + own.len()))?;
            let mut member = |node: Node| match partition.value(node).index() {
                None => partition.value(node),
                Some(class) if fingerprints.alike(partition.first(class)).len() == partition.size(class) => {
                    Label::opaque(class).atom()
                }
                Some(class) => {
                    let place = places.entry(class).or_insert_with(|| {
                        region.push(class);
                        region.len() as u32 - 1
                    });
                    Node::stored(*place, false)
                }
            };
            edges.clear();
            edges.extend(own.iter().map(|edge| Edge { label: edge.label, member: member(edge.member) }));
            let set = local.add(false);
            local.fill(set, &mut edges);
        }
        let found = classes(&local, &[], local.sets());
        let set = |node: Node| Some(partition.first(region[node.index()? as usize]));
        let pair = |node: Node| Some([set(node)?, set(found.representative(node))?]).filter(|pair| pair[0] != pair[1]);
        Ok(local.sets().filter_map(pair).collect())
    }
}
