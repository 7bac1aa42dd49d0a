//! Bisimulation: which sets are equal.

mod built;
mod stateful;

pub(crate) use built::BuiltClasses;
pub(crate) use stateful::Bisimulation;
