//! A monotone recursion, kept up to date in one operator.
//!
//! Rows come one at a time, semi-naively, and a row's *rank* is the time at which it came. Each row counts all its
//! derivations, and apart from that its *supports*: the derivations whose rows all have lower ranks. Supports cannot
//! form a cycle, so a row that has one is rightly there.
//!
//! A row that loses its last support is taken back, and so may take others with it. Those among them that still have a
//! derivation then come again, with new ranks. Only the net difference leaves the operator.
//!
//! A rule may count its derivations against its head, if it reads nothing of the recursion. That is how `forall` is
//! said: one is counted against the head for each thing that must hold, and one for it when that thing does.

use std::collections::VecDeque;
use std::rc::Rc;

use hyperset_translate::rules::{RelationId, Rule};

use crate::eval::Environment;
use crate::stateful::{Join, Meter, RowId, Sink, Sources, Spent, Stored, Table, Version};

/// A rule of a recursion.
#[derive(Clone, Debug)]
pub(crate) struct WeightedRule {
    pub head: RelationId,
    pub rule: Rule,
    /// What each derivation counts for: 1 or -1.
    pub weight: i64,
}

type Row = (RelationId, RowId);

pub(crate) struct Recursion {
    relations: Vec<RelationId>,
    rules: Vec<(Join, RelationId, i64)>,
    /// For each relation, the rules that read it, with the position of the literal.
    readers: Vec<Vec<(usize, usize)>>,
    /// For each relation, the rank and the supports of each row. They mean nothing for a row that is not there.
    ranks: Vec<Vec<u64>>,
    supports: Vec<Vec<i64>>,
    clock: u64,
    /// The derivations that a rule has just given. They are counted once it no longer reads the tables.
    found: Derivations,
    /// The rows that may have to go, and those that may have to come.
    doubtful: Vec<Row>,
    waiting: VecDeque<Row>,
}

#[derive(Default)]
struct Derivations {
    words: Vec<u64>,
    /// Whether each comes or goes, and the highest rank that it rests on.
    changes: Vec<(i64, u64)>,
}

impl Derivations {
    #[inline]
    fn push(&mut self, row: &[u64], sign: i64, rank: u64) {
        row.iter().for_each(|&word| self.words.push(word));
        self.changes.push((sign, rank));
    }

    fn growth(&self) -> usize {
        if self.changes.len() < self.changes.capacity() {
            0
        } else {
            2 * size_of_val(&self.words[..]) + 32 * self.changes.len()
        }
    }
}

impl Recursion {
    pub fn new(relations: &[RelationId], rules: &[WeightedRule], environment: &Rc<Environment>) -> Recursion {
        let is_own = |relation: RelationId| relations.contains(&relation);
        let rules: Vec<_> =
            rules.iter().map(|it| (Join::new(&it.rule, &is_own, environment), it.head, it.weight)).collect();
        let end = relations.iter().map(|relation| relation.0 + 1).max().unwrap_or(0);
        let mut readers = vec![Vec::new(); end];
        for (number, (join, ..)) in rules.iter().enumerate() {
            join.recursive_literals().for_each(|(position, read)| readers[read.0].push((number, position)));
        }
        let (ranks, supports, (found, doubtful, waiting)) =
            (vec![Vec::new(); end], vec![Vec::new(); end], Default::default());
        Recursion { relations: relations.into(), rules, readers, ranks, supports, clock: 0, found, doubtful, waiting }
    }

    pub fn is_affected(&self, sources: Sources) -> bool {
        self.rules.iter().any(|rule| rule.0.is_affected(sources))
    }

    /// Computes the fixpoint from nothing, whatever a repair has left half done.
    pub fn recompute(&mut self, stored: Stored, tables: &mut [Table], meter: &mut Meter) -> Result<(), Spent> {
        self.relations.iter().for_each(|relation| tables[relation.0].clear());
        (self.found, self.doubtful, self.waiting) = Default::default();
        for number in 0..self.rules.len() {
            self.fire(number, 1, stored, tables, meter, |join, sources, meter, sink| match join.needs_recursion() {
                true => Ok(()),
                false => join.run_whole(sources, meter, sink),
            })?;
        }
        self.insert(stored, tables, meter)
    }

