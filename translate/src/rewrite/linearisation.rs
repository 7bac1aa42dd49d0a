//! Linearisation. `P(a, c) :- P(a, b), P(b, c)` makes `P` the transitive closure of what its other rules give. One step
//! at a time finds the same rows with far fewer joins, and from whichever end a selection is on.

use crate::calculus::{Calculus, Conjunction, GoalKind, Measure, Part, Relation, RelationKind, Rule};
use crate::value::{Value, Var, values};

pub(super) fn apply(calculus: &mut Calculus, mut rule: Rule) -> Rule {
    for goal in &mut rule.guard.goals {
        if let GoalKind::Of { relation, part, columns } = &goal.kind
            && let Some(relation) = from_end(calculus, relation, 0)
        {
            let kind = GoalKind::Of { relation, part: *part, columns: columns.clone() };
            *goal = calculus.like(goal, |calculus| calculus.goal(kind));
        }
    }
    rule
}

/// If a fixpoint is a transitive closure: the linear form whose recursive rule passes on one of the two columns.
pub(super) fn from_end(calculus: &mut Calculus, fixpoint: &Relation, end: usize) -> Option<Relation> {
    let RelationKind::Fixpoint { variable, parts } = &fixpoint.kind else { return None };
    let [part @ Part { width: 2, sorts: Some(sorts), .. }] = &parts[..] else { return None };
    let (recursions, bases): (Vec<_>, Vec<_>) =
        part.rules.iter().cloned().partition(|rule| Measure::of(rule).free.contains(variable));
    calculus.like(fixpoint, |calculus| {
        let current = (calculus.relation(RelationKind::Current(*variable)), 0);
        let steps = match &bases[..] {
            [only] if let Some([steps]) = chain(only).as_deref() => steps.clone(),
            _ => (calculus.relation(RelationKind::Solutions(bases)), 0),
        };
        let composes = |rule: &Rule| {
            chain(rule).is_some_and(|all| all.len() == 2 && all.iter().all(|it| [&current, &steps].contains(&it)))
        };
        if sorts[0] != sorts[1] || !recursions.iter().all(composes) {
            return None;
        }
        let mut rule = |links: &[&(Relation, usize)]| {
            let locals: Vec<Var> = (0..=links.len()).map(|_| calculus.declare(sorts[0].clone())).collect();
            let read = |((relation, part), ends): (&(Relation, usize), &[Var])| {
                calculus.goal(GoalKind::Of { relation: relation.clone(), part: *part, columns: values(ends) })
            };
            let (ends, goals) =
                ([locals[0], locals[links.len()]], links.iter().copied().zip(locals.windows(2)).map(read).collect());
            calculus.rule(Conjunction { locals, goals }, &ends)
        };
        let rules = vec![rule(&[&steps]), rule(&if end == 0 { [&current, &steps] } else { [&steps, &current] })];
        Some(
            calculus
                .relation(RelationKind::Fixpoint { variable: *variable, parts: vec![Part { rules, ..part.clone() }] }),
        )
    })
}

/// If a rule only follows one or two relations from its first column to its second: those, each with its part.
fn chain(rule: &Rule) -> Option<Vec<(Relation, usize)>> {
    let (start, end) = (rule.terms[0].as_node()?, rule.terms[1].as_node()?);
    let (mut visited, mut links) = (vec![start], Vec::new());
    for _ in &rule.guard.goals {
        let leaves = |goal: &crate::calculus::Goal| match &goal.kind {
            GoalKind::Of { relation, part, columns } if let [from, to @ Value::Var(_)] = columns[..] => {
                (visited.last() == Some(&from) && !visited.contains(&to)).then(|| (to, (relation.clone(), *part)))
            }
            _ => None,
        };
        let (next, link) = rule.guard.goals.iter().find_map(leaves)?;
        visited.push(next);
        links.push(link);
    }
    (start.var().is_some() && visited.last() == Some(&end)).then_some(links)
}
