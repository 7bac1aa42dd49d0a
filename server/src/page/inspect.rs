//! Routes that tell about the data and about a query, and change nothing.

use std::collections::BTreeMap;

use axum::Router;
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::{get, post};
use hyperset_engine::{Database, Error, Follow, Query, Result as EngineResult, Script};
use serde::Deserialize;
use serde_json::json;

use crate::failure::{self, Failure, Json};
use crate::request::{Lang, Parameters, Text};
use crate::results;
use crate::routes::App;

/// The most labels that are offered for completion.
const MAX_LABELS: usize = 5000;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/outline", get(outline))
        .route("/check", post(check))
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
    let unfolded = results::aside(|| result.unfold()).await?;
    let line = app.engine.run(move |core| Ok(core.database.whole_line(&unfolded))).await?;
    Ok(([(CONTENT_TYPE, "application/json")], results::aside(move || line.to_string() + "\n").await?))
}
