//! Noticing that files have changed, however they were saved.
//!
//! What decides is a file's [`Stamp`]; the system's events only say when to look. So a rename, a swapped link, a lost
//! event and a polled drive all take one way. Changes are held back until the files have settled, and go out together.
//! While events name nothing but followed files, only those are looked at, and the others at the next sweep.

mod events;
mod stamp;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant, SystemTime};

use hyperset_wdb::Location;

use self::events::Events;
use self::stamp::Stamp;
use crate::{Database, FileChange, Result, Revision};

/// Files have settled when none has changed for this long.
pub const QUIET: Duration = Duration::from_millis(25);
/// The longest that a change waits for a file that is missing, empty, open for writing or never quiet. One that is
/// still open then is reported as that, and again when it is closed.
const PATIENCE: Duration = Duration::from_secs(1);
/// How often files are looked at without an event, since some changes cause none.
const SWEEP: Duration = Duration::from_secs(1);
/// How often URLs are asked, unless a period is given.
const URL_PERIOD: Duration = Duration::from_secs(5);
/// How coarse the clock of a local file system may be, and that of a polled one.
const LOCAL_TICK: Duration = Duration::from_millis(20);
const REMOTE_TICK: Duration = Duration::from_secs(2);

/// Up to this many files are looked at after each event. More wait for the next look.
const FEW: usize = 4;

enum Signal {
    Follow(Vec<Location>, SystemTime),
    Event(notify::Event),
    Stop,
}

/// A thread that watches the files of a database and polls its URLs, until it is dropped.
pub struct Watcher {
    signals: Sender<Signal>,
    /// A file that is new to the thread was read after this time, so a later write to it may have been missed.
    followed_at: SystemTime,
    followed: Vec<Location>,
}

impl Watcher {
    /// Calls `report` with each batch of changes. With `poll`, looks that often and does not rely on the system.
    pub fn start(
        database: &Database,
        poll: Option<Duration>,
        report: impl Fn(FileChange) + Send + 'static,
    ) -> std::io::Result<Watcher> {
        let (signals, inbox) = mpsc::channel();
        let own = signals.clone();
        std::thread::Builder::new().name("watcher".into()).spawn(move || {
            let events = Events::start(poll.is_none(), move |event| _ = own.send(Signal::Event(event)));
            let (stamps, urls, pending, now) = (BTreeMap::new(), Vec::new(), None, Instant::now());
            Watch { poll, events, stamps, urls, pending, next_look: now, next_sweep: now, last_asked: now }
                .run(&inbox, &report);
        })?;
        let mut watcher = Watcher { signals, followed_at: database.created, followed: Vec::new() };
        watcher.follow(database);
        Ok(watcher)
    }

    /// Reads the files of a reported change again, and watches those that the data then depends on.
    pub fn reload(&mut self, database: &mut Database, change: FileChange) -> Result<Option<Revision>> {
        let outcome = database.reload(change);
        self.follow(database);
        outcome
    }

    /// Watches the files that updates or queries have brought in as well.
    pub fn follow(&mut self, database: &Database) {
        self.follow_since(database, self.followed_at);
    }

    /// The same, for files that another thread began to read at `since`.
    pub fn follow_since(&mut self, database: &Database, since: SystemTime) {
        self.followed_at = SystemTime::now();
        let files = database.files();
        if files != self.followed {
            self.followed.clone_from(&files);
            let _ = self.signals.send(Signal::Follow(files, since));
        }
    }

    /// How long ago it last learned which files to watch.
    pub fn age(&self) -> Duration {
        self.followed_at.elapsed().unwrap_or(Duration::MAX)
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        let _ = self.signals.send(Signal::Stop);
    }
}

/// Changes that wait for the files to settle.
struct Pending {
    /// Each path, and whether it was seen to change.
    paths: BTreeMap<PathBuf, bool>,
    began: Instant,
}

impl Pending {
    fn new() -> Pending {
        Pending { paths: BTreeMap::new(), began: Instant::now() }
    }
}

struct Watch {
    poll: Option<Duration>,
    events: Events,
    stamps: BTreeMap<PathBuf, Option<Stamp>>,
    urls: Vec<Location>,
    pending: Option<Pending>,
    next_look: Instant,
    /// When all files are next looked at, whatever the events say.
    next_sweep: Instant,
    last_asked: Instant,
}

