//! The edges that a query puts out.

use hyperset_model::Node;

use super::Generator;
use super::body::Demand;
use super::origins::Origins;
use crate::Output;
use crate::calculus::Term;
use crate::rules::{Definition, Predicate, RelationId, Rule, Test};
use crate::value::Value;

impl Generator<'_> {
    pub(super) fn output(&mut self, result: &Term, output: Output) -> RelationId {
        let always = self.relations.rule("always", Vec::new(), Vec::new());
        let members = self.members(result, &Demand { relation: always, vars: Vec::new(), origins: Vec::new() });
        let below = self.sites.closure(&members.origins[1]);
        let edge @ [set, label, member] = self.fresh();
        let top = Predicate::In(members.relation).of([label, member]);
        let mut rules = vec![Rule { head: vec![Value::Const(Node::RESULT.0), label, member], body: vec![top] }];
        match output {
            Output::Once | Output::Bulk => {
                let built = below.sites.iter().map(|site| Predicate::In(self.sites[*site].edges).of(edge));
                rules.extend(built.map(|built| Rule { head: edge.into(), body: vec![built] }));
            }
            Output::Changes { expand } if !below.stored.is_empty() || !below.sites.is_empty() => {
                let round = self.relations.open_loop();
                let shown = self.relations.variable("shown", round, 3);
                let mut body = vec![Predicate::In(shown).of(edge), Predicate::Test(Test::Leaf, false).of([member])];
                body.extend((!expand).then(|| Predicate::Test(Test::Named, false).of([member])));
                let opened = Predicate::In(self.relations.rule("opened", vec![member], body)).of([set]);
                let origins = Origins { leaves: false, ..below };
                for (source, _) in self.sites.edge_sources(&mut self.relations, &origins, None) {
                    let mut body = vec![opened.clone(), source.clone().of(edge)];
                    body.extend((source == Predicate::Edge).then(|| Predicate::Test(Test::Stored, true).of([set])));
                    rules.push(Rule { head: edge.into(), body });
                }
                return self.relations.close_loop(round, vec![(shown, rules)])[0];
            }
            Output::Changes { .. } => {}
        }
        let rules = self.relations.tidy(rules);
        self.relations.define("result", 3, Definition::Rules(rules))
    }
}
