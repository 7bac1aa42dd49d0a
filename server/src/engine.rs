//! The thread that owns the [`Core`], and the way to it.
//!
//! It takes all that is waiting at once: the updates as one commit, then the rest. Those requests are all unanswered, so
//! no client can tell in which order they came. It runs no subscription and reads no file.

use std::io;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, SystemTime};

use hyperset_engine::serving::Reads;
use hyperset_engine::{FileChange, Watcher};
use tokio::sync::oneshot;

use crate::failure::Failure;
use crate::server::STACK;
use crate::state::Core;
use crate::threads::aside;
use crate::updates::{Outcome, Update};

/// The most messages that are taken at once.
const BATCH: usize = 1024;
/// The longest that memory waits to be reclaimed when nothing happens.
const IDLE: Duration = Duration::from_secs(1);

pub enum Message {
    Update(Box<Update>, oneshot::Sender<Outcome>),
    Job(Box<dyn FnOnce(&mut Core) + Send>),
    Stop,
}

#[derive(Clone)]
pub struct Engine(Sender<Message>);

/// A job that may need files, and those that have been read for it.
struct Attempt<J> {
    job: J,
    reads: Reads,
    /// When it was first tried, if it has needed a file.
    reading_since: Option<SystemTime>,
}

type Attempted<J, T> = Result<Result<T, Failure>, Attempt<J>>;

impl Engine {
    pub fn new() -> (Engine, Receiver<Message>) {
        let (sender, inbox) = mpsc::channel();
        (Engine(sender), inbox)
    }

    /// Starts the thread, and watches the files. `alive` is dropped when it ends.
    pub fn start(core: Core, inbox: Receiver<Message>, alive: impl Send + 'static) -> io::Result<()> {
        let engine = core.engine.clone();
        let mut watcher = Watcher::start(&core.database, core.settings.poll, move |change| engine.reload(&change))?;
        let thread = thread::Builder::new().name("engine".into()).stack_size(STACK).spawn(move || {
            let (_alive, mut core) = (alive, core);
            work(&mut core, &inbox, &mut watcher);
            // Ending the process frees it faster.
            std::mem::forget(core);
        });
        thread.map(drop)
    }

    pub async fn update(&self, update: Box<Update>) -> Outcome {
        let (acknowledge, outcome) = oneshot::channel();
        let _ = self.0.send(Message::Update(update, acknowledge));
        outcome.await.unwrap_or_else(|_| Outcome::Done(Err(Failure::stopping())))
    }

    /// Runs a closure between two revisions. All updates wait for it, so it should be short.
    pub async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Core) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        let (reply, outcome) = oneshot::channel();
        self.post(move |core| _ = reply.send(job(core)));
        outcome.await.unwrap_or_else(|_| Err(Failure::stopping()))
    }

    /// The same for one that may need files. It is called again once those have been read on another thread.
    pub async fn run_reading<T: Send + 'static>(
        &self,
        job: impl Fn(&mut Core) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        let mut attempt = Attempt { job, reads: Reads::default(), reading_since: None };
        loop {
            match self.attempt(attempt).await.map_err(|_| Failure::stopping())? {
                Ok(outcome) => return outcome,
                Err(unread) => attempt = aside(|| unread.read()).await?,
            }
        }
    }

    /// Reads files again on this thread, and makes a revision of what they have become.
    fn reload(&self, change: &FileChange) {
        let change = change.clone();
        let job = move |core: &mut Core| core.reload(change.clone());
        let mut attempt = Attempt { job, reads: Reads::default(), reading_since: None };
        while let Ok(Err(unread)) = self.attempt(attempt).blocking_recv() {
            attempt = unread.read();
        }
    }

    fn attempt<J, T: Send + 'static>(&self, mut attempt: Attempt<J>) -> oneshot::Receiver<Attempted<J, T>>
    where
        J: Fn(&mut Core) -> Result<T, Failure> + Send + 'static,
    {
        let (reply, outcome) = oneshot::channel();
        self.post(move |core| {
            let outcome = core.with_reads(&mut attempt.reads, attempt.reading_since, &attempt.job);
            let _ = reply.send(if outcome.is_err() && attempt.reads.is_pending() { Err(attempt) } else { Ok(outcome) });
        });
        outcome
    }

    /// Runs a closure between two revisions, without waiting for it.
    pub fn post(&self, job: impl FnOnce(&mut Core) + Send + 'static) {
        let _ = self.0.send(Message::Job(Box::new(job)));
    }

    /// Ends the thread after what has been sent so far.
    pub fn stop(&self) {
        let _ = self.0.send(Message::Stop);
    }
}

impl<J> Attempt<J> {
    fn read(mut self) -> Self {
        self.reading_since.get_or_insert_with(SystemTime::now);
        self.reads.run();
        self
    }
}

fn work(core: &mut Core, inbox: &Receiver<Message>, watcher: &mut Watcher) {
    let mut is_stopping = false;
    while !is_stopping {
        if let Some(since) = core.unfollowed_since.take() {
            watcher.follow_since(&core.database, since);
        }
        let (mut updates, mut jobs) = (Vec::new(), Vec::new());
        for message in inbox.recv_timeout(IDLE).into_iter().chain(inbox.try_iter()).take(BATCH) {
            match message {
                Message::Update(update, acknowledge) => updates.push((update, acknowledge)),
                Message::Job(job) => jobs.push(job),
                Message::Stop => is_stopping = true,
            }
        }
        core.commit(updates);
        jobs.into_iter().for_each(|job| job(core));
        core.tidy();
    }
}
