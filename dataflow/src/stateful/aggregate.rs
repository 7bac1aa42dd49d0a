//! An aggregate for each group, kept up to date.
//!
//! A sum of any kind follows a row in constant time. A minimum or maximum keeps only its best value, until that goes:
//! then it reads its group again, or if the group is large, sorts it and keeps it sorted.

use std::collections::BTreeMap;

use foldhash::HashMap;
use hyperset_translate::rules::{Aggregation, RelationId};
use smallvec::SmallVec;

use super::budget::Spent;
use super::join::Meter;
use super::table::{RowId, Table, Version};
use crate::eval::{self, Data, Rank, Row, same, shuffle};
use crate::plan::{PRESENT, Ranking, Reducer};

/// A group with more rows than this is sorted when it loses its best value.
const FEW_ROWS: usize = if cfg!(debug_assertions) { 2 } else { 64 };

pub(crate) struct Aggregate {
    aggregation: Aggregation,
    pub groups: RelationId,
    pub input: RelationId,
    /// The columns of a group.
    key: Vec<usize>,
    /// Each key, counted once for each of its rows and once for being a group.
    keys: Table,
    states: Vec<State>,
    /// The values of the large groups that have lost their best, each with its number of rows.
    sorted: HashMap<RowId, BTreeMap<SortKey, i64>>,
}

#[derive(Clone, Default)]
struct State {
    /// The total of each accumulator, or the best value with its number of rows.
    accumulators: SmallVec<[(u64, i64); 2]>,
    /// Its row in the output.
    result: Option<RowId>,
    is_group: bool,
    is_touched: bool,
    has_lost_best: bool,
}

/// A value as the ranking orders it, the best first, and then its word.
type SortKey = (Rank, u64, u64);

fn sort_key(ranking: Ranking, word: u64, data: &Data) -> SortKey {
    match ranking {
        Ranking::Shuffled => (Rank::Last, shuffle(word), word),
        _ => (Rank::of(word, ranking == Ranking::Descending, &data.labels), 0, word),
    }
}

impl Aggregate {
    pub fn new(aggregation: Aggregation, groups: RelationId, input: RelationId, key: usize) -> Aggregate {
        let (states, sorted) = Default::default();
        Aggregate { aggregation, groups, input, key: (0..key).collect(), keys: Table::new(key), states, sorted }
    }

    /// Takes in the changes to the groups and their rows, and counts those to the results in `output`.
    pub fn update(&mut self, tables: &[Table], output: &mut Table, meter: &mut Meter) -> Result<(), Spent> {
        let (groups, input, environment) = (&tables[self.groups.0], &tables[self.input.0], meter.environment);
        let (data, is_first, mut touched) = (&*environment.data, self.keys.end() == 0, Vec::new());
        for (id, change) in groups.changes() {
            meter.tick()?;
            let key = if is_first { self.keys.add_new(groups.row(id)) } else { self.keys.add(groups.row(id), change) };
            self.state(key, &mut touched).is_group = change > 0;
        }
        let mut key = 0;
        for (id, change) in input.changes() {
            meter.tick()?;
            let (group, rest) = input.row(id).split_at(self.key.len());
            // At first, rows mostly come in the order of their groups, and so need no hash.
            let mut near = (key..self.keys.end() as RowId).take(if is_first { 4 } else { 0 });
            key = near.find(|&near| same(self.keys.row(near), group)).unwrap_or_else(|| self.keys.add(group, 0));
            self.keys.add_to(key, change);
            self.state(key, &mut touched);
            self.accumulate(key, rest, change, data);
        }
        let mut row = Vec::new();
        for key in touched {
            meter.tick()?;
            if self.states[key as usize].has_lost_best {
                self.find_best(key, input, meter)?;
            }
            let result = self.result(key, data);
            let state = &mut self.states[key as usize];
            state.result.take().into_iter().for_each(|old| output.add_to(old, -1));
            state.is_touched = false;
            if let Some(result) = result {
                row.clear();
                self.keys.row(key).iter().chain(&result).for_each(|&word| row.push(word));
                state.result = Some(if is_first { output.add_new(&row) } else { output.add(&row, 1) });
            }
            if self.keys.count(key) == 0 {
                *state = State::default();
                self.sorted.remove(&key);
            }
        }
        self.keys.commit();
        Ok(())
    }

