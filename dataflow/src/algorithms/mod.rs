//! Fixpoints in bulk. Each runs to its end inside one operator, so it costs its rows and no round of the dataflow.

mod bisimulation;
mod components;
mod index;
mod reachability;
mod recursion;
mod search;
mod semi_naive;

pub(crate) use bisimulation::{Bisimulation, BuiltClasses};
pub(crate) use components::{Components, components};
pub(crate) use reachability::Walker;
pub(crate) use recursion::{Recursion, WeightedRule};
pub(crate) use search::search;
pub(crate) use semi_naive::Loop;
