//! New names for all variables that a term declares. A witness repeats parts of a query, and each variable must still
//! be declared in one place.

use std::sync::Arc;

use foldhash::HashMap;
use hyperset_frontend::ir::{Binder, Formula, Label, Summand, Term, Var};
use hyperset_frontend::walk::{Role, Visitor};

/// `names` has the name of each variable. Fails for structural recursion, whose groups of functions cannot be repeated.
pub(crate) fn rename(term: &mut Term, names: &mut Vec<Arc<str>>) -> Option<()> {
    let mut renaming = Renaming { names, fresh: HashMap::default(), has_failed: false };
    renaming.term(term);
    (!renaming.has_failed).then_some(())
}

struct Renaming<'n> {
    names: &'n mut Vec<Arc<str>>,
    fresh: HashMap<Var, Var>,
    has_failed: bool,
}

impl Renaming<'_> {
    fn declare(&mut self, variable: &mut Var) {
        self.fresh.insert(*variable, Var(self.names.len() as u32));
        self.names.push(self.names[variable.0 as usize].clone());
        self.mention(variable);
    }

    fn mention(&self, variable: &mut Var) {
        *variable = self.fresh.get(variable).copied().unwrap_or(*variable);
    }
}

/// A variable is declared before any part that mentions it is visited.
impl Visitor for Renaming<'_> {
    fn label(&mut self, label: &mut Label, _: Role) {
        if let Label::Var(variable) = label {
            self.mention(variable);
        }
    }

    fn range(&mut self, binders: &mut [Binder], condition: &mut Formula) {
        for Binder { label, member, set, .. } in binders {
            self.term(set);
            if let Label::Var(variable) = label {
                self.declare(variable);
            }
            self.declare(member);
        }
        self.formula(condition);
    }

    fn term(&mut self, term: &mut Term) {
        match term {
            Term::Var(variable) => self.mention(variable),
            Term::Collect(label, member, binders, condition) => {
                self.range(binders, condition);
                self.label(label, Role::Built);
                self.term(member);
            }
            Term::Aggregate(_, value, binders, condition, _) => {
                self.range(binders, condition);
                self.term(value);
            }
            Term::Recursion(so_far, ..) => {
                self.declare(so_far);
                self.inside_term(term);
            }
            Term::Rules(group) => {
                self.declare(&mut group.so_far);
                for rule in group.rules_mut() {
                    self.range(&mut rule.binders, &mut rule.condition);
                    rule.terms_mut().for_each(|term| self.term(term));
                    for summand in &mut rule.value {
                        if let Summand::Carried(_, row) = summand {
                            self.mention(row);
                        }
                    }
                }
            }
            Term::Unfold(..) | Term::Recur { .. } => self.has_failed = true,
            _ => self.inside_term(term),
        }
    }
}
