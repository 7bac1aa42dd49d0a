//! Routes that tell about the data and about a query, and change nothing.

use std::collections::BTreeMap;
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use axum::routing::{get, post};
use hyperset_engine::{Database, Follow, Query, Result as EngineResult};
use serde::Deserialize;
use serde_json::json;
use tokio::sync::Mutex;

use crate::failure::{self, Failure, Json};
use crate::request::{Arguments, Definition, Lang, Parameters, Text};
use crate::results::{self, Hold, Output, Source};
use crate::routes::App;
use crate::threads::aside;

/// The most labels that are offered for completion.
const MAX_LABELS: usize = 5000;
/// How long the search for warnings may take where `--max-time` sets no limit.
const PATIENCE: Duration = Duration::from_secs(10);

pub fn routes() -> Router<App> {
    Router::new()
        .route("/outline", get(outline))
        .route("/check", post(check))
        .route("/warnings", post(warnings))
        .route("/findings", post(findings))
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

/// The query in a request.
fn definition(lang: Lang, args: Arguments, query: String) -> Definition {
    Definition { query, lang, expand: false, args }
}

/// Prepares a query for as long as `look` takes.
fn with_query<T>(
    database: &mut Database,
    definition: &Definition,
    look: impl FnOnce(&Database, &Query) -> T,
) -> Result<T, Failure> {
    let query = definition.prepare(database)?;
    let seen = look(database, &query);
    database.release(query);
    Ok(seen)
}

async fn check(
    State(app): State<App>,
    Parameters(options): Parameters<Options>,
    args: Arguments,
    Text(text): Text,
) -> Result<Json, Failure> {
    let definition = definition(options.lang, args, text);
    let checked =
        app.engine.run_reading(move |core| with_query(&mut core.database, &definition, Database::absent_labels));
    let items = match checked.await {
        Err(failure) if !failure.items.is_empty() => failure.items,
        warnings => warnings?.iter().flat_map(failure::items).collect(),
    };
    Ok(Json(json!({ "items": items })))
}

/// The warnings that take queries of their own to find. Those run as one-off queries do, while updates go on.
async fn warnings(
    State(app): State<App>,
    Parameters(options): Parameters<Options>,
    args: Arguments,
    Text(text): Text,
) -> Result<Json, Failure> {
    let (turn, definition) = (results::turn(&app).await?, definition(options.lang, args, text));
    let patience = app.settings.limits.time.unwrap_or(PATIENCE);
    let started = app.engine.run_reading(move |core| {
        let hold = Hold::new(Source::Engine(core.engine.clone()), definition.prepare(&mut core.database)?);
        Ok((core.database.doubt(hold.query()), hold))
    });
    let (doubts, hold) = started.await?;
    let (confirmed, _hold, _turn) = aside(move || (doubts.confirm(patience), hold, turn)).await?;
    let warnings = app.engine.run(move |core| Ok(core.database.diagnose(&confirmed))).await?;
    Ok(Json(json!({ "items": warnings.iter().flat_map(failure::items).collect::<Vec<_>>() })))
}

/// The server keeps no places, so the files are read once more with them, for one request at a time.
async fn findings(
    State(app): State<App>,
    Parameters(options): Parameters<Options>,
    args: Arguments,
    Text(text): Text,
) -> Result<Json, Failure> {
    static READING: Mutex<()> = Mutex::const_new(());
    let definition = definition(options.lang, args, text);
    let turns = (READING.lock().await, results::turn(&app).await?);
    let seeded = app.engine.run_reading({
        let definition = definition.clone();
        move |core| match with_query(&mut core.database, &definition, |_, query| query.is_assertions())? {
            true => Ok(core.database.seed_with_places()),
            false => Err(Failure::bad_request("only `assert` commands have findings; /query runs others")),
        }
    });
    let seed = seeded.await?;
    let report = aside(move || {
        let (_turns, mut database) = (turns, seed.open()?);
        let query = definition.prepare(&mut database)?;
        Ok(Json(json!(database.report(&query)?)))
    });
    report.await?
}

async fn explain(
    State(app): State<App>,
    Parameters(ExplainOptions { lang, watch, expand }): Parameters<ExplainOptions>,
    args: Arguments,
    Text(text): Text,
) -> Result<String, Failure> {
    let (follow, turn) = (watch.then_some(Follow { expand, keep: false }), results::turn(&app).await?);
    let (evaluation, _hold) = results::prepare(&app, definition(lang, args, text), Output::Text).await?;
    Ok(aside(move || (evaluation.explain(follow), turn)).await?.0? + "\n")
}

async fn edges(
    State(app): State<App>,
    Parameters(options): Parameters<Options>,
    args: Arguments,
    Text(text): Text,
) -> Result<impl IntoResponse, Failure> {
    let (result, _hold) = results::evaluate(&app, definition(options.lang, args, text), Output::Text).await?;
    Ok(([(CONTENT_TYPE, "application/json")], aside(move || result.unfold().line().to_string() + "\n").await?))
}
