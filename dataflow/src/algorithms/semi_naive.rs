//! Semi-naive evaluation of any one loop, negation and aggregates included.
//!
//! It runs the loop's own operators on changes, as differential dataflow would. But one revision's rounds are totally
//! ordered, so each operator keeps just its present rows in a hash table, and a round costs what changes in it.

use std::rc::Rc;

use crate::eval::{self, BLOCK, Environment, Machine, Row, RowSet, Words};
use crate::operators::Rows;
use crate::plan::{Id, Operator, Plan, Reducer, ScopeId};

type Changes = Rows<u64>;

/// A loop with no other inside it.
pub(crate) struct Loop {
    /// Its operators and the arrangements that they read, each after its inputs.
    operators: Vec<(Id, Operator, Rc<Environment>)>,
    /// The operators outside whose rows it takes, and those inside whose rows it gives.
    pub inputs: Vec<Id>,
    pub outputs: Vec<Id>,
    feedback: Vec<(Id, Id)>,
    size: usize,
}

/// Rows with their multiplicities, which are looked up by their first columns.
struct Index {
    key: usize,
    rows: RowSet,
    /// For each row, its multiplicity now and before this round.
    counts: Vec<[i64; 2]>,
    /// The rows that have changed in this round, and for each row whether it is among them.
    changed: Vec<u32>,
    is_changed: Vec<bool>,
    /// For each key, and then for each row, the next row with that key. A row that is gone leaves its list.
    keys: RowSet,
    heads: Vec<u32>,
    links: Vec<u32>,
}

/// The end of a list, and the link of a row that is in none.
const END: u32 = u32::MAX;
const UNLISTED: u32 = END - 1;

impl Index {
    fn new(key: usize) -> Index {
        let (counts, changed, is_changed, heads, links) = Default::default();
        Index {
            key,
            rows: RowSet::with_capacity(0),
            counts,
            changed,
            is_changed,
            keys: RowSet::with_capacity(0),
            heads,
            links,
        }
    }

    fn add(&mut self, changes: &Changes) {
        for (place, (row, _, change)) in changes.iter().enumerate() {
            if place.is_multiple_of(BLOCK) {
                (place..changes.len().min(place + BLOCK)).for_each(|ahead| self.rows.warm(changes.words.row(ahead)));
            }
            let (number, is_new) = self.rows.insert(row);
            if is_new {
                self.counts.push([0, 0]);
                self.is_changed.push(false);
                self.links.push(UNLISTED);
            }
            self.counts[number][0] = self.counts[number][0].wrapping_add(change);
            if !std::mem::replace(&mut self.is_changed[number], true) {
                self.changed.push(number as u32);
            }
            if self.key < row.len() && self.links[number] == UNLISTED {
                let (key, is_new) = self.keys.insert(&row[..self.key]);
                self.heads.extend(is_new.then_some(END));
                self.links[number] = std::mem::replace(&mut self.heads[key], number as u32);
            }
        }
    }

    /// Each row that has changed, with its multiplicities.
    fn changes(&self) -> impl Iterator<Item = (&[u64], [i64; 2])> {
        let rows =
            self.changed.iter().map(|&number| (self.rows.rows.row(number as usize), self.counts[number as usize]));
        rows.filter(|(_, [now, before])| now != before)
    }

    /// The rows with a key that are there now, or were before this round.
    fn with_key(&mut self, key: &[u64], found: &mut Vec<u32>) {
        found.clear();
        if self.heads.is_empty() {
            return found.extend(self.rows.find(key).map(|number| number as u32));
        }
        let Some(key) = self.keys.find(key) else { return };
        let mut next = self.heads[key];
        while next != END {
            let number = next;
            next = self.links[number as usize];
            if self.counts[number as usize] != [0, 0] {
                found.push(number);
            } else {
                self.links[number as usize] = UNLISTED;
                *found.last().map_or(&mut self.heads[key], |&last| &mut self.links[last as usize]) = next;
            }
        }
    }

    fn end_round(&mut self) {
        for number in self.changed.drain(..) {
            self.counts[number as usize][1] = self.counts[number as usize][0];
            self.is_changed[number as usize] = false;
        }
    }
}

