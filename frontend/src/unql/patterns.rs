//! `select … where`: patterns become binders, and what they demand becomes conditions.

use super::conditions::equal;
use super::variables::capital_advice;
use super::{Unql, for_each, null};
use crate::checker::{all, joined, repeat};
use crate::ir::{Binder, Formula, Label, LabelTest, Path, Term, Var};
use crate::scope::{Meaning, Type};
use crate::syntax::{Pair, Parts, Rule};

/// The items of a `where` so far.
#[derive(Default)]
struct Demands {
    binders: Vec<Binder>,
    conditions: Vec<Formula>,
}

/// The variable that is all there is to a path.
fn lone_variable<'t>(trail: &Pair<'t>) -> Option<Pair<'t>> {
    let first = trail.clone().into_inner().flatten().find(|pair| !matches!(pair.as_rule(), Rule::hops | Rule::hop))?;
    (first.as_rule() == Rule::variable && first.as_str() == trail.as_str()).then_some(first)
}

impl<'t> Unql<'_, '_, 't> {
    pub(super) fn select(&mut self, mut parts: Parts<'t>) -> Term {
        let mark = self.checker.session.scope.mark();
        let template = parts.part();
        let mut demands = Demands::default();
        for item in parts {
            match item.as_rule() {
                Rule::matching => self.matching(Parts::of(item), &mut demands),
                _ => demands.conditions.push(self.condition(item)),
            }
        }
        let template = self.set(template);
        self.checker.session.scope.leave(mark);
        for_each(template, demands.binders, all(demands.conditions))
    }

    /// `pattern in e`.
    fn matching(&mut self, mut parts: Parts<'t>, demands: &mut Demands) {
        let pattern = parts.part();
        let set = self.inspected(parts.part(), "a pattern");
        if pattern.as_rule() == Rule::shape && matches!(set, Term::Var(_) | Term::Source(_)) {
            return self.shape(pattern, &set, demands);
        }
        let (span, member) = (self.checker.span(&pattern), self.variable_for(&pattern));
        demands.binders.push(self.checker.any_member(member, Term::Enumerate(vec![(null(), set)]), span));
        self.pattern(pattern, member, demands);
    }

    /// A new variable for the set that a pattern is matched with.
    fn variable_for(&mut self, pattern: &Pair) -> Var {
        self.checker.fresh(if pattern.as_rule() == Rule::variable { pattern.as_str() } else { "_" })
    }

    fn is_new_variable(&self, pair: &Pair) -> bool {
        let meaning = self.checker.session.scope.get(pair.as_str());
        pair.as_rule() == Rule::variable
            && matches!(meaning, None | Some(Meaning::Query(_) | Meaning::Relation(_) | Meaning::Label(_)))
    }

    fn pattern(&mut self, pattern: Pair<'t>, subject: Var, demands: &mut Demands) {
        if pattern.as_rule() == Rule::shape {
            self.shape(pattern, &Term::Var(subject), demands);
        } else if self.is_new_variable(&pattern) {
            self.checker.session.scope.declare(pattern.as_str().into(), Meaning::Variable(Type::Set, subject));
        } else if pattern.as_str() != "_" {
            let span = self.checker.span(&pattern);
            demands.conditions.push(equal(Term::Var(subject), self.set(pattern), span));
        }
    }

    /// `{path: pattern, …}`.
    fn shape(&mut self, shape: Pair<'t>, subject: &Term, demands: &mut Demands) {
        self.nested(self.checker.span(&shape), |unql| {
            for branch in Parts::of(shape) {
                let (span, mut parts) = (unql.checker.span(&branch), Parts::of(branch));
                let (label, set) = unql.members_along(parts.part(), subject.clone(), demands);
                let pattern = parts.part();
                let member = unql.variable_for(&pattern);
                demands.binders.push(Binder { label, member, set, separates: false, span });
                unql.pattern(pattern, member, demands);
            }
        });
    }

    /// The label and the set of a binder over the ends of a path.
    fn members_along(&mut self, trail: Pair<'t>, subject: Term, demands: &mut Demands) -> (Label, Term) {
        let span = self.checker.span(&trail);
        let Some(variable) = lone_variable(&trail) else {
            return match self.trail(trail) {
                Path::Label(label) => (label, subject),
                Path::Any => (Label::Var(self.checker.fresh("_")), subject),
                path => (Label::Var(self.checker.fresh("_")), Term::Path(Box::new(subject), path, span)),
            };
        };
        if self.is_new_variable(&variable) {
            return (Label::Var(self.checker.declare(variable.as_str(), Type::Label)), subject);
        }
        let label = Label::Var(self.checker.fresh(variable.as_str()));
        demands.conditions.push(Formula::Labels(LabelTest::Equal, label.clone(), self.label(&variable)));
        (label, subject)
    }

    fn trail(&mut self, trail: Pair<'t>) -> Path {
        let sequence = |hops| joined(Parts::of(hops).map(|hop| self.hop(hop)).collect(), Path::Sequence);
        joined(Parts::of(trail).map(sequence).collect(), Path::Choice)
    }

    fn hop(&mut self, hop: Pair<'t>) -> Path {
        let mut parts = Parts::of(hop);
        let first = parts.part();
        let (span, name) = (self.checker.span(&first), first.as_str());
        let path = match first.as_rule() {
            Rule::trail => self.nested(span, |unql| unql.trail(first)).unwrap_or(Path::Any),
            Rule::variable => {
                let message = format!("expected a label: the variable `{name}` may only be a whole path");
                self.checker.error(span, message, Some(capital_advice(name)));
                Path::Any
            }
            _ if name == "_" => Path::Any,
            _ => Path::Label(self.label(&first)),
        };
        parts.fold(path, repeat)
    }
}
