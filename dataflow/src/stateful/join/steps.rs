//! A rule compiled to steps on registers. The steps form a tree, with a branch for each literal that may run next.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use hyperset_translate::Value;
use hyperset_translate::rules::{Function, Literal, Predicate, RelationId, Rule, Test};
use smallvec::SmallVec;

use super::order::{Access, Progress};
use crate::eval::{Environment, Machine, Words};
use crate::plan::{Pipeline, Register};

pub(super) struct Compiled {
    pub rule: Rule,
    /// The value in each register: the variables by their numbers, and then the constants.
    values: Vec<Value>,
    pub head: Vec<Register>,
    pub is_recursive: Vec<bool>,
    /// For each test or function that needs the texts of labels: what runs it, and room for its results.
    pub machines: Vec<Option<RefCell<(Machine, Words)>>>,
}

/// One literal, run with certain arguments known.
pub(super) struct Step {
    pub position: usize,
    pub operation: Operation,
    pub arguments: SmallVec<[Register; 4]>,
    /// The columns of a match that fill a register, and those that must then agree with one.
    pub binds: SmallVec<[(usize, Register); 3]>,
    pub checks: SmallVec<[(usize, Register); 1]>,
    /// The literals that have run after it, and the steps that may follow. If there are none, the rule is done.
    done: u64,
    next: OnceCell<Vec<Step>>,
}

pub(super) enum Operation {
    /// The match is given.
    Given,
    Same(bool),
    Leaf(bool),
    IsStored(bool),
    Skolem(u32),
    /// A machine runs it on so many arguments.
    Call(usize),
    Scan(RelationId),
    /// By these columns.
    LookUp(RelationId, SmallVec<[usize; 4]>),
    Absent(RelationId),
    /// From a node to its key, and from a key, in these columns, to its nodes.
    Key(RelationId),
    Keyed(RelationId, SmallVec<[usize; 4]>),
    Members(Known),
    Owners(Known),
    AllEdges(Known),
    Empty,
    Class,
    ClassMembers,
}

/// What is known of an edge before it is looked for.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub label: bool,
    pub member: bool,
    /// Whether its set may be an atom. A literal that has to find both its set and its label lists stored edges only.
    pub has_atoms: bool,
}

impl Step {
    /// What comes before the first literal.
    pub fn start() -> Step {
        let (arguments, binds, checks, next) = Default::default();
        Step { position: 0, operation: Operation::Given, arguments, binds, checks, done: 0, next }
    }
}

impl Compiled {
    /// The rule, and its registers with the constants in place.
    pub fn new(
        rule: &Rule,
        is_recursive: &dyn Fn(RelationId) -> bool,
        environment: &Rc<Environment>,
    ) -> (Compiled, Vec<u64>) {
        let mut values: Vec<_> = rule.body.iter().flat_map(|it| &it.arguments).chain(&rule.head).copied().collect();
        values.sort_unstable();
        values.dedup();
        let machine = |literal: &Literal| {
            let pipeline = Pipeline::of_builtin(literal).filter(|_| in_place(&literal.predicate).is_none())?;
            Some((Machine::new(&pipeline, &mut std::iter::empty(), environment, false), Words::default()).into())
        };
        let registers = values.iter().map(|value| if let Value::Const(word) = *value { word } else { 0 }).collect();
        let mut compiled = Compiled {
            rule: rule.clone(),
            values,
            head: Vec::new(),
            is_recursive: rule.body.iter().map(|it| it.predicate.relation().is_some_and(is_recursive)).collect(),
            machines: rule.body.iter().map(machine).collect(),
        };
        compiled.head = rule.head.iter().map(|&value| compiled.register(value)).collect();
        (compiled, registers)
    }

    fn register(&self, value: Value) -> Register {
        self.values.partition_point(|&other| other < value)
    }

    /// The step that takes a changed row of a literal.
    pub fn trigger(&self, position: usize) -> Step {
        self.step(Progress::start(&self.rule), position, Operation::Given, &[])
    }

