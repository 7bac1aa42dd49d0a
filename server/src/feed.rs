//! The recent lines of each subscription, and the readers that turn them into server-sent events.
//!
//! The engine stores only lines that say something, and then moves the head. A reader is no more than a revision: it
//! makes up the lines of the revisions that changed nothing. So the engine's work follows what changed, and it never
//! waits for a reader or keeps anything for one.
//!
//! Writing each of those empty lines by itself would delay the others. So a reader that has caught up rests a moment,
//! unless its own result changes.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::body::Bytes;
use hyperset_engine::{Edges, Line, RowChanges};
use tokio::sync::watch;
use tokio::time::{Instant, timeout, timeout_at};

use crate::metrics::Metrics;

/// The most bytes of earlier lines that one subscription keeps.
const MAX_HISTORY: usize = 16 << 20;
/// A reader takes about this many bytes at a time.
const CHUNK: usize = 64 << 10;
/// How often a quiet stream gets a comment, which keeps proxies from closing it.
const HEARTBEAT: Duration = Duration::from_secs(15);
/// How long lines that say nothing may gather.
const REST: Duration = Duration::from_millis(50);

/// What all readers wait on.
#[derive(Clone, Default)]
struct Head {
    revision: u64,
    /// A reader before this revision is past the backlog.
    floor: u64,
    /// How many file errors there have been, and the last with the revision that it came after.
    notices: u64,
    notice: (u64, Bytes),
    is_closed: bool,
}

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
    /// Whether its lines tell of rows.
    has_rows: bool,
    /// The last revision of a subscription that is over, and why it is.
    end: Option<(u64, String)>,
    /// The revision of the last entry.
    news: watch::Sender<u64>,
}

impl History {
    fn forget_first(&mut self) {
        if let Some(Entry { revision, event, truth }) = self.entries.pop_front() {
            (self.bytes, self.floor, self.truth) = (self.bytes - event.len(), revision, truth);
        }
    }
}

/// The lines of one subscription.
#[derive(Clone)]
pub struct Topic(Arc<Mutex<History>>);

impl Topic {
    fn history(&self) -> MutexGuard<'_, History> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The engine's end.
pub struct Feed {
    head: watch::Sender<Head>,
    backlog: u64,
    /// The revision of each stored line with its topic, oldest first.
    stored: VecDeque<(u64, Topic)>,
    metrics: Arc<Metrics>,
}

/// Ends all streams once they have caught up.
pub struct Closer(watch::Sender<Head>);

impl Closer {
    pub fn close(&self) {
        self.0.send_modify(|head| head.is_closed = true);
    }
}

impl Feed {
    pub fn new(revision: u64, backlog: u64, metrics: Arc<Metrics>) -> Feed {
        Feed {
            head: watch::Sender::new(Head { revision, ..Head::default() }),
            backlog,
            stored: <_>::default(),
            metrics,
        }
    }

    pub fn closer(&self) -> Closer {
        Closer(self.head.clone())
    }

    fn revision(&self) -> u64 {
        self.head.borrow().revision
    }

    /// A topic that starts at the head, where its query has the result `first`.
    pub fn topic(&self, first: &Line) -> Topic {
        Topic(Arc::new(Mutex::new(History { floor: self.revision(), truth: truth(first), ..History::default() })))
    }

    /// A topic of changes to rows, which starts at the head.
    pub fn topic_of_rows(&self) -> Topic {
        Topic(Arc::new(Mutex::new(History { floor: self.revision(), has_rows: true, ..History::default() })))
    }

    /// Stores the line of a revision past the head.
    pub fn push(&mut self, topic: &Topic, revision: u64, line: &Line) {
        let mut event = Vec::new();
        write_event(&mut event, revision, line);
        self.store(topic, revision, event, truth(line));
    }

    /// The same for a line about rows.
    pub fn push_rows(&mut self, topic: &Topic, revision: u64, line: &str) {
        self.store(topic, revision, event_of_rows(revision, line).into(), None);
    }

    fn store(&mut self, topic: &Topic, revision: u64, event: Vec<u8>, truth: Option<bool>) {
        let (head, mut history) = (self.revision(), topic.history());
        while history.bytes > MAX_HISTORY && history.entries.front().is_some_and(|first| first.revision <= head) {
            history.forget_first();
        }
        history.bytes += event.len();
        history.entries.push_back(Entry { revision, event: event.into_boxed_slice().into(), truth });
        history.news.send_replace(revision);
        self.stored.push_back((revision, topic.clone()));
    }

    /// Moves the head. The backlog counts from where it was, so that no batch is too large for a reader that keeps up.
    pub fn advance(&mut self, revision: u64) {
        let floor = self.revision().saturating_sub(self.backlog);
        self.head.send_modify(|head| (head.revision, head.floor) = (revision, floor));
        while let Some((old, topic)) = self.stored.pop_front_if(|(revision, _)| *revision <= floor) {
            let mut history = topic.history();
            if history.floor < old {
                history.forget_first();
            }
        }
    }

