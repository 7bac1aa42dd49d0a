//! Reading files before anything changes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::Store;
use super::files::{Address, FileId, State};
use super::targets::Catalogues;
use crate::read::{Context, Document, Reach};
use crate::source::{self, Outcome, Request, Version, access};
use crate::{Error, Location, limits};

/// A file that has to be loaded.
#[derive(Clone, Copy)]
pub(super) struct Need {
    pub file: FileId,
    /// Whether JSON Pointers will be looked up in it.
    pub outline: bool,
    /// Whether it is an error if the file does not exist.
    pub required: bool,
}

/// A file as it was just read.
pub(super) struct Fresh {
    pub document: Document,
    pub version: Version,
    pub targets: Vec<Result<FileId, String>>,
}

/// The state that the files are about to have.
#[derive(Default)]
pub(super) struct Stage {
    /// Files to read even if they are loaded, each with whether to do so even if its bytes are the same.
    again: BTreeMap<FileId, bool>,
    /// Loaded files to leave out unless they are needed by name.
    unwanted: BTreeSet<FileId>,
    pub reached: BTreeSet<FileId>,
    pub pending: BTreeSet<FileId>,
    pub fresh: BTreeMap<FileId, Fresh>,
    pub absent: BTreeMap<FileId, Error>,
    /// Other files that readers have looked at.
    pub consulted: Mutex<Vec<PathBuf>>,
    /// Files in which JSON Pointers will be looked up.
    outlined: BTreeSet<FileId>,
    catalogues: Catalogues,
}

impl Stage {
    pub fn again(again: BTreeMap<FileId, bool>) -> Stage {
        Stage { again, ..Stage::default() }
    }

    pub fn without(unwanted: BTreeSet<FileId>) -> Stage {
        Stage { unwanted, ..Stage::default() }
    }
}

impl Store {
    pub(super) fn need(&self, address: Address, required: bool) -> Need {
        let is_name = |document: &Document| document.names.get(address.fragment, &self.labels).is_some();
        let is_plain = self.labels.with_text(address.fragment, str::is_empty)
            || self.files[address.file].content().is_some_and(|content| is_name(&content.document));
        Need { file: address.file, outline: !is_plain, required }
    }

    /// Loads files and all that they link to, if they are not loaded yet.
    pub(super) fn load(&mut self, needs: &[Need]) -> Result<(), Error> {
        let is_met = |need: &Need| match self.files[need.file].state {
            State::Loaded(_) => !(need.outline && self.files[need.file].lacks_outline()),
            State::Absent(_) => !need.required,
            State::Unreached | State::Pending => false,
        };
        if needs.iter().all(is_met) {
            return Ok(());
        }
        let mut stage = Stage::default();
        self.stage(&mut stage, needs)?;
        self.commit(stage);
        Ok(())
    }

    /// Finds the files that names lead to, wave by wave, and reads those that have to be read.
    pub(super) fn stage(&mut self, stage: &mut Stage, needs: &[Need]) -> Result<(), Error> {
        self.stage_waves(stage, needs).inspect_err(|_| self.return_reads(stage))
    }

    fn stage_waves(&mut self, stage: &mut Stage, needs: &[Need]) -> Result<(), Error> {
        let held = self.roots.keys().map(|address| address.file).chain(self.overlay.files());
        let served = self.files.loaded().map(|(file, _)| file).filter(|&file| Some(file) == self.home);
        let kept = held.chain(served).map(|file| Need { file, outline: false, required: false });
        let mut wave: Vec<Need> = needs.iter().copied().chain(kept).collect();
        while !wave.is_empty() {
            let mut visited = BTreeSet::new();
            for need in wave {
                let is_new_outline = need.outline && stage.outlined.insert(need.file);
                if stage.reached.insert(need.file) || is_new_outline && self.lacks_outline(stage, need.file) {
                    visited.insert(need.file);
                }
            }
            let unread: Vec<FileId> = visited.iter().copied().filter(|&file| self.is_due(stage, file, needs)).collect();
            self.require_reads(stage, &unread)?;
            let mut outcomes = self.read_files(stage, if self.reads.is_some() { &[] } else { &unread }).into_iter();
            for &file in &unread {
                let outcome = outcomes.next().unwrap_or_else(|| self.take_read(stage, file));
                let outcome = self.tolerate(file, outcome)?;
                self.note_outcome(stage, file, outcome)?;
            }
            wave = visited.into_iter().flat_map(|file| self.linked_files(stage, file)).collect();
            let is_wanted = |file| self.files[file].content().is_some() && !stage.unwanted.contains(&file);
            let is_absent = |file| matches!(self.files[file].state, State::Absent(_));
            let postponed =
                |need: &mut Need| self.may_wait(need.file) && !is_wanted(need.file) && !is_absent(need.file);
            stage.pending.extend(wave.extract_if(.., postponed).map(|need| need.file));
        }
        if self.is_tolerant {
            return Ok(());
        }
        let missing = needs.iter().filter(|need| need.required).find_map(|need| stage.absent.get(&need.file));
        missing.map_or_else(|| self.check(stage), |error| Err(error.clone()))
    }

    fn lacks_outline(&self, stage: &Stage, file: FileId) -> bool {
        self.staged(stage, file).is_some_and(|(document, _)| document.has_pointers && document.outline.is_none())
    }

