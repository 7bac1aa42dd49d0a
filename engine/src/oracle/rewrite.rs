//! Finding the equalities between set names in a query, and putting answers in their place.

use std::collections::{BTreeMap, BTreeSet};

use hyperset_frontend::ir::{Body, Formula, Query, Term};
use hyperset_frontend::walk::Visitor;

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

    fn source_of(&self, term: &Term) -> Option<usize> {
        match term {
            Term::Source(index) => Some(*index),
            Term::Call(index, _) => match &self.original.definitions[*index].body {
                Body::Set(body) => self.source_of(body),
                Body::Boolean(_) => None,
            },
            _ => None,
        }
    }
}

impl Visitor for Rewriter<'_> {
    fn source(&mut self, index: &mut usize) {
        let fresh = self.numbers.len();
        *index = *self.numbers.entry(*index).or_insert(fresh);
    }

    fn definition(&mut self, index: &mut usize) {
        self.called.insert(*index);
    }

    fn formula(&mut self, formula: &mut Formula) {
        if let Formula::Equal(a, b, _) = formula
            && let (Some(a), Some(b)) = (self.source_of(a), self.source_of(b))
        {
            self.compared.insert([a, b]);
            self.answers.get(&[a, b]).into_iter().for_each(|&answer| *formula = Formula::Constant(answer));
        }
        self.inside_formula(formula);
    }
}
