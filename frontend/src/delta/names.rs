//! Uses of names: variables, constants and calls.

use super::functions::BUILT_IN;
use super::{Checked, Delta, Value};
use crate::checker::{NO_DATA, atom, wrong_count};
use crate::ir::{Argument, Formula, Label, Span, Term};
use crate::scope::{Meaning, Signature, Type};
use crate::syntax::{Pair, Parts, Rule, Stars};

fn is_label(meaning: &Meaning) -> bool {
    matches!(meaning, Meaning::Label(_) | Meaning::Variable(Type::Label, _))
}

impl Delta<'_, '_> {
    /// A variable or constant.
    pub(super) fn reference(&mut self, pair: &Pair) -> Value {
        let (name, span) = (pair.as_str(), self.checker.span(pair));
        if let Some(&Meaning::Variable(_, variable)) = self.checker.session.scope.get(name)
            && !self.may_mention(variable, span)
        {
            return Value::Invalid;
        }
        let (message, help) = match self.checker.session.scope.get(name) {
            Some(&Meaning::Variable(_, variable)) if variable < self.first_usable => (
                format!("a declaration cannot use `{name}`, a variable from around it"),
                Some(format!("declare a query that takes `{name}` as a parameter")),
            ),
            Some(&Meaning::Variable(Type::Set, variable)) => return Value::Set(Term::Var(variable)),
            Some(&Meaning::Variable(_, variable)) => return Value::Label(Label::Var(variable), Stars::default()),
            Some(&Meaning::Source(index)) => return Value::Set(Term::Source(index)),
            Some(&Meaning::Constant(index)) => return Value::Set(Term::Call(index, Vec::new())),
            Some(Meaning::Label(text)) => return Value::Label(Label::Text(text.clone(), span), Stars::default()),
            Some(Meaning::Atom(text)) => return Value::Set(atom(Label::Text(text.clone(), span))),
            Some(Meaning::Relation(_)) => (
                format!("expected a set, found the relation `{name}`"),
                Some(format!("its rows are taken by a binder, as in `collect {{'row':x where {name}(x)}}`")),
            ),
            Some(Meaning::Query(signature)) => {
                (format!("expected arguments after the query `{name}`"), Some(declared_as(signature)))
            }
            None => {
                let similar = || self.checker.suggest(name, &["true", "false"], |meaning| !meaning.takes_arguments());
                (format!("`{name}` is not declared"), self.why_unknown(name).or_else(similar))
            }
        };
        self.checker.error(span, message, help);
        Value::Invalid
    }

    /// A quoted label, or a name where only a label may stand.
    pub(super) fn label(&mut self, pair: Pair) -> Label {
        let (name, span) = (pair.as_str(), self.checker.span(&pair));
        if pair.as_rule() == Rule::quoted {
            return self.checker.quoted(&pair);
        }
        let quote = || format!("a label that stands for itself takes single quotes: '{name}'");
        let (message, help) = match self.checker.session.scope.get(name) {
            Some(meaning) if is_label(meaning) => {
                let value = self.reference(&pair);
                return self.expect_label(Checked { value, span });
            }
            Some(Meaning::Query(_)) => (format!("expected a label, found the query `{name}`"), quote()),
            Some(Meaning::Relation(_)) => (format!("expected a label, found the relation `{name}`"), quote()),
            Some(_) => (format!("expected a label, found the set `{name}`"), quote()),
            None => {
                let help = self.why_unknown(name).or_else(|| self.checker.suggest(name, &[], is_label));
                (format!("the label `{name}` is not declared"), help.unwrap_or_else(quote))
            }
        };
        self.checker.error(span, message, Some(help));
        Label::Text(name.into(), span)
    }

    pub(super) fn why_unknown(&self, name: &str) -> Option<String> {
        if self.expired.contains(name) {
            Some(
                "a quantifier's scope is as small as possible: add parentheses, as in `exists x in t . (φ and ψ)`"
                    .into(),
            )
        } else if self.declaring.iter().any(|declared| **declared == *name) {
            Some("a declaration cannot refer to itself; rules, `recursion` and paths do repeated work".into())
        } else if name == "db" {
            Some(NO_DATA.into())
        } else {
            None
        }
    }

    /// `call f(…)` or `f(…)`.
    pub(super) fn call(&mut self, mut parts: Parts, span: Span) -> Value {
        let (whole, name, arguments) = (parts.clone(), parts.part(), parts.part());
        if self.false_call == Some(span) {
            return self.reference(&name);
        }
        let (name, place) = (name.as_str(), self.checker.span(&name));
        let scope = &self.checker.session.scope;
        if scope.relation(name).is_some() {
            return self.has_row(whole, span);
        } else if BUILT_IN.contains(&name) && !matches!(scope.get(name), Some(Meaning::Query(_))) {
            return self.built_in(name, arguments, span);
        }
        let arguments = self.arguments(arguments);
        let (message, help) = match self.checker.session.scope.get(name) {
            Some(Meaning::Query(signature)) => return self.apply(name, &signature.clone(), arguments, span),
            Some(_) => (format!("expected a query, but `{name}` is a variable or constant"), None),
            None if matches!(name, "sum" | "min" | "max" | "avg") => {
                (format!("expected `{{` after `{name}`"), Some(format!("write `{name} {{x where x in t}}`")))
            }
            None => {
                let help =
                    self.why_unknown(name).or_else(|| self.checker.suggest(name, &BUILT_IN, Meaning::takes_arguments));
                (format!("the query `{name}` is not declared"), help)
            }
        };
        self.checker.error(place, message, help);
        Value::Invalid
    }

    fn arguments(&mut self, arguments: Pair) -> Vec<Checked> {
        Parts::of(arguments).map(|argument| self.expression(argument)).collect()
    }

    fn apply(&mut self, name: &str, signature: &Signature, arguments: Vec<Checked>, span: Span) -> Value {
        if arguments.len() != signature.parameters.len() {
            let message = wrong_count(name, signature.parameters.len(), arguments.len());
            self.checker.error(span, message, Some(declared_as(signature)));
            return Value::Invalid;
        }
        let typed = arguments.into_iter().zip(&signature.parameters).map(|(argument, kind)| match kind {
            Type::Label => Argument::Label(self.expect_label(argument)),
            _ => Argument::Set(self.expect_set(argument)),
        });
        match signature.result {
            Type::Boolean => Value::Formula(Formula::Call(signature.definition, typed.collect())),
            _ => Value::Set(Term::Call(signature.definition, typed.collect())),
        }
    }
}

fn declared_as(signature: &Signature) -> String {
    format!("it is declared as `{}`", signature.heading)
}
