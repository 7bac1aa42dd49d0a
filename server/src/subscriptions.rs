//! The subscriptions of the engine thread: named ones, which are in the journal, and those of one connection.

use std::collections::{BTreeMap, HashMap};

use axum::http::StatusCode;
use hyperset_engine::{Detached, Follow, Line, Query, Revision, Script, Subscription, SubscriptionId};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::feed::{Reader, Topic};
use crate::request::Lang;
use crate::state::Core;

/// A subscription as a client gave it, and as the journal keeps it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Definition {
    pub query: String,
    pub lang: Lang,
    pub expand: bool,
}

impl Definition {
    pub fn script(&self) -> Script {
        self.lang.script(&self.query)
    }
}

struct Running {
    query: Query,
    subscription: Subscription,
    topic: Topic,
    name: Option<String>,
    /// The first revision that a client can only have had from this subscription.
    resumable_from: u64,
}

struct Named {
    definition: Definition,
    /// Why it does not run, if it does not.
    state: Result<SubscriptionId, String>,
}

pub struct Subscriptions {
    running: HashMap<SubscriptionId, Running>,
    named: BTreeMap<String, Named>,
    /// The last revision at which one was dropped or the server started again. A client that resumes from there may
    /// have had other lines under the same name.
    last_break: Option<u64>,
}

impl Subscriptions {
    pub fn new(restarted_at: Option<u64>) -> Subscriptions {
        Subscriptions { running: HashMap::new(), named: BTreeMap::new(), last_break: restarted_at }
    }

    fn named(&self, name: &str) -> Result<&Named, Failure> {
        let unknown = || Failure::new(StatusCode::NOT_FOUND, format!("there is no subscription named `{name}`"));
        self.named.get(name).ok_or_else(unknown)
    }

    fn find(&self, name: &str) -> Result<&Running, Failure> {
        let gone = |reason| Failure::new(StatusCode::GONE, format!("`{name}` does not run: {reason}"));
        self.named(name)?.state.as_ref().map(|id| &self.running[id]).map_err(gone)
    }

    /// What runs under a name.
    pub fn running_definition(&self, name: &str) -> Result<&Definition, Failure> {
        self.find(name).and(self.named(name)).map(|named| &named.definition)
    }

    /// Whether just this runs under the name already.
    pub fn has(&self, name: &str, definition: &Definition) -> bool {
        self.named.get(name).is_some_and(|named| named.state.is_ok() && named.definition == *definition)
    }

    pub fn list(&self) -> Vec<Value> {
        let entries = self.named.iter().map(|(name, Named { definition: Definition { query, lang, expand }, state })| {
            json!({ "name": name, "query": query, "lang": lang, "expand": expand, "error": state.as_ref().err() })
        });
        entries.collect()
    }
}

/// The start of a stream of events.
pub struct Opening {
    /// The whole result with its revision, unless the client resumes.
    pub snapshot: Option<(u64, Snapshot)>,
    pub reader: Reader,
}

pub enum Snapshot {
    Edges(Line),
    /// As JSON.
    Rows(String),
}

impl Core {
    fn subscribe(&mut self, name: Option<&str>, definition: &Definition) -> Result<(SubscriptionId, Line), Failure> {
        let query = self.database.prepare_apart(definition.script())?;
        let follow = Follow { expand: definition.expand, keep: name.is_some() };
        let (subscription, first) = match self.database.subscribe(&query, follow) {
            Ok(started) => started,
            Err(error) => {
                self.database.release(query);
                return Err(error.into());
            }
        };
        let (id, revision, topic) = (subscription.id(), self.database.revision(), self.feed.topic(&first));
        let resumable_from = revision + u64::from(self.subscriptions.last_break == Some(revision));
        let running = Running { query, subscription, topic, name: name.map(String::from), resumable_from };
        self.subscriptions.running.insert(id, running);
        self.metrics.subscriptions.add(1);
        Ok((id, first))
    }

    /// Frees a subscription, if it still runs, and ends its streams.
    pub fn unsubscribe(&mut self, id: SubscriptionId, reason: &str) {
        self.end_at(self.database.revision(), id, reason);
    }

    fn end_at(&mut self, revision: u64, id: SubscriptionId, reason: &str) -> Option<String> {
        let Running { query, subscription, topic, name, .. } = self.subscriptions.running.remove(&id)?;
        self.database.unsubscribe(subscription);
        self.database.release(query);
        self.metrics.subscriptions.subtract(1);
        self.feed.end(&topic, revision, reason.into());
        self.end_rows(id, revision, reason);
        name.inspect(|_| self.subscriptions.last_break = Some(self.database.revision()))
    }

