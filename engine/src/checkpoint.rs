//! A state to start again from.

use hyperset_wdb::{Member, Transaction};
use serde::{Deserialize, Serialize};

use crate::{Database, Result};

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
    /// The number of the last revision.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Makes the present data count as this revision. There must be no subscription yet.
    pub fn set_revision(&mut self, revision: u64) {
        self.revision = revision;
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
