//! Reducing existentials: `count(t) > 0` asks whether `t` has a member, and `count(t) = 0` whether it has none. Neither
//! needs to tell members apart, or to find more than one.

use hyperset_frontend::ir::Order;

use crate::calculus::{Calculus, Conjunction, GoalKind, RelationKind, Rule};
use crate::rules::{Aggregation, Test};
use crate::value::Value;

pub(super) fn apply(calculus: &mut Calculus, mut rule: Rule) -> Rule {
    while let Some((places, choices, is_inhabited)) = next(&rule) {
        let kinds =
            if is_inhabited { vec![GoalKind::Any(choices)] } else { choices.into_iter().map(GoalKind::Not).collect() };
        let mut guard = rule.guard.without(&places);
        calculus.like(&rule.guard.goals[places[0]], |calculus| {
            guard.goals.extend(kinds.into_iter().map(|kind| calculus.goal(kind)))
        });
        rule.guard = guard;
    }
    rule
}

/// The places of a count and of its one test, the guards of what is counted, and whether one of those must hold.
fn next(rule: &Rule) -> Option<(Vec<usize>, Vec<Conjunction>, bool)> {
    rule.guard.reads().find_map(|(place, relation, columns)| {
        let RelationKind::Aggregation { aggregation: Aggregation::Count, rules } = &relation.kind else { return None };
        let choices = || rules.iter().map(|rule| rule.guard.clone()).collect();
        let Value::Var(count) = columns[0] else {
            return (columns[0] == Value::tag(0)).then(|| (vec![place], choices(), false));
        };
        if !rule.guard.locals.contains(&count) || rule.guard.mentions(count) != 2 || rule.head().contains(&count) {
            return None;
        }
        rule.guard.goals.iter().enumerate().find_map(|(other, goal)| {
            let GoalKind::Test { test, arguments, holds } = &goal.kind else { return None };
            let is_inhabited = says_some(test, arguments, count.into())? == *holds;
            Some((vec![place, other], choices(), is_inhabited))
        })
    })
}

/// Whether a test says that a count is more than none, or that it is none; nothing if it says something else.
fn says_some(test: &Test, arguments: &[Value], count: Value) -> Option<bool> {
    let (&[left, right], [none, one]) = (arguments, [0, 1].map(Value::tag)) else { return None };
    let other = if left == count { right } else { (right == count).then_some(left)? };
    match *test {
        Test::Same if other == none => Some(false),
        Test::Compare(order) => match if left == count { order } else { crate::rules::mirrored(order) } {
            Order::Greater if other == none => Some(true),
            Order::AtLeast if other == one => Some(true),
            Order::AtMost if other == none => Some(false),
            Order::Less if other == one => Some(false),
            _ => None,
        },
        _ => None,
    }
}
