//! Pipelines: the steps that an operator takes each row through, fused.

use hyperset_model::Label;
use hyperset_translate::rules::{Aggregation, Answer, Automaton, Function, Order, Test};

use super::{Id, InBulk};

/// A place in the working row of a [`Pipeline`].
pub(crate) type Register = usize;

/// What happens to each row on its own. The input row lies in the first registers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Pipeline {
    /// What each register holds at first: a constant, or nothing of use.
    pub registers: Vec<Option<u64>>,
    /// In bulk: outer relations, each with the length of its key, that are read whole before the first row.
    pub tables: Vec<(Id, usize)>,
    pub steps: Vec<Step>,
    pub output: Vec<Register>,
    pub negated: bool,
}

/// A step goes on to the next any number of times.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Test {
        test: Test,
        arguments: Vec<Register>,
        holds: bool,
    },
    Apply {
        function: Apply,
        arguments: Vec<Register>,
        result: Register,
    },
    /// Each stored set, and the atom of a label if one is given.
    Sets(InBulk, Register, Option<u64>),
    /// Each edge of a set. An incremental plan has no graph at hand, and takes this step only for leaves.
    Members {
        set: Register,
        label: Register,
        filter: bool,
        member: Register,
    },
    /// Each label under which a set has a member that is known, or with `filter` the one in the register.
    Labels {
        bulk: InBulk,
        set: Register,
        label: Register,
        filter: bool,
        member: Register,
    },
    /// Each set that has a member under a label.
    Owners {
        bulk: InBulk,
        member: Register,
        label: Label,
        set: Register,
    },
    /// Each node that a path leads to, or with `filter` the one in the register.
    Path {
        bulk: InBulk,
        automaton: Automaton,
        from: Register,
        filter: bool,
        to: Register,
    },
    Empty(InBulk, Register),
    Class {
        bulk: InBulk,
        node: Register,
        class: Register,
    },
    /// Each row of a table with this key, its other columns put from register `rest` on. `once` stops at the first.
    Probe {
        table: usize,
        key: Vec<Register>,
        rest: Register,
        once: bool,
    },
    /// The row of a table that starts with a node, or for a leaf that leaf and zeros, in `width` registers from `rest`
    /// on.
    Key {
        table: Option<usize>,
        node: Register,
        rest: Register,
        width: usize,
    },
    /// As `Probe`, for the rows that lie within some bounds, on two columns at most. Its table is sorted.
    Band {
        table: usize,
        key: Vec<Register>,
        bounds: Vec<Bound>,
        rest: Register,
        once: bool,
    },
    /// Goes on once if the subquery has an answer for the arguments, which is put from register `rest` on.
    Lateral {
        bulk: InBulk,
        subquery: Subquery,
        arguments: Vec<Register>,
        rest: Register,
    },
    Absent {
        table: usize,
        key: Vec<Register>,
    },
    /// Turns a row's share of an aggregate into multiplicities of a few accumulators. Differential dataflow then adds
    /// them up, so that a group of any size is updated in constant time.
    Accumulators {
        aggregation: Aggregation,
        arguments: Vec<Register>,
        accumulator: Register,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Apply {
    Function(Function),
    /// One of a few hundred numbers.
    Bucket,
    /// A number as results print it.
    Canonical,
}

/// The rules of a lateral join. Each pipeline is given the arguments, and puts out the rows that are aggregated.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Subquery {
    pub pipelines: Vec<Pipeline>,
    pub answer: Answer,
    /// Whether no row can come twice.
    pub is_set: bool,
}

/// An inequality between a column of a table and a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Bound {
    pub column: usize,
    pub order: Order,
    pub value: Register,
}

impl Pipeline {
    /// The columns of its output that may have labels which it has made.
    pub fn computed_columns(&self) -> Vec<usize> {
        let computes = |step: &Step, register: Register| match *step {
            Step::Apply { function: Apply::Function(function), result, .. } => {
                function.makes_labels() && result == register
            }
            Step::Apply { function: Apply::Canonical, result, .. } => result == register,
            _ => false,
        };
        (0..self.output.len())
            .filter(|&column| self.steps.iter().any(|step| computes(step, self.output[column])))
            .collect()
    }

    /// The operators that give its tables, and then those of its subqueries in turn.
    pub fn inputs(&self) -> Vec<Id> {
        let nested = self.steps.iter().flat_map(|step| match step {
            Step::Lateral { subquery, .. } => &subquery.pipelines[..],
            _ => &[],
        });
        self.tables.iter().map(|table| table.0).chain(nested.flat_map(Pipeline::inputs)).collect()
    }
}
