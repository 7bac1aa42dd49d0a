//! Timely workers, and a failure of one as an error.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use timely::communication::{Allocator, WorkerGuards, initialize_from};
use timely::worker::Worker;
use timely::{CommunicationConfig, WorkerConfig};

use crate::{Cluster, Error};

/// How long a worker waits for its peers awake. Rounds of a loop are shorter than waking a thread is.
const SPIN: Duration = Duration::from_micros(200);

thread_local! {
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread becomes an [`Error::Workers`], so that a panic hook need not end the process.
pub fn recovers_from_panic() -> bool {
    IS_WORKER.get()
}

/// Works, or waits for the other workers, for as long as something is unfinished.
///
/// It yields while it waits awake, since the worker that it waits for may have been put on the same core.
pub(crate) fn work_while(worker: &mut Worker, mut is_unfinished: impl FnMut(&Worker) -> bool) {
    let mut idle_since = None;
    while is_unfinished(worker) {
        worker.step();
        if worker.activations().borrow().empty_for() == Some(Duration::ZERO) {
            idle_since = None;
        } else if idle_since.get_or_insert_with(Instant::now).elapsed() < SPIN {
            std::thread::yield_now();
        } else if is_unfinished(worker) {
            worker.step_or_park(None);
            idle_since = None;
        }
    }
}

/// What the workers send back: their answers, or that one of them failed.
pub(crate) struct Answers<A> {
    receiver: Receiver<Result<A, Error>>,
    workers: usize,
    /// Dropping them waits for the threads.
    threads: Option<WorkerGuards<()>>,
}

/// Sends a worker's answers.
pub(crate) struct Reply<A>(Sender<Result<A, Error>>);

impl<A> Reply<A> {
    pub fn send(&self, answer: A) {
        // With no one left to listen, the answer is not needed.
        drop(self.0.send(Ok(answer)));
    }
}

impl<A> Answers<A> {
    /// The next answer of each worker, in any order.
    pub fn collect(&mut self) -> Result<Vec<A>, Error> {
        let next = |_| self.receiver.recv().unwrap_or_else(|_| Err(Error::Workers("they have ended".into())));
        // After a failure the other workers may wait for ever, so nobody waits for them.
        (0..self.workers).map(next).collect::<Result<_, _>>().inspect_err(|_| std::mem::forget(self.threads.take()))
    }
}

/// Runs `work` on each of `count` workers.
pub(crate) fn start<A: Send + 'static>(
    count: usize,
    work: impl Fn(&mut Worker, &Reply<A>) + Send + Sync + 'static,
) -> Answers<A> {
    start_in(None, count, work)
}

/// The same, where each other process of a cluster starts as many.
pub(crate) fn start_in<A: Send + 'static>(
    cluster: Option<&Arc<Cluster>>,
    count: usize,
    work: impl Fn(&mut Worker, &Reply<A>) + Send + Sync + 'static,
) -> Answers<A> {
    let (sender, receiver) = channel();
    let communication = if count > 1 { CommunicationConfig::Process(count) } else { CommunicationConfig::Thread };
    let allocators = match cluster {
        Some(cluster) => {
            let sender = sender.clone();
            cluster.on_end(move |error| drop(sender.send(Err(error))));
            cluster.allocators(count.max(1))
        }
        None => communication.try_build().map(|built| built.0),
    };
    let reply = Reply(sender.clone());
    let run = move |allocator: Allocator| {
        let index = allocator.index();
        IS_WORKER.set(true);
        let run = || work(&mut Worker::new(WorkerConfig::default(), allocator, Some(Instant::now())), &reply);
        if catch_unwind(AssertUnwindSafe(run)).is_err() {
            drop(reply.0.send(Err(Error::Workers(format!("worker {index} met an internal error")))));
        }
    };
    let started = allocators.and_then(|allocators| initialize_from(allocators, Box::new(()), run));
    let threads = started.map_err(|cause| drop(sender.send(Err(Error::Workers(cause))))).ok();
    Answers { receiver, workers: count.max(1), threads }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_worker_that_panics_is_an_error_although_another_waits_for_ever() {
        let mut answers = start::<()>(2, |worker, _| {
            while worker.index() == 0 || !recovers_from_panic() {
                std::thread::park();
            }
            panic!("the fault under test");
        });
        assert_eq!(answers.collect().unwrap_err().to_string(), "the workers failed: worker 1 met an internal error");
        assert!(!recovers_from_panic());
    }
}
