//! Which file a link leads into. A schema's `$id` often names a host, while its neighbours lie beside it.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use foldhash::HashMap;

use super::Store;
use super::files::FileId;
use crate::read::{Context, Reach};
use crate::source::{self, Outcome, Request, access};
use crate::{Format, Location, limits};

/// For each folder that has been searched, the file that has each `$id`.
pub(super) type Catalogues = HashMap<PathBuf, HashMap<String, Location>>;

impl Store {
    /// The file that some links of `file` lead into, or why there is none. The places where one was sought in vain
    /// are added to `missed`.
    pub(super) fn target(
        &mut self,
        file: FileId,
        reach: &Reach,
        catalogues: &mut Catalogues,
        missed: &mut Vec<PathBuf>,
    ) -> Result<FileId, String> {
        let Reach::Outside { uri, beside, .. } = reach else { return Ok(file) };
        let own = self.files[file].location.clone();
        let is_remote = self.is_remote(&own);
        let permitted = |target: Result<Location, String>| match target {
            Ok(Location::Path(_) | Location::Stdin) if is_remote => {
                Err("a remote file may not link to a local one".into())
            }
            Ok(Location::Stdin) => Err("standard input is not a file".into()),
            target => target,
        };
        let (named, beside) = (permitted(Location::Stdin.join(uri)), permitted(beside.clone()));
        self.access.learn_credentials(uri, false);
        let mut candidates: Vec<Location> = named.iter().chain(&beside).cloned().collect();
        candidates.extend(beside.iter().filter_map(|beside| with_extension_of(beside, &own)));
        candidates.dedup();
        candidates.retain(|candidate| !self.is_remote(candidate) || self.access.check_host(candidate).is_ok());
        // The only candidate is not downloaded just to see whether it is there.
        let exists = |candidate: &&Location| match access::local_path(candidate, &self.options) {
            _ if self.files.find(candidate).is_some_and(|id| self.files[id].provided.is_some()) => true,
            Some(path) => path.is_file(),
            None => candidates.len() == 1 || self.read_bytes(candidate).is_some(),
        };
        let found = candidates.iter().find(exists).cloned();
        let found = found.or_else(|| {
            let path = access::local_path(&own, &self.options)?;
            let folder = path.parent().filter(|_| path.is_file() && !uri.starts_with("file:"))?;
            catalogues.entry(folder.into()).or_insert_with(|| self.catalogue(folder)).get(uri).cloned()
        });
        let target = found.map_or_else(|| beside.or(named), Ok)?;
        let before = candidates.iter().take_while(|&candidate| *candidate != target);
        missed.extend(before.filter_map(|candidate| access::local_path(candidate, &self.options)));
        Ok(self.files.id(&target))
    }

    /// The `$id`s of the files below a folder. Of several files with the same one, the nearest counts.
    fn catalogue(&self, folder: &Path) -> HashMap<String, Location> {
        let (mut catalogue, consulted) = (HashMap::default(), Mutex::default());
        for path in schema_files(folder) {
            let has = |bytes: &[u8], text: &str| memchr::memmem::find(bytes, text.as_bytes()).is_some();
            let Some(bytes) = source::read_file(&path).ok().filter(|it| has(it, "$id") || has(it, "draft-04")) else {
                continue;
            };
            let location = Location::Path(path);
            let context = Context { addressable: true, ..self.context(&location, &consulted) };
            let request = Request { provided: Some(&bytes), ..Request::new(context, &self.access) };
            if let Ok(Outcome::Read(document, _)) = source::load(&request) {
                document.ids.into_keys().for_each(|id| _ = catalogue.entry(id).or_insert_with(|| location.clone()));
            }
        }
        catalogue
    }
}

/// A file's location with the extension of another, unless it has a known one.
fn with_extension_of(target: &Location, other: &Location) -> Option<Location> {
    let name = other.file_name();
    let (_, extension) = name.rsplit_once('.').filter(|_| Format::of_file_name(&target.file_name()).is_none())?;
    match target {
        Location::Path(path) => Some(Location::Path(path.with_added_extension(extension))),
        Location::Url(url) if !url.contains('?') => Some(Location::Url(format!("{url}.{extension}"))),
        _ => None,
    }
}

/// The JSON and YAML files below a folder, breadth first, up to the limits on a search.
fn schema_files(folder: &Path) -> Vec<PathBuf> {
    let (mut files, mut folders, mut seen) = (Vec::new(), std::collections::VecDeque::from([folder.to_owned()]), 0);
    while let Some(folder) = folders.pop_front() {
        let entries = fs::read_dir(folder).into_iter().flatten().flatten();
        let mut entries: Vec<_> = entries.take(limits::SEARCHED_ENTRIES - seen).collect();
        entries.sort_by_key(fs::DirEntry::file_name);
        seen += entries.len();
        for entry in entries {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_small = || entry.path().metadata().is_ok_and(|found| found.len() <= limits::SEARCHED_BYTES);
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) && !name.starts_with('.') {
                folders.push_back(entry.path());
            } else if matches!(Format::of_file_name(&name), Some(Format::Json | Format::Yaml)) && is_small() {
                files.push(entry.path());
            }
        }
    }
    files
}
