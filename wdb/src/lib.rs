//! The edge store, and one reader and one writer per format.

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
#[cfg(feature = "http")]
pub use source::http::post_json;
pub use source::text::{Decoded, decode};
pub use store::Store;
pub use transaction::{Member, Transaction, Update};
