//! Several processes as one set of timely workers.
//!
//! A cluster ends once, and in one way for all: whoever learns of an end, by [`Cluster::leave`] or by losing a peer,
//! tells every other process before it does anything else.

mod channel;
mod link;
mod meeting;

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::Builder;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{AllocatorBuilder, Hooks};

use self::channel::Channel;
use self::link::{Ending, Frame};
use self::meeting::Connections;
use crate::Error;

/// How long a process that ends waits for the last words of the others.
const FAREWELL: Duration = Duration::from_secs(2);

/// A process's place in a cluster.
#[derive(Clone, Debug)]
pub struct Membership {
    /// `HOST:PORT` of each process. Process 0 leads.
    pub hosts: Vec<String>,
    /// The number of this one.
    pub process: usize,
    /// How long to wait for the others to arrive.
    pub patience: Duration,
    /// Names and values that all processes must share, besides their version and their number.
    pub terms: Vec<(String, String)>,
}

impl Membership {
    fn name(&self, process: usize) -> String {
        self.hosts.get(process).map_or(format!("process {process}"), |host| format!("process {process} ({host})"))
    }
}

/// Connections to all other processes. They, and a thread for each, last as long as this process does.
pub struct Cluster {
    membership: Membership,
    /// To the writer of each control connection.
    outboxes: Vec<Option<Sender<Frame>>>,
    /// Messages, and `None` at the end.
    inbox: Mutex<Receiver<Option<Vec<u8>>>>,
    post: Sender<Option<Vec<u8>>>,
    /// Disconnects when all control connections have carried their last frames.
    open_links: Mutex<Receiver<()>>,
    /// The data connections, until timely takes them.
    data: Mutex<Connections>,
    ending: OnceLock<Ending>,
    alarm: Box<dyn Fn(Error) + Send + Sync>,
    /// To be woken at the end.
    waiting: Mutex<Vec<Waker>>,
}

type Waker = Box<dyn FnOnce(Error) + Send>;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn failure(cause: impl ToString) -> Error {
    Error::Cluster(cause.to_string())
}

impl Cluster {
    /// Waits for all other processes. If one of them later fails or is lost, `alarm` is called, on another thread and
    /// before any call returns the same error.
    pub fn join(membership: Membership, alarm: impl Fn(Error) + Send + Sync + 'static) -> Result<Arc<Cluster>, Error> {
        let [control, data] = meeting::meet(&membership).map_err(failure)?;
        let ((post, inbox), (open, open_links)) = (mpsc::channel(), mpsc::channel());
        let (outboxes, frames): (Vec<_>, Vec<_>) =
            control.iter().map(|stream| stream.as_ref().map(|_| mpsc::channel()).unzip()).unzip();
        let cluster = Arc::new(Cluster {
            membership,
            outboxes,
            inbox: inbox.into(),
            post,
            open_links: open_links.into(),
            data: data.into(),
            ending: OnceLock::new(),
            alarm: Box::new(alarm),
            waiting: Mutex::default(),
        });
        for (peer, (stream, frames)) in control.into_iter().zip(frames).enumerate() {
            let Some((stream, frames)) = stream.zip(frames) else { continue };
            let (own, out) = (Arc::clone(&cluster), stream.try_clone().map_err(failure)?);
            let (writing, reading) = (open.clone(), open.clone());
            // The reader notices whatever makes a write fail.
            let write = move || drop((link::write(out, &frames), writing));
            let read = move || {
                let ending = link::read(&stream, |message| drop(own.post.send(Some(message))));
                drop(reading);
                match ending {
                    Ok(ending) => own.learn(ending),
                    Err(cause) => own.lose(peer, &cause),
                }
            };
            Builder::new().spawn(write).and_then(|_| Builder::new().spawn(read)).map_err(failure)?;
        }
        Ok(cluster)
    }

    /// Whether this is process 0, which takes the updates and gets the results.
    pub fn leads(&self) -> bool {
        self.membership.process == 0
    }

    /// How many processes there are.
    pub fn size(&self) -> usize {
        self.membership.hosts.len()
    }

