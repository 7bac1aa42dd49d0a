//! Equality as a tool: why two sets differ, and what can be said of them before all their files are read.
//!
//! A *pending* set lies in a file that has not been read, so it may be anything. A set is *open* if it reaches a
//! pending one, and *closed* if not. Whatever this crate calls equal or different is so for all that pending sets
//! may turn out to be.
//!
//! This crate is internal to `hyperset`, and may change in any release.

mod approximation;
mod diff;
mod difference;
mod formula;
mod game;
mod levels;
mod quotient;
mod reason;
mod settle;

pub use approximation::{Approximation, Form, PAIR_FORM_NAMES};
pub use diff::{Change, Side, diff};
pub use difference::Difference;
pub use reason::{Found, Reason};
pub use settle::{Group, are_equal, equal_names, undecided};

/// Why a formula or an approximation cannot be had.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The sets differ, but only a very long formula says so.
    #[error("a formula that tells the sets apart is too large: it passes the limit of {0}")]
    FormulaTooLarge(String),
    /// The name is not that of one whole file.
    #[error("cannot approximate {name}: {reason}")]
    NotOneFile {
        /// The name as given.
        name: String,
        /// What is wrong with it.
        reason: &'static str,
    },
    /// The file cannot be read.
    #[error(transparent)]
    Data(#[from] hyperset_wdb::Error),
}
