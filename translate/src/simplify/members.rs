//! Taking sets apart and putting them together: unnesting, and the limits that keep it from blowing up.

use foldhash::HashSet;

use super::Simplifier;
use crate::calculus::{Branch, Conjunction, Goal, GoalKind, Measure, RelationKind, Term, TermKind, Vars};
use crate::rules::Test;
use crate::value::{Value, Var, values};

/// The most copies of a binder's scope that unnesting makes. Past that, members are read from a relation.
const MAX_COPIES: usize = 12;
/// The most connected goals that are copied to where a set is used. More become a relation.
const MAX_GOALS: usize = 7;

impl Simplifier<'_> {
    /// The branches of a set, with new variables, so that their guards can join any other.
    pub(super) fn members(&mut self, set: &Term, label: Option<Value>) -> Vec<Branch> {
        let TermKind::Set(branches) = &set.kind else { return vec![self.calculus.edges(set, label)] };
        let fits = |branch: &&Branch| match (label, branch.label) {
            (Some(Value::Const(wanted)), Value::Const(found)) => wanted == found,
            _ => true,
        };
        let branches: Vec<_> = branches.iter().filter(fits).collect();
        if branches.len() > 1 && branches.len() * self.copies > MAX_COPIES && !self.calculus.recurs(&set.measure) {
            return vec![self.calculus.edges(set, label)];
        }
        let member = |branch: &Branch| {
            let guard = self.share(&branch.guard, &Measure::of(&(&branch.label, &branch.member)).free);
            let mut branch = self.calculus.open(&Branch { guard, ..branch.clone() });
            if let Some(label) = label {
                branch.guard = branch.guard.and(self.same_label(branch.label, label));
                branch.label = label;
            }
            branch
        };
        branches.into_iter().map(member).collect()
    }

    /// The members of the members of a set.
    pub(super) fn grandchildren(&mut self, set: &Term, label: Option<Value>) -> Term {
        let mut branches = Vec::new();
        for outer in self.members(set, None) {
            branches.extend(self.members(&outer.member, label).into_iter().map(|inner| inner.under(&outer.guard)));
        }
        self.set(branches)
    }

    pub(super) fn union(&mut self, sets: &[Term]) -> Term {
        let mut seen = HashSet::default();
        let all = sets.iter().filter(|set| seen.insert(set.id)).flat_map(|set| self.calculus.branches(set)).collect();
        self.set(all)
    }

    /// The union of some branches.
    pub(super) fn set(&mut self, branches: Vec<Branch>) -> Term {
        let mut seen = HashSet::default();
        let mut kept = Vec::new();
        for branch in branches {
            let branch = self.solve_labels(branch);
            if !branch.guard.is_false() && seen.insert(branch.clone()) {
                kept.push(branch);
            }
        }
        if let [branch] = &kept[..]
            && let Some((rest, whole)) = branch.as_union()
            && rest.is_true()
        {
            return whole;
        }
        self.calculus.term(TermKind::Set(kept))
    }

    /// Replaces each local label that the guard equates to something, so that its edges are looked up by label.
    pub(super) fn solve_labels(&mut self, mut branch: Branch) -> Branch {
        while let Some((place, var, value)) = solved_label(&branch.guard) {
            branch.guard.goals.remove(place);
            branch.guard.locals.retain(|&local| local != var);
            branch = self.calculus.renaming([(var, value)]).branch(&branch);
        }
        branch
    }

    /// Turns each group of connected goals that is long, or is closed and costly, into a relation of its own. Copies
    /// of the guard then share the work. The locals in `exported` stay visible.
    pub(super) fn share(&mut self, guard: &Conjunction, exported: &Vars) -> Conjunction {
        let mut shared = Conjunction::default();
        for group in connected(guard) {
            let measure = Measure::of(&group);
            let is_costly =
                |goal: &Goal| matches!(goal.kind, GoalKind::Not(_) | GoalKind::Any(_) | GoalKind::Equal { .. });
            let is_worth_it = group.goals.len() > MAX_GOALS
                || (measure.free.is_empty() && group.goals.len() > 1 && group.goals.iter().any(is_costly));
            shared = shared.and(if is_worth_it && !self.calculus.recurs(&measure) {
                let columns: Vec<Var> = group.locals.iter().copied().filter(|var| exported.contains(var)).collect();
                let relation =
                    self.calculus.relation(RelationKind::Solutions { guard: group, columns: columns.clone() });
                let goal = self.calculus.goal(GoalKind::Of { relation, part: 0, columns: values(&columns) });
                Conjunction { locals: columns, goals: vec![goal] }
            } else {
                group
            });
        }
        shared
    }
}

fn solved_label(guard: &Conjunction) -> Option<(usize, Var, Value)> {
    guard.goals.iter().enumerate().find_map(|(place, goal)| {
        let GoalKind::Test { test: Test::Same, arguments, holds: true } = &goal.kind else { return None };
        let orders = [(arguments[1], arguments[0]), (arguments[0], arguments[1])];
        orders.into_iter().find_map(|(old, new)| {
            old.var().filter(|var| old != new && guard.locals.contains(var)).map(|var| (place, var, new))
        })
    })
}

/// The goals, in groups that have no local in common. Goals keep their order within a group.
fn connected(guard: &Conjunction) -> Vec<Conjunction> {
    let mut groups: Vec<(Vars, Vec<usize>)> = Vec::new();
    for (place, goal) in guard.goals.iter().enumerate() {
        let mut locals: Vars = guard.locals.iter().copied().filter(|var| goal.measure.free.contains(var)).collect();
        let mut places = vec![place];
        for (more_locals, more_places) in
            groups.extract_if(.., |group| !group.0.is_disjoint(&locals)).collect::<Vec<_>>()
        {
            locals.extend(more_locals);
            places.extend(more_places);
        }
        places.sort_unstable();
        groups.push((locals, places));
    }
    groups.sort_by_key(|group| group.1[0]);
    let conjunction = |(locals, places): (Vars, Vec<usize>)| Conjunction {
        locals: locals.into_iter().collect(),
        goals: places.into_iter().map(|place| guard.goals[place].clone()).collect(),
    };
    groups.into_iter().map(conjunction).collect()
}
