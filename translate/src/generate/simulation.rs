//! `within` and `conforms`, for just the pairs that those asked about lead to.
//!
//! Simulation is a greatest fixpoint, so its complement is a least one: a pair fails if a member of its first set has
//! no partner left with which it makes a pair that has not failed.

use hyperset_frontend::ir::Simulation;
use hyperset_model::Label;

use super::body::Demand;
use super::{Derived, Generator};
use crate::calculus;
use crate::rules::{Function, Literal, Predicate, RelationId, Rule, Test};
use crate::value::Value;

fn short(text: &str) -> Value {
    Value::Const(Label::short(text).map_or(0, |label| label.0))
}

impl Generator<'_> {
    pub(super) fn simulation(&mut self, demand: &Demand, kind: Simulation, rules: &[calculus::Rule]) -> Derived {
        let magic = self.solutions("compared", demand, rules, 2);
        let [left, right] = [0, 1].map(|side| {
            let below = self.sites.closure(&magic.origins[side]);
            Vec::from_iter(
                self.sites.edge_sources(&mut self.relations, &below, None).into_iter().map(|source| source.0),
            )
        });
        let [set, schema, label, member, partner] = self.fresh();
        let (pair, need, step) = ([set, schema], [set, schema, label, member], [set, schema, label, member, partner]);
        let magic = Predicate::In(magic.relation).of(demand.row(pair));

        // A set is within itself, so that pair is not followed.
        let differ = Predicate::Test(Test::Same, false).of(pair);
        let needs = |pairs: RelationId| {
            left.iter()
                .map(|edge| vec![Predicate::In(pairs).of(pair), differ.clone(), edge.clone().of([set, label, member])])
                .collect::<Vec<_>>()
        };
        let mut partners: Vec<Vec<Literal>> = Vec::new();
        for edge in &right {
            partners.push(vec![edge.clone().of([schema, label, partner])]);
            if kind == Simulation::Conforms {
                let is_number = Predicate::Compute(Function::Kind).of([label, Value::tag(1)]);
                partners.push(vec![edge.clone().of([schema, short("*"), partner])]);
                partners.push(vec![edge.clone().of([schema, short("#number"), partner]), is_number]);
            }
        }
        let steps = |starts: Vec<Vec<Literal>>, head: &[Value]| {
            let bodies = starts.iter().flat_map(|start| partners.iter().map(move |rest| [&start[..], rest].concat()));
            bodies.map(|body| Rule { head: head.into(), body }).collect::<Vec<_>>()
        };

        let round = self.relations.open_loop();
        let pairs = self.relations.variable("pairs", round, 2);
        let mut rules = steps(needs(pairs), &[member, partner]);
        rules.push(Rule { head: pair.into(), body: vec![magic.clone()] });
        let pairs = self.relations.close_loop(round, vec![(pairs, rules)])[0];
        let rules = needs(pairs).into_iter().map(|body| Rule { head: need.into(), body }).collect();
        let needed = Predicate::In(self.relations.rules("needs", 4, rules)).of(need);
        let offered =
            Predicate::In(self.relations.rules("partners", 5, steps(vec![vec![needed.clone()]], &step))).of(step);

        let round = self.relations.open_loop();
        let failed = self.relations.variable("failed", round, 2);
        let met =
            self.relations.rule("met", need.into(), vec![offered, Predicate::NotIn(failed).of([member, partner])]);
        let rule = Rule { head: pair.into(), body: vec![needed, Predicate::NotIn(met).of(need)] };
        let failed = self.relations.close_loop(round, vec![(failed, vec![rule])])[0];
        let relation = self.relations.rule("simulated", demand.row([]), vec![magic, Predicate::NotIn(failed).of(pair)]);
        Derived { relation, origins: Vec::new() }
    }
}
