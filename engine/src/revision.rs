//! Changing the data: each transaction, and each batch of file changes, is one revision.

use std::sync::Arc;

use foldhash::HashMap;
use hyperset_dataflow::SubscriptionId;
use hyperset_model::Change;
use hyperset_wdb::{Location, Transaction};

use crate::{Database, Line, Result};

/// A change to the data, and what it did to the subscriptions: see [`Subscription::line`](crate::Subscription::line).
#[derive(Debug)]
pub struct Revision {
    number: u64,
    pub(crate) lines: HashMap<SubscriptionId, Line>,
}

impl Revision {
    /// Its number. The data as it was opened is revision 0.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Takes out the lines of just those subscriptions whose result changed or that have a warning.
    #[doc(hidden)]
    pub fn take_lines(&mut self) -> impl Iterator<Item = (SubscriptionId, Line)> + use<> {
        std::mem::take(&mut self.lines).into_iter()
    }
}

/// Transactions that the data has and the subscriptions have not. [`Database::finish`] must be the next use of it.
#[derive(Debug, Default)]
#[must_use]
pub struct Batch(Vec<Vec<Change>>);

/// Files to be read again, all in one revision.
#[derive(Clone, Debug, Default)]
pub struct FileChange {
    /// Paths and URLs, as [`Database::files`] gives them.
    pub files: Vec<Location>,
    /// Whether one was seen to be written. If not, the check is a precaution, and quiet unless it finds something new.
    pub seen: bool,
    /// The files that a writer still has open. Each is read only as far as it has grown by whole lines.
    pub open: Vec<Location>,
}

impl FileChange {
    /// Takes in another change, so that both make one revision.
    pub fn merge(&mut self, other: FileChange) {
        (self.seen, self.open) = (self.seen || other.seen, other.open);
        self.files.extend(other.files);
        self.files.sort();
        self.files.dedup();
    }
}

/// The last reload that failed, until its files are read again.
#[derive(Default)]
pub(crate) struct Broken {
    change: FileChange,
    message: String,
}

impl Database {
    /// Applies a transaction, whole or not at all.
    pub fn update(&mut self, transaction: &Transaction) -> Result<Revision> {
        self.store.apply(transaction)?;
        let changes = self.take_changes();
        Ok(self.publish(vec![changes])?.remove(0))
    }

    /// Applies transactions in order, each as its own revision. They pass through the workers together, which is
    /// much faster than one by one. One that is refused uses no revision.
    pub fn update_all<'t>(
        &mut self,
        transactions: impl IntoIterator<Item = &'t Transaction>,
    ) -> Result<Vec<Result<Revision>>> {
        let mut batch = Batch::default();
        let outcomes: Vec<_> = transactions.into_iter().map(|it| self.add_to(&mut batch, it)).collect();
        let mut revisions = self.finish(batch)?.into_iter();
        Ok(outcomes.into_iter().filter_map(|outcome| outcome.map(|_| revisions.next()).transpose()).collect())
    }

    /// The first half of [`update_all`](Self::update_all): applies a transaction, and gives its revision's number.
    #[doc(hidden)]
    pub fn add_to(&mut self, batch: &mut Batch, transaction: &Transaction) -> Result<u64> {
        self.store.apply(transaction)?;
        batch.0.push(self.take_changes());
        Ok(self.revision + batch.0.len() as u64)
    }

    /// The second half: brings the subscriptions up to date.
    #[doc(hidden)]
    pub fn finish(&mut self, batch: Batch) -> Result<Vec<Revision>> {
        self.publish(batch.0)
    }

    /// Every path and URL that the data depends on, also those that are missing.
    #[doc(hidden)]
    pub fn files(&self) -> Vec<Location> {
        self.store.files()
    }

    /// Reads files again. There is a revision if they differ or are no longer broken; after an error the last good
    /// state stays in force.
    #[doc(hidden)]
    pub fn reload(&mut self, change: FileChange) -> Result<Option<Revision>> {
        self.store.set_being_written(change.open.clone());
        let is_different = match self.store.reload(&change.files) {
            Ok(is_different) => is_different,
            Err(error) => {
                let (broken, message) = (self.broken.get_or_insert_default(), error.to_string());
                let is_news = change.seen || broken.message != message;
                broken.message = message;
                broken.change.merge(change);
                return if is_news { Err(error.into()) } else { Ok(None) };
            }
        };
        let is_retried = |broken: &mut Broken| change.files.iter().any(|file| broken.change.files.contains(file));
        let is_mended = self.broken.take_if(is_retried).is_some();
        let changes = self.take_changes();
        if changes.is_empty() && !is_mended && !(change.seen && is_different) {
            return Ok(None);
        }
        Ok(self.publish(vec![changes])?.pop())
    }

    /// What has changed in the store, once it has the files that the subscriptions now need.
    fn take_changes(&mut self) -> Vec<Change> {
        self.subscriptions.refetch(&mut self.store);
        self.store.take_changes()
    }

    /// Makes a revision of each list of changes.
    fn publish(&mut self, changes: Vec<Vec<Change>>) -> Result<Vec<Revision>> {
        let mut revisions = Vec::with_capacity(changes.len());
        for reports in self.subscriptions.advance(&changes)? {
            self.revision += 1;
            self.subscriptions.receive(reports);
            let lines = self.subscriptions.take_lines(self.revision, &self.store);
            revisions.push(Revision { number: self.revision, lines });
        }
        // Every line has its texts by now, so the labels and nodes that are gone can go.
        if !revisions.is_empty() && Arc::strong_count(&self.readers) == 1 {
            self.store.reclaim();
        }
        Ok(revisions)
    }
}
