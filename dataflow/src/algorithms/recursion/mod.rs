//! Recursion: the least fixpoint of some rules.

mod stateful;

pub(crate) use stateful::{Recursion, WeightedRule};
