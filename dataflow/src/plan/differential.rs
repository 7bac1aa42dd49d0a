//! Plans for any number of revisions on any number of workers. They join with shared arrangements of the stored edges.
//!
//! Atoms and `{}` are in no arrangement, so their rows go round the join.

use hyperset_model::Label;
use hyperset_translate::rules::{Literal, Test};
use hyperset_translate::{Value, Var};

use super::builder::Builder;
use super::flow::{Flow, Vars};
use super::mode::Mode;
use super::relations::Relations;
use super::{Index, Operator, Plan};

pub(super) struct Differential {
    /// Whether the classes of stored sets come from the stateful operator.
    pub has_names: bool,
}

impl Mode for Differential {
    const IS_LIVE: bool = true;

    fn edge(builder: &mut Builder<Self>, flow: Flow, edge @ [set, label, member]: [Value; 3], keep: &Vars) -> Flow {
        let Value::Const(label) = label else {
            let [stored, mut leaves] = builder.split(flow, Test::Stored, &edge, keep);
            leaves.members(edge);
            let stored = Self::stored_edge(builder, stored, edge, keep);
            return builder.unite(vec![stored, leaves], keep);
        };
        let edges = builder.stored(Index::Forward(Label(label)));
        if flow.knows(set) {
            builder.join_arranged(flow, edges, &[set], &[member], keep)
        } else {
            builder.join(flow, edges, &[set, member], keep)
        }
    }

    fn stored_edge(builder: &mut Builder<Self>, flow: Flow, edge: [Value; 3], keep: &Vars) -> Flow {
        let edges = builder.stored(Index::Edges);
        builder.join_arranged(flow, edges, &edge[..1], &edge[1..], keep)
    }

    fn owner(builder: &mut Builder<Self>, flow: Flow, set: Value, label: u64, member: Value, keep: &Vars) -> Flow {
        let edges = builder.stored(Index::Backward(Label(label)));
        builder.join_arranged(flow, edges, &[member], &[set], keep)
    }

    fn scan(builder: &mut Builder<Self>, edge @ [set, label, member]: [Value; 3]) -> Flow {
        let (index, row) = match label {
            Value::Const(label) => (Index::Forward(Label(label)), vec![set, member]),
            Value::Var(_) => (Index::Edges, edge.into()),
        };
        let edges = builder.stored(index);
        builder.read(edges, &row)
    }

    fn empty(builder: &mut Builder<Self>, flow: Flow, node: Value, keep: &Vars) -> Flow {
        let [stored, leaves] = builder.split(flow, Test::Stored, &[node], keep);
        let inhabited = builder.stored(Index::Inhabited);
        let stored = builder.antijoin_arranged(stored, inhabited, &[node], keep);
        builder.unite(vec![stored, leaves.filtered(Test::Same, &[node, Value::EMPTY], true)], keep)
    }

    fn class(builder: &mut Builder<Self>, flow: Flow, row @ [node, class]: [Value; 2], keep: &Vars) -> Flow {
        if !builder.mode.has_names {
            let classes = builder.stored(Index::Classes);
            return builder.key_arranged(flow, classes, &row, keep);
        }
        // An outer join: a stored set that has no row there is empty.
        let (names, name) = (builder.stored(Index::Names), Var(u32::MAX).into());
        let wanted = keep.iter().copied().chain(row.iter().filter_map(|value| value.var())).collect();
        let [stored, leaves] = builder.split(flow, Test::Stored, &row, keep);
        let named = builder.join_arranged(stored.clone(), names, &[node], &[name], &wanted);
        let cases = [(leaves, node), (stored, Value::EMPTY), (named.clone().negated(), Value::EMPTY), (named, name)];
        builder.unite(cases.map(|(flow, found)| flow.with(class, found)).into(), keep)
    }

    fn row_by_row(_: &mut Relations<Self>, _: Flow, _: &Literal, _: &Vars) -> Flow {
        unreachable!("only rules that were planned for one run have such a literal")
    }
}

impl Plan {
    /// The plan that keeps a shared arrangement. Its input takes the rows that the index is fed.
    pub(crate) fn of_index(index: Index) -> Plan {
        let mut builder = Builder::new(Differential { has_names: false });
        builder.purpose.0 = format!("{index:?}");
        let rows = match index {
            Index::Edges => builder.add(Operator::Input, 3),
            Index::Forward(_) | Index::Backward(_) | Index::Names => builder.add(Operator::Input, 2),
            Index::Inhabited => {
                let sets = builder.add(Operator::Input, 1);
                builder.distinct(sets)
            }
            Index::Classes => {
                let roots = builder.add(Operator::Input, 1);
                builder.refine(roots, None)
            }
        };
        Plan { result: builder.arrange(rows, 1), ..builder.plan }
    }
}
