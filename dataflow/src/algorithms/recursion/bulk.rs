//! Semi-naive evaluation of any one loop, negation and aggregates included.
//!
//! It runs the loop's own operators on changes, as differential dataflow would. But one revision's rounds are totally
//! ordered, so each operator keeps just its present rows in a hash table, and a round costs what changes in it.

use std::rc::Rc;

use super::index::Index;
use crate::eval::{self, Environment, Machine, Row, RowSet, Words};
use crate::operators::Rows;
use crate::plan::{Id, Operator, Plan, Reducer, ScopeId};

type Changes = Rows<u64>;

/// A loop with no other inside it.
pub(crate) struct Loop {
    /// Its operators and the arrangements that they read, each after its inputs.
    pub(super) operators: Vec<(Id, Operator, Rc<Environment>)>,
    /// The operators outside whose rows it takes, and those inside whose rows it gives.
    pub inputs: Vec<Id>,
    pub outputs: Vec<Id>,
    pub(super) feedback: Vec<(Id, Id)>,
    /// For each operator of the plan, the width of its rows and whether it lies outside the loop.
    pub(super) shapes: Vec<(usize, bool)>,
}

/// What the operators hold, by their numbers.
struct State {
    changes: Vec<Changes>,
    indexes: Vec<Option<Index>>,
    machines: Vec<Option<Machine>>,
    /// The operators whose changes each takes. A variable takes its own.
    inputs: Vec<Vec<Id>>,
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
            shapes: plan.operators.iter().map(|planned| (planned.width, planned.scope != scope)).collect(),
        }
    }

    /// For each output, all rows that it has had. `count` is told how many changes each operator has put out.
    pub fn run(&self, inputs: Vec<Words>, mut count: impl FnMut(Id, usize)) -> Vec<Words> {
        if self.is_plain() {
            return self.run_plain(inputs, count);
        }
        let mut state = self.start(inputs);
        let mut outputs = vec![Words::default(); self.outputs.len()];
        let (mut nexts, mut first_inputs) = (vec![Changes::default(); self.feedback.len()], self.inputs.clone());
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
            for (next, &(_, id)) in nexts.iter_mut().zip(&self.feedback) {
                next.clear();
                next.extend(&state.changes[id]);
            }
            if nexts.iter().all(|next| next.len() == 0) {
                return outputs;
            }
            for (id, ..) in &self.operators {
                state.changes[*id].clear();
                state.indexes[*id].iter_mut().for_each(Index::end_round);
            }
            first_inputs.drain(..).for_each(|id| state.changes[id] = Changes::default());
            nexts
                .iter_mut()
                .zip(&self.feedback)
                .for_each(|(next, &(variable, _))| std::mem::swap(&mut state.changes[variable], next));
        }
    }

    fn start(&self, inputs: Vec<Words>) -> State {
        let mut state = State {
            changes: vec![Changes::default(); self.shapes.len()],
            indexes: Vec::new(),
            machines: Vec::new(),
            inputs: vec![Vec::new(); self.shapes.len()],
            found: Vec::new(),
        };
        state.indexes.resize_with(self.shapes.len(), || None);
        state.machines.resize_with(self.shapes.len(), || None);
        self.inputs.iter().zip(inputs).for_each(|(&id, rows)| state.changes[id] = Rows::from_words(rows));
        for (id, operator, environment) in &self.operators {
            state.inputs[*id] = if let Operator::Variable(..) = operator { vec![*id] } else { operator.inputs() };
            if let [pipeline] = operator.pipelines() {
                let mut tables = pipeline.inputs().into_iter().map(|table| state.changes[table].words.clone());
                state.machines[*id] = Some(Machine::new(pipeline, &mut tables, environment, false));
            }
            let index = |key: usize, is_constant: bool| {
                Index::new(key, self.shapes[*id].0, is_constant, environment.data.graph.set_count())
            };
            state.indexes[*id] = match *operator {
                Operator::Arrange { key, .. } => Some(index(key, self.shapes[*id].1)),
                // Only a join reads the rows of a reduction by their key.
                Operator::Reduce { input, .. } if self.is_joined(*id) => {
                    state.indexes[input].as_ref().map(|input| index(input.key, false))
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
        let is_idle = |&input: &Id| {
            self.changes[input].len() == 0 && self.indexes[input].as_ref().is_none_or(|index| index.changed.is_empty())
        };
        if self.inputs[id].iter().all(is_idle) {
            return 0;
        }
        let mut out = std::mem::take(&mut self.changes[id]);
        match *operator {
            Operator::Map { input, .. } if let Some(machine) = &mut self.machines[id] => {
                for (row, time, change) in self.changes[input].iter() {
                    machine.load(0, row);
                    out.run(machine, time, change);
                }
            }
            Operator::Concat(ref inputs) => inputs.iter().for_each(|&input| out.extend(&self.changes[input])),
            Operator::Join { left, right, .. } => self.join(id, [left, right], &mut out),
            Operator::Reduce { input, reducer } => self.reduce(input, reducer, environment, &mut out),
            _ => {}
        }
        let indexed = if let Operator::Arrange { input, .. } = *operator { &self.changes[input] } else { &out };
        let rows = indexed.len();
        if let Some(index) =
            self.indexes[id].as_mut().filter(|index| rows > 0 && environment.reserve(index.growth(rows)))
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
            if count == 0 || side == 0 && self.indexes[other].as_ref().is_some_and(Index::is_new) {
                continue;
            }
            for place in 0..count {
                let Some(index) = &self.indexes[changing] else { return };
                let ((row, [now, before]), key) = (index.row(index.changed[place]), index.key);
                let change = now.wrapping_sub(before);
                own.clear();
                row.iter().for_each(|&word| own.push(word));
                let Some(partners) = self.indexes[other].as_mut().filter(|_| change != 0) else { continue };
                partners.with_key(&own[..key], &mut self.found);
                for &partner in &self.found {
                    let (row, counts) = partners.row(partner);
                    let count = counts[1 - side];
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
            let last = |number: u32| index.row(number).0.last().copied().unwrap_or(0);
            self.found.sort_unstable_by_key(|&number| last(number));
            let [now, before] = [0, 1].map(|when| {
                let values = self.found.iter().map(|&number| (last(number), index.row(number).1[when]));
                let values = values.filter(|value| value.1 != 0);
                values.clone().next().and_then(|_| eval::reduce(reducer, || key.into(), values, &environment.data))
            });
            for (result, change) in [(&now, 1), (&before, -1)].into_iter().filter(|_| now != before) {
                result.iter().for_each(|result| out.push_from(key.iter().chain(result).copied(), 0, change));
            }
        }
    }
}
