//! Results that are worked out and printed on another thread, while the database goes on changing.
//!
//! They share the graph as it was, which the store copies before it changes it, and they hold back reclaiming, so that
//! their nodes and labels keep their meaning.

use std::io::Write;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use foldhash::HashSet;
use hyperset_dataflow::{Settings, run_until};
use hyperset_model::{Edge, Graph, Kind, Node};
use hyperset_translate::Tuning;
use hyperset_wdb::write::{Format, Value, place};
use hyperset_wdb::{Names, Originals};

use crate::answer::Printable;
use crate::database::EDGES_PER_WORKER;
use crate::planning::Planner;
use crate::{Database, Edges, Follow, Line, Query, Result, answer};

/// An [`Answer`](crate::Answer) that does not borrow its database.
pub struct Detached {
    graph: Arc<Graph>,
    names: Names,
    built: Vec<(Node, Edge)>,
    truth: Option<bool>,
    query: Query,
    originals: Originals,
    revision: u64,
    _reader: Arc<()>,
}

/// A query that is ready to be planned and run on the data of one revision.
pub struct Evaluation {
    tuning: Tuning,
    workers: Option<NonZeroUsize>,
    settings: Settings,
    /// How many workers a plan with very many rows is worth.
    most_workers: usize,
    result: Detached,
}

impl Evaluation {
    pub(crate) fn planner(&self) -> Planner<'_> {
        let Detached { graph, names, query, .. } = &self.result;
        Planner { query, graph, labels: names.labels(), tuning: &self.tuning, workers: self.workers }
    }

    pub(crate) fn names(&self) -> &Names {
        &self.result.names
    }

    /// As [`Database::explain`].
    pub fn explain(&self, follow: Option<Follow>) -> Result<String> {
        self.planner().explain(follow)
    }

    /// Runs the query. If `stopped` is set meanwhile it ends early, and its result means nothing.
    pub fn run(self, stopped: Arc<AtomicBool>) -> Result<Detached> {
        let (_, plan) = self.planner().once()?;
        let workers = (plan.peak_rows() / 2 / EDGES_PER_WORKER).clamp(self.settings.workers, self.most_workers);
        let Evaluation { settings, result, .. } = self;
        let outcome =
            run_until(&plan, &result.graph, result.names.labels(), &Settings { workers, ..settings }, stopped)?;
        let edges = crate::order::arranged(outcome.edges, &result.query, result.names.labels());
        Ok(result.with_edges(edges))
    }
}

impl Detached {
    pub(crate) fn with_edges(self, mut built: Vec<(Node, Edge)>) -> Detached {
        built.retain(|(set, _)| set.kind() == Kind::Built);
        Detached { truth: self.query.is_boolean().then(|| answer::has_member(&built)), built, ..self }
    }

    pub(crate) fn into_parts(self) -> (Query, Vec<(Node, Edge)>) {
        (self.query, self.built)
    }

    /// The revision whose data it is from.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The value of a boolean query.
    pub fn truth(&self) -> Option<bool> {
        self.truth
    }

    /// Prints the value.
    pub fn write(&self, out: &mut dyn Write, format: Format, expand: bool, raw: bool) -> Result<()> {
        let Detached { graph, names, built, originals, .. } = self;
        let name = &|node| names.name(node);
        let value = Value { graph, labels: names.labels(), built, root: Node::RESULT, name, originals };
        Printable { value, truth: self.truth, query: Some(&self.query) }.print(out, format, expand, raw)
    }

    /// Gathers every edge of the value.
    pub fn unfold(mut self) -> Unfolded {
        self.built.sort_unstable();
        self.built.dedup();
        // The members of an ordered result are listed in their order, which is that of their places.
        let placed: Vec<_> = self.built.extract_if(.., |(set, _)| (place(0)..=place(u32::MAX)).contains(set)).collect();
        if !placed.is_empty() {
            let mut listed = HashSet::default();
            self.built.retain(|&(set, _)| set != Node::RESULT);
            self.built
                .extend(placed.into_iter().filter(|it| listed.insert(it.1)).map(|(_, edge)| (Node::RESULT, edge)));
        }
        let (mut seen, mut next) = (HashSet::default(), 0);
        while let Some(&(_, Edge { member, .. })) = self.built.get(next) {
            if member.index().is_some() && seen.insert(member) {
                self.built.extend(self.graph.edges(member).iter().map(|&edge| (member, edge)));
            }
            next += 1;
        }
        let Detached { names, built, truth, revision, _reader, .. } = self;
        Unfolded { names, edges: built, truth, warning: None, revision, _reader }
    }
}

/// A result with all the edges that its first change line has.
pub struct Unfolded {
    pub(crate) names: Names,
    pub(crate) edges: Vec<(Node, Edge)>,
    pub(crate) truth: Option<bool>,
    pub(crate) warning: Option<String>,
    pub(crate) revision: u64,
    pub(crate) _reader: Arc<()>,
}

impl Unfolded {
    /// The revision whose data it is from.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// That line.
    pub fn line(&self) -> Line {
        let (revision, warning, edges) = (self.revision, self.warning.clone(), self.edges.iter().copied());
        match self.truth {
            Some(value) => Line::Value { revision, value, warning },
            None => {
                Line::Changes { revision, insert: Edges::new(edges, &self.names), delete: Edges::default(), warning }
            }
        }
    }
}

impl Database {
    /// Takes the data as it is now for a query.
    pub fn evaluation(&self, query: &Query) -> Evaluation {
        let (tuning, most_workers) = (self.tuning.clone(), self.workers_for(usize::MAX));
        Evaluation {
            tuning,
            workers: self.workers,
            settings: self.settings(),
            most_workers,
            result: self.detach(query),
        }
    }

    /// An empty result of a query on the data as it is now.
    pub(crate) fn detach(&self, query: &Query) -> Detached {
        Detached {
            graph: Arc::clone(self.store.graph()),
            names: self.store.names().clone(),
            built: Vec::new(),
            truth: None,
            query: query.clone(),
            originals: self.store.originals(),
            revision: self.revision,
            _reader: Arc::clone(&self.readers),
        }
    }

    /// Whether a result is from the data as it is now.
    pub fn is_current(&self, result: &Detached) -> bool {
        Arc::ptr_eq(&result.graph, self.store.graph())
    }
}
