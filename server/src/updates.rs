//! `/updates`, and how a transaction becomes a revision.
//!
//! Transactions that arrive together are applied one after another, so each sees those before it. What they have changed
//! is then written at once, and only then does anyone hear of it. If the write fails, all are taken back.

use std::time::{Duration, Instant, SystemTime};

use axum::Router;
use axum::extract::State;
use axum::http::header::{CONTENT_TYPE, IF_MATCH};
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use axum::routing::get;
use hyperset_engine::serving::{Edit, Reads, Replay};
use hyperset_engine::{Batch, Detached, Error};
use serde_json::json;
use tokio::sync::oneshot;

use crate::failure::{Failure, Json};
use crate::journal::Record;
use crate::request::{Arguments, Text};
use crate::results::{self, Hold, REVISION, Source};
use crate::routes::App;
use crate::state::Core;
use crate::threads::aside;

/// If the data changes while an update query runs, it is run again. One that is this quick holds up other updates for
/// that. A slower one does so only after so many attempts.
const QUICK: Duration = Duration::from_millis(20);
const ATTEMPTS: usize = 3;

pub fn routes() -> Router<App> {
    Router::new().route("/updates", get(list).post(post).delete(reset))
}

#[derive(Default)]
pub struct Update {
    /// With none, all updates are dropped.
    edit: Option<Edit>,
    args: Arguments,
    /// The revisions of which one must be the present.
    expected: Option<Vec<u64>>,
    /// The result of its query, and whether that may be run again in the middle of a commit.
    found: Option<(Detached, bool)>,
    hold: Option<Hold>,
    reads: Reads,
    reading_since: Option<SystemTime>,
}

pub enum Outcome {
    /// Its revision, and any warning.
    Done(Result<(u64, Option<String>), Failure>),
    /// It needs a file, or its query has to run again.
    Again(Box<Update>),
}

/// A tag that is no revision matches none.
fn expected(headers: &HeaderMap) -> Option<Vec<u64>> {
    let values = headers.get_all(IF_MATCH).iter().map(|value| value.to_str().unwrap_or_default());
    let tags: Vec<&str> = values.flat_map(|value| value.split(',')).map(str::trim).collect();
    let revisions = tags.iter().filter_map(|tag| tag.trim_matches('"').parse().ok());
    (!tags.is_empty() && tags != ["*"]).then(|| revisions.collect())
}

async fn post(State(app): State<App>, headers: HeaderMap, args: Arguments, Text(text): Text) -> Result<Json, Failure> {
    let mut edit: Edit = text.parse().map_err(Error::Data)?;
    if let Some(key) = headers.get("idempotency-key") {
        let key = String::from_utf8_lossy(key.as_bytes());
        let key = key.strip_prefix('"').and_then(|it| it.strip_suffix('"')).unwrap_or(&key);
        if edit.id.get_or_insert_with(|| key.into()) != key {
            return Err(Failure::bad_request("`id` and the header Idempotency-Key differ"));
        }
    }
    submit(&app, Update { edit: Some(edit), args, expected: expected(&headers), ..Update::default() }).await
}

async fn reset(State(app): State<App>, headers: HeaderMap) -> Result<Json, Failure> {
    submit(&app, Update { expected: expected(&headers), ..Update::default() }).await
}

async fn submit(app: &App, update: Update) -> Result<Json, Failure> {
    let (mut update, mut attempts) = (Box::new(update), 0);
    loop {
        if let Some(edit) = update.edit.as_ref().filter(|edit| edit.query.is_some()) {
            attempts += 1;
            (update.found, update.hold) =
                find(app, edit.clone(), update.args.clone(), attempts >= ATTEMPTS).await?.unzip();
        }
        update = match app.engine.update(update).await {
            Outcome::Done(Ok((revision, None))) => return Ok(Json(json!({ "revision": revision }))),
            Outcome::Done(Ok((revision, warning))) => {
                return Ok(Json(json!({ "revision": revision, "warning": warning })));
            }
            Outcome::Done(Err(failure)) => return Err(failure),
            Outcome::Again(update) => update,
        };
        if update.reads.is_pending() {
            update.reading_since.get_or_insert_with(SystemTime::now);
            update = aside(move || (update.reads.run(), update).1).await?;
        }
    }
}

