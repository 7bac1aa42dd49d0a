//! A plan as timely and differential dataflow operators. Only this module and the workers know those.

mod arrange;
mod bulk;
mod joins;
mod offsets;
mod reduce;
mod render;
mod rows;
mod select;
mod sharing;
mod spread;
mod streams;
mod time;
mod trace;

pub(crate) use render::{Inputs, render};
pub(crate) use rows::{CHUNK, Feed, Rows, RowsBuilder, owner, to_all};
pub(crate) use sharing::{Export, Import};
pub(crate) use streams::{Holder, RowStream, each};
