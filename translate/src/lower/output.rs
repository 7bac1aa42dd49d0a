//! The edges that a query puts out.

use hyperset_model::Node;

use super::{Demand, Lowering};
use crate::Output;
use crate::calculus::Term;
use crate::rules::{Definition, Predicate, RelationId, Rule, Test};
use crate::value::Value;

impl Lowering<'_> {
    pub(super) fn output(&mut self, result: &Term, output: Output) -> RelationId {
        let always = self.define_rule("always", Vec::new(), Vec::new());
        let members = self.members(result, &Demand { relation: always, vars: Vec::new(), origins: Vec::new() });
        let below = self.closure(&members.origins[1]);
        let edge @ [set, label, member] = self.fresh();
        let top = Predicate::In(members.relation).of([label, member]);
        let mut rules = vec![Rule { head: vec![Value::Const(Node::RESULT.0), label, member], body: vec![top] }];
        match output {
            Output::Once | Output::Bulk => {
                let built = below.sites.iter().map(|site| Predicate::In(self.sites[site.0].edges).of(edge));
                rules.extend(built.map(|built| Rule { head: edge.into(), body: vec![built] }));
            }
            Output::Changes { expand } if below.has_stored() || !below.sites.is_empty() => {
                let round = self.open_loop();
                let shown = self.variable("shown", round, 3);
                let mut body = vec![Predicate::In(shown).of(edge), Predicate::Test(Test::Leaf, false).of([member])];
                body.extend((!expand).then(|| Predicate::Test(Test::Named, false).of([member])));
                let opened = Predicate::In(self.define_rule("opened", vec![member], body)).of([set]);
                let origins = super::Origins { leaves: false, ..below };
                for (source, _) in self.edge_sources(&origins, None) {
                    let mut body = vec![opened.clone(), source.clone().of(edge)];
                    body.extend((source == Predicate::Edge).then(|| Predicate::Test(Test::Stored, true).of([set])));
                    rules.push(Rule { head: edge.into(), body });
                }
                return self.close_loop(round, vec![(shown, rules)])[0];
            }
            Output::Changes { .. } => {}
        }
        let rules = self.tidy(rules);
        self.define("result", 3, Definition::Rules(rules))
    }
}
