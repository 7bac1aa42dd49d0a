//! The state of lowering a program, and the small pieces of checked tree that all its parts put together.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::chaining::Built;
use crate::checker::{Checker, all, atom, empty, exists, for_each, not};
use crate::ir::{Argument, Binder, Body, Definition, Form, Formula, Label, Span, Term};
use crate::scope::Meaning;

/// The most parts that a program may have with `or` multiplied out, and the most binders and conditions that it may
/// be lowered to.
pub(super) const MAX_PARTS: usize = 200_000;

/// The name of a variable that ranges over [cases](Lowering::case), in the prelude too. It changes only the plan.
pub(super) const CASE: &str = "each-case";

pub(super) fn too_large(checker: &mut Checker, span: Span) {
    checker.give_up(span, format!("the program is too large: with `or` multiplied out, it passes {MAX_PARTS} parts"));
}

/// Binders, and conditions on their variables.
#[derive(Default)]
pub(super) struct Clause {
    pub binders: Vec<Binder>,
    pub conditions: Vec<Formula>,
}

impl Clause {
    /// Whether it has a solution.
    pub fn holds(self) -> Formula {
        exists(self.binders, all(self.conditions))
    }

    /// The set with this member for each solution.
    pub fn collect(self, label: Label, member: Term) -> Term {
        Term::Collect(label, Box::new(member), self.binders, Box::new(all(self.conditions)))
    }

    /// The union of a set over the solutions.
    pub fn unite(self, set: Term) -> Term {
        for_each(set, self.binders, all(self.conditions))
    }
}

/// What a variable stands for. Neither term has a binder in it, so they can be copied.
#[derive(Clone)]
pub(super) struct Binding {
    /// `{}` where it is unbound.
    pub value: Term,
    /// If it can be unbound: `{}` where it is, and else [`yes`].
    pub flag: Option<Term>,
}

impl Binding {
    pub fn is_bound(&self) -> Formula {
        self.flag.clone().map_or(Formula::Constant(true), |flag| not(equal(flag, empty(), Span::default())))
    }
}

pub(super) struct Lowering<'c, 's> {
    pub checker: &'c mut Checker<'s>,
    /// What the rules so far build.
    pub built: Built,
    bindings: BTreeMap<Arc<str>, Binding>,
    /// The names of the bindings, the latest last.
    trail: Vec<Arc<str>>,
    /// The text being lowered.
    pub span: Span,
    parts: usize,
}

/// A label that the program's text does not have.
pub(super) fn own_label(text: &str) -> Label {
    Label::Text(text.into(), Span::default())
}

pub(super) fn number(value: usize) -> Label {
    own_label(&value.to_string())
}

pub(super) fn yes() -> Term {
    atom(own_label(".bound"))
}

pub(super) fn equal(a: Term, b: Term, span: Span) -> Formula {
    Formula::Equal(Box::new(a), Box::new(b), span)
}

/// The field of a record that has a variable's value. No name starts with a dot, so none is taken for a label.
pub(super) fn value_field(name: &str) -> String {
    format!(".{name}.value")
}

/// The one that has its flag.
pub(super) fn flag_field(name: &str) -> String {
    format!(".{name}.flag")
}

impl<'c, 's> Lowering<'c, 's> {
    /// Starts with a session whose last declarations are the [prelude](super::PRELUDE).
    pub fn new(checker: &'c mut Checker<'s>) -> Self {
        let (built, bindings, trail, span, parts) = Default::default();
        let lowering = Lowering { checker, built, bindings, trail, span, parts };
        for (name, form) in [("isSingleton", Form::Size(1)), ("isList", Form::List), ("mayBeList", Form::List)] {
            let index = lowering.declared(name);
            let definition = Arc::make_mut(&mut lowering.checker.session.tables.definitions[index]);
            if let Body::Boolean(test) = &mut definition.body {
                *test = Formula::HasForm(form, Box::new(Term::Var(definition.parameters[0])), Box::new(test.clone()));
            }
        }
        lowering
    }

    fn declared(&self, name: &str) -> usize {
        match self.checker.session.scope.get(name) {
            Some(Meaning::Query(signature)) => signature.definition,
            _ => unreachable!("the prelude is declared last"),
        }
    }

    /// A set query of the prelude, applied.
    pub fn apply(&self, name: &str, set: Term) -> Term {
        Term::Call(self.declared(name), vec![Argument::Set(set)])
    }

    /// A boolean query of the prelude, applied.
    pub fn ask(&self, name: &str, set: Term) -> Formula {
        Formula::Call(self.declared(name), vec![Argument::Set(set)])
    }

