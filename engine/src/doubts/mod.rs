//! Warnings about what a query did: where a rule of the language may have given an answer that was not meant.
//!
//! No operator knows of them. There are three steps, each of which rules out most of what the one before has left:
//!
//! 1. `sites` finds the constructs that could be misled, and the labels under which their data lies.
//! 2. `survey` scans those labels for a possible cause, while the query runs.
//! 3. `witness` derives a query for the bindings that really meet it, and `verdicts` makes a warning of those.

mod keys;
mod measure;
mod renaming;
mod scan;
mod sites;
mod survey;
mod verdicts;
mod witness;

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use hyperset_model::{Edge, Graph, Labels, Node};

use self::sites::{Site, Sites};
use self::survey::{Findings, Survey};
use crate::{Answer, Database, Query, Result};

/// With fewer edges, the survey takes less time than starting a thread for it.
const THREAD_EDGES: usize = 50_000;
/// A witness may take this long, and so many times as long as the query took. Past that, its warning is left out.
const WITNESS_TIME: Duration = Duration::from_secs(2);
const WITNESS_RATIO: u32 = 4;

/// What the survey reads.
struct Data {
    graph: Arc<Graph>,
    labels: Arc<Labels>,
    /// The members that a file gives a set more than once.
    repeats: Vec<(Node, Edge)>,
    has_records: bool,
}

enum Progress {
    Done(Findings),
    Running(JoinHandle<Findings>),
}

/// The search for a query's warnings, which [`Database::resolve`] ends. The data must not change before that.
pub struct Doubts {
    query: Query,
    progress: Progress,
    began: Instant,
}

#[doc(hidden)]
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
        });
        let survey = || {
            let (data, query) = (data.clone(), query.clone());
            move || Survey::new(&data, &query).run()
        };
        let thread = is_large.then(|| std::thread::Builder::new().name("survey".into()).spawn(survey()).ok()).flatten();
        let progress = thread.map_or_else(|| Progress::Done(survey()()), Progress::Running);
        Doubts { query: query.clone(), progress, began: Instant::now() }
    }

    /// The warnings, once the query has run. There is at most one of each kind.
    pub fn resolve(&self, Doubts { query, progress, began }: Doubts) -> Vec<String> {
        let patience = WITNESS_TIME + WITNESS_RATIO * began.elapsed();
        let findings = match progress {
            Progress::Done(findings) => findings,
            Progress::Running(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        };
        verdicts::warnings(self, &query, &findings, patience)
    }

    /// [`gather`](Self::gather), with the warnings about the query.
    pub fn gather_with_warnings(&mut self, query: &Query) -> Result<(Answer<'_>, Vec<String>)> {
        let doubts = self.doubt(query);
        let Answer { built, planning, .. } = self.gather(query)?;
        Ok((Answer::built(&self.store, built, query).planned_in(planning), self.resolve(doubts)))
    }
}
