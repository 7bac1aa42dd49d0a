//! The Oracle's thread. The bulk kernel gives it a first table quickly; a dataflow of its own then keeps that current.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::{Duration, Instant};

use hyperset_dataflow::{Error, Live, Plan, Settings};
use hyperset_model::{Change, Graph, Labels, Node, classes};

use super::{Later, Verdict};

/// How long the first table is left to waiting questions before the dataflow is built.
const GRACE: Duration = Duration::from_millis(20);
/// Changes gather for so many times as long as the last pass took, so that most of the time is left to subscriptions.
const REST_SHARE: u32 = 4;
const LONGEST_REST: Duration = Duration::from_millis(100);

pub(super) enum Message {
    Changes(Vec<Change>),
    /// Pairs of nodes as they are after the changes so far.
    Questions(Vec<Option<[Node; 2]>>, Later),
}

#[derive(Default)]
pub(super) struct Table {
    /// The representative of each stored set, by its index. One past the end is empty.
    representatives: RwLock<Vec<Node>>,
    /// One more than the lists of changes that it has taken in, or 0 before the first classes.
    progress: AtomicU64,
}

impl Table {
    pub fn is_at(&self, fed: u64) -> bool {
        self.progress.load(Ordering::Acquire) == fed + 1
    }

    pub fn answer(&self, pairs: &[Option<[Node; 2]>]) -> Vec<Verdict> {
        let table = self.representatives.read().unwrap_or_else(PoisonError::into_inner);
        let class = |node: Node| node.index().map_or(node, |at| table.get(at as usize).copied().unwrap_or(Node::EMPTY));
        pairs.iter().map(|pair| pair.map(|[a, b]| class(a) == class(b)).into()).collect()
    }

    fn edit(&self, steps: u64, edit: impl FnOnce(&mut Vec<Node>)) {
        edit(&mut self.representatives.write().unwrap_or_else(PoisonError::into_inner));
        self.progress.fetch_add(steps, Ordering::Release);
    }
}

/// Follows the queue until it is closed.
pub(super) fn run(
    graph: Arc<Graph>,
    labels: Arc<Labels>,
    queue: &Receiver<Message>,
    table: &Table,
) -> Result<(), Error> {
    let first = first_classes(&graph);
    table.edit(1, |table| *table = first);
    let mut next = loop {
        match queue.recv_timeout(GRACE) {
            Ok(Message::Questions(pairs, later)) => later(table.answer(&pairs)),
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            other => break other.ok(),
        }
    };

    let (mut live, mut kept) = (Live::start(labels, &Settings::default()), Vec::new());
    record(&mut kept, &live.subscribe(Plan::of_stored_classes().into(), &graph)?.1);
    table.edit(0, |table| *table = kept);
    drop(graph);
    let mut rests_until = Instant::now();
    while let Some(message) = next.take().or_else(|| queue.recv().ok()) {
        match message {
            Message::Questions(pairs, later) => later(table.answer(&pairs)),
            Message::Changes(mut changes) => {
                let mut steps = 1;
                while let Ok(message) = queue.recv_timeout(rests_until.saturating_duration_since(Instant::now())) {
                    let Message::Changes(more) = message else {
                        next = Some(message);
                        break;
                    };
                    changes.extend(more);
                    steps += 1;
                }
                let began = Instant::now();
                let moved = advance(&mut live, changes)?;
                table.edit(steps, |table| record(table, &moved));
                rests_until = Instant::now() + LONGEST_REST.min(began.elapsed() * REST_SHARE);
            }
        }
    }
    Ok(())
}

fn first_classes(graph: &Graph) -> Vec<Node> {
    let classes = classes(graph, &[], graph.sets());
    graph.sets().map(|set| classes.representative(set)).collect()
}

/// Takes in the changes of several revisions as one, and gives the changes to the classes.
fn advance(live: &mut Live, mut changes: Vec<Change>) -> Result<Vec<Change>, Error> {
    let mut moved = Vec::new();
    for report in live.apply(&[crate::subscription::net(&mut changes).collect()])?.into_iter().flatten() {
        report.fault.map_or(Ok(()), Err)?;
        moved.extend(report.changes);
    }
    Ok(moved)
}

fn record(table: &mut Vec<Node>, moved: &[Change]) {
    let side = |added| moved.iter().filter(move |change| change.added == added);
    for Change { set, edge, added } in side(false).chain(side(true)) {
        let Some(index) = set.index().map(|index| index as usize) else { continue };
        table.resize(table.len().max(index + 1), Node::EMPTY);
        table[index] = if *added { edge.member } else { Node::EMPTY };
    }
}
