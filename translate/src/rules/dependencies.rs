//! Which columns determine which, so that rows are made distinct only where they may not be.

use std::collections::BTreeSet;

use super::{Definition, Function, Literal, Predicate, Program, Rule, Selection};
use crate::value::{Value, Var};

impl Program {
    /// Works out [`Relation::key`](super::Relation::key), for relations that come after those that they read.
    pub(super) fn find_keys(&mut self) {
        self.relations.iter_mut().for_each(|relation| relation.key = relation.arity);
        for index in 0..self.relations.len() {
            let arity = self.relations[index].arity;
            self.relations[index].key = match &self.relations[index].definition {
                Definition::Aggregation { groups, .. } => self[*groups].arity,
                Definition::Classes { .. } | Definition::Components(_) => 1,
                Definition::Select(Selection::Optimum(_), _) => arity - 1,
                Definition::Rules(rules) if let [rule] = &rules[..] => {
                    (0..arity).find(|&key| self.determines(rule, &rule.head[..key], &rule.head)).unwrap_or(arity)
                }
                _ => arity,
            };
        }
    }

    /// Whether no two solutions of the rules' bodies give the same row.
    pub fn are_duplicate_free(&self, rules: &[Rule]) -> bool {
        let differ = |(a, b): (&Value, &Value)| a != b && a.var().is_none() && b.var().is_none();
        rules.iter().enumerate().all(|(index, rule)| {
            let all: Vec<Value> = rule.body.iter().flat_map(Literal::vars).map(Value::Var).collect();
            self.determines(rule, &rule.head, &all)
                && rules[..index].iter().all(|other| rule.head.iter().zip(&other.head).any(differ))
        })
    }

    /// Whether a rule gives one row at most for each of its first literal's, and at little cost. Duplicates among those
    /// then do no harm.
    pub fn only_filters(&self, rule: &Rule) -> bool {
        let mut known: BTreeSet<Var> = rule.body.iter().take(1).flat_map(Literal::vars).collect();
        rule.body.iter().skip(1).all(|literal| {
            let is_function = self.is_function(literal, |value| value.var().is_none_or(|var| known.contains(&var)));
            known.extend(literal.vars());
            is_function && !matches!(literal.predicate, Predicate::Path(_))
        })
    }

    /// Whether a literal has one solution at most, once the values that `knows` admits are given.
    fn is_function(&self, literal: &Literal, knows: impl Fn(&Value) -> bool) -> bool {
        let arguments = &literal.arguments[..];
        let given = match literal.predicate {
            Predicate::Class | Predicate::KeyIn(_) => 1,
            Predicate::Compute(function) if function.is_single_valued() => arguments.len() - 1,
            Predicate::Lateral(_, answer) => arguments.len() - answer.width(),
            Predicate::In(relation) => self[relation].key,
            _ => arguments.len(),
        };
        arguments[..given].iter().all(knows)
    }

    fn determines(&self, rule: &Rule, given: &[Value], wanted: &[Value]) -> bool {
        let mut known: BTreeSet<Var> = given.iter().filter_map(|value| value.var()).collect();
        loop {
            let count = known.len();
            for literal in &rule.body {
                let knows = |value: &Value| value.var().is_none_or(|var| known.contains(&var));
                let is_skolem = matches!(literal.predicate, Predicate::Compute(Function::Skolem(_)));
                if self.is_function(literal, knows) || is_skolem && literal.arguments.last().is_some_and(knows) {
                    known.extend(literal.vars());
                }
            }
            if known.len() == count {
                return wanted.iter().all(|value| value.var().is_none_or(|var| known.contains(&var)));
            }
        }
    }
}
