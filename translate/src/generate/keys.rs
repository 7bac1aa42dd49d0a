//! Keys: words that are the same exactly for equal sets, so that equality is a join and counting a `distinct`.
//!
//! A stored node's key is the representative of its class. A built node that is on no cycle needs no refinement: its
//! key is a signature of its members' keys, and whatever it is compared with is unfolded to the same depth.

use hyperset_model::Node;

use super::body::{Body, Demand};
use super::origins::{Origins, Shape};
use super::{Generator, Purpose};
use crate::calculus::{Branch, Measure, Term, TermKind};
use crate::rules::{Aggregation, Definition, Predicate, RelationId, Rule, Seed, Test};
use crate::value::Value;

/// A way to make keys. Only keys of one scheme can be compared.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Scheme {
    /// How many levels of signatures lie above the classes.
    depth: usize,
    /// The classes, where built cycles are among them. Otherwise those of the stored nodes serve.
    classes: Option<RelationId>,
}

impl Scheme {
    pub fn acyclic(height: u32) -> Scheme {
        Scheme { depth: height as usize, classes: None }
    }

    /// That of the members.
    fn below(self) -> Scheme {
        Scheme { depth: self.depth.saturating_sub(1), ..self }
    }

    pub fn width(self) -> usize {
        if self.depth == 0 { 1 } else { Aggregation::Signature.width() }
    }
}

