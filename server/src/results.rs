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
}

impl Output {
    fn format_and_media_type(self) -> (Format, &'static str) {
        match self {
            Output::Text => (Format::Text, "text/plain; charset=utf-8"),
            Output::Json => (Format::Json, "application/json"),
            Output::Xml => (Format::Xml, "application/xml"),
            Output::Dot => (Format::Dot, "text/vnd.graphviz; charset=utf-8"),
            Output::Aut => (Format::Aut, "text/plain; charset=utf-8"),
        }
    }
}

/// Holds the sets that a query names, until it is dropped.
pub struct Hold(Engine, Query);

impl Drop for Hold {
    fn drop(&mut self) {
        let query = self.1.clone();
        self.0.post(|core| core.database.release(query));
    }
}

/// Does work that takes long on a thread of its own.
pub async fn aside<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T, Failure> {
    let failed = |_| Failure::new(StatusCode::INTERNAL_SERVER_ERROR, "the server met an internal error");
    tokio::task::spawn_blocking(work).await.map_err(failed)
}

/// Runs a query on the data as it is now, while updates go on.
pub async fn evaluate(app: &App, script: Script) -> Result<(Detached, Hold), Failure> {
    let turn = Arc::clone(&app.queries).acquire_owned().await.map_err(|_| Failure::stopping())?;
    let engine = app.engine.clone();
    let planned = app.engine.run(|core| {
        let hold = Hold(engine, core.database.prepare_apart(script)?);
        Ok((core.database.evaluation(&hold.1)?, hold))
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

pub async fn print(app: &App, mut result: Detached, output: Output, expand: bool) -> Result<Response, Failure> {
    let output = if result.truth().is_some() && output != Output::Json { Output::Text } else { output };
    let ((format, media_type), revision) = (output.format_and_media_type(), result.revision());
    if !expand {
        result = with_names(app, result).await?;
    }
    let body = aside(move || {
        let mut body = Vec::new();
        result.write(&mut body, format, expand).map(|()| body)
    });
    Ok(([(CONTENT_TYPE, media_type)], [(REVISION, revision)], body.await??).into_response())
}

async fn with_names(app: &App, mut result: Detached) -> Result<Detached, Failure> {
    let (has_names, mut result) = aside(|| (result.find_names(), result)).await?;
    if !has_names {
        return Ok(result);
    }
    let named = app.engine.run(|core| {
        core.database.supply_names(&mut result);
        Ok(result)
    });
    named.await
}
