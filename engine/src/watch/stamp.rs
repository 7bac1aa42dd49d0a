//! What tells one state of a file from another without reading it.

use std::fs::Metadata;
use std::path::Path;
use std::time::SystemTime;

/// The identity, size and times of whatever a path leads to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    pub identity: (u64, u64),
    length: u64,
    is_file: bool,
    modified: Option<SystemTime>,
    /// When anything about it last changed. Unlike `modified`, a program cannot set it back.
    changed: Option<SystemTime>,
}

impl Stamp {
    /// `None` if nothing is there.
    pub fn of(path: &Path) -> Option<Stamp> {
        let metadata = path.metadata().ok()?;
        let (identity, changed) = inode(&metadata);
        let (length, is_file, modified) = (metadata.len(), metadata.is_file(), metadata.modified().ok());
        Some(Stamp { identity, length, is_file, modified, changed })
    }

    pub fn is_file(self) -> bool {
        self.is_file
    }

    pub fn is_empty(self) -> bool {
        self.is_file && self.length == 0
    }

    pub fn is_later_than(self, time: SystemTime) -> bool {
        self.changed.is_none_or(|changed| changed >= time)
    }
}

#[cfg(unix)]
fn inode(metadata: &Metadata) -> ((u64, u64), Option<SystemTime>) {
    use std::os::unix::fs::MetadataExt;
    let changed = std::time::Duration::new(metadata.ctime().max(0) as u64, metadata.ctime_nsec() as u32);
    ((metadata.dev(), metadata.ino()), SystemTime::UNIX_EPOCH.checked_add(changed))
}

#[cfg(not(unix))]
fn inode(metadata: &Metadata) -> ((u64, u64), Option<SystemTime>) {
    ((0, 0), metadata.modified().ok())
}
