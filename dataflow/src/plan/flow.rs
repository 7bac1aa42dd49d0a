//! Rows with named columns, and the steps that they have yet to go through.

use std::collections::BTreeSet;

use foldhash::HashMap;
use hyperset_translate::rules::{Literal, Predicate, Test};
use hyperset_translate::{Value, Var};

use super::builder::{Builder, columns};
use super::mode::{Inequality, Mode};
use super::{Apply, Id, InBulk, Operator, Pipeline, Register, Step};

pub(crate) type Vars = BTreeSet<Var>;

pub(crate) fn vars(row: &[Value]) -> Vars {
    row.iter().filter_map(|value| value.var()).collect()
}

#[derive(Clone)]
pub(crate) struct Flow {
    input: Id,
    /// The arrangement that the input is joined with.
    partner: Option<Id>,
    pipeline: Pipeline,
    registers: HashMap<Value, Register>,
}

impl Flow {
    /// Rows whose columns are matched against `row`.
    fn new(input: Id, partner: Option<Id>, row: &[Value]) -> Flow {
        let pipeline = Pipeline { registers: vec![None; row.len()], ..Pipeline::default() };
        let mut flow = Flow { input, partner, pipeline, registers: <_>::default() };
        row.iter().enumerate().for_each(|(register, &value)| flow.unify(value, register));
        flow
    }

    pub fn knows(&self, value: Value) -> bool {
        value.var().is_none() || self.registers.contains_key(&value)
    }

    /// The variables of `wanted` that are bound.
    pub fn bound(&self, wanted: &Vars) -> Vec<Value> {
        wanted.iter().map(|&var| var.into()).filter(|&value| self.knows(value)).collect()
    }

    fn allocate(&mut self, content: Option<u64>) -> Register {
        self.pipeline.registers.push(content);
        self.pipeline.registers.len() - 1
    }

    pub fn register(&mut self, value: Value) -> Register {
        if let (Value::Const(word), false) = (value, self.registers.contains_key(&value)) {
            let register = self.allocate(Some(word));
            self.registers.insert(value, register);
        }
        self.registers[&value]
    }

    pub fn registers(&mut self, values: &[Value]) -> Vec<Register> {
        values.iter().map(|&value| self.register(value)).collect()
    }

    /// Binds a value to a register, or tests that they agree.
    fn unify(&mut self, value: Value, register: Register) {
        if self.knows(value) {
            let arguments = vec![self.register(value), register];
            self.step(Step::Test { test: Test::Same, arguments, holds: true });
        } else {
            self.registers.insert(value, register);
        }
    }

    /// Gives a value what another has, or tests that they agree.
    pub fn with(mut self, value: Value, known: Value) -> Flow {
        let register = self.register(known);
        self.unify(value, register);
        self
    }

    pub fn step(&mut self, step: Step) {
        self.pipeline.steps.push(step);
    }

    /// Adds a step that fills a new register for each of `values`, starting at the one that it is given.
    pub fn produce_all(&mut self, values: &[Value], step: impl FnOnce(Register) -> Step) {
        let first = self.pipeline.registers.len();
        self.pipeline.registers.resize(first + values.len(), None);
        self.step(step(first));
        values.iter().enumerate().for_each(|(offset, &value)| self.unify(value, first + offset));
    }

    pub fn produce(&mut self, value: Value, step: impl FnOnce(Register) -> Step) {
        self.produce_all(&[value], step);
    }

    pub fn test(&mut self, test: Test, arguments: &[Value], holds: bool) {
        let arguments = self.registers(arguments);
        self.step(Step::Test { test, arguments, holds });
    }

    pub fn filtered(mut self, test: Test, arguments: &[Value], holds: bool) -> Flow {
        self.test(test, arguments, holds);
        self
    }

    pub fn apply(&mut self, function: Apply, arguments: &[Value], result: Value) {
        let arguments = self.registers(arguments);
        self.produce(result, |result| Step::Apply { function, arguments, result });
    }

    /// Reads the edges of a set that is known. Without the graph at hand, that must be an atom or `{}`.
    pub fn members(&mut self, [set, label, member]: [Value; 3]) {
        let set = self.register(set);
        if self.knows(label) {
            let label = self.register(label);
            self.produce(member, |member| Step::Members { set, label, filter: true, member });
        } else {
            self.produce_all(&[label, member], |label| Step::Members { set, label, filter: false, member: label + 1 });
        }
    }

    /// Gives a node its key: from a table, or if there is none, that of a leaf. `row` is the node and then the key.
    pub fn key(mut self, table: Option<usize>, row: &[Value]) -> Flow {
        let node = self.register(row[0]);
        self.produce_all(&row[1..], |rest| Step::Key { table, node, rest, width: row.len() - 1 });
        self
    }

    pub fn negated(mut self) -> Flow {
        self.pipeline.negated = true;
        self
    }

    /// Has the rows of an operator read whole before the first row, and gives the number of that table.
    pub fn table(&mut self, _: InBulk, id: Id, key: usize) -> usize {
        self.pipeline.tables.push((id, key));
        self.pipeline.tables.len() - 1
    }

    /// The pipeline that ends in `row`.
    pub fn into_pipeline(mut self, row: &[Value]) -> Pipeline {
        self.pipeline.output = self.registers(row);
        self.pipeline
    }
}

