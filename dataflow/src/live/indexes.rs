//! One worker's part of the arrangements that subscriptions share. Each is a dataflow that lives while it is used.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use differential_dataflow::trace::TraceReader;
use hyperset_model::{Change, Edge, Graph, Node};
use hyperset_translate::rules::Seed;
use timely::dataflow::ProbeHandle;
use timely::progress::frontier::AntichainRef;
use timely::worker::Worker;

use crate::Plan;
use crate::eval::Environment;
use crate::operators::{CHUNK, Feed, Inputs, Rows, Trace, render};
use crate::plan::Index;

struct Shared {
    dataflow: usize,
    feed: Feed,
    trace: Trace<u64>,
    probe: ProbeHandle<u64>,
}

#[derive(Default)]
pub(super) struct Indexes {
    shared: BTreeMap<Index, Shared>,
    /// Where the classes are kept from.
    seeds: BTreeSet<Seed>,
}

/// Adds what an index is fed for an edge.
#[inline]
fn feed(index: Index, seeds: &BTreeSet<Seed>, Change { set, edge, added }: Change, time: u64, rows: &mut Rows<u64>) {
    let (Edge { label, member }, change) = (edge, if added { 1 } else { -1 });
    match index {
        Index::Edges => rows.push(&[set.0, label.0, member.0], time, change),
        Index::Forward(own) if own == label => rows.push(&[set.0, member.0], time, change),
        Index::Backward(own) if own == label => rows.push(&[member.0, set.0], time, change),
        Index::Inhabited => rows.push(&[set.0], time, change),
        Index::Classes if member.index().is_some() && seeds.contains(&Seed::Label(label)) => {
            rows.push(&[member.0], time, change)
        }
        _ => {}
    }
}

impl Shared {
    /// Feeds this worker's share of the graph.
    fn load(&mut self, worker: &Worker, index: Index, seeds: &BTreeSet<Seed>, graph: &Graph, added: bool) {
        let (time, mut rows) = (*self.feed.time(), Rows::default());
        if worker.index() == 0 {
            if let Index::Forward(label) | Index::Backward(label) = index {
                feed(
                    index,
                    seeds,
                    Change { set: label.atom(), edge: Edge { label, member: Node::EMPTY }, added },
                    time,
                    &mut rows,
                );
            }
            for seed in seeds {
                if let Seed::Node(node) = seed {
                    rows.push(&[node.0], time, if added { 1 } else { -1 });
                }
            }
        }
        let bound = |worker_index: usize| (graph.set_count() * worker_index / worker.peers()) as u32;
        for set in (bound(worker.index())..bound(worker.index() + 1)).map(|number| graph.node(number)) {
            graph.edges(set).iter().for_each(|&edge| feed(index, seeds, Change { set, edge, added }, time, &mut rows));
            if rows.len() >= CHUNK {
                self.feed.send_batch(&mut std::mem::take(&mut rows));
            }
        }
        self.feed.send_batch(&mut rows);
    }
}

impl Indexes {
    pub fn trace(&self, index: Index) -> Option<Trace<u64>> {
        self.shared.get(&index).map(|shared| shared.trace.clone())
    }

    /// Starts an index at `time`, unless it runs.
    pub fn provide(
        &mut self,
        worker: &mut Worker,
        index: Index,
        graph: &Graph,
        time: u64,
        environment: &Rc<Environment>,
    ) {
        if self.shared.contains_key(&index) {
            return;
        }
        let plan = Plan::of_index(index);
        plan.indexes().for_each(|needed| self.provide(worker, needed, graph, time, environment));
        let (dataflow, mut feed, probe) = (worker.next_dataflow_index(), Feed::new_with_builder(), ProbeHandle::new());
        let trace = worker.dataflow(|scope| {
            let inputs = Inputs {
                plan: &plan,
                replicated: false,
                start: time,
                shared: &|index| self.trace(index),
                environment,
                recorder: None,
            };
            let rendered = render(feed.to_stream(scope), inputs);
            rendered.probe(plan.result, &probe);
            rendered.trace(plan.result)
        });
        feed.advance_to(time);
        let mut shared = Shared { dataflow, feed, trace, probe };
        if index != Index::Classes {
            shared.load(worker, index, &BTreeSet::new(), graph, true);
        }
        self.shared.insert(index, shared);
    }

    /// Keeps the classes of just what these seeds reach.
    pub fn reseed(&mut self, worker: &Worker, wanted: BTreeSet<Seed>, graph: &Graph) {
        let Some(classes) = self.shared.get_mut(&Index::Classes) else { return };
        for (seeds, added) in [(&wanted - &self.seeds, true), (&self.seeds - &wanted, false)] {
            if !seeds.is_empty() {
                classes.load(worker, Index::Classes, &seeds, graph, added);
            }
        }
        self.seeds = wanted;
    }

    /// Drops the indexes that are not in `used`, nor needed by one that is.
    pub fn retain(&mut self, worker: &mut Worker, mut used: BTreeSet<Index>) {
        if used.contains(&Index::Classes) {
            used.insert(Index::Edges);
        } else {
            self.seeds.clear();
        }
        for (_, shared) in self.shared.extract_if(.., |index, _| !used.contains(index)) {
            worker.drop_dataflow(shared.dataflow);
        }
    }

    /// Feeds this worker's share of some revisions, the first of them at `time`.
    pub fn apply(&mut self, worker: &Worker, revisions: &[Vec<Change>], time: u64) {
        for (&index, shared) in &mut self.shared {
            let mut rows = Rows::default();
            let changes = revisions
                .iter()
                .zip(time..)
                .flat_map(|(changes, time)| changes.iter().map(move |&change| (change, time)));
            changes
                .skip(worker.index())
                .step_by(worker.peers())
                .for_each(|(change, time)| feed(index, &self.seeds, change, time, &mut rows));
            shared.feed.send_batch(&mut rows);
        }
    }

    /// Promises that nothing more comes before `time`.
    pub fn advance_to(&mut self, time: u64) {
        self.shared.values_mut().for_each(|shared| shared.feed.advance_to(time));
    }

    pub fn is_behind(&self, time: u64) -> bool {
        self.shared.values().any(|shared| shared.probe.less_than(&time))
    }

    /// Forgets the history before `time`, which all have reached.
    pub fn compact(&mut self, time: u64) {
        for Shared { trace, .. } in self.shared.values_mut() {
            trace.set_logical_compaction(AntichainRef::new(&[time]));
            trace.set_physical_compaction(AntichainRef::new(&[time]));
        }
    }
}
