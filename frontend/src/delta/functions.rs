//! The built-in functions.

use super::formulas::literal;
use super::{Delta, Value};
use crate::checker::atom;
use crate::ir::{Arithmetic, Label, Span, Term, TextFunction};
use crate::syntax::{Pair, Parts};

/// Their names are not reserved: a declared query or relation of the same name wins.
pub(super) const BUILT_IN: [&str; 15] = [
    "count", "add", "sub", "mul", "div", "concat", "lower", "upper", "trim", "length", "split", "extract", "replace",
    "round", "version",
];

impl Delta<'_, '_> {
    /// `decorate`, or one of [`BUILT_IN`].
    pub(super) fn built_in(&mut self, name: &str, arguments: Pair, span: Span) -> Value {
        let arguments: Vec<Pair> = Parts::of(arguments).collect();
        let expected = match name {
            "count" | "lower" | "upper" | "trim" | "length" | "version" => 1,
            "concat" => arguments.len().max(2),
            "replace" => 3,
            _ => 2,
        };
        if !self.checker.has_arguments(name, expected, arguments.len(), span) {
            return Value::Invalid;
        }
        let argument = |(place, argument): (usize, Pair)| match (name, place) {
            ("count" | "decorate", _) => self.set(argument),
            ("extract" | "replace", 1) => self.pattern(argument),
            _ => self.values_of(argument),
        };
        let sets: Vec<Term> = arguments.into_iter().enumerate().map(argument).collect();
        let text = |function, sets| Value::Set(Term::Text(function, sets, span));
        let operation = match name {
            "concat" => return text(TextFunction::Concat, sets),
            "lower" => return text(TextFunction::Lower, sets),
            "upper" => return text(TextFunction::Upper, sets),
            "trim" => return text(TextFunction::Trim, sets),
            "length" => return text(TextFunction::Length, sets),
            "split" => return text(TextFunction::Split, sets),
            "extract" => return text(TextFunction::Extract, sets),
            "replace" => return text(TextFunction::Replace, sets),
            "round" => return text(TextFunction::Round, sets),
            "version" => return text(TextFunction::Version, sets),
            "add" => Arithmetic::Add,
            "sub" => Arithmetic::Sub,
            "mul" => Arithmetic::Mul,
            _ => Arithmetic::Div,
        };
        let mut sets = sets.into_iter().map(Box::new);
        let mut next = || sets.next().expect("the arguments were counted");
        Value::Set(match name {
            "count" => Term::Count(next(), span),
            "decorate" => Term::Decorate(next(), next(), span),
            _ => Term::Arithmetic(operation, next(), next(), span),
        })
    }

    /// A set, or the atom of a label.
    pub(super) fn values_of(&mut self, operand: Pair) -> Term {
        let checked = self.operand(operand);
        *self.values(checked)
    }

    /// The atom of a regular expression.
    fn pattern(&mut self, argument: Pair) -> Term {
        let span = self.checker.span(&argument);
        let pattern = match literal(&argument) {
            Some(token) => self.checker.quoted_regex(&token),
            None => {
                let checked = self.operand(argument);
                self.constant_regex(checked)
            }
        };
        atom(Label::Text(pattern, span))
    }
}
