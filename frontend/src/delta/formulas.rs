//! Operators. An expression arrives as a flat run of parts, and gets its precedence here, where types are known:
//! `<=` after a formula is an implication, and after anything else a comparison.

use std::sync::Arc;

use super::{Checked, Delta, Value};
use crate::checker::{atom, not, order, through};
use crate::ir::{Formula, Label, LabelTest, Order, Simulation, Span, Term};
use crate::syntax::{Pair, Parts, Rule, Stars};

const IMPLICATIONS: [&str; 5] = ["=>", "implies", "<=", "iff", "<=>"];
const COMPARISONS: [&str; 10] = ["=", "==", "!=", "<", "<=", ">", ">=", "matches", "within", "conforms"];

impl Delta<'_, '_> {
    pub(super) fn expression(&mut self, expression: Pair) -> Checked {
        let span = self.checker.span(&expression);
        let parts = &mut Parts::of(expression);
        let (outer, reads) = (self.checker.start_chain(), self.recursion.mark());
        let mut left = self.disjunction(parts);
        let mut is_first = true;
        while let Some(operator) = parts.spelled(Rule::operator, &IMPLICATIONS) {
            if !std::mem::take(&mut is_first) && !self.checker.lengthen_chain(1, self.checker.span(&operator)) {
                break;
            }
            let right = self.disjunction(parts);
            self.forbid_recursion(reads, "under an implication");
            let (a, b) = (self.expect_formula(left), self.expect_formula(right));
            let formula = match operator.as_str() {
                "=>" | "implies" => Formula::Or(vec![not(a), b]),
                "<=" => Formula::Or(vec![a, not(b)]),
                _ => Formula::Iff(Box::new(a), Box::new(b)),
            };
            left = Checked { value: Value::Formula(formula), span };
        }
        self.checker.end_chain(outer);
        if let Some(operator) = parts.next() {
            let message = format!("expected `and` or `or` between two comparisons, found `{}`", operator.as_str());
            self.checker.error(self.checker.span(&operator), message, None);
        }
        left
    }

    fn disjunction(&mut self, parts: &mut Parts) -> Checked {
        self.connected(parts, "or", Formula::Or, |delta, parts| {
            delta.connected(parts, "and", Formula::And, Self::unary)
        })
    }

    /// One or more operands with `word` between them.
    fn connected(
        &mut self,
        parts: &mut Parts,
        word: &str,
        combine: fn(Vec<Formula>) -> Formula,
        operand: fn(&mut Self, &mut Parts) -> Checked,
    ) -> Checked {
        let mut last = operand(self, parts);
        let first = last.span;
        let mut formulas = Vec::new();
        while parts.spelled(Rule::operator, &[word]).is_some() {
            formulas.push(self.expect_formula(last));
            last = operand(self, parts);
        }
        if formulas.is_empty() {
            return last;
        }
        let span = through(first, last.span);
        formulas.push(self.expect_formula(last));
        Checked { value: Value::Formula(combine(formulas)), span }
    }

    /// A negation, a quantified formula, a comparison or a lone operand.
    fn unary(&mut self, parts: &mut Parts) -> Checked {
        let first = parts.part();
        let mut span = self.checker.span(&first);
        if !matches!(first.as_rule(), Rule::negation | Rule::quantifier) {
            let left = self.operand(first);
            return self.comparison(left, parts);
        }
        if !self.checker.descend(span) {
            parts.for_each(drop);
            return Checked { value: Value::Invalid, span };
        }
        let formula = match first.as_rule() {
            Rule::negation => {
                let (reads, formula) = (self.recursion.mark(), self.governed(parts, &mut span));
                self.forbid_recursion(reads, "under `not`");
                not(formula)
            }
            _ => self.quantified(first, parts, &mut span),
        };
        self.checker.ascend();
        Checked { value: Value::Formula(formula), span }
    }

