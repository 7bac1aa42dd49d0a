//! At every revision, the oracle, a fresh query and the maintained result agree.
//!
//! Each case runs as it is planned, with its clauses shuffled and its estimates distorted, and with one pass turned off.
//! The seeds take the passes in turn, and also turn all off together. The second run has a budget so small that repairs
//! and recomputing mix, and the third takes each kind of operators in turn.
//!
//! `HYPERSET_SEEDS=1000..2000` chooses the cases, and `HYPERSET_KEEP_GOING=1` reports every failure, not just the first.
//! `HYPERSET_VERBOSE=1` names each case before it runs.

mod case;
mod output;
mod shrink;

use fastrand::Rng;
use hyperset::Language;
use hyperset_engine::{Operators, Pass, Tuning};

use crate::generate::data::{Data, Update};
use crate::generate::shuffle::shuffle;
use crate::generate::{chance, everyday, query, rules};
use crate::oracle::sets::{Set, Universe};
use crate::oracle::syntax::Expr;
use crate::oracle::{self, Answer};
pub use case::Way;
use case::{Case, Failure};

/// A query in some language, which an oracle can evaluate. It displays as its text.
pub trait Subject: Clone + std::fmt::Display {
    const LANGUAGE: Language;

    /// Pieces of text, parted by `|`, each of which must be in a case that the test runs.
    const CONSTRUCTS: &str = "";

    fn random(rng: &mut Rng) -> Self;

    fn data(rng: &mut Rng) -> Data {
        Data::random(rng)
    }

    fn updates(rng: &mut Rng, data: &Data) -> Vec<Update> {
        Update::sequence(rng, data)
    }

    /// Puts its clauses in another order that means the same.
    fn shuffle(&mut self, _rng: &mut Rng) {}

    /// The right answer, unless finding it is too much work.
    fn answer(&self, constants: &[(&str, Set)], universe: &mut Universe) -> Option<Answer>;

    /// Simpler queries, the simplest first. They need not be well-formed.
    fn simpler(&self) -> Vec<Self>;
}

impl Subject for Expr {
    const LANGUAGE: Language = Language::Delta;
    const CONSTRUCTS: &str =
        "collect|separate|recursion|decorate(|TC(|union(|count(|sum {|exists path|forall|matches|let |if |$";

    fn random(rng: &mut Rng) -> Self {
        query::random(rng)
    }

    fn answer(&self, constants: &[(&str, Set)], universe: &mut Universe) -> Option<Answer> {
        oracle::evaluate(self, constants, universe)
    }

    fn simpler(&self) -> Vec<Self> {
        shrink::simpler(self)
    }

    fn shuffle(&mut self, rng: &mut Rng) {
        shuffle(self, rng);
    }
}

/// A Δ query of an everyday shape.
#[derive(Clone)]
struct Everyday(Expr);

impl std::fmt::Display for Everyday {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl Subject for Everyday {
    const LANGUAGE: Language = Language::Delta;

    fn random(rng: &mut Rng) -> Self {
        Everyday(everyday::random(rng))
    }

    fn data(rng: &mut Rng) -> Data {
        Data::records(rng)
    }

    fn answer(&self, constants: &[(&str, Set)], universe: &mut Universe) -> Option<Answer> {
        self.0.answer(constants, universe)
    }

    fn simpler(&self) -> Vec<Self> {
        self.0.simpler().into_iter().map(Everyday).collect()
    }

    fn shuffle(&mut self, rng: &mut Rng) {
        self.0.shuffle(rng);
    }
}

/// A Δ query with rules, order or functions of texts.
#[derive(Clone)]
struct Program(Expr);

impl std::fmt::Display for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl Subject for Program {
    const LANGUAGE: Language = Language::Delta;
    const CONSTRUCTS: &str =
        "rule | min | max |add(m, n)|+(| order by | desc|concat(|split(|extract(|avg {| within | conforms | == ";

    fn random(rng: &mut Rng) -> Self {
        Program(rules::random(rng))
    }

    fn answer(&self, constants: &[(&str, Set)], universe: &mut Universe) -> Option<Answer> {
        self.0.answer(constants, universe)
    }

    fn simpler(&self) -> Vec<Self> {
        self.0.simpler().into_iter().map(Program).collect()
    }

