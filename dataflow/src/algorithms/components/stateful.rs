//! Strongly connected components, kept up to date in one operator.
//!
//! Each node has a *rank*, and no arc leads to a higher one. So a cycle stays within one rank, and a new arc that leads
//! down closes none. For any other, the nodes between its ends are searched from both sides, and the side that ends
//! first is given one rank. A lost arc matters only inside a component, and only if there is no way round it.
//!
//! Tarjan's algorithm then runs on just those nodes. Ranks that have become alike make searches longer, so it runs on
//! all nodes, and ranks them afresh, once the searches since the last time have cost as much.

use foldhash::{HashMap, HashSet};
use hyperset_model::Node;

use super::tarjan::tarjan;
use crate::stateful::{Budget, Spent, Table, Version};

/// The column of an arc that a search comes from.
const FORWARD: usize = 0;
const BACKWARD: usize = 1;

pub(crate) struct Components {
    /// By the index of each stored set. Only those can be on a cycle.
    ranks: Vec<u32>,
    /// The name of the component of each node on a cycle, and the nodes of each component.
    names: HashMap<u64, u64>,
    members: HashMap<u64, Vec<u64>>,
    last_name: u64,
    budget: Budget,
}

fn index(node: u64) -> Option<usize> {
    Node(node).index().map(|index| index as usize)
}

/// The stored sets that arcs lead to from a node, or that they come from.
fn neighbours(arcs: &Table, node: u64, way: usize) -> impl Iterator<Item = u64> {
    let ids = arcs.matches(&[way], &[node]).filter(|&id| arcs.has(id, Version::New));
    ids.map(move |id| arcs.row(id)[1 - way]).filter(|&next| index(next).is_some())
}

impl Components {
    pub fn new() -> Components {
        let (ranks, names, members) = Default::default();
        Components { ranks, names, members, last_name: 0, budget: Budget::new(0, Some(0)) }
    }

    /// Follows the changes to `arcs`, and counts those to the rows of node and component in `output`.
    pub fn update(&mut self, arcs: &Table, output: &mut Table, cap: Option<u32>) {
        if self.repair(arcs, output).is_err() {
            self.recompute(arcs, output);
            self.budget = Budget::new((arcs.len() + self.ranks.len()) as u64, cap);
        }
    }

    fn repair(&mut self, arcs: &Table, output: &mut Table) -> Result<(), Spent> {
        self.budget.spend(arcs.changes().len())?;
        let changes = || {
            let rows = arcs.changes().map(|(id, change)| ([arcs.row(id)[0], arcs.row(id)[1]], change));
            rows.filter(|(arc, _)| arc.iter().all(|&node| index(node).is_some()))
        };
        let end = changes().flat_map(|(arc, _)| arc).filter_map(index).max().map_or(0, |last| last + 1);
        self.ranks.resize(self.ranks.len().max(end), 0);
        for ([from, to], _) in changes().filter(|change| change.1 < 0) {
            if let Some(name) = self.shared_component(from, to)
                && !self.leads_round(arcs, [from, to], name)?
            {
                self.regroup(arcs, self.members[&name].clone(), output)?;
            }
        }
        for ([from, to], _) in changes().filter(|change| change.1 > 0) {
            if self.rank(from) <= self.rank(to) && self.shared_component(from, to).is_none() {
                self.insert(arcs, [from, to], output)?;
            }
        }
        Ok(())
    }

    fn rank(&self, node: u64) -> u32 {
        index(node).map_or(0, |index| self.ranks[index])
    }

    fn shared_component(&self, first: u64, second: u64) -> Option<u64> {
        self.names.get(&first).filter(|&name| self.names.get(&second) == Some(name)).copied()
    }

    /// Whether arcs inside a component lead from the one node to the other. It searches from both ends.
    fn leads_round(&mut self, arcs: &Table, ends: [u64; 2], name: u64) -> Result<bool, Spent> {
        let (mut fronts, mut seen) = (ends.map(|end| vec![end]), ends.map(|end| HashSet::from_iter([end])));
        while fronts.iter().all(|front| !front.is_empty()) {
            let way = if fronts[FORWARD].len() <= fronts[BACKWARD].len() { FORWARD } else { BACKWARD };
            for next in std::mem::take(&mut fronts[way]).into_iter().flat_map(|node| neighbours(arcs, node, way)) {
                self.budget.spend(2)?;
                if seen[1 - way].contains(&next) {
                    return Ok(true);
                } else if self.names.get(&next) == Some(&name) && seen[way].insert(next) {
                    fronts[way].push(next);
                }
            }
        }
        Ok(false)
    }

    /// Mends the ranks for an arc that does not lead down, and merges the components on the cycles that it closes.
    fn insert(&mut self, arcs: &Table, [from, to]: [u64; 2], output: &mut Table) -> Result<(), Spent> {
        let mut limit = 16;
        loop {
            for (way, start, goal) in [(FORWARD, to, from), (BACKWARD, from, to)] {
                let rank = self.rank(goal);
                let Some(region) = self.between(arcs, start, way, rank, limit)? else { continue };
                region.iter().filter_map(|&node| index(node)).for_each(|index| self.ranks[index] = rank);
                return if region.contains(&goal) { self.regroup(arcs, region, output) } else { Ok(()) };
            }
            limit *= 4;
        }
    }

