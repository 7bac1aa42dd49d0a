//! Conditions.

use super::{Unql, essence, null};
use crate::checker::{exists, not, order};
use crate::ir::{Argument, Formula, Label, LabelTest, Span, Term};
use crate::scope::Meaning;
use crate::syntax::{Pair, Parts, Rule};

pub(super) const PREDICATES: [&str; 4] = ["isEmpty", "isInt", "isString", "match"];

const PLACE: &str = "a condition";

/// Whether an expression is true or false, and not a set.
pub(super) fn is_condition(pair: &Pair) -> bool {
    let mut pair = pair.clone();
    while pair.as_rule() == Rule::bracketed {
        pair = essence(Parts::of(pair).part());
    }
    match pair.as_rule() {
        Rule::application => PREDICATES.contains(&Parts::of(pair).part().as_str()),
        rule => matches!(rule, Rule::disjunction | Rule::conjunction | Rule::relation),
    }
}

/// A regular expression for the whole numbers whose exponent moves the point across at most 40 digits.
///
/// Spelling decides, and not arithmetic, which would refuse a text such as `12e45678`.
fn whole_number() -> String {
    let mut forms = vec![r"[0-9]+(\.0+)?(e[+-]?0+|e\+?[0-9]+)?".to_owned(), r"0+(\.0+)?e-[0-9]+".to_owned()];
    for places in 1..=40 {
        forms.push(format!(r"[0-9]+\.[0-9]{{1,{places}}}0*e\+?0*{places}|[0-9]+0{{{places}}}(\.0+)?e-0*{places}"));
    }
    forms.push(r"[0-9]+\.[0-9]{1,40}0*e\+?0*([4-9][0-9]|[1-9][0-9]{2,})".to_owned());
    format!("(?i)^[+-]?({})$", forms.join("|"))
}

/// The label whose atom a term spells out.
fn atom_label(term: &Term) -> Option<&Label> {
    let Term::Enumerate(members) = term else { return None };
    match &members[..] {
        [(label, Term::Enumerate(inner))] if inner.is_empty() => Some(label),
        _ => None,
    }
}

/// `a = b`, as a test on labels where both are atoms.
pub(super) fn equal(a: Term, b: Term, span: Span) -> Formula {
    match (atom_label(&a), atom_label(&b)) {
        (Some(a), Some(b)) => Formula::Labels(LabelTest::Equal, a.clone(), b.clone()),
        _ => Formula::Equal(Box::new(a), Box::new(b), span),
    }
}

impl<'t> Unql<'_, '_, 't> {
    pub(super) fn condition(&mut self, pair: Pair<'t>) -> Formula {
        let pair = essence(pair);
        let (span, mut parts) = (self.checker.span(&pair), Parts::of(pair.clone()));
        let formula = match pair.as_rule() {
            Rule::disjunction => Some(Formula::Or(parts.map(|part| self.condition(part)).collect())),
            Rule::conjunction => Some(Formula::And(parts.map(|part| self.condition(part)).collect())),
            Rule::relation => Some(self.relation(parts, span)),
            Rule::bracketed => self.nested(span, |unql| unql.condition(parts.part())),
            Rule::application if is_condition(&pair) => self.nested(span, |unql| unql.predicate(parts, span)),
            rule => {
                let similar = parts.next().filter(|_| rule == Rule::application);
                let help = similar.and_then(|name| self.checker.suggest(name.as_str(), &PREDICATES, |_| false));
                self.checker.error(span, "expected a condition, found a set", help);
                None
            }
        };
        formula.unwrap_or(Formula::Constant(false))
    }

    /// Any number of `not`, then a comparison or another condition.
    fn relation(&mut self, mut parts: Parts<'t>, span: Span) -> Formula {
        let negations = std::iter::from_fn(|| parts.optional(Rule::negation)).count();
        let left = parts.part();
        let formula = match parts.next() {
            None => self.condition(left),
            Some(comparator) => {
                let (a, b) = (self.inspected(left, PLACE), self.inspected(parts.part(), PLACE));
                match (order(comparator.as_str()), comparator.as_str()) {
                    (Some(order), _) => Formula::Compare(order, Box::new(a), Box::new(b)),
                    (None, "=") => equal(a, b, span),
                    (None, _) => not(equal(a, b, span)),
                }
            }
        };
        if negations % 2 == 1 { not(formula) } else { formula }
    }

    fn predicate(&mut self, mut parts: Parts<'t>, span: Span) -> Formula {
        let name = parts.part().as_str();
        if !self.checker.has_arguments(name, if name == "match" { 2 } else { 1 }, parts.clone().count(), span) {
            return Formula::Constant(false);
        }
        let first = essence(parts.part());
        let Some(subject) = parts.next() else {
            let subject = self.inspected(first, PLACE);
            return if name == "isInt" { self.is_int(subject, span) } else { self.test(name, subject) };
        };
        if !matches!(first.as_rule(), Rule::atom | Rule::quoted) {
            self.checker.error(self.checker.span(&first), "expected a regular expression in quotes", None);
            return Formula::Constant(false);
        }
        Formula::Matches(Box::new(self.inspected(subject, PLACE)), self.checker.quoted_regex(&first))
    }

    fn is_int(&mut self, subject: Term, span: Span) -> Formula {
        let member = self.checker.fresh("_");
        let binder = self.checker.any_member(member, Term::Enumerate(vec![(null(), subject)]), span);
        let is_whole = Formula::Matches(Box::new(Term::Var(member)), whole_number().into());
        exists(vec![binder], Formula::And(vec![self.test("isAtom", Term::Var(member)), is_whole]))
    }

    /// A call of one of the [predicates](super::PREDICATES) that are written in Δ.
    pub(super) fn test(&self, name: &str, subject: Term) -> Formula {
        match self.checker.session.scope.get(name) {
            Some(Meaning::Query(signature)) => Formula::Call(signature.definition, vec![Argument::Set(subject)]),
            _ => unreachable!("the predicates are declared last, and no variable has such a name"),
        }
    }
}
