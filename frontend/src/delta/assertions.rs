//! A run of assertions as the query for their findings.

use super::Delta;
use super::formulas::lone;
use crate::checker::{atom, not, unwritten};
use crate::ir::{Binder, Body, Formula, Label, Query, Span, Term};
use crate::scope::{Meaning, Type};
use crate::state::Command;
use crate::syntax::{Pair, Parts, Rule};

/// Whether a formula is written as one `forall`, perhaps in parentheses.
fn is_universal(expression: Pair) -> bool {
    match lone(expression.clone(), Rule::group) {
        Some(group) => is_universal(Parts::of(group).part()),
        None => Parts::of(expression).next().is_some_and(|first| first.as_rule() == Rule::quantifier),
    }
}

impl Delta<'_, '_> {
    pub(super) fn assertions(&mut self, run: Vec<Pair>) -> Option<Command> {
        let mark = self.checker.session.tables.mark();
        let assertions: Vec<Span> = run.iter().map(|assertion| self.checker.span(assertion)).collect();
        let findings = run.into_iter().map(|assertion| self.scoped(|delta| delta.findings(assertion))).collect();
        let query =
            self.checker.is_sound().then(|| self.checker.session.tables.query(Body::Set(Term::Union(findings))));
        self.checker.session.tables.truncate(mark);
        query.map(|query| Command::Query(Query { assertions, ..query }))
    }

    /// `collect {'finding':{'message':t, 'at':x} where …}` for the bindings that fail.
    fn findings(&mut self, assertion: Pair) -> Term {
        self.expired.clear();
        let (span, text) = (self.checker.span(&assertion), assertion.as_str().split_whitespace().collect::<Vec<_>>());
        let mut parts = Parts::of(assertion);
        let expression = parts.part();
        let (binders, failure) = match (is_universal(expression.clone()), self.formula(expression)) {
            (true, Formula::Not(exception)) => match *exception {
                Formula::Exists(binders, failure) => (binders, *failure),
                failure => (Vec::new(), failure),
            },
            (_, formula) => (Vec::new(), not(formula)),
        };
        binders.iter().for_each(|binder| self.redeclare(binder));
        let own = || atom(Label::Text(text.join(" ").into(), span));
        let mut fields = vec![(unwritten("message", span), parts.next().map_or_else(own, |it| self.values_of(it)))];
        let variables = &self.checker.session.tables.variables;
        let last = binders.iter().rfind(|binder| !variables[binder.member.0 as usize].is_empty());
        fields.extend(last.map(|binder| (unwritten("at", span), Term::Var(binder.member))));
        Term::Collect(unwritten("finding", span), Box::new(Term::Enumerate(fields)), binders, Box::new(failure))
    }

    /// Brings the variables of a binder into scope again, for the message.
    fn redeclare(&mut self, binder: &Binder) {
        let label = if let Label::Var(label) = binder.label { Some((Type::Label, label)) } else { None };
        for (kind, variable) in label.into_iter().chain([(Type::Set, binder.member)]) {
            let name = self.checker.session.tables.variables[variable.0 as usize].clone();
            if !matches!(&*name, "" | "_") {
                self.checker.session.scope.declare(name, Meaning::Variable(kind, variable));
            }
        }
    }
}
