//! Starting and ending subscriptions: named ones, which are in the journal, and those of one connection.

use std::collections::HashMap;
use std::sync::Arc;

use axum::http::StatusCode;
use hyperset_engine::serving::{Key, Observer, Standing};
use hyperset_engine::{Detached, Error, Line};
use tokio::sync::oneshot;

use crate::engine::Engine;
use crate::failure::Failure;
use crate::feed::Topic;
use crate::journal::{Kept, Record};
use crate::request::Definition;
use crate::results::{self, Hold, Output};
use crate::routes::App;
use crate::state::Core;
use crate::status::{Named, State};
use crate::threads::aside;

pub struct Running {
    pub definition: Definition,
    hold: Hold,
    pub topic: Arc<Topic>,
    /// The changes to its rows, once a client has asked for them.
    pub rows: Option<Arc<Topic>>,
    name: Option<String>,
    /// The first revision that a client can only have had from this subscription.
    pub resumable_from: u64,
}

impl Running {
    fn topics(&self) -> impl Iterator<Item = &Arc<Topic>> {
        [&self.topic].into_iter().chain(&self.rows)
    }
}

pub struct Subscriptions {
    running: HashMap<Key, Running>,
    /// The last revision at which one was dropped or the server started again. A client that resumes from there may
    /// have had other lines under the same name.
    last_break: Option<u64>,
    is_closed: bool,
}

impl Subscriptions {
    pub fn new(restarted_at: Option<u64>) -> Subscriptions {
        Subscriptions { running: HashMap::new(), last_break: restarted_at, is_closed: false }
    }

    pub fn topics(&self) -> impl Iterator<Item = &Arc<Topic>> {
        self.running.values().flat_map(Running::topics)
    }

    pub fn get(&mut self, key: Key) -> Result<&mut Running, Failure> {
        let gone = || Failure::new(StatusCode::GONE, "the subscription has ended");
        if self.is_closed { Err(Failure::stopping()) } else { self.running.get_mut(&key).ok_or_else(gone) }
    }

    /// Ends all streams, since the server is stopping.
    pub fn close(&mut self) {
        self.is_closed = true;
        self.topics().for_each(|topic| topic.end());
    }
}

/// Writes what a lane tells of a subscription into its topic.
struct Writer {
    key: Key,
    topic: Arc<Topic>,
    engine: Engine,
}

impl Observer for Writer {
    fn start(&mut self, truth: Option<bool>) {
        self.topic.start(truth);
    }

    fn line(&mut self, revision: u64, line: &Line) {
        self.topic.push(revision, line);
    }

    fn advance(&mut self, revision: u64) {
        self.topic.advance(revision);
    }

    fn stop(&mut self, error: Error) {
        let key = self.key;
        self.topic.will_end(error.into());
        self.engine.post(move |core| core.note_stop(key));
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.topic.end();
    }
}

/// A subscription that ends when this is dropped, unless it has been given a name.
pub struct Temporary {
    pub key: Key,
    topic: Arc<Topic>,
    engine: Engine,
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let key = self.key;
        self.engine.post(move |core| {
            if core.subscriptions.running.get(&key).is_some_and(|running| running.name.is_none()) {
                core.unsubscribe(key, "the client is gone");
            }
        });
    }
}

/// Starts a subscription, and waits for its first result.
pub async fn start(app: &App, definition: &Definition) -> Result<Temporary, Failure> {
    let (turn, expand) = (results::turn(app).await?, definition.expand);
    let (evaluation, hold) = results::prepare(app, definition.clone(), Output::Text).await?;
    let (standing, _) = aside(move || (evaluation.standing(expand), turn)).await?;
    let (standing, definition) = (standing?, definition.clone());
    let (temporary, ready) = app.engine.run(move |core| core.start(standing, hold, definition)).await?;
    ready.await.map_err(|_| temporary.topic.reason())?;
    Ok(temporary)
}

/// The same after a run as a one-off query, so that a runaway is refused before it meets the others.
pub async fn try_out_and_start(app: &App, definition: &Definition) -> Result<Temporary, Failure> {
    let (_, _hold) = results::evaluate(app, definition.clone(), Output::Text).await?;
    start(app, definition).await
}

/// Starts the subscriptions of the journal, each by itself.
pub fn revive_all(app: &App) {
    for (name, named) in app.status.named().iter().filter(|(_, named)| matches!(named.state, State::Starting(_))) {
        let (app, name, definition) = (app.clone(), name.clone(), named.definition.clone());
        tokio::spawn(async move {
            let started = start(&app, &definition).await;
            app.engine.post(move |core| core.revive(&name, started));
        });
    }
}

/// A failure of a subscription, as the answer to a request for it.
pub fn gone(name: &str, reason: &str) -> Failure {
    Failure::new(StatusCode::GONE, format!("`{name}` does not run: {reason}"))
}

fn unknown(name: &str) -> Failure {
    Failure::new(StatusCode::NOT_FOUND, format!("there is no subscription named `{name}`"))
}

impl Core {
    fn start(
        &mut self,
        standing: Standing,
        hold: Hold,
        definition: Definition,
    ) -> Result<(Temporary, oneshot::Receiver<()>), Failure> {
        let (topic, engine) = (Topic::new(self.database.revision(), false, self.settings.backlog), self.engine.clone());
        let writer = |key| Writer { key, topic: Arc::clone(&topic), engine: engine.clone() };
        let key = self.lanes.start(&mut self.database, standing, writer)?;
        let running =
            Running { definition, hold, topic: Arc::clone(&topic), rows: None, name: None, resumable_from: 0 };
        self.subscriptions.running.insert(key, running);
        self.metrics.subscriptions.add(1);
        let (temporary, (tell, ready)) = (Temporary { key, topic, engine }, oneshot::channel());
        self.lanes.await_revision(&mut self.database, key, move || _ = tell.send(()))?;
        Ok((temporary, ready))
    }

