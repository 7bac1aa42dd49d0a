//! At every revision, the oracle, a fresh query and the maintained result agree.
//!
//! `HYPERSET_SEEDS=1000..2000` chooses the cases, and `HYPERSET_KEEP_GOING=1` reports every failure, not just the first.

mod case;
mod output;
mod shrink;

use fastrand::Rng;
use hyperset::Language;

use crate::generate::data::{Data, Update};
use crate::generate::{chance, query};
use crate::oracle::sets::{Set, Universe};
use crate::oracle::syntax::Expr;
use crate::oracle::{self, Answer};
use case::Case;

/// A query in some language, which an oracle can evaluate. It displays as its text.
pub trait Subject: Clone + std::fmt::Display {
    const LANGUAGE: Language;

    fn random(rng: &mut Rng) -> Self;

    /// The right answer, unless finding it is too much work.
    fn answer(&self, constants: &[(&str, Set)], universe: &mut Universe) -> Option<Answer>;

    /// Simpler queries, the simplest first. They need not be well-formed.
    fn simpler(&self) -> Vec<Self>;
}

impl Subject for Expr {
    const LANGUAGE: Language = Language::Delta;

    fn random(rng: &mut Rng) -> Self {
        query::random(rng)
    }

    fn answer(&self, constants: &[(&str, Set)], universe: &mut Universe) -> Option<Answer> {
        oracle::evaluate(self, constants, universe)
    }

    fn simpler(&self) -> Vec<Self> {
        shrink::simpler(self)
    }
}

/// The case of a seed. Few have a result that the updates leave alone.
fn generate<Q: Subject>(seed: u64) -> Case<Q> {
    let mut rng = Rng::with_seed(seed);
    loop {
        let data = Data::random(&mut rng);
        let case = Case { query: Q::random(&mut rng), updates: Update::sequence(&mut rng, &data), data };
        if case.expected().is_some_and(|expected| expected.changes() || chance(&mut rng, 5)) {
            return case;
        }
    }
}

/// Checks the cases of the first `count` seeds, or of those in `HYPERSET_SEEDS`.
pub fn check_seeds<Q: Subject>(count: u64) {
    let seeds = std::env::var("HYPERSET_SEEDS").map_or(0..count, |range| {
        let (from, to) = range.split_once("..").expect("HYPERSET_SEEDS is FROM..TO");
        from.parse().unwrap()..to.parse().unwrap()
    });
    let mut failed = Vec::new();
    for seed in seeds {
        let case = generate::<Q>(seed);
        if let Some((way, failure)) = case.first_failure() {
            eprintln!("seed {seed}: {failure}\n{case}\nshrinking");
            let (case, failure) = shrink::minimal(case, way, failure);
            eprintln!("## seed {seed}: {failure}\n{case}");
            failed.push(seed);
            if std::env::var_os("HYPERSET_KEEP_GOING").is_none() {
                break;
            }
        }
    }
    assert!(failed.is_empty(), "the cases of these seeds fail: {failed:?}");
}

#[test]
fn oracle_fresh_and_maintained_results_agree() {
    check_seeds::<Expr>(24);
}

#[test]
fn the_generator_reaches_every_construct() {
    let texts: String = (0..120).map(|seed| generate::<Expr>(seed).query.to_string()).collect();
    let constructs =
        "collect|separate|recursion|decorate(|TC(|union(|count(|sum {|exists path|forall|matches|let |if |$";
    let missing: Vec<_> = constructs.split('|').filter(|construct| !texts.contains(construct)).collect();
    assert_eq!(missing, [""; 0]);
}