    /// The nodes that a search reaches without passing a rank, unless that takes more than so many arcs.
    fn between(
        &mut self,
        arcs: &Table,
        start: u64,
        way: usize,
        rank: u32,
        limit: usize,
    ) -> Result<Option<Vec<u64>>, Spent> {
        let (mut found, mut seen, mut done, mut read) = (vec![start], HashSet::from_iter([start]), 0, 0);
        while let Some(&node) = found.get(done) {
            done += 1;
            for next in neighbours(arcs, node, way) {
                self.budget.spend(2)?;
                read += 1;
                if read > limit {
                    return Ok(None);
                }
                let is_between = if way == FORWARD { self.rank(next) >= rank } else { self.rank(next) <= rank };
                found.extend((is_between && seen.insert(next)).then_some(next));
            }
        }
        Ok(Some(found))
    }

    /// Finds the components among some nodes, which has all of each old component or nothing.
    fn regroup(&mut self, arcs: &Table, region: Vec<u64>, output: &mut Table) -> Result<(), Spent> {
        let places: HashMap<u64, u32> = region.iter().copied().zip(0..).collect();
        let mut inner = Vec::new();
        for (place, next) in
            (0..).zip(&region).flat_map(|it| neighbours(arcs, *it.1, FORWARD).map(move |next| (it.0, next)))
        {
            self.budget.spend(2)?;
            inner.extend(places.get(&next).map(|&next| [place, next]));
        }
        let mut found = Vec::new();
        tarjan(region.len(), inner, |members, has_cycle| {
            found.extend(has_cycle.then(|| members.iter().map(|&place| region[place as usize]).collect()));
        });
        self.rename(&region, found, output);
        Ok(())
    }

    fn recompute(&mut self, arcs: &Table, output: &mut Table) {
        let (mut words, mut inner) = (Vec::new(), Vec::with_capacity(arcs.len()));
        for row in arcs.ids(Version::New).map(|id| arcs.row(id)) {
            let [Some(from), Some(to)] = [row[0], row[1]].map(index) else { continue };
            words.resize(words.len().max(from.max(to) + 1), 0);
            (words[from], words[to]) = (row[0], row[1]);
            inner.push([from as u32, to as u32]);
        }
        let (mut found, mut rank) = (Vec::new(), 0);
        self.ranks = vec![0; words.len()];
        tarjan(words.len(), inner, |members, has_cycle| {
            rank += 1;
            members.iter().for_each(|&member| self.ranks[member as usize] = rank);
            found.extend(has_cycle.then(|| members.iter().map(|&member| words[member as usize]).collect()));
        });
        self.rename(&self.names.keys().copied().collect::<Vec<_>>(), found, output);
    }

    /// Puts new components in the place of those that some nodes were in. One that has most of an old one may keep its
    /// name, so that few rows change.
    fn rename(&mut self, old: &[u64], new: Vec<Vec<u64>>, output: &mut Table) {
        let mut named = Vec::new();
        for members in new {
            let mut names: Vec<_> = members.iter().filter_map(|node| self.names.get(node).copied()).collect();
            names.sort_unstable();
            let shares = names.chunk_by(|a, b| a == b).filter(|share| 2 * share.len() > self.members[&share[0]].len());
            self.last_name += 1;
            let fresh = Node::built(self.last_name).0;
            named.push((shares.max_by_key(|share| share.len()).map_or(fresh, |share| share[0]), members));
        }
        for (node, name) in old.iter().filter_map(|node| self.names.remove_entry(node)) {
            self.members.remove(&name);
            output.add(&[node, name], -1);
        }
        for (name, members) in named {
            for &node in &members {
                self.names.insert(node, name);
                output.add(&[node, name], 1);
            }
            self.members.insert(name, members);
        }
    }
}

#[cfg(test)]
mod tests {
    use hyperset_model::Graph;

    use super::*;
    use crate::eval::Words;

    #[test]
    fn repairs_under_any_budget_give_the_components_of_a_fresh_run() {
        let mut graph = Graph::default();
        let nodes = [0; 12].map(|_| graph.add(false).0);
        for seed in 0..150 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (count, cap) = (rng.usize(2..=nodes.len()), [0, 60, u32::MAX][seed as usize % 3]);
            let (mut components, mut arcs, mut output) = (Components::new(), Table::new(2), Table::new(2));
            for _ in 0..60 {
                let mut flips: Vec<_> =
                    (0..rng.usize(1..5)).map(|_| [0; 2].map(|_| nodes[rng.usize(..count)])).collect();
                flips.sort_unstable();
                flips.dedup();
                for arc in flips {
                    let change = if arcs.contains(&arc, Version::Old) { -1 } else { i64::from(rng.usize(..count) < 2) };
                    arcs.add(&arc, change);
                }
                arcs.seal();
                components.update(&arcs, &mut output, Some(cap));
                output.seal();
                [&mut arcs, &mut output].into_iter().for_each(Table::commit);

                let mut pairs = Words::default();
                arcs.ids(Version::New).for_each(|id| pairs.push(arcs.row(id)));
                let rows = || output.ids(Version::New).map(|id| output.row(id));
                let least = |name: u64| rows().filter(|row| row[1] == name).map(|row| row[0]).min().unwrap();
                let mut found: Vec<_> = rows().map(|row| vec![row[0], least(row[1])]).collect();
                let mut expected: Vec<_> =
                    super::super::components(&pairs, &graph).iter().map(<[u64]>::to_vec).collect();
                found.sort();
                expected.sort();
                assert_eq!(found, expected, "seed {seed}");
            }
        }
    }
}
