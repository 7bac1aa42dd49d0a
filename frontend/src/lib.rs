//! Query text to a checked tree. Knows no data and no dataflow.

pub mod ir;
