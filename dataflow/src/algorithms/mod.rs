//! The fixpoints. Each has a folder, with a file for each of its forms:
//!
//! - *bulk*, for one revision. It runs to its end inside one operator, and keeps nothing.
//! - *stateful*, for subscriptions in one process. It keeps the present answer with what supports it, and repairs that.
//! - *differential*, for clusters and for loops that nest. It is a loop of differential dataflow, which keeps each round.

mod bisimulation;
mod components;
mod reachability;
mod recursion;

pub(crate) use bisimulation::{Bisimulation, BuiltClasses, classes};
pub(crate) use components::{Components, components};
pub(crate) use reachability::{Walker, search};
pub(crate) use recursion::{Loop, Recursion, WeightedRule};
