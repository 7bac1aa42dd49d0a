//! A plan: the operators of a dataflow, as data. Rendering decides nothing further.
//!
//! Operators pass multisets of rows, with a change in multiplicity and a time for each. Equal operators are made
//! once, so rules that need the same arrangement share it.

mod builder;
mod bulk;
mod differential;
mod flow;
mod mode;
mod pipeline;
mod print;
mod relations;
mod rule;

use std::collections::BTreeSet;
use std::sync::Arc;

use hyperset_model::{Kind, Label, Labels, Node};
use hyperset_translate::Program;
use hyperset_translate::rules::{Aggregation, Place, Seed, Selection};

pub(crate) use self::builder::{Builder, columns};
use self::bulk::Bulk;
pub(crate) use self::bulk::InBulk;
use self::differential::Differential;
pub(crate) use self::flow::{Flow, vars};
pub(crate) use self::mode::Mode;
pub(crate) use self::pipeline::{Apply, Bound, Pipeline, Register, Step, Subquery};
use crate::Profile;
use crate::stateful::CircuitPlan;

/// The operators for a program. Outside this crate, each is one for any number of revisions.
#[derive(Clone, Debug)]
pub struct Plan {
    /// Whether it is for one revision in one process.
    is_bulk: bool,
    pub(crate) form: Form,
    /// The most rows that the planner expects at any one step.
    peak_rows: usize,
    pub(crate) operators: Vec<Planned>,
    /// The first is the outermost scope, which is no loop.
    pub(crate) scopes: Vec<Scope>,
    pub(crate) result: Id,
    pub(crate) seeds: BTreeSet<Seed>,
    pub(crate) constants: Vec<Label>,
}

/// A plan for one revision in one process, which can be [run](crate::run) but not subscribed to.
#[derive(Clone, Debug)]
pub struct BulkPlan(pub(crate) Arc<Plan>);

impl BulkPlan {
    /// The operators for a program, whose rules have their order.
    pub fn new(program: &Program) -> BulkPlan {
        BulkPlan(deeply(|| relations::plan(program, Bulk)).into())
    }

    /// The most rows that the planner expects at any one step.
    pub fn peak_rows(&self) -> usize {
        self.0.peak_rows
    }

    /// As [`Plan::explain`].
    pub fn explain(&self, labels: &Labels, profile: Option<&Profile>) -> String {
        self.0.explain(labels, profile)
    }
}

/// What runs a plan.
#[derive(Clone, Debug)]
pub(crate) enum Form {
    /// Its operators, each on all workers.
    Operators,
    /// The [stateful operator](crate::stateful).
    Circuit(Box<CircuitPlan>),
    /// The class state of that operator.
    Names,
}

/// An index of [`Plan::operators`].
pub(crate) type Id = usize;
/// An index of [`Plan::scopes`].
pub(crate) type ScopeId = usize;

pub(crate) const ROOT: ScopeId = 0;

#[derive(Clone, Debug)]
pub(crate) struct Planned {
    pub operator: Operator,
    /// The number of words in a row.
    pub width: usize,
    pub scope: ScopeId,
    /// The relation that it was first needed for.
    pub purpose: String,
    pub place: Option<Place>,
    /// The rows that the planner expects, if they are those of a relation.
    pub estimate: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Scope {
    pub parent: ScopeId,
    pub depth: usize,
    /// Each variable, and what it holds in the next round.
    pub feedback: Vec<(Id, Id)>,
}

/// An arrangement of stored data, which all subscriptions share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Index {
    /// Set, label, member.
    Edges,
    /// Set and member of the edges with a label, that of the label's atom among them.
    Forward(Label),
    /// Member and set.
    Backward(Label),
    /// The sets that have a member.
    Inhabited,
    /// Node and representative.
    Classes,
    /// The same as the stateful operator has it, without the sets that are empty.
    Names,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    /// One row without columns. In bulk every worker has it, and the pipeline that reads it shares out the work.
    Unit,
    /// Rows that the worker feeds in.
    Input,
    /// Arranged by its first column.
    Stored(Index),
    Map {
        input: Id,
        pipeline: Pipeline,
    },
    Concat(Vec<Id>),
    /// Indexed by the first `key` columns.
    Arrange {
        input: Id,
        key: usize,
    },
    /// Of two arrangements. The pipeline sees the left row, then the right one without its key.
    Join {
        left: Id,
        right: Id,
        pipeline: Pipeline,
    },
    /// Of an arrangement, and arranged by the same key.
    Reduce {
        input: Id,
        reducer: Reducer,
    },
    /// The variable with this number in its loop.
    Variable(ScopeId, usize),
    /// What an operator of a loop has come to when the loop settles.
    Leave(ScopeId, Id),
    /// Passes rows on, and keeps the texts of the labels that were computed for them.
    Computed(Id),
    /// Makes sure that no other arguments give the same node under a Skolem function. Puts out nothing.
    Check {
        input: Id,
        skolem: u32,
    },
    /// A function of all rows, outside all loops. It takes duplicates, and gives none.
    Select(Selection, Id),
    /// Each row once.
    Distinct(InBulk, Id),
    /// An aggregate for each group.
    Group {
        bulk: InBulk,
        groups: Id,
        input: Id,
        aggregation: Aggregation,
    },
    /// Partition refinement.
    Refine {
        bulk: InBulk,
        roots: Id,
        edges: Id,
    },
    /// Each node on a cycle of some pairs, with its strongly connected component.
    Components(InBulk, Id),
    /// The closure of the seeds under the steps, searched apart for each value of the carried columns.
    Search {
        bulk: InBulk,
        seeds: Id,
        steps: Vec<Pipeline>,
        carried: Vec<usize>,
    },
}

