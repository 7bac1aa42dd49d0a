//! Tests on the form of a set, decided without counting wherever its syntax or the data already tells, and binders
//! over the cases that such tests leave open.

use hyperset_frontend::ir::{self, Form};

use super::Simplifier;
use crate::calculus::{Branch, Conjunction, GoalKind, RelationKind, Rule, Sort, Term, TermKind};
use crate::rules::Test;
use crate::value::{Value, Var, values};

/// The largest member of a single case that is copied to each of its uses.
const MAX_COPIED: u32 = 24;
/// The largest record that is taken apart into columns. Shared subterms count as often as they occur.
const MAX_SKELETON: u32 = 10_000;

impl Simplifier<'_> {
    /// The branches that a binder takes. Cases become one, so that a chain of such binders copies nothing.
    pub(super) fn members_for(&mut self, binder: &ir::Binder, set: &Term, label: Option<Value>) -> Vec<Branch> {
        let (TermKind::Set(cases), true) = (&set.kind, label.is_none() && self.query.takes_cases(binder)) else {
            return self.members(set, label);
        };
        match &cases[..] {
            [only] if only.member.measure.size > MAX_COPIED => vec![self.tabulate(only)],
            [] | [_] => self.members(set, label),
            _ => vec![self.merge(cases)],
        }
    }

    /// The branch as a row of a relation. Its records stay records, and their other fields are built once.
    fn tabulate(&mut self, branch: &Branch) -> Branch {
        let (mut rule, mut locals) = (Rule::test(branch.guard.clone()), Vec::new());
        let label = match branch.label {
            Value::Var(_) => {
                let label = self.calculus.node(branch.label);
                self.column(&label, &mut rule, &mut locals).into()
            }
            constant => constant,
        };
        let member = self.skeleton(&branch.member, &mut rule, &mut locals);
        let relation = self.calculus.relation(RelationKind::Solutions(vec![rule]));
        let goals = vec![self.calculus.goal(GoalKind::Of { relation, part: 0, columns: values(&locals) })];
        Branch { guard: Conjunction { locals, goals }, label, member }
    }

    fn skeleton(&mut self, term: &Term, rule: &mut Rule, columns: &mut Vec<Var>) -> Term {
        let Some(fields) = term.as_record().filter(|_| term.measure.size <= MAX_SKELETON) else {
            let column = self.column(term, rule, columns);
            return self.calculus.node(column);
        };
        let field = |(label, member)| Branch {
            guard: Conjunction::default(),
            label,
            member: self.skeleton(&member, rule, columns),
        };
        let fields = fields.into_iter().map(field).collect();
        self.calculus.term(TermKind::Set(fields))
    }

    fn column(&mut self, term: &Term, rule: &mut Rule, columns: &mut Vec<Var>) -> Var {
        let sort = self.calculus.sort(term);
        rule.terms.push(term.clone());
        columns.push(self.calculus.declare(sort));
        columns[columns.len() - 1]
    }

    pub(super) fn has_form(&mut self, form: Form, set: &ir::Term, test: &ir::Formula) -> Conjunction {
        let set = self.term(set);
        let known = match form {
            Form::Size(size) => self.has_size(&set, size),
            Form::List => self.is_list(&set, self.facts.is_none_or(|graph| graph.shape().has_lists())),
            Form::BuiltList => self.is_list(&set, false),
        };
        known.unwrap_or_else(|| {
            let test = self.formula(test);
            match set.as_node().filter(|&node| self.facts.is_some() && self.calculus.sort_of(node).is_stored()) {
                Some(node) if matches!(form, Form::Size(1)) => self.is_atom_or(node, test),
                _ => test,
            }
        })
    }

    /// A test for one member that an atom passes without it. Most such sets are atoms, so it will drop few rows.
    fn is_atom_or(&mut self, node: Value, test: Conjunction) -> Conjunction {
        let is_inner = self.calculus.only(GoalKind::Test { test: Test::Leaf, arguments: vec![node], holds: false });
        let exception = is_inner.and(self.not(test));
        self.calculus.only(GoalKind::is_atom(node)).and(self.calculus.only(GoalKind::Unless(exception)))
    }

    fn has_size(&mut self, set: &Term, size: usize) -> Option<Conjunction> {
        if let Some(found) = set.as_record().map(|fields| fields.len()).or(set.as_singleton().map(|_| 1)) {
            return Some(self.constant(found == size));
        } else if size == 0 || matches!(&set.kind, TermKind::Set(branches) if branches.len() > 1) {
            return None;
        }
        // A branch that ranges over nothing, such as that of a leaf, has one member at most.
        let only = self.members(set, None).pop().filter(|only| only.guard.locals.is_empty())?;
        Some(if size == 1 { only.guard } else { self.constant(false) })
    }

    fn is_list(&mut self, set: &Term, are_lists_stored: bool) -> Option<Conjunction> {
        let sort = self.calculus.sort(set);
        if sort.is_leaf() || (sort.is_stored() && !are_lists_stored) {
            return Some(self.constant(false));
        }
        if let Some(only) = set.as_singleton() {
            let Branch { guard, label, member } = self.calculus.open(only);
            let is_filled = self.some_member(&member, None, |_, _| Conjunction::default());
            return Some(guard.and(self.same_label(label, self.text("0"))).and(is_filled));
        }
        let fields = set.as_record()?;
        let has_slot = |index: usize| fields.binary_search_by_key(&self.text(&index.to_string()), |it| it.0).is_ok();
        if !(0..fields.len()).all(has_slot) {
            return Some(self.constant(false));
        }
        let slots: Vec<_> = fields.iter().filter_map(|(_, slot)| slot.as_node()).collect();
        if slots.len() == fields.len().max(2) && slots.iter().all(|&slot| self.calculus.sort_of(slot).is_stored()) {
            return Some(self.are_not_all_empty(&slots));
        }
        let filled = fields.iter().map(|(_, slot)| self.some_member(slot, None, |_, _| Conjunction::default()));
        let choices = filled.collect();
        Some(self.or(choices))
    }

    /// One test on the classes of stored nodes, where a disjunction would be a subquery for each row of a recursion.
    fn are_not_all_empty(&mut self, nodes: &[Value]) -> Conjunction {
        let (mut guard, mut arguments) = (Conjunction::default(), Vec::new());
        for &node in nodes {
            if self.calculus.sort_of(node).is_canonical() {
                arguments.push(node);
                continue;
            }
            let (class, term) = (self.calculus.declare(Sort::representative()), self.calculus.node(node));
            guard.locals.push(class);
            guard.goals.push(self.calculus.goal(GoalKind::Key { term, height: 0, key: vec![class.into()] }));
            arguments.push(class.into());
        }
        arguments.resize(2 * nodes.len(), Value::EMPTY);
        guard.and(self.calculus.only(GoalKind::Test { test: Test::Same, arguments, holds: false }))
    }
}
