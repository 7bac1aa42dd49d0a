//! The store and its own readers, through the public API.

mod appending;
mod encodings;
#[cfg(feature = "http")]
mod http;
mod lazy;
mod limits;
mod pointers;
mod random;
mod readers;
mod records;
mod reloading;
mod support;
mod updates;
mod xml;
