//! What outlives the process: the updates and the subscriptions, as a log of what has changed.
//!
//! A write is durable when it returns, or has not happened. The log is written anew, as one record, when it has grown by
//! the size of its first. So the file follows the size of the data, and each update pays for a constant share of that.

mod format_1;
mod log;

use std::collections::BTreeMap;
use std::error::Error as StdError;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use hyperset_engine::Checkpoint;
use hyperset_engine::serving::Positions;
use serde::{Deserialize, Serialize};

use self::log::Log;
use crate::Error;
use crate::request::Definition;

const FILE: &str = "journal";
/// Format 1 has its journal under this name. Later ones leave a note there, so that a version which knows only format 1
/// refuses the folder, and does not take it for a new one.
const FORMER_FILE: &str = "journal.redb";
const NOTE: &str = "The journal is the file `journal`, which needs a later version of hyperset than this name does.\n";
/// A smaller log is not worth writing anew.
const MIN_GROWTH: u64 = 1 << 20;

pub type Cause = Box<dyn StdError + Send + Sync>;

/// A subscription as the journal keeps it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Kept {
    pub definition: Definition,
    /// The limit that it has passed, if any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stopped: Option<String>,
}

/// What one write has changed.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Record {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub data: Option<Checkpoint>,
    /// One that is deleted has nothing.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub subscriptions: BTreeMap<String, Option<Kept>>,
}

/// The updates that a folder has.
pub enum Updates {
    /// No server has started in it.
    None,
    Format1(Positions),
    Format2(Checkpoint),
}

/// All that a journal holds.
pub struct Stored {
    pub updates: Updates,
    pub subscriptions: BTreeMap<String, Kept>,
}

pub struct Journal {
    folder: PathBuf,
    /// There is none until it has been [written whole](Self::replace), as it is at each start.
    log: Option<Log>,
    has_note: bool,
    /// The length of the log at which it is written anew.
    limit: u64,
    _lock: File,
}

impl Journal {
    /// Takes a folder, and reads what it has.
    pub fn open(folder: &Path) -> Result<(Journal, Stored), Error> {
        let unusable = |cause: Cause| Error::Journal { folder: folder.to_owned(), reason: cause.to_string() };
        let lock = fs::create_dir_all(folder).and_then(|()| File::create(folder.join("lock")));
        let lock = lock.map_err(|error| unusable(error.into()))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::InUse(folder.to_owned()),
            TryLockError::Error(error) => unusable(error.into()),
        })?;
        let mut journal = Journal { folder: folder.to_owned(), log: None, has_note: false, limit: 0, _lock: lock };
        let stored = journal.read().map_err(unusable)?;
        Ok((journal, stored))
    }

    fn read(&mut self) -> Result<Stored, Cause> {
        let (path, former) = (self.folder.join(FILE), self.folder.join(FORMER_FILE));
        let is_note = |file: fs::Metadata| file.len() == NOTE.len() as u64;
        self.has_note = fs::metadata(&former).is_ok_and(is_note) && fs::read(&former)? == NOTE.as_bytes();
        match (self.has_note, former.exists(), path.exists()) {
            // Nothing is acknowledged in format 2 before the note is there.
            (false, true, _) => return format_1::read(&former),
            (false, false, false) => return Ok(Stored { updates: Updates::None, subscriptions: BTreeMap::new() }),
            (true, _, false) => return Err(format!("it is damaged: the file `{FILE}` is missing").into()),
            _ => {}
        }
        let (mut data, mut subscriptions) = (Checkpoint::default(), BTreeMap::new());
        log::read(&path, |bytes| {
            let record: Record = serde_json::from_slice(bytes)?;
            record.data.into_iter().for_each(|later| data.extend(later));
            subscriptions.extend(record.subscriptions);
            Ok(())
        })?;
        let subscriptions = subscriptions.into_iter().filter_map(|(name, kept)| Some((name, kept?))).collect();
        Ok(Stored { updates: Updates::Format2(data), subscriptions })
    }

    pub fn append(&mut self, record: &Record) -> Result<(), Cause> {
        Ok(self.log.as_mut().ok_or("it has not been begun")?.append(&serde_json::to_vec(record)?)?)
    }

    /// Whether it is time to [replace](Self::replace) the log.
    pub fn is_long(&self) -> bool {
        self.bytes() >= self.limit
    }

    /// Puts one record in place of all.
    pub fn replace(&mut self, record: &Record) -> Result<(), Cause> {
        let bytes = serde_json::to_vec(record)?;
        let growth = (bytes.len() as u64).max(MIN_GROWTH);
        // If this fails, the next try waits for as much again.
        self.limit = self.bytes() + growth;
        let mut log = Log::create(&self.folder.join(FILE), &bytes)?;
        if !self.has_note {
            log.sync_folder()?;
            log::put(&self.folder.join(FORMER_FILE), NOTE.as_bytes())?;
            log.mark_folder_unsynced();
            self.has_note = true;
        }
        self.log = Some(log);
        self.limit = self.bytes() + growth;
        Ok(())
    }

    /// The size of the log.
    pub fn bytes(&self) -> u64 {
        self.log.as_ref().map_or(0, Log::length)
    }
}
