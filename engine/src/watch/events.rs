//! The system's file events. Folders are watched rather than files, since saving often puts a new file in the old
//! one's place. Where the system refuses, there are no events, and the regular look finds the change.

use std::cell::LazyCell;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Component, Path, PathBuf};

use notify::event::{AccessKind, AccessMode, Flag, ModifyKind};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use super::stamp::Stamp;

/// The most symbolic links that are followed in one path.
const MAX_LINKS: usize = 40;

#[derive(Default)]
pub struct Events {
    system: Option<RecommendedWatcher>,
    /// The watched folders, each with the identity that it had then.
    folders: HashMap<PathBuf, (u64, u64)>,
    /// The entries on which the followed paths depend, free of symbolic links but for their last parts.
    entries: HashSet<PathBuf>,
    /// The followed paths that each entry is the end of.
    ends: HashMap<PathBuf, Vec<PathBuf>>,
    /// The followed paths that events have named since the last look, or none if any other may have changed too.
    named: Option<BTreeSet<PathBuf>>,
    /// The entries that have come in followed folders, and are not followed.
    strangers: Vec<PathBuf>,
    /// The entries that something has opened, as far as events tell.
    opened: HashSet<PathBuf>,
    /// Those that were written and not yet closed, each with whether it has been reported in that state.
    open: HashMap<PathBuf, bool>,
    /// The followed paths that were reported while open, and have been closed since.
    finished: Vec<PathBuf>,
}

impl Events {
    pub fn start(wanted: bool, deliver: impl Fn(Event) + Send + 'static) -> Events {
        let lost = |_| Event::default().set_flag(Flag::Rescan);
        let start = || notify::recommended_watcher(move |event: notify::Result<_>| deliver(event.unwrap_or_else(lost)));
        Events { system: wanted.then(start).and_then(Result::ok), ..Events::default() }
    }

