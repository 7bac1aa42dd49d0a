//! What outlives the process: a checkpoint, the updates since, and the subscriptions, in one redb file.
//!
//! A write is durable when it returns, or has not happened. A new checkpoint is due when the log is as large as the
//! last one, so the file follows the size of the data, and each update pays for a constant share of rewriting.

use std::error::Error as StdError;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use hyperset_engine::{Checkpoint, Transaction};
use redb::{ReadableDatabase, ReadableTable, TableDefinition, WriteTransaction};

use crate::Error;
use crate::subscriptions::Definition;

const FORMAT: u64 = 1;
const FILE: &str = "journal.redb";
/// `format`, with its number.
const META: TableDefinition<&str, u64> = TableDefinition::new("meta");
/// The JSON of a [`Checkpoint`], in pieces.
const CHECKPOINT: TableDefinition<u64, &[u8]> = TableDefinition::new("checkpoint");
/// A JSON array of the transactions of one commit, by the revision of the last.
const LOG: TableDefinition<u64, &[u8]> = TableDefinition::new("log");
/// The JSON of a [`Definition`], by name.
const SUBSCRIPTIONS: TableDefinition<&str, &[u8]> = TableDefinition::new("subscriptions");

/// Pages come in powers of two, and this fills one.
const PIECE: usize = (64 << 10) - 128;
/// A smaller log is not worth a checkpoint.
const MIN_LOG: usize = 1 << 20;
const CACHE: usize = 2 << 20;

pub type Cause = Box<dyn StdError + Send + Sync>;

/// All that a journal holds.
pub struct Stored {
    /// There is none before the first start.
    pub checkpoint: Option<Checkpoint>,
    /// Groups of transactions, each with the revision of its last.
    pub log: Vec<(u64, Vec<Transaction>)>,
    pub subscriptions: Vec<(String, Definition)>,
}

pub struct Journal {
    folder: PathBuf,
    /// After a failed write, redb has to be opened again.
    file: Option<redb::Database>,
    /// The last revision that was written. Any later entry is from a write that was reported to have failed.
    revision: u64,
    log_bytes: usize,
    /// The size of the log at which a checkpoint is due.
    log_limit: usize,
    /// Held also while `file` is closed.
    _lock: File,
}

impl Journal {
    pub fn open(folder: &Path) -> Result<Journal, Error> {
        let unusable = |cause: Cause| Error::Journal { folder: folder.to_owned(), reason: cause.to_string() };
        let lock = fs::create_dir_all(folder).and_then(|()| File::create(folder.join("lock")));
        let lock = lock.map_err(|error| unusable(error.into()))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::InUse(folder.to_owned()),
            TryLockError::Error(error) => unusable(error.into()),
        })?;
        if !folder.join(FILE).exists() {
            create(folder).map_err(unusable)?;
        }
        let file = Some(open_file(folder).map_err(unusable)?);
        Ok(Journal { folder: folder.to_owned(), file, revision: 0, log_bytes: 0, log_limit: MIN_LOG, _lock: lock })
    }

    /// Reads everything. It comes before any write.
    pub fn read(&mut self) -> Result<Stored, Error> {
        self.read_tables().map_err(|cause| Error::Journal { folder: self.folder.clone(), reason: cause.to_string() })
    }

    fn read_tables(&mut self) -> Result<Stored, Cause> {
        let tables = self.file.as_ref().ok_or("it is closed")?.begin_read()?;
        let (mut pieces, mut log, mut subscriptions) = (Vec::new(), Vec::new(), Vec::new());
        for entry in tables.open_table(CHECKPOINT)?.iter()? {
            pieces.extend_from_slice(entry?.1.value());
        }
        for entry in tables.open_table(LOG)?.iter()? {
            let (revision, group) = entry?;
            self.log_bytes += group.value().len();
            log.push((revision.value(), serde_json::from_slice(group.value())?));
        }
        for entry in tables.open_table(SUBSCRIPTIONS)?.iter()? {
            let (name, definition) = entry?;
            subscriptions.push((name.value().to_owned(), serde_json::from_slice(definition.value())?));
        }
        let checkpoint = (!pieces.is_empty()).then(|| serde_json::from_slice(&pieces)).transpose()?;
        self.log_limit = pieces.len().max(MIN_LOG);
        self.revision = log.last().map_or(0, |&(revision, _)| revision);
        Ok(Stored { checkpoint, log, subscriptions })
    }

    /// Logs transactions in one commit. The last will be `revision`.
    pub fn append(&mut self, revision: u64, transactions: &[Transaction]) -> Result<(), Cause> {
        let group = serde_json::to_vec(transactions)?;
        self.write(|tables| Ok(tables.open_table(LOG)?.insert(revision, &*group).map(drop)?))?;
        (self.revision, self.log_bytes) = (revision, self.log_bytes + group.len());
        Ok(())
    }

    pub fn is_checkpoint_due(&self) -> bool {
        self.log_bytes >= self.log_limit
    }

    /// Puts a checkpoint in place of the last one and the log.
    pub fn replace(&mut self, checkpoint: &Checkpoint) -> Result<(), Cause> {
        let bytes = serde_json::to_vec(checkpoint)?;
        // If this fails, the next try waits for as much again.
        self.log_limit = self.log_bytes + bytes.len().max(MIN_LOG);
        self.write(|tables| {
            tables.delete_table(LOG)?;
            tables.delete_table(CHECKPOINT)?;
            tables.open_table(LOG)?;
            let mut table = tables.open_table(CHECKPOINT)?;
            (0..).zip(bytes.chunks(PIECE)).try_for_each(|(number, piece)| Ok(table.insert(number, piece).map(drop)?))
        })?;
        (self.log_bytes, self.log_limit) = (0, bytes.len().max(MIN_LOG));
        Ok(())
    }

    /// Stores a subscription, or removes it.
    pub fn define(&mut self, name: &str, definition: Option<&Definition>) -> Result<(), Cause> {
        self.write(|tables| {
            let mut table = tables.open_table(SUBSCRIPTIONS)?;
            match definition {
                Some(definition) => table.insert(name, &*serde_json::to_vec(definition)?)?,
                None => table.remove(name)?,
            };
            Ok(())
        })
    }

    /// The size of the file.
    pub fn bytes(&self) -> u64 {
        fs::metadata(self.folder.join(FILE)).map_or(0, |metadata| metadata.len())
    }

    fn write(&mut self, change: impl FnOnce(&WriteTransaction) -> Result<(), Cause>) -> Result<(), Cause> {
        let file = self.file.take().map_or_else(|| self.reopen(), Ok)?;
        match commit(&file, change) {
            Ok(()) => self.file = Some(file),
            Err(cause) => {
                drop(file);
                self.file = self.reopen().ok();
                return Err(cause);
            }
        }
        Ok(())
    }

    /// Opens the file after a failed write, and takes back what that may have logged nonetheless.
    fn reopen(&self) -> Result<redb::Database, Cause> {
        let file = open_file(&self.folder)?;
        let last = file.begin_read()?.open_table(LOG)?.last()?.map(|(revision, _)| revision.value());
        if let Some(refused) = last.filter(|&last| last > self.revision) {
            commit(&file, |tables| Ok(tables.open_table(LOG)?.remove(refused).map(drop)?))?;
        }
        Ok(file)
    }
}

