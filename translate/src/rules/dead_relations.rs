//! Dead relations and common subexpressions: drops what the result does not need, and merges what is alike.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::{Aggregation, Definition, Function, Literal, Predicate, Program, RelationId, Rule};

impl Program {
    /// Also puts each relation after those that it reads, loop variables aside.
    pub(super) fn drop_dead_relations(&mut self) {
        let mut order = Vec::new();
        let mut seen = vec![false; self.relations.len()];
        self.visit(self.result, &mut seen, &mut order);
        let skolems: BTreeSet<u32> = order.iter().flat_map(|&id| skolems(&self[id].definition)).collect();
        self.skolem_terms.retain(|(skolem, _)| skolems.contains(skolem));
        self.skolem_terms.iter().for_each(|&(_, relation)| self.visit(relation, &mut seen, &mut order));

        let mut renamed: Vec<_> = (0..self.relations.len()).map(RelationId).collect();
        let mut known = HashMap::default();
        order.retain(|&id| {
            let relation = &mut self.relations[id.0];
            relation.definition.rename(&renamed);
            let is_variable = matches!(relation.definition, Definition::Recursive(..));
            if !is_variable {
                renamed[id.0] = *known.entry((relation.arity, relation.definition.clone())).or_insert(id);
            }
            renamed[id.0] == id
        });
        let mut places = renamed.clone();
        order.iter().enumerate().for_each(|(place, id)| places[id.0] = RelationId(place));
        let renamed: Vec<_> = renamed.iter().map(|id| places[id.0]).collect();
        self.relations = order.iter().map(|&id| self[id].clone()).collect();
        self.relations.iter_mut().for_each(|relation| relation.definition.rename(&renamed));
        self.result = renamed[self.result.0];
        self.skolem_terms.iter_mut().for_each(|(_, relation)| *relation = renamed[relation.0]);
    }

    fn visit(&self, id: RelationId, seen: &mut [bool], order: &mut Vec<RelationId>) {
        if !std::mem::replace(&mut seen[id.0], true) {
            self[id].definition.inputs().into_iter().for_each(|input| self.visit(input, seen, order));
            order.push(id);
        }
    }
}

fn skolems(definition: &Definition) -> Vec<u32> {
    if let Definition::Aggregation { aggregation: Aggregation::Only(skolem), .. } = definition {
        return vec![*skolem];
    }
    let literals = definition.rules().iter().flat_map(Rule::literals);
    let skolem = |literal: &Literal| match literal.predicate {
        Predicate::Compute(Function::Skolem(skolem)) => Some(skolem),
        _ => None,
    };
    literals.filter_map(skolem).collect()
}

impl Definition {
    fn rename(&mut self, renamed: &[RelationId]) {
        let rename = |id: &mut RelationId| *id = renamed[id.0];
        match self {
            Definition::Fixpoint(inner) | Definition::Components(inner) | Definition::Select(_, inner) => rename(inner),
            Definition::Aggregation { groups: first, input: second, .. }
            | Definition::Classes { roots: first, edges: second } => {
                [first, second].into_iter().for_each(rename);
            }
            Definition::Rules(rules) | Definition::Recursive(_, rules) => rename_in(rules, renamed),
        }
    }
}

fn rename_in(rules: &mut [Rule], renamed: &[RelationId]) {
    for literal in rules.iter_mut().flat_map(|rule| &mut rule.body) {
        match &mut literal.predicate {
            Predicate::In(id) | Predicate::NotIn(id) | Predicate::KeyIn(id) => *id = renamed[id.0],
            Predicate::Lateral(rules, _) => rename_in(rules, renamed),
            _ => {}
        }
    }
}
