//! Changes on their way to other threads. Nothing that they mention is reclaimed until all have been through them.

use std::collections::VecDeque;
use std::sync::{Arc, Weak};

use hyperset_model::Change;

use crate::Database;

/// Lists of changes, in order.
#[derive(Default)]
pub(super) struct Steps {
    pub changes: Vec<Vec<Change>>,
    /// The number of each that is a revision. What the others change is told with the next revision.
    pub revisions: Vec<Option<u64>>,
}

#[derive(Default)]
pub(crate) struct Outbox {
    waiting: Steps,
    sent: VecDeque<Weak<Steps>>,
}

impl Outbox {
    pub fn push(&mut self, revision: Option<u64>, changes: Vec<Change>) {
        self.waiting.changes.push(changes);
        self.waiting.revisions.push(revision);
    }

    pub(super) fn take(&mut self) -> Option<Arc<Steps>> {
        while self.sent.pop_front_if(|steps| steps.strong_count() == 0).is_some() {}
        let steps = (!self.waiting.changes.is_empty()).then(|| Arc::new(std::mem::take(&mut self.waiting)))?;
        self.sent.push_back(Arc::downgrade(&steps));
        Some(steps)
    }
}

impl Database {
    /// Frees the nodes and labels that neither the data nor any lane has any more, if enough has changed.
    pub fn reclaim(&mut self) {
        let Some(outbox) = &self.subscriptions.outbox else { return };
        if self.store.is_reclaim_due() && Arc::strong_count(&self.readers) == 1 {
            let sent: Vec<_> = outbox.sent.iter().filter_map(Weak::upgrade).collect();
            self.store
                .reclaim(sent.iter().map(|it| &**it).chain([&outbox.waiting]).flat_map(|it| &it.changes).flatten());
        }
    }
}
