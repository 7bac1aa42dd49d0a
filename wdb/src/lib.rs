//! The edge store, and one reader and one writer per format.
//!
//! This crate is internal to `hyperset`, and may change in any release.

mod edit;
mod error;
mod format;
mod json_number;
mod json_text;
pub mod limits;
mod location;
mod options;
mod originals;
mod read;
mod source;
mod store;
mod transaction;
pub mod write;

pub use edit::Edit;
pub use error::{Error, Place, quoted};
pub use format::Format;
pub use location::Location;
pub use options::{Exact, Keep, Options, Parsing, TextMode};
pub use originals::Originals;
pub use read::plain;
#[cfg(feature = "http")]
pub use source::http::Call;
pub use source::text::{Decoded, decode};
pub use store::{Names, Reads, Saved, Store};
pub use transaction::{Member, Transaction, Update};
