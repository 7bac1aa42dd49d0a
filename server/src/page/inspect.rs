//! Routes that tell about the data and about a query, and change nothing.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::{get, post};
use hyperset_engine::{Database, Error, Follow, Query, Result as EngineResult, Script};
use serde::Deserialize;
use serde_json::json;

use crate::engine::Engine;
use crate::failure::{self, Failure, Json};
use crate::request::{Lang, Parameters, Text};
use crate::results;
use crate::routes::App;

/// The most labels that are offered for completion.
const MAX_LABELS: usize = 5000;
/// How long the search for warnings may take where `--max-time` sets no limit.
const PATIENCE: Duration = Duration::from_secs(10);

pub fn routes() -> Router<App> {
    Router::new()
        .route("/outline", get(outline))
        .route("/check", post(check))
        .route("/warnings", post(warnings))
        .route("/explain", post(explain))
        .route("/edges", post(edges))
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    lang: Lang,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ExplainOptions {
    lang: Lang,
    watch: bool,
    expand: bool,
}

async fn outline(State(app): State<App>) -> Result<Json, Failure> {
    let described = app.engine.run(|core| {
        let database = &core.database;
        let outlines = database.constants().map(|name| Ok((name, database.outline(name)?)));
        let outlines: BTreeMap<_, _> = outlines.collect::<EngineResult<_>>()?;
        Ok(Json(json!({ "outlines": outlines, "labels": database.labels(MAX_LABELS), "names": database.names() })))
    });
    described.await
}

/// Prepares a query for as long as `look` takes.
fn with_query<T>(
    database: &mut Database,
    script: Script,
    look: impl FnOnce(&Database, &Query) -> T,
) -> EngineResult<T> {
    let query = database.prepare_apart(script)?;
    let seen = look(database, &query);
    database.release(query);
    Ok(seen)
}

async fn check(
    State(app): State<App>,
    Parameters(options): Parameters<Options>,
    Text(text): Text,
) -> Result<Json, Failure> {
    let checked = app.engine.run(move |core| {
        match with_query(&mut core.database, options.lang.script(&text), Database::absent_labels) {
            Err(Error::Query(errors)) => Ok(vec![errors]),
            warnings => Ok(warnings?),
        }
    });
    let items: Vec<_> = checked.await?.iter().flat_map(failure::items).collect();
    Ok(Json(json!({ "items": items })))
}

/// A query whose sets are let go of when this is dropped.
struct Prepared(Engine, Query);

impl Drop for Prepared {
    fn drop(&mut self) {
        let query = self.1.clone();
        self.0.post(move |core| core.database.release(query));
    }
}

/// The warnings that take queries of their own to find. Those run as one-off queries do, while updates go on.
async fn warnings(
    State(app): State<App>,
    Parameters(options): Parameters<Options>,
    Text(text): Text,
) -> Result<Json, Failure> {
    let turn = Arc::clone(&app.queries).acquire_owned().await.map_err(|_| Failure::stopping())?;
    let (engine, patience) = (app.engine.clone(), app.settings.limits.time.unwrap_or(PATIENCE));
    let started = app.engine.run(move |core| {
        let prepared = Prepared(engine, core.database.prepare_apart(options.lang.script(&text))?);
        Ok((core.database.doubt(&prepared.1), prepared))
    });
    let (doubts, prepared) = started.await?;
    let (confirmed, _prepared, _turn) = results::aside(move || (doubts.confirm(patience), prepared, turn)).await?;
    let warnings = app.engine.run(move |core| Ok(core.database.diagnose(&confirmed))).await?;
    Ok(Json(json!({ "items": warnings.iter().flat_map(failure::items).collect::<Vec<_>>() })))
}

async fn explain(
    State(app): State<App>,
    Parameters(ExplainOptions { lang, watch, expand }): Parameters<ExplainOptions>,
    Text(text): Text,
) -> Result<String, Failure> {
    let follow = watch.then_some(Follow { expand, keep: false });
    let explained = app.engine.run(move |core| {
        Ok(with_query(&mut core.database, lang.script(&text), |database, query| database.explain(query, follow))??)
    });
    Ok(explained.await? + "\n")
}

async fn edges(
    State(app): State<App>,
    Parameters(options): Parameters<Options>,
    Text(text): Text,
) -> Result<impl IntoResponse, Failure> {
    let (result, _hold) = results::evaluate(&app, options.lang.script(&text), results::Output::Text).await?;
    Ok(([(CONTENT_TYPE, "application/json")], results::aside(move || result.unfold().line().to_string() + "\n").await?))
}
