//! Runs a pipeline on one row at a time.

use std::hint::black_box;
use std::rc::Rc;

use hyperset_frontend::ir::Arithmetic;
use hyperset_model::{Kind, Label, Node, Number};
use hyperset_translate::rules::{Function, Test, test_labels, test_order};
use regex::Regex;
use smallvec::SmallVec;

use super::identity::{mint, shuffle};
use super::nearby::Nearby;
use super::{BLOCK, Environment, Fault, Table, Words, folds};
use crate::plan::{Apply, Pipeline, Register, Step};

/// How many steps pass between looks at the limits.
const STEPS_PER_CHECK: u64 = 1 << 12;
/// The fewest edges of one set that workers share out.
const SHARED_FAN: usize = 64;
const BUCKETS: u64 = 512;

pub(crate) struct Machine {
    program: Program,
    state: State,
}

struct Program {
    pipeline: Pipeline,
    tables: Vec<Table>,
    /// For each step, its regular expression if it has one.
    patterns: Vec<Option<Regex>>,
    environment: Rc<Environment>,
}

#[derive(Default)]
struct State {
    registers: Vec<u64>,
    /// What each row that came out counts for.
    weights: Vec<i64>,
    weight: i64,
    oversized: Vec<u64>,
    text: String,
    steps: u64,
    stopped: bool,
    /// Whether every worker is making the same rows.
    replicated: bool,
    /// Whether the first row that comes out ends the run, and whether one has.
    once: bool,
    found: bool,
    /// For each step, what it tries if it is [`Step::Nearby`].
    nearby: Vec<Nearby>,
}

impl Machine {
    /// `tables` has the rows of the pipeline's tables. With `replicated`, all workers get the same input.
    pub fn new(pipeline: &Pipeline, tables: Vec<Words>, environment: &Rc<Environment>, replicated: bool) -> Machine {
        let pattern = |step: &Step| match step {
            Step::Test { test: Test::Matches(pattern), .. } => Regex::new(pattern).ok(),
            _ => None,
        };
        let program = Program {
            pipeline: pipeline.clone(),
            tables: tables.into_iter().zip(&pipeline.tables).map(|(rows, table)| Table::new(rows, table.1)).collect(),
            patterns: pipeline.steps.iter().map(pattern).collect(),
            environment: Rc::clone(environment),
        };
        let state = State {
            registers: pipeline.registers.iter().map(|content| content.unwrap_or(0)).collect(),
            weight: if pipeline.negated { -1 } else { 1 },
            replicated: replicated && environment.workers > 1,
            nearby: pipeline.steps.iter().map(|step| Nearby::new(step, environment)).collect(),
            ..State::default()
        };
        Machine { program, state }
    }

