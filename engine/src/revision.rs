//! Changing the data: each transaction, and each batch of file changes, is one revision.

use std::borrow::Borrow;
use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use hyperset_dataflow::SubscriptionId;
use hyperset_frontend::Language;
use hyperset_frontend::ir::Text;
use hyperset_model::{Change, Edge, Node};
use hyperset_wdb::{Edit, Error as DataError, Location, Transaction};

use crate::subscription::net;
use crate::{Database, Detached, Line, Query, Result};

/// A change to the data, and what it did to the subscriptions: see [`Subscription::line`](crate::Subscription::line).
#[derive(Debug)]
pub struct Revision {
    number: u64,
    warning: Option<String>,
    pub(crate) lines: HashMap<SubscriptionId, Line>,
}

impl Revision {
    /// Its number. The data as it was opened is revision 0.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// What was odd about its transaction, such as an update to a set that nothing leads to.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }
}

/// Transactions that the data has and the subscriptions have not, each with its warning. [`Database::finish`] or
/// [`Database::abandon`] must be the next use of it.
#[derive(Debug, Default)]
#[must_use]
pub struct Batch {
    changes: Vec<Vec<Change>>,
    warnings: Vec<Option<String>>,
}

impl Batch {
    /// The number of its transactions.
    pub fn count(&self) -> u64 {
        self.changes.len() as u64
    }

    /// The warning about the last.
    pub fn warning(&self) -> Option<&str> {
        self.warnings.last()?.as_deref()
    }
}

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
    file: String,
    message: String,
}

impl Database {
    /// Applies a transaction, whole or not at all.
    pub fn update(&mut self, transaction: &Transaction) -> Result<Revision> {
        self.edit(&transaction.clone().into())
    }

    /// The same for a transaction with further parts. If its ID is among the last 100,000, the revision has no change.
    pub fn edit(&mut self, edit: &Edit) -> Result<Revision> {
        self.edit_all([edit])?.remove(0)
    }

