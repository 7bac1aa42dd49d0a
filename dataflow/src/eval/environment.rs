//! What the operators of one dataflow share on one worker.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, RandomState};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use hyperset_model::{Classes, Graph, Label, Labels, Node};
use hyperset_translate::rules::{Place, Seed};

use super::Identities;
use super::indexes::Owners;
use crate::plan::Planned;
use crate::{Error, Limits, memory};

/// Below this many rows a query is small, and is not stopped for another's slowness or memory.
const GRACE_ROWS: u64 = 1 << 16;
/// With fewer rows, it may be late by this much.
const GRACE_TIME: Duration = Duration::from_millis(250);
/// How often the size of the process is looked at while rows pass.
const MEMORY_PERIOD: Duration = Duration::from_millis(2);

/// What all workers share.
pub(crate) struct Data {
    pub labels: Arc<Labels>,
    /// Empty, unless the plan is in bulk.
    pub graph: Arc<Graph>,
    seeds: BTreeSet<Seed>,
    classes: OnceLock<Classes>,
    owners: Mutex<BTreeMap<Label, Arc<OnceLock<Owners>>>>,
    /// The key of signatures. It is random, so that no input can be made to collide.
    pub secret: (u64, u64),
    /// Whether some workers are in other processes, which have their own `labels`.
    pub in_cluster: bool,
    /// The limits of the next batch, in place of those that a subscription started with.
    pub limits: Arc<Mutex<Option<Limits>>>,
}

/// Why a result cannot be trusted.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub(crate) enum Fault {
    /// A number past the limit on exponents was computed with. It is taken back when the number is gone.
    Oversized(String),
    /// A text past the limit on length was to be built. It is taken back likewise.
    TooLong,
    /// A `min` or `max` column of this relation never settles, for as long as the cycle is there.
    Unsettled(String),
    Collision,
    Stopped,
    /// With the part of the query that grew.
    OutOfMemory(Option<String>),
}

/// One operator's view of its dataflow.
pub(crate) struct Environment {
    dataflow: Rc<Dataflow>,
    /// The text that the operator serves.
    place: Option<Place>,
}

impl std::ops::Deref for Environment {
    type Target = Dataflow;
    fn deref(&self) -> &Dataflow {
        &self.dataflow
    }
}

pub(crate) struct Dataflow {
    pub data: Arc<Data>,
    pub worker: usize,
    pub workers: usize,
    pub identities: RefCell<Identities>,
    /// Revision, fault, and how much more often it occurs.
    pub faults: RefCell<Vec<(u64, Fault, i64)>>,
    limits: Cell<Limits>,
    /// Whether it may be stopped at all. A shared index may not, since its readers would not learn of that.
    is_bounded: bool,
    stopped: Arc<AtomicBool>,
    began: Cell<Instant>,
    rows: Cell<u64>,
    /// When the size of the process was last looked at.
    measured: Cell<Instant>,
}

impl Data {
    pub fn new(labels: Arc<Labels>, graph: Arc<Graph>, seeds: BTreeSet<Seed>) -> Data {
        let random = RandomState::new();
        Data {
            labels,
            graph,
            seeds,
            classes: OnceLock::new(),
            owners: Mutex::default(),
            secret: (random.hash_one(0), random.hash_one(1)),
            in_cluster: false,
            limits: Arc::default(),
        }
    }

    /// The place of the index of a label's edges by their members, which the first to need it fills.
    pub(super) fn owners(&self, label: Label) -> Arc<OnceLock<Owners>> {
        Arc::clone(self.owners.lock().unwrap_or_else(PoisonError::into_inner).entry(label).or_default())
    }

    /// The classes of the stored nodes, found when first asked for: comparing atoms alone never pays for them.
    pub fn classes(&self) -> &Classes {
        self.classes.get_or_init(|| {
            let members = |seed: &Seed| -> Vec<Node> {
                match *seed {
                    Seed::Node(node) => vec![node],
                    Seed::Label(label) => {
                        let edges = self.graph.sets().flat_map(|set| self.graph.labelled(set, label));
                        edges.map(|edge| edge.member).filter(|member| member.index().is_some()).collect()
                    }
                }
            };
            hyperset_model::classes(&self.graph, &[], self.seeds.iter().flat_map(members))
        })
    }
}

