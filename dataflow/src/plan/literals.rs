//! The literals that read stored data: lookups in the graph in bulk, joins with shared arrangements otherwise.
//!
//! Atoms and `{}` are in no arrangement, so their rows go round the join.

use hyperset_model::Label;
use hyperset_translate::Value;
use hyperset_translate::rules::Test;

use super::builder::Builder;
use super::flow::{Flow, Vars};
use super::{Index, Mode, Step};

impl Builder {
    /// Follows the edges of stored sets and atoms. `backward` looks them up by their member.
    pub fn edge(&mut self, mut flow: Flow, edge: [Value; 3], backward: bool, keep: &Vars) -> Flow {
        let [set, label, member] = edge;
        match label {
            _ if self.mode == Mode::Bulk => {
                flow.members(edge);
                flow
            }
            Value::Const(label) => {
                let (index, key, rest) = if backward {
                    (Index::Backward as fn(_) -> _, member, set)
                } else {
                    (Index::Forward as _, set, member)
                };
                let edges = self.stored(index(Label(label)));
                if flow.knows(key) {
                    self.join_arranged(flow, edges, &[key], &[rest], keep)
                } else {
                    self.join(flow, edges, &[key, rest], keep)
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

    /// Follows the edges of a set that is no atom.
    pub fn stored_edge(&mut self, flow: Flow, edge: [Value; 3], keep: &Vars) -> Flow {
        if self.mode == Mode::Bulk {
            return self.edge(flow, edge, false, keep);
        }
        let edges = self.stored(Index::Edges);
        self.join_arranged(flow, edges, &edge[..1], &edge[1..], keep)
    }

    /// All stored edges, to start a rule from.
    pub fn scan(&mut self, edge @ [set, label, member]: [Value; 3]) -> Flow {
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
        let classes = self.stored(Index::Classes);
        self.key(flow, classes, &row, keep)
    }
}
