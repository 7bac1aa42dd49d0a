//! Recursion: the fixpoint of some rules.

mod bulk;
mod differential;
mod index;
mod monotone;
mod stateful;

pub(crate) use bulk::Loop;
pub(crate) use stateful::{Recursion, WeightedRule};
