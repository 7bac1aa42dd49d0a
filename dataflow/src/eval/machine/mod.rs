//! Runs a pipeline on one row at a time.

mod builtins;
mod steps;

use std::hint::black_box;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use hyperset_model::{Kind, Label, Node};
use hyperset_translate::rules::{Aggregation, Function, Test, takes_pattern};
use regex::Regex;
use smallvec::SmallVec;

use super::indexes::{Membership, Owners};
use super::lateral::Lateral;
use super::sorted::Sorted;
use super::{BLOCK, Environment, Fault, Row, RowSet, Table, Words};
use crate::algorithms::Walker;
use crate::plan::{Apply, Pipeline, Register, Step};

/// How many steps pass between looks at the limits.
const STEPS_PER_CHECK: u64 = 1 << 12;

pub(crate) struct Machine {
    program: Program,
    state: State,
}

struct Program {
    pipeline: Pipeline,
    /// For each step, what it reads.
    resources: Vec<Resource>,
    environment: Rc<Environment>,
}

enum Resource {
    None,
    Pattern(Regex),
    Table(Table),
    Sorted(Box<Sorted>),
    Owners(Arc<OnceLock<Owners>>),
    Membership(Membership),
}

/// What a step changes as it runs.
enum Scratch {
    None,
    Lateral(Box<Lateral>),
    Walker(Box<Walker>),
}

#[derive(Default)]
struct State {
    registers: Vec<u64>,
    /// What each row that came out counts for.
    weights: Vec<i64>,
    weight: i64,
    /// What has gone wrong with the row at hand.
    faults: Vec<Fault>,
    /// The texts of the arguments of a function, one after another.
    texts: String,
    /// The rows that the steps have made, and how many of them the limits have been told of.
    steps: u64,
    charged: u64,
    stopped: bool,
    /// Whether every worker is making the same rows.
    replicated: bool,
    /// Whether the first row that comes out ends the run, and whether one has.
    once: bool,
    found: bool,
    /// While a [band is aggregated](Machine::aggregate_band): the ranges that it has been asked for, and whether each
    /// is exact.
    ranges: Option<Vec<(std::ops::Range<usize>, bool)>>,
    scratch: Vec<Scratch>,
}

impl Machine {
    /// Takes the rows of the pipeline's [inputs](Pipeline::inputs) from `tables`. With `replicated`, all workers get
    /// the same rows to run on.
    pub fn new(
        pipeline: &Pipeline,
        tables: &mut dyn Iterator<Item = Words>,
        environment: &Rc<Environment>,
        replicated: bool,
    ) -> Machine {
        let mut own: Vec<Words> = tables.take(pipeline.tables.len()).collect();
        let mut rows = |table: usize| {
            Some(std::mem::take(&mut own[table]))
                .filter(|rows| environment.reserve(RowSet::bytes_for(rows)))
                .unwrap_or_default()
        };
        let resource = |step: &Step| match *step {
            Step::Test { test: Test::Matches(ref pattern), .. } => {
                Regex::new(pattern).map_or(Resource::None, Resource::Pattern)
            }
            Step::Apply { function: Apply::Function(Function::Text(function)), ref arguments, .. }
                if takes_pattern(function)
                    && let Some(pattern) = pipeline.registers[arguments[1]] =>
            {
                Regex::new(&environment.data.labels.text(Label(pattern))).map_or(Resource::None, Resource::Pattern)
            }
            Step::Probe { table, .. } | Step::Absent { table, .. } | Step::Key { table: Some(table), .. } => {
                Resource::Table(Table::new(rows(table), pipeline.tables[table].1))
            }
            Step::Band { table, ref key, ref bounds, .. } => {
                let mut columns: Vec<_> = bounds.iter().map(|bound| bound.column).collect();
                columns.dedup();
                Resource::Sorted(Sorted::new(rows(table), key.len(), &columns, &environment.data).into())
            }
            Step::Owners { label, .. } => Resource::Owners(environment.data.owners(label)),
            Step::Labels { set, label, filter: true, .. }
                if let [Some(set), Some(label)] = [set, label].map(|it| pipeline.registers[it]) =>
            {
                let graph = &environment.data.graph;
                Resource::Membership(Membership::new(graph, graph.labelled(Node(set), Label(label))))
            }
            _ => Resource::None,
        };
        let resources = pipeline.steps.iter().map(resource).collect();
        let scratch = |step: &Step| match step {
            Step::Lateral { subquery, .. } => Scratch::Lateral(Lateral::new(subquery, tables, environment).into()),
            Step::Path { .. } => Scratch::Walker(Box::default()),
            _ => Scratch::None,
        };
        let state = State {
            registers: pipeline.registers.iter().map(|content| content.unwrap_or(0)).collect(),
            weight: if pipeline.negated { -1 } else { 1 },
            replicated: replicated && environment.workers > 1,
            scratch: pipeline.steps.iter().map(scratch).collect(),
            ..State::default()
        };
        Machine {
            program: Program { pipeline: pipeline.clone(), resources, environment: Rc::clone(environment) },
            state,
        }
    }

