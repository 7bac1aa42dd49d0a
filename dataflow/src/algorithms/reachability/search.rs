//! The closure of some rows under linear rules, as a breadth-first search with no rounds to pay for.

use hyperset_model::Node;

use crate::eval::{BLOCK, Environment, Machine, RowSet, Words};

/// The rows found in one search.
struct Found {
    /// The one column that varies within a search, if there is just one.
    column: Option<usize>,
    /// For each stored node in that column, the number of the last search that met it.
    marks: Vec<u32>,
    search: u32,
    others: RowSet,
}

impl Found {
    #[inline]
    fn is_new(&mut self, row: &[u64]) -> bool {
        match self.column.map(|column| (&row[column..=column], Node(row[column]).index())) {
            Some((_, Some(index))) => std::mem::replace(&mut self.marks[index as usize], self.search) != self.search,
            Some((word, None)) => self.others.insert(word).1,
            None => self.others.insert(row).1,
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
        search: 0,
        others: RowSet::with_capacity(0),
    };

    let (mut all, mut candidates) = (Words::default(), Words::default());
    for group in order.chunk_by(|&a, &b| key(a).eq(key(b))) {
        found.search += 1;
        found.others.clear();
        group.iter().for_each(|&seed| candidates.push(seeds.row(seed)));
        while candidates.len() > 0 && environment.reserve(all.growth(candidates.len())) {
            let first = all.len();
            candidates.iter().filter(|row| found.is_new(row)).for_each(|row| all.push(row));
            candidates.clear();
            for machine in steps.iter_mut() {
                for index in first..all.len() {
                    if (index - first).is_multiple_of(BLOCK) {
                        machine.warm(&all, index);
                    }
                    machine.load(0, all.row(index));
                    machine.run(&mut candidates, 0, 1);
                }
            }
        }
    }
    all
}