fn commit(file: &redb::Database, change: impl FnOnce(&WriteTransaction) -> Result<(), Cause>) -> Result<(), Cause> {
    let tables = file.begin_write()?;
    change(&tables)?;
    Ok(tables.commit()?)
}

/// Makes an empty journal under another name first, so that a crash leaves no half of one.
fn create(folder: &Path) -> Result<(), Cause> {
    let draft = folder.join("journal.new");
    File::create(&draft)?;
    commit(&redb::Database::create(&draft)?, |tables| {
        tables.open_table(META)?.insert("format", FORMAT)?;
        tables.open_table(CHECKPOINT)?;
        tables.open_table(LOG)?;
        tables.open_table(SUBSCRIPTIONS)?;
        Ok(())
    })?;
    fs::rename(draft, folder.join(FILE))?;
    #[cfg(unix)]
    for changed in fs::canonicalize(folder)?.ancestors().take(2).flat_map(File::open) {
        changed.sync_all()?;
    }
    Ok(())
}

fn open_file(folder: &Path) -> Result<redb::Database, Cause> {
    let file = redb::Database::builder().set_cache_size(CACHE).open(folder.join(FILE))?;
    let format = file.begin_read()?.open_table(META)?.get("format")?.map_or(0, |format| format.value());
    if format != FORMAT {
        return Err(format!("it has format {format}, and this version of hyperset reads format {FORMAT}").into());
    }
    Ok(file)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_format_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let mut journal = Journal::open(folder.path()).unwrap();
        journal.write(|tables| Ok(tables.open_table(META)?.insert("format", 7).map(drop)?)).unwrap();
        drop(journal);
        let message = Journal::open(folder.path()).err().unwrap().to_string();
        assert!(message.ends_with("it has format 7, and this version of hyperset reads format 1"), "{message}");
    }

    #[test]
    fn a_write_that_failed_and_yet_reached_the_disk_is_taken_back() {
        let folder = tempfile::tempdir().unwrap();
        let mut journal = Journal::open(folder.path()).unwrap();
        journal.append(1, &[Transaction::default()]).unwrap();
        journal.write(|tables| Ok(tables.open_table(LOG)?.insert(3, &b"[{},{}]"[..]).map(drop)?)).unwrap();
        journal.write(|_| Err("the disk failed".into())).unwrap_err();
        assert_eq!(journal.read().unwrap().log, [(1, vec![Transaction::default()])]);
    }
}
