//! Fetching only the files that a query needs.
//!
//! A set in an unread file stands in the graph as an empty one. A query gives its true result all the same if it
//! looks into no such set, and if each equality that it may test comes out the same whatever those sets are. So the
//! query is turned into a flow of sets (`trace`), which is run over the loaded data (`flow`), and what it finds
//! missing is fetched, wave by wave.

mod flow;
mod trace;

use std::collections::BTreeMap;

use hyperset_dataflow::SubscriptionId;
use hyperset_equality::undecided;
use hyperset_model::Node;
use hyperset_translate::with_deep_stack;
use hyperset_wdb::Store;

use self::flow::{Flow, Needs};
use crate::{Database, Query, Result};

/// A query, and whether its result is printed with names expanded.
type Question = (Query, bool);

/// What the subscriptions ask for.
#[derive(Default)]
pub(crate) struct Demand {
    questions: BTreeMap<SubscriptionId, Question>,
    /// Whether a file that was let go had to be fetched again at once, since a link only passes through it.
    keeps_files: bool,
}

impl Demand {
    pub fn add(&mut self, id: SubscriptionId, query: &Query, expand: bool) {
        self.questions.insert(id, (query.clone(), expand));
    }

    pub fn remove(&mut self, id: SubscriptionId) {
        self.questions.remove(&id);
    }

    /// Makes the loaded files those that are needed, if the store has any that come and go.
    pub fn meet(&mut self, store: &mut Store) -> Option<Result<()>> {
        (!self.questions.is_empty() && store.has_lazy_files()).then(|| {
            let questions: Vec<_> = self.questions.values().collect();
            let (needs, _) = fetch(store, &questions)?;
            if !self.keeps_files && store.retain_files(needs.into_nodes(store.graph()))? {
                self.keeps_files = fetch(store, &questions)?.1;
            }
            Ok(())
        })
    }
}

impl Database {
    /// Reads the files that a query needs of those that [`Reading::lazy`](crate::Reading::lazy) has left unread, and
    /// says whether there were any. Call it before [`query`](Self::query); a subscription sees to its own files.
    pub fn fetch(&mut self, query: &Query, expand: bool) -> Result<bool> {
        Ok(self.store.has_pending() && fetch(&mut self.store, &[&(query.clone(), expand)])?.1)
    }
}

/// Fetches until nothing is missing. Gives what the questions need then, and whether anything was fetched.
fn fetch(store: &mut Store, questions: &[&Question]) -> Result<(Needs, bool)> {
    let mut flow = Flow::default();
    let labels = store.labels();
    let trace_all = || questions.iter().for_each(|(query, expand)| trace::trace(&mut flow, query, *expand, labels));
    with_deep_stack(trace_all).map_err(hyperset_translate::Error::from)?;
    let mut has_fetched = false;
    loop {
        let needs = flow.clone().run(store.graph());
        let mut missing: Vec<Node> = needs.opened.iter().copied().filter(|&node| store.is_pending(node)).collect();
        if missing.is_empty() && store.has_pending() {
            missing = undecided(store, &needs.compared);
        }
        if missing.is_empty() {
            return Ok((needs, has_fetched));
        }
        store.fetch(&missing)?;
        has_fetched = true;
    }
}
