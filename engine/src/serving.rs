//! What a database needs to run for long on behalf of others: bounds on their queries, and a state to start again from.

use hyperset_dataflow::Limits;
use hyperset_frontend::ir::Source;
use hyperset_wdb::{Member, Transaction};
use serde::{Deserialize, Serialize};

use crate::{Database, Query, Result, Script};

/// All that a database has beyond its files. Its size follows the data and not the number of revisions.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checkpoint {
    /// The last revision.
    pub revision: u64,
    /// The [fingerprint](Database::fingerprint) of the files.
    pub files: u64,
    /// The URL of the first file that was opened.
    pub home: Option<String>,
    /// The updates that are in force. Sets of the home file have simple names, so that it can be moved.
    pub updates: Transaction,
}

#[doc(hidden)]
impl Database {
    /// From now on, queries and updates reach only the files that are loaded and the hosts that are allowed.
    pub fn confine(&mut self) {
        self.store.confine();
        self.store.record_changes();
    }

    /// Sets when a query is stopped. For subscriptions it has to come before the first.
    pub fn set_limits(&mut self, limits: Limits) {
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

    /// The number of the last revision.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Makes the present data count as this revision. There must be no subscription yet.
    pub fn set_revision(&mut self, revision: u64) {
        self.revision = revision;
    }

    /// How many edges are stored.
    pub fn edge_count(&self) -> usize {
        self.store.graph().edge_count()
    }

    /// A number that changes with the content of the files.
    pub fn fingerprint(&self) -> u64 {
        self.store.fingerprint()
    }

    /// The URL of the file that simple names in updates refer to.
    pub fn home(&self) -> Option<&str> {
        self.store.home()
    }

    /// The present state.
    pub fn checkpoint(&self) -> Checkpoint {
        let (mut updates, home) = (self.store.overlay(), self.home());
        let simplify = |name: &mut String| match home.and_then(|home| name.strip_prefix(home)) {
            Some("") => *name = "#".into(),
            Some(fragment) if fragment.starts_with('#') => *name = fragment.into(),
            _ => {}
        };
        for update in updates.delete.iter_mut().chain(&mut updates.insert) {
            simplify(&mut update.set);
            if let Member::Ref(name) = &mut update.member {
                simplify(name);
            }
        }
        Checkpoint { revision: self.revision, files: self.fingerprint(), home: home.map(String::from), updates }
    }

    /// Lays the updates of a checkpoint over the files, which may have changed since. There must be no subscription yet.
    pub fn restore(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        self.store.restore(&checkpoint.updates)?;
        self.revision = checkpoint.revision;
        Ok(())
    }
}