/// What becomes of the values of one key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reducer {
    /// The key, once.
    Distinct,
    /// The key, if its multiplicity is one.
    Single,
    /// The aggregate of the sums in the [accumulators](Step::Accumulators).
    Total(Aggregation),
    /// The first value in an order.
    First(Ranking),
    /// The only value, if it is as frequent as the [`PRESENT`] accumulator.
    Uniform,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ranking {
    Ascending,
    Descending,
    /// By a fixed shuffle of the words, so that the order of updates cannot make the first one change often.
    Shuffled,
}

/// The accumulator that says that a group exists. It comes after every label.
pub(crate) const PRESENT: u64 = 1 << 63;

impl Ranking {
    /// The order whose first value an aggregate gives, if it is such an aggregate.
    pub fn of(aggregation: Aggregation) -> Option<Ranking> {
        match aggregation {
            Aggregation::Min | Aggregation::Least => Some(Ranking::Ascending),
            Aggregation::Max | Aggregation::Greatest => Some(Ranking::Descending),
            Aggregation::Choose => Some(Ranking::Shuffled),
            _ => None,
        }
    }
}

/// Runs some planning on a deep stack, or on this one if there is no thread to be had.
fn deeply<T: Send>(work: impl Fn() -> T + Sync) -> T {
    hyperset_translate::with_deep_stack(&work).unwrap_or_else(|_| work())
}

impl Plan {
    /// The operators of differential dataflow for a program, whose rules have their order.
    pub fn differential(program: &Program) -> Plan {
        deeply(|| relations::plan(program, Differential { has_names: false }))
    }

    /// The same for a subscription in one process, where the stateful operator keeps the classes of the stored sets.
    pub fn beside_stateful(program: &Program) -> Plan {
        deeply(|| relations::plan(program, Differential { has_names: true }))
    }

    /// A plan for the stateful operator, if that can run the program. Tests may set a `cap` on the work of each repair.
    pub fn stateful(program: &Program, cap: Option<u32>) -> Option<Plan> {
        Some(Plan::empty(Form::Circuit(deeply(|| CircuitPlan::new(program, cap))?.into())).of(program))
    }

    /// A plan whose result has an edge from each stored set that is not empty to the representative of its class. The
    /// labels mean nothing.
    pub fn of_stored_classes() -> Plan {
        Plan::empty(Form::Names)
    }

    fn empty(form: Form) -> Plan {
        let (scopes, (operators, seeds, constants)) = (vec![Scope::default()], Default::default());
        Plan { is_bulk: false, form, peak_rows: 0, operators, scopes, result: 0, seeds, constants }
    }

    /// With what a program says of itself.
    fn of(self, program: &Program) -> Plan {
        let label = |word| if let Kind::Atom(label) = Node(word).kind() { Some(label) } else { None };
        let constants = program.constants().filter_map(label).collect();
        Plan { peak_rows: program.peak_rows as usize, seeds: program.seeds.clone(), constants, ..self }
    }

    pub(crate) fn circuit(&self) -> Option<&CircuitPlan> {
        if let Form::Circuit(circuit) = &self.form { Some(circuit) } else { None }
    }

    /// Whether it runs inside the stateful operator.
    pub fn is_stateful(&self) -> bool {
        !matches!(self.form, Form::Operators)
    }

