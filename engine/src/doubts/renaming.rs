//! New names for all variables that a term declares. A witness repeats parts of a query, and each variable must still
//! be declared in one place.

use std::sync::Arc;

use foldhash::HashMap;
use hyperset_frontend::ir::{Argument, Binder, Formula, Label, Path, Summand, Term, Var};

pub(crate) struct Renaming<'n> {
    /// The name of each variable.
    pub names: &'n mut Vec<Arc<str>>,
    pub fresh: HashMap<Var, Var>,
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

    fn label(&self, label: &mut Label) {
        if let Label::Var(variable) = label {
            self.mention(variable);
        }
    }

    fn path(&self, path: &mut Path) {
        match path {
            Path::Any => {}
            Path::Label(label) => self.label(label),
            Path::Sequence(parts) | Path::Choice(parts) => parts.iter_mut().for_each(|part| self.path(part)),
            Path::Star(part) | Path::Plus(part) | Path::Optional(part) => self.path(part),
        }
    }

    fn range(&mut self, binders: &mut [Binder], condition: &mut Formula) -> Option<()> {
        for Binder { label, member, set, .. } in binders {
            self.term(set)?;
            if let Label::Var(variable) = label {
                self.declare(variable);
            }
            self.declare(member);
        }
        self.formula(condition)
    }

    fn arguments(&mut self, arguments: &mut [Argument]) -> Option<()> {
        for argument in arguments {
            match argument {
                Argument::Set(term) => self.term(term)?,
                Argument::Label(label) => self.label(label),
            }
        }
        Some(())
    }

    /// Fails for structural recursion, whose groups of functions cannot be repeated.
    pub fn term(&mut self, term: &mut Term) -> Option<()> {
        match term {
            Term::Source(_) => {}
            Term::Var(variable) => self.mention(variable),
            Term::Enumerate(members) => {
                for (label, member) in members {
                    self.label(label);
                    self.term(member)?;
                }
            }
            Term::Flatten(term) | Term::Count(term, _) => self.term(term)?,
            Term::Union(parts) | Term::Text(_, parts, _) => parts.iter_mut().try_for_each(|part| self.term(part))?,
            Term::Collect(label, member, binders, condition) => {
                self.range(binders, condition)?;
                self.label(label);
                self.term(member)?;
            }
            Term::Path(base, path, _) => {
                self.term(base)?;
                self.path(path);
            }
            Term::Recursion(so_far, binder, condition) => {
                self.declare(so_far);
                self.range(std::slice::from_mut(binder), condition)?;
            }
            Term::Decorate(a, b, _) | Term::Arithmetic(_, a, b, _) => self.term(a).and(self.term(b))?,
            Term::If(condition, a, b) => self.formula(condition).and(self.term(a)).and(self.term(b))?,
            Term::Call(_, arguments) => self.arguments(arguments)?,
            Term::Aggregate(_, value, binders, condition, _) => self.range(binders, condition).and(self.term(value))?,
            Term::Ordered(collect, ordering) => {
                self.term(collect)?;
                ordering.terms_mut().try_for_each(|term| self.term(term))?;
            }
            Term::Rules(group) => {
                self.declare(&mut group.so_far);
                for rule in group.rules_mut() {
                    self.range(&mut rule.binders, &mut rule.condition)?;
                    rule.terms_mut().try_for_each(|term| self.term(term))?;
                    for summand in &mut rule.value {
                        if let Summand::Carried(_, row) = summand {
                            self.mention(row);
                        }
                    }
                }
            }
            Term::Unfold(..) | Term::Recur { .. } => return None,
        }
        Some(())
    }

    fn formula(&mut self, formula: &mut Formula) -> Option<()> {
        match formula {
            Formula::Constant(_) => {}
            Formula::Not(inner) => self.formula(inner)?,
            Formula::And(parts) | Formula::Or(parts) => parts.iter_mut().try_for_each(|part| self.formula(part))?,
            Formula::Iff(a, b) => self.formula(a).and(self.formula(b))?,
            Formula::If(condition, a, b) => [condition, a, b].into_iter().try_for_each(|part| self.formula(part))?,
            Formula::Exists(binders, condition) => self.range(binders, condition)?,
            Formula::Equal(a, b, _) | Formula::Compare(_, a, b) | Formula::Simulated(_, a, b, _) => {
                self.term(a).and(self.term(b))?
            }
            Formula::Member(label, member, set, _) => {
                label.iter_mut().for_each(|label| self.label(label));
                self.term(member).and(self.term(set))?;
            }
            Formula::Labels(_, a, b) => [a, b].into_iter().for_each(|label| self.label(label)),
            Formula::HasForm(_, set, test) => self.term(set).and(self.formula(test))?,
            Formula::Matches(set, _) => self.term(set)?,
            Formula::Call(_, arguments) => self.arguments(arguments)?,
        }
        Some(())
    }
}
