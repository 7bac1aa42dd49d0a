//! Rules to running dataflows: [`Plan`]s, one-off [`run`]s, and [`Live`] subscriptions. Knows no syntax and no files.
//!
//! This crate is internal to `hyperset`, and may change in any release.

mod algorithms;
mod cluster;
mod eval;
mod live;
pub mod memory;
mod once;
mod operators;
mod plan;
mod profile;
mod stateful;
mod workers;

use std::time::Duration;

use hyperset_model::Number;

pub use cluster::{Cluster, Membership};
pub use eval::Rank;
pub use live::{Live, Report, SubscriptionId, assist};
pub use once::{Outcome, run, run_until};
pub use plan::{BulkPlan, Plan};
pub use profile::Profile;
pub use workers::recovers_from_panic;

/// How dataflows run.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The number of timely workers.
    pub workers: usize,
    /// When to stop a query.
    pub limits: Limits,
    /// Whether to gather a [`Profile`] of a one-off run, or of a subscription's first result.
    pub profile: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Settings { workers: 1, limits: Limits::default(), profile: false }
    }
}

/// The most that a query may take for a run, for its first result, or for one batch of revisions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Limits {
    /// The rows that pass through its operators.
    pub rows: Option<u64>,
    /// The time on the clock.
    pub time: Option<Duration>,
}

impl std::fmt::Display for Limits {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let rows = self.rows.map(|rows| format!("{rows} rows"));
        let time = self.time.map(|time| format!("{} seconds", time.as_secs_f64()));
        out.write_str(&rows.into_iter().chain(time).collect::<Vec<_>>().join(" or "))
    }
}

/// Why a query has no result.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// It computes with this number, which is too large or too small.
    #[error("cannot compute with {0:.40}: its exponent is past the limit of {limit}", limit = Number::MAX_EXPONENT)]
    Oversized(String),
    /// It builds a text that is too long.
    #[error("cannot build a text longer than the limit of {} MiB", hyperset_translate::rules::MAX_TEXT >> 20)]
    TooLong,
    /// The `min` or `max` column of this relation has a value that gets better without end.
    #[error("a value of `{0}` never settles: it gets better each time round a cycle")]
    Unsettled(String),
    /// Two sets that it builds were given one identity.
    #[error("two sets that the query builds have the same 62-bit identity; any change to the query gives them others")]
    Collision,
    /// It passed its limits. A subscription is dropped for that.
    #[error("the query was stopped at the limit of {0}")]
    Stopped(Limits),
    /// It would have passed the [limit on memory](memory). A subscription is dropped for that.
    #[error(
        "the query was stopped at the limit of {} that --max-memory sets{}",
        memory::show(*limit),
        part.as_ref().map_or(String::new(), |part| format!("; the part that grew is {part}"))
    )]
    OutOfMemory {
        /// The bytes that the process may have.
        limit: u64,
        /// The place in the query's text, and that text.
        part: Option<String>,
    },
    /// The workers could not start, or one of them failed.
    #[error("the workers failed: {0}")]
    Workers(String),
    /// A process of the cluster is missing, lost or unlike the others, or it has failed.
    #[error("{0}")]
    Cluster(String),
}

impl Error {
    /// Whether the query passed a limit, and so has ended.
    pub fn is_limit(&self) -> bool {
        matches!(self, Error::Stopped(_) | Error::OutOfMemory { .. })
    }
}
