//! The recent lines of each subscription, and the readers that turn them into server-sent events.
//!
//! A subscription stores only lines that say something, and then moves its head. A reader is no more than a revision:
//! it makes up the lines of the revisions that changed nothing, if it wants them. So a subscription's work follows what
//! changed, and it never waits for a reader or keeps anything for one.
//!
//! Writing each of those empty lines by itself would delay the others. So a reader that has caught up rests a moment,
//! unless its own result changes.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::body::Bytes;
use hyperset_engine::{Edges, Line, RowChanges};
use tokio::sync::Notify;
use tokio::time::{Instant, timeout, timeout_at};

use crate::failure::Failure;
use crate::metrics::Metrics;

/// The most bytes of earlier lines that one subscription keeps.
const MAX_HISTORY: usize = 16 << 20;
/// The most runs of revisions that it remembers having told of.
const MAX_RUNS: usize = 4096;
/// A reader takes about this many bytes at a time.
const CHUNK: usize = 64 << 10;
/// How often a quiet stream gets a comment, which keeps proxies from closing it.
const HEARTBEAT: Duration = Duration::from_secs(15);
/// How long lines that say nothing may gather.
const REST: Duration = Duration::from_millis(50);

struct Entry {
    revision: u64,
    event: Bytes,
    truth: Option<bool>,
}

#[derive(Default)]
struct History {
    /// All lines that say something, after the revision `floor`.
    entries: VecDeque<Entry>,
    bytes: usize,
    floor: u64,
    /// The value of a boolean query at `floor`.
    truth: Option<bool>,
    /// The last revision that it has all lines of.
    head: u64,
    /// A reader of every revision that is before this one is past the backlog.
    horizon: u64,
    /// How many file errors there have been, and the last with the revision that it came after.
    notices: u64,
    notice: (u64, Bytes),
    /// The runs of revisions that a client has had from it, in order. Any other event ID may be another journal's.
    told: VecDeque<(u64, u64)>,
    /// Why it ends, and whether it has.
    end: Option<Failure>,
    is_over: bool,
}

impl History {
    fn forget_first(&mut self) {
        if let Some(Entry { revision, event, truth }) = self.entries.pop_front() {
            (self.bytes, self.floor, self.truth) = (self.bytes - event.len(), revision, truth);
        }
    }

    fn note_told(&mut self, mut first: u64, mut last: u64) {
        let start = self.told.partition_point(|run| run.1 + 1 < first);
        while let Some(&run) = self.told.get(start).filter(|run| run.0 <= last + 1) {
            (first, last) = (first.min(run.0), last.max(run.1));
            self.told.remove(start);
        }
        self.told.insert(start, (first, last));
        self.told.drain(..self.told.len().saturating_sub(MAX_RUNS));
    }

    /// Whether a reader that has come to a revision has more to read than empty lines.
    fn has_news(&self, revision: u64) -> bool {
        let next = self.entries.partition_point(|entry| entry.revision <= revision);
        self.is_over || self.entries.get(next).is_some_and(|entry| entry.revision <= self.head)
    }
}

/// The lines of one subscription, about edges or about rows.
pub struct Topic {
    history: Mutex<History>,
    /// Wakes readers whenever the head moves, and only if there is more to tell than that.
    progress: Notify,
    news: Notify,
    has_rows: bool,
    backlog: u64,
}

/// Which lines a reader wants.
#[derive(Clone, Copy, Default, PartialEq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Changes {
    /// One for each revision.
    #[default]
    All,
    /// Those that say something.
    Only,
}

impl Topic {
    /// A topic that starts at a revision.
    pub fn new(revision: u64, has_rows: bool, backlog: u64) -> Arc<Topic> {
        let history = Mutex::new(History { floor: revision, head: revision, ..History::default() });
        Arc::new(Topic { history, progress: Notify::new(), news: Notify::new(), has_rows, backlog })
    }

    fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wake_all(&self) {
        self.news.notify_waiters();
        self.progress.notify_waiters();
    }

    /// Gives the value that a boolean query starts with.
    pub fn start(&self, truth: Option<bool>) {
        self.history().truth = truth;
    }

    pub fn head(&self) -> u64 {
        self.history().head
    }

    /// Stores the line of a revision past the head.
    pub fn push(&self, revision: u64, line: &Line) {
        let truth = if let Line::Value { value, .. } = line { Some(*value) } else { None };
        let is_empty = match line {
            Line::Changes { insert, delete, warning, .. } => {
                insert.is_empty() && delete.is_empty() && warning.is_none()
            }
            Line::Value { warning, .. } => {
                let history = self.history();
                warning.is_none() && truth == history.entries.back().map_or(history.truth, |last| last.truth)
            }
            Line::Error { .. } => false,
        };
        if !is_empty {
            let mut event = Vec::new();
            write_event(&mut event, revision, line);
            self.store(revision, event, truth);
        }
    }

