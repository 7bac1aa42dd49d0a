//! Unnesting: the goals of a relation join those of its reader, unless other readers share its work. The planner can
//! then filter inside a declared query, and start a path at either end.

use crate::calculus::{Calculus, Conjunction, GoalKind, Order, Relation, RelationKind, Rule, Term};
use crate::rules::Test;

/// The most goals that a rule grows to, and the largest relation that is copied.
const MAX_GOALS: usize = 48;
const MAX_SIZE: u32 = 200;

pub(super) fn apply(calculus: &mut Calculus, query: &Term) -> Term {
    let readers = super::readers(calculus, query);
    // A relation with free variables is computed apart for each reader in any case.
    let is_private = |relation: &Relation| {
        relation.measure.size <= MAX_SIZE
            && (!relation.measure.free.is_empty() || readers.get(&relation.id) == Some(&1))
    };
    calculus.rewrite(query, Order::TopDown, &mut |calculus, mut rule| {
        while let Some(unnested) = unnest_one(calculus, &rule, is_private) {
            rule = unnested;
        }
        vec![rule]
    })
}

fn unnest_one(calculus: &mut Calculus, rule: &Rule, is_private: impl Fn(&Relation) -> bool) -> Option<Rule> {
    let (place, inner, columns) = rule.guard.reads().find_map(|(place, relation, columns)| {
        let RelationKind::Solutions(rules) = &relation.kind else { return None };
        let [inner] = &rules[..] else { return None };
        let fits = is_private(relation) && rule.guard.goals.len() + inner.guard.goals.len() <= MAX_GOALS;
        fits.then_some((place, inner, columns))
    })?;
    let inner = calculus.open_rule(inner);
    let mut guard = rule.guard.clone();
    let mut goals = inner.guard.goals;
    for (term, &column) in inner.terms.iter().zip(columns) {
        goals.push(calculus.goal(GoalKind::Test {
            test: Test::Same,
            arguments: vec![term.as_node()?, column],
            holds: true,
        }));
    }
    let later = guard.goals.split_off(place).split_off(1);
    let guard = guard.and(Conjunction { locals: inner.guard.locals, goals: [goals, later].concat() });
    Some(calculus.unify(Rule { guard, terms: rule.terms.clone() }))
}
