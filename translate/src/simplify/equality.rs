//! Equality, taken apart wherever one side has a known shape.
//!
//! What is left needs classes. What is taken apart becomes tests near the node, and equalities of its members that
//! can be joins.

use super::Simplifier;
use crate::calculus::{Branch, Conjunction, GoalKind, Term, TermKind};
use crate::value::Value;

/// The largest enumeration that is taken apart. Shared subterms count as often as they occur.
const MAX_PATTERN: u32 = 40;

impl Simplifier<'_> {
    pub(super) fn equal(&mut self, left: &Term, right: &Term) -> Conjunction {
        if left == right {
            return Conjunction::default();
        }
        if let Some(known) = self.equal_shapes(left, right).or_else(|| self.equal_words(left, right)) {
            return known;
        }
        for (set, pattern) in [(left, right), (right, left)] {
            if pattern.is_empty_set() {
                return self.is_empty(set);
            }
        }
        for (set, pattern) in [(left, right), (right, left)] {
            // Matching copies the set for each field, which is worth it for a node, and for an atom.
            if let Some(only) = pattern.as_atom() {
                let only = self.calculus.open(only);
                return only.guard.and(self.matches(set, &[(only.label, only.member)]));
            } else if let (TermKind::Node(_), Some(fields)) = (&set.kind, small_record(pattern)) {
                return self.matches(set, &fields);
            }
        }
        self.calculus.only(GoalKind::Equal { sides: [left.clone(), right.clone()], holds: true })
    }

    fn equal_shapes(&mut self, left: &Term, right: &Term) -> Option<Conjunction> {
        if let (Some(left), Some(right)) = (left.as_singleton(), right.as_singleton()) {
            let (left, right) = (self.calculus.open(left), self.calculus.open(right));
            let labels = self.same_label(left.label, right.label);
            return Some(left.guard.and(right.guard).and(labels).and(self.equal(&left.member, &right.member)));
        }
        let (left, right) = (small_record(left)?, small_record(right)?);
        if !left.iter().map(|field| field.0).eq(right.iter().map(|field| field.0)) {
            return Some(self.constant(false));
        }
        Some(left.iter().zip(&right).fold(Conjunction::default(), |all, (a, b)| all.and(self.equal(&a.1, &b.1))))
    }

    /// The equality as one of words, where a side is a representative and the other is one of its kind or an atom.
    fn equal_words(&mut self, left: &Term, right: &Term) -> Option<Conjunction> {
        [(left, right), (right, left)].into_iter().find_map(|(own, other)| {
            let (node, sort) = (own.as_node()?, self.calculus.sort(own));
            (sort.universe.is_some() || sort.is_canonical() && !sort.is_leaf()).then_some(())?;
            let other_sort = self.calculus.sort(other);
            (other_sort.is_leaf() || sort.universe.is_some() && sort.universe == other_sort.universe).then_some(())?;
            let (guard, other) = self.as_word(other)?;
            Some(guard.and(self.same_label(node, other)))
        })
    }

    /// The node of a set that need not be built, with the total guard that finds it.
    pub(super) fn as_word(&mut self, set: &Term) -> Option<(Conjunction, Value)> {
        match set.as_atom() {
            Some(atom) => Some(self.calculus.open(atom)).map(|atom| (atom.guard, atom.label)),
            None => Some((Conjunction::default(), set.as_node().or(set.is_empty_set().then_some(Value::EMPTY))?)),
        }
    }

    /// The set has exactly these fields, whose labels are distinct.
    fn matches(&mut self, set: &Term, fields: &[(Value, Term)]) -> Conjunction {
        let mut all = Conjunction::default();
        for (label, wanted) in fields {
            all = all.and(if wanted.is_empty_set() {
                let present = self.some_member(set, Some(*label), |_, _| Conjunction::default());
                let are_empty = self.every_member(set, Some(*label), |this, found| this.is_empty(&found.member));
                present.and(self.likely(are_empty))
            } else {
                let found = self.sole_members(set, *label);
                let choices =
                    found.into_iter().map(|found| found.guard.and(self.equal(&found.member, wanted))).collect();
                self.or(choices)
            });
        }
        let has_no_other = self.every_member(set, None, |this, found| {
            let choices = fields.iter().map(|(label, _)| this.same_label(found.label, *label)).collect();
            this.or(choices)
        });
        all.and(self.likely(has_no_other))
    }

    /// Tells the planner that the negations in a guard will drop few rows.
    fn likely(&mut self, mut guard: Conjunction) -> Conjunction {
        for goal in &mut guard.goals {
            if let GoalKind::Not(exception) = &goal.kind {
                *goal = self.calculus.goal(GoalKind::Unless(exception.clone()));
            }
        }
        guard
    }

    /// The members with a label, provided that they are all equal.
    pub(super) fn sole_members(&mut self, set: &Term, label: Value) -> Vec<Branch> {
        let mut members = self.members(set, Some(label));
        for Branch { guard, member, .. } in &mut members {
            let alone = self.every_member(set, Some(label), |this, other| this.equal(&other.member, member));
            *guard = std::mem::take(guard).and(self.likely(alone));
        }
        members
    }

    pub(super) fn is_empty(&mut self, set: &Term) -> Conjunction {
        match set.kind {
            TermKind::Node(node) => self.calculus.only(GoalKind::Empty(node)),
            _ => self.every_member(set, None, |this, _| this.constant(false)),
        }
    }

    pub(super) fn some_member(
        &mut self,
        set: &Term,
        label: Option<Value>,
        mut condition: impl FnMut(&mut Self, &Branch) -> Conjunction,
    ) -> Conjunction {
        let members = self.members(set, label);
        let choices = members.iter().map(|member| member.guard.clone().and(condition(self, member))).collect();
        self.or(choices)
    }

    fn every_member(
        &mut self,
        set: &Term,
        label: Option<Value>,
        mut condition: impl FnMut(&mut Self, &Branch) -> Conjunction,
    ) -> Conjunction {
        let exception = self.some_member(set, label, |this, member| {
            let holds = condition(this, member);
            this.not(holds)
        });
        self.not(exception)
    }
}

fn small_record(term: &Term) -> Option<Vec<(Value, Term)>> {
    term.as_record().filter(|_| term.measure.size <= MAX_PATTERN)
}