    /// Follows the changes to what the recursion reads.
    pub fn repair(&mut self, stored: Stored, tables: &mut [Table], meter: &mut Meter) -> Result<(), Spent> {
        for number in 0..self.rules.len() {
            self.fire(number, 1, stored, tables, meter, Join::run_changes)?;
        }
        while let Some(row @ (relation, id)) = self.doubtful.pop() {
            if tables[relation.0].has(id, Version::New) && self.supports[relation.0][id as usize] <= 0 {
                self.propagate(row, -1, stored, tables, meter)?;
                tables[relation.0].mark(id, false);
                self.waiting.push_back(row);
            }
        }
        self.insert(stored, tables, meter)
    }

    /// Lets the waiting rows come if they have a derivation, and all that follows from them.
    fn insert(&mut self, stored: Stored, tables: &mut [Table], meter: &mut Meter) -> Result<(), Spent> {
        // Each is followed to its end before the next, so that the rows at work stay in the cache.
        for first in std::mem::take(&mut self.waiting) {
            self.waiting.push_back(first);
            while let Some(row @ (relation, id)) = self.waiting.pop_front() {
                let table = &mut tables[relation.0];
                if table.has(id, Version::New) || table.count(id) <= 0 {
                    continue;
                }
                table.mark(id, true);
                self.clock += 1;
                let (ranks, supports) = (&mut self.ranks[relation.0], &mut self.supports[relation.0]);
                if ranks.len() <= id as usize {
                    ranks.resize(table.end(), 0);
                    supports.resize(table.end(), 0);
                }
                (ranks[id as usize], supports[id as usize]) = (self.clock, table.count(id));
                self.propagate(row, 1, stored, tables, meter)?;
            }
        }
        (self.found, self.doubtful, self.waiting) = Default::default();
        Ok(())
    }

    /// Counts the derivations that a row has a part in, or takes them back.
    #[inline]
    fn propagate(
        &mut self,
        row: Row,
        sign: i64,
        stored: Stored,
        tables: &mut [Table],
        meter: &mut Meter,
    ) -> Result<(), Spent> {
        for reader in 0..self.readers[row.0.0].len() {
            let (number, position) = self.readers[row.0.0][reader];
            self.fire(number, sign, stored, tables, meter, |join, sources, meter, sink| {
                join.run_row(position, row, sources, meter, sink)
            })?;
        }
        Ok(())
    }

    /// Runs a rule, and counts its derivations.
    #[inline]
    fn fire(
        &mut self,
        number: usize,
        sign: i64,
        stored: Stored,
        tables: &mut [Table],
        meter: &mut Meter,
        run: impl FnOnce(&mut Join, Sources, &mut Meter, &mut Sink) -> Result<(), Spent>,
    ) -> Result<(), Spent> {
        let Recursion { rules, ranks, supports, found, doubtful, waiting, .. } = self;
        let (&mut (ref mut join, head, weight), environment) = (&mut rules[number], meter.environment);
        found.words.clear();
        found.changes.clear();
        run(join, Sources { stored, tables, ranks }, meter, &mut |row, change, rank| {
            if environment.reserve(found.growth()) {
                found.push(row, change * sign * weight, rank);
            }
        })?;
        let (table, width) = (&mut tables[head.0], found.words.len() / found.changes.len().max(1));
        for (place, &(change, rank)) in found.changes.iter().enumerate() {
            if !environment.reserve(2 * table.growth()) {
                return Err(Spent);
            }
            let id = table.add(&found.words[place * width..][..width], change);
            if !table.has(id, Version::New) {
                // It need only wait once, from when its count turns positive.
                if change > 0 && table.count(id) == 1 {
                    waiting.push_back((head, id));
                }
            } else if rank < ranks[head.0][id as usize] {
                supports[head.0][id as usize] += change;
                if supports[head.0][id as usize] <= 0 {
                    doubtful.push((head, id));
                }
            }
        }
        Ok(())
    }
}
