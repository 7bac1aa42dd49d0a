//! The closure of some rows under linear rules, as a breadth-first search with no rounds to pay for.

use hyperset_model::Node;

use crate::eval::{BLOCK, Environment, Machine, RowSet, Words};

/// How many rows take their steps before what they lead to is looked at.
const BATCH: usize = 8 * BLOCK;

/// The rows found in one search.
struct Found {
    /// The one column that varies within a search, if there is just one.
    column: Option<usize>,
    /// For each stored node in that column, the number of the last search that met it.
    marks: Vec<u32>,
    search: u32,
    /// The other words in that column, or without one the rows.
    others: RowSet,
    /// With such a column, the rows.
    listed: Words,
}

impl Found {
    fn rows(&self) -> &Words {
        if self.column.is_some() { &self.listed } else { &self.others.rows }
    }

    fn add(&mut self, candidates: &Words) {
        let Some(column) = self.column else { return self.others.extend(candidates) };
        for row in candidates.iter() {
            let is_new = match Node(row[column]).index() {
                Some(index) => std::mem::replace(&mut self.marks[index as usize], self.search) != self.search,
                None => self.others.insert(&row[column..=column]).1,
            };
            if is_new {
                self.listed.push(row);
            }
        }
    }

    /// Adds the rows to `all`, and starts the next search.
    fn finish(&mut self, all: &mut Words) {
        self.search += 1;
        if self.column.is_some() {
            self.others.clear();
            all.append(&mut self.listed);
        } else {
            self.others.move_to(all);
        }
    }
}

/// No step changes the `carried` columns, so each of their values is searched on its own, within the cache.
pub(crate) fn search(seeds: &Words, steps: &mut [Machine], carried: &[usize], environment: &Environment) -> Words {
    let key = |seed: usize| carried.iter().map(move |&column| seeds.row(seed)[column]);
    let mut order: Vec<usize> = (0..seeds.len()).collect();
    if !carried.is_empty() {
        order.sort_by(|&a, &b| key(a).cmp(key(b)));
    }
    let width = seeds.iter().next().map_or(0, <[u64]>::len);
    let column = (0..width).find(|column| !carried.contains(column)).filter(|_| width == carried.len() + 1);
    let mut found = Found {
        column,
        marks: vec![0; if column.is_some() { environment.data.graph.set_count() } else { 0 }],
        search: 1,
        others: RowSet::with_capacity(0),
        listed: Words::default(),
    };

    let (mut all, mut candidates) = (Words::default(), Words::default());
    for group in order.chunk_by(|&a, &b| key(a).eq(key(b))) {
        group.iter().for_each(|&seed| candidates.push(seeds.row(seed)));
        let mut batch = 0..0;
        while environment.reserve(2 * found.rows().growth(candidates.len())) {
            found.add(&candidates);
            candidates.clear();
            let rows = found.rows();
            batch = batch.end..rows.len().min(batch.end + BATCH);
            if batch.is_empty() {
                break;
            }
            for machine in steps.iter_mut() {
                for index in batch.clone() {
                    if (index - batch.start).is_multiple_of(BLOCK) {
                        machine.warm(rows, index);
                    }
                    machine.load(0, rows.row(index));
                    machine.run(&mut candidates, 0, 1);
                }
            }
        }
        if !environment.reserve(all.growth(found.rows().len())) {
            break;
        }
        found.finish(&mut all);
    }
    all
}
