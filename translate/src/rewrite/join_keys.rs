//! Join keys: `a = b` becomes a key of `a` and a key of `b` in the same variables. Each side then finds its key alone,
//! and all equalities between two sides make one composite key, computed terms included.
//!
//! Likewise `a == b` becomes one variable for the normal form of both values.
//!
//! Sets with built cycles have no key of their own. Their equality stays a goal, and is refined for both sides
//! together.

use hyperset_frontend::ir::Order;
use hyperset_model::{Label, Labels, Number};

use crate::calculus::{Calculus, Conjunction, GoalKind, Rule, Sort, Term};
use crate::rules::{Aggregation, Function, Test};
use crate::value::{Value, values};

pub(super) fn apply(calculus: &mut Calculus, rule: Rule, labels: &Labels) -> Rule {
    let is_text =
        |value: &Value| matches!(*value, Value::Const(word) if labels.with_text(Label(word), Number::parse).is_none());
    let mut guard = Conjunction { locals: rule.guard.locals, goals: Vec::new() };
    for goal in rule.guard.goals {
        match &goal.kind {
            GoalKind::Equal { sides, holds } if let Some(height) = height(calculus, sides) => {
                calculus.like(&goal, |calculus| {
                    let [left, right] = sides.each_ref().map(|side| key(calculus, &mut guard, side, height));
                    let mut same =
                        |arguments| calculus.goal(GoalKind::Test { test: Test::Same, arguments, holds: *holds });
                    match holds {
                        true => {
                            guard.goals.extend(left.iter().zip(&right).map(|(&left, &right)| same(vec![left, right])))
                        }
                        false => guard.goals.push(same([left, right].concat())),
                    }
                })
            }
            GoalKind::Test { test: Test::Compare(Order::Equal), arguments, holds } if arguments.iter().any(is_text) => {
                let same = GoalKind::Test { test: Test::Same, arguments: arguments.clone(), holds: *holds };
                guard.goals.push(calculus.like(&goal, |calculus| calculus.goal(same)));
            }
            GoalKind::Test { test: Test::Compare(Order::Equal), arguments, holds: true }
                if arguments.iter().all(|value| value.var().is_some()) =>
            {
                let normal = calculus.fresh();
                guard.locals.push(normal);
                for &value in arguments {
                    let kind =
                        GoalKind::Compute { function: Function::Normal, arguments: vec![value], result: normal.into() };
                    guard.goals.push(calculus.like(&goal, |calculus| calculus.goal(kind)));
                }
            }
            _ => guard.goals.push(goal),
        }
    }
    calculus.unify(Rule { guard, terms: rule.terms })
}

/// The height at which some sets can be compared, unless one may have a built cycle.
pub(super) fn height<'t>(calculus: &mut Calculus, terms: impl IntoIterator<Item = &'t Term>) -> Option<u32> {
    let mut all = Sort::default();
    terms.into_iter().for_each(|term| all.add(&calculus.sort(term)));
    (!all.is_cyclic()).then_some(all.height)
}

/// The key of a term. Adds the goals that find it to `guard`, unless they are there.
pub(super) fn key(calculus: &mut Calculus, guard: &mut Conjunction, term: &Term, height: u32) -> Vec<Value> {
    let (width, sort) = (if height == 0 { 1 } else { Aggregation::Signature.width() }, calculus.sort(term));
    let of_leaf = |leaf| [leaf, Value::EMPTY][..width].to_vec();
    if let Some(atom) = term.as_atom() {
        let atom = calculus.open(atom);
        *guard = std::mem::take(guard).and(atom.guard);
        return of_leaf(atom.label);
    } else if sort.is_canonical() && (height == 0 || sort.stored.is_empty()) {
        return of_leaf(term.as_node().unwrap_or(Value::EMPTY));
    }
    let known = guard.goals.iter().find_map(|goal| match &goal.kind {
        GoalKind::Key { term: own, height: level, key } if (own, *level) == (term, height) => Some(key.clone()),
        _ => None,
    });
    known.unwrap_or_else(|| {
        let sort = if height == 0 { Sort::representative() } else { Sort::default() };
        let key: Vec<_> = (0..width).map(|_| calculus.declare(sort.clone())).collect();
        guard.locals.extend(&key);
        guard.goals.push(calculus.goal(GoalKind::Key { term: term.clone(), height, key: values(&key) }));
        values(&key)
    })
}
