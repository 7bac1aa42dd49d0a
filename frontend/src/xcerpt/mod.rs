//! Xcerpt: from parse trees to the checked trees that Δ has.
//!
//! Patterns become binders and conditions, groups become comprehensions, and each cycle of rules becomes a group of
//! Δ's rules. A program is read whole and checked before any of it is lowered.

mod branches;
mod chaining;
mod children;
mod heads;
mod lowering;
mod patterns;
mod read;
mod rows;
mod tree;

use std::collections::BTreeMap;

use crate::checker::Checker;
use crate::diagnostics::MAX_PROBLEMS;
use crate::ir::{Binder, Body, Form, Formula, Query, Span, Term};
use crate::state::Command;
use crate::syntax::Parts;
use chaining::Chain;
use lowering::{CASE, Lowering, MAX_PARTS, too_large};
use read::Reader;

/// Δ declarations that a session needs before it checks Xcerpt.
pub(crate) const PRELUDE: &str = include_str!("prelude.delta");

/// A message and advice for each of the first places that get a warning.
#[derive(Default)]
struct Warnings(BTreeMap<Span, (String, String)>);

impl Warnings {
    fn add(&mut self, span: Span, message: &str, help: impl FnOnce() -> String) {
        if self.0.len() < MAX_PROBLEMS {
            self.0.entry(span).or_insert_with(|| (message.to_owned(), help()));
        }
    }
}

/// Checks a program, which is one query.
pub(crate) fn commands(checker: &mut Checker, parts: Parts) -> Vec<Command> {
    program(checker, parts).map(Command::Query).into_iter().collect()
}

fn program(checker: &mut Checker, parts: Parts) -> Option<Query> {
    let rules: Vec<_> = parts.map(|rule| Reader { checker }.rule(rule)).collect();
    checker.is_sound().then_some(())?;
    let (mut parts, mut warnings) = (0_usize, Warnings::default());
    for rule in &rules {
        let (branches, size) = rule.query.size();
        parts = parts.saturating_add(size).saturating_add(branches.saturating_mul(rule.head.size()));
        if parts > MAX_PARTS {
            too_large(checker, rule.span);
            return None;
        }
        branches::check_ranges(checker, rule, &mut warnings);
    }
    let chain = Chain::of(checker, &rules, &mut warnings)?;
    checker.is_sound().then_some(())?;

    let mut lowering = Lowering::new(checker);
    chain.define(&mut lowering);
    let goals = rules.iter().filter(|rule| rule.label.is_none()).map(|goal| lowering.terms(goal)).collect();
    let warnings = warnings.0.into_iter().map(|(span, (message, help))| (span, message, help)).collect();
    checker.is_sound().then(|| Query { warnings, ..checker.session.tables.query(Body::Set(Term::Union(goals))) })
}

impl Query {
    /// Whether a binder's set is a union of cases that is best read as one relation.
    pub fn takes_cases(&self, binder: &Binder) -> bool {
        &*self.variables[binder.member.0 as usize] == CASE
    }

    /// If it asks whether sets are lists: a query that means the same for as long as no stored set is one.
    pub fn without_stored_lists(&self) -> Option<Query> {
        let is_test = |body: &Body| matches!(body, Body::Boolean(Formula::HasForm(Form::List, ..)));
        self.definitions.iter().find(|definition| is_test(&definition.body))?;
        let mut query = crate::syntax::with_stack(|| self.clone());
        for definition in &mut query.definitions {
            if let Body::Boolean(Formula::HasForm(form @ Form::List, ..)) = &mut definition.body {
                *form = Form::BuiltList;
            }
        }
        Some(query)
    }
}