/// What the operators hold, by their numbers.
struct State {
    changes: Vec<Changes>,
    indexes: Vec<Option<Index>>,
    machines: Vec<Option<Machine>>,
    found: Vec<u32>,
}

impl Loop {
    pub fn new(plan: &Plan, scope: ScopeId, environment: &Rc<Environment>) -> Loop {
        let own = || (0..plan.operators.len()).filter(|&id| plan.operators[id].scope == scope);
        let is_run = |&id: &Id| {
            plan.operators[id].scope == scope || matches!(plan.operators[id].operator, Operator::Arrange { .. })
        };
        let reads = |ids: &[Id]| ids.iter().flat_map(|&id| plan.operators[id].operator.inputs()).collect::<Vec<_>>();
        let feedback = plan.scopes[scope].feedback.clone();
        let sorted = |mut ids: Vec<Id>| {
            ids.sort_unstable();
            ids.dedup();
            ids
        };
        let ids = sorted(reads(&Vec::from_iter(own())).into_iter().filter(is_run).chain(own()).collect());
        let nexts = feedback.iter().map(|feedback| feedback.1);
        let inputs = sorted(reads(&ids).into_iter().chain(nexts.clone()).filter(|id| !ids.contains(id)).collect());
        let checked =
            |id: Id| if let Operator::Check { input, .. } = plan.operators[id].operator { Some(input) } else { None };
        let outputs = sorted(nexts.chain(own().filter_map(checked)).collect());
        let operator = |id: Id| (id, plan.operators[id].operator.clone(), environment.of(&plan.operators[id]));
        Loop {
            operators: ids.into_iter().map(operator).collect(),
            inputs,
            outputs,
            feedback,
            size: plan.operators.len(),
        }
    }

    /// For each output, all rows that it has had. `count` is told how many changes each operator has put out.
    pub fn run(&self, inputs: Vec<Words>, mut count: impl FnMut(Id, usize)) -> Vec<Words> {
        let mut state = self.start(inputs);
        let mut outputs = vec![Words::default(); self.outputs.len()];
        loop {
            for (id, operator, environment) in &self.operators {
                let rows = state.step(*id, operator, environment);
                if rows > 0 {
                    count(*id, rows);
                }
                if environment.is_stopped() {
                    return outputs;
                }
            }
            for (output, &id) in outputs.iter_mut().zip(&self.outputs) {
                state.changes[id].iter().filter(|change| change.2 > 0).for_each(|change| output.push(change.0));
            }
            let next: Vec<_> =
                self.feedback.iter().map(|&(variable, next)| (variable, state.changes[next].clone())).collect();
            if next.iter().all(|next| next.1.len() == 0) {
                return outputs;
            }
            for id in self.operators.iter().map(|operator| operator.0).chain(self.inputs.iter().copied()) {
                state.changes[id].clear();
                state.indexes[id].iter_mut().for_each(Index::end_round);
            }
            next.into_iter().for_each(|(variable, changes)| state.changes[variable] = changes);
        }
    }

    fn start(&self, inputs: Vec<Words>) -> State {
        let mut state = State {
            changes: vec![Changes::default(); self.size],
            indexes: Vec::new(),
            machines: Vec::new(),
            found: Vec::new(),
        };
        state.indexes.resize_with(self.size, || None);
        state.machines.resize_with(self.size, || None);
        self.inputs.iter().zip(inputs).for_each(|(&id, rows)| state.changes[id] = Rows::from_words(rows));
        for (id, operator, environment) in &self.operators {
            if let [pipeline] = operator.pipelines() {
                let mut tables = pipeline.inputs().into_iter().map(|table| state.changes[table].words.clone());
                state.machines[*id] = Some(Machine::new(pipeline, &mut tables, environment, false));
            }
            state.indexes[*id] = match *operator {
                Operator::Arrange { key, .. } => Some(Index::new(key)),
                // Only a join reads the rows of a reduction by their key.
                Operator::Reduce { input, .. } if self.is_joined(*id) => {
                    state.indexes[input].as_ref().map(|input| Index::new(input.key))
                }
                _ => None,
            };
        }
        state
    }

    fn is_joined(&self, id: Id) -> bool {
        self.operators.iter().any(|other| match other.1 {
            Operator::Join { left, right, .. } => [left, right].contains(&id),
            Operator::Reduce { input, .. } => input == id,
            _ => false,
        })
    }
}