    /// A set constant for a term that uses no variable.
    pub fn define(&mut self, name: &str, set: Term) -> Term {
        let definitions = &mut self.checker.session.tables.definitions;
        definitions.push(Arc::new(Definition { name: name.into(), parameters: Vec::new(), body: Body::Set(set) }));
        Term::Call(definitions.len() - 1, Vec::new())
    }

    /// Counts parts, and says whether the limit allows them. Past it, the lowering only unwinds.
    pub fn spend(&mut self, parts: usize) -> bool {
        self.parts += parts;
        if self.parts > MAX_PARTS {
            too_large(self.checker, self.span);
        }
        self.parts <= MAX_PARTS
    }

    /// Runs `work`, and ascribes what it makes to `span`.
    pub fn at<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.span, span);
        let result = work(self);
        self.span = outer;
        result
    }

    /// Runs `work` on a new clause, and then forgets the variables that it has bound.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self, Clause) -> T) -> T {
        let mark = self.trail.len();
        let result = work(self, Clause::default());
        self.trail.drain(mark..).for_each(|name| drop(self.bindings.remove(&name)));
        result
    }

    /// The variables in scope, the latest last.
    pub fn names(&self) -> &[Arc<str>] {
        &self.trail
    }

    pub fn binding(&self, name: &str) -> Option<&Binding> {
        self.bindings.get(name)
    }

    /// The binding of a variable that the range check has found a pattern for. One is missing only past the limit.
    pub fn restricted(&self, name: &str) -> Binding {
        self.binding(name).cloned().unwrap_or(Binding { value: empty(), flag: None })
    }

    pub fn bind(&mut self, name: &Arc<str>, binding: Binding) {
        self.bindings.insert(name.clone(), binding);
        self.trail.push(name.clone());
    }

    /// Binds a variable, or demands that it has this value already.
    pub fn unify(&mut self, clause: &mut Clause, name: &Arc<str>, value: Term) {
        match self.binding(name) {
            Some(known) => clause.conditions.push(equal(known.value.clone(), value, self.span)),
            None => self.bind(name, Binding { value, flag: None }),
        }
    }

    /// Adds `label:x in set`, and gives `x`, which has this name.
    pub fn named_member(&mut self, clause: &mut Clause, name: &str, label: Label, set: Term) -> Term {
        self.spend(1);
        let member = self.checker.fresh(name);
        clause.binders.push(Binder { label, member, set, separates: false, span: self.span });
        Term::Var(member)
    }

    /// The same for a member that no aggregate tells bindings apart by.
    pub fn member(&mut self, clause: &mut Clause, label: Label, set: Term) -> Term {
        self.named_member(clause, "", label, set)
    }

    /// Adds `_:x in set`, and gives `x`.
    pub fn any_member(&mut self, clause: &mut Clause, set: Term) -> Term {
        let label = Label::Var(self.checker.fresh("_"));
        self.member(clause, label, set)
    }

    /// Adds `l:x in set`, and gives both.
    pub fn labelled_member(&mut self, clause: &mut Clause, set: Term) -> (Label, Term) {
        let label = Label::Var(self.checker.fresh("l"));
        (label.clone(), self.member(clause, label, set))
    }

    /// The same for a union of cases, which is read as one relation. Records with the same labels stay records.
    pub fn case(&mut self, clause: &mut Clause, cases: Term) -> (Label, Term) {
        let label = Label::Var(self.checker.fresh("l"));
        (label.clone(), self.named_member(clause, CASE, label, cases))
    }

    pub fn field(&mut self, clause: &mut Clause, record: &Term, name: &str) -> Term {
        self.member(clause, own_label(name), record.clone())
    }

    /// Gives a variable for a set that is used more than once.
    pub fn share(&mut self, clause: &mut Clause, set: Term) -> Term {
        self.any_member(clause, Term::Enumerate(vec![(own_label("null"), set)]))
    }

    /// Reads a variable's fields from a record.
    pub fn read_binding(&mut self, clause: &mut Clause, record: &Term, name: &str, has_flag: bool) -> Binding {
        let mut field = |label: String| self.named_member(clause, name, own_label(&label), record.clone());
        Binding { value: field(value_field(name)), flag: has_flag.then(|| field(flag_field(name))) }
    }

    /// A variable's fields in a record.
    pub fn fields(&mut self, name: &str, has_flag: bool) -> impl Iterator<Item = (Label, Term)> + use<> {
        self.spend(1);
        let Binding { value, flag } = self.restricted(name);
        let flag = has_flag.then(|| (own_label(&flag_field(name)), flag.unwrap_or_else(yes)));
        [(own_label(&value_field(name)), value)].into_iter().chain(flag)
    }
}
