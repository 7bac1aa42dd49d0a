//! The IDs of the latest transactions, so that one which is sent again is not applied again.

use std::collections::VecDeque;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::Store;

/// How many are remembered.
const REMEMBERED: usize = 100_000;

/// The hash of an ID, which takes the same room however long that is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Id(u64, u64);

impl Id {
    fn of(text: &str) -> Id {
        let hash = xxh3_128(text.as_bytes());
        Id((hash >> 64) as u64, hash as u64)
    }
}

#[derive(Default)]
pub(super) struct Ids {
    /// The oldest first.
    order: VecDeque<Id>,
    revisions: HashMap<Id, u64>,
    /// How many of the last have not been saved. They push out no others until they are.
    unsaved: usize,
}

impl Ids {
    pub fn add(&mut self, id: Id, revision: u64) {
        if self.revisions.insert(id, revision).is_none() {
            self.order.push_back(id);
            self.unsaved += 1;
        }
    }

    /// Each with its revision: all, or those that are not saved.
    pub fn list(&self, all: bool) -> Vec<(Id, u64)> {
        let start = if all { 0 } else { self.order.len() - self.unsaved };
        self.order.range(start..).map(|id| (*id, self.revisions[id])).collect()
    }

    pub fn mark_saved(&mut self) {
        self.unsaved = 0;
        self.order.drain(..self.order.len().saturating_sub(REMEMBERED)).for_each(|id| _ = self.revisions.remove(&id));
    }

    pub fn revert(&mut self) {
        let saved = self.order.len() - std::mem::take(&mut self.unsaved);
        self.order.drain(saved..).for_each(|id| _ = self.revisions.remove(&id));
    }
}

impl Store {
    /// The revision of the transaction that had an ID, if that is among the latest.
    pub fn revision_of(&self, id: &str) -> Option<u64> {
        self.transactions.revisions.get(&Id::of(id)).copied()
    }

    /// Notes the ID of a transaction that has been applied.
    pub fn remember(&mut self, id: &str, revision: u64) {
        self.transactions.add(Id::of(id), revision);
        self.end_transaction();
    }
}
