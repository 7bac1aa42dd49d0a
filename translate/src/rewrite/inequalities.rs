//! Inequalities under `exists` and `forall`. Some value of one side is greater than `w` just if its greatest is. So where
//! nothing else is asked of that side, but for equalities, it shrinks to one number and one text for each of their keys.
//!
//! What remains of inequalities is a band join, and a count over one is a rank: see the dataflow's sorted tables.

use hyperset_frontend::ir::Order;

use crate::calculus::{Calculus, Conjunction, GoalKind, Measure, RelationKind, Rule, Vars, groups};
use crate::rules::{Test, mirrored};
use crate::value::{Value, Var, values};

pub(super) fn apply(calculus: &mut Calculus, mut rule: Rule) -> Rule {
    for place in (0..rule.guard.goals.len()).rev() {
        let Some(GoalKind::Test { test: Test::Compare(order), arguments, holds: true }) =
            rule.guard.goals.get(place).map(|goal| goal.kind.clone())
        else {
            continue;
        };
        let [Value::Var(left), Value::Var(right)] = arguments[..] else { continue };
        let sides = [(left, order), (right, mirrored(order))];
        if let Some(guard) = sides.into_iter().find_map(|(value, order)| shrink(calculus, &rule, place, value, order)) {
            rule.guard = guard;
        }
    }
    rule
}

/// The guard with the extremes of `value` in the place of the goals that find it. The test at `place` has it on the left.
fn shrink(calculus: &mut Calculus, rule: &Rule, place: usize, value: Var, order: Order) -> Option<Conjunction> {
    let greatest = match order {
        Order::Greater | Order::AtLeast => true,
        Order::Less | Order::AtMost => false,
        #[allow(unreachable_patterns)]
        _ => return None,
    };
    let guard = &rule.guard;
    let keys: Vars = guard.keys().flat_map(|key| key.2).filter_map(|word| word.var()).collect();
    let hidden: Vars = &(&guard.locals.iter().copied().collect() - &keys) - &rule.head();
    let ties = guard
        .goals
        .iter()
        .enumerate()
        .map(|(own, goal)| if own == place { Vars::new() } else { &goal.measure.free & &hidden });
    let (inside, places) = groups(ties).into_iter().find(|group| group.0.contains(&value))?;
    let (mut side, rest) = (guard.pick(places.iter().copied()), guard.without(&places));
    let measure = Measure::of(&side.goals[..]);
    let shared: Vec<Var> = (&measure.free - &inside).into_iter().collect();

    let produces = |part: &Conjunction, var: Var| part.goals.iter().any(|goal| goal.outputs().contains(&var.into()));
    let is_joined = |&var: &Var| {
        keys.contains(&var) && produces(&side, var) && (produces(&rest, var) || !guard.locals.contains(&var))
    };
    let is_other_side = |var: &Var| *var != value && inside.contains(var);
    let is_done = side.reads().any(|read| {
        matches!(read.1.kind, RelationKind::Extremes { .. } | RelationKind::Fold { .. })
            && read.2.contains(&value.into())
    });
    if is_done || !shared.iter().all(is_joined) || guard.goals[place].measure.free.iter().any(is_other_side) {
        return None;
    }
    let columns = [shared, vec![value]].concat();
    side.locals = measure.free.into_iter().collect();
    calculus.like(&guard.goals[place], |calculus| {
        let rule = calculus.rule(side, &columns);
        let rules = vec![calculus.open_rule(&rule)];
        let relation = calculus.relation(RelationKind::Extremes { greatest, rules });
        Some(calculus.only(GoalKind::Of { relation, part: 0, columns: values(&columns) }).and(rest))
    })
}
