//! What every layer agrees on: nodes, labels and the graph of stored edges.
//!
//! This crate is internal to `hyperset`, and may change in any release.

mod batch;
mod graph;
mod labels;
mod node;
mod number;
pub mod refine;
mod shape;

pub use batch::Batch;
pub use graph::{Change, Edge, Graph};
pub use labels::{Labels, Lease};
pub use node::{Kind, Label, Node};
pub use number::Number;
pub use refine::{Census, Classes, census, classes};
pub use shape::Shape;
