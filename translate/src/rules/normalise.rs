//! One rule at a time: unifies what must be the same, drops what adds nothing, and numbers the variables.

use foldhash::{HashMap, HashSet};

use super::{Answer, Function, Literal, Predicate, Rule, Test};
use crate::value::{Value, Var};

impl Rule {
    /// The rule in a form that rules of the same shape share, or nothing if it can never apply.
    pub(crate) fn normalised(mut self) -> Option<Rule> {
        while let Some((left, right)) = self.next_equation() {
            match (left, right) {
                (Value::Var(var), other) | (other, Value::Var(var)) => {
                    self.rewrite(|found| if found == var { other } else { found.into() });
                }
                _ => return None,
            }
        }
        let mut seen = HashSet::default();
        self.body.retain(|literal| !is_trivial(literal) && seen.insert(literal.clone()));
        if self.body.iter().any(|literal| sides(literal, false).is_some_and(|(left, right)| left == right)) {
            return None;
        }
        while let Some(place) = self.unused_function() {
            self.body.remove(place);
        }
        let mut numbers = HashMap::default();
        self.rewrite(|var| {
            let next = Var(numbers.len() as u32);
            (*numbers.entry(var).or_insert(next)).into()
        });
        Some(self)
    }

    pub(crate) fn rewrite(&mut self, mut replace: impl FnMut(Var) -> Value) {
        for value in self.head.iter_mut().chain(self.body.iter_mut().flat_map(|literal| &mut literal.arguments)) {
            if let Value::Var(var) = *value {
                *value = replace(var);
            }
        }
    }

    /// Two different values that a test, or a function applied twice, makes the same.
    fn next_equation(&self) -> Option<(Value, Value)> {
        let mut results = HashMap::default();
        self.body.iter().find_map(|literal| {
            if let Some((left, right)) = sides(literal, true) {
                return left.iter().copied().zip(right.iter().copied()).find(|(a, b)| a != b);
            }
            let (&result, arguments) = literal.arguments.split_last()?;
            let is_function = matches!(literal.predicate, Predicate::Compute(function) if function.is_single_valued());
            (is_function || literal.predicate == Predicate::Class).then_some(())?;
            let first = *results.entry((&literal.predicate, arguments)).or_insert(result);
            (first != result).then_some((first, result))
        })
    }

    fn unused_function(&self) -> Option<usize> {
        self.body.iter().position(|literal| {
            matches!(
                literal.predicate,
                Predicate::Class | Predicate::Compute(Function::Skolem(_) | Function::Field | Function::Normal)
            ) && literal.arguments.last().is_some_and(|&result| {
                result.var().is_some() && !self.head.contains(&result) && self.occurrences(result) == 1
            })
        })
    }

    /// How often a value stands in the body.
    pub(crate) fn occurrences(&self, value: Value) -> usize {
        self.body.iter().flat_map(|literal| &literal.arguments).filter(|&&found| found == value).count()
    }
}

fn sides(literal: &Literal, holds: bool) -> Option<(&[Value], &[Value])> {
    (literal.predicate == Predicate::Test(Test::Same, holds))
        .then(|| literal.arguments.split_at(literal.arguments.len() / 2))
}

fn is_trivial(literal: &Literal) -> bool {
    let differ = |(left, right): (&Value, &Value)| left != right && left.var().is_none() && right.var().is_none();
    sides(literal, true).is_some()
        || matches!(&literal.predicate, Predicate::Lateral(rules, Answer::Exists(false)) if !rules.iter().any(|rule| may_apply(rule, &literal.arguments)))
        || sides(literal, false).is_some_and(|(left, right)| left.iter().zip(right).any(differ))
        || (literal.predicate == Predicate::Empty && literal.arguments[0] == Value::EMPTY)
}

/// Whether a subquery's rule can give a row for these arguments, as far as the constants among them tell.
fn may_apply(rule: &Rule, arguments: &[Value]) -> bool {
    let constants = rule.head.iter().zip(arguments).filter(|pair| pair.1.var().is_none());
    let same: Vec<_> = constants.map(|(&own, &given)| Predicate::Test(Test::Same, true).of([own, given])).collect();
    same.is_empty() || Rule { head: Vec::new(), body: [&rule.body[..], &same].concat() }.normalised().is_some()
}
