//! Strongly connected components: which nodes lie on a cycle of some arcs, and which share one.

mod bulk;
mod differential;
mod stateful;
mod tarjan;

pub(crate) use bulk::components;
pub(crate) use stateful::Components;
