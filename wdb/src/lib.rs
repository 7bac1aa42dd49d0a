//! The edge store, and one reader and one writer per format.

mod json_number;
pub mod write;