    /// Starts a subscription from the journal. One that fails stays there, since its cause may pass.
    pub fn revive(&mut self, name: String, definition: Definition) {
        let state = self.subscribe(Some(&name), &definition).map(|(id, _)| id).map_err(|failure| failure.message);
        if let Err(reason) = &state {
            (self.settings.log)(&format!("warning: the subscription `{name}` cannot start: {reason}"));
        }
        self.subscriptions.named.insert(name, Named { definition, state });
    }

    /// Starts and stores a subscription, and says whether the name is new. After a failure the old one runs on.
    pub fn define(&mut self, name: String, definition: Definition) -> Result<bool, Failure> {
        if self.subscriptions.has(&name, &definition) {
            return Ok(false);
        }
        if self.subscriptions.named.contains_key(&name) {
            self.subscriptions.last_break = Some(self.database.revision());
        }
        let (id, _) = self.subscribe(Some(&name), &definition)?;
        self.write(|journal| journal.define(&name, Some(&definition)))
            .inspect_err(|failure| self.unsubscribe(id, &failure.message))?;
        let old = self.subscriptions.named.insert(name, Named { definition, state: Ok(id) });
        if let Some(Named { state: Ok(old), .. }) = old {
            self.unsubscribe(old, "the subscription was replaced");
        }
        Ok(old.is_none())
    }

    pub fn delete(&mut self, name: &str) -> Result<(), Failure> {
        self.subscriptions.named(name)?;
        self.write(|journal| journal.define(name, None))?;
        if let Some(Named { state: Ok(id), .. }) = self.subscriptions.named.remove(name) {
            self.unsubscribe(id, "the subscription was deleted");
        }
        Ok(())
    }

    /// The present result of a named subscription.
    pub fn current(&self, name: &str) -> Result<Detached, Failure> {
        let answer = self.database.current(&self.subscriptions.find(name)?.subscription);
        Ok(self.database.detach(answer.ok_or_else(Failure::stopping)?))
    }

    /// Opens a stream for a client that has seen the lines up to `last_seen`, and may count on how they are expanded.
    pub fn open(
        &mut self,
        name: &str,
        last_seen: Option<u64>,
        expand: Option<bool>,
        wants_rows: bool,
    ) -> Result<Opening, Failure> {
        let Running { subscription, topic, resumable_from, .. } = self.subscriptions.find(name)?;
        let own = self.subscriptions.named(name)?.definition.expand;
        if expand.is_some_and(|expand| expand != own) {
            let message = format!("the events of `{name}` have expand={own}; that is chosen when it is PUT");
            return Err(Failure::new(StatusCode::CONFLICT, message));
        }
        if wants_rows {
            let (id, definition) = (subscription.id(), self.subscriptions.named(name)?.definition.clone());
            return self.open_rows(id, &definition, last_seen.filter(|seen| seen >= resumable_from));
        }
        let revision = self.database.revision();
        Ok(match last_seen.filter(|&seen| seen >= *resumable_from && self.feed.can_resume(topic, seen)) {
            Some(seen) => Opening { snapshot: None, reader: self.feed.reader(topic, seen) },
            None => Opening {
                snapshot: self.database.snapshot(subscription).map(|line| (revision, Snapshot::Edges(line))),
                reader: self.feed.reader(topic, revision),
            },
        })
    }

    /// Starts a subscription with no name, and opens its only stream.
    pub fn watch(&mut self, definition: &Definition, wants_rows: bool) -> Result<(SubscriptionId, Opening), Failure> {
        let (id, first) = self.subscribe(None, definition)?;
        if wants_rows {
            let opening = self.open_rows(id, definition, None);
            return Ok((id, opening.inspect_err(|failure| self.unsubscribe(id, &failure.message))?));
        }
        let revision = self.database.revision();
        let reader = self.feed.reader(&self.subscriptions.running[&id].topic, revision);
        Ok((id, Opening { snapshot: Some((revision, Snapshot::Edges(first))), reader }))
    }

    /// Gives the feed the lines of a batch. A subscription that the batch stopped has none, since they are not whole.
    pub fn distribute(&mut self, revisions: &mut [Revision]) {
        let before = self.database.revision() - revisions.len() as u64;
        for revision in revisions {
            for (id, line) in revision.take_lines() {
                let Some(Running { subscription, topic, .. }) = self.subscriptions.running.get(&id) else { continue };
                if let Some(reason) = self.database.why_stopped(subscription) {
                    self.stop(before, id, reason.to_string());
                } else {
                    self.feed.push(topic, revision.number(), &line);
                }
            }
        }
    }

    fn stop(&mut self, revision: u64, id: SubscriptionId, reason: String) {
        self.metrics.stopped.add(1);
        let Some(name) = self.end_at(revision, id, &reason) else { return };
        (self.settings.log)(&format!("warning: the subscription `{name}` is dropped: {reason}"));
        // If it stays in the journal, the next start stops it again.
        let _ = self.write(|journal| journal.define(&name, None));
        self.subscriptions.named.entry(name).and_modify(|named| named.state = Err(reason));
    }
}
