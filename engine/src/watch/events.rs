//! The system's file events. Folders are watched rather than files, since saving often puts a new file in the old
//! one's place. Where the system refuses, there are no events, and the regular look finds the change.

use std::collections::{HashMap, HashSet};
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
    /// Those of them that were written and not yet closed.
    open: HashSet<PathBuf>,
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
        self.entries = paths.flat_map(|path| entries(path)).collect();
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
        for path in &event.paths {
            let is_entry = self.entries.contains(path);
            match event.kind {
                EventKind::Access(AccessKind::Close(AccessMode::Write)) => _ = self.open.remove(path),
                EventKind::Access(_) => continue,
                // Only Linux tells when a file is closed.
                EventKind::Modify(ModifyKind::Data(_)) if is_entry && cfg!(target_os = "linux") => {
                    self.open.insert(path.clone());
                }
                EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_)) => {
                    concerned |= self.folders.remove(path).is_some();
                }
                _ => {}
            }
            concerned |= is_entry || path.parent().is_some_and(|folder| self.entries.contains(folder));
        }
        concerned
    }

    pub fn has_open_writer(&self) -> bool {
        !self.open.is_empty()
    }

    pub fn forget_writers(&mut self) {
        self.open.clear();
    }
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
