//! The optimiser's passes by name, and the switches that turn them off.

use crate::Output;

/// A pass of the optimiser. No answer depends on any of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// Puts the goals of a relation that is read once in the place of its reader.
    Unnesting,
    /// Asks whether a set has a member, where its count is only compared with none.
    Existentials,
    /// Finds the supersets of a set by a join on one of its members.
    Containment,
    /// Makes a rule of each choice of a disjunction that would need a product.
    DisjunctiveNormalForm,
    /// Reads a field in place, where the data has one member at most under its label.
    FunctionalDependencies,
    /// Turns an equality into a variable that both sides bind.
    JoinKeys,
    /// Counts and sums by the keys of the fields, and builds no sets for that.
    Keys,
    /// Makes a transitive closure that joins itself with itself take one step at a time.
    Linearisation,
    /// Passes a selection into a recursion.
    MagicSets,
    /// Answers whether a node reaches itself from strongly connected components.
    Components,
    /// Keys a subquery by the values that it reads.
    Decorrelation,
    /// Compares with a minimum or maximum, where only the existence of a smaller or greater value counts.
    Inequalities,
    /// Follows edges and paths from their ends.
    Reversal,
    /// Searches from many sources at once, where nobody asks which of them led where.
    Factoring,
    /// Runs a subquery row by row, where the graph is at hand.
    LateralJoins,
    /// Drops the columns that nobody reads.
    ProjectionPushing,
    /// Joins a rule with the one that it starts from.
    Inlining,
    /// Drops from a recursion the tests that all its rows have passed.
    LoopInvariants,
}

impl Pass {
    /// Each pass with its name, in the order in which they run.
    pub const ALL: &[(&str, Pass)] = &[
        ("unnesting", Pass::Unnesting),
        ("existentials", Pass::Existentials),
        ("containment", Pass::Containment),
        ("disjunctive-normal-form", Pass::DisjunctiveNormalForm),
        ("functional-dependencies", Pass::FunctionalDependencies),
        ("join-keys", Pass::JoinKeys),
        ("keys", Pass::Keys),
        ("linearisation", Pass::Linearisation),
        ("magic-sets", Pass::MagicSets),
        ("components", Pass::Components),
        ("decorrelation", Pass::Decorrelation),
        ("inequalities", Pass::Inequalities),
        ("reversal", Pass::Reversal),
        ("factoring", Pass::Factoring),
        ("lateral-joins", Pass::LateralJoins),
        ("projection-pushing", Pass::ProjectionPushing),
        ("inlining", Pass::Inlining),
        ("loop-invariants", Pass::LoopInvariants),
    ];
}

/// Departures from the best plan, for tests and for finding out what a pass is worth. The default has none.
#[derive(Clone, Debug, Default)]
pub struct Tuning {
    /// The passes that are turned off.
    pub without: Vec<Pass>,
    /// Distorts every estimate at random from this seed, so that small data gets the plans of any other.
    pub noise: Option<u64>,
    /// How subscriptions run.
    pub operators: Operators,
    /// The most work that a stateful operator puts into a repair before it recomputes, if not what that would cost.
    pub budget: Option<u32>,
}

/// The operators that keep a result up to date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Operators {
    /// One stateful operator, wherever that can run the query.
    #[default]
    Stateful,
    /// Those of differential dataflow, with the stateful operator's classes.
    Mixed,
    /// Those of differential dataflow alone, as on a cluster.
    Differential,
}

impl Tuning {
    pub(crate) fn is_stateful(&self, output: Output) -> bool {
        matches!(output, Output::Changes { .. }) && self.operators == Operators::Stateful
    }

    pub(crate) fn runs(&self, pass: Pass) -> bool {
        !self.without.contains(&pass)
    }
}
