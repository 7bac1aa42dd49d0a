//! Operands: literals and the constructs that build sets.

use super::paths::any_path;
use super::{Checked, Delta, Value};
use crate::checker::{atom, empty};
use crate::ir::{Aggregate, Binder, Formula, Label, Ordering, SortKey, Source, Span, Term};
use crate::scope::Type;
use crate::syntax::{Pair, Parts, Rule, Stars};

impl Delta<'_, '_> {
    /// Any node that stands for a value.
    pub(super) fn operand(&mut self, pair: Pair) -> Checked {
        let (span, reads) = (self.checker.span(&pair), self.recursion.mark());
        let value = match pair.as_rule() {
            Rule::expression => return self.expression(pair),
            Rule::terms => self.union(Parts::of(pair)),
            Rule::term => self.term(Parts::of(pair), span),
            Rule::membership => self.membership(Parts::of(pair), span),
            Rule::wildcard => self.wildcard(Parts::of(pair)),
            Rule::name => self.reference(&pair),
            Rule::truth => Value::Formula(Formula::Constant(pair.as_str() == "true")),
            Rule::number => Value::Set(atom(self.checker.bare(&pair))),
            Rule::atom => Value::Set(atom(self.checker.quoted(&pair))),
            Rule::quoted => self.quoted_label(&pair),
            Rule::address | Rule::backquoted => self.set_name(&pair, span),
            Rule::enumeration if Parts::of(pair.clone()).peek().is_none() => Value::Set(empty()),
            _ => self.nested(span, |delta| delta.construct(pair, span)),
        };
        if matches!(value, Value::Set(_)) {
            self.forbid_recursion(reads, "inside a term");
        }
        Checked { value, span }
    }

    fn construct(&mut self, pair: Pair, span: Span) -> Value {
        let (rule, mut parts) = (pair.as_rule(), Parts::of(pair));
        Value::Set(match rule {
            Rule::group => return self.expression(parts.part()).value,
            Rule::conditional => return self.conditional(parts),
            Rule::let_in => return self.let_in(parts),
            Rule::call => return self.call(parts, span),
            Rule::closure => return self.has_row(parts, span),
            Rule::decorate => return self.built_in("decorate", parts.part(), span),
            Rule::enumeration => Term::Enumerate(parts.map(|member| self.member(member)).collect()),
            Rule::prefixed => self.prefixed(parts, span),
            Rule::collect => self.scoped(|delta| delta.collect(parts, span)),
            Rule::aggregate => self.scoped(|delta| delta.aggregate(parts, span)),
            Rule::separate => self.scoped(|delta| delta.separate(parts)),
            Rule::recursion => self.scoped(|delta| delta.recursion(parts)),
            _ => unreachable!("{rule:?} is not an operand"),
        })
    }

    fn union(&mut self, mut parts: Parts) -> Value {
        let first = self.operand(parts.part());
        if parts.peek().is_none() {
            return first.value;
        }
        let first = self.expect_set(first);
        Value::Set(Term::Union([first].into_iter().chain(parts.map(|part| self.set(part))).collect()))
    }

    fn term(&mut self, mut parts: Parts, span: Span) -> Value {
        let start = self.operand(parts.part());
        if parts.peek().is_none() {
            return start.value;
        }
        let start = self.expect_set(start);
        Value::Set(self.follow(start, parts, span))
    }

    fn quoted_label(&mut self, token: &Pair) -> Value {
        match self.checker.quoted(token) {
            // A faulty escape leaves no text, and so no stars.
            Label::Text(text, span) if text.is_empty() => Value::Label(Label::Text(text, span), Stars::default()),
            label => Value::Label(label, Stars::of(token.as_str())),
        }
    }

