//! The shape of a query's rows, which follows from its text alone.

use foldhash::HashMap;
use hyperset_frontend::ir::{Argument, Body, Label, Path, Query, Term, Var};
use hyperset_wdb::write::{Field, Rows, Shape};

/// Declarations can double a shape at each level. Past so many terms, or so deep, the data decides.
const TERMS: usize = 10_000;
const DEPTH: usize = 64;

struct Shapes<'q> {
    query: &'q Query,
    /// What each variable is bound to: a term, or a member of one.
    variables: HashMap<Var, (&'q Term, bool)>,
    fuel: usize,
}

/// The rows of a set query, or else the number of the source that it consists of.
pub(super) fn of(query: &Query) -> Result<Rows, usize> {
    let Body::Set(term) = &query.body else { return Ok(Rows::One(Shape::Any)) };
    let mut shapes = Shapes { query, variables: HashMap::default(), fuel: TERMS };
    match shapes.unfold(term) {
        Term::Source(source) => Err(*source),
        term => Ok(shapes.rows(term, 0)),
    }
}

fn ends_in_text(path: &Path) -> bool {
    match path {
        Path::Label(label) => matches!(label, Label::Text(..)),
        Path::Any => false,
        Path::Sequence(steps) => steps.last().is_some_and(ends_in_text),
        Path::Choice(paths) => paths.iter().all(ends_in_text),
        Path::Star(path) | Path::Plus(path) | Path::Optional(path) => ends_in_text(path),
    }
}

/// The one shape of all, if they agree.
fn common(mut shapes: impl Iterator<Item = Shape>) -> Shape {
    let first = shapes.next().unwrap_or_default();
    if shapes.all(|shape| shape == first) { first } else { Shape::Any }
}

fn is_empty(term: &Term) -> bool {
    matches!(term, Term::Enumerate(members) if members.is_empty())
}

impl<'q> Shapes<'q> {
    fn spend(&mut self, depth: usize) -> bool {
        self.fuel = self.fuel.saturating_sub(1);
        self.fuel > 0 && depth < DEPTH
    }

    /// The term that a call or a parameter stands for.
    fn unfold(&mut self, mut term: &'q Term) -> &'q Term {
        while self.spend(0) {
            term = match term {
                Term::Call(index, arguments) => {
                    let definition = &self.query.definitions[*index];
                    let Body::Set(body) = &definition.body else { break };
                    for (&parameter, argument) in definition.parameters.iter().zip(arguments) {
                        if let Argument::Set(argument) = argument {
                            self.variables.insert(parameter, (argument, false));
                        }
                    }
                    body
                }
                Term::Ordered(collect, _) => collect,
                Term::Var(variable) if let Some(&(bound, false)) = self.variables.get(variable) => bound,
                _ => break,
            };
        }
        term
    }

    fn rows(&mut self, term: &'q Term, depth: usize) -> Rows {
        let members = |shape, is_label_known| Rows::Members { shape, is_label_known };
        if !self.spend(depth) {
            return members(Shape::Any, false);
        }
        match self.unfold(term) {
            term @ (Term::Enumerate(_) | Term::Count(..) | Term::Aggregate(..)) => {
                Rows::One(self.shape(term, depth + 1))
            }
            Term::Collect(label, member, binders, _) => {
                self.variables.extend(binders.iter().map(|binder| (binder.member, (&binder.set, true))));
                match (label, self.shape(member, depth + 1)) {
                    (_, shape) if binders.iter().any(|binder| binder.separates) => {
                        let is_known = matches!(label, Label::Text(..)) || self.is_label_known(&binders[0].set);
                        members(shape, is_known)
                    }
                    (Label::Text(..), shape) => Rows::Each(shape),
                    (Label::Var(_), shape) => Rows::Keyed(shape),
                }
            }
            Term::Recursion(_, binder, _) => {
                members(self.of_members(&binder.set, depth), self.is_label_known(&binder.set))
            }
            Term::Union(parts) => members(common(parts.iter().map(|part| self.of_members(part, depth))), false),
            Term::If(_, a, b) => members(
                common([a, b].into_iter().filter(|it| !is_empty(it)).map(|it| self.of_members(it, depth))),
                false,
            ),
            term => members(Shape::Any, self.is_label_known(term)),
        }
    }

    fn is_label_known(&mut self, term: &'q Term) -> bool {
        matches!(self.unfold(term), Term::Path(_, path, _) if ends_in_text(path))
    }

    /// The shape that all members of a set have.
    fn of_members(&mut self, term: &'q Term, depth: usize) -> Shape {
        match self.rows(term, depth + 1) {
            Rows::One(Shape::Record(fields, others)) => {
                common(fields.into_iter().map(|it| it.shape).chain(others.map(|it| *it)))
            }
            Rows::One(_) | Rows::Constant => Shape::Any,
            Rows::Each(shape) | Rows::Keyed(shape) | Rows::Members { shape, .. } => shape,
        }
    }

    /// The shape of a term within a row.
    fn shape(&mut self, term: &'q Term, depth: usize) -> Shape {
        if !self.spend(depth) {
            return Shape::Any;
        }
        match self.unfold(term) {
            // `{}` and atoms are written as enumerations too.
            Term::Enumerate(members) if members.len() < 2 && members.iter().all(|(_, it)| is_empty(it)) => Shape::Any,
            Term::Enumerate(members) => self.record(members, depth),
            term @ (Term::Collect(..) | Term::Recursion(..) | Term::Path(..)) => {
                Shape::Array(self.rows(term, depth + 1).into())
            }
            Term::Var(variable) if let Some(&(set, true)) = self.variables.get(variable) => self.of_members(set, depth),
            Term::If(_, a, b) => common([a, b].into_iter().map(|branch| self.shape(branch, depth + 1))),
            _ => Shape::Any,
        }
    }

    fn record(&mut self, members: &'q [(Label, Term)], depth: usize) -> Shape {
        let (mut fields, mut places, mut others) = (Vec::<Field>::new(), HashMap::default(), Vec::new());
        for (label, term) in members {
            let shape = self.shape(term, depth + 1);
            let Label::Text(key, _) = label else {
                others.push(shape);
                continue;
            };
            let next = fields.len();
            match fields.get_mut(*places.entry(key).or_insert(next)) {
                Some(field) => {
                    (field.is_repeated, field.shape) = (true, common([field.shape.clone(), shape].into_iter()))
                }
                None => fields.push(Field { key: key.to_string(), shape, is_repeated: false }),
            }
        }
        Shape::Record(fields, (!others.is_empty()).then(|| common(others.into_iter()).into()))
    }
}
