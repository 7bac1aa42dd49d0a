//! Results as the files have them: the row formats, and JSON's strings.
//!
//! These need a reading that keeps the files' spelling. So the first request for one opens a replica of the database on
//! a thread of its own, which is sent every revision from then on. Rows are made from the data as it is at their
//! revision, so it takes those one at a time. A stream of rows that needs more than a slice of work for one gets a
//! replica to itself.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};

use axum::http::StatusCode;
use hyperset_engine::serving::{Key, Replay, Seed, slice};
use hyperset_engine::{Database, Error, Follow, Limits, Query, RowChanges, Subscription};

use crate::failure::Failure;
use crate::feed::Topic;
use crate::request::Definition;
use crate::server::STACK;
use crate::state::Core;
use crate::threads::give_way;

/// A replica is given up when so many revisions wait for it.
const MOST_WAITING: usize = 200_000;

type Job = Box<dyn FnOnce(Result<&mut Database, Failure>) + Send>;

enum Message {
    Replay(Arc<Replay>),
    Job(Job),
    Start(Key, Box<Stream>),
    Visit(Key, Box<dyn FnOnce(&RowChanges) + Send>),
    Remove(Key),
}

/// The changes to the rows of one subscription.
struct Stream {
    definition: Definition,
    changes: RowChanges,
    topic: Arc<Topic>,
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.topic.end();
    }
}

#[derive(Default)]
struct Progress {
    waiting: AtomicUsize,
    is_over: AtomicBool,
}

/// The way to a replica.
#[derive(Clone)]
pub struct Replica {
    sender: Sender<Message>,
    progress: Arc<Progress>,
}

impl Replica {
    fn open(seed: Seed, limits: Limits, is_own: bool) -> Result<Replica, Failure> {
        let (sender, inbox) = mpsc::channel();
        let replica = Replica { sender, progress: Arc::default() };
        let progress = Arc::clone(&replica.progress);
        let thread = std::thread::Builder::new().name("replica".into()).stack_size(STACK).spawn(move || {
            if is_own {
                give_way();
            }
            let (streams, moved) = Default::default();
            let opened = seed.open().map(|database| Keeper { database, limits, is_own, streams, moved });
            let outcome = opened.map_err(Failure::from).and_then(|mut keeper| keeper.run(&inbox, &progress));
            progress.is_over.store(true, Ordering::Relaxed);
            let Err(failure) = outcome else { return };
            for message in inbox {
                match message {
                    Message::Job(job) => job(Err(failure.clone())),
                    Message::Start(_, stream) => stream.topic.will_end(failure.clone()),
                    _ => {}
                }
            }
        });
        thread.map(|_| replica).map_err(|error| Failure::new(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))
    }

    /// Whether it has failed, so that the next request needs another.
    pub fn is_over(&self) -> bool {
        self.progress.is_over.load(Ordering::Relaxed)
    }

    fn send(&self, message: Message) {
        self.progress.waiting.fetch_add(1, Ordering::Relaxed);
        let _ = self.sender.send(message);
    }

    pub fn replay(&self, replay: Replay) {
        self.send(Message::Replay(replay.into()));
    }

    /// Runs a closure once the replica has come to the present revision.
    pub fn post(&self, job: impl FnOnce(Result<&mut Database, Failure>) + Send + 'static) {
        self.send(Message::Job(Box::new(job)));
    }

    /// The same with the rows of a stream. If that ends before, the closure is dropped.
    pub fn visit(&self, key: Key, visit: impl FnOnce(&RowChanges) + Send + 'static) {
        self.send(Message::Visit(key, Box::new(visit)));
    }

    pub fn remove(&self, key: Key) {
        self.send(Message::Remove(key));
    }
}

struct Keeper {
    database: Database,
    limits: Limits,
    /// Whether it serves one slow stream.
    is_own: bool,
    streams: BTreeMap<Key, (Box<Stream>, Query, Subscription)>,
    moved: BTreeMap<Key, Replica>,
}

impl Keeper {
    fn run(&mut self, inbox: &Receiver<Message>, progress: &Progress) -> Result<(), Failure> {
        let outcome = inbox.iter().try_for_each(|message| {
            if progress.waiting.fetch_sub(1, Ordering::Relaxed) > MOST_WAITING {
                return Err(Error::Behind(MOST_WAITING));
            }
            match message {
                Message::Replay(replay) => return self.replay(&replay),
                Message::Job(job) => job(Ok(&mut self.database)),
                Message::Start(key, stream) => self.start(key, stream),
                Message::Visit(key, _) if self.moved.contains_key(&key) => self.moved[&key].send(message),
                Message::Visit(key, visit) => self.streams.get(&key).map_or((), |(stream, ..)| visit(&stream.changes)),
                Message::Remove(key) => _ = (self.moved.remove(&key), self.take(key)),
            }
            Ok(())
        });
        let end = |failure: &Failure| self.streams.values().for_each(|it| it.0.topic.will_end(failure.clone()));
        outcome.map_err(Failure::from).inspect_err(end)
    }

