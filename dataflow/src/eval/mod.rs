//! What happens inside an operator, with no dataflow in sight: pipelines, aggregates, identities and hash tables.

mod aggregates;
mod environment;
mod identity;
mod indexes;
mod lateral;
mod machine;
mod selection;
mod sorted;
mod tables;
mod values;

pub(crate) use aggregates::{Row, accumulators, first, group, reduce};
pub(crate) use environment::{Data, Environment, Fault};
pub(crate) use identity::{Identities, shuffle, skolem};
pub(crate) use machine::{Machine, is_leaf};
pub(crate) use selection::{Selector, selector};
pub(crate) use tables::{BLOCK, RowSet, Table, Words, same};
pub use values::Rank;
