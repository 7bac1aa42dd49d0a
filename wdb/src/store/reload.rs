//! Reading files again.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::Store;
use super::files::{File, FileId, State};
use super::stage::Stage;
use crate::source::access::local_path;
use crate::{Error, Location};

impl Store {
    /// Every path and URL that the data depends on: data files, DTDs and directories, also those that are missing.
    /// A URL that `--map` reads from a directory appears as its path.
    pub fn files(&self) -> Vec<Location> {
        let mut found = Vec::from_iter(self.tried.iter().cloned());
        for file in self.files.ids() {
            if matches!(self.files[file].state, State::Loaded(_) | State::Absent(Error::Unreadable { .. })) {
                found.extend(self.source_of(file));
            }
            let document = self.files[file].content().map(|content| &content.document);
            let others = document.into_iter().flat_map(|found| found.dependencies.iter().chain(&found.directories));
            found.extend(others.cloned().map(Location::Path));
        }
        // Comparing paths part by part would take ten times as long.
        found.sort_by(|a, b| match (a, b) {
            (Location::Path(a), Location::Path(b)) => a.as_os_str().cmp(b.as_os_str()),
            _ => a.cmp(b),
        });
        found.dedup_by(|a, b| match (&*a, &*b) {
            (Location::Path(a), Location::Path(b)) => a.as_os_str() == b.as_os_str(),
            (a, b) => a == b,
        });
        found
    }

    /// A number that changes with the bytes of any loaded file, and is the same from run to run.
    pub fn fingerprint(&self) -> u64 {
        self.files.loaded().fold(0, |sum, (_, content)| sum.wrapping_add(content.version.digest as u64))
    }

    /// Says which files a writer has open. Such a file is read again only as far as it has grown by whole lines.
    pub fn set_being_written(&mut self, files: Vec<Location>) {
        self.being_written = files;
    }

    /// Reads again whatever depends on the changed paths and URLs, and says whether any file was different. Only the
    /// difference becomes changes. A directory counts for all that is in it, and a URL is asked whether it is newer.
    ///
    /// On an error nothing changes, and the same files are tried again with the next call that concerns the data.
    pub fn reload(&mut self, changed: &[Location]) -> Result<bool, Error> {
        let mut concerned: BTreeMap<FileId, bool> =
            self.files.ids().filter_map(|file| Some((file, self.concern(file, changed)?))).collect();
        let is_retry = self.tried.iter().any(|tried| changed.iter().any(|change| covers(change, tried)));
        if concerned.is_empty() && !is_retry {
            return Ok(false);
        }
        if !is_retry && self.stale.is_empty() && self.append_lines(&concerned) {
            return Ok(true);
        }
        let only_new = concerned.clone();
        concerned.extend(self.stale.iter().map(|&file| (file, true)));
        let error = match self.read_again(concerned.clone()) {
            Ok(is_different) => {
                (self.stale, self.tried) = Default::default();
                return Ok(is_different);
            }
            Err(Error::Unread) => return Err(Error::Unread),
            Err(error) => error,
        };
        // A file that is still broken from before does not hold up the others.
        if !self.stale.is_empty()
            && !only_new.is_empty()
            && only_new.keys().all(|file| !self.stale.contains(file))
            && let outcome @ (Ok(_) | Err(Error::Unread)) = self.read_again(only_new)
        {
            return outcome;
        }
        self.stale = concerned.into_keys().collect();
        Err(error)
    }

    fn read_again(&mut self, files: BTreeMap<FileId, bool>) -> Result<bool, Error> {
        let mut stage = Stage::again(files);
        if let Err(error) = self.stage(&mut stage, &[]) {
            let unloaded = stage.reached.into_iter().filter(|&file| self.files[file].content().is_none());
            let tried: Vec<Location> = unloaded.filter_map(|file| self.source_of(file)).collect();
            let consulted = stage.consulted.into_inner().unwrap_or_default();
            self.tried.extend(tried.into_iter().chain(consulted.into_iter().map(Location::Path)));
            return Err(error);
        }
        Ok(self.commit(stage))
    }

    /// Where a file's bytes come from, if they can be had again.
    pub(super) fn source_of(&self, file: FileId) -> Option<Location> {
        let location = &self.files[file].location;
        let source = local_path(location, &self.options).map_or_else(|| location.clone(), Location::Path);
        self.files[file].provided.is_none().then_some(source)
    }

    /// Whether a file has to be looked at, and if so, whether it has to be read even if its own bytes are the same.
    fn concern(&self, file: FileId, changed: &[Location]) -> Option<bool> {
        let is_changed = |location: &Location| changed.iter().any(|change| covers(change, location));
        let is_changed_path = |path: &PathBuf| is_changed(&Location::Path(path.clone()));
        let File { location, state, .. } = &self.files[file];
        let mapped = location.host().and_then(|_| self.source_of(file));
        let own = mapped.as_ref().unwrap_or(location);
        match state {
            State::Unreached | State::Pending => None,
            State::Loaded(content) if content.document.dependencies.iter().any(is_changed_path) => Some(true),
            State::Loaded(content) if !content.document.directories.is_empty() => (is_changed(own)
                || changed.iter().any(|change| covers(own, change) && !self.is_still_there(change)))
            .then_some(false),
            State::Loaded(_) | State::Absent(_) => is_changed(own).then_some(false),
        }
    }

    /// Whether a path is that of a loaded file, and a file still. Then its folder need not be listed again.
    fn is_still_there(&self, location: &Location) -> bool {
        let is_loaded = self.files.find(location).is_some_and(|file| self.files[file].content().is_some());
        is_loaded && matches!(location, Location::Path(path) if path.is_file())
    }
}

/// Whether `inner` is `outer` or lies in it.
fn covers(outer: &Location, inner: &Location) -> bool {
    match (outer, inner) {
        (Location::Path(outer), Location::Path(inner)) => {
            // Paths are normalised, so bytes rule out nearly all at once.
            let [start, whole] = [outer, inner].map(|path| path.as_os_str().as_encoded_bytes());
            whole.starts_with(start) && inner.starts_with(outer)
        }
        _ => outer == inner,
    }
}
