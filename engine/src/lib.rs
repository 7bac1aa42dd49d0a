//! Queries and subscriptions over a store: what the command line and the server share.
//!
//! [`Database`] joins the layers. It prints nothing: results, changes, warnings and errors are all values.
//!
//! This crate is internal to `hyperset`, and may change in any release. That crate wraps [`Database`], and exports
//! a few other types by name. Their methods that only the command line and the server need are `#[doc(hidden)]`,
//! and are internal too.

mod absent;
mod analyze;
mod answer;
mod checkpoint;
mod cluster;
mod database;
mod demand;
mod detached;
mod diff;
mod doubts;
mod equality;
mod error;
mod line;
mod lint;
mod oracle;
mod order;
mod outline;
mod planning;
mod report;
mod revision;
mod rows;
mod script;
pub mod serving;
mod subscription;
#[cfg(feature = "watch")]
mod watch;

pub use answer::Answer;
pub use checkpoint::Checkpoint;
pub use database::{Command, Database, Options, Query};
pub use detached::{Detached, Evaluation, Unfolded};
pub use diff::Differences;
pub use doubts::Doubts;
pub use equality::{Basis, Comparison};
pub use error::{Error, Result};
pub use hyperset_dataflow::{
    Cluster, Error as RunError, Limits, Membership, SubscriptionId, memory, recovers_from_panic,
};
pub use hyperset_equality::{Approximation, Change, Form as ApproximationForm, PAIR_FORM_NAMES, Reason, Side};
pub use hyperset_frontend::{Diagnostic, Diagnostics, Language, Severity};
pub use hyperset_model::Census;
pub use hyperset_translate::{Operators, Pass, Tuning};
pub use hyperset_wdb::Error as DataError;
pub use hyperset_wdb::write::{Format, Table};
pub use hyperset_wdb::{
    Exact, Format as InputFormat, Keep, Location, Member, Options as Reading, Parsing, TextMode, Transaction, Update,
};
pub use line::{Edges, Line, ResultEdge, Target};
pub use lint::{Finding, Linter, Tested};
pub use oracle::{Later, Verdict, Verdicts};
pub use outline::{Outline, OutlineEntry};
pub use report::Report;
pub use revision::{Batch, FileChange, Revision};
pub use rows::RowChanges;
pub use script::Script;
pub use subscription::{Follow, Subscription};
#[cfg(feature = "watch")]
pub use watch::{QUIET, Watcher};
