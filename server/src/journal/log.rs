//! A file of records that are only added to, in which any damage shows.
//!
//! ```text
//! hyperset journal 2 LENGTH CHECKSUM
//! CHECKSUM RECORD
//! CHECKSUM RECORD
//! ```
//!
//! Each record's checksum goes on from the one before. The first line says how much of the file has been synced, and is
//! written after each sync. Within that length every record must be sound. What lies beyond was being written when the
//! machine stopped, and counts as far as it is whole.
//!
//! An embedded database would not do. After a crash those take a damaged last commit for an unfinished one, and go back
//! to the one before without a word.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::Cause;

const FORMAT: u64 = 2;
const TITLE: &str = "hyperset journal ";
/// A checksum and the space after it.
const PREFIX: usize = 17;

fn heading(length: u64) -> String {
    let text = format!("{TITLE}{FORMAT} {length:020}");
    format!("{text} {:016x}\n", xxh3_64(text.as_bytes()))
}

/// The line for a record, which has no line break, and its checksum.
fn line(record: &[u8], before: u64) -> (Vec<u8>, u64) {
    let checksum = xxh3_64_with_seed(record, before);
    ([format!("{checksum:016x} ").as_bytes(), record, b"\n"].concat(), checksum)
}

/// Gives a file its whole content, under another name first, so that a crash leaves no half of it.
pub fn put(path: &Path, content: &[u8]) -> io::Result<File> {
    let draft = path.with_file_name("journal.new");
    let write = || {
        let mut file = File::create(&draft)?;
        file.write_all(content).and_then(|()| file.sync_all()).and_then(|()| fs::rename(&draft, path)).map(|()| file)
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft)))
}

/// Shows `read` the records of a log.
pub fn read(path: &Path, mut read: impl FnMut(&[u8]) -> Result<(), Cause>) -> Result<(), Cause> {
    let bytes = fs::read(path)?;
    let mut lines = bytes.split_inclusive(|&byte| byte == b'\n');
    let first = String::from_utf8_lossy(lines.next().unwrap_or_default());
    let number = |place: usize| first.strip_prefix(TITLE)?.split(' ').nth(place)?.parse::<u64>().ok();
    let is_sound = |(text, checksum): (&str, &str)| checksum == format!("{:016x}\n", xxh3_64(text.as_bytes()));
    let synced = match (number(0).filter(|_| first.rsplit_once(' ').is_some_and(is_sound)), number(1)) {
        (Some(FORMAT), Some(length)) => length,
        (Some(format), _) => {
            return Err(
                format!("it has format {format}, and this version of hyperset reads formats 1 to {FORMAT}").into()
            );
        }
        (None, _) => return Err("it is damaged in its first line".into()),
    };
    let (mut length, mut checksum) = (first.len() as u64, 0);
    for written in lines {
        let record = written.get(PREFIX..written.len() - 1).unwrap_or_default();
        let (expected, next) = line(record, checksum);
        if written != expected {
            break;
        }
        read(record).map_err(|cause| format!("it is damaged at byte {length}: {cause}"))?;
        (length, checksum) = (length + written.len() as u64, next);
    }
    if length < synced {
        return Err(format!("it is damaged at byte {length} of {synced}").into());
    }
    Ok(())
}

pub struct Log {
    file: File,
    path: PathBuf,
    length: u64,
    /// That of the last record.
    checksum: u64,
    /// Whether the file may go on past `length`, with a write that has failed.
    has_remains: bool,
    /// Whether the file's name has yet to be made durable.
    is_folder_unsynced: bool,
}

impl Log {
    /// A log of one record, in place of any other.
    pub fn create(path: &Path, record: &[u8]) -> io::Result<Log> {
        let (line, checksum) = line(record, 0);
        let length = (heading(0).len() + line.len()) as u64;
        let file = put(path, &[heading(length).as_bytes(), &line].concat())?;
        Ok(Log { file, path: path.into(), length, checksum, has_remains: false, is_folder_unsynced: true })
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    pub fn append(&mut self, record: &[u8]) -> io::Result<()> {
        self.sync_folder()?;
        self.cut_remains()?;
        let (line, checksum) = line(record, self.checksum);
        if let Err(error) = self.write_at(self.length, &line).and_then(|()| self.file.sync_data()) {
            // The record may be in the file nonetheless, where the next start would find it.
            self.has_remains = true;
            let _ =
                self.cut_remains().or_else(|_| self.write_at(self.length, b"\n")).and_then(|()| self.file.sync_data());
            return Err(error);
        }
        (self.length, self.checksum) = (self.length + line.len() as u64, checksum);
        // The record is durable without this, and only damage to it would not show.
        let _ = self.write_at(0, heading(self.length).as_bytes());
        Ok(())
    }

    fn write_at(&mut self, place: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(place)).and_then(|_| self.file.write_all(bytes))
    }

    fn cut_remains(&mut self) -> io::Result<()> {
        if self.has_remains {
            self.file.set_len(self.length)?;
            self.has_remains = false;
        }
        Ok(())
    }

    pub fn mark_folder_unsynced(&mut self) {
        self.is_folder_unsynced = true;
    }

    /// Makes the names in its folder durable, and that folder's own.
    pub fn sync_folder(&mut self) -> io::Result<()> {
        if cfg!(unix) && self.is_folder_unsynced {
            fs::canonicalize(&self.path)?
                .ancestors()
                .skip(1)
                .take(2)
                .flat_map(File::open)
                .try_for_each(|it| it.sync_all())?;
            self.is_folder_unsynced = false;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn records(path: &Path) -> Result<Vec<String>, String> {
        let mut all = Vec::new();
        let keep = |record: &[u8]| {
            all.push(String::from_utf8(record.into())?);
            Ok(())
        };
        read(path, keep).map_err(|cause| cause.to_string())?;
        Ok(all)
    }

    fn written() -> (tempfile::TempDir, PathBuf, Vec<u8>) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("journal");
        let mut log = Log::create(&path, b"first").unwrap();
        ["second", "third"].iter().for_each(|record| log.append(record.as_bytes()).unwrap());
        let bytes = fs::read(&path).unwrap();
        (folder, path, bytes)
    }

    #[test]
    fn every_changed_bit_and_every_cut_is_damage() {
        let (_folder, path, bytes) = written();
        for place in 0..bytes.len() {
            let flipped = (0..8).map(|bit| [&bytes[..place], &[bytes[place] ^ 1 << bit], &bytes[place + 1..]].concat());
            for damaged in flipped.chain([bytes[..place].to_vec()]) {
                fs::write(&path, damaged).unwrap();
                assert!(records(&path).is_err_and(|it| it.contains("damaged")), "at {place}");
            }
        }
    }

    #[test]
    fn an_unfinished_record_is_left_out() {
        let (_folder, path, bytes) = written();
        fs::write(&path, [&bytes[..], b"0123456789abcdef a long record that was cut o"].concat()).unwrap();
        assert_eq!(records(&path).unwrap(), ["first", "second", "third"]);
    }

    #[test]
    fn a_later_format_is_refused() {
        let (_folder, path, _) = written();
        fs::write(&path, format!("{TITLE}7 {:016x}\n", xxh3_64(b"hyperset journal 7"))).unwrap();
        assert_eq!(records(&path).unwrap_err(), "it has format 7, and this version of hyperset reads formats 1 to 2");
    }
}
