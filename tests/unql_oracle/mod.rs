//! The meaning of UnQL, with random programs to hold the product to it. Nothing here uses the front end.

mod evaluate;
mod generate;
mod syntax;

use fastrand::Rng;
use hyperset::Language;

use crate::oracle::Answer;
use crate::oracle::sets::{Set, Universe};
use crate::property::{Subject, check_seeds};
use syntax::Program;

impl Subject for Program {
    const LANGUAGE: Language = Language::Unql;

    fn random(rng: &mut Rng) -> Self {
        generate::program(rng)
    }

    fn answer(&self, constants: &[(&str, Set)], universe: &mut Universe) -> Option<Answer> {
        evaluate::program(self, constants, universe).map(Answer::Set)
    }

    fn simpler(&self) -> Vec<Self> {
        self.0.simpler().into_iter().map(Program).collect()
    }
}

#[test]
fn oracle_fresh_and_maintained_results_agree() {
    check_seeds::<Program>(24);
}
