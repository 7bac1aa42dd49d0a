//! The thread that owns the [`Core`], and the way to it.
//!
//! It takes all that is waiting at once: the updates as one commit, then the files as one revision, then the rest.
//! Those requests are all unanswered, so no client can tell in which order they came.

use std::io;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, SystemTime};

use hyperset_engine::{FileChange, Transaction, Watcher};
use tokio::sync::oneshot;

use crate::Error;
use crate::failure::Failure;
use crate::server::STACK;
use crate::state::{Acknowledge, Core};

/// The most messages that are taken at once.
const BATCH: usize = 1024;
/// How soon a URL that a request brought in is followed.
const REFRESH: Duration = Duration::from_secs(1);

enum Message {
    Update(Transaction, Acknowledge),
    Files(FileChange),
    Job(Box<dyn FnOnce(&mut Core) + Send>),
    Stop,
}

#[derive(Clone)]
pub struct Engine(Sender<Message>);

type Thread = JoinHandle<Result<(), Error>>;

impl Engine {
    /// Starts to follow the files, which were read after `since`. `alive` is dropped when the thread ends.
    pub fn start(core: Core, since: SystemTime, alive: oneshot::Sender<()>) -> io::Result<(Engine, Thread)> {
        let (sender, inbox) = mpsc::channel();
        let changes = sender.clone();
        let watcher = Watcher::start(core.settings.poll, move |change| _ = changes.send(Message::Files(change)))?;
        let thread = thread::Builder::new().name("engine".into()).stack_size(STACK).spawn(move || {
            let _alive = alive;
            work(core, &inbox, &watcher, since)
        })?;
        Ok((Engine(sender), thread))
    }

    /// Applies a transaction, and gives its revision once it is durable.
    pub async fn update(&self, transaction: Transaction) -> Result<u64, Failure> {
        let (acknowledge, outcome) = oneshot::channel();
        let _ = self.0.send(Message::Update(transaction, acknowledge));
        outcome.await.unwrap_or_else(|_| Err(Failure::stopping()))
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

    /// The same, without waiting for it.
    pub fn post(&self, job: impl FnOnce(&mut Core) + Send + 'static) {
        let _ = self.0.send(Message::Job(Box::new(job)));
    }

    /// Ends the thread after what has been sent so far.
    pub fn stop(&self) {
        let _ = self.0.send(Message::Stop);
    }
}

fn work(
    mut core: Core,
    inbox: &Receiver<Message>,
    watcher: &Watcher,
    mut followed_at: SystemTime,
) -> Result<(), Error> {
    let (mut has_reloaded, mut is_stopping, mut patience) = (true, false, None);
    while !is_stopping {
        if has_reloaded || !followed_at.elapsed().is_ok_and(|time| time < REFRESH) {
            watcher.follow(core.database.files(), std::mem::replace(&mut followed_at, SystemTime::now()));
        }
        let (mut updates, mut files, mut jobs) = (Vec::new(), None::<FileChange>, Vec::new());
        for message in inbox.recv_timeout(patience.unwrap_or(REFRESH)).into_iter().chain(inbox.try_iter()).take(BATCH) {
            match message {
                Message::Update(transaction, acknowledge) => updates.push((transaction, acknowledge)),
                Message::Files(change) => files.get_or_insert_default().merge(change),
                Message::Job(job) => jobs.push(job),
                Message::Stop => is_stopping = true,
            }
        }
        has_reloaded = files.is_some();
        let is_only_updates = !updates.is_empty() && jobs.is_empty() && !has_reloaded && !is_stopping;
        core.update(updates)?;
        patience = core.patience().filter(|_| is_only_updates);
        if patience.is_some() {
            continue;
        }
        core.settle()?;
        files.map_or(Ok(()), |change| core.reload(change))?;
        jobs.into_iter().for_each(|job| job(&mut core));
        core.report();
    }
    core.close();
    Ok(())
}
