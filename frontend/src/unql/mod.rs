//! UnQL: from parse trees to the checked trees that Δ has. This file has the expressions.
//!
//! A label variable or a label stands for its atom, so an expression is a set or a condition.

mod calls;
mod conditions;
mod functions;
mod patterns;
mod variables;

use crate::checker::{Checker, atom, empty, for_each, joined, null};
use crate::ir::{Arithmetic, Body, Span, Term, Var};
use crate::state::Command;
use crate::syntax::{Pair, Parts, Rule};

use functions::Function;
use variables::Frame;

/// Δ declarations that a session needs before it checks UnQL.
pub(crate) const PREDICATES: &str = include_str!("predicates.delta");

struct Unql<'c, 's, 't> {
    checker: &'c mut Checker<'s>,
    /// The functions in scope, the innermost last.
    functions: Vec<(&'t str, Function)>,
    /// The definitions being made, the innermost last.
    frames: Vec<Frame>,
    /// For each group of functions so far, the variable that the clause at hand may recur on.
    subtrees: Vec<Option<Var>>,
    /// The calls whose results are still being built, and so cannot be looked into.
    unfinished: Vec<(&'t str, Span)>,
    /// The bytes of function text that were copied to their calls.
    copied: usize,
}

/// Checks a program, which is one query.
pub(crate) fn commands(checker: &mut Checker, mut parts: Parts) -> Vec<Command> {
    let mut unql = Unql {
        checker,
        functions: Vec::new(),
        frames: Vec::new(),
        subtrees: Vec::new(),
        unfinished: Vec::new(),
        copied: 0,
    };
    if let Some(functions) = parts.optional(Rule::functions) {
        unql.declare_functions(functions);
    }
    parts.optional(Rule::title);
    let expression = essence(parts.part());
    let body = if conditions::is_condition(&expression) {
        Body::Boolean(unql.condition(expression))
    } else {
        Body::Set(unql.set(expression))
    };
    checker.is_sound().then(|| Command::Query(checker.session.tables.query(body))).into_iter().collect()
}

/// An expression without the levels of precedence that it only passes through.
fn essence(mut pair: Pair<'_>) -> Pair<'_> {
    use Rule::*;
    while matches!(pair.as_rule(), disjunction | conjunction | relation | united | addition | product) {
        let mut parts = Parts::of(pair.clone());
        match (parts.next(), parts.peek()) {
            (Some(only), None) => pair = only,
            _ => break,
        }
    }
    pair
}

impl<'t> Unql<'_, '_, 't> {
    fn set(&mut self, pair: Pair<'t>) -> Term {
        let pair = essence(pair);
        let span = self.checker.span(&pair);
        match pair.as_rule() {
            Rule::atom | Rule::quoted => atom(self.checker.quoted(&pair)),
            Rule::numeral => atom(self.checker.bare(&pair)),
            Rule::variable | Rule::lower => self.name(&pair),
            Rule::united => Term::Union(Parts::of(pair).map(|part| self.set(part)).collect()),
            Rule::addition | Rule::product => self.arithmetic(Parts::of(pair), span),
            Rule::record if Parts::of(pair.clone()).peek().is_none() => empty(),
            Rule::bracketed => self.nested(span, |unql| unql.set(Parts::of(pair).part())).unwrap_or_else(empty),
            _ if conditions::is_condition(&pair) => {
                self.checker.error(span, "expected a set, found a condition", None);
                empty()
            }
            _ => self.nested(span, |unql| unql.construct(pair, span)).unwrap_or_else(empty),
        }
    }

    fn construct(&mut self, pair: Pair<'t>, span: Span) -> Term {
        let (rule, mut parts) = (pair.as_rule(), Parts::of(pair));
        match rule {
            Rule::record => self.record(parts),
            Rule::select => self.select(parts),
            Rule::application => self.application(parts, span),
            Rule::choice => {
                let condition = Box::new(self.condition(parts.part()));
                Term::If(condition, Box::new(self.set(parts.part())), Box::new(self.set(parts.part())))
            }
            Rule::local => {
                let mark = self.functions.len();
                self.declare_functions(parts.part());
                let body = self.set(parts.part());
                self.functions.truncate(mark);
                body
            }
            _ => unreachable!("{rule:?} is not an expression"),
        }
    }

    /// `{l: e, (e), …}`.
    fn record(&mut self, items: Parts<'t>) -> Term {
        let (mut members, mut united) = (Vec::new(), Vec::new());
        for mut item in items.map(Parts::of) {
            match item.optional(Rule::bracketed) {
                Some(set) => united.push(self.set(set)),
                None => members.push((self.label(&item.part()), self.set(item.part()))),
            }
        }
        if !members.is_empty() {
            united.push(Term::Enumerate(members));
        }
        joined(united, Term::Union)
    }

    fn arithmetic(&mut self, mut parts: Parts<'t>, span: Span) -> Term {
        const PLACE: &str = "arithmetic";
        let outer = self.checker.start_chain();
        let mut left = self.inspected(parts.part(), PLACE);
        while let Some(operator) = parts.next().filter(|next| self.checker.lengthen_chain(1, self.checker.span(next))) {
            let operation = match operator.as_str() {
                "+" => Arithmetic::Add,
                "-" => Arithmetic::Sub,
                "*" => Arithmetic::Mul,
                _ => Arithmetic::Div,
            };
            left = Term::Arithmetic(operation, Box::new(left), Box::new(self.inspected(parts.part(), PLACE)), span);
        }
        self.checker.end_chain(outer);
        left
    }

    /// A set whose members are looked at by `place`, and which therefore has no recursive call in it.
    fn inspected(&mut self, pair: Pair<'t>, place: &str) -> Term {
        let mark = self.unfinished.len();
        let term = self.set(pair);
        for (name, span) in self.unfinished.split_off(mark) {
            let message = format!("the result of this recursive call of `{name}` goes into {place}");
            let help = "it may only stand under a label or be united into the clause's result".to_owned();
            self.checker.error(span, message, Some(help));
        }
        term
    }

    /// Checks something one level down, unless that is past the limit.
    fn nested<T>(&mut self, span: Span, check: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.checker.descend(span).then(|| {
            let result = check(self);
            self.checker.ascend();
            result
        })
    }
}
