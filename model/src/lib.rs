//! What every layer agrees on: nodes, labels and the graph of stored edges.

mod graph;
mod labels;
mod node;

pub use graph::{Change, Edge, Graph};
pub use labels::Labels;
pub use node::{Kind, Label, Node};