    fn is_due(&self, stage: &Stage, file: FileId, needs: &[Need]) -> bool {
        stage.again.contains_key(&file)
            || match &self.files[file].state {
                State::Loaded(_) => stage.outlined.contains(&file) && self.lacks_outline(stage, file),
                // Its host may have been admitted since.
                State::Absent(Error::Forbidden { .. }) => true,
                State::Absent(_) => needs.iter().any(|need| need.file == file && need.required),
                State::Unreached | State::Pending => true,
            }
    }

    /// A file's document and link targets, as they are about to be.
    pub(super) fn staged<'s>(
        &'s self,
        stage: &'s Stage,
        file: FileId,
    ) -> Option<(&'s Document, &'s [Result<FileId, String>])> {
        match stage.fresh.get(&file) {
            Some(fresh) => Some((&fresh.document, &fresh.targets)),
            None => self.files[file].content().map(|content| (&content.document, &content.targets[..])),
        }
    }

    fn linked_files(&self, stage: &Stage, file: FileId) -> Vec<Need> {
        let Some((document, targets)) = self.staged(stage, file) else { return Vec::new() };
        let need = |(reach, target): (&Reach, &Result<FileId, String>)| match (reach, target) {
            (Reach::Outside { has_fragment, .. }, &Ok(file)) => {
                Some(Need { file, outline: *has_fragment, required: false })
            }
            _ => None,
        };
        document.reaches.iter().zip(targets).filter_map(need).collect()
    }

    fn read_files(&self, stage: &Stage, files: &[FileId]) -> Vec<Result<Outcome, Error>> {
        let is_remote = files.iter().any(|&file| self.is_remote(&self.files[file].location));
        read_all(files, is_remote, |&file| source::load(&self.request(stage, file)))
    }

    pub(super) fn request<'s>(&'s self, stage: &'s Stage, id: FileId) -> Request<'s> {
        let file = &self.files[id];
        let had_outline = file.content().is_some_and(|content| content.document.outline.is_some());
        let is_outlined = stage.outlined.contains(&id);
        let is_forced = stage.again.get(&id) == Some(&true) || is_outlined && file.lacks_outline();
        // A file that is fetched late may be the target of pointers in files that are fetched later still.
        let addressable = is_outlined || had_outline || self.is_live || !file.direct && self.may_wait(id);
        Request {
            is_direct: file.direct,
            provided: file.provided.as_deref(),
            known: file.content().filter(|_| !is_forced).map(|content| &content.version),
            growing: self.growth(id),
            ..Request::new(Context { addressable, ..self.context(&file.location, &stage.consulted) }, &self.access)
        }
    }

    /// What a reader of a file needs, where no JSON Pointers come from outside.
    pub(super) fn context<'s>(&'s self, location: &'s Location, consulted: &'s Mutex<Vec<PathBuf>>) -> Context<'s> {
        let Store { labels, options, parsing, .. } = self;
        Context { labels, options, parsing, location, addressable: false, consulted }
    }

    /// The state that a file had when it was last read, if a writer has it open now.
    fn growth(&self, file: FileId) -> Option<Option<&Version>> {
        let is_open = self.source_of(file).is_some_and(|source| self.being_written.contains(&source));
        is_open.then(|| self.files[file].content().map(|content| &content.version))
    }

    pub(super) fn is_remote(&self, location: &Location) -> bool {
        location.host().is_some() && access::local_path(location, &self.options).is_none()
    }

    fn note_outcome(&mut self, stage: &mut Stage, file: FileId, outcome: Outcome) -> Result<(), Error> {
        match outcome {
            Outcome::Unchanged(version) => {
                if let Some(content) = self.files[file].content_mut() {
                    content.version = version;
                }
            }
            Outcome::Absent(error) if self.files[file].content().is_some() => return Err(error),
            Outcome::Absent(error) => _ = stage.absent.insert(file, error),
            Outcome::Read(mut document, version) => {
                let Document { reaches, dependencies, .. } = &mut *document;
                let target = |reach| self.target(file, reach, &mut stage.catalogues, dependencies);
                let targets = reaches.iter().map(target).collect();
                stage.fresh.insert(file, Fresh { document: *document, version, targets });
            }
        }
        Ok(())
    }
}

/// Reads files side by side, on more threads if some are remote.
pub(super) fn read_all<T: Sync, R: Send>(files: &[T], is_remote: bool, read: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let threads = match files {
        [] | [_] => 1,
        _ if is_remote => limits::PARALLEL_FETCHES,
        _ => std::thread::available_parallelism().map_or(1, usize::from),
    };
    in_parallel(files, threads, read)
}

/// Maps `items` in order, on up to `threads` threads with this one.
fn in_parallel<T: Sync, R: Send>(items: &[T], threads: usize, work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let take_turns = || {
        let places = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        places.map_while(|place| Some((place, work(items.get(place)?)))).collect::<Vec<_>>()
    };
    let mut results = std::thread::scope(|scope| {
        let others: Vec<_> = (1..threads.min(items.len())).map(|_| scope.spawn(take_turns)).collect();
        let mut results = take_turns();
        for other in others {
            results.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_unstable_by_key(|&(place, _)| place);
    results.into_iter().map(|(_, result)| result).collect()
}
