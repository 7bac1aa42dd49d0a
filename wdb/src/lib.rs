//! The edge store, and one reader and one writer per format.
//!
//! This crate is internal to `hyperset`, and may change in any release.

mod error;
mod format;
mod json_number;
pub mod limits;
mod location;
mod options;
mod read;
mod source;
mod store;
mod transaction;
pub mod write;

pub use error::{Error, Place};
pub use format::Format;
pub use location::Location;
pub use options::{Options, TextMode};
pub use source::text::{Decoded, decode};
pub use store::Store;
pub use transaction::{Member, Transaction, Update};