    /// The text that an operator serves, or a relation of a circuit.
    pub(crate) fn place(&self, id: Id) -> Option<Place> {
        match self.circuit() {
            Some(CircuitPlan { program, .. }) => program.place(program.relations[id].span),
            None => self.operators[id].place.clone(),
        }
    }

    /// The shared arrangements that it reads.
    pub(crate) fn indexes(&self) -> impl Iterator<Item = Index> + '_ {
        self.operators.iter().filter_map(|planned| match planned.operator {
            Operator::Stored(index) => Some(index),
            _ => None,
        })
    }

    pub(crate) fn is_bulk(&self) -> bool {
        self.is_bulk
    }

    /// The columns in which an operator puts out labels that it has computed.
    pub(crate) fn computed_columns(&self, id: Id) -> Vec<usize> {
        match self.operators[id].operator.pipelines() {
            [pipeline] => pipeline.computed_columns(),
            _ => vec![self.operators[id].width - 1],
        }
    }

    pub(crate) fn is_stored(&self, id: Id) -> bool {
        matches!(self.operators[id].operator, Operator::Stored(_))
    }

    /// What the result and the next rounds of loops are.
    fn outputs(&self) -> impl Iterator<Item = Id> + '_ {
        self.scopes.iter().flat_map(|scope| &scope.feedback).map(|feedback| feedback.1).chain([self.result])
    }

    /// Whether nothing is done with a shared arrangement but to join it with the plan's own.
    pub(crate) fn is_only_looked_up(&self, stored: Id) -> bool {
        let reads_whole = |planned: &Planned| match planned.operator {
            Operator::Join { left, right, .. } => {
                [left, right].contains(&stored) && self.is_stored(left) && self.is_stored(right)
            }
            ref other => other.inputs().contains(&stored),
        };
        !self.operators.iter().any(reads_whole) && self.outputs().all(|output| output != stored)
    }

    /// The operators whose rows go nowhere.
    pub(crate) fn unread(&self) -> impl Iterator<Item = Id> + use<> {
        let mut is_read = vec![false; self.operators.len()];
        let inputs = self.operators.iter().flat_map(|planned| planned.operator.inputs());
        inputs.chain(self.outputs()).for_each(|id| is_read[id] = true);
        (0..is_read.len()).filter(move |&id| !is_read[id])
    }

    /// The length of the key, if the operator is arranged.
    pub(crate) fn key(&self, id: Id) -> Option<usize> {
        match self.operators[id].operator {
            Operator::Stored(_) => Some(1),
            Operator::Arrange { key, .. } => Some(key),
            Operator::Reduce { input, .. } => self.key(input),
            _ => None,
        }
    }

    /// Whether a loop runs inside one operator, as one in bulk does that has no other loop inside it or around it.
    pub(crate) fn is_semi_naive(&self, scope: ScopeId) -> bool {
        self.is_bulk && self.scopes[scope].depth == 1 && self.scopes[1..].iter().all(|other| other.parent != scope)
    }

    /// The loop directly under the root that a scope lies in.
    pub(crate) fn outermost(&self, mut scope: ScopeId) -> ScopeId {
        while self.scopes[scope].depth > 1 {
            scope = self.scopes[scope].parent;
        }
        scope
    }
}

impl Operator {
    pub fn pipelines(&self) -> &[Pipeline] {
        match self {
            Operator::Map { pipeline, .. } | Operator::Join { pipeline, .. } => std::slice::from_ref(pipeline),
            Operator::Search { steps, .. } => steps,
            _ => &[],
        }
    }

    /// Its direct inputs, and then the tables of its pipelines.
    pub fn inputs(&self) -> Vec<Id> {
        let mut inputs = match *self {
            Operator::Unit | Operator::Input | Operator::Stored(_) | Operator::Variable(..) => Vec::new(),
            Operator::Concat(ref inputs) => inputs.clone(),
            Operator::Map { input, .. }
            | Operator::Arrange { input, .. }
            | Operator::Reduce { input, .. }
            | Operator::Leave(_, input)
            | Operator::Computed(input)
            | Operator::Select(_, input)
            | Operator::Check { input, .. }
            | Operator::Distinct(_, input)
            | Operator::Components(_, input)
            | Operator::Search { seeds: input, .. } => vec![input],
            Operator::Join { left: first, right: second, .. }
            | Operator::Group { groups: first, input: second, .. }
            | Operator::Refine { roots: first, edges: second, .. } => vec![first, second],
        };
        inputs.extend(self.pipelines().iter().flat_map(Pipeline::inputs));
        inputs
    }
}
