//! Refinement by signatures, inside a loop of differential dataflow.
//!
//! A node's signature is a keyed additive hash of its distinct (label, class of member) pairs. A class is named after
//! one of its members, so a class that does not split keeps its name and a round costs what changed in it. Nodes that
//! equal `{}` or an atom are found first and named after those; edges to them never enter the loop.

use hyperset_translate::rules::{Aggregation, Test};
use hyperset_translate::{Value, Var};

use crate::plan::{Builder, Flow, Id, Mode, PRESENT, Ranking, Reducer, columns, vars};

const SET: Value = Value::Var(Var(0));
const LABEL: Value = Value::Var(Var(1));
const MEMBER: Value = Value::Var(Var(2));
const CLASS: Value = Value::Var(Var(3));
const EDGE: [Value; 3] = [SET, LABEL, MEMBER];
const SIGNATURE: [Value; 2] = [Value::Var(Var(4)), Value::Var(Var(5))];

impl<M: Mode> Builder<M> {
    /// Each node that the roots reach, leaves aside, with the representative of its class. `built` has no duplicates.
    pub fn refine(&mut self, roots: Id, built: Option<Id>) -> Id {
        let nodes = self.reach(roots, built);
        let edges = self.edges_of(self.read(nodes, &[SET]), built, &EDGE);
        let (inner, outer) = (self.whose_member(edges, false), self.whose_member(edges, true));
        let leaves = self.leaves(nodes, edges, inner);
        let settled = self.edges_to_leaves(inner, outer, leaves, built);
        let leaf_nodes = self.select(leaves, &[SET]);
        let proper = self.subtract(nodes, leaf_nodes);

        let classes = self.iterate(self.scope(&[edges]), 2, |this, classes| {
            let pairs = this.with_member(inner, classes, &[MEMBER, CLASS], &[SET, LABEL, CLASS]);
            let pairs = this.distinct(pairs);
            let pairs = this.concat(vec![pairs, settled], 3);
            let signatures = M::aggregation(this, proper, pairs, Aggregation::Signature);
            let row = columns(3);
            let members = this.select(signatures, &[row[1], row[2], row[0]]);
            let names = this.first(members, 2, Ranking::Shuffled);
            let members = this.read(members, &[SIGNATURE[0], SIGNATURE[1], SET]);
            let named = this.join_arranged(members, names, &SIGNATURE, &[CLASS], &vars(&[SET]));
            this.emit(named, &[SET, CLASS])
        });
        self.concat(vec![classes, leaves], 2)
    }

    fn reach(&mut self, roots: Id, built: Option<Id>) -> Id {
        self.iterate(self.scope(&[roots, built.unwrap_or(roots)]), 1, |this, nodes| {
            let members = this.edges_of(this.read(nodes, &[SET]), built, &[MEMBER]);
            let all = this.concat(vec![roots, members], 1);
            let proper = this.read(all, &[SET]).filtered(Test::Leaf, &[SET], false);
            let proper = this.emit(proper, &[SET]);
            this.distinct(proper)
        })
    }

    /// `row`, for each stored or built edge that agrees with what `flow` binds.
    fn edges_of(&mut self, flow: Flow, built: Option<Id>, row: &[Value]) -> Id {
        let keep = vars(row);
        let mut flows = vec![M::stored_edge(self, flow.clone(), EDGE, &keep)];
        flows.extend(built.map(|built| self.join_arranged(flow, built, &[SET], &[LABEL, MEMBER], &keep)));
        let parts = flows.into_iter().map(|flow| self.emit(flow, row)).collect();
        self.concat(parts, row.len())
    }

    fn whose_member(&mut self, edges: Id, is_leaf: bool) -> Id {
        let flow = self.read(edges, &EDGE).filtered(Test::Leaf, &[MEMBER], is_leaf);
        self.emit(flow, &EDGE)
    }

    /// `row`, for each of the edges and each row of `about` that starts with its member.
    fn with_member(&mut self, edges: Id, about: Id, about_row: &[Value], row: &[Value]) -> Id {
        let flow = self.join_arranged(self.read(edges, &EDGE), about, &[MEMBER], &about_row[1..], &vars(&[SET, LABEL]));
        self.emit(flow, row)
    }

    /// The nodes that equal `{}` or an atom, each with that.
    fn leaves(&mut self, nodes: Id, edges: Id, inner: Id) -> Id {
        let owners = self.select(edges, &[SET]);
        let balance = self.subtract(nodes, owners);
        let empty = self.reduce(balance, 1, Reducer::Single, 0);

        let to_nothing = self.read(edges, &[SET, LABEL, Value::EMPTY]);
        let values = vec![
            self.emit(to_nothing, &[SET, LABEL]),
            self.with_member(inner, empty, &[MEMBER], &[SET, LABEL]),
            self.select(edges, &[SET, Value::Const(PRESENT)]),
        ];
        let values = self.concat(values, 2);
        let leaves = vec![self.select(empty, &[SET, Value::EMPTY]), self.reduce(values, 1, Reducer::Uniform, 1)];
        self.concat(leaves, 2)
    }

    /// Set, label and leaf for each member that equals a leaf, once.
    fn edges_to_leaves(&mut self, inner: Id, outer: Id, leaves: Id, built: Option<Id>) -> Id {
        let aliased = self.with_member(inner, leaves, &[MEMBER, CLASS], &[SET, LABEL, CLASS]);
        let aliased = self.distinct(aliased);
        let twice = self.edges_of(self.read(aliased, &EDGE), built, &EDGE);
        let further = self.subtract(aliased, twice);
        self.concat(vec![outer, further], 3)
    }
}
