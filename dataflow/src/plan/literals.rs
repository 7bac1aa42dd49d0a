//! The literals that read stored data: lookups in the graph in bulk, joins with shared arrangements otherwise.
//!
//! Atoms and `{}` are in no arrangement, so their rows go round the join.

use hyperset_model::Label;
use hyperset_translate::rules::Test;
use hyperset_translate::{Value, Var};

use super::builder::Builder;
use super::flow::{Flow, Vars};
use super::{Index, Mode, Step};

impl Builder {
    /// Follows the edges of stored sets and atoms.
    pub fn edge(&mut self, mut flow: Flow, edge: [Value; 3], keep: &Vars) -> Flow {
        let [set, label, member] = edge;
        match label {
            _ if self.mode == Mode::Bulk => {
                if flow.knows(set) && flow.knows(member) {
                    flow.labels(edge)
                } else {
                    flow.members(edge)
                }
                flow
            }
            Value::Const(label) => {
                let edges = self.stored(Index::Forward(Label(label)));
                if flow.knows(set) {
                    self.join_arranged(flow, edges, &[set], &[member], keep)
                } else {
                    self.join(flow, edges, &[set, member], keep)
                }
            }
            Value::Var(_) => {
                let [stored, mut leaves] = self.split(flow, Test::Stored, &edge, keep);
                leaves.members(edge);
                let stored = self.stored_edge(stored, edge, keep);
                self.unite(vec![stored, leaves], keep)
            }
        }
    }

    /// Follows edges back from their member, which is known.
    pub fn owner(&mut self, mut flow: Flow, edge @ [set, label, member]: [Value; 3], keep: &Vars) -> Flow {
        let own @ [own_set, own_label, own_member] = [0, 1, 2].map(|column| Var(column).into());
        match label {
            Value::Const(word) if self.mode == Mode::Incremental => {
                let edges = self.stored(Index::Backward(Label(word)));
                self.join_arranged(flow, edges, &[member], &[set], keep)
            }
            Value::Const(label) => {
                let member = flow.register(member);
                flow.produce(set, |set| Step::Owners { member, label: Label(label), set });
                flow
            }
            Value::Var(_) => {
                let edges = self.scan(own);
                let edges = self.emit(edges, &[own_member, own_label, own_set]);
                self.join(flow, edges, &[edge[2], edge[1], edge[0]], keep)
            }
        }
    }

    /// Follows the edges of a set that is no atom.
    pub fn stored_edge(&mut self, flow: Flow, edge: [Value; 3], keep: &Vars) -> Flow {
        if self.mode == Mode::Bulk {
            return self.edge(flow, edge, keep);
        }
        let edges = self.stored(Index::Edges);
        self.join_arranged(flow, edges, &edge[..1], &edge[1..], keep)
    }

    /// All stored edges, to start a rule from.
    pub fn scan(&mut self, edge @ [set, label, member]: [Value; 3]) -> Flow {
        if self.mode == Mode::Bulk {
            let mut flow = self.unit();
            flow.members(edge);
            return flow;
        }
        let (index, row) = match label {
            Value::Const(label) => (Index::Forward(Label(label)), vec![set, member]),
            Value::Var(_) => (Index::Edges, edge.into()),
        };
        let edges = self.stored(index);
        self.read(edges, &row)
    }

    pub fn empty(&mut self, mut flow: Flow, node: Value, keep: &Vars) -> Flow {
        if self.mode == Mode::Bulk {
            let node = flow.register(node);
            flow.step(Step::Empty(node));
            return flow;
        }
        let [stored, leaves] = self.split(flow, Test::Stored, &[node], keep);
        let inhabited = self.stored(Index::Inhabited);
        let stored = self.antijoin(stored, inhabited, &[node], keep);
        self.unite(vec![stored, leaves.filtered(Test::Same, &[node, Value::EMPTY], true)], keep)
    }

    pub fn class(&mut self, mut flow: Flow, row @ [node, class]: [Value; 2], keep: &Vars) -> Flow {
        if self.mode == Mode::Bulk {
            let node = flow.register(node);
            flow.produce(class, |class| Step::Class { node, class });
            return flow;
        }
        if !self.has_names {
            let classes = self.stored(Index::Classes);
            return self.key(flow, classes, &row, keep);
        }
        // An outer join: a stored set that has no row there is empty.
        let (names, name) = (self.stored(Index::Names), Var(u32::MAX).into());
        let wanted = keep.iter().copied().chain(row.iter().filter_map(|value| value.var())).collect();
        let [stored, leaves] = self.split(flow, Test::Stored, &row, keep);
        let named = self.join_arranged(stored.clone(), names, &[node], &[name], &wanted);
        let cases = [(leaves, node), (stored, Value::EMPTY), (named.clone().negated(), Value::EMPTY), (named, name)];
        self.unite(cases.map(|(flow, found)| flow.with(class, found)).into(), keep)
    }
}
