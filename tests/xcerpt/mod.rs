//! Xcerpt: its meaning with random programs to hold the product to it, and some programs by hand. The naive evaluator
//! uses nothing of the front end.

mod evaluate;
mod generate;
mod programs;
mod syntax;

use fastrand::Rng;
use hyperset::Language;

use crate::generate::data::{Data, Update};
use crate::oracle::Answer;
use crate::oracle::sets::{Set, Universe};
use crate::property::{Subject, Way, check_one_way};
use syntax::Program;

impl Subject for Program {
    const LANGUAGE: Language = Language::Xcerpt;
    const CONSTRUCTS: &str = "CONSTRUCT path|or{|not |where |->|desc |[[|optional |without |position |/{|some |group by|\
                              descending|count(|sum(|min(|max(";

    fn random(rng: &mut Rng) -> Self {
        generate::program(rng)
    }

    fn data(rng: &mut Rng) -> Data {
        generate::data(rng)
    }

    fn updates(rng: &mut Rng, data: &Data) -> Vec<Update> {
        generate::updates(rng, data)
    }

    fn shuffle(&mut self, rng: &mut Rng) {
        rng.shuffle(&mut self.0);
    }

    fn answer(&self, constants: &[(&str, Set)], universe: &mut Universe) -> Option<Answer> {
        evaluate::program(self, constants, universe).map(Answer::Set)
    }

    fn simpler(&self) -> Vec<Self> {
        Program::simpler(self)
    }
}

#[test]
fn oracle_and_fresh_results_agree() {
    check_one_way::<Program>(40, Way::Fresh);
}

#[test]
fn oracle_and_maintained_results_agree() {
    check_one_way::<Program>(10, Way::Maintained);
}
