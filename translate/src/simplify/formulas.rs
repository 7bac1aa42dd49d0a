//! Formulas.

use hyperset_frontend::ir;

use super::{Meaning, Simplifier};
use crate::calculus::{Conjunction, Goal, GoalKind, Operation, RelationKind, Rule, Term, Vars};
use crate::rules::{Test, test_labels};
use crate::value::Value;

impl Simplifier<'_> {
    /// The locals of the result are new.
    pub(super) fn formula(&mut self, formula: &ir::Formula) -> Conjunction {
        if self.calculus.is_exhausted() {
            return Conjunction::default();
        }
        match formula {
            ir::Formula::Constant(holds) => self.constant(*holds),
            ir::Formula::Not(formula) => {
                let formula = self.formula(formula);
                self.not(formula)
            }
            ir::Formula::And(all) => all.iter().fold(Conjunction::default(), |both, next| both.and(self.formula(next))),
            ir::Formula::Or(some) => {
                let choices = some.iter().map(|formula| self.formula(formula)).collect();
                self.or(choices)
            }
            ir::Formula::Iff(left, right) => {
                let (left, right) = (self.formula(left), self.formula(right));
                let opposite = self.not(right.clone());
                self.either(left, right, opposite)
            }
            ir::Formula::If(condition, then, otherwise) => {
                let [condition, then, otherwise] = [condition, then, otherwise].map(|formula| self.formula(formula));
                self.either(condition, then, otherwise)
            }
            ir::Formula::Exists(binders, condition) => {
                let mut choices = Vec::new();
                self.select(binders, None, condition, &mut |_, guard| choices.push(guard));
                self.or(choices)
            }
            ir::Formula::Equal(left, right, span) => {
                let (left, right) = (self.term(left), self.term(right));
                self.at(*span, |this| this.equal(&left, &right))
            }
            ir::Formula::Member(label, member, set, span) => {
                let (member, set) =
                    (self.term(member), if label.is_some() { self.term(set) } else { self.unlabelled(set) });
                let label = label.as_ref().map(|label| self.label(label));
                self.at(*span, |this| this.some_member(&set, label, |this, found| this.equal(&found.member, &member)))
            }
            ir::Formula::Labels(test, left, right) => self.label_test(*test, self.label(left), self.label(right)),
            ir::Formula::Compare(order, left, right) => {
                let pairs = self.value_pairs(left, right);
                self.some_passes(&Test::Compare(*order), pairs)
            }
            ir::Formula::HasForm(form, set, test) => self.has_form(*form, set, test),
            ir::Formula::Simulated(kind, left, right, span) => {
                let rules =
                    vec![Rule { guard: Conjunction::default(), terms: vec![self.term(left), self.term(right)] }];
                self.at(*span, |this| {
                    let relation = this
                        .calculus
                        .relation(RelationKind::Applied { operation: Operation::Simulation(*kind), rules });
                    this.calculus.only(GoalKind::Of { relation, part: 0, columns: Vec::new() })
                })
            }
            ir::Formula::Matches(set, pattern) => {
                let found = self.values_of(set).into_iter().map(|(guard, value)| (guard, vec![value])).collect();
                self.some_passes(&Test::Matches(pattern.clone()), found)
            }
            ir::Formula::Call(index, arguments) => {
                let Meaning::Truth(body) = self.call(*index, arguments) else {
                    unreachable!("the front end checks that a formula is one")
                };
                let body = self.share(&body, &Vars::new());
                self.calculus.open_conjunction(&body)
            }
        }
    }

    pub(super) fn constant(&mut self, holds: bool) -> Conjunction {
        if holds { Conjunction::default() } else { self.calculus.only(GoalKind::Any(Vec::new())) }
    }

    fn either(&mut self, condition: Conjunction, then: Conjunction, otherwise: Conjunction) -> Conjunction {
        let opposite = self.not(condition.clone());
        self.or(vec![condition.and(then), opposite.and(otherwise)])
    }

    pub(super) fn or(&mut self, choices: Vec<Conjunction>) -> Conjunction {
        let mut kept = Vec::new();
        for choice in choices {
            let choice = self.solved(choice);
            match &choice.goals[..] {
                [] => return Conjunction::default(),
                _ if choice.is_false() || kept.contains(&choice) => {}
                [goal] if let GoalKind::Any(more) = &goal.kind => {
                    kept.extend(more.iter().filter(|more| !kept.contains(more)).cloned().collect::<Vec<_>>());
                }
                _ => kept.push(choice),
            }
        }
        match &kept[..] {
            [only] => only.clone(),
            _ => self.calculus.only(GoalKind::Any(kept)),
        }
    }

    pub(super) fn not(&mut self, formula: Conjunction) -> Conjunction {
        let formula = self.solved(formula);
        if formula.is_true() || formula.is_false() {
            return self.constant(formula.is_false());
        }
        // De Morgan's law, where it removes negations: the planner can join on each choice, and on no negation.
        let is_negative = |goal: &Goal| {
            matches!(
                goal.kind,
                GoalKind::Not(_) | GoalKind::Equal { holds: false, .. } | GoalKind::Test { holds: false, .. }
            )
        };
        if formula.locals.is_empty() && formula.goals.len() > 1 && formula.goals.iter().all(is_negative) {
            let choices = (0..formula.goals.len()).map(|place| self.not(formula.pick([place]))).collect();
            return self.or(choices);
        }
        let ([goal], []) = (&formula.goals[..], &formula.locals[..]) else {
            return self.calculus.only(GoalKind::Not(formula));
        };
        match goal.kind.clone() {
            GoalKind::Not(inner) | GoalKind::Unless(inner) => self.calculus.open_conjunction(&inner),
            GoalKind::Equal { sides, holds } => self.calculus.only(GoalKind::Equal { sides, holds: !holds }),
            GoalKind::Test { test, arguments, holds } => {
                self.calculus.only(GoalKind::Test { test, arguments, holds: !holds })
            }
            GoalKind::Any(choices) => {
                choices.into_iter().fold(Conjunction::default(), |all, choice| all.and(self.not(choice)))
            }
            GoalKind::Empty(node) => {
                let node = self.calculus.node(node);
                self.calculus.edges(&node, None).guard
            }
            _ => self.calculus.only(GoalKind::Not(formula)),
        }
    }

    fn solved(&mut self, guard: Conjunction) -> Conjunction {
        self.calculus.unify(Rule::test(guard)).guard
    }

    pub(super) fn same_label(&mut self, left: Value, right: Value) -> Conjunction {
        self.label_test(ir::LabelTest::Equal, left, right)
    }

    fn label_test(&mut self, test: ir::LabelTest, left: Value, right: Value) -> Conjunction {
        if left == right {
            return self.constant(test_labels(test, "", ""));
        }
        if test == ir::LabelTest::Equal && left.var().or(right.var()).is_none() {
            return self.constant(false);
        }
        if let (Some(left), Some(right)) = (self.text_of(left), self.text_of(right)) {
            return self.constant(test_labels(test, &left, &right));
        }
        let test = if test == ir::LabelTest::Equal { Test::Same } else { Test::Labels(test) };
        self.calculus.only(GoalKind::Test { test, arguments: vec![left, right], holds: true })
    }

    fn some_passes(&mut self, test: &Test, candidates: Vec<(Conjunction, Vec<Value>)>) -> Conjunction {
        let choice = |(guard, arguments): (Conjunction, Vec<Value>)| {
            guard.and(self.calculus.only(GoalKind::Test { test: test.clone(), arguments, holds: true }))
        };
        let choices = candidates.into_iter().map(choice).collect();
        self.or(choices)
    }

    /// The labels `v` with `v:{}` in a set.
    pub(super) fn values_of(&mut self, set: &ir::Term) -> Vec<(Conjunction, Value)> {
        let set = self.term(set);
        self.values(&set)
    }

    pub(super) fn values(&mut self, set: &Term) -> Vec<(Conjunction, Value)> {
        let members = self.members(set, None);
        let found = members.into_iter().map(|branch| (branch.guard.and(self.is_empty(&branch.member)), branch.label));
        found.filter(|(guard, _)| !guard.is_false()).collect()
    }

    /// Each value of one set with each value of another.
    pub(super) fn value_pairs(&mut self, left: &ir::Term, right: &ir::Term) -> Vec<(Conjunction, Vec<Value>)> {
        let (lefts, rights) = (self.values_of(left), self.values_of(right));
        let with_rights = |(guard, left): &(Conjunction, Value)| {
            rights
                .iter()
                .map(|(more, right)| (guard.clone().and(more.clone()), vec![*left, *right]))
                .collect::<Vec<_>>()
        };
        lefts.iter().flat_map(with_rights).collect()
    }
}
