//! Running a query and printing a result, away from the engine thread.

use std::sync::Arc;

use axum::http::StatusCode;
use axum::http::header::{CONTENT_TYPE, HeaderName};
use axum::response::{IntoResponse, Response};
use hyperset_engine::{Detached, Error, Format, Query, Script};
use serde::Deserialize;

use crate::engine::Engine;
use crate::failure::Failure;
use crate::routes::App;
use crate::rows::Reading;

const REVISION: HeaderName = HeaderName::from_static("hyperset-revision");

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

/// Holds the sets that a query names, until it is dropped.
pub struct Hold(Engine, Query, Reading);

impl Drop for Hold {
    fn drop(&mut self) {
        let (query, reading) = (self.1.clone(), self.2);
        self.0.post(move |core| core.database_of(reading).release(query));
    }
}

/// Does work that takes long on a thread of its own.
pub async fn aside<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Failure> {
    let failed = |_| Failure::new(StatusCode::INTERNAL_SERVER_ERROR, "the server met an internal error");
    tokio::task::spawn_blocking(work).await.map_err(failed)
}

/// Runs a query on the data as it is now, while updates go on.
pub async fn evaluate(app: &App, script: Script, output: Output) -> Result<(Detached, Hold), Failure> {
    let turn = Arc::clone(&app.queries).acquire_owned().await.map_err(|_| Failure::stopping())?;
    let engine = app.engine.clone();
    let planned = app.engine.run(move |core| {
        let reading = core.reading_for(output.format())?;
        let hold = Hold(engine, core.database_of(reading).prepare_apart(script)?, reading);
        Ok((core.database_of(reading).evaluation(&hold.1)?, hold))
    });
    let (evaluation, hold) = planned.await?;
    app.metrics.queries.add(1);
    // The turn is taken until the run ends, also if the client is gone by then.
    let (outcome, _turn) = aside(|| (evaluation.run(), turn)).await?;
    if matches!(&outcome, Err(Error::Run(error)) if error.is_limit()) {
        app.metrics.stopped.add(1);
    }
    Ok((outcome?, hold))
}

/// How a result is printed.
#[derive(Clone, Copy)]
pub struct Style {
    pub output: Output,
    pub expand: bool,
    pub raw: bool,
}

/// Runs a query and prints its result.
pub async fn answer(app: &App, script: Script, style: Style) -> Result<Response, Failure> {
    let (result, hold) = evaluate(app, script, style.output).await?;
    print(app, result, hold.2, style).await
}

pub async fn print(app: &App, mut result: Detached, reading: Reading, style: Style) -> Result<Response, Failure> {
    let Style { output, expand, raw } = style;
    let is_bare = result.truth().is_some() && output != Output::Json && !output.format().has_rows();
    let (format, media_type) = if is_bare { Output::Text } else { output }.format_and_media_type();
    let revision = result.revision();
    if !expand || format.has_rows() {
        result = with_names(app, result, reading, format).await?;
    }
    let body = aside(move || {
        let mut body = Vec::new();
        result.write(&mut body, format, expand, raw).map(|()| body)
    });
    Ok(([(CONTENT_TYPE, media_type)], [(REVISION, revision)], body.await??).into_response())
}

async fn with_names(app: &App, mut result: Detached, reading: Reading, format: Format) -> Result<Detached, Failure> {
    let (has_names, mut result) = aside(move || (result.find_names(format), result)).await?;
    if !has_names {
        return Ok(result);
    }
    let named = app.engine.run(move |core| {
        core.database_of(reading).supply_names(&mut result);
        Ok(result)
    });
    named.await
}