    /// Watches the folders in which a change could make one of the paths lead to something else.
    pub fn follow<'p>(&mut self, paths: impl Iterator<Item = &'p PathBuf>) {
        let Some(system) = &mut self.system else { return };
        let ways: Vec<_> = paths.map(|path| (entries(path), path)).collect();
        self.ends.clear();
        for (end, path) in ways.iter().filter_map(|(way, path)| Some((way.last()?, *path))) {
            self.ends.entry(end.clone()).or_default().push(path.clone());
        }
        self.entries = ways.into_iter().flat_map(|(way, _)| way).collect();
        let parents = self.entries.iter().filter_map(|entry| entry.parent());
        let wanted: HashSet<_> = parents.chain(self.entries.iter().map(|it| &**it).filter(|it| it.is_dir())).collect();
        let identity = |folder: &Path| Stamp::of(folder).map(|stamp| stamp.identity);
        for (gone, _) in self.folders.extract_if(|it, known| !wanted.contains(&**it) || identity(it) != Some(*known)) {
            let _ = system.unwatch(&gone);
        }
        for folder in wanted {
            if !self.folders.contains_key(folder)
                && let Some(identity) = identity(folder)
                && system.watch(folder, RecursiveMode::NonRecursive).is_ok()
            {
                self.folders.insert(folder.to_owned(), identity);
            }
        }
    }

    /// Takes note of an event, and says whether it is a reason to look at the files.
    pub fn concerns(&mut self, event: &Event) -> bool {
        let mut concerned = event.need_rescan();
        if concerned {
            self.named = None;
            self.open.keys().cloned().collect::<Vec<_>>().iter().for_each(|entry| self.close(entry));
        }
        for path in &event.paths {
            let is_followed = self.entries.contains(path) || path.parent().is_some_and(|it| self.entries.contains(it));
            match event.kind {
                EventKind::Access(AccessKind::Close(AccessMode::Write)) => self.close(path),
                EventKind::Access(access) => {
                    match access {
                        AccessKind::Open(_) if is_followed => _ = self.opened.insert(path.clone()),
                        AccessKind::Close(_) if !self.open.contains_key(path) => _ = self.opened.remove(path),
                        _ => {}
                    }
                    continue;
                }
                // Only Linux tells when a file is closed.
                EventKind::Modify(ModifyKind::Data(_)) if is_followed && cfg!(target_os = "linux") => {
                    self.open.entry(path.clone()).or_default();
                }
                EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_)) => {
                    self.close(path);
                    if self.folders.remove(path).is_some() {
                        (concerned, self.named) = (true, None);
                    }
                }
                _ => {}
            }
            if is_followed {
                concerned = true;
                self.name(path, event.kind);
            }
        }
        concerned
    }

    fn name(&mut self, entry: &Path, kind: EventKind) {
        match (self.ends.get(entry), kind) {
            (Some(paths), _) => self.named.iter_mut().for_each(|named| named.extend(paths.iter().cloned())),
            _ if self.entries.contains(entry) => self.named = None,
            (None, EventKind::Access(_) | EventKind::Modify(ModifyKind::Data(_) | ModifyKind::Metadata(_))) => {}
            (None, _) => self.strangers.push(entry.to_owned()),
        }
    }

    /// The followed paths that may have changed since the last call, unless the events cannot tell.
    pub fn take_named(&mut self) -> Option<BTreeSet<PathBuf>> {
        self.named.replace(BTreeSet::new()).filter(|_| self.system.is_some())
    }

    /// The same, without starting anew.
    pub fn named(&self) -> Option<&BTreeSet<PathBuf>> {
        self.named.as_ref()
    }

    pub fn has_strangers(&self) -> bool {
        !self.strangers.is_empty()
    }

    pub fn take_strangers(&mut self) -> impl Iterator<Item = PathBuf> + use<> {
        std::mem::take(&mut self.strangers).into_iter()
    }

    fn close(&mut self, entry: &Path) {
        self.opened.remove(entry);
        if self.open.remove(entry) == Some(true) {
            self.finished.extend(self.ends.get(entry).into_iter().flatten().cloned());
        }
    }

    /// Whether a followed file is being written, and a report could still wait for that to end.
    pub fn has_open_writer(&self) -> bool {
        self.open.iter().any(|(entry, &is_reported)| !is_reported && self.entries.contains(entry))
    }

    /// Finds out which followed files were being written already when their watch began.
    pub fn find_writers(&mut self) {
        for entry in self.system.iter().flat_map(|_| held_files()).filter(|file| self.entries.contains(file)) {
            self.opened.insert(entry.clone());
            self.open.entry(entry).or_default();
        }
    }

    /// Notes that the open files are about to be reported. One that was changed by its name, and not through a
    /// descriptor, will never be closed, and so is not open.
    pub fn note_unfinished(&mut self) {
        let (opened, held) = (&self.opened, LazyCell::new(held_files));
        self.open.retain(|entry, is_reported| *is_reported || opened.contains(entry) || held.contains(entry));
        self.open.values_mut().for_each(|is_reported| *is_reported = true);
    }

    /// The paths of the open files: as they are followed, or else as events give them.
    pub fn open_paths(&self) -> impl Iterator<Item = &PathBuf> {
        let followed = self.open.keys().filter_map(|entry| self.ends.get(entry)).flatten();
        followed.chain(self.open.keys().filter(|entry| !self.entries.contains(*entry)))
    }

    pub fn take_finished(&mut self) -> Vec<PathBuf> {
        std::mem::take(&mut self.finished)
    }
}

/// The files that processes have open for writing, as far as this one may look into them. No event tells of what came
/// before the watch.
fn held_files() -> HashSet<PathBuf> {
    let list = |folder: PathBuf| std::fs::read_dir(folder).into_iter().flatten().flatten();
    let descriptors = list("/proc".into()).flat_map(|process| list(process.path().join("fd")));
    let writing =
        descriptors.filter(|descriptor| descriptor.metadata().is_ok_and(|link| !link.permissions().readonly()));
    writing.filter_map(|descriptor| descriptor.path().read_link().ok()).collect()
}

/// Each symbolic link on the way along an absolute path, and then where the way ends or first breaks off.
fn entries(path: &Path) -> Vec<PathBuf> {
    let (mut found, mut reached, mut rest) = (Vec::new(), PathBuf::new(), path.to_owned());
    while found.len() < MAX_LINKS {
        let mut parts = rest.components();
        match parts.next() {
            None => break,
            Some(Component::ParentDir) => _ = reached.pop(),
            Some(Component::CurDir) => {}
            Some(part) => reached.push(part),
        }
        rest = match reached.read_link() {
            Ok(target) => {
                found.push(reached.clone());
                reached.pop();
                target.join(parts.as_path())
            }
            Err(_) if reached.exists() => parts.as_path().to_owned(),
            Err(_) => break,
        };
    }
    found.push(reached);
    found
}
