//! A second database in the same state, which keeps every value as its file has it.
//!
//! That costs memory and would show in change lines, so a server has one only from the first request that needs it.

use std::num::NonZeroUsize;

use hyperset_dataflow::Limits;
use hyperset_frontend::Session;
use hyperset_wdb::{Keep, Saved, Store};

use crate::{Database, FileChange, Result, Revision};

/// What it takes to open a replica, which may happen on another thread.
pub struct Seed {
    store: Store,
    opened: Vec<(String, String)>,
    session: Session,
    workers: Option<NonZeroUsize>,
    limits: Limits,
    state: Replay,
}

/// One revision, for a replica.
pub struct Replay {
    revision: u64,
    files: Option<FileChange>,
    updates: Saved,
}

impl Replay {
    /// Whether it is one of files that were read again.
    pub fn has_files(&self) -> bool {
        self.files.is_some()
    }
}

impl Seed {
    /// Reads the files. One that has broken since the first database read it counts as missing.
    pub fn open(self) -> Result<Database> {
        let mut replica = Database::of_store(self.store, self.workers);
        replica.store.expect_changes();
        replica.tolerate_broken_files();
        replica.open_all(&self.opened.iter().map(|(name, set)| (&**name, &**set)).collect::<Vec<_>>())?;
        replica.name_files()?;
        replica.store.restore(&self.state.updates)?;
        (replica.session, replica.revision) = (self.session, self.state.revision);
        replica.confine();
        replica.serve_within(self.limits);
        Ok(replica)
    }
}

impl Database {
    /// The seed of a replica of the present state.
    pub fn seed(&self) -> Seed {
        let mut parsing = self.store.parsing().clone();
        parsing.originals = Keep::Values;
        Seed {
            store: self.store.sibling(self.store.options().clone(), parsing),
            opened: self.opened.clone(),
            session: self.session.clone(),
            workers: self.workers,
            limits: self.limits,
            state: Replay { revision: self.revision, files: None, updates: self.store.all_updates() },
        }
    }

    /// The same, for a replica that knows where in the files its sets are written.
    pub fn seed_with_places(&self) -> Seed {
        let options = crate::Reading { places: true, ..self.store.options().clone() };
        Seed { store: self.store.sibling(options, self.store.parsing().clone()), ..self.seed() }
    }

    /// Where the next transaction starts, for [`transaction_since`](Self::transaction_since).
    pub fn transaction_start(&self) -> usize {
        self.store.unsaved_count()
    }

    /// The last transaction, which is this revision.
    pub fn transaction_since(&self, start: usize, revision: u64) -> Replay {
        Replay { revision, files: None, updates: self.store.unsaved_updates(start) }
    }

    /// The last revision, for which these files were read again.
    pub fn reloading(&self, files: FileChange) -> Replay {
        Replay { revision: self.revision, files: Some(files), updates: self.store.all_updates() }
    }

    /// Makes a replica take a revision. `before` hears the number of its changes before the subscriptions do.
    pub fn replay(&mut self, replay: &Replay, before: impl FnOnce(&mut Database, usize)) -> Result<Revision> {
        if let Some(FileChange { files, open, .. }) = &replay.files {
            self.store.set_being_written(open.clone());
            // A file that has broken since is reported by the first database, and read again when it is mended.
            drop(self.store.reload(files));
        }
        self.store.restore(&replay.updates)?;
        drop(self.take_warnings());
        let changes = self.store.take_changes();
        before(self, changes.len());
        self.revision = replay.revision - 1;
        Ok(self.publish(vec![changes])?.remove(0))
    }
}
