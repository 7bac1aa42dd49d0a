//! What a database needs to run on behalf of others: bounds on what their queries may reach, cost and leave behind.

use hyperset_dataflow::Limits;
use hyperset_frontend::ir::Source;
use hyperset_wdb::{Keep, Transaction};

use crate::{Database, Format, Query, Result, Script};

#[doc(hidden)]
impl Database {
    /// From now on, queries and updates reach only the files that are loaded and the hosts that are allowed.
    pub fn confine(&mut self) {
        self.store.confine();
        self.store.record_changes();
    }

    /// Sets when a query is stopped, and has subscriptions leave cores to the server. It comes before the first of them.
    pub fn serve_within(&mut self, limits: Limits) {
        self.is_served = true;
        self.limits = limits;
    }

    /// [`prepare`](Self::prepare), except that what the script adds to the library holds for its own query alone.
    pub fn prepare_apart(&mut self, script: impl Into<Script>) -> Result<Query> {
        let shared = self.session.clone();
        let query = self.prepare(script);
        self.session = shared;
        query
    }

    /// Lets go of the sets that a query names. Neither it nor a subscription to it may be used afterwards.
    pub fn release(&mut self, query: Query) {
        let sources = query.checked.sources.iter().zip(query.sources);
        sources.filter(|(source, _)| matches!(source, Source::Named { .. })).for_each(|(_, it)| self.store.release(it));
    }

    /// Says whether a transaction would be refused, and makes none of its changes.
    pub fn vet(&mut self, transaction: &Transaction) -> Result<()> {
        Ok(self.store.vet(transaction)?)
    }

    /// How many edges are stored.
    pub fn edge_count(&self) -> usize {
        self.store.graph().edge_count()
    }

    /// Whether results in a format need more of the files' spelling than this database has kept.
    pub fn lacks_originals(&self, format: Format) -> bool {
        format.has_rows() || format.needs() == Keep::Strings && self.store.has_quoted_literals()
    }

    /// A second confined database in the same state, which keeps every value as its file has it. That costs memory
    /// and would show in change lines, so a server has it only from the first request that needs it.
    pub fn with_originals(&self) -> Result<Database> {
        let mut parsing = self.store.parsing().clone();
        parsing.originals = Keep::Values;
        let mut other = Database::of_store(self.store.sibling(self.store.options().clone(), parsing), self.workers);
        other.store.expect_changes();
        other.open_all(&self.opened.iter().map(|(name, set)| (&**name, &**set)).collect::<Vec<_>>())?;
        other.session = self.session.clone();
        other.restore(&self.checkpoint())?;
        other.confine();
        other.serve_within(self.limits);
        Ok(other)
    }
}
