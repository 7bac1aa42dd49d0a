//! Runs a pipeline on one row at a time.

use std::hint::black_box;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

use hyperset_model::{Edge, Kind, Label, Node, Number};
use hyperset_translate::rules::{Fold, Function, Test, calculate, test_labels, test_order};
use regex::Regex;
use smallvec::SmallVec;

use super::identity::{mint, shuffle};
use super::indexes::{Membership, Owners};
use super::lateral::Lateral;
use super::sorted::Sorted;
use super::{BLOCK, Environment, Fault, Row, RowSet, Table, Words, folds};
use crate::algorithms::Walker;
use crate::plan::{Apply, Bound, Pipeline, Register, Step};

/// How many steps pass between looks at the limits.
const STEPS_PER_CHECK: u64 = 1 << 12;
/// The fewest edges of one set that workers share out.
const SHARED_FAN: usize = 64;
/// Into how many blocks each worker's share of them is cut.
const BLOCKS: usize = 16;
const BUCKETS: u64 = 512;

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
    oversized: Vec<u64>,
    /// The rows that the steps have made, and how many of them the limits have been told of.
    steps: u64,
    charged: u64,
    stopped: bool,
    /// Whether every worker is making the same rows.
    replicated: bool,
    /// Whether the first row that comes out ends the run, and whether one has.
    once: bool,
    found: bool,
    /// While a [band is folded](Machine::fold_band): the ranges that it has been asked for.
    ranges: Option<Vec<std::ops::Range<usize>>>,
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
        if !self.state.oversized.is_empty() {
            self.report(revision, change);
        }
        &self.state.weights
    }

    #[cold]
    fn report(&mut self, revision: u64, change: i64) {
        let environment = &self.program.environment;
        let fault = |label| (revision, Fault::Oversized(environment.data.labels.text(Label(label))), change);
        environment.faults.borrow_mut().extend(self.state.oversized.drain(..).map(fault));
    }

    /// Whether any row comes out for this one.
    #[inline]
    pub(super) fn finds(&mut self, row: &[u64]) -> bool {
        (self.state.once, self.state.found) = (true, false);
        self.load(0, row);
        self.run(&mut Words::default(), 0, 1);
        self.state.found
    }

    /// The fold of what comes out for a row, if that is one range of a sorted table whose rows need not be looked at.
    pub(super) fn fold_band(&mut self, fold: Fold, row: &[u64]) -> Option<Option<Row>> {
        let Program { pipeline, resources, environment } = &self.program;
        let last = pipeline.steps.iter().rposition(|step| !matches!(step, Step::Test { test: Test::Number, .. }))?;
        let (Step::Band { key, rest, .. }, Resource::Sorted(table)) = (&pipeline.steps[last], &resources[last]) else {
            return None;
        };
        let column = |&register: &Register| {
            (register >= *rest && pipeline.registers[register].is_none()).then(|| register - rest + key.len())
        };
        let columns: SmallVec<[usize; 8]> = pipeline.output.iter().filter_map(column).collect();
        let has_number = fold == Fold::Count || pipeline.output.last().and_then(column).is_some();
        // A column from elsewhere is the same in all rows of the range.
        if !matches!(fold, Fold::Count | Fold::Sum | Fold::Min | Fold::Max)
            || !has_number
            || !table.can_fold(fold, key.len(), &columns, &environment.data)
        {
            return None;
        }
        self.state.ranges = Some(Vec::new());
        self.state.load(0, row);
        self.program.step(0, &mut self.state, &mut Words::default());
        let mut ranges = self.state.ranges.take().filter(|ranges| ranges.len() <= 1)?;
        Some(
            table
                .fold(fold, ranges.pop().unwrap_or(0..0))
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

fn is_leaf(node: u64) -> bool {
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

impl Program {
    fn step(&self, mut index: usize, state: &mut State, out: &mut Words) {
        let data = &*self.environment.data;
        while let Some(step) = self.pipeline.steps.get(index) {
            index += 1;
            match *step {
                Step::Test { ref test, ref arguments, holds } => {
                    if self.test(index - 1, test, arguments, state) != holds {
                        return;
                    }
                }
                Step::Apply { function, ref arguments, result } => match self.apply(function, arguments, state) {
                    Some(word) => state.registers[result] = word,
                    None => return,
                },
                Step::Empty(node) => {
                    if data.graph.members(Node(state.registers[node])).next().is_some() {
                        return;
                    }
                }
                Step::Class { node, class } => {
                    let node = Node(state.registers[node]);
                    state.registers[class] =
                        if node.index().is_some() { data.classes().representative(node).0 } else { node.0 };
                }
                Step::Members { set, label, filter, member } => {
                    let set = Node(state.registers[set]);
                    let edges = match set.kind() {
                        Kind::Atom(own) if !filter || own.0 == state.registers[label] => {
                            (state.registers[label], state.registers[member]) = (own.0, Node::EMPTY.0);
                            continue;
                        }
                        _ if filter => data.graph.labelled(set, Label(state.registers[label])),
                        _ => data.graph.edges(set),
                    };
                    let take = |state: &mut State, place: usize| {
                        (state.registers[label], state.registers[member]) =
                            (edges[place].label.0, edges[place].member.0);
                    };
                    if edges.len() != 1 {
                        return self.each(edges.len(), index, state, out, take);
                    }
                    take(state, 0);
                }
                Step::Owners { member, label, set } => {
                    let Resource::Owners(owners) = &self.resources[index - 1] else { return };
                    return owners
                        .get_or_init(|| Owners::new(&data.graph, label))
                        .each(Node(state.registers[member]), |owner| self.take(&[owner], &[], set, index, state, out));
                }
                Step::Labels { member, .. }
                    if let (Resource::Membership(members), Some(member)) =
                        (&self.resources[index - 1], Node(state.registers[member]).index()) =>
                {
                    if !members.has(member) {
                        return;
                    }
                }
                Step::Labels { set, label, filter, member } => {
                    let (set, member) = (Node(state.registers[set]), Node(state.registers[member]));
                    let mut edges = match set.kind() {
                        Kind::Atom(own) if member == Node::EMPTY && (!filter || own.0 == state.registers[label]) => {
                            state.registers[label] = own.0;
                            continue;
                        }
                        _ if filter
                            && data
                                .graph
                                .edges(set)
                                .binary_search(&Edge { label: Label(state.registers[label]), member })
                                .is_ok() =>
                        {
                            continue;
                        }
                        _ if filter => return,
                        _ => data.graph.edges(set),
                    };
                    while let Some(&Edge { label: own, .. }) = edges.first().filter(|_| state.proceed(self)) {
                        let (run, rest) = edges.split_at(edges.partition_point(|edge| edge.label == own));
                        if run.binary_search(&Edge { label: own, member }).is_ok() {
                            state.registers[label] = own.0;
                            self.step(index, state, out);
                        }
                        edges = rest;
                    }
                    return;
                }
                Step::Sets(set, atom) => {
                    let (count, graph) = (data.graph.set_count(), &data.graph);
                    let node =
                        |place: usize| atom.filter(|_| place == count).unwrap_or_else(|| graph.node(place as u32).0);
                    let take = |state: &mut State, place: usize| state.registers[set] = node(place);
                    return self.each(count + usize::from(atom.is_some()), index, state, out, take);
                }
                Step::Path { ref automaton, from, filter, to } => {
                    let Scratch::Walker(walker) = &mut state.scratch[index - 1] else { return };
                    let opened = match self.pipeline.steps.get(index) {
                        Some(&Step::Members { set, label, filter: true, .. }) if set == to && !filter => {
                            self.pipeline.registers[label]
                        }
                        _ => None,
                    };
                    let steps = walker.search(&data.graph, automaton, Node(state.registers[from]), opened.map(Label));
                    let is_found = filter && walker.has_found(Node(state.registers[to]));
                    let targets = if filter { Vec::new() } else { std::mem::take(&mut walker.targets) };
                    if state.spend(steps as u64, self) && is_found {
                        continue;
                    }
                    self.each(targets.len(), index, state, out, |state, place| state.registers[to] = targets[place]);
                    if let (Scratch::Walker(walker), false) = (&mut state.scratch[index - 1], filter) {
                        walker.targets = targets;
                    }
                    return;
                }
                Step::Probe { ref key, rest, once, .. } => {
                    let Resource::Table(table) = &self.resources[index - 1] else { return };
                    for row in table.matches(key, &state.registers) {
                        if !self.take(row, key, rest, index, state, out) || once {
                            break;
                        }
                    }
                    return;
                }
                Step::Band { ref key, ref bounds, rest, once, .. } => {
                    let Resource::Sorted(table) = &self.resources[index - 1] else { return };
                    let bound = |bound: &Bound| (bound.column, bound.order, state.registers[bound.value]);
                    let bounds: SmallVec<[_; 2]> = bounds.iter().map(bound).collect();
                    let range = table.range(&state.words(key), bounds.iter().copied(), data);
                    let is_last = self.pipeline.steps[index..]
                        .iter()
                        .all(|step| matches!(step, Step::Test { test: Test::Number, .. }));
                    return match state.ranges.as_mut().filter(|_| is_last) {
                        Some(ranges) => ranges.push(range),
                        None => table.each(range, bounds.into_iter(), data, |row| {
                            self.take(table.row(row), key, rest, index, state, out) && !once
                        }),
                    };
                }
                Step::Key { node, rest, width, .. } => match (state.registers[node], &self.resources[index - 1]) {
                    (word, Resource::Table(table)) if !is_leaf(word) => match table.matches(&[0], &[word]).next() {
                        Some(row) => state.load(rest, &row[1..]),
                        None => return,
                    },
                    (leaf, _) => state.load(rest, &[leaf, 0][..width]),
                },
                Step::Lateral { ref arguments, rest, .. } => {
                    let arguments = state.words(arguments);
                    let Scratch::Lateral(lateral) = &mut state.scratch[index - 1] else { return };
                    let Some(answer) = lateral.answer(&arguments) else { return };
                    state.load(rest, &answer);
                }
                Step::Absent { ref key, .. } => {
                    let Resource::Table(table) = &self.resources[index - 1] else { return };
                    if table.matches(key, &state.registers).next().is_some() {
                        return;
                    }
                }
                Step::Lanes { fold, ref arguments, lane } => {
                    let weight = state.weight;
                    folds::lanes(fold, &state.words(arguments), data, |number, share| {
                        (state.registers[lane], state.weight) = (number, weight.wrapping_mul(share));
                        self.step(index, state, out);
                    });
                    state.weight = weight;
                    return;
                }
            }
        }
        if state.once {
            state.found = true;
        } else if !state.replicated || self.environment.worker == 0 {
            if let bytes @ 1.. = out.growth(1) {
                // The weights grow with the rows.
                state.stopped |= !self.environment.reserve(2 * bytes);
            }
            if state.stopped {
                return;
            }
            out.push_from(self.pipeline.output.iter().map(|&register| state.registers[register]));
            state.weights.push(state.weight);
        }
    }

    /// Goes on from `next` with a row of a table, and says whether further rows are wanted.
    #[inline]
    fn take(
        &self,
        row: &[u64],
        key: &[Register],
        rest: Register,
        next: usize,
        state: &mut State,
        out: &mut Words,
    ) -> bool {
        let proceeds = state.proceed(self);
        if proceeds {
            state.load(rest, &row[key.len()..]);
            self.step(next, state, out);
        }
        proceeds
    }

    /// Goes on from `next` for each of `count` choices. Workers that got here with the same row take a share each.
    #[inline]
    fn each(&self, count: usize, next: usize, state: &mut State, out: &mut Words, take: impl Fn(&mut State, usize)) {
        let (worker, workers) = (self.environment.worker, self.environment.workers);
        let is_shared = state.replicated && count >= SHARED_FAN;
        state.replicated &= !is_shared;
        // Shares are dealt out in blocks, since the work for one choice often grows with its place.
        let (first, block, stride) =
            if is_shared { (worker, count.div_ceil(workers * BLOCKS), workers) } else { (0, count.max(1), 1) };
        for start in (first * block..count).step_by(stride * block) {
            for place in start..count.min(start + block) {
                if !state.proceed(self) {
                    break;
                }
                take(state, place);
                self.step(next, state, out);
            }
        }
        state.replicated |= is_shared;
    }

    #[inline]
    fn test(&self, step: usize, test: &Test, arguments: &[Register], state: &mut State) -> bool {
        let data = &self.environment.data;
        let first = arguments.first().map_or(0, |&register| state.registers[register]);
        match test {
            Test::Same => {
                let (left, right) = arguments.split_at(arguments.len() / 2);
                left.iter().zip(right).all(|(&left, &right)| state.registers[left] == state.registers[right])
            }
            Test::Leaf => is_leaf(first),
            Test::Stored => Node(first).index().is_some(),
            Test::Named => Node(first).is_named(),
            Test::Number => self.operand(first, state).is_some(),
            Test::Matches(_) => {
                matches!(&self.resources[step], Resource::Pattern(regex) if data.labels.with_text(Label(first), |text| regex.is_match(text)))
            }
            Test::Labels(test) => {
                data.with_texts(first, state.registers[arguments[1]], |left, right| test_labels(*test, left, right))
            }
            Test::Compare(order) => {
                data.compare(first, state.registers[arguments[1]]).is_some_and(|found| test_order(*order, found))
            }
        }
    }

    /// The number of a label, if it is one that can be computed with.
    fn operand(&self, label: u64, state: &mut State) -> Option<Number> {
        let number = self.environment.data.number(label)?;
        if !number.is_within_limit() {
            state.oversized.push(label);
            return None;
        }
        Some(number)
    }

    #[inline]
    fn apply(&self, function: Apply, arguments: &[Register], state: &mut State) -> Option<u64> {
        let (data, word) = (&self.environment.data, |argument: usize| state.registers[arguments[argument]]);
        match function {
            Apply::Function(Function::Mint(number)) => Some(mint(number, &state.words(arguments))),
            Apply::Function(Function::Field) => {
                Some(data.graph.labelled(Node(word(0)), Label(word(1))).first().map_or(0, |edge| edge.member.0))
            }
            Apply::Function(Function::Kind) => Some(data.label_of_whole(data.number(word(0)).is_some().into())),
            Apply::Bucket => Some(shuffle(!word(0)) % BUCKETS),
            Apply::Canonical => Some(data.label(&data.number(word(0))?)),
            Apply::Function(Function::Arithmetic(operation)) => {
                let [left, right] = [0, 1].map(word);
                Some(data.label(&calculate(operation, &self.operand(left, state)?, &self.operand(right, state)?)?))
            }
        }
    }
}
