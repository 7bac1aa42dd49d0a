//! Functions of values: a result for each choice of one value from each argument.

use hyperset_frontend::ir;
use regex::Regex;

use super::Simplifier;
use crate::calculus::{Branch, Conjunction, GoalKind, Term};
use crate::rules::{Function, apply_text, takes_pattern};
use crate::value::Value;

/// The most branches that the choices among the arguments are multiplied out to. Further ones are read from relations.
const MAX_CHOICES: usize = 16;
/// The most bytes and results of a function of constants that is worked out here.
const MAX_FOLDED: usize = 1 << 10;

impl Simplifier<'_> {
    pub(super) fn text_function(&mut self, function: ir::TextFunction, arguments: &[ir::Term]) -> Term {
        let arguments: Vec<_> = arguments.iter().map(|argument| self.term(argument)).collect();
        self.folded(function, &arguments).unwrap_or_else(|| self.apply(Function::Text(function), &arguments))
    }

    pub(super) fn apply(&mut self, function: Function, arguments: &[Term]) -> Term {
        let mut choices = vec![(Conjunction::default(), Vec::new())];
        for argument in arguments {
            let outer = self.copies;
            self.copies *= if choices.len() > MAX_CHOICES / 4 { MAX_CHOICES } else { 1 };
            let values = self.values(argument);
            self.copies = outer;
            let extended = |(guard, chosen): &(Conjunction, Vec<Value>)| {
                let with = |(more, value): &(Conjunction, Value)| {
                    (guard.clone().and(more.clone()), [&chosen[..], &[*value]].concat())
                };
                values.iter().map(with).collect::<Vec<_>>()
            };
            choices = choices.iter().flat_map(extended).collect();
        }
        let branch = |(guard, arguments): (Conjunction, Vec<Value>)| {
            self.computed(|result| GoalKind::Compute { function, arguments, result }).under(&guard)
        };
        let branches = choices.into_iter().map(branch).collect();
        self.set(branches)
    }

    /// The results of a function of short constant atoms.
    fn folded(&mut self, function: ir::TextFunction, arguments: &[Term]) -> Option<Term> {
        let texts: Vec<String> = arguments.iter().map(|it| self.text_of(it.as_atom()?.label)).collect::<Option<_>>()?;
        (texts.iter().map(String::len).sum::<usize>() <= MAX_FOLDED).then_some(())?;
        let regex = takes_pattern(function).then(|| Regex::new(&texts[1]).ok()).flatten();
        let (texts, mut results) = (Vec::from_iter(texts.iter().map(String::as_str)), Vec::new());
        apply_text(function, &texts, regex.as_ref(), |result| results.push(self.text(result))).ok()?;
        let member = self.calculus.empty();
        let branch = |label| Branch { guard: Conjunction::default(), label, member: member.clone() };
        Some(self.set(results.into_iter().map(branch).collect()))
    }
}
