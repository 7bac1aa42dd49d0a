//! Results as the files have them: the row formats, and JSON's strings.
//!
//! These need a reading that keeps the files' spelling, which takes more memory and would show in the lines about edges.
//! So the first request for one opens a second database, and from then on each change goes to both.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use hyperset_engine::{
    Database, FileChange, Follow, Format, Query, Revision, RowChanges, Subscription, SubscriptionId, Transaction,
};

use crate::failure::Failure;
use crate::feed::{Feed, Topic};
use crate::state::Core;
use crate::subscriptions::{Definition, Opening, Snapshot};

/// Which of the two databases.
#[derive(Clone, Copy)]
pub enum Reading {
    Plain,
    WithOriginals,
}

/// The changes to the rows of one subscription.
struct Stream {
    query: Query,
    subscription: Subscription,
    changes: RowChanges,
    topic: Topic,
}

/// The second database.
pub struct Originals {
    database: Database,
    /// By the subscription of the first database that each belongs to.
    streams: HashMap<SubscriptionId, Stream>,
    /// The transactions that only the first database has had.
    pub waiting: Vec<Transaction>,
}

impl Originals {
    /// Applies the waiting transactions, one at a time, since rows are made from the data as it is at their revision.
    pub fn catch_up(&mut self, feed: &mut Feed) -> hyperset_engine::Result<()> {
        for transaction in std::mem::take(&mut self.waiting) {
            let revision =
                self.database.update(&transaction).or_else(|_| self.database.update(&Transaction::default()))?;
            self.publish(revision, false, feed);
        }
        Ok(())
    }

    /// Reads files again, where that has made the revision `number` in the first database.
    pub fn reload(&mut self, change: FileChange, number: u64, feed: &mut Feed) {
        if let Ok(Some(revision)) = self.database.reload(change) {
            self.publish(revision, true, feed);
        }
        self.database.set_revision(number);
    }

    fn publish(&mut self, mut revision: Revision, was_read: bool, feed: &mut Feed) {
        let number = revision.number();
        for Stream { subscription, changes, topic, .. } in self.streams.values_mut() {
            let line = subscription.line(&mut revision);
            let line = changes.next(&self.database, subscription, &line, was_read);
            if line != RowChanges::line(number, "", "", None) {
                feed.push_rows(topic, number, &line);
            }
        }
        // The first database has told of the same files.
        self.database.take_warnings();
    }
}

impl Core {
    /// The database for results in a format, which is opened now if need be.
    pub fn reading_for(&mut self, format: Format) -> Result<Reading, Failure> {
        if !self.database.lacks_originals(format) {
            return Ok(Reading::Plain);
        }
        if self.originals.is_none() {
            let database = self.database.with_originals()?;
            self.originals = Some(Originals { database, streams: HashMap::new(), waiting: Vec::new() });
        }
        Ok(Reading::WithOriginals)
    }

    pub fn database_of(&mut self, reading: Reading) -> &mut Database {
        match (reading, &mut self.originals) {
            (Reading::WithOriginals, Some(originals)) => &mut originals.database,
            _ => &mut self.database,
        }
    }

    /// Opens a stream of a subscription's rows, for a client that has seen the lines up to `last_seen`.
    pub fn open_rows(
        &mut self,
        id: SubscriptionId,
        definition: &Definition,
        last_seen: Option<u64>,
    ) -> Result<Opening, Failure> {
        self.reading_for(Format::JsonLines)?;
        let Originals { database, streams, .. } = self.originals.as_mut().ok_or_else(Failure::stopping)?;
        let stream = match streams.entry(id) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let query = database.prepare_apart(definition.script())?;
                let started = database.subscribe(&query, Follow { expand: true, keep: true });
                let (subscription, first) = started.inspect_err(|_| database.release(query.clone()))?;
                let mut changes = RowChanges::new(definition.expand);
                changes.next(database, &subscription, &first, true);
                entry.insert(Stream { query, subscription, changes, topic: self.feed.topic_of_rows() })
            }
        };
        let revision = self.database.revision();
        let seen = last_seen.filter(|&seen| self.feed.can_resume(&stream.topic, seen));
        let snapshot = seen.is_none().then(|| (revision, Snapshot::Rows(stream.changes.snapshot(revision))));
        Ok(Opening { snapshot, reader: self.feed.reader(&stream.topic, seen.unwrap_or(revision)) })
    }

    /// Ends the streams of a subscription's rows after a revision, if it has any.
    pub fn end_rows(&mut self, id: SubscriptionId, revision: u64, reason: &str) {
        let Some(Originals { database, streams, .. }) = &mut self.originals else { return };
        if let Some(Stream { query, subscription, topic, .. }) = streams.remove(&id) {
            database.unsubscribe(subscription);
            database.release(query);
            self.feed.end(&topic, revision, reason.into());
        }
    }
}
