//! Negations and disjunctions that only look at the edges near their arguments. With the graph at hand they are
//! tried for each row, which needs no demand, no relation and no join.

use super::Lowering;
use super::context::Context;
use crate::calculus::{Branch, Conjunction, Goal, GoalKind, RelationKind, Row, TermKind};
use crate::rules::{Fold, Literal, Predicate, Rule, Test};
use crate::value::Value;

/// The largest goal that is tried in place.
const MAX_SIZE: u32 = 48;
/// The most edges that it may follow one after another.
const MAX_EDGES: usize = 5;

impl Lowering<'_> {
    pub(super) fn nearby(&mut self, context: &Context, goal: &Goal) -> Option<Literal> {
        let is_stored = |&var: &_| context.is_bound(var) && context.origins(Value::Var(var)).sites.is_empty();
        let fits = self.has_graph
            && matches!(goal.kind, GoalKind::Not(_) | GoalKind::Any(_) | GoalKind::Of { .. })
            && goal.measure.size <= MAX_SIZE
            && goal.measure.free.iter().all(is_stored);
        fits.then(|| self.in_place(goal, MAX_EDGES)).flatten()
    }

    fn in_place(&mut self, goal: &Goal, edges: usize) -> Option<Literal> {
        match &goal.kind {
            // The members of a constant would be searched again for each row, where a join finds them once.
            GoalKind::In { set, label, member } if let TermKind::Node(set @ Value::Var(_)) = set.kind => {
                Some(Predicate::Edge.of([set, *label, (*member).into()]))
            }
            GoalKind::Empty(node) => Some(Predicate::Empty.of([*node])),
            GoalKind::Test { test, arguments, holds } => {
                Some(Predicate::Test(test.clone(), *holds).of(arguments.clone()))
            }
            GoalKind::Not(conjunction) => self.try_each(goal, std::slice::from_ref(conjunction), false, edges),
            GoalKind::Any(choices) => self.try_each(goal, choices, true, edges),
            GoalKind::Of { relation, columns, .. } if columns[..] == [Value::tag(1)] => {
                let one = self.one_value(&relation.kind)?;
                self.try_each(goal, &[one], true, edges)
            }
            _ => None,
        }
    }

    fn try_each(&mut self, goal: &Goal, choices: &[Conjunction], holds: bool, edges: usize) -> Option<Literal> {
        let head: Vec<Value> = goal.measure.free.iter().map(|&var| var.into()).collect();
        let mut rules = Vec::new();
        for Conjunction { goals, .. } in choices {
            let left =
                edges.checked_sub(goals.iter().filter(|goal| matches!(goal.kind, GoalKind::In { .. })).count())?;
            let body = goals.iter().map(|goal| self.in_place(goal, left)).collect::<Option<_>>()?;
            rules.extend(Rule { head: head.clone(), body }.normalised());
        }
        Some(Predicate::Nearby(rules, holds).of(head))
    }

    /// That a count of empty members is one: there is such a member, and none with another label.
    fn one_value(&mut self, count: &RelationKind) -> Option<Conjunction> {
        let RelationKind::Fold { fold: Fold::Count, rows } = count else { return None };
        let [Row { guard, terms }] = &rows[..] else { return None };
        let TermKind::Node(member) = terms[1].kind else { return None };
        guard.goals.iter().find(|goal| goal.kind == GoalKind::Empty(member))?;
        let value = Branch { guard: guard.clone(), label: terms[0].as_singleton()?.label, member: terms[1].clone() };
        let (one, other) = (self.calculus.open(&value), self.calculus.open(&value));
        let differs = self.calculus.only(GoalKind::Test {
            test: Test::Same,
            arguments: vec![one.label, other.label],
            holds: false,
        });
        Some(one.guard.and(self.calculus.only(GoalKind::Not(other.guard.and(differs)))))
    }
}
