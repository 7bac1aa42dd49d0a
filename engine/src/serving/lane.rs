//! A thread that keeps some subscriptions up to date, with workers of its own.
//!
//! In a shared lane each subscription gets a small slice of work for each batch. One that takes more is stopped there,
//! and starts again in a lane of its own from the last revision that it has told of. So it misses no line, falls behind
//! by itself, and meets the real limits there. The shared lane passes on to it all that concerns it.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use hyperset_dataflow::{Error as RunError, Limits, Live, Plan, Report, Settings, SubscriptionId, memory};
use hyperset_model::{Change, Graph, Lease};
use hyperset_wdb::Names;

use super::lanes::{Key, Standing};
use super::outbox::Steps;
use crate::Line;
use crate::oracle::{Later, Pairs, Table};
use crate::subscription::Follower;

/// The most revisions in one batch of a shared lane, and of a lane of its own.
const SHARED_BATCH: usize = 1024;
const OWN_BATCH: usize = 64;
/// A subscription is stopped when so many changes and revisions wait for it.
const MOST_WAITING: usize = 4_000_000;
/// About what an edge of a result takes to keep and to write as a line. Less than the second is not asked about.
const BYTES_PER_EDGE: u64 = 300;
const FEW_BYTES: u64 = 16 << 20;
const STACK: usize = 8 << 20;

/// What a subscription may take in a shared lane for so many changes. For its first result, every edge is a change.
pub fn slice(changes: usize, limits: Limits) -> Limits {
    let (few, many) = (changes.min(1 << 14) as u64, changes as u64);
    let (rows, time) = ((1 << 15) + 64 * few + 8 * many, Duration::from_micros(100_000 + 20 * few + many));
    Limits {
        rows: Some(limits.rows.map_or(rows, |most| most.min(rows))),
        time: Some(limits.time.map_or(time, |most| time.min(most / 4))),
    }
}

/// Hears of one subscription, on the thread of its lane.
pub trait Observer: Send {
    /// Its first result is there, with this value if it is boolean.
    fn start(&mut self, truth: Option<bool>);
    /// A revision has changed its result, or comes with a warning.
    fn line(&mut self, revision: u64, line: &Line);
    /// It has told of all revisions up to this one.
    fn advance(&mut self, revision: u64);
    /// It has ended with an error.
    fn stop(&mut self, error: crate::Error);
}

/// How a subscription is ended from outside, in the middle of slow work.
#[derive(Default)]
pub(super) struct Control {
    is_cancelled: AtomicBool,
    /// What stops its dataflow, once that has a lane of its own.
    stopped: Mutex<Arc<AtomicBool>>,
}

impl Control {
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::SeqCst);
        self.stopped.lock().unwrap_or_else(PoisonError::into_inner).store(true, Ordering::SeqCst);
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::SeqCst)
    }

    fn new_flag(&self) -> Arc<AtomicBool> {
        let mut stopped = self.stopped.lock().unwrap_or_else(PoisonError::into_inner);
        *stopped = Arc::new(self.is_cancelled().into());
        Arc::clone(&stopped)
    }
}

pub(super) struct Member {
    pub key: Key,
    pub standing: Standing,
    pub follower: Follower,
    pub observer: Box<dyn Observer>,
    pub control: Arc<Control>,
    pub has_started: bool,
}

/// What all lanes have in common.
pub(super) struct Shared {
    pub names: Names,
    pub settings: Settings,
    pub give_way: fn(),
    pub wants_graph: Box<dyn Fn(Key) + Send + Sync>,
}

pub(super) enum Message {
    Steps(Arc<Steps>),
    /// With the data after all steps so far.
    Start(Box<Member>, Arc<Graph>),
    /// The same data, for a subscription that is moving.
    Graph(Key, Arc<Graph>),
    Visit(Key, Box<dyn FnOnce(&Follower) + Send>),
    Remove(Key),
    /// The names of all classes are to be kept in this table, from the data after all steps so far.
    Oracle(Arc<Table>, Arc<Graph>),
    Questions(Pairs, Later),
}

