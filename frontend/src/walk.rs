//! The one traversal of a checked tree.

use std::sync::Arc;

use crate::ir::{Argument, Binder, Body, Formula, Label, LabelTest, Path, Term};

/// What a label is there for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It is looked for in a set.
    Sought,
    /// It is put on a new member.
    Built,
    /// It is compared, or passed on.
    Other,
}

/// Goes through a tree, without following calls. A visitor overrides the methods for the parts that concern it.
pub trait Visitor: Sized {
    /// An index of the sources.
    fn source(&mut self, _: &mut usize) {}

    /// An index of the definitions.
    fn definition(&mut self, _: &mut usize) {}

    /// A label, wherever it stands.
    fn label(&mut self, _: &mut Label, _: Role) {}

    /// A query, or what a declaration stands for.
    fn body(&mut self, body: &mut Body) {
        match body {
            Body::Set(term) => self.term(term),
            Body::Boolean(formula) => self.formula(formula),
        }
    }

    /// A term.
    fn term(&mut self, term: &mut Term) {
        self.inside_term(term);
    }

    /// A formula.
    fn formula(&mut self, formula: &mut Formula) {
        self.inside_formula(formula);
    }

    /// Binders, and the condition under them.
    fn range(&mut self, binders: &mut [Binder], condition: &mut Formula) {
        for binder in binders {
            self.label(&mut binder.label, Role::Sought);
            self.term(&mut binder.set);
        }
        self.formula(condition);
    }

    /// Visits the parts of a term.
    fn inside_term(&mut self, term: &mut Term) {
        match term {
            Term::Var(_) | Term::Recur { .. } => {}
            Term::Source(index) => self.source(index),
            Term::Enumerate(members) => {
                for (label, term) in members {
                    self.label(label, Role::Built);
                    self.term(term);
                }
            }
            Term::Flatten(term) | Term::Count(term, _) => self.term(term),
            Term::Union(terms) => terms.iter_mut().for_each(|term| self.term(term)),
            Term::Collect(label, member, binders, condition) => {
                // `separate {'a':x in t …}` only passes on the label that its binder looks for.
                let is_filter = |binder: &Binder| matches!((&binder.label, &*label), (Label::Text(_, a), Label::Text(_, b)) if a == b);
                let role = if binders.iter().any(is_filter) { Role::Other } else { Role::Built };
                self.label(label, role);
                self.term(member);
                self.range(binders, condition);
            }
            Term::Path(term, path, _) => {
                self.term(term);
                visit_path(self, path);
            }
            Term::Recursion(_, binder, condition) => self.range(std::slice::from_mut(binder), condition),
            Term::Decorate(a, b, _) | Term::Arithmetic(_, a, b, _) => {
                [a, b].into_iter().for_each(|part| self.term(part))
            }
            Term::If(condition, a, b) => {
                self.formula(condition);
                [a, b].into_iter().for_each(|part| self.term(part));
            }
            Term::Call(index, arguments) => visit_call(self, index, arguments),
            Term::Aggregate(_, value, binders, condition, _) => {
                self.term(value);
                self.range(binders, condition);
            }
            Term::Text(_, arguments, _) => arguments.iter_mut().for_each(|argument| self.term(argument)),
            Term::Ordered(collect, ordering) => {
                self.term(collect);
                ordering.terms_mut().for_each(|term| self.term(term));
            }
            Term::Rules(group) => {
                for rule in group.rules_mut() {
                    rule.terms_mut().for_each(|term| self.term(term));
                    self.range(&mut rule.binders, &mut rule.condition);
                }
            }
            Term::Unfold(group, _, argument, _) => {
                Arc::make_mut(group).functions.iter_mut().for_each(|(_, body)| self.term(body));
                self.term(argument);
            }
        }
    }

    /// Visits the parts of a formula.
    fn inside_formula(&mut self, formula: &mut Formula) {
        match formula {
            Formula::Constant(_) => {}
            Formula::Not(formula) => self.formula(formula),
            Formula::And(parts) | Formula::Or(parts) => parts.iter_mut().for_each(|part| self.formula(part)),
            Formula::Iff(a, b) => [a, b].into_iter().for_each(|part| self.formula(part)),
            Formula::If(condition, a, b) => [condition, a, b].into_iter().for_each(|part| self.formula(part)),
            Formula::Exists(binders, condition) => self.range(binders, condition),
            Formula::Equal(a, b, _) | Formula::Compare(_, a, b) | Formula::Simulated(_, a, b, _) => {
                [a, b].into_iter().for_each(|part| self.term(part))
            }
            Formula::Member(label, member, set, _) => {
                label.iter_mut().for_each(|label| self.label(label, Role::Sought));
                [member, set].into_iter().for_each(|part| self.term(part));
            }
            Formula::Labels(test, a, b) => {
                let is_sought =
                    *test == LabelTest::Equal && [&*a, &*b].iter().any(|label| matches!(label, Label::Var(_)));
                [a, b]
                    .into_iter()
                    .for_each(|label| self.label(label, if is_sought { Role::Sought } else { Role::Other }));
            }
            Formula::HasForm(_, set, test) => {
                self.term(set);
                self.formula(test);
            }
            Formula::Matches(term, _) => self.term(term),
            Formula::Call(index, arguments) => visit_call(self, index, arguments),
        }
    }
}

fn visit_path(visitor: &mut impl Visitor, path: &mut Path) {
    match path {
        Path::Any => {}
        Path::Label(label) => visitor.label(label, Role::Sought),
        Path::Sequence(parts) | Path::Choice(parts) => parts.iter_mut().for_each(|part| visit_path(visitor, part)),
        Path::Star(part) | Path::Plus(part) | Path::Optional(part) => visit_path(visitor, part),
    }
}

fn visit_call(visitor: &mut impl Visitor, index: &mut usize, arguments: &mut [Argument]) {
    visitor.definition(index);
    for argument in arguments {
        match argument {
            Argument::Set(term) => visitor.term(term),
            Argument::Label(label) => visitor.label(label, Role::Other),
        }
    }
}

/// A leaf of a tree.
pub(crate) enum Place<'t> {
    Definition(&'t mut usize),
    Source(&'t mut usize),
    Label(&'t Label, Role),
}

/// Calls `visit` on each leaf.
pub(crate) fn body(body: &mut Body, visit: &mut dyn FnMut(Place<'_>)) {
    Leaves(visit).body(body);
}

struct Leaves<'v>(&'v mut dyn FnMut(Place<'_>));

impl Visitor for Leaves<'_> {
    fn source(&mut self, index: &mut usize) {
        self.0(Place::Source(index));
    }

    fn definition(&mut self, index: &mut usize) {
        self.0(Place::Definition(index));
    }

    fn label(&mut self, label: &mut Label, role: Role) {
        self.0(Place::Label(label, role));
    }
}