    fn shuffle(&mut self, rng: &mut Rng) {
        self.0.shuffle(rng);
    }
}

/// The case of a seed. Few have a result that the updates leave alone.
fn generate<Q: Subject>(seed: u64) -> Case<Q> {
    let mut rng = Rng::with_seed(seed);
    loop {
        let data = Q::data(&mut rng);
        let (query, updates) = (Q::random(&mut rng), Q::updates(&mut rng, &data));
        let case = Case { query, updates, data, tuning: Tuning::default(), workers: &[1, 3] };
        if case.expected().is_some_and(|expected| expected.changes() || chance(&mut rng, 5)) {
            return case;
        }
    }
}

/// A case, and the same as other plans run it.
fn variants<Q: Subject>(seed: u64) -> [Case<Q>; 3] {
    let case = generate::<Q>(seed);
    let mut rng = Rng::with_seed(seed);
    let budget = rng.choice([0, 10, 20, 40, 80, 160]);
    let mut shuffled =
        Case { tuning: Tuning { noise: Some(seed), budget, ..Tuning::default() }, workers: &[1], ..case.clone() };
    shuffled.query.shuffle(&mut Rng::with_seed(seed));
    let all = || Pass::ALL.iter().map(|pass| pass.1);
    let without = all().nth(seed as usize % (Pass::ALL.len() + 1)).map_or_else(|| all().collect(), |pass| vec![pass]);
    let (operators, workers): (_, &[_]) =
        [(Operators::Stateful, &[1][..]), (Operators::Mixed, &[3]), (Operators::Differential, &[1, 3])][rng.usize(..3)];
    let tuning = Tuning { without, noise: (seed % 2 == 1).then_some(!seed), operators, budget: None };
    let lacking = Case { tuning, workers, ..case.clone() };
    [case, shuffled, lacking]
}

/// Those in `HYPERSET_SEEDS`; or else the first `count`, and the next one with each construct that these lack.
fn seeds<Q: Subject>(count: u64) -> Vec<u64> {
    if let Ok(range) = std::env::var("HYPERSET_SEEDS") {
        let (from, to) = range.split_once("..").expect("HYPERSET_SEEDS is FROM..TO");
        return (from.parse().unwrap()..to.parse().unwrap()).collect();
    }
    let (mut seeds, mut missing): (_, Vec<_>) = (Vec::new(), Q::CONSTRUCTS.split('|').collect());
    for seed in 0..500 {
        if seed >= count && missing.is_empty() {
            return seeds;
        }
        let (text, before) = (generate::<Q>(seed).query.to_string(), missing.len());
        missing.retain(|construct| !text.contains(construct));
        if seed < count || missing.len() < before {
            seeds.push(seed);
        }
    }
    panic!("the generator does not reach {missing:?}");
}

/// Checks the cases of at least `count` [`seeds`].
pub fn check_seeds<Q: Subject>(count: u64) {
    check(count, |seed| variants::<Q>(seed).into(), Case::first_failure);
}

/// The same in one way and on one worker, for queries whose plans take long to make. A fresh result is checked before
/// the updates alone.
pub fn check_one_way<Q: Subject>(count: u64, way: Way) {
    let cases = |seed| {
        let [planned, shuffled, _] = variants::<Q>(seed);
        let mut case = Case { workers: &[1], ..if seed % 2 == 0 { planned } else { shuffled } };
        case.updates.retain(|_| matches!(way, Way::Maintained));
        vec![case]
    };
    check(count, cases, |case| Some((way, case.failure(way)?)));
}

fn check<Q: Subject>(
    count: u64,
    cases: impl Fn(u64) -> Vec<Case<Q>>,
    run: impl Fn(&Case<Q>) -> Option<(Way, Failure)>,
) {
    let seeds = seeds::<Q>(count).into_iter();
    let mut failed = Vec::new();
    for (seed, case) in seeds.flat_map(|seed| cases(seed).into_iter().map(move |case| (seed, case))) {
        if std::env::var_os("HYPERSET_VERBOSE").is_some() {
            eprintln!("{seed} {:?} {}", case.tuning, case.query);
        }
        if let Some((way, failure)) = run(&case) {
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
fn everyday_results_agree() {
    check_seeds::<Everyday>(34);
}

#[test]
fn rules_order_and_texts_agree() {
    check_seeds::<Program>(16);
}