/// Runs an update query as a one-off query, unless its transaction has been applied before.
async fn find(
    app: &App,
    edit: Edit,
    args: Arguments,
    is_last: bool,
) -> Result<Option<((Detached, bool), Hold)>, Failure> {
    let turn = results::turn(app).await?;
    let prepared = app.engine.run_reading(move |core| {
        let Some(text) = edit.query.as_ref().filter(|_| core.database.revision_of(&edit).is_none()) else {
            return Ok(None);
        };
        let query = args.prepare(&mut core.database, |database| database.prepare_update(text))?;
        Ok(Some((core.database.evaluation(&query), Hold::new(Source::Engine(core.engine.clone()), query))))
    });
    let Some((evaluation, hold)) = prepared.await? else { return Ok(None) };
    let began = Instant::now();
    let found = results::run(app, evaluation, turn).await?;
    Ok(Some(((found, is_last || began.elapsed() < QUICK), hold)))
}

async fn list(State(app): State<App>) -> Result<impl IntoResponse, Failure> {
    let (revision, edits) = app.engine.run(|core| Ok((core.database.revision(), core.database.updates()))).await?;
    let lines = aside(move || edits.iter().map(|edit| format!("{edit}\n")).collect::<String>()).await?;
    Ok(([(CONTENT_TYPE, "application/jsonl")], [(REVISION, revision)], lines))
}

impl Core {
    /// Makes each transaction a revision, with one write for all.
    pub fn commit(&mut self, updates: Vec<(Box<Update>, oneshot::Sender<Outcome>)>) {
        if updates.is_empty() {
            return;
        }
        let (mut batch, mut replays, mut written) = (Batch::default(), Vec::new(), self.prepare_to_write());
        let apply = |(update, client)| (self.apply(update, &mut batch, &mut replays), client);
        let answers: Vec<_> = updates.into_iter().map(apply).collect();
        let (count, began) = (batch.count(), Instant::now());
        if count > 0 && written.is_ok() {
            written = self.write(&Record { data: Some(self.database.unsaved(count)), ..Record::default() });
        }
        // A database without subscriptions of its own has no workers that could fail.
        if written.is_err() {
            let _ = self.database.abandon(batch);
        } else if count > 0 {
            self.metrics.commits.add(1);
            self.metrics.commit_micros.add(began.elapsed().as_micros() as u64);
            self.metrics.updates.add(count);
            self.database.mark_saved();
            let _ = self.database.finish(batch).and_then(|_| self.lanes.dispatch(&mut self.database));
            self.metrics.revision.set(self.database.revision());
            self.replica.iter().for_each(|replica| replays.drain(..).for_each(|it| replica.replay(it)));
        }
        for (outcome, client) in answers {
            // A refusal too may have come of a transaction that has been taken back.
            let _ = client.send(written.clone().map_or_else(|failure| Outcome::Done(Err(failure)), |()| outcome));
        }
    }

    fn apply(&mut self, mut update: Box<Update>, batch: &mut Batch, replays: &mut Vec<Replay>) -> Outcome {
        if let Some(first) = update.edit.as_ref().and_then(|edit| self.database.revision_of(edit)) {
            return Outcome::Done(Ok((first, None)));
        }
        let present = self.database.revision() + batch.count();
        if update.expected.as_ref().is_some_and(|expected| !expected.contains(&present)) {
            let message = format!("If-Match fails: the revision is {present}");
            return Outcome::Done(Err(Failure::new(StatusCode::PRECONDITION_FAILED, message)));
        }
        let found = match update.found.take() {
            Some((found, false)) if !self.database.is_current(&found) => return Outcome::Again(update),
            found => found.map(|found| found.0),
        };
        let start = self.database.transaction_start();
        let Update { edit, reads, reading_since, .. } = &mut *update;
        let outcome = self.with_reads(reads, *reading_since, |core| match edit {
            Some(edit) => core.database.add_to(batch, edit, found),
            None => Ok(core.database.add_reset_to(batch)),
        });
        match outcome {
            Ok(revision) => {
                replays.extend(self.replica.as_ref().map(|_| self.database.transaction_since(start, revision)));
                Outcome::Done(Ok((revision, batch.warning().map(String::from))))
            }
            Err(_) if update.reads.is_pending() => Outcome::Again(update),
            Err(error) => Outcome::Done(Err(error.into())),
        }
    }
}
