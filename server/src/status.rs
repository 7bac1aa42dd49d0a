//! The named subscriptions and the broken files, which `/health` reads without waiting for the engine.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hyperset_engine::serving::Key;
use serde_json::{Value, json};
use tokio::sync::watch;

use crate::feed::Topic;
use crate::journal::Kept;
use crate::request::Definition;

/// A subscription is behind if it lacks a revision that is older than this.
const LAG: Duration = Duration::from_millis(100);

pub enum State {
    /// It is from the journal. Requests wait for this sender to be dropped.
    Starting(watch::Sender<()>),
    Running(Key, Arc<Topic>),
    /// It cannot start for a cause that may pass, and is tried again at the next start.
    Failed(String),
    /// It has passed a limit.
    Stopped(String),
}

pub struct Named {
    pub definition: Definition,
    pub state: State,
}

impl Named {
    /// Why it does not run.
    pub fn error(&self) -> Option<&String> {
        if let State::Failed(reason) | State::Stopped(reason) = &self.state { Some(reason) } else { None }
    }

    pub fn kept(&self) -> Kept {
        let stopped = if let State::Stopped(reason) = &self.state { Some(reason.clone()) } else { None };
        Kept { definition: self.definition.clone(), stopped }
    }
}

/// Only the engine thread changes it.
pub struct Status {
    named: Mutex<BTreeMap<String, Named>>,
    /// Each with the cause.
    broken_files: Mutex<BTreeMap<String, String>>,
}

impl Status {
    pub fn new(subscriptions: BTreeMap<String, Kept>, broken_files: BTreeMap<String, String>) -> Status {
        let named = subscriptions.into_iter().map(|(name, Kept { definition, stopped })| {
            let state = stopped.map_or_else(|| State::Starting(watch::Sender::new(())), State::Stopped);
            (name, Named { definition, state })
        });
        Status { named: Mutex::new(named.collect()), broken_files: Mutex::new(broken_files) }
    }

    pub fn named(&self) -> MutexGuard<'_, BTreeMap<String, Named>> {
        self.named.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn broken_files(&self) -> BTreeMap<String, String> {
        self.broken_files.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub fn set_broken_files(&self, files: BTreeMap<String, String>) {
        *self.broken_files.lock().unwrap_or_else(PoisonError::into_inner) = files;
    }

    /// Whether just this runs under the name already.
    pub fn has(&self, name: &str, definition: &Definition) -> bool {
        let is_running = |named: &&Named| matches!(&named.state, State::Running(_, topic) if !topic.is_over());
        self.named().get(name).filter(is_running).is_some_and(|named| named.definition == *definition)
    }

    /// All subscriptions, for the journal.
    pub fn kept(&self) -> BTreeMap<String, Option<Kept>> {
        self.named().iter().map(|(name, named)| (name.clone(), Some(named.kept()))).collect()
    }

    /// Waits until a subscription from the journal has started or failed to.
    pub async fn await_start(&self, name: &str) {
        let starting = self.named().get(name).and_then(|named| match &named.state {
            State::Starting(sender) => Some(sender.subscribe()),
            _ => None,
        });
        if let Some(mut starting) = starting {
            let _ = starting.changed().await;
        }
    }

    /// What is not up to date with a revision. Without `details` it tells nothing of the data.
    pub async fn stale(&self, revision: u64, details: bool) -> Vec<Value> {
        let is_behind = |named: &Named| match &named.state {
            State::Running(_, topic) => topic.head() < revision,
            state => matches!(state, State::Starting(_)),
        };
        if self.named().values().any(is_behind) {
            tokio::time::sleep(LAG).await;
        }
        let files = self.broken_files().into_iter().map(|(file, error)| ("broken", "file", file, Some(error)));
        let named = self.named();
        let subscriptions = named.iter().filter(|(_, it)| is_behind(it) || it.error().is_some()).map(|(name, it)| {
            (if is_behind(it) { "behind" } else { "stopped" }, "subscription", name.clone(), it.error().cloned())
        });
        let entry = |(state, kind, name, error): (&str, &str, String, Option<String>)| match details {
            true => json!({ kind: name, "state": state, "error": error }),
            false => json!({ "state": state }),
        };
        files.chain(subscriptions).map(entry).collect()
    }
}