    /// The same for a line about rows.
    pub fn push_rows(&self, revision: u64, line: &str) {
        if line != RowChanges::line(revision, "", "", None) {
            self.store(revision, event_of_rows(revision, line).into(), None);
        }
    }

    fn store(&self, revision: u64, event: Vec<u8>, truth: Option<bool>) {
        let mut history = self.history();
        while history.bytes > MAX_HISTORY && history.entries.front().is_some_and(|first| first.revision <= history.head)
        {
            history.forget_first();
        }
        history.bytes += event.len();
        history.entries.push_back(Entry { revision, event: event.into_boxed_slice().into(), truth });
    }

    /// Moves the head. The backlog counts from where it was, so that no batch is too large for a reader that keeps up.
    pub fn advance(&self, revision: u64) {
        let mut history = self.history();
        let before = std::mem::replace(&mut history.head, revision);
        history.horizon = before.saturating_sub(self.backlog);
        while history.entries.front().is_some_and(|first| first.revision <= history.horizon) {
            history.forget_first();
        }
        let has_news = history.entries.back().is_some_and(|last| last.revision > before) || history.notice.0 > before;
        drop(history);
        if has_news { self.wake_all() } else { self.progress.notify_waiters() }
    }

    /// Tells all readers of a file that broke after a revision.
    pub fn notify(&self, revision: u64, error: &str) {
        let mut history = self.history();
        (history.notices, history.notice) = (history.notices + 1, (revision, notice(error).into()));
        drop(history);
        self.wake_all();
    }

    /// Says why it will end, unless that has been said.
    pub fn will_end(&self, reason: Failure) {
        self.history().end.get_or_insert(reason);
    }

    /// Ends the streams after the head.
    pub fn end(&self) {
        self.history().is_over = true;
        self.wake_all();
    }

    pub fn is_over(&self) -> bool {
        self.history().is_over
    }

    /// Why it ends.
    pub fn reason(&self) -> Failure {
        self.history().end.clone().unwrap_or_else(Failure::stopping)
    }

    /// Notes that a client has the result at a revision, and so may resume from there.
    pub fn note_told(&self, revision: u64) {
        self.history().note_told(revision, revision);
    }

    /// Whether a revision is one that it has told of, and all lines after that can be had.
    pub fn can_resume(&self, revision: u64, changes: Changes) -> bool {
        let history = self.history();
        let horizon = if changes == Changes::All { history.horizon } else { 0 };
        let is_told = history.told.iter().any(|run| (run.0..=run.1).contains(&revision));
        is_told && (horizon.max(history.floor)..=history.head).contains(&revision)
    }

    /// A reader of the lines after a revision, and of the files that break from now on.
    pub fn reader(self: &Arc<Topic>, revision: u64, changes: Changes, metrics: Arc<Metrics>) -> Reader {
        metrics.streams.add(1);
        let (mut history, topic) = (self.history(), Arc::clone(self));
        history.note_told(revision, revision);
        let notices = history.notices - u64::from(history.notice.0 > history.head);
        Reader { topic, changes, revision, notices, rests_until: None, woke_at: 0, is_over: false, metrics }
    }
}

/// A client's place in a topic.
pub struct Reader {
    topic: Arc<Topic>,
    changes: Changes,
    /// The last revision that it has been through.
    revision: u64,
    notices: u64,
    rests_until: Option<Instant>,
    /// The head at the end of its last rest. What it slept through does not count as backlog.
    woke_at: u64,
    is_over: bool,
    metrics: Arc<Metrics>,
}

impl Reader {
    /// Waits for more events, or returns `None` after the last.
    pub async fn next(&mut self) -> Option<Bytes> {
        let topic = Arc::clone(&self.topic);
        if let Some(end) = self.rests_until.take().filter(|&end| Instant::now() < end) {
            let news = topic.news.notified();
            if !topic.history().has_news(self.revision) {
                let _ = timeout_at(end, news).await;
            }
            self.woke_at = topic.head();
        }
        while !self.is_over {
            let woken = if self.changes == Changes::All { &topic.progress } else { &topic.news }.notified();
            if let Some(events) = self.read(&mut topic.history()) {
                return Some(events);
            }
            if timeout(HEARTBEAT, woken).await.is_err() {
                return Some(Bytes::from_static(b":\n\n"));
            }
        }
        None
    }

