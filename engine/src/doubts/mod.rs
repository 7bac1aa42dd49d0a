//! Warnings about what a query did: where a rule of the language may have given an answer that was not meant.
//!
//! No operator knows of them. There are three steps, each of which rules out most of what the one before has left:
//!
//! 1. `sites` finds the constructs that could be misled, and the labels under which their data lies.
//! 2. `survey` scans those labels for a possible cause, while the query runs.
//! 3. `witness` derives a query for the bindings that really meet it, and `verdicts` makes a warning of those.
//!
//! These work on a snapshot, on any thread. Only `places`, which finds the lines in the files, needs the database.

mod keys;
mod measure;
mod places;
mod renaming;
mod scan;
mod sites;
mod survey;
mod verdicts;
mod witness;

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use hyperset_dataflow::Settings;
use hyperset_frontend::Diagnostics;
use hyperset_model::{Edge, Graph, Labels, Node};
use hyperset_translate::Tuning;

pub(crate) use self::renaming::rename;
use self::sites::{Site, Sites};
use self::survey::{Findings, Survey};
use self::verdicts::Warning;
use crate::{Answer, Database, Query, Result};

/// With fewer edges, the survey takes less time than starting a thread for it.
const THREAD_EDGES: usize = 50_000;
/// A witness may take this long, and so many times as long as the query took. Past that, its warning is left out.
const WITNESS_TIME: Duration = Duration::from_secs(2);
const WITNESS_RATIO: u32 = 4;

/// A snapshot of the database, for the survey and the witnesses.
struct Data {
    graph: Arc<Graph>,
    labels: Arc<Labels>,
    /// The members that a file gives a set more than once.
    repeats: Vec<(Node, Edge)>,
    has_records: bool,
    tuning: Tuning,
    settings: Settings,
    /// Keeps the store from reclaiming the snapshot's nodes and labels.
    reader: Arc<()>,
}

enum Progress {
    Done(Findings),
    Running(JoinHandle<Findings>),
}

/// The search for a query's warnings, which [`Database::resolve`] or [`confirm`](Self::confirm) ends.
pub struct Doubts {
    query: Query,
    data: Arc<Data>,
    progress: Progress,
    began: Instant,
}

/// The warnings about a query, before their places in the files are looked up.
pub struct Confirmed {
    query: Query,
    warnings: Vec<Warning>,
    needs_even_files: bool,
    _reader: Arc<()>,
}

impl Doubts {
    /// Runs the witnesses, for at most so long in all.
    pub fn confirm(self, patience: Duration) -> Confirmed {
        let Doubts { query, data, progress, .. } = self;
        let findings = match progress {
            Progress::Done(findings) => findings,
            Progress::Running(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        };
        let warnings = verdicts::warnings(&data, &query, &findings, patience);
        Confirmed { query, warnings, needs_even_files: findings.needs_even_files, _reader: data.reader.clone() }
    }
}

impl Database {
    /// Starts the search for the warnings about a query that is about to run.
    pub fn doubt(&self, query: &Query) -> Doubts {
        let (graph, labels) = (self.store.graph().clone(), self.store.labels().clone());
        let is_large =
            graph.edge_count() >= THREAD_EDGES && Sites::of(&query.checked).found.iter().any(Site::reads_data);
        let data = Arc::new(Data {
            graph,
            labels,
            repeats: self.store.repeats().collect(),
            has_records: self.store.has_records(),
            tuning: self.tuning.clone(),
            settings: self.settings(),
            reader: self.readers.clone(),
        });
        let survey = || {
            let (data, query) = (data.clone(), query.clone());
            move || Survey::new(&data, &query).run()
        };
        let thread = is_large.then(|| std::thread::Builder::new().name("survey".into()).spawn(survey()).ok()).flatten();
        let progress = thread.map_or_else(|| Progress::Done(survey()()), Progress::Running);
        Doubts { query: query.clone(), data, progress, began: Instant::now() }
    }

    /// The warnings, once the query has run. There is at most one of each kind.
    pub fn resolve(&self, doubts: Doubts) -> Vec<String> {
        let patience = WITNESS_TIME + WITNESS_RATIO * doubts.began.elapsed();
        places::messages(&self.store, &doubts.confirm(patience)).into_iter().map(|(_, message)| message).collect()
    }

    /// The same warnings, each at the part of the query that it is about.
    pub fn diagnose(&self, confirmed: &Confirmed) -> Vec<Diagnostics> {
        let at = |(span, message)| Diagnostics::at(&confirmed.query.checked, span, message).into_warnings();
        places::messages(&self.store, confirmed).into_iter().map(at).collect()
    }

    /// [`gather`](Self::gather), with the warnings about the query.
    pub fn gather_with_warnings(&mut self, query: &Query) -> Result<(Answer<'_>, Vec<String>)> {
        let doubts = self.doubt(query);
        let Answer { built, planning, .. } = self.gather(query)?;
        Ok((Answer::built(&self.store, built, query).planned_in(planning), self.resolve(doubts)))
    }
}
