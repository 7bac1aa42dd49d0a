//! Keys: words that are the same exactly for equal sets, so that equality is a join and counting a `distinct`.
//!
//! A stored node's key is the representative of its class. A built node that is on no cycle needs no refinement: its
//! key is a signature of its members' keys, and whatever it is compared with is unfolded to the same depth.

use hyperset_model::Node;

use super::context::Context;
use super::origins::{Origins, Shape};
use super::{Demand, Derived, Lowering};
use crate::calculus::{Row, Vars};
use crate::rules::{Definition, Fold, Predicate, RelationId, Rule, Seed, Test};
use crate::value::Value;

/// The most columns that records are taken apart into.
const MAX_COLUMNS: usize = 8;

/// A way to make keys. Only keys of one scheme can be compared.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Scheme {
    /// How many levels of signatures lie above the classes.
    depth: usize,
    /// The classes, where built cycles are among them. Otherwise those of the stored nodes serve.
    classes: Option<RelationId>,
}

impl Scheme {
    pub fn width(self) -> usize {
        if self.depth == 0 { 1 } else { Fold::Signature.width() }
    }
}

impl Lowering<'_> {
    pub(super) fn scheme(&mut self, origins: &Origins) -> Scheme {
        let mut base = self.descend(origins, |site| matches!(site.shape, Shape::Flat { .. }));
        base.sites.retain(|site| matches!(self.sites[site.0].shape, Shape::Cyclic { .. }));
        let classes = (!base.sites.is_empty()).then(|| self.joint_classes(&base));
        Scheme { depth: self.height(origins), classes }
    }

    /// Refines built cycles together with what they are compared to.
    fn joint_classes(&mut self, origins: &Origins) -> RelationId {
        let [node, label, other] = self.fresh();
        let mut bodies = Vec::new();
        for site in &origins.sites {
            if let Shape::Cyclic { roots } = self.sites[site.0].shape {
                bodies.push(Predicate::In(roots).of([node]));
            }
        }
        bodies.extend(origins.seeds.iter().map(|seed| match *seed {
            Seed::Node(Node(word)) => Predicate::Test(Test::Same, true).of([node, Value::Const(word)]),
            Seed::Label(label) => Predicate::Edge.of([other, Value::Const(label.0), node]),
        }));
        if origins.representatives || origins.anywhere {
            bodies.extend([Predicate::Edge.of([node, label, other]), Predicate::Edge.of([other, label, node])]);
        }
        let rules = bodies.into_iter().map(|literal| Rule { head: vec![node], body: vec![literal] }).collect();
        let roots = self.define_rules("compared", 1, rules);
        let edges = self.built_edges(&self.closure(origins));
        self.define("classes", 2, Definition::Classes { roots, edges })
    }

    pub(super) fn key(&mut self, context: &mut Context, node: Value, scheme: Scheme) -> Vec<Value> {
        let origins = context.origins(node);
        let predicate = match scheme.classes {
            _ if !origins.has_stored() && origins.sites.is_empty() => None,
            _ if scheme.depth > 0 => Some(Predicate::KeyIn(self.signatures(context, node, scheme))),
            Some(classes) => Some(Predicate::KeyIn(classes)),
            None => {
                self.seeds.extend(&origins.seeds);
                origins.needs_class().then_some(Predicate::Class)
            }
        };
        let Some(predicate) = predicate else {
            context.now.extend(node.var());
            return [node, Value::EMPTY][..scheme.width()].into();
        };
        let key = self.fresh::<2>()[..scheme.width()].to_vec();
        let representative = Origins { representatives: true, ..Origins::leaf() };
        let outputs: Vec<_> = key.iter().map(|&word| (word, &representative)).collect();
        self.add(context, predicate.of([node].into_iter().chain(key.iter().copied())), &outputs);
        key
    }

    /// The signatures of the nodes that the context has in a place, leaves aside.
    fn signatures(&mut self, context: &mut Context, node: Value, scheme: Scheme) -> RelationId {
        let asked = self.demand_on(context, &node.var().into_iter().collect()).literal();
        let relation =
            self.define_rule("asked", vec![node], vec![asked, Predicate::Test(Test::Leaf, false).of([node])]);
        let origins = vec![Origins { leaves: false, ..context.origins(node) }];
        let demand = Demand { relation, vars: vec![self.calculus.fresh()], origins };
        let mut context = Context::new(&demand);
        let [label, member] = self.fresh();
        context.later.extend(label.var());
        self.step(&mut context, demand.vars[0].into(), label, member, false);
        let mut row = vec![label];
        if !self.is_exhausted() {
            row.extend(self.key(&mut context, member, Scheme { depth: scheme.depth - 1, ..scheme }));
        }
        let input = self.collect("keys", &demand, row.len(), vec![(context, row)]).relation;
        self.define_fold(&demand, Fold::Signature, input).relation
    }

    /// Each of some nodes, with one that stands for all that equal it. Unlike a signature, that is the same in each run.
    pub(super) fn representatives(&mut self, nodes: RelationId, origins: Origins) -> RelationId {
        let scheme = self.scheme(&origins);
        let demand = Demand { relation: nodes, vars: vec![self.calculus.fresh()], origins: vec![origins] };
        let mut context = Context::new(&demand);
        let key = self.key(&mut context, demand.vars[0].into(), scheme);
        let keys = self.collect("keys", &demand, key.len(), vec![(context, key)]).relation;
        if scheme.depth == 0 {
            return keys;
        }
        let [node, high, low, chosen] = self.fresh();
        let keyed = Predicate::In(keys).of([node, high, low]);
        let groups = self.define_rule("signatures", vec![high, low], vec![keyed.clone()]);
        let input = self.define_rule("alike", vec![high, low, node], vec![keyed.clone()]);
        let choices = self.define("chosen", 3, Definition::Fold { fold: Fold::Choose, groups, input });
        self.define_rule("names", vec![node, chosen], vec![keyed, Predicate::In(choices).of([high, low, chosen])])
    }

    fn define_fold(&mut self, demand: &Demand, fold: Fold, input: RelationId) -> Derived {
        let role = if fold == Fold::Signature { "signature" } else { "number" };
        let relation = self.define(
            role,
            demand.vars.len() + fold.width(),
            Definition::Fold { fold, groups: demand.relation, input },
        );
        Derived { relation, origins: vec![Origins::leaf(); fold.width()] }
    }

    /// Folds the rows that differ as sets. For all but a count, the last term is an atom that holds the number.
    pub(super) fn fold(&mut self, demand: &Demand, fold: Fold, rows: &[Row]) -> Derived {
        let numbered = usize::from(fold != Fold::Count);
        let rows = by_field(rows.to_vec(), numbered);
        let mut nodes = self.row_nodes(demand, &rows);
        let mut keys = vec![Vec::new(); nodes.len()];
        for (context, row) in &mut nodes {
            context.now.extend(row.iter().filter_map(|node| node.var()).collect::<Vars>());
            if numbered > 0 {
                // A number that is too large is a fault, so the test comes after all else.
                let all = self.merge(context, (0..context.parts.len()).collect());
                context.parts[all].push(Predicate::Test(Test::Number, true).of(row.last().copied()));
            }
        }
        for column in 0..rows.first().map_or(0, |row| row.terms.len()) {
            let mut origins = Origins::default();
            nodes.iter().for_each(|(context, row)| origins.add(&context.origins(row[column])));
            let scheme = self.scheme(&origins);
            nodes
                .iter_mut()
                .zip(&mut keys)
                .for_each(|((context, row), key)| key.extend(self.key(context, row[column], scheme)));
        }
        let width = keys.first().map_or(numbered, Vec::len);
        let input =
            self.collect("distinct", demand, width, nodes.into_iter().map(|row| row.0).zip(keys).collect()).relation;
        self.define_fold(demand, fold, input)
    }
}

/// Replaces each column that holds records with the same labels by their fields, which then need no node of their
/// own. The last `fixed` columns stay as they are.
fn by_field(mut rows: Vec<Row>, fixed: usize) -> Vec<Row> {
    let mut column = 0;
    while let Some(width) = rows.first().map(|row| row.terms.len()).filter(|width| column + fixed < *width) {
        let records: Option<Vec<_>> = rows.iter().map(|row| row.terms[column].as_record()).collect();
        let labels = |record: &Vec<(Value, _)>| record.iter().map(|field| field.0).collect::<Vec<_>>();
        let fits = |records: &Vec<Vec<_>>| {
            records.iter().all(|record| labels(record) == labels(&records[0]))
                && width + records[0].len() <= MAX_COLUMNS + 1
        };
        match records.filter(fits) {
            Some(records) => {
                for (row, record) in rows.iter_mut().zip(records) {
                    row.terms.splice(column..=column, record.into_iter().map(|field| field.1));
                }
            }
            None => column += 1,
        }
    }
    rows
}
