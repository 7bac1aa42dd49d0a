//! One traversal of a checked tree, for all that only look at its leaves.

use std::sync::Arc;

use crate::ir::{Argument, Binder, Body, Formula, Label, LabelTest, Path, Term};

/// A leaf of a tree.
pub(crate) enum Place<'t> {
    /// An index of the definitions.
    Definition(&'t mut usize),
    /// An index of the sources.
    Source(&'t mut usize),
    /// A label that is looked for.
    Sought(&'t Label),
    /// A label that is put on a new member.
    Built(&'t Label),
}

/// Calls `visit` on each leaf, without following calls.
pub(crate) fn body(body: &mut Body, visit: &mut dyn FnMut(Place<'_>)) {
    match body {
        Body::Set(term) => Walk(visit).term(term),
        Body::Boolean(formula) => Walk(visit).formula(formula),
    }
}

struct Walk<'v>(&'v mut dyn FnMut(Place<'_>));

impl Walk<'_> {
    fn term(&mut self, term: &mut Term) {
        match term {
            Term::Var(_) | Term::Recur { .. } => {}
            Term::Source(index) => self.0(Place::Source(index)),
            Term::Enumerate(members) => members.iter_mut().for_each(|(label, term)| self.member(label, term)),
            Term::Flatten(term) | Term::Count(term, _) => self.term(term),
            Term::Union(terms) => terms.iter_mut().for_each(|term| self.term(term)),
            Term::Collect(label, member, binders, condition) => {
                // `separate {'a':x in t …}` only passes on the label that its binder looks for.
                let is_filter = |binder: &Binder| matches!((&binder.label, &*label), (Label::Text(_, a), Label::Text(_, b)) if a == b);
                if binders.iter().any(is_filter) {
                    self.term(member)
                } else {
                    self.member(label, member)
                }
                self.range(binders, condition);
            }
            Term::Path(term, path, _) => {
                self.term(term);
                self.path(path);
            }
            Term::Recursion(_, binder, condition) => self.range(std::slice::from_mut(binder), condition),
            Term::Decorate(a, b, _) | Term::Arithmetic(_, a, b, _) => self.both(a, b),
            Term::If(condition, a, b) => {
                self.formula(condition);
                self.both(a, b);
            }
            Term::Call(index, arguments) => self.call(index, arguments),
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

    fn formula(&mut self, formula: &mut Formula) {
        match formula {
            Formula::Constant(_) => {}
            Formula::Not(formula) => self.formula(formula),
            Formula::And(parts) | Formula::Or(parts) => parts.iter_mut().for_each(|part| self.formula(part)),
            Formula::Iff(a, b) => [a, b].into_iter().for_each(|part| self.formula(part)),
            Formula::If(condition, a, b) => [condition, a, b].into_iter().for_each(|part| self.formula(part)),
            Formula::Exists(binders, condition) => self.range(binders, condition),
            Formula::Equal(a, b, _) | Formula::Compare(_, a, b) | Formula::Simulated(_, a, b, _) => self.both(a, b),
            Formula::Member(label, member, set, _) => {
                label.iter().for_each(|label| self.0(Place::Sought(label)));
                self.both(member, set);
            }
            Formula::Labels(LabelTest::Equal, Label::Var(_), label)
            | Formula::Labels(LabelTest::Equal, label, Label::Var(_)) => self.0(Place::Sought(label)),
            Formula::Labels(..) => {}
            Formula::HasForm(_, set, test) => {
                self.term(set);
                self.formula(test);
            }
            Formula::Matches(term, _) => self.term(term),
            Formula::Call(index, arguments) => self.call(index, arguments),
        }
    }

    fn path(&mut self, path: &Path) {
        match path {
            Path::Any => {}
            Path::Label(label) => self.0(Place::Sought(label)),
            Path::Sequence(parts) | Path::Choice(parts) => parts.iter().for_each(|part| self.path(part)),
            Path::Star(part) | Path::Plus(part) | Path::Optional(part) => self.path(part),
        }
    }

    fn both(&mut self, a: &mut Term, b: &mut Term) {
        self.term(a);
        self.term(b);
    }

    fn member(&mut self, label: &Label, member: &mut Term) {
        self.0(Place::Built(label));
        self.term(member);
    }

    fn range(&mut self, binders: &mut [Binder], condition: &mut Formula) {
        for binder in binders {
            self.0(Place::Sought(&binder.label));
            self.term(&mut binder.set);
        }
        self.formula(condition);
    }

    fn call(&mut self, index: &mut usize, arguments: &mut [Argument]) {
        self.0(Place::Definition(index));
        for argument in arguments {
            if let Argument::Set(term) = argument {
                self.term(term);
            }
        }
    }
}
