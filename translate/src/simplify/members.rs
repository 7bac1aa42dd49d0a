//! Taking sets apart and putting them together: unnesting, and the limits that keep it from blowing up.

use foldhash::HashSet;
use hyperset_model::{Label, Node};

use super::Simplifier;
use crate::calculus::{
    Branch, Conjunction, Goal, GoalKind, Measure, RelationKind, Rule, Sort, Term, TermKind, Vars, groups,
};
use crate::value::{Value, Var, values};

/// The most copies of a binder's scope that unnesting makes. Past that, members are read from a relation.
const MAX_COPIES: usize = 12;
/// The most connected goals that are copied to where a set is used. More become a relation.
const MAX_GOALS: usize = 7;
/// The largest record that stays one when branches are merged.
const MAX_RECORD: u32 = 40;

impl Simplifier<'_> {
    /// The branches of a set, with new variables, so that their guards can join any other.
    pub(super) fn members(&mut self, set: &Term, label: Option<Value>) -> Vec<Branch> {
        let TermKind::Set(branches) = &set.kind else { return vec![self.stored_members(set, label)] };
        let fits = |branch: &&Branch| match (label, branch.label) {
            (Some(Value::Const(wanted)), Value::Const(found)) => wanted == found,
            _ => true,
        };
        let branches: Vec<_> = branches.iter().filter(fits).collect();
        if branches.len() > 1 && branches.len() * self.copies > MAX_COPIES && !self.calculus.recurs(&set.measure) {
            let is_record = |branch: &&Branch| branch.member.as_record().is_some_and(|fields| !fields.is_empty());
            if !branches.iter().all(is_record) {
                return vec![self.calculus.edges(set, label)];
            }
            let merged = self.merge(&Vec::from_iter(branches.into_iter().cloned()));
            return vec![self.with_label(merged, label)];
        }
        let member = |branch: &Branch| {
            let guard = self.share(&branch.guard, &Measure::of(&(&branch.label, &branch.member)).free);
            let branch = self.calculus.open(&Branch { guard, ..branch.clone() });
            self.with_label(branch, label)
        };
        branches.into_iter().map(member).collect()
    }

    fn with_label(&mut self, branch: Branch, label: Option<Value>) -> Branch {
        let Some(label) = label else { return branch };
        Branch { guard: branch.guard.and(self.same_label(branch.label, label)), label, member: branch.member }
    }

    /// One branch for several, which reads from a relation what they differ in. Records with the same labels stay
    /// records, so that their fields need not be looked up.
    pub(super) fn merge(&mut self, branches: &[Branch]) -> Branch {
        let mut rules: Vec<_> = branches.iter().map(|branch| Rule::test(branch.guard.clone())).collect();
        let (labels, members): (Vec<_>, Vec<_>) =
            branches.iter().map(|branch| (self.calculus.node(branch.label), branch.member.clone())).unzip();
        let mut locals = Vec::new();
        let [label, member] = [labels, members].map(|terms| self.generalise(terms, &mut rules, &mut locals));
        let relation = self.calculus.relation(RelationKind::Solutions(rules));
        let goal = self.calculus.goal(GoalKind::Of { relation, part: 0, columns: values(&locals) });
        Branch::of(Rule { guard: Conjunction { locals, goals: vec![goal] }, terms: vec![label, member] })
    }

    /// Anti-unification: the term that stands for one of each rule. Where they differ, it has a new column of the
    /// rules.
    pub(super) fn generalise(&mut self, terms: Vec<Term>, rules: &mut [Rule], columns: &mut Vec<Var>) -> Term {
        if terms[0].measure.free.is_empty() && terms.iter().all(|term| *term == terms[0]) {
            return terms[0].clone();
        }
        let records: Option<Vec<_>> =
            terms.iter().map(|term| term.as_record().filter(|_| term.measure.size <= MAX_RECORD)).collect();
        let labels = |record: &[(Value, Term)]| record.iter().map(|field| field.0).collect::<Vec<_>>();
        if let Some(records) =
            records.filter(|records| records.iter().all(|record| labels(record) == labels(&records[0])))
        {
            let field = |(place, label): (usize, Value)| {
                let member = self.generalise(
                    records.iter().map(|record: &Vec<(Value, Term)>| record[place].1.clone()).collect(),
                    rules,
                    columns,
                );
                Branch { guard: Conjunction::default(), label, member }
            };
            let fields = (0_usize..).zip(labels(&records[0])).map(field).collect();
            return self.calculus.term(TermKind::Set(fields));
        }
        let mut sort = Sort::default();
        for (rule, term) in rules.iter_mut().zip(terms) {
            sort.add(&self.calculus.sort(&term));
            rule.terms.push(term);
        }
        columns.push(self.calculus.declare(sort));
        self.calculus.node(columns[columns.len() - 1])
    }

    /// The members of a node. A leaf is its own only label. The data may also show that a constant set has but one
    /// label, or that a label leads to leaves alone.
    fn stored_members(&mut self, set: &Term, label: Option<Value>) -> Branch {
        let sort = self.calculus.sort(set);
        let (Some(node), true) = (set.as_node(), sort.is_stored()) else { return self.calculus.edges(set, label) };
        if node.var().is_some() && sort.stored.is_empty() {
            let guard = label.map_or_else(Conjunction::default, |label| self.same_label(node, label));
            let guard = guard.and(self.calculus.only(GoalKind::is_atom(node)));
            return Branch { guard, label: label.unwrap_or(node), member: self.calculus.empty() };
        }
        let Some(graph) = self.facts else { return self.calculus.edges(set, label) };
        let edges = if let Value::Const(set) = node { graph.edges(Node(set)) } else { &[] };
        let only = edges.first().zip(edges.last()).filter(|(first, last)| first.label == last.label);
        match label.or(only.map(|only| Value::Const(only.0.label.0))) {
            label @ Some(Value::Const(word)) if graph.shape().has_only_leaves(Label(word)) => {
                self.calculus.edges_to(set, label, Sort::default())
            }
            label => self.calculus.edges(set, label),
        }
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
            let branch = self.calculus.unify_branch(branch);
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

    /// Turns each group of connected goals that is long, or is closed and costly, into a relation of its own. Copies
    /// of the guard then share the work. The locals in `exported` stay visible.
    pub(super) fn share(&mut self, guard: &Conjunction, exported: &Vars) -> Conjunction {
        let mut shared = Conjunction::default();
        let locals: Vars = guard.locals.iter().copied().collect();
        for (_, places) in groups(guard.goals.iter().map(|goal| &goal.measure.free & &locals)) {
            let group = guard.pick(places);
            let measure = Measure::of(&group);
            let is_costly = |goal: &Goal| {
                goal.outputs().is_empty() && !matches!(goal.kind, GoalKind::Empty(_) | GoalKind::Test { .. })
            };
            let is_worth_it = group.goals.len() > MAX_GOALS
                || (measure.free.is_empty() && group.goals.len() > 1 && group.goals.iter().any(is_costly));
            shared = shared.and(if is_worth_it && !self.calculus.recurs(&measure) {
                let columns: Vec<Var> = group.locals.iter().copied().filter(|var| exported.contains(var)).collect();
                let rule = self.calculus.rule(group, &columns);
                let relation = self.calculus.relation(RelationKind::Solutions(vec![rule]));
                let goal = self.calculus.goal(GoalKind::Of { relation, part: 0, columns: values(&columns) });
                Conjunction { locals: columns, goals: vec![goal] }
            } else {
                group
            });
        }
        shared
    }
}
