//! What the operators of one dataflow share on one worker.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use hyperset_model::{Classes, Graph, Label, Labels, Node, Number};
use hyperset_translate::rules::Seed;

use super::Identities;
use crate::{Error, Limits};

/// The clock is first read after this many rows, so that a small query is not stopped for another's slowness.
const GRACE_ROWS: u64 = 1 << 16;

/// What all workers share.
pub(crate) struct Data {
    pub labels: Arc<Labels>,
    /// Empty, unless the plan is in bulk.
    pub graph: Arc<Graph>,
    seeds: BTreeSet<Seed>,
    classes: OnceLock<Classes>,
    /// The key of signatures. It is random, so that no input can be made to collide.
    pub secret: (u64, u64),
    /// Whether some workers are in other processes, which have their own `labels`.
    pub in_cluster: bool,
}

/// Why a result cannot be trusted.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub(crate) enum Fault {
    /// A number past the limit on exponents was computed with. It is taken back when the number is gone.
    Oversized(String),
    Collision,
    Stopped,
}

pub(crate) struct Environment {
    pub data: Arc<Data>,
    pub worker: usize,
    pub workers: usize,
    pub identities: RefCell<Identities>,
    /// Revision, fault, and how much more often it occurs.
    pub faults: RefCell<Vec<(u64, Fault, i64)>>,
    limits: Limits,
    stopped: Arc<AtomicBool>,
    began: Cell<Instant>,
    rows: Cell<u64>,
}

impl Data {
    pub fn new(labels: Arc<Labels>, graph: Arc<Graph>, seeds: BTreeSet<Seed>) -> Data {
        let random = RandomState::new();
        Data {
            labels,
            graph,
            seeds,
            classes: OnceLock::new(),
            secret: (random.hash_one(0), random.hash_one(1)),
            in_cluster: false,
        }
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

    pub fn number(&self, label: u64) -> Option<Number> {
        self.labels.with_text(Label(label), Number::parse)
    }

    pub fn label(&self, number: &Number) -> u64 {
        self.labels.intern(&number.to_string()).0
    }
}

impl Environment {
    /// `stopped` is shared by the workers of the dataflow.
    pub fn new(
        data: Arc<Data>,
        worker: &timely::worker::Worker,
        limits: Limits,
        stopped: Arc<AtomicBool>,
    ) -> Environment {
        Environment {
            data,
            worker: worker.index(),
            workers: worker.peers(),
            identities: <_>::default(),
            faults: <_>::default(),
            limits,
            stopped,
            began: Cell::new(Instant::now()),
            rows: Cell::new(0),
        }
    }

    /// Starts the limits afresh.
    pub fn begin(&self) {
        self.began.set(Instant::now());
        self.rows.set(0);
    }

    /// Counts rows against the limits, and says whether to stop. Once stopped, pipelines put out nothing, and every
    /// loop runs dry.
    pub fn spend(&self, rows: u64) -> bool {
        self.rows.set(self.rows.get() + rows);
        let is_late = |most| self.rows.get() > GRACE_ROWS && self.began.get().elapsed() > most;
        let is_over = self.limits.rows.is_some_and(|most| self.rows.get() * self.workers as u64 > most)
            || self.limits.time.is_some_and(is_late);
        if is_over && !self.stopped.swap(true, Ordering::Relaxed) {
            self.faults.borrow_mut().push((0, Fault::Stopped, 1));
        }
        self.stopped.load(Ordering::Relaxed)
    }
}

impl Fault {
    /// The error for the gravest of the faults that occur.
    pub fn worst(counts: &BTreeMap<Fault, i64>, limits: Limits) -> Option<Error> {
        Some(match counts.iter().rfind(|(_, count)| **count != 0)?.0 {
            Fault::Oversized(number) => Error::Oversized(number.clone()),
            Fault::Collision => Error::Collision,
            Fault::Stopped => Error::Stopped(limits),
        })
    }
}
