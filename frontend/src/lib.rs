//! Query text to a checked tree. Knows no data and no dataflow.
//!
//! This crate is internal to `hyperset`, and may change in any release.
//!
//! ```
//! use hyperset_frontend::{Command, Language, Session, ir::Text};
//!
//! let mut session = Session::new();
//! session.bind("db");
//! let text = Text { name: "<query>".into(), content: "count(db/book)".into() };
//! let commands = session.run(text, None, Language::Delta)?;
//! assert!(matches!(commands[..], [Command::Query(_)]));
//! # Ok::<(), hyperset_frontend::Diagnostics>(())
//! ```

mod checker;
mod delta;
mod diagnostics;
pub mod ir;
mod labels;
mod scope;
mod session;
mod state;
mod syntax;
mod tables;
mod unql;
pub mod walk;
mod xcerpt;

pub use diagnostics::{Diagnostic, Diagnostics, MAX_NESTING, Severity, nearest};
pub use session::{Language, Session};
pub use state::Command;