    fn limits(&self) -> impl Fn(&mut Database, usize) + use<> {
        let (limits, is_own) = (self.limits, self.is_own);
        move |database, changes| database.limit_subscriptions(if is_own { limits } else { slice(changes, limits) })
    }

    fn start(&mut self, key: Key, mut stream: Box<Stream>) {
        let (edges, revision) = (self.database.edge_count(), self.database.revision());
        self.moved.remove(&key);
        self.limits()(&mut self.database, edges);
        let started = stream.definition.prepare(&mut self.database).and_then(|query| {
            let started = self.database.subscribe(&query, Follow { expand: true, keep: true });
            started
                .inspect_err(|_| self.database.release(query.clone()))
                .map(|started| (query, started))
                .map_err(Failure::from)
        });
        let (query, (subscription, first)) = match started {
            Ok(started) => started,
            Err(error) => return self.stop(key, stream, error),
        };
        let line = stream.changes.next(&self.database, &subscription, &first, true);
        // One that has moved here has yet to tell of the revision that was too much for its slice.
        if stream.topic.head() < revision {
            stream.topic.push_rows(revision, &line);
            stream.topic.advance(revision);
        }
        self.streams.insert(key, (stream, query, subscription));
    }

    fn take(&mut self, key: Key) -> Option<Box<Stream>> {
        let (stream, query, subscription) = self.streams.remove(&key)?;
        self.database.unsubscribe(subscription);
        self.database.release(query);
        Some(stream)
    }

    /// Ends a stream, unless it has only used up its slice.
    fn stop(&mut self, key: Key, stream: Box<Stream>, failure: Failure) {
        let moved = match failure {
            failure if failure.is_limit && !self.is_own => Replica::open(self.database.seed(), self.limits, true),
            failure => Err(failure),
        };
        match moved {
            Ok(replica) => self.moved.entry(key).insert_entry(replica).get().send(Message::Start(key, stream)),
            Err(failure) => stream.topic.will_end(failure),
        }
    }

    fn replay(&mut self, replay: &Arc<Replay>) -> Result<(), Error> {
        self.moved.values().for_each(|replica| replica.send(Message::Replay(Arc::clone(replay))));
        let (limit, is_idle) = (self.limits(), self.streams.is_empty());
        let mut revision =
            self.database.replay(replay, |database, changes| _ = (!is_idle).then(|| limit(database, changes)))?;
        let (number, mut stopped) = (revision.number(), Vec::new());
        for (&key, (stream, _, subscription)) in &mut self.streams {
            if let Some(error) = self.database.why_stopped(subscription) {
                stopped.push((key, error));
                continue;
            }
            let line = subscription.line(&mut revision);
            stream
                .topic
                .push_rows(number, &stream.changes.next(&self.database, subscription, &line, replay.has_files()));
            stream.topic.advance(number);
        }
        for (key, error) in stopped {
            self.take(key).into_iter().for_each(|stream| self.stop(key, stream, Error::from(error.clone()).into()));
        }
        Ok(())
    }
}

impl Core {
    /// The replica, which is opened now if need be.
    pub fn replica(&mut self) -> Result<&Replica, Failure> {
        let replica = match self.replica.take().filter(|replica| !replica.is_over()) {
            Some(replica) => replica,
            None => Replica::open(self.database.seed(), self.settings.limits, false)?,
        };
        Ok(self.replica.insert(replica))
    }

    /// The topic of a subscription's rows, which starts now if need be.
    pub fn topic_of_rows(&mut self, key: Key) -> Result<Arc<Topic>, Failure> {
        let running = self.subscriptions.get(key)?;
        if let Some(topic) = running.rows.as_ref().filter(|topic| !topic.is_over()) {
            return Ok(Arc::clone(topic));
        }
        let topic = running.rows.insert(Topic::new(self.database.revision(), true, self.settings.backlog)).clone();
        let (definition, changes) = (running.definition.clone(), RowChanges::new(running.definition.expand));
        self.replica()?.send(Message::Start(key, Stream { definition, changes, topic: Arc::clone(&topic) }.into()));
        Ok(topic)
    }
}