impl Pipeline {
    /// That of a test or a function on its own. It is given the arguments, and puts out a function's results.
    pub fn of_builtin(literal: &Literal) -> Option<Pipeline> {
        let is_function = matches!(literal.predicate, Predicate::Compute(_));
        let row = columns(literal.arguments.len());
        let (given, result) = row.split_at(row.len() - usize::from(is_function));
        let arguments = literal.arguments.iter().zip(given).map(|(&own, &column)| own.var().map_or(own, |_| column));
        let (mut flow, arguments) = (Flow::new(0, None, given), arguments.collect::<Vec<_>>());
        match &literal.predicate {
            Predicate::Test(test, holds) => flow.test(test.clone(), &arguments, *holds),
            Predicate::Compute(function) => flow.apply(Apply::Function(*function), &arguments, result[0]),
            _ => return None,
        }
        Some(flow.into_pipeline(result))
    }
}

impl<M: Mode> Builder<M> {
    pub fn read(&self, input: Id, row: &[Value]) -> Flow {
        Flow::new(input, None, row)
    }

    pub fn unit(&mut self) -> Flow {
        let unit = self.add(Operator::Unit, 0);
        self.read(unit, &[])
    }

    pub fn emit(&mut self, flow: Flow, row: &[Value]) -> Id {
        let (input, partner) = (flow.input, flow.partner);
        let pipeline = flow.into_pipeline(row);
        let computes = !pipeline.computed_columns().is_empty();
        let changes_nothing = pipeline.steps.is_empty()
            && !pipeline.negated
            && pipeline.output.iter().copied().eq(0..self.width(input))
            && self.plan.operators[input].operator != Operator::Unit;
        let id = match partner {
            Some(right) => self.add(Operator::Join { left: input, right, pipeline }, row.len()),
            None if changes_nothing => input,
            None => self.add(Operator::Map { input, pipeline }, row.len()),
        };
        if computes && M::IS_LIVE { self.add(Operator::Computed(id), row.len()) } else { id }
    }

    /// Ends a flow and starts another with the same rows, cut down to the variables in `keep`.
    pub fn restart(&mut self, flow: Flow, keep: &Vars, then: impl FnOnce(&mut Self, Id) -> Id) -> Flow {
        let row = flow.bound(keep);
        let rows = self.emit(flow, &row);
        let rows = then(self, rows);
        self.read(rows, &row)
    }

    /// The rows of all the flows, which bind the same of the variables in `keep`.
    pub fn unite(&mut self, flows: Vec<Flow>, keep: &Vars) -> Flow {
        let row = flows[0].bound(keep);
        let parts = flows.into_iter().map(|flow| self.emit(flow, &row)).collect();
        let all = self.concat(parts, row.len());
        self.read(all, &row)
    }

    /// Matches `row` against the rows of an operator. Only the variables in `keep` need stay bound.
    pub fn join(&mut self, flow: Flow, other: Id, row: &[Value], keep: &Vars) -> Flow {
        self.band_join(flow, other, row, &[], keep)
    }

    /// The same, where each of `bounds` must hold. Only constant rows can have any.
    pub fn band_join(&mut self, flow: Flow, other: Id, row: &[Value], bounds: &[Inequality], keep: &Vars) -> Flow {
        let (known, unknown): (Vec<usize>, Vec<usize>) = (0..row.len()).partition(|&column| flow.knows(row[column]));
        let pick = |from: &[Value], picks: &[usize]| picks.iter().map(|&column| from[column]).collect::<Vec<_>>();
        let (key, rest) = (pick(row, &known), pick(row, &unknown));
        let other = self.select(other, &pick(&columns(row.len()), &[known, unknown].concat()));
        M::join(self, flow, other, [&key, &rest], bounds, keep)
    }

    pub fn key_arranged(&mut self, flow: Flow, keys: Id, row: &[Value], keep: &Vars) -> Flow {
        let [leaves, others] = self.split(flow, Test::Leaf, row, keep);
        let others = self.join_arranged(others, keys, &row[..1], &row[1..], keep);
        self.unite(vec![others, leaves.key(None, row)], keep)
    }

    /// The rows where the first of `used` passes a test, and the others.
    pub fn split(&mut self, flow: Flow, test: Test, used: &[Value], keep: &Vars) -> [Flow; 2] {
        let wanted = keep.iter().copied().chain(used.iter().filter_map(|value| value.var())).collect();
        let flow = self.restart(flow, &wanted, |_, rows| rows);
        [true, false].map(|holds| flow.clone().filtered(test.clone(), &used[..1], holds))
    }

    /// Makes sure that a flow is not inside a join, which cannot wait for a table.
    pub fn leave_join(&mut self, flow: Flow, keep: &Vars, key: &[Value]) -> Flow {
        let keep = keep.iter().copied().chain(key.iter().filter_map(|value| value.var())).collect();
        if flow.partner.is_some() { self.restart(flow, &keep, |_, rows| rows) } else { flow }
    }

    /// Joins on the first columns of `other`, which hold `key`. Its further columns are matched against `rest`.
    pub fn join_arranged(&mut self, flow: Flow, other: Id, key: &[Value], rest: &[Value], keep: &Vars) -> Flow {
        let wanted = keep.iter().copied().chain(rest.iter().filter_map(|value| value.var())).collect();
        let mut row = key.to_vec();
        row.extend(flow.bound(&wanted).into_iter().filter(|value| !key.contains(value)));
        let left = self.emit(flow, &row);
        let (left, right) = (self.arrange(left, key.len()), self.arrange(other, key.len()));
        Flow::new(left, Some(right), &[&row[..], rest].concat())
    }

    pub fn antijoin_arranged(&mut self, flow: Flow, other: Id, row: &[Value], keep: &Vars) -> Flow {
        let mut all = row.to_vec();
        all.extend(flow.bound(keep).into_iter().filter(|value| !row.contains(value)));
        let rows = self.emit(flow, &all);
        let found = self.join_arranged(self.read(rows, &all), other, row, &[], keep).negated();
        self.unite(vec![self.read(rows, &all), found], keep)
    }
}
