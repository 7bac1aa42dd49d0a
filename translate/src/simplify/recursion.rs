//! `recursion`, as a fixpoint of the variables that the members of its set are made of. It never builds those members.

use hyperset_frontend::ir;

use super::{Meaning, Simplifier};
use crate::calculus::{Branch, Conjunction, GoalKind, Measure, Part, Relation, RelationKind, Sort, Term};
use crate::value::{Var, values};

impl Simplifier<'_> {
    pub(super) fn recursion(&mut self, so_far: ir::Var, binder: &ir::Binder, condition: &ir::Formula) -> Term {
        let mut branches = self.binder_branches(binder, Some(&binder.label));
        // Each part has a copy of the condition, which reads each part. So they become one, unless that builds sets.
        let merged = (branches.len() > 1).then(|| self.merge(&branches));
        if let Some(merged) =
            merged.filter(|it| it.guard.locals.iter().all(|&var| self.calculus.sort_of(var.into()).is_stored()))
        {
            branches = vec![merged];
        }
        let branches: Vec<_> = branches.into_iter().map(|branch| self.candidates(branch)).collect();
        let variable = self.calculus.fresh();
        self.calculus.fixpoints.insert(variable);
        let current = self.calculus.relation(RelationKind::Current(variable));
        let current = self.rows_as_members(&current, &branches);
        self.variables.insert(so_far, Meaning::Set(current));
        let outer = self.copies;
        self.copies *= branches.len().max(1);
        let admits = |branch: &Branch| {
            self.assign(binder, branch);
            self.formula(condition)
        };
        let conditions: Vec<_> = branches.iter().map(admits).collect();
        self.copies = outer;
        if !Measure::of(&conditions[..]).free.contains(&variable) {
            let filtered = |(branch, condition): (Branch, _)| Branch { guard: branch.guard.and(condition), ..branch };
            return self.set(branches.into_iter().zip(conditions).map(filtered).collect());
        }
        let part = |(index, (branch, condition))| self.part(variable, index, branch, condition);
        let parts = branches.iter().zip(conditions).enumerate().map(part).collect();
        let fixpoint = self.calculus.relation(RelationKind::Fixpoint { variable, parts });
        self.rows_as_members(&fixpoint, &branches)
    }

    /// Where a member is made of several stored nodes, representatives stand for them. The fixpoint then holds each
    /// row once, and joins on its own columns.
    fn candidates(&mut self, branch: Branch) -> Branch {
        let mut branch = self.calculus.unify_branch(branch);
        let mut stored = head_locals(&branch);
        stored.retain(|&var| {
            let sort = self.calculus.sort_of(var.into());
            sort.is_stored() && !sort.is_canonical()
        });
        for &var in stored.iter().filter(|_| stored.len() > 1) {
            let (term, class) = (self.calculus.node(var), self.calculus.declare(Sort::representative()));
            branch.guard.goals.push(self.calculus.goal(GoalKind::Key { term, height: 0, key: vec![class.into()] }));
            branch.guard.locals.push(class);
            branch.member = self.calculus.renaming([(var, class.into())]).term(&branch.member);
            self.calculus.has_representatives = true;
        }
        branch
    }

    /// The goals of a domain of stored nodes join those of the condition. Built nodes must be the same in each round,
    /// so their domain stays a relation.
    fn part(&mut self, variable: Var, part: usize, branch: &Branch, condition: Conjunction) -> Part {
        let columns = head_locals(branch);
        let candidates = if columns.iter().all(|&column| self.calculus.sort_of(column.into()).is_stored()) {
            branch.guard.clone()
        } else {
            let relation = self.calculus.relation(RelationKind::Candidates(variable));
            self.row_of(&relation, part, branch)
        };
        let [domain, rule] =
            [branch.guard.clone(), candidates.and(condition)].map(|guard| self.calculus.rule(guard, &columns));
        Part { width: columns.len(), domain: vec![domain], sorts: None, rules: vec![self.calculus.unify(rule)] }
    }

    /// The guard that takes the variables of a branch's head from a relation.
    fn row_of(&mut self, relation: &Relation, part: usize, branch: &Branch) -> Conjunction {
        let locals = head_locals(branch);
        let goal = self.calculus.goal(GoalKind::Of { relation: relation.clone(), part, columns: values(&locals) });
        Conjunction { locals, goals: vec![goal] }
    }

    /// The set with the heads of `branches`, each guarded by its part of `relation`.
    fn rows_as_members(&mut self, relation: &Relation, branches: &[Branch]) -> Term {
        let branch = |(part, branch): (usize, &Branch)| {
            let guard = self.row_of(relation, part, branch);
            self.calculus.open(&Branch { guard, ..branch.clone() })
        };
        let branches = branches.iter().enumerate().map(branch).collect();
        self.set(branches)
    }
}

/// The locals of a branch that its label and member use.
fn head_locals(branch: &Branch) -> Vec<Var> {
    let used = Measure::of(&(&branch.label, &branch.member)).free;
    branch.guard.locals.iter().copied().filter(|var| used.contains(var)).collect()
}
