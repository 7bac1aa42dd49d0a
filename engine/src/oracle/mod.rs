//! The Oracle: the classes of all stored sets, kept on a thread of its own, and the client that asks one.
//!
//! Changes are queued, so an update never waits for the Oracle. Nodes are reused once they are reclaimed, so the
//! nodes of a question mean something only at the point of the queue where it was put. It is answered from the table
//! if the table is at that point, and otherwise joins the queue.

mod client;
mod keeper;
mod rewrite;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use foldhash::HashMap;
use hyperset_dataflow::Error as RunError;
use hyperset_equality::Approximation;
use hyperset_model::{Change, Node};
use hyperset_wdb::{Location, Store};
use serde::{Deserialize, Serialize};

pub(crate) use self::client::Client;
use self::keeper::{Message, Table};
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

/// The near end of the Oracle. Its thread ends when this is dropped.
pub(crate) struct Oracle {
    queue: Sender<Message>,
    table: Arc<Table>,
    /// How many lists of changes have been queued.
    fed: u64,
    /// The approximations that have been looked for. They are of use only while the data is its files as first read.
    approximations: Option<HashMap<Location, Option<Approximation>>>,
}

impl Oracle {
    /// An Oracle with no classes yet, and the far end of its queue.
    fn new(store: &Store) -> (Oracle, Receiver<Message>) {
        let ((queue, messages), approximations) = (mpsc::channel(), (!store.has_updates()).then(HashMap::default));
        (Oracle { queue, table: Arc::default(), fed: 0, approximations }, messages)
    }

    pub fn feed(&mut self, revisions: &[Vec<Change>]) {
        let changes = revisions.concat();
        if !changes.is_empty() {
            (self.fed, self.approximations) = (self.fed + 1, None);
            // If the thread has failed, the table stays behind, and says so.
            let _ = self.queue.send(Message::Changes(changes));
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

#[doc(hidden)]
impl Database {
    /// Starts to keep the classes of all data in the background, for [`ask`](Self::ask).
    pub fn start_oracle(&mut self) -> Result<()> {
        self.store.record_changes();
        self.catch_up()?;
        let (oracle, messages) = Oracle::new(&self.store);
        let (graph, labels, shared) = (self.store.graph().clone(), self.store.labels().clone(), oracle.table.clone());
        let thread = std::thread::Builder::new().name("oracle".into());
        let started = thread.spawn(move || keeper::run(graph, labels, &messages, &shared));
        started.map_err(|error| RunError::Workers(error.to_string()))?;
        self.subscriptions.oracle = Some(oracle);
        Ok(())
    }

    /// Whether the Oracle has been started.
    pub fn has_oracle(&self) -> bool {
        self.subscriptions.oracle.is_some()
    }

    /// Asks the Oracle whether pairs of sets are equal now. The names are written as in updates.
    pub fn ask(&mut self, questions: &[[String; 2]], later: Option<Later>) -> Result<Verdicts> {
        let (mut found, mut faults) = (Vec::new(), Vec::new());
        for (place, [a, b]) in questions.iter().enumerate() {
            let sets = self.store.lookup(a).and_then(|a| Ok([a, self.store.lookup(b)?]));
            found.push(sets.map_err(|error| faults.push((place, error.to_string()))).ok());
        }
        self.catch_up()?;
        let pairs: Vec<_> = found.iter().map(|sets| sets.as_ref().map(|[a, b]| [a.0, b.0])).collect();
        let Some(oracle) = &mut self.subscriptions.oracle else {
            return Ok(Verdicts { revision: self.revision, answers: vec![Verdict::Unknown; pairs.len()], faults });
        };
        let answers = if oracle.table.is_at(oracle.fed) {
            oracle.table.answer(&pairs)
        } else {
            let facts: Vec<_> = found.iter().map(|sets| oracle.approximate(sets.as_ref()?, &self.store)).collect();
            if let Some(later) = later.filter(|_| facts.iter().flatten().count() + faults.len() < pairs.len()) {
                let _ = oracle.queue.send(Message::Questions(pairs, later));
            }
            facts.into_iter().map(Verdict::from).collect()
        };
        Ok(Verdicts { revision: self.revision, answers, faults })
    }

    /// From now on, asks the server at `url` about equalities between set names, and reads no file for what it
    /// answers. A query that is prepared then has the answers built in, so it is not one to subscribe to.
    pub fn consult(&mut self, url: &str, token: Option<String>) {
        (self.client.url, self.client.token) = (Some(url.into()), token);
    }
}