impl Environment {
    /// `stopped` is shared by the workers of the dataflow.
    pub fn new(
        data: Arc<Data>,
        worker: &timely::worker::Worker,
        limits: Option<Limits>,
        stopped: Arc<AtomicBool>,
    ) -> Environment {
        let dataflow = Dataflow {
            data,
            worker: worker.index(),
            workers: worker.peers(),
            identities: <_>::default(),
            faults: <_>::default(),
            limits: Cell::new(limits.unwrap_or_default()),
            is_bounded: limits.is_some(),
            stopped,
            began: Cell::new(Instant::now()),
            rows: Cell::new(0),
            measured: Cell::new(Instant::now()),
        };
        Environment { dataflow: dataflow.into(), place: None }
    }

    /// That of an operator in the same dataflow.
    pub fn of(&self, operator: &Planned) -> Rc<Environment> {
        self.serving(operator.place.clone())
    }

    /// That of a part of the same dataflow which serves this text.
    pub fn serving(&self, place: Option<Place>) -> Rc<Environment> {
        Rc::new(Environment { dataflow: Rc::clone(&self.dataflow), place })
    }

    /// The rows that have been counted against the limits.
    pub fn rows(&self) -> u64 {
        self.rows.get()
    }

    /// Starts the limits afresh.
    pub fn begin(&self) {
        self.began.set(Instant::now());
        self.rows.set(0);
        if let Some(limits) = *self.data.limits.lock().unwrap_or_else(PoisonError::into_inner) {
            self.limits.set(if self.is_bounded { limits } else { Limits::default() });
        }
    }

    /// Counts rows against the limits, and says whether to stop. Once stopped, pipelines put out nothing, and every
    /// loop runs dry.
    pub fn spend(&self, rows: u64) -> bool {
        self.rows.set(self.rows.get() + rows);
        let (limits, is_small) = (self.limits.get(), self.rows.get() <= GRACE_ROWS);
        let is_late = |most: Duration| self.began.get().elapsed() > if is_small { most + GRACE_TIME } else { most };
        let is_over = limits.rows.is_some_and(|most| self.rows.get() * self.workers as u64 > most)
            || limits.time.is_some_and(is_late);
        if is_over {
            self.stop(Fault::Stopped);
        }
        if self.measured.get().elapsed() > MEMORY_PERIOD {
            self.measured.set(Instant::now());
            if !is_small || memory::limit().is_some_and(|limit| memory::resident() > limit + limit / 4) {
                self.measure(0);
            }
        }
        self.is_stopped()
    }

    /// Says whether the operator may take so many more bytes. If not, the dataflow is stopped.
    #[inline]
    pub fn reserve(&self, bytes: usize) -> bool {
        if bytes >= memory::SMALL {
            self.measure(bytes);
        }
        !self.is_stopped()
    }

    fn measure(&self, more: usize) {
        if self.is_bounded && !memory::admits(more) {
            self.stop(Fault::OutOfMemory(self.place.as_ref().map(Place::to_string)));
        }
    }

    fn stop(&self, fault: Fault) {
        if !self.stopped.swap(true, Ordering::Relaxed) {
            self.faults.borrow_mut().push((0, fault, 1));
        }
    }

    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Ordering::Relaxed)
    }
}

impl Fault {
    /// Whether it ends the query, and is not about its data.
    pub fn is_limit(&self) -> bool {
        matches!(self, Fault::Stopped | Fault::OutOfMemory(_))
    }

    /// The error for the gravest of the faults that occur.
    pub fn worst(counts: &BTreeMap<Fault, i64>, limits: Limits) -> Option<Error> {
        Some(match counts.iter().rfind(|(_, count)| **count != 0)?.0 {
            Fault::Oversized(number) => Error::Oversized(number.clone()),
            Fault::TooLong => Error::TooLong,
            Fault::Unsettled(relation) => Error::Unsettled(relation.clone()),
            Fault::Collision => Error::Collision,
            Fault::Stopped => Error::Stopped(limits),
            Fault::OutOfMemory(part) => Error::OutOfMemory { limit: memory::limit().unwrap_or(0), part: part.clone() },
        })
    }
}