/// The error for reports that are too large to be kept and told within the limit on memory.
fn lack_of_room<'r>(reports: impl IntoIterator<Item = &'r Report>) -> Option<RunError> {
    let bytes = BYTES_PER_EDGE * reports.into_iter().map(|report| report.changes.len() as u64).sum::<u64>();
    let limit = memory::limit().filter(|&limit| bytes > FEW_BYTES && memory::resident() + bytes > limit)?;
    Some(RunError::OutOfMemory { limit, part: Some("its result".into()) })
}

fn weight(steps: &Steps) -> usize {
    steps.changes.iter().map(|changes| changes.len() + 1).sum()
}

/// The way to a lane, which ends after what it has been sent when this is dropped.
pub(super) struct Lane {
    sender: Sender<Message>,
    /// The weight of the steps that it has not taken up.
    waiting: Arc<AtomicUsize>,
}

impl Lane {
    pub fn shared(shared: &Arc<Shared>) -> io::Result<Lane> {
        Lane::spawn(shared, false, |_| {})
    }

    fn spawn(shared: &Arc<Shared>, is_own: bool, begin: impl FnOnce(&mut Runner) + Send + 'static) -> io::Result<Lane> {
        let ((sender, inbox), shared) = (mpsc::channel(), Arc::clone(shared));
        let lane = Lane { sender, waiting: Arc::default() };
        let waiting = Arc::clone(&lane.waiting);
        std::thread::Builder::new().name("lane".into()).stack_size(STACK).spawn(move || {
            if is_own {
                (shared.give_way)();
            }
            let live = Live::start(Arc::clone(shared.names.labels()), &shared.settings);
            let (early, members, moved, reported, untold) = Default::default();
            let mut runner = Runner {
                shared,
                is_own,
                inbox,
                early,
                waiting,
                live,
                members,
                oracle: None,
                moved,
                reported,
                untold,
                batch: 1,
            };
            begin(&mut runner);
            runner.run();
        })?;
        Ok(lane)
    }

    /// Says whether the lane still runs.
    fn offer(&self, message: Message) -> bool {
        if let Message::Steps(steps) = &message {
            self.waiting.fetch_add(weight(steps), Ordering::Relaxed);
        }
        self.sender.send(message).is_ok()
    }

    pub fn send(&self, message: Message) {
        self.offer(message);
    }
}

struct Runner {
    shared: Arc<Shared>,
    is_own: bool,
    inbox: Receiver<Message>,
    /// Messages that have been taken from the inbox before their turn.
    early: VecDeque<Message>,
    waiting: Arc<AtomicUsize>,
    live: Live,
    members: BTreeMap<SubscriptionId, Box<Member>>,
    /// The Oracle's table, and the subscription that keeps it.
    oracle: Option<(SubscriptionId, Arc<Table>)>,
    /// The lanes of the subscriptions that were too slow for this one.
    moved: BTreeMap<Key, Lane>,
    /// Those that have had a report since their last line.
    reported: BTreeSet<SubscriptionId>,
    /// Keeps the labels of those reports.
    untold: Option<Arc<Lease>>,
    /// How many revisions a lane of its own takes at once. It follows the time that they take.
    batch: usize,
}

impl Runner {
    fn run(mut self) {
        while !(self.is_own && self.members.is_empty())
            && let Some(message) = self.early.pop_front().or_else(|| self.inbox.recv().ok())
        {
            match message {
                Message::Steps(steps) => self.advance(steps),
                Message::Start(member, graph) => self.start(member, &graph),
                Message::Graph(key, _) | Message::Visit(key, _) if self.moved.contains_key(&key) => {
                    self.moved[&key].send(message)
                }
                Message::Visit(key, visit) => self.find(key).map_or((), |id| visit(&self.members[&id].follower)),
                Message::Graph(..) => {}
                Message::Oracle(table, graph) => {
                    // If the workers have failed, the table stays behind, and says so.
                    if let Ok((id, names)) = self.live.subscribe(Plan::of_stored_classes().into(), &graph) {
                        table.record(&names);
                        self.oracle = Some((id, table));
                    }
                }
                Message::Questions(pairs, later) => {
                    self.oracle.as_ref().map_or((), |(_, table)| later(table.answer(&pairs)))
                }
                Message::Remove(key) => {
                    self.moved.remove(&key);
                    if let Some(id) = self.find(key) {
                        self.live.unsubscribe(id);
                        self.members.remove(&id);
                    }
                }
            }
        }
    }

