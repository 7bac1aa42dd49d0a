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
pub(crate) use folds::{Row, first, group, lanes, reduce};
pub(crate) use identity::{Identities, mint, shuffle};
pub(crate) use machine::{Machine, is_leaf};
pub(crate) use selection::{Selector, selector};
pub(crate) use tables::{BLOCK, RowSet, Table, Words, same};
pub use values::Rank;