    /// Fetches the memory that the first lookup will need for a block of rows, which starts at `first`.
    pub fn warm(&self, rows: &Words, first: usize) {
        let Program { pipeline, resources, environment } = &self.program;
        let block = (first..rows.len().min(first + BLOCK)).map(|index| rows.row(index));
        let is_input = |register: &Register| *register < rows.row(first).len();
        let touch = |table: &Table, key: &[Register]| {
            block.clone().for_each(|row| _ = black_box(table.matches(key, row).next().map(|row| row.first().copied())));
        };
        let is_pure = |step: &Step| matches!(step, Step::Test { .. } | Step::Apply { .. });
        match pipeline.steps.iter().zip(resources).find(|(step, _)| !is_pure(step)) {
            Some((Step::Members { set, .. }, _)) if is_input(set) => {
                block.for_each(|row| _ = black_box(environment.data.graph.edges(Node(row[*set])).first().copied()));
            }
            Some((Step::Probe { key, .. } | Step::Absent { key, .. }, Resource::Table(table)))
                if key.iter().all(is_input) =>
            {
                touch(table, key)
            }
            Some((Step::Key { node, .. }, Resource::Table(table))) if is_input(node) => touch(table, &[*node]),
            _ => {}
        }
    }

    /// Puts words into the registers from `first` on.
    #[inline]
    pub fn load(&mut self, first: Register, words: &[u64]) {
        self.state.load(first, words);
    }

    /// Runs on the loaded row, which changes by `change` at `revision`. The rows that come out are added to `rows`;
    /// what each counts for is returned.
    #[inline]
    pub fn run(&mut self, rows: &mut Words, revision: u64, change: i64) -> &[i64] {
        self.state.weights.clear();
        if self.state.proceed(&self.program) {
            self.program.step(0, &mut self.state, rows);
        }
        if !self.state.faults.is_empty() {
            self.report(revision, change);
        }
        &self.state.weights
    }

    #[cold]
    fn report(&mut self, revision: u64, change: i64) {
        let environment = &self.program.environment;
        environment.faults.borrow_mut().extend(self.state.faults.drain(..).map(|fault| (revision, fault, change)));
    }

    /// Whether any row comes out for this one.
    #[inline]
    pub(super) fn finds(&mut self, row: &[u64]) -> bool {
        (self.state.once, self.state.found) = (true, false);
        self.load(0, row);
        self.run(&mut Words::default(), 0, 1);
        self.state.found
    }

    /// The aggregate of what comes out for a row, if that is one range of a sorted table whose rows need not be looked
    /// at.
    pub(super) fn aggregate_band(&mut self, aggregation: Aggregation, row: &[u64]) -> Option<Option<Row>> {
        let Program { pipeline, resources, environment } = &self.program;
        let last = pipeline.steps.iter().rposition(|step| !matches!(step, Step::Test { test: Test::Number, .. }))?;
        let (Step::Band { key, rest, .. }, Resource::Sorted(table)) = (&pipeline.steps[last], &resources[last]) else {
            return None;
        };
        let column = |&register: &Register| {
            (register >= *rest && pipeline.registers[register].is_none()).then(|| register - rest + key.len())
        };
        let columns: SmallVec<[usize; 8]> = pipeline.output.iter().filter_map(column).collect();
        let has_number = aggregation == Aggregation::Count || pipeline.output.last().and_then(column).is_some();
        // A column from elsewhere is the same in all rows of the range.
        if !matches!(aggregation, Aggregation::Count | Aggregation::Sum | Aggregation::Min | Aggregation::Max)
            || !has_number
            || !table.can_aggregate(aggregation, key.len(), &columns, &environment.data)
        {
            return None;
        }
        self.state.ranges = Some(Vec::new());
        self.state.load(0, row);
        self.program.step(0, &mut self.state, &mut Words::default());
        let mut ranges = self.state.ranges.take().filter(|ranges| matches!(ranges[..], [] | [(_, true)]))?;
        Some(
            table
                .aggregation(aggregation, ranges.pop().map_or(0..0, |range| range.0))
                .map(|total| Row::from_slice(&[environment.data.label(&total)])),
        )
    }

    /// How many rows its steps have made so far.
    pub(super) fn steps(&self) -> u64 {
        self.state.steps
    }

    /// Whether the dataflow has passed a limit.
    pub fn is_stopped(&self) -> bool {
        self.state.stopped
    }
}

#[inline]
pub(crate) fn is_leaf(node: u64) -> bool {
    matches!(Node(node).kind(), Kind::Empty | Kind::Atom(_))
}

impl State {
    #[inline]
    fn load(&mut self, first: Register, words: &[u64]) {
        for (offset, &word) in words.iter().enumerate() {
            self.registers[first + offset] = word;
        }
    }

    #[inline]
    fn words(&self, registers: &[Register]) -> SmallVec<[u64; 8]> {
        let mut words = SmallVec::new();
        registers.iter().for_each(|&register| words.push(self.registers[register]));
        words
    }

    /// Counts a row, and says whether the limits allow it.
    #[inline]
    fn proceed(&mut self, program: &Program) -> bool {
        self.spend(1, program)
    }

    #[inline]
    fn spend(&mut self, rows: u64, program: &Program) -> bool {
        self.steps += rows;
        if self.steps >= self.charged + STEPS_PER_CHECK {
            self.stopped = program.environment.spend(self.steps - std::mem::replace(&mut self.charged, self.steps));
        }
        !(self.stopped | self.found)
    }
}