impl State {
    /// Runs an operator on this round's changes to its inputs, and returns how many it makes.
    fn step(&mut self, id: Id, operator: &Operator, environment: &Environment) -> usize {
        let mut out = std::mem::take(&mut self.changes[id]);
        match *operator {
            Operator::Map { input, .. } if let Some(machine) = &mut self.machines[id] => {
                for (row, time, change) in self.changes[input].iter() {
                    machine.load(0, row);
                    out.run(machine, time, change);
                }
            }
            Operator::Concat(ref inputs) => {
                inputs
                    .iter()
                    .flat_map(|&input| self.changes[input].iter())
                    .for_each(|(row, _, change)| out.push(row, 0, change));
            }
            Operator::Join { left, right, .. } => self.join(id, [left, right], &mut out),
            Operator::Reduce { input, reducer } => self.reduce(input, reducer, environment, &mut out),
            _ => {}
        }
        let indexed = if let Operator::Arrange { input, .. } = *operator { &self.changes[input] } else { &out };
        let rows = indexed.len();
        if let Some(index) =
            self.indexes[id].as_mut().filter(|_| rows > 0 && environment.reserve(4 * indexed.words.bytes()))
        {
            index.add(indexed);
        }
        self.changes[id] = out;
        rows
    }

    /// The changes on the left meet the right as it was, and those on the right meet the left as it is.
    fn join(&mut self, id: Id, sides: [Id; 2], out: &mut Changes) {
        let Some(machine) = &mut self.machines[id] else { return };
        let mut own = Row::new();
        for (side, [changing, other]) in [sides, [sides[1], sides[0]]].into_iter().enumerate() {
            let count = self.indexes[changing].as_ref().map_or(0, |index| index.changed.len());
            for place in 0..count {
                let Some(index) = &self.indexes[changing] else { return };
                let (number, key) = (index.changed[place] as usize, index.key);
                let change = index.counts[number][0].wrapping_sub(index.counts[number][1]);
                own.clear();
                own.extend_from_slice(index.rows.rows.row(number));
                let Some(partners) = self.indexes[other].as_mut().filter(|_| change != 0) else { continue };
                partners.with_key(&own[..key], &mut self.found);
                for &partner in &self.found {
                    let (row, count) =
                        (partners.rows.rows.row(partner as usize), partners.counts[partner as usize][1 - side]);
                    let (left, right) = if side == 0 { (&own[..], row) } else { (row, &own[..]) };
                    if count != 0 {
                        machine.load(0, left);
                        machine.load(left.len(), &right[key..]);
                        out.run(machine, &0, change.wrapping_mul(count));
                    }
                }
                if machine.is_stopped() {
                    return;
                }
            }
        }
    }

    fn reduce(&mut self, input: Id, reducer: Reducer, environment: &Environment, out: &mut Changes) {
        let Some(index) = self.indexes[input].as_mut().filter(|index| !index.changed.is_empty()) else { return };
        if reducer == Reducer::Distinct {
            let appears = |(row, [now, before]): (_, [i64; 2])| (row, i64::from(now != 0) - i64::from(before != 0));
            return index
                .changes()
                .map(appears)
                .filter(|it| it.1 != 0)
                .for_each(|(row, change)| out.push(row, 0, change));
        }
        let mut keys = RowSet::with_capacity(0);
        index.changes().for_each(|change| _ = keys.insert(&change.0[..index.key]));
        for key in keys.rows.iter() {
            index.with_key(key, &mut self.found);
            let last = |number: u32| index.rows.rows.row(number as usize).last().copied().unwrap_or(0);
            self.found.sort_unstable_by_key(|&number| last(number));
            let [now, before] = [0, 1].map(|when| {
                let values = self.found.iter().map(|&number| (last(number), index.counts[number as usize][when]));
                let values = values.filter(|value| value.1 != 0);
                values.clone().next().and_then(|_| eval::reduce(reducer, || key.into(), values, &environment.data))
            });
            for (result, change) in [(&now, 1), (&before, -1)].into_iter().filter(|_| now != before) {
                result.iter().for_each(|result| out.push_from(key.iter().chain(result).copied(), 0, change));
            }
        }
    }
}