    /// Applies transactions in order, each as its own revision. They pass through the workers together, which is
    /// much faster than one by one. One that is refused uses no revision.
    pub fn update_all<'t>(
        &mut self,
        transactions: impl IntoIterator<Item = &'t Transaction>,
    ) -> Result<Vec<Result<Revision>>> {
        self.edit_each(transactions.into_iter().map(|transaction| Edit::from(transaction.clone())))
    }

    /// The same for transactions with further parts.
    pub fn edit_all<'e>(&mut self, edits: impl IntoIterator<Item = &'e Edit>) -> Result<Vec<Result<Revision>>> {
        self.edit_each(edits.into_iter())
    }

    fn edit_each(&mut self, edits: impl Iterator<Item = impl Borrow<Edit>>) -> Result<Vec<Result<Revision>>> {
        let mut batch = Batch::default();
        let outcomes: Vec<_> = edits.map(|edit| self.add_to(&mut batch, edit.borrow(), None)).collect();
        let mut revisions = self.finish(batch)?.into_iter();
        Ok(outcomes.into_iter().filter_map(|outcome| outcome.map(|_| revisions.next()).transpose()).collect())
    }

    /// The net updates, as transactions that bring a database on the same files to this state. Those whose record is
    /// lost are marked as set aside.
    pub fn updates(&mut self) -> Vec<Edit> {
        self.store.updates()
    }

    /// Drops all updates, as one revision.
    pub fn drop_updates(&mut self) -> Result<Revision> {
        let mut batch = Batch::default();
        self.add_reset_to(&mut batch);
        Ok(self.finish(batch)?.remove(0))
    }

    /// The first half of [`edit_all`](Self::edit_all): applies a transaction, and gives its revision's number. `found` is
    /// what its query has given before, which holds if the data is still the same.
    pub fn add_to(&mut self, batch: &mut Batch, edit: &Edit, found: Option<Detached>) -> Result<u64> {
        let (revision, mut warning) = (self.revision + batch.count() + 1, None);
        if self.revision_of(edit).is_none() {
            let found = match (found.map(|found| (self.is_current(&found), found.into_parts())), &edit.query) {
                (Some((true, (_, edges))), _) => edges,
                (Some((false, (query, _))), _) => self.query(&query)?.built,
                (None, Some(text)) => self.find_changes(text)?,
                (None, None) => Vec::new(),
            };
            warning = self.store.edit(edit, &found)?;
            edit.id.iter().for_each(|id| self.store.remember(id, revision));
        }
        batch.changes.push(self.take_changes());
        batch.warnings.push(warning);
        Ok(revision)
    }

    /// The same for [`drop_updates`](Self::drop_updates).
    pub fn add_reset_to(&mut self, batch: &mut Batch) -> u64 {
        self.store.drop_updates();
        batch.changes.push(self.take_changes());
        batch.warnings.push(None);
        self.revision + batch.count()
    }

    /// The revision of an earlier transaction with the same ID.
    pub fn revision_of(&self, edit: &Edit) -> Option<u64> {
        self.store.revision_of(edit.id.as_ref()?)
    }

    /// The query for the changes of an update query.
    pub fn prepare_update(&mut self, text: &str) -> Result<Query> {
        let checked = self.session.update(Text { name: "<query>".into(), content: text.into() })?;
        self.bind(checked, Language::Delta)
    }

    fn find_changes(&mut self, text: &str) -> Result<Vec<(Node, Edge)>> {
        let query = self.prepare_update(text)?;
        let found = self.fetch(&query, true).and_then(|_| Ok(self.query(&query)?.built));
        // A set that it names may be an anchor, which is known only while it is held.
        let target = |(set, edge): (Node, Edge)| (set, Edge { member: self.store.target_of(edge.member), ..edge });
        let found = found.map(|edges| edges.into_iter().map(target).collect());
        self.release(query);
        found
    }

    /// The second half: brings the subscriptions up to date.
    pub fn finish(&mut self, Batch { changes, warnings }: Batch) -> Result<Vec<Revision>> {
        let revisions = self.publish(changes)?.into_iter().zip(warnings);
        Ok(revisions.map(|(revision, warning)| Revision { warning, ..revision }).collect())
    }

    /// Takes back a batch, which is all that has happened since [`mark_saved`](Self::mark_saved).
    pub fn abandon(&mut self, batch: Batch) -> Result<()> {
        self.store.revert();
        // Values that became stored sets for the batch's sake stay so.
        let mut changes = [batch.changes.concat(), self.store.take_changes()].concat();
        self.pass_on(net(&mut changes).collect())
    }

    /// The files that cannot be read at present, each with the cause.
    pub fn broken_files(&self) -> BTreeMap<String, String> {
        let passed_over = self.store.broken_files().map(|(file, error)| (file.to_string(), error.to_string()));
        passed_over.chain(self.broken.iter().map(|broken| (broken.file.clone(), broken.message.clone()))).collect()
    }

    /// Every path and URL that the data depends on, also those that are missing.
    pub fn files(&self) -> Vec<Location> {
        self.store.files()
    }

    /// Reads files again. There is a revision if they differ or are no longer broken; after an error the last good
    /// state stays in force.
    pub fn reload(&mut self, change: FileChange) -> Result<Option<Revision>> {
        self.store.set_being_written(change.open.clone());
        let passed_over = self.store.broken_files().count();
        let is_different = match self.store.reload(&change.files) {
            Ok(is_different) => is_different,
            Err(DataError::Unread) => return Err(DataError::Unread.into()),
            Err(error) => {
                let (broken, message) = (self.broken.get_or_insert_default(), error.to_string());
                let is_new = change.seen || broken.message != message;
                broken.message = message;
                broken.file = match &error {
                    DataError::Malformed { place, .. } => place.file.to_string(),
                    DataError::Unreadable { location, .. } => location.to_string(),
                    _ => change.files.first().map(Location::to_string).unwrap_or_default(),
                };
                broken.change.merge(change);
                return if is_new { Err(error.into()) } else { Ok(None) };
            }
        };
        let is_retried = |broken: &mut Broken| change.files.iter().any(|file| broken.change.files.contains(file));
        let is_mended = self.broken.take_if(is_retried).is_some() || self.store.broken_files().count() < passed_over;
        let changes = self.take_changes();
        // A server's replica has to read whatever it does.
        let is_new = is_different && (change.seen || self.subscriptions.outbox.is_some());
        if changes.is_empty() && !is_mended && !is_new {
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
    pub(crate) fn publish(&mut self, changes: Vec<Vec<Change>>) -> Result<Vec<Revision>> {
        let mut revisions = Vec::with_capacity(changes.len());
        for (reports, changes) in self.subscriptions.advance(&changes)?.into_iter().zip(changes) {
            self.revision += 1;
            if let Some(outbox) = &mut self.subscriptions.outbox {
                outbox.push(Some(self.revision), changes);
            }
            self.subscriptions.receive(reports);
            let lines = self.subscriptions.take_lines(self.revision, &self.store);
            revisions.push(Revision { number: self.revision, warning: None, lines });
        }
        // Every line has its texts by now, so the labels and nodes that are gone can go.
        if !revisions.is_empty() && self.subscriptions.outbox.is_none() && Arc::strong_count(&self.readers) == 1 {
            self.store.reclaim([]);
        }
        Ok(revisions)
    }
}