    fn set_name(&mut self, token: &Pair, span: Span) -> Value {
        let name = token.as_str().trim_matches('`');
        if name.is_empty() {
            self.checker.error(span, "expected a set name between the backquotes", None);
        } else if token.as_rule() == Rule::address && !name.contains('#') {
            let help = format!("the root of a file, or a name with other characters, goes in backquotes: `{name}`");
            self.checker.error(span, "expected `#` and the name of a set after the file", Some(help));
        }
        let source = Source::Named { name: name.to_owned(), base: self.checker.base.map(Into::into), span };
        self.checker.session.tables.sources.push(source);
        Value::Set(Term::Source(self.checker.session.tables.sources.len() - 1))
    }

    fn member(&mut self, member: Pair) -> (Label, Term) {
        let mut parts = Parts::of(member);
        (self.label(parts.part()), self.set(parts.part()))
    }

    /// `union t` or `TC t`.
    fn prefixed(&mut self, mut parts: Parts, span: Span) -> Term {
        let (prefix, argument) = (parts.part(), parts.part());
        let argument = if argument.as_rule() == Rule::group { self.inside(argument) } else { self.operand(argument) };
        let argument = Box::new(self.expect_set(argument));
        match prefix.as_str() {
            "union" | "U" => Term::Flatten(argument),
            _ => Term::Path(argument, any_path(), span),
        }
    }

    fn conditional(&mut self, mut parts: Parts) -> Value {
        let (reads, condition) = (self.recursion.mark(), Box::new(self.formula(parts.part())));
        let (a, b) = (self.expression(parts.part()), self.expression(parts.part()));
        self.forbid_recursion(reads, "under `if`");
        match (&a.value, &b.value) {
            (Value::Invalid, _) => Value::Invalid,
            (Value::Formula(_), _) => Value::Formula(Formula::If(
                condition,
                Box::new(self.expect_formula(a)),
                Box::new(self.expect_formula(b)),
            )),
            _ => Value::Set(Term::If(condition, Box::new(self.expect_set(a)), Box::new(self.expect_set(b)))),
        }
    }

    fn collect(&mut self, mut parts: Parts, span: Span) -> Term {
        let member = parts.part();
        let clause = parts.clone().last().filter(|last| last.as_rule() == Rule::ordering).map(Parts::of);
        let limit = clause.clone().and_then(Iterator::last).filter(|last| last.as_rule() == Rule::limit);
        let limit = limit.map(|limit| self.values_of(Parts::of(limit).part()));
        let (binders, condition) = self.range(&mut parts);
        let (label, member) = self.member(member);
        let collect = Term::Collect(label, Box::new(member), binders, condition);
        let Some(clause) = clause else { return collect };
        let key = |mut parts: Parts| SortKey { term: self.values_of(parts.part()), descending: parts.next().is_some() };
        let keys = clause.filter(|part| part.as_rule() == Rule::sort_key).map(Parts::of).map(key).collect();
        Term::Ordered(Box::new(collect), Box::new(Ordering { keys, limit, numbered: false, span }))
    }

    fn aggregate(&mut self, mut parts: Parts, span: Span) -> Term {
        let function = match parts.part().as_str() {
            "sum" => Aggregate::Sum,
            "min" => Aggregate::Min,
            "max" => Aggregate::Max,
            _ => Aggregate::Avg,
        };
        let value = parts.part();
        let (binders, condition) = self.range(&mut parts);
        Term::Aggregate(function, Box::new(self.values_of(value)), binders, condition, span)
    }

    fn separate(&mut self, mut parts: Parts) -> Term {
        let binder = Binder { separates: true, ..self.binder(parts.part(), |_| ()).0 };
        let condition = Box::new(self.formula(parts.part()));
        Term::Collect(binder.label.clone(), Box::new(Term::Var(binder.member)), vec![binder], condition)
    }

    fn recursion(&mut self, mut parts: Parts) -> Term {
        let name = parts.part();
        let (binder, so_far) = self.binder(parts.part(), |delta| delta.checker.declare(name.as_str(), Type::Set));
        Term::Recursion(so_far, Box::new(binder), Box::new(self.formula(parts.part())))
    }
}
