//! Running a query and printing a result, away from the engine thread.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::http::header::{CONTENT_TYPE, HeaderName};
use axum::response::{IntoResponse, Response};
use hyperset_engine::{Database, Detached, Evaluation, Format, Query, RunError, memory};
use serde::Deserialize;
use tokio::sync::{OwnedSemaphorePermit, oneshot};

use crate::engine::Engine;
use crate::failure::Failure;
use crate::request::Definition;
use crate::routes::App;
use crate::rows::Replica;
use crate::threads::aside;

/// A smaller body is not held against the limit on memory.
const FEW_BYTES: usize = 16 << 20;
pub const REVISION: HeaderName = HeaderName::from_static("hyperset-revision");

/// The values of `?format=`.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Output {
    #[default]
    Text,
    Json,
    Xml,
    Dot,
    Aut,
    Jsonl,
    Csv,
    Tsv,
    Table,
    Lines,
    Yaml,
}

impl Output {
    pub fn format(self) -> Format {
        self.format_and_media_type().0
    }

    fn format_and_media_type(self) -> (Format, &'static str) {
        match self {
            Output::Text => (Format::Text, "text/plain; charset=utf-8"),
            Output::Json => (Format::Json, "application/json"),
            Output::Xml => (Format::Xml, "application/xml"),
            Output::Dot => (Format::Dot, "text/vnd.graphviz; charset=utf-8"),
            Output::Aut => (Format::Aut, "text/plain; charset=utf-8"),
            Output::Jsonl => (Format::JsonLines, "application/jsonl"),
            Output::Csv => (Format::Csv, "text/csv; charset=utf-8"),
            Output::Tsv => (Format::Tsv, "text/tab-separated-values; charset=utf-8"),
            Output::Table => (Format::Table, "text/plain; charset=utf-8"),
            Output::Lines => (Format::Lines, "text/plain; charset=utf-8"),
            Output::Yaml => (Format::Yaml, "application/yaml"),
        }
    }
}

/// The database that a query belongs to.
#[derive(Clone)]
pub enum Source {
    Engine(Engine),
    Replica(Replica),
}

/// Holds the sets that a query names, until it is dropped.
pub struct Hold(Source, Query);

impl Hold {
    pub fn new(source: Source, query: Query) -> Hold {
        Hold(source, query)
    }

    pub fn query(&self) -> &Query {
        &self.1
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let query = self.1.clone();
        match &self.0 {
            Source::Engine(engine) => engine.post(move |core| core.database.release(query)),
            Source::Replica(replica) => replica.post(move |database| database.map_or((), |it| it.release(query))),
        }
    }
}

/// Waits until one more query may run.
pub async fn turn(app: &App) -> Result<OwnedSemaphorePermit, Failure> {
    Arc::clone(&app.queries).acquire_owned().await.map_err(|_| Failure::stopping())
}

/// Checks a query, and takes the data as it is now for it.
pub async fn prepare(app: &App, definition: Definition, output: Output) -> Result<(Evaluation, Hold), Failure> {
    fn take(database: &mut Database, definition: &Definition, source: Source) -> Result<(Evaluation, Hold), Failure> {
        let query = definition.prepare(database)?;
        Ok((database.evaluation(&query), Hold(source, query)))
    }

    let prepared = app.engine.run_reading(move |core| {
        let ((tell, prepared), definition) = (oneshot::channel(), definition.clone());
        if core.database.lacks_originals(output.format()) {
            let replica = core.replica()?;
            let source = Source::Replica(replica.clone());
            replica.post(move |database| _ = tell.send(database.and_then(|it| take(it, &definition, source))));
        } else {
            let _ = tell.send(Ok(take(&mut core.database, &definition, Source::Engine(core.engine.clone()))?));
        }
        Ok(prepared)
    });
    prepared.await?.await.map_err(|_| Failure::stopping())?
}

/// Stops a query when its request is dropped, as it is when the client has gone.
#[derive(Default)]
struct Leash(Arc<AtomicBool>);

impl Drop for Leash {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Plans and runs a query, while updates go on.
pub async fn run(app: &App, evaluation: Evaluation, turn: OwnedSemaphorePermit) -> Result<Detached, Failure> {
    let (leash, metrics) = (Leash::default(), Arc::clone(&app.metrics));
    let stopped = Arc::clone(&leash.0);
    let outcome = aside(move || {
        metrics.queries.add(1);
        metrics.running_queries.add(1);
        let (outcome, _turn) = (evaluation.run(stopped).map_err(Failure::from), turn);
        metrics.running_queries.subtract(1);
        metrics.stopped.add(u64::from(outcome.as_ref().is_err_and(|failure| failure.is_limit)));
        outcome
    });
    outcome.await?
}

/// Runs a query on the data as it is now.
pub async fn evaluate(app: &App, definition: Definition, output: Output) -> Result<(Detached, Hold), Failure> {
    let turn = turn(app).await?;
    let (evaluation, hold) = prepare(app, definition, output).await?;
    Ok((run(app, evaluation, turn).await?, hold))
}

/// How a result is printed.
#[derive(Clone, Copy)]
pub struct Style {
    pub output: Output,
    pub expand: bool,
    pub raw: bool,
}

/// Runs a query and prints its result.
pub async fn answer(app: &App, definition: Definition, style: Style) -> Result<Response, Failure> {
    let (result, _hold) = evaluate(app, definition, style.output).await?;
    print(result, style).await
}

/// A body that does not take the process past the limit on memory.
struct Bounded(Vec<u8>);

impl io::Write for Bounded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.0.len() + bytes.len();
        let is_doubling = length > self.0.capacity() && length > FEW_BYTES;
        if let Some(limit) =
            memory::limit().filter(|&limit| is_doubling && memory::resident() + 2 * length as u64 > limit)
        {
            return Err(io::Error::other(RunError::OutOfMemory { limit, part: Some("its result".into()) }));
        }
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub async fn print(result: Detached, Style { output, expand, raw }: Style) -> Result<Response, Failure> {
    let is_bare = result.truth().is_some() && output != Output::Json && !output.format().has_rows();
    let (format, media_type) = if is_bare { Output::Text } else { output }.format_and_media_type();
    let revision = result.revision();
    let body = aside(move || {
        let mut body = Bounded(Vec::new());
        result.write(&mut body, format, expand, raw).map(|()| body.0)
    });
    Ok(([(CONTENT_TYPE, media_type)], [(REVISION, revision)], body.await??).into_response())
}
