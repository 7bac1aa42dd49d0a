//! Finding the equalities between set names in a query, and putting answers in their place.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hyperset_frontend::ir::{Argument, Binder, Body, Formula, Query, Term};

/// The pairs of sources that a query compares with `=`, directly or through constants.
pub(super) fn compared_sources(query: &Query) -> BTreeSet<[usize; 2]> {
    Rewriter::run(query, &BTreeMap::new()).1
}

/// The query with these answers built in, and without the sources that it then has no use for.
pub(super) fn with_equalities(query: &Query, answers: &BTreeMap<[usize; 2], bool>) -> Query {
    Rewriter::run(query, answers).0
}

struct Rewriter<'r> {
    original: &'r Query,
    answers: &'r BTreeMap<[usize; 2], bool>,
    compared: BTreeSet<[usize; 2]>,
    called: BTreeSet<usize>,
    /// The new number of each source that is still in use.
    numbers: BTreeMap<usize, usize>,
}

impl Rewriter<'_> {
    fn run(original: &Query, answers: &BTreeMap<[usize; 2], bool>) -> (Query, BTreeSet<[usize; 2]>) {
        let (compared, called, numbers) = Default::default();
        let (mut rewriter, mut query) = (Rewriter { original, answers, compared, called, numbers }, original.clone());
        rewriter.body(&mut query.body);
        for (index, definition) in query.definitions.iter_mut().enumerate().rev() {
            if !rewriter.called.contains(&index) {
                definition.body = Body::Boolean(Formula::Constant(false));
            }
            rewriter.body(&mut definition.body);
        }
        let sources: BTreeMap<_, _> =
            rewriter.numbers.iter().map(|(&old, new)| (new, &original.sources[old])).collect();
        query.sources = sources.into_values().cloned().collect();
        (query, rewriter.compared)
    }

    fn source(&self, term: &Term) -> Option<usize> {
        match term {
            Term::Source(index) => Some(*index),
            Term::Call(index, _) => match &self.original.definitions[*index].body {
                Body::Set(body) => self.source(body),
                Body::Boolean(_) => None,
            },
            _ => None,
        }
    }

    fn body(&mut self, body: &mut Body) {
        match body {
            Body::Set(term) => self.term(term),
            Body::Boolean(formula) => self.formula(formula),
        }
    }

    fn terms<'t>(&mut self, terms: impl IntoIterator<Item = &'t mut Term>) {
        terms.into_iter().for_each(|term| self.term(term));
    }

    fn term(&mut self, term: &mut Term) {
        match term {
            Term::Source(index) => {
                let fresh = self.numbers.len();
                *index = *self.numbers.entry(*index).or_insert(fresh);
            }
            Term::Call(index, arguments) => self.call(*index, arguments),
            Term::Var(_) | Term::Recur { .. } => {}
            Term::Flatten(set) | Term::Count(set, _) | Term::Path(set, ..) => self.term(set),
            Term::Decorate(a, b, _) | Term::Arithmetic(_, a, b, _) => self.terms([&mut **a, b]),
            Term::Union(parts) | Term::Text(_, parts, _) => self.terms(parts),
            Term::Enumerate(members) => self.terms(members.iter_mut().map(|member| &mut member.1)),
            Term::Unfold(group, _, argument, _) => {
                self.terms(Arc::make_mut(group).functions.iter_mut().map(|it| &mut it.1).chain([&mut **argument]));
            }
            Term::Collect(_, value, binders, condition) | Term::Aggregate(_, value, binders, condition, _) => {
                self.term(value);
                self.range(binders, condition);
            }
            Term::Ordered(collect, ordering) => self.terms(ordering.terms_mut().chain([&mut **collect])),
            Term::Rules(group) => {
                for rule in group.rules_mut() {
                    self.terms(rule.terms_mut());
                    self.range(&mut rule.binders, &mut rule.condition);
                }
            }
            Term::Recursion(_, binder, condition) => self.range([&mut **binder], condition),
            Term::If(condition, a, b) => {
                self.terms([&mut **a, b]);
                self.formula(condition);
            }
        }
    }

    fn range<'b>(&mut self, binders: impl IntoIterator<Item = &'b mut Binder>, condition: &mut Formula) {
        self.terms(binders.into_iter().map(|binder| &mut binder.set));
        self.formula(condition);
    }

    fn call(&mut self, index: usize, arguments: &mut [Argument]) {
        self.called.insert(index);
        self.terms(arguments.iter_mut().filter_map(|it| if let Argument::Set(term) = it { Some(term) } else { None }));
    }

    fn formula(&mut self, formula: &mut Formula) {
        if let Formula::Equal(a, b, _) = formula
            && let (Some(a), Some(b)) = (self.source(a), self.source(b))
        {
            self.compared.insert([a, b]);
            self.answers.get(&[a, b]).into_iter().for_each(|&answer| *formula = Formula::Constant(answer));
        }
        match formula {
            Formula::Equal(a, b, _)
            | Formula::Compare(_, a, b)
            | Formula::Member(_, a, b, _)
            | Formula::Simulated(_, a, b, _) => {
                self.terms([&mut **a, b]);
            }
            Formula::HasForm(_, set, test) => {
                self.term(set);
                self.formula(test);
            }
            Formula::Matches(set, _) => self.term(set),
            Formula::Call(index, arguments) => self.call(*index, arguments),
            Formula::Exists(binders, condition) => self.range(binders, condition),
            Formula::Not(part) => self.formula(part),
            Formula::And(parts) | Formula::Or(parts) => parts.iter_mut().for_each(|part| self.formula(part)),
            Formula::Iff(a, b) => [a, b].into_iter().for_each(|part| self.formula(part)),
            Formula::If(a, b, c) => [a, b, c].into_iter().for_each(|part| self.formula(part)),
            Formula::Constant(_) | Formula::Labels(..) => {}
        }
    }
}
