//! Fingerprints: hashes of what a set looks like down to a small depth.
//!
//! Equal sets have the same fingerprint, whatever the partition says. So they show which classes might be merged
//! through a cycle. They are told of every edit, but catch up only when they are asked.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use foldhash::{HashMap, HashSet};
use hyperset_model::{Change, Graph, Kind, Label, Node};

use super::Links;
use super::lists::{Head, Lists};
use super::sums::{PairHash, Sums};
use crate::stateful::{Budget, Spent};

/// Depth 1 sees labels, and depth 2 atoms too. Each further level tells more sets apart, but an edit changes more.
const DEPTHS: std::ops::RangeInclusive<usize> = 2..=8;

/// Fingerprints only guide the work, so a collision costs nothing but time.
struct Plain;

impl PairHash for Plain {
    #[inline]
    fn hash(&self, label: Label, value: u64) -> u128 {
        FixedState::default().hash_one((label.0, value)).into()
    }
}

/// The sums of one depth, whose values are those of the depth before.
struct Level {
    sums: Sums<Plain>,
    prints: Vec<u32>,
}

pub(super) struct Fingerprints {
    levels: Vec<Level>,
    /// The sets with each fingerprint of the greatest depth.
    lists: Lists,
    alike: HashMap<u32, Head>,
}

/// The fingerprint of a node at a level. Before the first, all are alike. That of `{}` is always 0.
#[inline]
fn print(level: Option<&Level>, node: Node) -> u64 {
    match (level, node.kind()) {
        (Some(level), Kind::Stored(index)) => level.prints[index as usize].into(),
        (Some(_), Kind::Atom(label)) => (Plain.hash(label, 0) as u32).into(),
        _ => 0,
    }
}

impl Fingerprints {
    /// Goes deeper until three in four of so many classes are told apart, or a level adds little.
    pub fn new(graph: &Graph, classes: usize) -> Fingerprints {
        let (mut levels, mut distinct) = (Vec::<Level>::new(), 0);
        while levels.len() < *DEPTHS.end() {
            let mut sums = Sums::new(Plain);
            let of_set = |set| sums.of_edges(graph.edges(set), |member| print(levels.last(), member)) as u32;
            let prints: Vec<_> = graph.sets().map(of_set).collect();
            let before = std::mem::replace(&mut distinct, prints.iter().collect::<HashSet<_>>().len());
            levels.push(Level { sums, prints });
            if levels.len() >= *DEPTHS.start()
                && (4 * distinct >= 3 * classes || levels.len() > 3 && 2 * distinct < 3 * before)
            {
                break;
            }
        }
        let mut fingerprints = Fingerprints { levels, lists: Lists::default(), alike: HashMap::default() };
        fingerprints.alike.reserve(distinct);
        fingerprints.list_from(0, graph.set_count());
        fingerprints
    }

    fn list_from(&mut self, first: usize, count: usize) {
        self.lists.grow(count);
        for set in first as u32..count as u32 {
            let print = self.of(set);
            self.lists.insert(self.alike.entry(print).or_default(), set);
        }
    }

    #[inline]
    fn of(&self, set: u32) -> u32 {
        self.levels[self.levels.len() - 1].prints[set as usize]
    }

    /// The sets that look like one, itself among them.
    pub fn alike(&self, set: u32) -> impl ExactSizeIterator<Item = u32> + '_ {
        self.lists.iter(self.alike.get(&self.of(set)).copied().unwrap_or_default())
    }

    /// Takes in some edits.
    pub fn note(&mut self, graph: &Graph, changes: &[Change]) {
        let known = self.levels[0].prints.len();
        self.levels.iter_mut().for_each(|level| level.prints.resize(graph.set_count(), 0));
        self.list_from(known, graph.set_count());
        for depth in 0..self.levels.len() {
            let (below, rest) = self.levels.split_at_mut(depth);
            for (set, change) in changes.iter().filter_map(|change| Some((change.set.index()?, change))) {
                rest[0].sums.count(set, change.edge.label, print(below.last(), change.edge.member), change.added);
            }
        }
    }

    /// Brings every level up to date. If the budget ends first, the next call goes on from there.
    pub fn catch_up(&mut self, links: Links, budget: &mut Budget) -> Result<(), Spent> {
        for depth in 0..self.levels.len() {
            let (below, rest) = self.levels.split_at_mut(depth);
            let [level, above @ ..] = rest else { break };
            while let Some(set) = level.sums.stale.pop() {
                let new = level.sums.of_set(links.graph, set, |member| print(below.last(), member), budget) as u32;
                let (old, parents) = (level.prints[set as usize], links.parents.edges(links.graph.node(set)));
                level.prints[set as usize] = new;
                match above.first_mut() {
                    _ if old == new => {}
                    Some(above) => above.sums.revalue(parents, old.into(), new.into()),
                    None => {
                        let head = self.alike.entry(old).or_default();
                        self.lists.remove(head, set);
                        if head.len() == 0 {
                            self.alike.remove(&old);
                        }
                        self.lists.insert(self.alike.entry(new).or_default(), set);
                    }
                }
                budget.spend(if old == new { 0 } else { parents.len() })?;
            }
        }
        Ok(())
    }
}
