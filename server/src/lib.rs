//! A [`Database`] over HTTP: queries, durable updates, and subscriptions as server-sent events.
//!
//! One thread owns the database and the journal (`engine`, `state`, `updates`). Requests reach it as messages, and
//! whatever takes long happens elsewhere: subscriptions run in lanes, and queries, files and printing get threads that
//! give way. An update is in the journal before anything else has seen it.
//!
//! This crate is internal to `hyperset`, and may change in any release.

mod access;
mod connection;
mod engine;
mod failure;
mod feed;
mod journal;
mod metrics;
mod oracle;
mod page;
mod request;
mod results;
mod routes;
mod rows;
mod server;
mod state;
mod status;
mod streams;
mod subscriptions;
mod threads;
mod updates;

#[cfg(doc)]
use hyperset_engine::Database;
pub use server::{Error, Server, Settings};
