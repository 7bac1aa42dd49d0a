//! Queries for the bindings under which a site is reached. They are compiled and run like any other.

use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;
use hyperset_dataflow::BulkPlan;
use hyperset_frontend::ir::{Argument, Binder, Body, Formula, Label, Order, Path, Span, Term, Var};
use hyperset_model::{self as model, Edge, Kind, Node};
use hyperset_translate::{Output, Target};

use super::Data;
use super::keys::{atom, steps};
use super::renaming::rename;
use super::sites::Step;
use crate::Query;

pub(super) fn empty() -> Term {
    Term::Enumerate(Vec::new())
}

pub(super) fn atom_of(label: Label) -> Term {
    Term::Enumerate(vec![(label, empty())])
}

fn text(text: &str) -> Label {
    Label::Text(text.into(), Span::default())
}

fn singleton(member: Term) -> Term {
    Term::Enumerate(vec![(text("only"), member)])
}

pub(super) struct Witness<'q> {
    query: &'q Query,
    names: Vec<Arc<str>>,
    pub binders: Vec<Binder>,
    pub conditions: Vec<Formula>,
    /// The set that a variable was found in, where that can be told.
    owners: HashMap<Var, Term>,
}

/// A witness's result: a row of nodes for each binding, and the edges of those that are built.
pub(super) struct Bindings {
    pub rows: Vec<Vec<Node>>,
    pub built: Vec<(Node, Edge)>,
}

impl<'q> Witness<'q> {
    /// For a site with this context. The owners of the variables that `is_traced` picks are bound too. With
    /// `is_lenient`, each `=` with an atom that is assumed to hold need only hold as `==`.
    pub fn new(query: &'q Query, context: &[Step], is_traced: impl Fn(Var) -> bool, is_lenient: bool) -> Self {
        let (binders, conditions, owners) = Default::default();
        let mut witness = Witness { query, names: query.checked.variables.clone(), binders, conditions, owners };
        for step in context {
            match *step {
                Step::Bind(binder) if is_traced(binder.member) => witness.bind_with_owner(binder.clone()),
                Step::Bind(binder) => witness.binders.push(binder.clone()),
                Step::Pass(variable, Argument::Set(term)) | Step::Let(variable, term) => {
                    witness.bind_as(None, variable, singleton(term.clone()));
                }
                Step::Pass(variable, Argument::Label(label)) => {
                    let member = witness.variable();
                    witness.bind_as(Some(variable), member, atom_of(label.clone()));
                }
                Step::Assume(formulas, except, holds) => {
                    let others = formulas.iter().enumerate().filter(|&(place, _)| Some(place) != except);
                    witness.conditions.extend(others.map(|(_, formula)| match formula.clone() {
                        formula if !holds => Formula::Not(formula.into()),
                        Formula::Equal(a, b, _) if is_lenient && atom(&a).or(atom(&b)).is_some() => {
                            Formula::Compare(Order::Equal, a, b)
                        }
                        formula => formula,
                    }));
                }
            }
        }
        witness
    }

    fn variable(&mut self) -> Var {
        self.names.push("_".into());
        Var(self.names.len() as u32 - 1)
    }

    fn binder(&mut self, label: Option<Var>, member: Var, set: Term) -> Binder {
        let label = Label::Var(label.unwrap_or_else(|| self.variable()));
        Binder { label, member, set, separates: false, span: Span::default() }
    }

    fn bind_as(&mut self, label: Option<Var>, member: Var, set: Term) {
        let binder = self.binder(label, member, set);
        self.binders.push(binder);
    }

    /// Binds a new variable to each member of a set.
    pub fn bind(&mut self, set: Term) -> Var {
        let member = self.variable();
        self.bind_as(None, member, set);
        member
    }

