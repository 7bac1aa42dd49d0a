//! A plan as timely and differential dataflow operators. Only this module and the workers know those.

mod arrange;
mod bulk;
mod joins;
mod offsets;
mod render;
mod rows;
mod spread;
mod streams;
mod time;

pub(crate) use arrange::Trace;
pub(crate) use render::{Inputs, render};
pub(crate) use rows::{CHUNK, Feed, Rows};
pub(crate) use streams::each;