    #[inline]
    fn state(&mut self, key: RowId, touched: &mut Vec<RowId>) -> &mut State {
        if self.states.len() <= key as usize {
            self.states.resize(key as usize + 1, State::default());
        }
        let state = &mut self.states[key as usize];
        touched.extend((!std::mem::replace(&mut state.is_touched, true)).then_some(key));
        state
    }

    #[inline]
    fn accumulate(&mut self, key: RowId, row: &[u64], change: i64, data: &Data) {
        let State { accumulators, has_lost_best, .. } = &mut self.states[key as usize];
        let Some(ranking) = Ranking::of(self.aggregation) else {
            return eval::accumulators(self.aggregation, row, data, |accumulator, share| {
                match accumulators.iter().position(|it| it.0 == accumulator) {
                    Some(place) => {
                        accumulators[place].1 = accumulators[place].1.wrapping_add(share.wrapping_mul(change));
                        if accumulators[place].1 == 0 {
                            accumulators.swap_remove(place);
                        }
                    }
                    None => accumulators.push((accumulator, share.wrapping_mul(change))),
                }
            });
        };
        let value = row[row.len() - 1];
        if let Some(sorted) = self.sorted.get_mut(&key) {
            let value = sort_key(ranking, value, data);
            let count = sorted.remove(&value).unwrap_or(0) + change;
            sorted.extend((count != 0).then_some((value, count)));
            *has_lost_best = true;
            return;
        }
        match accumulators.first_mut() {
            _ if *has_lost_best => {}
            Some((best, count)) if *best == value => {
                *count += change;
                *has_lost_best = *count == 0;
            }
            _ if change < 0 => {}
            Some(best) if eval::first(ranking, [best.0, value].into_iter(), data) == Some(value) => *best = (value, 1),
            Some(_) => {}
            None => accumulators.push((value, 1)),
        }
    }

    fn find_best(&mut self, key: RowId, input: &Table, meter: &mut Meter) -> Result<(), Spent> {
        let (Some(ranking), data) = (Ranking::of(self.aggregation), &*meter.environment.data) else { return Ok(()) };
        let state = &mut self.states[key as usize];
        state.has_lost_best = false;
        state.accumulators.clear();
        if !self.sorted.contains_key(&key) {
            let ids = input.matches(&self.key, self.keys.row(key)).filter(|&id| input.has(id, Version::New));
            let values = ids.map(|id| meter.tick().map(|()| input.row(id)[input.row(id).len() - 1]));
            let values = values.collect::<Result<Vec<_>, _>>()?;
            if values.len() <= FEW_ROWS {
                values.into_iter().for_each(|value| self.accumulate(key, &[value], 1, data));
                return Ok(());
            }
            let sorted = self.sorted.entry(key).or_default();
            values.into_iter().for_each(|value| *sorted.entry(sort_key(ranking, value, data)).or_default() += 1);
        }
        state.accumulators.extend(self.sorted[&key].first_key_value().map(|(value, &count)| (value.2, count)));
        Ok(())
    }

    #[inline]
    fn result(&self, key: RowId, data: &Data) -> Option<Row> {
        let state = Some(&self.states[key as usize]).filter(|state| state.is_group)?;
        let best = || Some(state.accumulators.first()?.0);
        match self.aggregation {
            Aggregation::Min | Aggregation::Max => Some(Row::from_slice(&[data.label(&data.number(best()?)?)])),
            aggregation if Ranking::of(aggregation).is_some() => Some(Row::from_slice(&[best()?])),
            aggregation => {
                let accumulators = state.accumulators.iter().copied().chain([(PRESENT, 1)]);
                eval::reduce(Reducer::Total(aggregation), || self.keys.row(key).into(), accumulators, data)
            }
        }
    }
}
