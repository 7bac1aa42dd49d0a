//! Everything that can go wrong, by the layer that found it.

use std::io;
use std::path::PathBuf;

use hyperset_frontend::Diagnostics;

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed. The data is as it was before, except after [`Error::Run`].
///
/// What `Data`, `Compile` and `Run` hold is there to be displayed, and its type may change.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Faults at places in a query. They display as a report that shows each line.
    #[error(transparent)]
    Query(#[from] Diagnostics),
    /// A file that cannot be read, or an update that cannot be applied.
    #[error(transparent)]
    Data(#[from] hyperset_wdb::Error),
    /// A query past the compiler's limits.
    #[error(transparent)]
    Compile(#[from] hyperset_translate::Error),
    /// A query that failed while it ran.
    #[error(transparent)]
    Run(#[from] hyperset_dataflow::Error),
    /// A formula or an approximation that cannot be had.
    #[doc(hidden)]
    #[error(transparent)]
    Equality(#[from] hyperset_equality::Error),
    /// A subscription for which more than this many changes wait.
    #[doc(hidden)]
    #[error("the subscription was stopped, since it fell behind by more than {0} changes")]
    Behind(usize),
    /// A query file that cannot be read.
    #[error("cannot read {}: {reason}", path.display())]
    #[non_exhaustive]
    Script {
        /// The file.
        path: PathBuf,
        /// Why not.
        reason: String,
    },
    /// A text with no query or with several, where one is needed.
    #[error("{name} must have exactly one query, and has {count}")]
    #[non_exhaustive]
    NotOneQuery {
        /// The name of the text.
        name: String,
        /// How many it has.
        count: usize,
    },
    /// A query that was given to another database than the one that prepared it.
    #[error("the query was prepared by another database")]
    ForeignQuery,
    /// A name that [`Database::open`](crate::Database::open) has not declared.
    #[doc(hidden)]
    #[error("no data is open under the name `{0}`")]
    NotOpen(String),
    /// Output that cannot be written.
    #[error("cannot write the result")]
    Write(#[source] io::Error),
}