    /// The formula after `not` or a quantifier, whose `span` grows to hold it.
    pub(super) fn governed(&mut self, parts: &mut Parts, span: &mut Span) -> Formula {
        // Parentheses that only mark the reach of what precedes them are not a level of their own.
        let checked = match parts.peek().cloned().and_then(|next| lone(next, Rule::group)) {
            Some(group) => {
                parts.next();
                let left = self.inside(group);
                self.comparison(left, parts)
            }
            None => self.unary(parts),
        };
        *span = through(*span, checked.span);
        self.expect_formula(checked)
    }

    /// What stands in a pair of parentheses.
    pub(super) fn inside(&mut self, parentheses: Pair) -> Checked {
        let span = self.checker.span(&parentheses);
        Checked { value: self.expression(Parts::of(parentheses).part()).value, span }
    }

    /// `left`, or the comparison that it starts.
    pub(super) fn comparison(&mut self, left: Checked, parts: &mut Parts) -> Checked {
        let is_implication =
            matches!(left.value, Value::Formula(_)) && parts.peek().is_some_and(|next| next.as_str() == "<=");
        let operator = if is_implication { None } else { parts.spelled(Rule::operator, &COMPARISONS) };
        let Some(operator) = operator else { return left };
        if operator.as_str() == "matches" {
            return self.matches(left, parts);
        }
        let right = self.right_operand(parts);
        let span = through(left.span, right.span);
        let value = match (order(operator.as_str()), operator.as_str()) {
            _ if matches!(left.value, Value::Invalid) => Value::Invalid,
            (Some(order), _) => Value::Formula(self.inequality(order, left, right)),
            (None, "==") => Value::Formula(Formula::Compare(Order::Equal, self.values(left), self.values(right))),
            (None, word @ ("within" | "conforms")) => {
                let kind = if word == "within" { Simulation::Within } else { Simulation::Conforms };
                Value::Formula(Formula::Simulated(kind, self.values(left), self.values(right), span))
            }
            (None, "=") => Value::Formula(self.equality(left, right, span)),
            (None, _) => Value::Formula(not(self.equality(left, right, span))),
        };
        Checked { value, span }
    }

    fn right_operand(&mut self, parts: &mut Parts) -> Checked {
        match parts.peek().map(Pair::as_rule) {
            Some(Rule::negation | Rule::quantifier) => self.unary(parts),
            _ => self.operand(parts.part()),
        }
    }

    fn matches(&mut self, left: Checked, parts: &mut Parts) -> Checked {
        let (pattern, end) = if let Some(token) = parts.peek().and_then(literal) {
            parts.next();
            (self.checker.quoted_regex(&token), self.checker.span(&token))
        } else {
            let right = self.right_operand(parts);
            let span = right.span;
            (self.constant_regex(right), span)
        };
        let span = through(left.span, end);
        Checked { value: Value::Formula(Formula::Matches(self.values(left), pattern)), span }
    }

    pub(super) fn constant_regex(&mut self, Checked { value, span }: Checked) -> Arc<str> {
        match value {
            Value::Label(Label::Text(pattern, _), _) => return self.checker.regex(pattern, span),
            Value::Invalid => {}
            _ => self.checker.error(span, "expected a regular expression in quotes, or a label constant", None),
        }
        "".into()
    }

    /// A set, or the atom of a label.
    pub(super) fn values(&mut self, checked: Checked) -> Box<Term> {
        Box::new(match checked.value {
            Value::Label(label, _) => atom(label),
            _ => self.expect_set(checked),
        })
    }

    fn inequality(&mut self, order: Order, left: Checked, right: Checked) -> Formula {
        match (&left.value, &right.value) {
            (Value::Label(a, _), Value::Label(b, _)) => Formula::Labels(LabelTest::Order(order), a.clone(), b.clone()),
            _ => Formula::Compare(order, self.values(left), self.values(right)),
        }
    }

