//! What happens inside an operator, with no dataflow in sight: pipelines, folds, identities and hash tables.

mod environment;
mod folds;
mod identity;
mod indexes;
mod lateral;
mod machine;
mod selection;
mod sorted;
mod tables;
mod values;

pub(crate) use environment::{Data, Environment, Fault};
pub(crate) use folds::{Row, group, reduce};
pub(crate) use identity::{Identities, shuffle};
pub(crate) use machine::Machine;
pub(crate) use selection::selector;
pub(crate) use tables::{BLOCK, RowSet, Table, Words, same};
pub use values::Rank;