    /// The steps that may follow one.
    #[inline]
    pub fn after<'s>(&self, step: &'s Step) -> &'s [Step] {
        step.next.get_or_init(|| {
            let progress = Progress { body: &self.rule.body, done: step.done };
            progress.choices().into_iter().map(|(access, position)| self.plan(progress, access, position)).collect()
        })
    }

    fn plan(&self, progress: Progress, access: Access, position: usize) -> Step {
        let Literal { predicate, arguments } = &self.rule.body[position];
        let mut key: SmallVec<[usize; 4]> = (0..arguments.len()).filter(|&it| progress.knows(arguments[it])).collect();
        let operation = match *predicate {
            _ if let Some(operation) = in_place(predicate) => operation,
            Predicate::In(relation) if key.is_empty() => Operation::Scan(relation),
            Predicate::In(relation) => Operation::LookUp(relation, key.clone()),
            Predicate::NotIn(relation) => Operation::Absent(relation),
            Predicate::KeyIn(relation) if access == Access::Backward => Operation::Keyed(relation, key.clone()),
            Predicate::KeyIn(relation) => Operation::Key(relation),
            Predicate::Class if access == Access::Backward => Operation::ClassMembers,
            Predicate::Class => Operation::Class,
            Predicate::Empty => Operation::Empty,
            Predicate::Edge | Predicate::Owner => {
                let planned = Progress { done: (1 << position) - 1, ..progress };
                let has_atoms = planned.knows(arguments[0]) || arguments[1].var().is_none();
                let known = Known { label: key.contains(&1), member: key.contains(&2), has_atoms };
                match key.first() {
                    Some(0) => Operation::Members(known),
                    _ if known.member && (*predicate == Predicate::Owner || !progress.is_on_plan()) => {
                        Operation::Owners(known)
                    }
                    _ => Operation::AllEdges(known),
                }
            }
            Predicate::Compute(_) => Operation::Call(arguments.len() - 1),
            _ => Operation::Call(arguments.len()),
        };
        // These find their matches by only some of what is known.
        match operation {
            Operation::Key(_) | Operation::Class => key.retain(|column| *column == 0),
            Operation::Skolem(_) => key.retain(|column| *column + 1 < arguments.len()),
            Operation::Call(inputs) => key.retain(|column| *column < inputs),
            Operation::Owners(_) => key.retain(|column| *column == 2),
            Operation::AllEdges(_) => key.retain(|column| *column == 1),
            _ => {}
        }
        self.step(progress, position, operation, &key)
    }

    /// Each match that the operation gives is right in the `key` columns.
    fn step(&self, progress: Progress, position: usize, operation: Operation, key: &[usize]) -> Step {
        let values = &self.rule.body[position].arguments;
        let arguments: SmallVec<_> = values.iter().map(|&value| self.register(value)).collect();
        let is_new = |column: usize| !progress.knows(values[column]) && !values[..column].contains(&values[column]);
        let others = || arguments.iter().copied().enumerate().filter(|(column, _)| !key.contains(column));
        let (binds, checks) =
            (others().filter(|it| is_new(it.0)).collect(), others().filter(|it| !is_new(it.0)).collect());
        Step {
            position,
            operation,
            arguments,
            binds,
            checks,
            done: progress.after(position).done,
            next: OnceCell::new(),
        }
    }
}

/// The operation for a test or function that looks at nothing but the words.
fn in_place(predicate: &Predicate) -> Option<Operation> {
    match *predicate {
        Predicate::Test(Test::Same, holds) => Some(Operation::Same(holds)),
        Predicate::Test(Test::Leaf, holds) => Some(Operation::Leaf(holds)),
        Predicate::Test(Test::Stored, holds) => Some(Operation::IsStored(holds)),
        Predicate::Compute(Function::Skolem(number)) => Some(Operation::Skolem(number)),
        _ => None,
    }
}