    /// Tells all readers of a broken file.
    pub fn notify(&self, error: String) {
        let event = format!("data: {}\n\n", Line::Error { error }).into();
        self.head.send_modify(|head| (head.notices, head.notice) = (head.notices + 1, (head.revision, event)));
    }

    /// Ends the streams of a topic after a revision.
    pub fn end(&self, topic: &Topic, revision: u64, reason: String) {
        topic.history().end = Some((revision, reason));
        self.head.send_modify(|_| {});
    }

    /// Whether all lines after a revision can be had.
    pub fn can_resume(&self, topic: &Topic, revision: u64) -> bool {
        let head = self.head.borrow();
        (head.floor.max(topic.history().floor)..=head.revision).contains(&revision)
    }

    /// A reader of the lines after a revision.
    pub fn reader(&self, topic: &Topic, revision: u64) -> Reader {
        self.metrics.streams.add(1);
        let (head, notices) = (self.head.subscribe(), self.head.borrow().notices);
        let (topic, metrics) = (topic.clone(), Arc::clone(&self.metrics));
        Reader { topic, head, revision, notices, rests_until: None, woke_at: 0, is_over: false, metrics }
    }
}

/// A client's place in a topic.
pub struct Reader {
    topic: Topic,
    head: watch::Receiver<Head>,
    /// The last revision that it has given out.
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
        if let Some(end) = self.rests_until.take().filter(|&end| Instant::now() < end) {
            let mut news = self.topic.history().news.subscribe();
            let _ = timeout_at(end, news.wait_for(|&revision| revision > self.revision)).await;
            self.woke_at = self.head.borrow().revision;
        }
        while !self.is_over {
            let head = self.head.borrow_and_update().clone();
            if let Some(events) = self.read(&head) {
                self.rests_until = (self.revision == head.revision && !self.is_over).then(|| Instant::now() + REST);
                return Some(events);
            }
            match timeout(HEARTBEAT, self.head.changed()).await {
                Ok(changed) => changed.ok()?,
                Err(_) => return Some(Bytes::from_static(b":\n\n")),
            }
        }
        None
    }

    fn read(&mut self, head: &Head) -> Option<Bytes> {
        let topic = self.topic.clone();
        let history = topic.history();
        if self.revision < history.floor || self.revision.max(self.woke_at) < head.floor {
            self.metrics.cut_off.add(1);
            return self.finish("this client fell too far behind; connect again for a fresh snapshot");
        }
        let notice = (self.notices < head.notices).then_some(&head.notice);
        let stops = notice.map(|notice| notice.0).into_iter().chain(history.end.as_ref().map(|end| end.0));
        let last = stops.fold(head.revision, u64::min);
        if self.revision < last {
            return Some(self.lines(&history, last));
        }
        match (notice, &history.end) {
            (Some((_, event)), _) => {
                self.notices = head.notices;
                Some(event.clone())
            }
            (None, Some((end, reason))) if *end <= self.revision => self.finish(reason),
            _ if head.is_closed => self.finish("the server is stopping"),
            _ => None,
        }
    }

    /// The next lines, up to revision `last` at most. A large one comes alone, and is not copied.
    fn lines(&mut self, history: &History, last: u64) -> Bytes {
        let start = history.entries.partition_point(|entry| entry.revision <= self.revision);
        let mut truth = start.checked_sub(1).map_or(history.truth, |before| history.entries[before].truth);
        let (mut entries, mut events) = (history.entries.range(start..).peekable(), Vec::new());
        while self.revision < last && events.len() < CHUNK {
            let revision = self.revision + 1;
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
                None if history.has_rows => {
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
        Some(format!("event: end\ndata: {}\n\n", Line::Error { error: reason.into() }).into())
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.metrics.streams.subtract(1);
    }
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

fn truth(line: &Line) -> Option<bool> {
    if let Line::Value { value, .. } = line { Some(*value) } else { None }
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
        let mut feed = Feed::new(0, 2, Arc::default());
        let topic = feed.topic(&value(0, false));
        let mut reader = feed.reader(&topic, 0);
        feed.advance(1);
        assert!(reader.next().now_or_never().is_some());

        let mut next = Box::pin(reader.next());
        for revision in 2..10 {
            feed.advance(revision);
            assert_eq!((&mut next).now_or_never(), None);
        }
        feed.push(&topic, 10, &value(10, true));
        feed.advance(10);
        let mut expected = Vec::new();
        (2..=10).for_each(|revision| write_event(&mut expected, revision, &value(revision, revision == 10)));
        assert_eq!(next.now_or_never(), Some(Some(expected.into())));

        feed.advance(11);
        assert!(reader.next().await.is_some_and(|event| event.starts_with(b"id: 11\n")));
    }
}
