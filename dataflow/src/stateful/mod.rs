//! Subscriptions in one process, fused into one timely operator that keeps only the present answers.
//!
//! The operator takes the changes to the stored edges, and puts out those to each subscription's result. Its revisions
//! come in order, so it needs no history. It has the graph at hand, and with it the one state of the bisimulation
//! classes that all its subscriptions share. Each subscription is a [circuit](circuit) of counted tables.

mod aggregate;
mod budget;
mod circuit;
mod data;
mod fallback;
mod graph;
mod host;
mod join;
mod operator;
mod plan;
mod relevance;
mod table;

pub(crate) use budget::{Budget, Spent};
pub(crate) use data::LiveData;
#[cfg(test)]
pub(crate) use graph::apply_changes;
pub(crate) use host::Host;
pub(crate) use join::{Join, Meter, Sink, Sources, Stored};
pub(crate) use operator::{TICK, stateful};
pub(crate) use plan::CircuitPlan;
pub(crate) use table::{RowId, Table, Version};
