//! Uses of relations. A row is taken apart by plain binders, and a column that is given becomes a condition.

use super::binders::Bindings;
use super::formulas::lone;
use super::{Delta, Value};
use crate::checker::{all, exists};
use crate::diagnostics::NO_PLUS;
use crate::ir::{Formula, Span, Term, Var};
use crate::scope::{Home, Meaning, Schema, Type};
use crate::syntax::{Pair, Parts, Rule};

pub(super) fn wrong_columns(name: &str, expected: usize, found: usize) -> String {
    format!("expected {expected} column{} for `{name}`, found {found}", if expected == 1 { "" } else { "s" })
}

impl Delta<'_, '_> {
    /// `R(…)` or `R+(…)` as a formula.
    pub(super) fn has_row(&mut self, parts: Parts, span: Span) -> Value {
        let mut bindings = Bindings::default();
        self.row(parts, span, false, &mut bindings);
        Value::Formula(exists(bindings.binders, all(bindings.conditions)))
    }

    /// `R(…)` or `R+(…)`. If it `binds`, a name that is not in scope is declared.
    pub(super) fn row(&mut self, mut parts: Parts, span: Span, binds: bool, bindings: &mut Bindings) {
        let (name, is_closure) = (parts.part(), parts.optional(Rule::plus).is_some());
        let arguments: Vec<Pair> = Parts::of(parts.part()).collect();
        let found = self.relation(&name, is_closure, arguments.len(), span);
        // After an error the columns are still checked, so that their names are known.
        let group = found.as_ref().map_or(Term::Union(Vec::new()), |found| found.1.clone());
        let (binder, row) = self.checker.row(name.as_str(), group, span);
        bindings.binders.push(binder);
        let last = arguments.len().wrapping_sub(1);
        for (index, argument) in arguments.into_iter().enumerate() {
            let word = lone(argument.clone(), Rule::name).map(|word| word.as_str());
            let new = word.filter(|word| binds && !self.is_in_scope(word));
            match found {
                _ if word == Some("_") => {}
                Some((Schema { extreme: Some(extreme), home: Home::Open(_, place), .. }, _)) if index == last => {
                    self.carry(new, &argument, name.as_str(), (extreme, place, row));
                }
                _ => self.column(new, argument, (row, index), bindings),
            }
        }
    }

    fn column(&mut self, new: Option<&str>, argument: Pair, (row, index): (Var, usize), bindings: &mut Bindings) {
        let span = self.checker.span(&argument);
        let member = match new {
            Some(name) => self.checker.declare(name, Type::Set),
            None => {
                let (member, given) = (self.checker.fresh(""), self.values_of(argument));
                bindings.conditions.push(Formula::Equal(Box::new(Term::Var(member)), Box::new(given), span));
                member
            }
        };
        bindings.binders.push(self.checker.column(row, index, member, span));
    }

    /// A relation, and the set that has its rows or those of its closure.
    fn relation(&mut self, token: &Pair, is_closure: bool, columns: usize, span: Span) -> Option<(Schema, Term)> {
        let (name, place) = (token.as_str(), self.checker.span(token));
        let Some(schema) = self.checker.session.scope.relation(name).map(|schema| Schema::clone(schema)) else {
            let (message, help) = match self.checker.session.scope.get(name) {
                Some(Meaning::Query(_)) => (
                    format!("expected a relation, found the query `{name}`"),
                    Some("a formula goes after `and`".into()),
                ),
                Some(_) => (
                    format!("expected a relation, but `{name}` is a variable or constant"),
                    is_closure.then(|| NO_PLUS.into()),
                ),
                None => {
                    let help = self.checker.suggest(name, &[], |meaning| matches!(meaning, Meaning::Relation(_)));
                    (format!("the relation `{name}` is not declared"), help)
                }
            };
            self.checker.error(place, message, help);
            return None;
        };
        let reads = self.recursion.mark();
        let group = match schema.home {
            _ if is_closure && schema.columns != 2 => {
                let message = format!("`{name}` has no transitive closure, since it does not have two columns");
                self.checker.error(span, message, None);
                return None;
            }
            _ if columns != schema.columns => {
                self.checker.error(span, wrong_columns(name, schema.columns, columns), None);
                return None;
            }
            Home::Open(so_far, _) => {
                self.recursion.read(place);
                Term::Var(so_far)
            }
            Home::Defined(own, closure) => Term::Call(closure.filter(|_| is_closure).unwrap_or(own), Vec::new()),
        };
        if is_closure {
            self.forbid_recursion(reads, "as a transitive closure");
        }
        Some((schema, group))
    }
}
