//! Strongly connected components. A path `P+` that leads back to where the rule came from by `P` closes a cycle, so
//! both its ends lie in one component. That is looked up, and no node's descendants are searched.
//!
//! The components are those of the graph of classes, since the path need only come to an equal set.

use crate::calculus::{Calculus, Conjunction, GoalKind, Path, RelationKind, Rule, Term};
use crate::value::Value;

/// The most lists of labels that one round of the path may match.
const MAX_WORDS: usize = 8;

pub(super) fn apply(calculus: &mut Calculus, mut rule: Rule) -> Rule {
    while let Some(guard) = (0..rule.guard.goals.len()).find_map(|place| close_cycle(calculus, &rule, place)) {
        rule.guard = guard;
    }
    rule
}

/// The guard without the path at a place, if that leads back.
fn close_cycle(calculus: &mut Calculus, rule: &Rule, place: usize) -> Option<Conjunction> {
    let (guard, goal) = (&rule.guard, &rule.guard.goals[place]);
    let GoalKind::Path { from, path: Path::Repeat(steps), to } = &goal.kind else { return None };
    let (key_place, _, &[class]) = guard.keys().find(|key| key.1.as_node() == Some((*to).into()))? else { return None };
    let is_private = guard.locals.contains(to) && guard.mentions(*to) == 2 && !rule.head().contains(to);
    if !is_private || steps.may_stay() || steps.words(MAX_WORDS).is_none() || !calculus.sort(from).is_stored() {
        return None;
    }
    let mut rest = guard.without(&[place, key_place]);
    let equals: Vec<&Term> =
        guard.keys().filter(|key| key.0 != key_place && key.2 == [class]).map(|key| key.1).collect();
    if !equals.iter().any(|&start| start == from || leads(&rest, start, steps, from)) {
        return None;
    }
    calculus.like(goal, |calculus| {
        let (relation, component) = (calculus.relation(RelationKind::Components((**steps).clone())), calculus.fresh());
        let own = super::join_keys::key(calculus, &mut rest, from, 0)[0];
        let lies_in =
            |class: Value| GoalKind::Of { relation: relation.clone(), part: 0, columns: vec![class, component.into()] };
        let goals = [class, own].map(|class| calculus.goal(lies_in(class))).into();
        Some(rest.and(Conjunction { locals: vec![component], goals }))
    })
}

/// Whether a goal says that `steps`, once or more, lead from the one node to the other.
fn leads(guard: &Conjunction, start: &Term, steps: &Path, end: &Term) -> bool {
    guard.goals.iter().any(|goal| match &goal.kind {
        GoalKind::In { set, label, member } => {
            set == start
                && end.as_node() == Some((*member).into())
                && steps.words(MAX_WORDS).is_some_and(|words| words.contains(&vec![*label]))
        }
        GoalKind::Path { from, path: Path::Repeat(own), to } => {
            from == start && end.as_node() == Some((*to).into()) && **own == *steps
        }
        _ => false,
    })
}