    fn read(&mut self, history: &mut History) -> Option<Bytes> {
        let wants_all = self.changes == Changes::All;
        if self.revision < history.floor || wants_all && self.revision.max(self.woke_at) < history.horizon {
            self.metrics.cut_off.add(1);
            return self.finish("this client fell too far behind; connect again for a fresh snapshot");
        }
        let (notice, before) = ((self.notices < history.notices).then(|| history.notice.clone()), self.revision);
        let events = self.lines(history, notice.as_ref().map_or(history.head, |notice| notice.0.min(history.head)));
        history.note_told(before, self.revision);
        if !events.is_empty() {
            self.rests_until = (wants_all && self.revision == history.head).then(|| Instant::now() + REST);
            return Some(events);
        }
        if let Some((_, event)) = notice.filter(|notice| notice.0 <= self.revision) {
            self.notices = history.notices;
            return Some(event);
        }
        history.is_over.then(|| self.finish(&history.end.clone().unwrap_or_else(Failure::stopping).message))?
    }

    /// The next lines, up to revision `last` at most. A large one comes alone, and is not copied.
    fn lines(&mut self, history: &History, last: u64) -> Bytes {
        let start = history.entries.partition_point(|entry| entry.revision <= self.revision);
        let mut truth = start.checked_sub(1).map_or(history.truth, |before| history.entries[before].truth);
        let (mut entries, mut events) = (history.entries.range(start..).peekable(), Vec::new());
        while self.revision < last && events.len() < CHUNK {
            let revision = match self.changes {
                Changes::All => self.revision + 1,
                Changes::Only => entries.peek().map_or(last, |entry| entry.revision.min(last)),
            };
            match entries.next_if(|entry| entry.revision == revision) {
                Some(entry) if entry.event.len() < CHUNK => {
                    events.extend_from_slice(&entry.event);
                    truth = entry.truth;
                }
                Some(_) if !events.is_empty() => break,
                Some(entry) => {
                    self.revision = revision;
                    return entry.event.clone();
                }
                None if self.changes == Changes::Only => {}
                None if self.topic.has_rows => {
                    events.extend(event_of_rows(revision, &RowChanges::line(revision, "", "", None)).bytes());
                }
                None => write_event(&mut events, revision, &unchanged(revision, truth)),
            }
            self.revision = revision;
        }
        events.into()
    }

    fn finish(&mut self, reason: &str) -> Option<Bytes> {
        self.is_over = true;
        Some(format!("event: end\n{}", notice(reason)).into())
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.metrics.streams.subtract(1);
    }
}

/// The event for an error.
pub fn notice(error: &str) -> String {
    format!("data: {}\n\n", Line::Error { error: error.into() })
}

/// The event that gives a whole result.
pub fn snapshot(revision: u64, line: &Line) -> Bytes {
    #[derive(serde::Serialize)]
    struct Marked<'l> {
        snapshot: bool,
        #[serde(flatten)]
        line: &'l Line,
    }

    let mut event = b"event: snapshot\n".to_vec();
    write_event(&mut event, revision, &Marked { snapshot: true, line });
    event.into()
}

/// The same for a line about rows.
pub fn snapshot_of_rows(revision: u64, line: &str) -> Bytes {
    let marked = line.replacen('{', r#"{"snapshot":true,"#, 1);
    format!("event: snapshot\n{}", event_of_rows(revision, &marked)).into()
}

fn event_of_rows(revision: u64, line: &str) -> String {
    format!("id: {revision}\ndata: {line}\n\n")
}

fn write_event(out: &mut Vec<u8>, revision: u64, line: &impl serde::Serialize) {
    use std::io::Write;
    // A line has only texts and numbers, and a vector takes them all.
    let _ = write!(out, "id: {revision}\ndata: ");
    let _ = serde_json::to_writer(&mut *out, line);
    out.extend_from_slice(b"\n\n");
}

fn unchanged(revision: u64, truth: Option<bool>) -> Line {
    match truth {
        Some(value) => Line::Value { revision, value, warning: None },
        None => Line::Changes { revision, insert: Edges::default(), delete: Edges::default(), warning: None },
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    fn value(revision: u64, value: bool) -> Line {
        Line::Value { revision, value, warning: None }
    }

    #[tokio::test(start_paused = true)]
    async fn a_resting_reader_gathers_empty_lines_and_wakes_for_its_own() {
        let topic = Topic::new(0, false, 2);
        topic.start(Some(false));
        let mut reader = topic.reader(0, Changes::All, Arc::default());
        topic.advance(1);
        assert!(reader.next().now_or_never().is_some());

        let mut next = Box::pin(reader.next());
        for revision in 2..10 {
            topic.advance(revision);
            assert_eq!((&mut next).now_or_never(), None);
        }
        topic.push(10, &value(10, true));
        topic.advance(10);
        let mut expected = Vec::new();
        (2..=10).for_each(|revision| write_event(&mut expected, revision, &value(revision, revision == 10)));
        assert_eq!(next.now_or_never(), Some(Some(expected.into())));

        topic.advance(11);
        assert!(reader.next().await.is_some_and(|event| event.starts_with(b"id: 11\n")));
    }
}
