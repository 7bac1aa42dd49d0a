//! Queries and subscriptions over a store: what the command line and the server share.
//!
//! [`Database`] joins the layers. It prints nothing: results, changes, warnings and errors are all values.

mod absent;
mod analyze;
mod answer;
mod database;
mod detached;
mod error;
mod line;
mod outline;
mod revision;
mod script;
mod serving;
mod subscription;
#[cfg(feature = "watch")]
mod watch;

pub use answer::Answer;
pub use database::{Command, Database, Options, Query};
pub use detached::{Detached, Evaluation, Unfolded};
pub use error::{Error, Result};
pub use hyperset_dataflow::{Error as RunError, Limits, SubscriptionId};
pub use hyperset_frontend::{Diagnostics, Language, Severity};
pub use hyperset_model::Census;
pub use hyperset_wdb::Error as DataError;
pub use hyperset_wdb::write::Format;
pub use hyperset_wdb::{Format as InputFormat, Location, Member, Options as Reading, TextMode, Transaction, Update};
pub use line::{Edges, Line, ResultEdge, Target};
pub use outline::{Outline, OutlineEntry};
pub use revision::{Batch, FileChange, Revision};
pub use script::Script;
pub use serving::Checkpoint;
pub use subscription::{Follow, Subscription};
#[cfg(feature = "watch")]
pub use watch::Watcher;