    /// Binds a new label variable to each value of a set.
    pub fn bind_values(&mut self, set: Term) -> Label {
        let (label, member) = (self.variable(), self.variable());
        self.bind_as(Some(label), member, set);
        self.conditions.push(Formula::Equal(Term::Var(member).into(), empty().into(), Span::default()));
        Label::Var(label)
    }

    /// Adds a binder, and before it one for where the last step of its path starts.
    fn bind_with_owner(&mut self, mut binder: Binder) {
        match &binder.set {
            Term::Path(base, path, span) if let [leading @ .., last @ (Path::Label(_) | Path::Any)] = steps(path) => {
                let owner = match leading {
                    [] => (**base).clone(),
                    [step] => Term::Var(self.bind(Term::Path(base.clone(), step.clone(), *span))),
                    _ => Term::Var(self.bind(Term::Path(base.clone(), Path::Sequence(leading.into()), *span))),
                };
                self.owners.insert(binder.member, owner.clone());
                binder.set = Term::Path(owner.into(), last.clone(), *span);
            }
            set @ (Term::Var(_) | Term::Source(_)) => _ = self.owners.insert(binder.member, set.clone()),
            _ => {}
        }
        self.binders.push(binder);
    }

    /// Takes a field apart: a term for each set that it unites. Any other term is its own part.
    pub fn part(&mut self, term: &Term) -> Term {
        let Term::Flatten(sets) = term else { return term.clone() };
        let member = self.variable();
        let binder = self.binder(None, member, (**sets).clone());
        self.bind_with_owner(binder);
        Term::Var(member)
    }

    /// The set that a variable was found in, or `{}`.
    pub fn owner(&self, term: &Term) -> Term {
        if let Term::Var(variable) = term { self.owners.get(variable).cloned() } else { None }.unwrap_or_else(empty)
    }

    /// The value of each column under each binding, sorted. None if the compiler or the clock sets a limit.
    pub fn run(mut self, columns: Vec<Term>, data: &Data, patience: Duration) -> Option<Bindings> {
        let labels: Vec<String> = (0..columns.len()).map(|column| column.to_string()).collect();
        let row = Term::Enumerate(labels.iter().map(|label| text(label)).zip(columns).collect());
        let condition = Formula::And([Formula::Constant(true)].into_iter().chain(self.conditions).collect());
        let mut term = Term::Collect(text("row"), row.into(), self.binders, condition.into());
        rename(&mut term, &mut self.names)?;
        let mut checked = (*self.query.checked).clone();
        (checked.body, checked.variables) = (Body::Set(term), self.names);

        let target = Target { graph: &data.graph, labels: &data.labels, output: Output::Bulk, tuning: &data.tuning };
        let program = hyperset_translate::compile(&checked, &self.query.sources, target).ok()?;
        let (plan, mut settings) = (BulkPlan::new(&program), data.settings.clone());
        settings.limits.time = Some(patience);
        let mut built = hyperset_dataflow::run(&plan, &data.graph, &data.labels, &settings).ok()?.edges;
        built.sort_unstable();
        let labels: Vec<model::Label> = labels.iter().map(|label| data.labels.intern(label)).collect();
        let mut bindings = Bindings { rows: Vec::new(), built };
        let row = |row: Edge| {
            let cell = |&label| bindings.members(row.member).find(|edge| edge.label == label);
            labels.iter().map(|label| cell(label).map_or(Node::EMPTY, |edge| edge.member)).collect()
        };
        let mut rows: Vec<Vec<Node>> = bindings.members(Node::RESULT).map(row).collect();
        rows.sort_unstable();
        rows.dedup();
        bindings.rows = rows;
        Some(bindings)
    }
}

impl Bindings {
    /// The members of a built set. Any other has none here.
    pub fn members(&self, set: Node) -> impl Iterator<Item = Edge> {
        let start =
            if set.kind() == Kind::Built { self.built.partition_point(|it| it.0 < set) } else { self.built.len() };
        self.built[start..].iter().take_while(move |it| it.0 == set).map(|it| it.1)
    }
}