impl Generator<'_> {
    pub(super) fn scheme(&mut self, origins: &Origins) -> Scheme {
        let mut base = self.sites.descend(origins, |site| matches!(site.shape, Shape::Flat { .. }));
        base.sites.retain(|site| matches!(self.sites[*site].shape, Shape::Cyclic { .. }));
        let classes = (!base.sites.is_empty()).then(|| self.joint_classes(&base));
        Scheme { depth: self.sites.height(origins), classes }
    }

    /// Refines built cycles together with what they are compared to.
    fn joint_classes(&mut self, origins: &Origins) -> RelationId {
        let [node, label, other] = self.fresh();
        let mut bodies = Vec::new();
        for site in &origins.sites {
            if let Shape::Cyclic { roots } = self.sites[*site].shape {
                bodies.push(Predicate::In(roots).of([node]));
            }
        }
        bodies.extend(origins.stored.seeds.iter().map(|seed| match *seed {
            Seed::Node(Node(word)) => Predicate::Test(Test::Same, true).of([node, Value::Const(word)]),
            Seed::Label(label) => Predicate::Edge.of([other, Value::Const(label.0), node]),
        }));
        if origins.stored.representatives || origins.stored.anywhere || self.calculus.has_representatives {
            bodies.extend([Predicate::Edge.of([node, label, other]), Predicate::Edge.of([other, label, node])]);
        }
        let rules = bodies.into_iter().map(|literal| Rule { head: vec![node], body: vec![literal] }).collect();
        let roots = self.relations.rules("compared", 1, rules);
        let edges = self.sites.edges(&mut self.relations, &self.sites.closure(origins));
        self.relations.define("classes", 2, Definition::Classes { roots, edges })
    }

    /// For each body, words that tell the set in a column of its row from those of the others.
    pub(super) fn keys_of_column(&mut self, rows: &mut [(Body, Vec<Value>)], column: usize) -> Vec<Vec<Value>> {
        let origins = rows.iter().fold(Origins::default(), |all, (body, row)| all.with(&body.origins(row[column])));
        if origins.universe.is_some() {
            return rows.iter().map(|(_, row)| vec![row[column]]).collect();
        }
        let scheme = self.scheme(&origins);
        rows.iter_mut().map(|(body, row)| self.key(body, row[column], scheme)).collect()
    }

    /// The key of a set, which is built only if it may be one that is there already.
    pub(super) fn key_of_term(&mut self, body: &mut Body, term: &Term, scheme: Scheme) -> Vec<Value> {
        match &term.kind {
            TermKind::Set(branches)
                if scheme.depth > 0
                    && !self.calculus.sort(term).is_stored()
                    && (self.is_lateral || self.as_unions(branches).is_none()) =>
            {
                self.signature_of_members(body, term, scheme)
            }
            _ => {
                let node = self.node(body, term);
                self.key(body, node, scheme)
            }
        }
    }

    fn signature_of_members(&mut self, body: &mut Body, set: &Term, scheme: Scheme) -> Vec<Value> {
        let before = body.literals.clone();
        let demand = self.demand(body, &set.measure);
        let signatures = self.once(set, Purpose::Signature(scheme), &demand, |this| {
            let branches = this.calculus.branches(set);
            let row = |Branch { guard, label, member }: Branch| {
                let mut body = this.solve(&demand, &guard, &Measure::of(&(&label, &member)).free);
                let key =
                    if this.is_exhausted() { Vec::new() } else { this.key_of_term(&mut body, &member, scheme.below()) };
                (body, [vec![label], key].concat())
            };
            let rows = branches.into_iter().map(row).collect();
            let input = this.collect("keys", &demand, 1 + scheme.below().width(), rows);
            vec![this.define_aggregate(&demand, Aggregation::Signature, input.relation)]
        });
        let key = self.fresh_row(scheme.width());
        self.read_aggregate(body, before, &demand, &signatures[0], &key);
        key
    }

    pub(super) fn key(&mut self, body: &mut Body, node: Value, scheme: Scheme) -> Vec<Value> {
        let origins = body.origins(node);
        let predicate = match scheme.classes {
            _ if origins.stored.is_empty() && origins.sites.is_empty() => None,
            None if scheme.depth > 0 && origins.sites.is_empty() && self.is_lateral => {
                let set = self.calculus.node(node);
                return self.signature_of_members(body, &set, scheme);
            }
            _ if scheme.depth > 0 => Some(Predicate::KeyIn(self.signatures(body, node, scheme))),
            Some(classes) => Some(Predicate::KeyIn(classes)),
            None => {
                self.seeds.extend(&origins.stored.seeds);
                origins.stored.needs_class().then_some(Predicate::Class)
            }
        };
        let Some(predicate) = predicate else {
            body.needed.extend(node.var());
            return [node, Value::EMPTY][..scheme.width()].into();
        };
        let key = self.fresh_row(scheme.width());
        let outputs = vec![Origins::stored(&crate::calculus::Sort::representative().stored); key.len()];
        self.add(body, predicate.of([node].into_iter().chain(key.iter().copied())), &outputs);
        key
    }

    /// The signatures of the nodes that the body has in a place, leaves aside.
    fn signatures(&mut self, body: &mut Body, node: Value, scheme: Scheme) -> RelationId {
        let magic = match body.origins(node).universe {
            Some(all) => Predicate::In(all).of([node]),
            None => self.loose_demand_on(body, &node.var().into_iter().collect()).literal(),
        };
        let relation =
            self.relations.rule("magic", vec![node], vec![magic, Predicate::Test(Test::Leaf, false).of([node])]);
        let origins = vec![Origins { leaves: false, ..body.origins(node) }];
        let demand = Demand { relation, vars: vec![self.fresh_var()], origins };
        let mut body = self.body_of(&demand);
        let [label, member] = self.fresh();
        body.needed.extend(label.var());
        self.step(&mut body, demand.vars[0].into(), label, member);
        let mut row = vec![label];
        if !self.is_exhausted() {
            row.extend(self.key(&mut body, member, scheme.below()));
        }
        let input = self.collect("keys", &demand, row.len(), vec![(body, row)]).relation;
        self.define_aggregate(&demand, Aggregation::Signature, input).relation
    }

    /// Each of some nodes, with one that stands for all that equal it. Unlike a signature, that is the same in each
    /// run.
    pub(super) fn representatives(&mut self, nodes: RelationId, origins: Origins) -> RelationId {
        let scheme = self.scheme(&origins);
        let demand = Demand { relation: nodes, vars: vec![self.fresh_var()], origins: vec![origins] };
        let mut body = self.body_of(&demand);
        let key = self.key(&mut body, demand.vars[0].into(), scheme);
        let keys = self.collect("keys", &demand, key.len(), vec![(body, key)]).relation;
        if scheme.depth == 0 {
            return keys;
        }
        let [node, high, low, chosen] = self.fresh();
        let keyed = Predicate::In(keys).of([node, high, low]);
        let groups = self.relations.rule("signatures", vec![high, low], vec![keyed.clone()]);
        let input = self.relations.rule("alike", vec![high, low, node], vec![keyed.clone()]);
        let choices = self.relations.define(
            "chosen",
            3,
            Definition::Aggregation { aggregation: Aggregation::Choose, groups, input },
        );
        self.relations.rule("names", vec![node, chosen], vec![keyed, Predicate::In(choices).of([high, low, chosen])])
    }
}