    fn find(&self, key: Key) -> Option<SubscriptionId> {
        self.members.iter().find(|(_, member)| member.key == key).map(|(&id, _)| id)
    }

    fn lease(&self) -> Lease {
        self.shared.names.labels().lease()
    }

    fn limit(&mut self, changes: usize) {
        let limits = self.shared.settings.limits;
        self.live.limit(if self.is_own { limits } else { slice(changes, limits) });
    }

    fn start(&mut self, mut member: Box<Member>, graph: &Arc<Graph>) {
        let (_lease, stopped) = (self.lease(), if self.is_own { member.control.new_flag() } else { Arc::default() });
        self.limit(graph.edge_count());
        let started = self.live.subscribe_until(Arc::clone(&member.standing.plan), graph, stopped);
        let fitting = |first: Report| match lack_of_room([&first]) {
            Some(error) => Err(error).inspect_err(|_| self.live.unsubscribe(first.subscription)),
            None => Ok(first),
        };
        match started.and_then(fitting) {
            _ if self.is_own && member.control.is_cancelled() => {}
            Ok(first) => {
                let id = first.subscription;
                member.follower.start(first);
                if std::mem::replace(&mut member.has_started, true) {
                    self.reported.insert(id);
                } else {
                    member.follower.take_changes();
                    member.observer.start(member.follower.truth());
                }
                self.members.insert(id, member);
            }
            Err(error) if error.is_limit() && !self.is_own => {
                let graph = Arc::clone(graph);
                self.move_out(member, move |runner, member| runner.start(member, &graph));
            }
            Err(error) => member.observer.stop(error.into()),
        }
    }

    fn move_out(&mut self, mut member: Box<Member>, begin: impl FnOnce(&mut Runner, Box<Member>) + Send + 'static) {
        let (key, (hand_over, handed)) = (member.key, mpsc::channel());
        match Lane::spawn(&self.shared, true, move |runner| handed.recv().map_or((), |member| begin(runner, member))) {
            Ok(lane) => _ = (hand_over.send(member), self.moved.insert(key, lane)),
            Err(error) => member.observer.stop(RunError::Workers(error.to_string()).into()),
        }
    }

    /// Starts a subscription on the data as it was before the steps that this lane is sent first.
    fn resume(&mut self, member: Box<Member>) {
        while let Ok(message) = self.inbox.recv() {
            let Message::Graph(_, mut graph) = message else {
                self.early.push_back(message);
                continue;
            };
            let steps =
                self.early.iter().filter_map(|it| if let Message::Steps(steps) = it { Some(steps) } else { None });
            let earlier = Arc::make_mut(&mut graph);
            for &change in steps.flat_map(|steps| &steps.changes).flatten().rev() {
                earlier.apply(Change { added: !change.added, ..change });
            }
            return self.start(member, &graph);
        }
    }

