//! Variables, constants and labels.
//!
//! A function becomes a definition, which sees only its parameters. So each variable from around it that it uses
//! becomes a further parameter.

use super::Unql;
use crate::checker::{NO_DATA, atom, empty};
use crate::ir::{Argument, Label, Term, Var};
use crate::scope::{Meaning, Type};
use crate::syntax::{Pair, Rule};

/// A definition being made.
pub(super) struct Frame {
    /// Earlier variables lie outside it.
    pub first: Var,
    pub captures: Vec<Capture>,
}

/// A variable from around a definition, and the parameter that stands for it inside.
#[derive(Clone, Copy)]
pub(super) struct Capture {
    pub kind: Type,
    pub original: Var,
    pub parameter: Var,
}

impl Unql<'_, '_, '_> {
    /// What stands for a variable in the innermost definition.
    fn capture(&mut self, kind: Type, original: Var) -> Var {
        let mut current = original;
        for Frame { captures, .. } in self.frames.iter_mut().filter(|frame| original < frame.first) {
            if captures.iter().all(|capture| capture.original != original) {
                let name = self.checker.session.tables.variables[original.0 as usize].clone();
                captures.push(Capture { kind, original, parameter: self.checker.fresh(&name) });
            }
            current = captures.iter().find(|capture| capture.original == original).map_or(current, |it| it.parameter);
        }
        current
    }

    /// The argument for a captured variable.
    pub(super) fn pass(&mut self, Capture { kind, original, .. }: Capture) -> Argument {
        let variable = self.capture(kind, original);
        if kind == Type::Label { Argument::Label(Label::Var(variable)) } else { Argument::Set(Term::Var(variable)) }
    }

    /// The set that a name stands for, if it is a variable or a set constant.
    pub(super) fn known(&mut self, name: &str) -> Option<Term> {
        Some(match *self.checker.session.scope.get(name)? {
            Meaning::Variable(Type::Set, variable) => Term::Var(self.capture(Type::Set, variable)),
            Meaning::Variable(kind, variable) => atom(Label::Var(self.capture(kind, variable))),
            Meaning::Source(index) => Term::Source(index),
            Meaning::Constant(index) => Term::Call(index, Vec::new()),
            Meaning::Atom(ref text) => atom(Label::Text(text.clone(), crate::ir::Span::default())),
            Meaning::Label(_) | Meaning::Query(_) | Meaning::Relation(_) => return None,
        })
    }

    /// A variable, a constant, or else a label as its atom.
    pub(super) fn name(&mut self, pair: &Pair) -> Term {
        self.known(pair.as_str()).unwrap_or_else(|| match (pair.as_rule(), pair.as_str()) {
            (Rule::lower, name) if name != "db" => atom(self.checker.bare(pair)),
            _ => {
                self.unbound(pair);
                empty()
            }
        })
    }

    /// A label or a bound label variable.
    pub(super) fn label(&mut self, key: &Pair) -> Label {
        let name = key.as_str();
        match (key.as_rule(), self.checker.session.scope.get(name)) {
            (Rule::quoted, _) => return self.checker.quoted(key),
            (Rule::word, _) => {}
            (_, Some(&Meaning::Variable(Type::Label, variable))) => {
                return Label::Var(self.capture(Type::Label, variable));
            }
            (_, Some(Meaning::Variable(..))) => {
                let message = format!("expected a label, but `{name}` is bound to a set");
                self.checker.error(self.checker.span(key), message, Some(capital_advice(name)));
            }
            _ => self.unbound(key),
        }
        self.checker.bare(key)
    }

    fn unbound(&mut self, pair: &Pair) {
        let name = pair.as_str();
        let similar = self.checker.suggest(name, &[], |meaning| !meaning.takes_arguments());
        let help = if name == "db" { NO_DATA.to_owned() } else { similar.unwrap_or_else(|| capital_advice(name)) };
        self.checker.error(self.checker.span(pair), format!("`{name}` is not bound here"), Some(help));
    }
}

pub(super) fn capital_advice(name: &str) -> String {
    format!("a name with a capital first letter is a variable; the label takes single quotes: '{name}'")
}
