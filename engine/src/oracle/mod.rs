//! The Oracle, which says whether two stored sets are equal, and the client that asks one.
//!
//! It has no classes of its own. It subscribes to the names of those that the lane for classes keeps, so an update never
//! waits for it. Nodes are reused once they are reclaimed, so the nodes of a question mean something only at the point of
//! the lane's queue where it was put. It is answered from the table if the table is at that point, and else joins the queue.

mod client;
mod rewrite;
mod table;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use foldhash::HashMap;
use hyperset_equality::Approximation;
use hyperset_model::{Change, Node};
use hyperset_wdb::{Location, Store};
use serde::{Deserialize, Serialize};

pub(crate) use self::client::Client;
pub(crate) use self::table::Table;
use crate::{Database, Result};

/// The answer to "are these two sets equal?".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// They are.
    Yes,
    /// They are not.
    No,
    /// The Oracle is behind or not running, or a name stands for nothing.
    Unknown,
}

impl From<Option<bool>> for Verdict {
    fn from(answer: Option<bool>) -> Verdict {
        answer.map_or(Verdict::Unknown, |is_equal| if is_equal { Verdict::Yes } else { Verdict::No })
    }
}

/// What the Oracle says at once.
#[derive(Debug)]
pub struct Verdicts {
    /// The revision of which the answers hold, also those that come later.
    pub revision: u64,
    /// One for each question.
    pub answers: Vec<Verdict>,
    /// The questions with a name that stands for nothing, each by its place and with the cause.
    pub faults: Vec<(usize, String)>,
}

/// Takes the answers once the Oracle has caught up. It is dropped uncalled if there is nothing to wait for.
pub type Later = Box<dyn FnOnce(Vec<Verdict>) + Send>;

/// The nodes of each question, unless a name stands for nothing.
pub(crate) type Pairs = Vec<Option<[Node; 2]>>;

/// The database's end of the Oracle.
pub(crate) struct Oracle {
    pub table: Arc<Table>,
    /// How many lists of changes there have been, empty ones aside.
    fed: u64,
    /// The approximations that have been looked for. They are of use only while the data is its files as first read.
    approximations: Option<HashMap<Location, Option<Approximation>>>,
}

impl Oracle {
    /// An Oracle with no classes yet.
    pub fn new(store: &Store) -> Oracle {
        Oracle { table: Arc::default(), fed: 0, approximations: (!store.has_updates()).then(HashMap::default) }
    }

    pub fn feed(&mut self, revisions: &[Vec<Change>]) {
        for _ in revisions.iter().filter(|changes| !changes.is_empty()) {
            (self.fed, self.approximations) = (self.fed + 1, None);
        }
    }

    fn approximate(
        &mut self,
        [(_, file, a), (_, other, b)]: &[(Node, Location, String); 2],
        store: &Store,
    ) -> Option<bool> {
        let read = |file: &Location| Approximation::beside(file, store).filter(|it| it.is_of(file, store));
        let approximations = self.approximations.as_mut().filter(|_| file == other)?;
        approximations.entry(file.clone()).or_insert_with_key(read).as_ref()?.fact(a, b)
    }
}

impl Database {
    /// Whether the Oracle has been started.
    pub fn has_oracle(&self) -> bool {
        self.subscriptions.oracle.is_some()
    }

    /// What the Oracle says at once about pairs of sets, and their nodes if it will know more when it has caught up.
    pub(crate) fn ask(&mut self, questions: &[[String; 2]]) -> Result<(Verdicts, Option<Pairs>)> {
        let (mut found, mut faults) = (Vec::new(), Vec::new());
        for (place, [a, b]) in questions.iter().enumerate() {
            let sets = self.store.lookup(a).and_then(|a| Ok([a, self.store.lookup(b)?]));
            found.push(sets.map_err(|error| faults.push((place, error.to_string()))).ok());
        }
        self.catch_up()?;
        let pairs: Vec<_> = found.iter().map(|sets| sets.as_ref().map(|[a, b]| [a.0, b.0])).collect();
        let answers = match &mut self.subscriptions.oracle {
            Some(oracle) if oracle.table.is_at(oracle.fed) => oracle.table.answer(&pairs),
            Some(oracle) => found
                .iter()
                .map(|sets| sets.as_ref().and_then(|sets| oracle.approximate(sets, &self.store)).into())
                .collect(),
            None => vec![Verdict::Unknown; pairs.len()],
        };
        let is_open = answers.iter().filter(|&&answer| answer == Verdict::Unknown).count() > faults.len();
        Ok((Verdicts { revision: self.revision, answers, faults }, is_open.then_some(pairs)))
    }

    /// From now on, asks the server at `url` about equalities between set names, and reads no file for what it
    /// answers. A query that is prepared then has the answers built in, so it is not one to subscribe to.
    pub fn consult(&mut self, url: &str, token: Option<String>) {
        (self.client.url, self.client.token) = (Some(url.into()), token);
    }
}
