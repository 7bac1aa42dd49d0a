//! One worker's part of the arrangements that subscriptions share. Each is a dataflow that lives while it is used.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use foldhash::HashSet;
use hyperset_model::{Change, Edge, Graph, Label, Node};
use hyperset_translate::rules::Seed;
use timely::dataflow::ProbeHandle;
use timely::worker::Worker;

use crate::Plan;
use crate::eval::Environment;
use crate::operators::{CHUNK, Export, Feed, Import, Inputs, Rows, owner, render};
use crate::plan::Index;
use crate::workers::work_while;

struct Shared {
    dataflow: usize,
    feed: Feed,
    imports: Vec<(Index, Import)>,
    export: Export,
    probe: ProbeHandle<u64>,
    /// Whether any worker has fed it since it was last compacted. One that is not fed stays behind, at no cost.
    is_fed: bool,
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
    fn publish(&mut self, worker: &mut Worker, time: u64) {
        work_while(worker, |_| !self.export.has_reached(time));
        self.export.publish();
    }

    /// Feeds the sets that this worker owns, in order. So rows that are keyed by their set stay here and need no sort.
    fn load(
        &mut self,
        worker: &Worker,
        index: Index,
        seeds: &BTreeSet<Seed>,
        graph: &Graph,
        (time, added): (u64, bool),
    ) {
        let mut rows = Rows::default();
        self.is_fed = true;
        let (own, workers) = (worker.index(), worker.peers());
        let is_own = |set: &Node| owner(set.0, workers) == own;
        for set in graph.sets().filter(is_own) {
            let edges = match index {
                Index::Forward(label) | Index::Backward(label) => graph.labelled(set, label),
                _ => graph.edges(set),
            };
            edges.iter().for_each(|&edge| feed(index, seeds, Change { set, edge, added }, time, &mut rows));
            if rows.len() >= CHUNK {
                self.feed.send_batch(&mut std::mem::take(&mut rows));
            }
        }
        if let Index::Forward(label) | Index::Backward(label) = index
            && is_own(&label.atom())
        {
            let edge = Edge { label, member: Node::EMPTY };
            feed(index, seeds, Change { set: label.atom(), edge, added }, time, &mut rows);
        }
        for seed in seeds {
            if let Seed::Node(node) = seed
                && is_own(node)
            {
                rows.push(&[node.0], time, if added { 1 } else { -1 });
            }
        }
        self.feed.send_batch(&mut rows);
    }
}

impl Indexes {
    pub fn export(&self, index: Index) -> Option<&Export> {
        self.shared.get(&index).map(|shared| &shared.export)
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
        let (export, imports) = worker.dataflow(|scope| {
            let inputs = Inputs {
                plan: &plan,
                replicated: false,
                start: time,
                shared: &|index| self.export(index),
                environment,
                recorder: None,
            };
            let rendered = render(feed.to_stream(scope), inputs);
            (rendered.export(plan.result, &probe), rendered.finish(&probe))
        });
        let mut shared = Shared { dataflow, feed, imports, export, probe, is_fed: true };
        if ![Index::Classes, Index::Names].contains(&index) {
            shared.load(worker, index, &BTreeSet::new(), graph, (time, true));
        }
        self.shared.insert(index, shared);
    }

    /// Keeps the classes of just what these seeds reach.
    pub fn reseed(&mut self, worker: &Worker, wanted: BTreeSet<Seed>, graph: &Graph, time: u64) {
        let Some(classes) = self.shared.get_mut(&Index::Classes) else { return };
        for (seeds, added) in [(&wanted - &self.seeds, true), (&self.seeds - &wanted, false)] {
            if !seeds.is_empty() {
                classes.load(worker, Index::Classes, &seeds, graph, (time, added));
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
        let changes = revisions.iter().zip(time..).flat_map(|(all, time)| all.iter().map(move |&it| (it, time)));
        let labels: HashSet<Label> = changes.clone().map(|(change, _)| change.edge.label).collect();
        for (&index, shared) in &mut self.shared {
            shared.is_fed = match index {
                Index::Forward(label) | Index::Backward(label) => labels.contains(&label),
                Index::Names => continue,
                _ => !labels.is_empty(),
            };
            if shared.is_fed {
                let (share, mut rows) = (changes.clone().skip(worker.index()).step_by(worker.peers()), Rows::default());
                share.for_each(|(change, time)| feed(index, &self.seeds, change, time, &mut rows));
                shared.feed.send_batch(&mut rows);
            }
        }
    }

    /// The same for the changes to the names of classes, each of which is an edge from a set to its name.
    pub fn rename(&mut self, worker: &Worker, revisions: &[Vec<Change>], time: u64) {
        let Some(shared) = self.shared.get_mut(&Index::Names) else { return };
        let changes = revisions.iter().zip(time..).flat_map(|(all, time)| all.iter().map(move |it| (it, time)));
        let mut rows = Rows::default();
        for (change, time) in changes.skip(worker.index()).step_by(worker.peers()) {
            rows.push(&[change.set.0, change.edge.member.0], time, if change.added { 1 } else { -1 });
        }
        shared.is_fed |= revisions.iter().any(|changes| !changes.is_empty());
        shared.feed.send_batch(&mut rows);
    }

    fn fed(&mut self) -> impl Iterator<Item = &mut Shared> {
        self.shared.values_mut().filter(|shared| shared.is_fed)
    }

    /// Works until this worker has its share of all that was fed in `times`, and makes those the new batches.
    pub fn publish(&mut self, worker: &mut Worker, times: &Range<u64>) {
        let time = times.end;
        self.fed().for_each(|shared| shared.feed.advance_to(time));
        // The classes read the edges, so they come after the others.
        let mut classes = self.shared.remove(&Index::Classes);
        self.fed().for_each(|shared| shared.publish(worker, time));
        if let Some(classes) = classes.as_mut().filter(|classes| classes.is_fed) {
            self.deliver(&mut classes.imports, times);
            classes.publish(worker, time);
        }
        self.shared.extend(classes.map(|classes| (Index::Classes, classes)));
    }

    /// Whether the new batches concern a dataflow on this worker.
    pub fn concern(&self, imports: &[(Index, Import)]) -> bool {
        imports.iter().any(|(index, import)| import.is_concerned(&self.shared[index].export))
    }

    /// Gives a dataflow the new batches, and lets it pass their `times`.
    pub fn deliver(&self, imports: &mut [(Index, Import)], times: &Range<u64>) {
        imports.iter_mut().for_each(|(index, import)| import.deliver(&self.shared[index].export, times));
    }

    /// Waits until all workers have reached `time`, and forgets the history before it.
    pub fn compact(&mut self, worker: &mut Worker, time: u64) {
        for shared in self.fed() {
            work_while(worker, |_| shared.probe.less_than(&time));
        }
        for shared in self.fed() {
            shared.export.compact(time);
            shared.is_fed = false;
        }
    }
}
