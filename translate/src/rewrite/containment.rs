//! Set containment joins. `forall x in S . x in T` holds for every `T` if `S` is empty. Otherwise `T` has any one
//! member of `S`, which is an equality to join on, and the quantifier only checks the pairs that this join finds.

use crate::calculus::{Calculus, Conjunction, Goal, GoalKind, Measure, RelationKind, Rule, Vars};
use crate::rules::Aggregation;

pub(super) fn apply(calculus: &mut Calculus, rule: Rule) -> Vec<Rule> {
    let Some((place, members, within)) = (0..rule.guard.goals.len()).find_map(|place| split(calculus, &rule, place))
    else {
        return vec![rule];
    };
    calculus.like(&rule.guard.goals[place], |calculus| {
        let mut vacuous = rule.clone();
        vacuous.guard.goals[place] = calculus.goal(GoalKind::Not(members.clone()));
        let witness = one_member(calculus, members, &within).and(within);
        let joined =
            Rule { guard: rule.guard.clone().and(calculus.open_conjunction(&witness)), terms: rule.terms.clone() };
        vec![vacuous, calculus.unify(joined)]
    })
}

/// For `not (members, not within)` at a place: those two, if `within` is all that joins their variables.
fn split(calculus: &Calculus, rule: &Rule, place: usize) -> Option<(usize, Conjunction, Conjunction)> {
    let goal = &rule.guard.goals[place];
    let GoalKind::Not(exception) = &goal.kind else { return None };
    let (inner, within) = exception.goals.iter().enumerate().find_map(|(inner, goal)| match &goal.kind {
        GoalKind::Not(within) if within.goals.iter().any(|goal| goal.is_join()) => Some((inner, within)),
        _ => None,
    })?;
    let members = exception.without(&[inner]);
    let (left, all) = (Measure::of(&members).free, &goal.measure.free);
    let right: Vars = all - &left;
    let joins = |other: &Goal| other.is_join();
    let is_apart = |var| super::needs_product(rule, &left.iter().take(1).copied().chain([var]).collect(), joins);
    (!calculus.iterates(&goal.measure) && right.into_iter().any(is_apart)).then(|| (place, members, within.clone()))
}

/// One solution of `members`, if `within` reads a single stored node or label of it; otherwise each.
fn one_member(calculus: &mut Calculus, members: Conjunction, within: &Conjunction) -> Conjunction {
    let read = Measure::of(within).free;
    let shared: Vec<_> = members.locals.iter().copied().filter(|var| read.contains(var)).collect();
    match shared[..] {
        [member] if calculus.sort_of(member.into()).is_stored() => {
            let rule = calculus.rule(members, &[member]);
            let rules = vec![calculus.open_rule(&rule)];
            let relation = calculus.relation(RelationKind::Aggregation { aggregation: Aggregation::Choose, rules });
            let chosen = calculus.goal(GoalKind::Of { relation, part: 0, columns: vec![member.into()] });
            Conjunction { locals: vec![member], goals: vec![chosen] }
        }
        _ => members,
    }
}
