//! Inequalities under `exists` and `forall`. Some value of one side is greater than `w` just if its greatest is. So
//! where nothing else is asked of that side, but for equalities, it shrinks to one number and one text for each of
//! their keys.
//!
//! What remains of inequalities is a band join, and a count over one is a rank: see the dataflow's sorted tables.

use hyperset_frontend::ir::Order;

use crate::calculus::{Calculus, Conjunction, Goal, GoalKind, Measure, RelationKind, Rule, Vars, groups};
use crate::rules::{Test, mirrored};
use crate::value::{Value, Var, values};

pub(super) fn apply(calculus: &mut Calculus, mut rule: Rule) -> Vec<Rule> {
    for goal in rule.guard.goals.clone() {
        let Some(place) = rule.guard.goals.iter().position(|other| *other == goal) else { continue };
        if let Some(guard) = sides(&goal).find_map(|(value, greatest)| shrink(calculus, &rule, place, value, greatest))
        {
            rule.guard = guard;
        }
    }
    (0..rule.guard.goals.len()).find_map(|place| split_negation(calculus, &rule, place)).unwrap_or_else(|| vec![rule])
}

/// Each side of an inequality between variables, with whether a greater value there passes more easily.
fn sides(goal: &Goal) -> impl Iterator<Item = (Var, bool)> {
    let both = match &goal.kind {
        GoalKind::Test { test: Test::Compare(order), arguments, holds: true }
            if let [Value::Var(left), Value::Var(right)] = arguments[..] =>
        {
            vec![(left, *order), (right, mirrored(*order))]
        }
        _ => Vec::new(),
    };
    let directions = [(Order::Greater, true), (Order::AtLeast, true), (Order::Less, false), (Order::AtMost, false)];
    both.into_iter().filter_map(move |(var, order)| Some((var, directions.iter().find(|it| it.0 == order)?.1)))
}

/// `forall q . q.year <= p.year` looks for a `q` of which *no* value passes. Where `q` has just one value, an extreme
/// stands for all such `q`. Those with none, and those with several, get rules of their own.
fn split_negation(calculus: &mut Calculus, rule: &Rule, place: usize) -> Option<Vec<Rule>> {
    let goal = &rule.guard.goals[place];
    let GoalKind::Not(inner) = &goal.kind else { return None };
    let mut tests = inner.goals.iter().enumerate().flat_map(|(test, goal)| sides(goal).map(move |side| (test, side)));
    tests.find_map(|(test, (value, greatest))| {
        let (inside, places) = side_of(inner, test, value, &inner.locals.iter().copied().collect())?;
        let (side, rest) = (inner.pick(places.iter().copied()), inner.without(&places));
        if inner.goals[test].measure.free.is_subset(&inside) || Measure::of(&side).free.is_empty() {
            return None;
        }
        calculus.like(goal, |calculus| {
            let others = rule.guard.without(&[place]);
            let (one, second) = (calculus.rule(side.clone(), &[value]), calculus.rule(side.clone(), &[value]));
            let [one, second] = [one, second].map(|rule| calculus.open_rule(&rule));
            let (own, other) = (one.terms[0].as_node()?, second.terms[0].as_node()?);
            let differs = calculus.only(GoalKind::Test { test: Test::Same, arguments: vec![own, other], holds: false });
            let is_alone = calculus.only(GoalKind::Unless(second.guard.and(differs)));

            let mut rest = calculus.renaming([(value, own)]).conjunction(&rest);
            rest.locals.retain(|&local| Value::Var(local) != own);
            let single =
                others.clone().and(one.guard.clone()).and(is_alone.clone()).and(calculus.only(GoalKind::Not(rest)));
            let single = Rule { guard: single, terms: rule.terms.clone() };
            let single = shrink(calculus, &single, single.guard.goals.len() - 1, own.var()?, !greatest)?;
            let none = others.and(calculus.only(GoalKind::Not(side)));
            let several = rule.guard.clone().and(one.guard).and(calculus.only(GoalKind::Not(is_alone)));
            Some([single, none, several].map(|guard| Rule { guard, terms: rule.terms.clone() }).into())
        })
    })
}

/// The goals that hang together with a variable through some `hidden` ones, without the goal at `place`: the hidden
/// variables among them, and their places.
fn side_of(guard: &Conjunction, place: usize, value: Var, hidden: &Vars) -> Option<(Vars, Vec<usize>)> {
    let ties = guard
        .goals
        .iter()
        .enumerate()
        .map(|(own, goal)| if own == place { Vars::new() } else { &goal.measure.free & hidden });
    groups(ties).into_iter().find(|group| group.0.contains(&value))
}

/// The guard with an extreme of `value` in the place of the goals that find it. The goal at `place` tests it.
fn shrink(calculus: &mut Calculus, rule: &Rule, place: usize, value: Var, greatest: bool) -> Option<Conjunction> {
    let guard = &rule.guard;
    let keys: Vars = guard.keys().flat_map(|key| key.2).filter_map(|word| word.var()).collect();
    let hidden: Vars = &(&guard.locals.iter().copied().collect() - &keys) - &rule.head();
    let (inside, places) = side_of(guard, place, value, &hidden)?;
    let (mut side, rest) = (guard.pick(places.iter().copied()), guard.without(&places));
    let measure = Measure::of(&side.goals[..]);
    let shared: Vec<Var> = (&measure.free - &inside).into_iter().collect();

    let produces = |part: &Conjunction, var: Var| part.goals.iter().any(|goal| goal.outputs().contains(&var.into()));
    let is_joined = |&var: &Var| {
        keys.contains(&var) && produces(&side, var) && (produces(&rest, var) || !guard.locals.contains(&var))
    };
    let is_other_side = |var: &Var| *var != value && inside.contains(var);
    let is_done = side.reads().any(|read| {
        matches!(read.1.kind, RelationKind::Extremes { .. } | RelationKind::Aggregation { .. })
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
