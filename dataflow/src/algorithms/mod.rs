//! Fixpoints in bulk. Each runs to its end inside one operator, so it costs its rows and no round of the dataflow.

mod components;
mod index;
mod reachability;
mod search;
mod semi_naive;

pub(crate) use components::components;
pub(crate) use reachability::Walker;
pub(crate) use search::search;
pub(crate) use semi_naive::Loop;