    /// Fetches the memory that the first lookup will need for a block of rows, which starts at `first`.
    pub fn warm(&self, rows: &Words, first: usize) {
        let Program { pipeline, tables, environment, .. } = &self.program;
        let block = (first..rows.len().min(first + BLOCK)).map(|index| rows.row(index));
        let is_input = |register: &Register| *register < rows.row(first).len();
        let touch = |table: usize, key: &[Register]| {
            block.clone().for_each(|row| {
                _ = black_box(
                    tables[table]
                        .bucket(key.iter().map(|&register| row[register]))
                        .next()
                        .map(|row| row.first().copied()),
                )
            });
        };
        match pipeline.steps.iter().find(|step| !matches!(step, Step::Test { .. } | Step::Apply { .. })) {
            Some(Step::Members { set, .. }) if is_input(set) => {
                block.for_each(|row| _ = black_box(environment.data.graph.edges(Node(row[*set])).first().copied()));
            }
            Some(Step::Probe { table, key, .. } | Step::Absent { table, key }) if key.iter().all(is_input) => {
                touch(*table, key)
            }
            Some(Step::Key { table: Some(table), node, .. }) if is_input(node) => touch(*table, &[*node]),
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

    /// Whether any row comes out for this one, and how many steps it took to find out.
    #[inline]
    pub(super) fn finds(&mut self, row: &[u64]) -> (bool, u64) {
        let before = self.state.steps;
        (self.state.once, self.state.found) = (true, false);
        self.load(0, row);
        self.program.step(0, &mut self.state, &mut Words::default());
        (self.state.found, self.state.steps - before)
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
        registers.iter().map(|&register| self.registers[register]).collect()
    }

    #[inline]
    fn starts(&self, row: &[u64], key: &[Register]) -> bool {
        key.iter().zip(row).all(|(&register, &word)| self.registers[register] == word)
    }

    /// Counts a row, and says whether the limits allow it.
    #[inline]
    fn proceed(&mut self, program: &Program) -> bool {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_PER_CHECK) {
            self.stopped = program.environment.spend(STEPS_PER_CHECK);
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
                Step::Sets(set) => {
                    let take = |state: &mut State, place: usize| state.registers[set] = data.graph.node(place as u32).0;
                    return self.each(data.graph.set_count(), index, state, out, take);
                }
                Step::Probe { table, ref key, rest, once } => {
                    for row in self.tables[table].bucket(key.iter().map(|&register| state.registers[register])) {
                        if state.starts(row, key) && state.proceed(self) {
                            state.load(rest, &row[key.len()..]);
                            self.step(index, state, out);
                            if once {
                                break;
                            }
                        }
                    }
                    return;
                }
                Step::Key { table, node, rest, width } => {
                    let node = state.registers[node];
                    match table.filter(|_| !is_leaf(node)) {
                        None => state.load(rest, &[node, 0][..width]),
                        Some(table) => match self.tables[table].bucket([node].into_iter()).find(|row| row[0] == node) {
                            Some(row) => state.load(rest, &row[1..]),
                            None => return,
                        },
                    }
                }
                Step::Nearby { ref arguments, holds, .. } => {
                    let arguments = state.words(arguments);
                    if state.nearby[index - 1].holds(&arguments) != holds {
                        return;
                    }
                }
                Step::Absent { table, ref key } => {
                    let mut bucket = self.tables[table].bucket(key.iter().map(|&register| state.registers[register]));
                    if bucket.any(|row| state.starts(row, key)) {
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
            out.push_from(self.pipeline.output.iter().map(|&register| state.registers[register]));
            state.weights.push(state.weight);
        }
    }

    /// Goes on from `next` for each of `count` choices. Workers that got here with the same row take a share each.
    #[inline]
    fn each(&self, count: usize, next: usize, state: &mut State, out: &mut Words, take: impl Fn(&mut State, usize)) {
        let Environment { worker, workers, .. } = *self.environment;
        let is_shared = state.replicated && count >= SHARED_FAN;
        state.replicated &= !is_shared;
        for place in if is_shared { count * worker / workers..count * (worker + 1) / workers } else { 0..count } {
            if !state.proceed(self) {
                break;
            }
            take(state, place);
            self.step(next, state, out);
        }
        state.replicated |= is_shared;
    }

    #[inline]
    fn test(&self, step: usize, test: &Test, arguments: &[Register], state: &mut State) -> bool {
        let labels = &self.environment.data.labels;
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
            Test::Matches(_) => self.patterns[step]
                .as_ref()
                .is_some_and(|regex| labels.with_text(Label(first), |text| regex.is_match(text))),
            Test::Labels(test) => self.with_texts(arguments, state, |left, right| test_labels(*test, left, right)),
            Test::Compare(order) => {
                self.with_texts(arguments, state, |left, right| match (Number::parse(left), Number::parse(right)) {
                    (Some(left), Some(right)) => test_order(*order, left.cmp(&right)),
                    (None, None) => test_order(*order, left.cmp(right)),
                    _ => false,
                })
            }
        }
    }

    fn with_texts(&self, arguments: &[Register], state: &mut State, test: impl FnOnce(&str, &str) -> bool) -> bool {
        let labels = &self.environment.data.labels;
        let [left, right] = [0, 1].map(|index| Label(state.registers[arguments[index]]));
        if !left.is_long() || !right.is_long() {
            return labels.with_text(left, |left| labels.with_text(right, |right| test(left, right)));
        }
        // The table lends one long text at a time.
        state.text.clear();
        labels.with_text(left, |left| state.text.push_str(left));
        labels.with_text(right, |right| test(&state.text, right))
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
        let (data, words) = (&self.environment.data, state.words(arguments));
        match function {
            Apply::Function(Function::Mint(number)) => Some(mint(number, &words)),
            Apply::Bucket => Some(shuffle(!words[0]) % BUCKETS),
            Apply::Canonical => Some(data.label(&data.number(words[0])?)),
            Apply::Function(Function::Arithmetic(operation)) => {
                let (left, right) = (self.operand(words[0], state)?, self.operand(words[1], state)?);
                Some(data.label(&match operation {
                    Arithmetic::Add => left.add(&right),
                    Arithmetic::Sub => left.sub(&right),
                    Arithmetic::Mul => left.mul(&right),
                    Arithmetic::Div => left.div(&right)?,
                }))
            }
        }
    }
}