    pub(super) fn equality(&mut self, left: Checked, right: Checked, span: Span) -> Formula {
        let (message, help) = match (pattern(&left.value), pattern(&right.value)) {
            (Some((_, a)), Some((_, b))) if a.any() && b.any() => {
                ("expected a wildcard on at most one side of `=`", r"a star that stands for itself is `\*`".to_owned())
            }
            (Some((stem, stars)), Some((label, _))) if stars.any() => return Formula::Labels(test(stars), label, stem),
            (Some((label, _)), Some((stem, stars))) => return Formula::Labels(test(stars), label, stem),
            (Some(_), None) if matches!(right.value, Value::Set(_)) => self.label_and_set(&left, &right),
            (None, Some(_)) if matches!(left.value, Value::Set(_)) => self.label_and_set(&right, &left),
            _ if matches!(right.value, Value::Invalid) => return Formula::Constant(false),
            _ if matches!(left.value, Value::Formula(_)) || matches!(right.value, Value::Formula(_)) => {
                ("expected two sets or two labels, found a formula", "formulas are compared with `iff`".to_owned())
            }
            _ => return Formula::Equal(Box::new(self.expect_set(left)), Box::new(self.expect_set(right)), span),
        };
        self.checker.error(span, message, Some(help));
        Formula::Constant(false)
    }

    fn label_and_set(&self, label: &Checked, set: &Checked) -> (&'static str, String) {
        let help = if pattern(&label.value).is_some_and(|(_, stars)| stars.any()) {
            "wildcards are for labels; to search the text of a set, write `t matches 'regex'`".to_owned()
        } else if self.checker.source(set.span).starts_with(|first: char| first == '"' || first.is_ascii_digit()) {
            self.as_label(set.span)
        } else {
            self.as_atom(label.span)
        };
        ("expected two sets or two labels, found a label and a set", help)
    }

    /// `label:member in set`.
    pub(super) fn membership(&mut self, mut parts: Parts, span: Span) -> Value {
        let label = Some(parts.part()).filter(|label| label.as_str() != "_").map(|label| self.label(label));
        let (member, set) = (self.set(parts.part()), self.set(parts.part()));
        Value::Formula(Formula::Member(label, Box::new(member), Box::new(set), span))
    }

    /// `*l`, `l*` or `*l*`.
    pub(super) fn wildcard(&mut self, mut parts: Parts) -> Value {
        let before = parts.optional(Rule::star).is_some();
        let label = self.label(parts.part());
        Value::Wildcard(label, Stars { before, after: parts.next().is_some() })
    }
}

/// The `rule` that is all there is to an operand.
pub(super) fn lone(mut operand: Pair<'_>, rule: Rule) -> Option<Pair<'_>> {
    while matches!(operand.as_rule(), Rule::expression | Rule::terms | Rule::term) {
        let mut parts = Parts::of(operand);
        operand = parts.next().filter(|_| parts.peek().is_none())?;
    }
    (operand.as_rule() == rule).then_some(operand)
}

/// The token in single or double quotes that is all there is to an operand.
pub(super) fn literal<'t>(operand: &Pair<'t>) -> Option<Pair<'t>> {
    lone(operand.clone(), Rule::quoted).or_else(|| lone(operand.clone(), Rule::atom))
}

/// One side of an equation of labels: the label without its wildcards, and where they were.
fn pattern(value: &Value) -> Option<(Label, Stars)> {
    match value {
        Value::Label(Label::Text(text, span), stars) => {
            let stem = &text[usize::from(stars.before)..text.len() - usize::from(stars.after)];
            Some((Label::Text(stem.into(), *span), *stars))
        }
        Value::Label(label, stars) | Value::Wildcard(label, stars) => Some((label.clone(), *stars)),
        _ => None,
    }
}

fn test(stars: Stars) -> LabelTest {
    match (stars.before, stars.after) {
        (false, false) => LabelTest::Equal,
        (false, true) => LabelTest::StartsWith,
        (true, false) => LabelTest::EndsWith,
        (true, true) => LabelTest::Contains,
    }
}