    fn advance(&mut self, first: Arc<Steps>) {
        let mut all = vec![first];
        let mut count = all[0].changes.len();
        while count < if self.is_own { self.batch } else { SHARED_BATCH } {
            match self.early.pop_front().or_else(|| self.inbox.try_recv().ok()) {
                Some(Message::Steps(steps)) => {
                    count += steps.changes.len();
                    all.push(steps);
                }
                other => {
                    other.into_iter().for_each(|message| self.early.push_front(message));
                    break;
                }
            }
        }
        self.moved.retain(|_, lane| all.iter().all(|steps| lane.offer(Message::Steps(Arc::clone(steps)))));
        let waiting = self.waiting.fetch_sub(all.iter().map(|steps| weight(steps)).sum(), Ordering::Relaxed);
        let changes: Vec<Vec<Change>> = all.iter().flat_map(|steps| steps.changes.iter().cloned()).collect();
        let revisions: Vec<Option<u64>> = all.iter().flat_map(|steps| steps.revisions.iter().copied()).collect();
        if !self.is_own {
            return self.pass(&changes, &revisions, &all);
        }
        if waiting > MOST_WAITING + all.iter().map(|steps| weight(steps)).sum::<usize>() {
            return self.stop_all(|| crate::Error::Behind(MOST_WAITING));
        }
        let mut done = 0;
        while done < count && !self.members.is_empty() {
            let (end, began) = (count.min(done + self.batch), Instant::now());
            self.pass(&changes[done..end], &revisions[done..end], &all);
            let is_quick = began.elapsed() < self.shared.settings.limits.time.map_or(Duration::MAX, |most| most / 100);
            (done, self.batch) = (end, if is_quick { OWN_BATCH.min(2 * (end - done)) } else { 1 });
        }
    }

    fn stop_all(&mut self, error: impl Fn() -> crate::Error) {
        std::mem::take(&mut self.members).into_values().for_each(|mut member| member.observer.stop(error()));
    }

    /// Takes one batch through the workers. In a shared lane it is the whole of `steps`.
    fn pass(&mut self, changes: &[Vec<Change>], revisions: &[Option<u64>], steps: &[Arc<Steps>]) {
        let lease = Arc::new(self.lease());
        self.limit(changes.iter().map(Vec::len).sum());
        let reports = match self.live.apply(changes) {
            Ok(reports) => reports,
            Err(error) => {
                self.oracle = None;
                return self.stop_all(|| error.clone().into());
            }
        };
        if let Some((id, table)) = &self.oracle {
            for (reports, _) in reports.iter().zip(changes).filter(|(_, changes)| !changes.is_empty()) {
                table.record(reports.iter().find(|report| report.subscription == *id).map_or(&[], |it| &it.changes));
            }
        }
        self.members.retain(|_, member| !(self.is_own && member.control.is_cancelled()));
        // The reports on a batch that has stopped a subscription are not whole.
        for Report { subscription, fault, .. } in reports.iter().flatten() {
            let Some(error) = fault.as_ref().filter(|fault| fault.is_limit()) else { continue };
            let Some(mut member) = self.members.remove(subscription) else { continue };
            if self.is_own {
                member.observer.stop(error.clone().into());
                continue;
            }
            let (key, lease) = (member.key, Arc::clone(&lease));
            self.move_out(member, move |runner, member| {
                runner.resume(member);
                runner.keep(lease);
            });
            if let Some(lane) = self.moved.get(&key) {
                steps.iter().for_each(|steps| lane.send(Message::Steps(Arc::clone(steps))));
                (self.shared.wants_graph)(key);
            }
        }
        if self.is_own
            && let Some(error) = lack_of_room(reports.iter().flatten())
        {
            return self.stop_all(|| error.clone().into());
        }
        for (reports, revision) in reports.into_iter().zip(revisions) {
            for report in reports {
                self.reported.insert(report.subscription);
                if let Some(member) = self.members.get_mut(&report.subscription) {
                    member.follower.receive(report);
                }
            }
            let Some(revision) = *revision else { continue };
            for id in std::mem::take(&mut self.reported) {
                if let Some(member) = self.members.get_mut(&id) {
                    member.observer.line(revision, &member.follower.take_line(revision, &self.shared.names));
                }
            }
        }
        if let Some(&last) = revisions.iter().flatten().last() {
            self.members.values_mut().for_each(|member| member.observer.advance(last));
        }
        self.keep(lease);
    }

    fn keep(&mut self, lease: Arc<Lease>) {
        self.untold = (!self.reported.is_empty()).then(|| self.untold.take().unwrap_or(lease));
    }
}
