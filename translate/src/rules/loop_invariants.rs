//! Loop invariants: where every rule of a recursion keeps a column within a relation from outside the loop, all its
//! rows do, and a rule that reads them need not test that again in each round.

use super::{Definition, Literal, Predicate, Program, RelationId, Rule};
use crate::value::Value;

impl Program {
    pub(super) fn drop_invariant_tests(&mut self) {
        let loops = self.loops();
        for (index, relation) in self.relations.iter_mut().enumerate() {
            let Definition::Recursive(_, rules) = &mut relation.definition else { continue };
            let domain = |literal: &Literal| match (&literal.predicate, &literal.arguments[..]) {
                (&Predicate::In(id), &[value]) if loops[id.0].is_empty() => Some((id, value)),
                _ => None,
            };
            let reads = |literal: &Literal, column: usize, value: Value| {
                literal.predicate == Predicate::In(RelationId(index)) && literal.arguments[column] == value
            };
            let before = rules.clone();
            let is_invariant = |column: usize, id: RelationId| {
                let keeps = |rule: &Rule| {
                    let value = rule.head[column];
                    rule.body
                        .iter()
                        .any(|literal| reads(literal, column, value) || domain(literal) == Some((id, value)))
                };
                before.iter().all(keeps)
            };
            for rule in rules {
                for place in (0..rule.body.len()).rev() {
                    let Some((id, value)) = domain(&rule.body[place]) else { continue };
                    let is_read =
                        |column: usize| rule.body[..place].iter().any(|literal| reads(literal, column, value));
                    if (0..relation.arity).any(|column| is_read(column) && is_invariant(column, id)) {
                        rule.body.remove(place);
                    }
                }
            }
        }
    }
}
