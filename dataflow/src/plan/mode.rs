//! What a plan for one revision does in another way than a plan for many.

use hyperset_translate::Value;
use hyperset_translate::rules::{Aggregation, Literal, Order, RelationId};

use super::Id;
use super::builder::Builder;
use super::flow::{Flow, Vars};
use super::relations::Relations;

/// A variable that a table binds, an order, and a value that is known before.
pub(super) type Inequality = (Value, Order, Value);

/// Each method adds the operators for one kind of literal or relation. `keep` are the variables that are needed later.
///
/// Where a method has a body, that is the way of differential dataflow, which a plan in bulk takes inside its loops.
pub(crate) trait Mode: Sized {
    /// Whether the data may change. A plan must then hold the labels that it computes, and give each row of its result
    /// once.
    const IS_LIVE: bool;

    /// Follows the edges of stored sets and atoms.
    fn edge(builder: &mut Builder<Self>, flow: Flow, edge: [Value; 3], keep: &Vars) -> Flow;

    /// The same where the set is no atom.
    fn stored_edge(builder: &mut Builder<Self>, flow: Flow, edge: [Value; 3], keep: &Vars) -> Flow;

    /// Follows the edges with a constant label back from their member.
    fn owner(builder: &mut Builder<Self>, flow: Flow, set: Value, label: u64, member: Value, keep: &Vars) -> Flow;

    /// All stored edges, to start a rule from.
    fn scan(builder: &mut Builder<Self>, edge: [Value; 3]) -> Flow;

    fn empty(builder: &mut Builder<Self>, flow: Flow, node: Value, keep: &Vars) -> Flow;

    fn class(builder: &mut Builder<Self>, flow: Flow, row: [Value; 2], keep: &Vars) -> Flow;

    /// A path or a subquery that runs row by row.
    fn row_by_row(relations: &mut Relations<Self>, flow: Flow, literal: &Literal, keep: &Vars) -> Flow;

    /// Joins on the first columns of `other`, which hold `key`. Its further columns are matched against `rest`.
    fn join(
        builder: &mut Builder<Self>,
        flow: Flow,
        other: Id,
        [key, rest]: [&[Value]; 2],
        _: &[Inequality],
        keep: &Vars,
    ) -> Flow {
        builder.join_arranged(flow, other, key, rest, keep)
    }

    /// Keeps the rows for which `row` is not in `other`. Unless that is constant, it must hold each row once.
    fn antijoin(builder: &mut Builder<Self>, flow: Flow, other: Id, row: &[Value], keep: &Vars) -> Flow {
        builder.antijoin_arranged(flow, other, row, keep)
    }

    /// Looks a node's key up in the rows of `keys`, unless it is a leaf. `row` is the node and then the key.
    fn key(builder: &mut Builder<Self>, flow: Flow, keys: Id, row: &[Value], keep: &Vars) -> Flow {
        builder.key_arranged(flow, keys, row, keep)
    }

    fn distinct(builder: &mut Builder<Self>, input: Id) -> Id {
        builder.distinct_arranged(input)
    }

    /// Each group with the aggregate of its rows, which are distinct.
    fn aggregation(builder: &mut Builder<Self>, groups: Id, input: Id, aggregation: Aggregation) -> Id {
        builder.aggregate_arranged(groups, input, aggregation)
    }

    /// Each node that the roots reach by stored edges and by `built` ones, with the representative of its class.
    fn classes(builder: &mut Builder<Self>, roots: Id, built: Id) -> Id {
        builder.refine(roots, Some(built))
    }

    fn components(builder: &mut Builder<Self>, arcs: Id) -> Id {
        builder.colour_components(arcs)
    }

    /// The fixpoint of a loop's only variable, if there is a way to it that takes no loop.
    fn search(_: &mut Relations<Self>, _variable: RelationId) -> Option<Id> {
        None
    }
}
