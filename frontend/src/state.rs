//! What checking a text reads and adds to, and the commands that it gives.

use std::sync::Arc;

use crate::ir::Query;
use crate::scope::Scope;
use crate::tables::Tables;

/// What a text asks its caller to do.
#[derive(Clone, Debug)]
pub enum Command {
    /// Evaluate this.
    Query(Query),
    /// Print this listing of the library, which has no final line break.
    List(String),
    /// End the session. No command follows.
    Exit,
}

/// A declaration of the library as written.
#[derive(Clone, Debug)]
pub(crate) struct Listed {
    pub heading: Arc<str>,
    pub whole: Arc<str>,
}

/// All that a session has declared.
#[derive(Clone, Debug, Default)]
pub(crate) struct SessionState {
    pub tables: Tables,
    pub scope: Scope,
    /// Empty while the standard library is put off, and until then only the caller's constants are declared.
    pub library: Vec<Listed>,
}
