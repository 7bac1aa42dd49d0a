//! Disjunctive normal form, where it pays: a disjunction that would filter a product or all pairs of a path becomes a
//! rule for each choice, in which the planner can join. So does one that reads a fixpoint, whose rules are then linear.

use crate::calculus::{Calculus, Goal, GoalKind, Rule};

/// The most rules that one is multiplied out to.
const MAX_COPIES: usize = 8;

pub(super) fn apply(calculus: &mut Calculus, rule: Rule) -> Vec<Rule> {
    distribute(calculus, rule, MAX_COPIES)
}

fn distribute(calculus: &mut Calculus, rule: Rule, most: usize) -> Vec<Rule> {
    let joins = |goal: &Goal| goal.is_join() && !matches!(goal.kind, GoalKind::Path { .. });
    // If each choice has an equality, that may be a far better key than the one that the rule has without it.
    let is_equality = |goal: &Goal| matches!(goal.kind, GoalKind::Equal { holds: true, .. });
    let found = rule.guard.goals.iter().enumerate().find_map(|(place, goal)| {
        let GoalKind::Any(choices) = &goal.kind else { return None };
        let has_path =
            choices.iter().flat_map(|choice| &choice.goals).any(|goal| matches!(goal.kind, GoalKind::Path { .. }));
        let are_keys = choices.iter().all(|choice| choice.goals.iter().any(is_equality));
        let joins = |goal: &Goal| joins(goal) && !(are_keys && is_equality(goal));
        let pays = (1..=most).contains(&choices.len())
            && (calculus.iterates(&goal.measure)
                || has_path && goal.measure.free.len() > 1
                || super::needs_product(&rule, &goal.measure.free, joins));
        pays.then_some((place, choices))
    });
    let Some((place, choices)) = found else { return vec![rule] };
    let choose = |choice| {
        let guard = rule.guard.without(&[place]).and(calculus.open_conjunction(choice));
        let chosen = calculus.unify(Rule { guard, terms: rule.terms.clone() });
        distribute(calculus, chosen, most / choices.len())
    };
    choices.iter().flat_map(choose).collect()
}