impl Watch {
    fn run(mut self, inbox: &Receiver<Signal>, report: &dyn Fn(FileChange)) {
        loop {
            let next_ask = self.last_asked + self.poll.unwrap_or(URL_PERIOD);
            match inbox.recv_timeout(self.next_look.min(next_ask).saturating_duration_since(Instant::now())) {
                Ok(Signal::Follow(files, since)) => self.follow(files, since),
                Ok(Signal::Event(event)) => {
                    if self.events.concerns(&event) {
                        self.next_look = self.look_after_event();
                    }
                    // Closing a file leaves its stamp as it is.
                    self.events.take_finished().into_iter().for_each(|path| self.hold(path, true));
                }
                Ok(Signal::Stop) | Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if Instant::now() >= self.next_look {
                self.look().into_iter().for_each(report);
                self.next_look = if self.pending.is_some() { Instant::now() + QUIET } else { self.next_sweep };
            }
            if Instant::now() >= next_ask {
                if !self.urls.is_empty() {
                    report(self.change(self.urls.clone(), false));
                }
                self.last_asked = Instant::now();
            }
        }
    }

    fn follow(&mut self, files: Vec<Location>, since: SystemTime) {
        let paths = files.iter().filter_map(|file| if let Location::Path(path) = file { Some(path) } else { None });
        let paths: BTreeSet<_> = paths.collect();
        if !self.stamps.keys().eq(paths.iter().copied()) {
            self.events.follow(paths.iter().copied());
            self.stamps.retain(|path, _| paths.contains(path));
            for path in paths {
                if !self.stamps.contains_key(path) {
                    self.adopt(path.clone(), since);
                }
            }
            if self.pending.is_some() {
                self.events.find_writers();
            }
        }
        self.urls = files.into_iter().filter(|file| matches!(file, Location::Url(_))).collect();
    }

    /// Starts to watch a file, which may have been written or removed since it was read.
    fn adopt(&mut self, path: PathBuf, since: SystemTime) {
        let stamp = Stamp::of(&path);
        if stamp.is_none_or(|stamp| stamp.is_later_than(since - self.tick())) {
            self.hold(path.clone(), false);
            self.next_look = Instant::now() + QUIET;
        }
        self.stamps.insert(path, stamp);
    }

    fn tick(&self) -> Duration {
        if self.poll.is_some() { REMOTE_TICK } else { LOCAL_TICK }
    }

    fn hold(&mut self, path: PathBuf, seen: bool) {
        let pending = self.pending.get_or_insert_with(Pending::new);
        *pending.paths.entry(path).or_default() |= seen;
    }

    /// When to look after an event. In a batch of a few files, the wait for quiet counts from their last change.
    fn look_after_event(&mut self) -> Instant {
        let Some(Pending { began, .. }) = self.pending else { return Instant::now() };
        let few = self.events.named().filter(|paths| paths.len() <= FEW && paths.iter().all(|it| self.is_plain(it)));
        if few.cloned().is_some_and(|paths| !self.compare(Some(paths))) {
            self.next_look.max((Instant::now() + QUIET).min(began + PATIENCE))
        } else {
            self.next_look
        }
    }

    /// Whether a followed path is a file and no link, as it was before.
    fn is_plain(&self, path: &PathBuf) -> bool {
        self.stamps.get(path).is_some_and(|stamp| stamp.is_some_and(Stamp::is_file))
            && path.symlink_metadata().is_ok_and(|it| it.is_file())
    }

    /// The followed paths that may have changed, if events tell, and each is a plain file as it was before.
    fn suspects(&mut self) -> Option<BTreeSet<PathBuf>> {
        let mut paths = self.events.take_named()?;
        // A sweep lets an edit go first, unless edits never cease.
        let delay = if paths.is_empty() && !self.events.has_strangers() { Duration::ZERO } else { SWEEP };
        let is_due = self.pending.is_none() && Instant::now() >= self.next_sweep + delay;
        paths.extend(self.pending.iter().flat_map(|pending| pending.paths.keys().cloned()));
        (!is_due && paths.iter().all(|path| self.is_plain(path))).then_some(paths)
    }

    /// Compares the stamps of some paths, or of all, and says whether they are the same.
    fn compare(&mut self, paths: Option<BTreeSet<PathBuf>>) -> bool {
        let differs = |path: &PathBuf, known: &mut Option<Stamp>| {
            let stamp = Stamp::of(path);
            (std::mem::replace(known, stamp) != stamp).then(|| path.clone())
        };
        let changed: Vec<_> = match &paths {
            Some(paths) => paths.iter().filter_map(|path| differs(path, self.stamps.get_mut(path)?)).collect(),
            None => self.stamps.iter_mut().filter_map(|(path, known)| differs(path, known)).collect(),
        };
        let are_same = changed.is_empty();
        changed.into_iter().for_each(|path| self.hold(path, true));
        if paths.is_none() {
            self.next_sweep = Instant::now() + self.poll.unwrap_or(SWEEP);
            if !are_same {
                self.events.follow(self.stamps.keys());
            }
        }
        are_same
    }

    /// Compares the stamps, and returns the batch if it is ready.
    fn look(&mut self) -> Option<FileChange> {
        let (suspects, is_first) = (self.suspects(), self.pending.is_none());
        let mut is_quiet = self.compare(suspects);
        if is_first && self.events.has_strangers() {
            // What is saved under another name and then renamed is gone by the next look.
            self.pending.get_or_insert_with(Pending::new);
            is_quiet = false;
        } else if is_quiet && self.events.take_strangers().any(|path| path.symlink_metadata().is_ok()) {
            is_quiet = self.compare(None);
        }
        if self.pending.is_none() {
            return self.recently_written();
        }

        // A file that is missing and was not seen to go may never have been there.
        let is_blank = |(path, &seen): (&PathBuf, &bool)| {
            self.stamps.get(path).is_some_and(|stamp| stamp.map_or(seen, Stamp::is_empty))
        };
        let is_ready = |pending: &mut Pending| {
            let is_half_saved = pending.paths.iter().any(is_blank);
            (is_quiet && !is_half_saved && !self.events.has_open_writer()) || pending.began.elapsed() >= PATIENCE
        };
        let paths = Some(self.pending.take_if(is_ready)?.paths).filter(|paths| !paths.is_empty())?;
        let seen = paths.values().any(|&seen| seen);
        self.events.note_unfinished();
        Some(self.change(paths.into_keys().map(Location::Path).collect(), seen))
    }

    fn change(&self, files: Vec<Location>, seen: bool) -> FileChange {
        FileChange { files, seen, open: self.events.open_paths().cloned().map(Location::Path).collect() }
    }

    /// Polled files that could have been written again within one tick of their clock, which keeps their stamps.
    fn recently_written(&self) -> Option<FileChange> {
        let since = SystemTime::now().checked_sub(self.poll? + REMOTE_TICK)?;
        let recent = self.stamps.iter().filter(|(_, stamp)| stamp.is_some_and(|stamp| stamp.is_later_than(since)));
        let files: Vec<_> = recent.map(|(path, _)| Location::Path(path.clone())).collect();
        (!files.is_empty()).then(|| self.change(files, false))
    }
}
