//! Projection pushing: drops the columns that no reader uses, in recursion too.

use super::{Definition, Predicate, Program, RelationId, Rule};
use crate::value::Value;

impl Program {
    fn needed_columns(&self) -> Vec<Vec<bool>> {
        let mut needed: Vec<_> = self.relations.iter().map(|relation| vec![false; relation.arity]).collect();
        for relation in self.skolem_terms.iter().map(|term| term.1).chain([self.result]) {
            needed[relation.0].fill(true);
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, relation) in self.relations.iter().enumerate().rev() {
                let own = needed[index].clone();
                let mut need = |id: RelationId, wanted: &dyn Fn(usize) -> bool| {
                    for (column, is_needed) in needed[id.0].iter_mut().enumerate() {
                        changed |= !*is_needed && wanted(column);
                        *is_needed |= wanted(column);
                    }
                };
                match &relation.definition {
                    Definition::Fixpoint(inner) => need(*inner, &|column| own[column]),
                    Definition::Aggregation { .. }
                    | Definition::Classes { .. }
                    | Definition::Components(_)
                    | Definition::Select(..) => {
                        relation
                            .definition
                            .inputs()
                            .into_iter()
                            .chain([RelationId(index)])
                            .for_each(|id| need(id, &|_| true));
                    }
                    Definition::Rules(rules) | Definition::Recursive(_, rules) => {
                        for (rule, literal) in
                            rules.iter().flat_map(|rule| rule.body.iter().map(move |literal| (rule, literal)))
                        {
                            match literal.predicate {
                                Predicate::In(id) => need(id, &|column| is_used(rule, &own, literal.arguments[column])),
                                Predicate::NotIn(id) | Predicate::KeyIn(id) => need(id, &|_| true),
                                Predicate::Lateral(ref rules, _) => {
                                    rules.iter().flat_map(Rule::inputs).for_each(|id| need(id, &|_| true));
                                }
                                _ => {}
                            }
                        }
                    }
                }
            }
        }
        for (index, relation) in self.relations.iter().enumerate() {
            if let Definition::Fixpoint(inner) = relation.definition {
                needed[index] = needed[inner.0].clone();
            }
        }
        needed
    }

    pub(super) fn push_projections(&mut self) {
        let needed = self.needed_columns();
        let keep = |values: &mut Vec<Value>, id: RelationId| {
            let mut wanted = needed[id.0].iter();
            values.retain(|_| wanted.next() == Some(&true));
        };
        for (index, relation) in self.relations.iter_mut().enumerate() {
            relation.arity = needed[index].iter().filter(|&&is_needed| is_needed).count();
            relation.definition.map_rules(|mut rule| {
                keep(&mut rule.head, RelationId(index));
                for literal in &mut rule.body {
                    if let Some(id) = literal.predicate.relation() {
                        keep(&mut literal.arguments, id);
                    }
                }
                rule.normalised()
            });
        }
    }
}

fn is_used(rule: &Rule, needed: &[bool], value: Value) -> bool {
    value.var().is_none()
        || rule.occurrences(value) > 1
        || rule.head.iter().zip(needed).any(|(&column, &is_needed)| is_needed && column == value)
}