    /// Frees a subscription, if it still runs, and ends its streams. Returns its name.
    fn unsubscribe(&mut self, key: Key, reason: &str) -> Option<String> {
        let running = self.subscriptions.running.remove(&key)?;
        running.topics().for_each(|topic| topic.will_end(Failure::new(StatusCode::GONE, reason)));
        self.lanes.remove(key);
        self.replica.iter().filter(|_| running.rows.is_some()).for_each(|replica| replica.remove(key));
        self.metrics.subscriptions.subtract(1);
        running.name.inspect(|_| self.subscriptions.last_break = Some(self.database.revision()))
    }

    /// Takes note that a subscription has ended with an error.
    fn note_stop(&mut self, key: Key) {
        let Some(failure) = self.subscriptions.running.get(&key).map(|running| running.topic.reason()) else { return };
        self.metrics.stopped.add(u64::from(failure.is_limit));
        if let Some(name) = self.unsubscribe(key, &failure.message) {
            self.fail(&name, failure, "is stopped");
        }
    }

    /// Keeps a subscription that does not run. After a limit it stays so until it is put again.
    fn fail(&mut self, name: &str, Failure { message, is_limit, .. }: Failure, what: &str) {
        (self.settings.log)(&format!("warning: the subscription `{name}` {what}: {message}"));
        let kept = self.status.named().get_mut(name).map(|named| {
            named.state = if is_limit { State::Stopped(message) } else { State::Failed(message) };
            named.kept()
        });
        // If this fails, the next start stops it again.
        let _ = kept.filter(|_| is_limit).map(|kept| self.keep(name, Some(kept)));
    }

    fn keep(&mut self, name: &str, kept: Option<Kept>) -> Result<(), Failure> {
        self.write(&Record { subscriptions: [(name.into(), kept)].into(), ..Record::default() })
    }

    /// Makes a running subscription the one with a name, and returns the one that was.
    fn name(&mut self, name: &str, key: Key) -> Option<Named> {
        let running = self.subscriptions.running.get_mut(&key)?;
        running.name = Some(name.into());
        running.resumable_from = self.subscriptions.last_break.map_or(0, |revision| revision + 1);
        let state = State::Running(key, Arc::clone(&running.topic));
        self.status.named().insert(name.into(), Named { definition: running.definition.clone(), state })
    }

    fn still_running(&self, started: Temporary) -> Result<Temporary, Failure> {
        if self.subscriptions.running.contains_key(&started.key) { Ok(started) } else { Err(started.topic.reason()) }
    }

    /// Ends the start of a subscription from the journal, unless that has been replaced or deleted meanwhile.
    fn revive(&mut self, name: &str, started: Result<Temporary, Failure>) {
        if self.status.named().get(name).is_some_and(|named| matches!(named.state, State::Starting(_))) {
            match started.and_then(|started| self.still_running(started)) {
                Ok(started) => _ = self.name(name, started.key),
                Err(failure) => self.fail(name, failure, "cannot start"),
            }
        }
    }

    /// Stores a subscription, and says whether the name is new. After a failure the old one runs on.
    pub fn define(&mut self, name: &str, definition: Definition, started: Temporary) -> Result<bool, Failure> {
        if self.status.has(name, &definition) {
            return Ok(false);
        }
        let started = self.still_running(started)?;
        self.keep(name, Some(Kept { definition, stopped: None }))?;
        if self.status.named().contains_key(name) {
            self.subscriptions.last_break = Some(self.database.revision());
        }
        started.topic.note_told(self.database.revision());
        let old = self.name(name, started.key);
        if let Some(Named { state: State::Running(key, _), .. }) = old {
            self.unsubscribe(key, "the subscription was replaced");
        }
        Ok(old.is_none())
    }

    pub fn delete(&mut self, name: &str) -> Result<(), Failure> {
        self.status.named().get(name).ok_or_else(|| unknown(name))?;
        self.keep(name, None)?;
        let old = self.status.named().remove(name);
        self.subscriptions.last_break = Some(self.database.revision());
        if let Some(Named { state: State::Running(key, _), .. }) = old {
            self.unsubscribe(key, "the subscription was deleted");
        }
        Ok(())
    }

    /// The subscription that runs under a name.
    pub fn find(&self, name: &str) -> Result<Key, Failure> {
        match self.status.named().get(name).ok_or_else(|| unknown(name))? {
            Named { state: State::Running(key, _), .. } => Ok(*key),
            named => Err(gone(name, named.error().map_or("it is starting", |reason| reason))),
        }
    }

    /// The result of a subscription at the present revision, once it has come that far. If it ends before, its topic
    /// says why.
    pub fn current(&mut self, key: Key) -> Result<(oneshot::Receiver<Detached>, Arc<Topic>), Failure> {
        let (Running { hold, topic, .. }, (tell, result)) = (&self.subscriptions.running[&key], oneshot::channel());
        self.lanes.await_result(&mut self.database, (key, hold.query()), move |result| _ = tell.send(result))?;
        topic.note_told(self.database.revision());
        Ok((result, Arc::clone(topic)))
    }
}
