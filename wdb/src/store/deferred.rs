//! Reading files on another thread, while the store goes on changing.
//!
//! An operation that is given [`Reads`] reads no file. If it needs one that they lack, it fails with
//! [`Error::Unread`] and has changed nothing. It is tried again once they have been [run](Reads::run).

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use foldhash::HashMap;
use hyperset_model::{Labels, Lease};

use super::Store;
use super::files::FileId;
use super::stage::{Fresh, Stage, read_all};
use crate::read::Context;
use crate::source::access::Access;
use crate::source::{self, Outcome, Request, Version};
use crate::{Error, Location, Options, Parsing};

/// A [`Request`] that owns its parts.
#[derive(PartialEq)]
struct Wanted {
    location: Location,
    is_direct: bool,
    addressable: bool,
    known: Option<Version>,
    growing: Option<Option<Version>>,
}

impl Wanted {
    fn of(request: &Request) -> Wanted {
        Wanted {
            location: request.context.location.clone(),
            is_direct: request.is_direct,
            addressable: request.context.addressable,
            known: request.known.cloned(),
            growing: request.growing.map(|version| version.cloned()),
        }
    }
}

/// What reading takes from the store.
type Setting = (Arc<Labels>, Options, Parsing, Access);

/// The files that one operation on a store needs.
#[derive(Default)]
pub struct Reads {
    wanted: Vec<(FileId, Wanted)>,
    /// A document is missing here while it is staged.
    done: HashMap<FileId, (Wanted, Option<Result<Outcome, Error>>)>,
    setting: Option<Box<Setting>>,
    consulted: Mutex<Vec<PathBuf>>,
    /// Keeps the labels of the documents.
    lease: Option<Lease>,
}

impl Reads {
    /// Whether the operation has failed for want of files.
    pub fn is_pending(&self) -> bool {
        !self.wanted.is_empty()
    }

    /// Reads the files that the operation has failed for.
    pub fn run(&mut self) {
        let Some((labels, options, parsing, access)) = self.setting.as_deref() else { return };
        self.lease.get_or_insert_with(|| labels.lease());
        let is_remote = self.wanted.iter().any(|(_, wanted)| wanted.location.host().is_some());
        let outcomes = read_all(&self.wanted, is_remote, |(_, wanted)| {
            let Wanted { location, addressable, is_direct, known, growing } = wanted;
            let (addressable, consulted) = (*addressable, &self.consulted);
            source::load(&Request {
                is_direct: *is_direct,
                known: known.as_ref(),
                growing: growing.as_ref().map(Option::as_ref),
                ..Request::new(Context { labels, options, parsing, location, addressable, consulted }, access)
            })
        });
        self.done.extend(self.wanted.drain(..).zip(outcomes).map(|((file, wanted), it)| (file, (wanted, Some(it)))));
    }
}

impl Store {
    /// Exchanges the reads that operations use in place of the files. With none, they read the files themselves.
    pub fn swap_reads(&mut self, reads: Option<Reads>) -> Option<Reads> {
        std::mem::replace(&mut self.reads, reads)
    }

    /// Fails unless these files are there to be [taken](Self::take_read).
    pub(super) fn require_reads(&mut self, stage: &mut Stage, files: &[FileId]) -> Result<(), Error> {
        let Some(mut reads) = self.reads.take() else { return Ok(()) };
        let wanted = files.iter().filter(|&&file| self.files[file].provided.is_none());
        let wanted = wanted.map(|&file| (file, Wanted::of(&self.request(stage, file))));
        let is_done = |(file, wanted): &(FileId, Wanted)| {
            reads.done.get(file).is_some_and(|it| it.0 == *wanted && it.1.is_some())
        };
        let missing: Vec<_> = wanted.filter(|it| !is_done(it)).collect();
        let outcome = if missing.is_empty() { Ok(()) } else { Err(Error::Unread) };
        if outcome.is_err() {
            let setting = (self.labels.clone(), self.options.clone(), self.parsing.clone(), self.access.clone());
            (reads.wanted, reads.setting) = (missing, Some(setting.into()));
        } else if let (Ok(all), Ok(own)) = (stage.consulted.get_mut(), reads.consulted.get_mut()) {
            all.extend_from_slice(own);
        }
        self.reads = Some(reads);
        outcome
    }

    pub(super) fn take_read(&mut self, stage: &Stage, file: FileId) -> Result<Outcome, Error> {
        let Some((_, kept)) = self.reads.as_mut().and_then(|reads| reads.done.get_mut(&file)) else {
            return source::load(&self.request(stage, file));
        };
        match kept {
            Some(Ok(Outcome::Unchanged(version))) => Ok(Outcome::Unchanged(version.clone())),
            Some(Ok(Outcome::Absent(error))) => Ok(Outcome::Absent(error.clone())),
            Some(Err(error)) => Err(error.clone()),
            _ => kept.take().unwrap_or(Err(Error::Unread)),
        }
    }

    /// Keeps the documents of a stage that has failed, for the next attempt.
    pub(super) fn return_reads(&mut self, stage: &mut Stage) {
        let Some(reads) = &mut self.reads else { return };
        for (file, Fresh { document, version, .. }) in std::mem::take(&mut stage.fresh) {
            reads.done.entry(file).and_modify(|(_, kept)| *kept = Some(Ok(Outcome::Read(document.into(), version))));
        }
    }
}