    /// Ends the cluster for all, because the work is done or this process has failed, unless it has ended already.
    pub fn leave(&self, failed: Option<&str>) {
        self.end(failed.map_or(Ok(()), |cause| Err(format!("{} failed: {cause}", self.own_name()))), |_| {});
    }

    pub(crate) fn own_name(&self) -> String {
        self.membership.name(self.membership.process)
    }

    /// Ends the cluster for a cause that all processes report in the same words.
    pub(crate) fn abort(&self, cause: String) -> Error {
        self.end(Err(cause), |_| {});
        self.error()
    }

    fn lose(&self, peer: usize, cause: &str) {
        self.learn(Err(format!("{} is lost: {cause}", self.membership.name(peer))));
    }

    fn learn(&self, ending: Ending) {
        self.end(ending, &self.alarm);
    }

    fn end(&self, ending: Ending, alarm: impl FnOnce(Error)) {
        self.ending.get_or_init(|| {
            self.outboxes.iter().flatten().for_each(|outbox| drop(outbox.send(Frame::End(ending.clone()))));
            let _ = lock(&self.open_links).recv_timeout(FAREWELL);
            ending.inspect_err(|cause| alarm(failure(cause)))
        });
        self.wake();
    }

    fn wake(&self) {
        drop(self.post.send(None));
        lock(&self.waiting).drain(..).for_each(|wake| wake(self.error()));
    }

    /// Calls `wake` at the end, or now if that is past.
    pub(crate) fn on_end(&self, wake: impl FnOnce(Error) + Send + 'static) {
        lock(&self.waiting).push(Box::new(wake));
        if self.ending.get().is_some() {
            self.wake();
        }
    }

    /// Whether the cluster has ended because the work is done.
    pub(crate) fn is_done(&self) -> bool {
        self.ending.get() == Some(&Ok(()))
    }

    /// What work that is tried after the end gets.
    fn error(&self) -> Error {
        failure(self.ending.get().and_then(|ending| ending.as_ref().err()).map_or("the cluster has ended", |it| it))
    }

    /// Sends a message from the leader to all others, or from another to the leader.
    pub(crate) fn send(&self, message: &impl Serialize) -> Result<(), Error> {
        if self.ending.get().is_some() {
            return Err(self.error());
        }
        let frame = Frame::Message(bincode::serialize(message).map_err(failure)?.into());
        let outboxes = self.outboxes.iter().take(if self.leads() { self.size() } else { 1 });
        // A writer that has ended has lost its peer, which the next wait for a message reports.
        outboxes.flatten().for_each(|outbox| drop(outbox.send(frame.clone())));
        Ok(())
    }

    /// Waits for the next message.
    pub(crate) fn receive<M: DeserializeOwned>(&self) -> Result<M, Error> {
        let bytes = lock(&self.inbox).recv().ok().flatten().ok_or_else(|| self.error())?;
        bincode::deserialize(&bytes).map_err(|_| self.abort(format!("{} got a garbled message", self.own_name())))
    }

    /// Hands the data connections to timely, for so many workers in each process.
    pub(crate) fn allocators(self: &Arc<Self>, workers: usize) -> Result<Vec<AllocatorBuilder>, String> {
        let channel =
            |(peer, stream): (usize, Option<_>)| Some(Channel { stream: stream?, peer, cluster: self.clone() });
        let channels: Vec<_> = lock(&self.data).drain(..).enumerate().map(channel).collect();
        if channels.is_empty() {
            return Err("a cluster serves only one database".into());
        }
        let hooks = Hooks::default();
        let local = ProcessBuilder::new_typed_vector(workers, hooks.refill.clone(), None);
        let started = initialize_networking_from_sockets(local, channels, self.membership.process, workers, hooks);
        let (builders, threads) = started.map_err(|error| error.to_string())?;
        // Dropping this would wait for threads that never end.
        std::mem::forget(threads);
        Ok(builders.into_iter().map(AllocatorBuilder::Tcp).collect())
    }
}
