//! Expressions of any type, and the errors for those of the wrong one.

use super::Delta;
use crate::checker::empty;
use crate::ir::{Formula, Label, Span, Term};
use crate::scope::Type;
use crate::syntax::{Pair, Stars};

/// What an expression turned out to be.
pub(super) enum Value {
    Set(Term),
    Formula(Formula),
    /// A label, and the stars at the ends of its text, which are wildcards only in `=`.
    Label(Label, Stars),
    /// A label with stars around it, as in `*l*`.
    Wildcard(Label, Stars),
    /// It has an error that is already reported, and fits anywhere.
    Invalid,
}

/// An expression and its place.
pub(super) struct Checked {
    pub value: Value,
    pub span: Span,
}

impl Delta<'_, '_> {
    pub(super) fn set(&mut self, pair: Pair) -> Term {
        let checked = self.operand(pair);
        self.expect_set(checked)
    }

    pub(super) fn formula(&mut self, pair: Pair) -> Formula {
        let checked = self.operand(pair);
        self.expect_formula(checked)
    }

    pub(super) fn expect_set(&mut self, checked: Checked) -> Term {
        if let Value::Set(term) = checked.value {
            return term;
        }
        self.mismatch(&checked, Type::Set);
        empty()
    }

    pub(super) fn expect_formula(&mut self, checked: Checked) -> Formula {
        if let Value::Formula(formula) = checked.value {
            return formula;
        }
        self.mismatch(&checked, Type::Boolean);
        Formula::Constant(false)
    }

    pub(super) fn expect_label(&mut self, checked: Checked) -> Label {
        if let Value::Label(label, _) = checked.value {
            return label;
        }
        self.mismatch(&checked, Type::Label);
        Label::Text("".into(), checked.span)
    }

    fn mismatch(&mut self, checked: &Checked, expected: Type) {
        let (found, help) = match (&checked.value, expected) {
            (Value::Invalid, _) => return,
            (Value::Wildcard(..), _) => ("a wildcard", Some("a wildcard may only stand on one side of `=`".into())),
            (Value::Label(..), Type::Set) => ("a label", Some(self.as_atom(checked.span))),
            (Value::Set(_), Type::Label) => ("a set", Some(self.as_label(checked.span))),
            (Value::Set(_), _) => ("a set", Some("to test that a set has members, write `t != {}`".into())),
            (Value::Label(..), _) => (Type::Label.describe(), None),
            (Value::Formula(_), _) => (Type::Boolean.describe(), None),
        };
        self.checker.error(checked.span, format!("expected {}, found {found}", expected.describe()), help);
    }

    /// Advice on how to make a set of the label at `span`.
    pub(super) fn as_atom(&self, span: Span) -> String {
        let source = self.checker.source(span);
        match between(source, '\'') {
            Some(text) => format!("single quotes make a label; the atom takes double quotes: \"{text}\""),
            None => format!("the atom with this label's text is `{{{source}:{{}}}}`"),
        }
    }

    /// Advice on how to make a label of the set at `span`.
    pub(super) fn as_label(&self, span: Span) -> String {
        let source = self.checker.source(span);
        match between(source, '"') {
            Some(text) => {
                format!("double quotes make an atom, which is a set; the label takes single quotes: '{text}'")
            }
            None => "a label is a label variable, a label constant or a text in single quotes".to_owned(),
        }
    }
}

fn between(source: &str, quote: char) -> Option<&str> {
    source.strip_prefix(quote)?.strip_suffix(quote)
}
