//! The routes, which `openapi.json` describes.

use std::convert::Infallible;
use std::sync::Arc;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Uri};
use axum::middleware::{from_fn_with_state, map_response};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use futures_util::{StreamExt, stream};
use hyperset_engine::{Error, SubscriptionId};
use serde::Deserialize;
use serde_json::json;
use tokio::sync::Semaphore;

use crate::engine::Engine;
use crate::failure::{Failure, Json};
use crate::metrics::Metrics;
use crate::request::{Lang, Name, Parameters, Text};
use crate::results::{self, Output, Style};
use crate::rows::Reading;
use crate::subscriptions::{Definition, Opening, Snapshot};
use crate::{Settings, access, feed, page};

/// What every handler can reach.
#[derive(Clone)]
pub struct App {
    pub engine: Engine,
    pub settings: Arc<Settings>,
    pub metrics: Arc<Metrics>,
    /// A permit for each one-off query that may run at once.
    pub queries: Arc<Semaphore>,
    pub is_loopback: bool,
}

pub fn all(app: App) -> Router {
    // These tell nothing of the data, and need no token.
    let public = Router::new().route("/health", get(health)).route("/openapi.json", get(openapi)).merge(page::files());
    let private = Router::new()
        .route("/query", post(query))
        .route("/updates", post(update))
        .route("/subscriptions", get(list))
        .route("/subscriptions/{name}", get(current).put(define).delete(delete))
        .route("/subscriptions/{name}/events", get(events))
        .route("/watch", post(watch))
        .merge(page::routes())
        .merge(crate::oracle::routes())
        .route("/metrics", get(metrics));
    public
        .merge(private.route_layer(from_fn_with_state(app.clone(), access::check_token)))
        .fallback(no_route)
        .method_not_allowed_fallback(no_method)
        .layer(from_fn_with_state(app.clone(), access::check_origin))
        .layer(map_response(forbid_sniffing))
        .with_state(app)
}

async fn forbid_sniffing(mut response: Response) -> Response {
    response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

async fn no_route(uri: Uri) -> Failure {
    Failure::new(StatusCode::NOT_FOUND, format!("there is no route {}; /openapi.json lists them", uri.path()))
}

async fn no_method(method: Method, uri: Uri) -> Failure {
    Failure::new(StatusCode::METHOD_NOT_ALLOWED, format!("{} does not take {method}", uri.path()))
}

async fn health() -> Json {
    Json(json!({ "status": "ok" }))
}

async fn openapi() -> impl IntoResponse {
    ([(CONTENT_TYPE, "application/json")], include_str!("openapi.json"))
}

async fn metrics(State(app): State<App>) -> impl IntoResponse {
    ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], app.metrics.text())
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    format: Output,
    expand: Option<bool>,
    raw: bool,
    lang: Lang,
}

impl Options {
    fn expand(&self) -> bool {
        self.expand == Some(true)
    }

    fn style(&self) -> Style {
        Style { output: self.format, expand: self.expand(), raw: self.raw }
    }

    /// Whether events tell of rows, and not of edges.
    fn wants_rows(&self) -> Result<bool, Failure> {
        match self.format {
            Output::Jsonl => Ok(true),
            other if other.format().has_rows() => Err(Failure::bad_request("events have rows only as format=jsonl")),
            _ => Ok(false),
        }
    }

    fn definition(&self, query: String) -> Definition {
        Definition { query, lang: self.lang, expand: self.expand() }
    }
}

type Asked = Parameters<Options>;

async fn query(State(app): State<App>, Parameters(options): Asked, Text(text): Text) -> Result<Response, Failure> {
    results::answer(&app, options.lang.script(&text), options.style()).await
}

async fn update(State(app): State<App>, Text(text): Text) -> Result<Json, Failure> {
    let revision = app.engine.update(text.parse().map_err(Error::Data)?).await?;
    Ok(Json(json!({ "revision": revision })))
}

async fn list(State(app): State<App>) -> Result<Json, Failure> {
    app.engine.run(|core| Ok(Json(json!({ "subscriptions": core.subscriptions.list() })))).await
}

/// Runs a query once before it joins the shared workers, where a runaway would hold up everyone until its limit.
async fn try_out(app: &App, definition: &Definition) -> Result<results::Hold, Failure> {
    Ok(results::evaluate(app, definition.script(), Output::Text).await?.1)
}

async fn define(
    State(app): State<App>,
    Name(name): Name,
    Parameters(options): Asked,
    Text(text): Text,
) -> Result<(StatusCode, Json), Failure> {
    let definition = options.definition(text);
    let _hold = try_out(&app, &definition).await?;
    let defined = app.engine.run(move |core| {
        let status = if core.define(name.clone(), definition)? { StatusCode::CREATED } else { StatusCode::OK };
        Ok((status, Json(json!({ "name": name, "revision": core.database.revision() }))))
    });
    defined.await
}

async fn current(State(app): State<App>, Name(name): Name, Parameters(options): Asked) -> Result<Response, Failure> {
    let format = options.format.format();
    let kept = app.engine.run(move |core| match core.database.lacks_originals(format) {
        true => Ok(Err(core.subscriptions.running_definition(&name)?.script())),
        false => core.current(&name).map(Ok),
    });
    match kept.await? {
        Ok(result) => results::print(&app, result, Reading::Plain, options.style()).await,
        Err(script) => results::answer(&app, script, options.style()).await,
    }
}

async fn delete(State(app): State<App>, Name(name): Name) -> Result<StatusCode, Failure> {
    app.engine.run(move |core| core.delete(&name)).await.map(|()| StatusCode::NO_CONTENT)
}

async fn events(
    State(app): State<App>,
    Name(name): Name,
    Parameters(options): Asked,
    headers: HeaderMap,
) -> Result<Response, Failure> {
    let last_seen = headers.get("last-event-id").and_then(|id| id.to_str().ok()?.parse().ok());
    let wants_rows = options.wants_rows()?;
    let opening = app.engine.run(move |core| core.open(&name, last_seen, options.expand, wants_rows));
    event_stream(opening.await?, None).await
}

/// A subscription that ends when this is dropped.
struct Temporary(Engine, SubscriptionId);

impl Drop for Temporary {
    fn drop(&mut self) {
        let id = self.1;
        self.0.post(move |core| core.unsubscribe(id, "the client is gone"));
    }
}

async fn watch(State(app): State<App>, Parameters(options): Asked, Text(text): Text) -> Result<Response, Failure> {
    let (definition, wants_rows, engine) = (options.definition(text), options.wants_rows()?, app.engine.clone());
    let _hold = try_out(&app, &definition).await?;
    let started =
        app.engine.run(move |core| core.watch(&definition, wants_rows).map(|(id, it)| (it, Temporary(engine, id))));
    let (opening, temporary) = started.await?;
    event_stream(opening, Some(temporary)).await
}

async fn event_stream(
    Opening { snapshot, reader }: Opening,
    temporary: Option<Temporary>,
) -> Result<Response, Failure> {
    let first = match snapshot {
        Some((revision, Snapshot::Edges(line))) => results::aside(move || feed::snapshot(revision, &line)).await?,
        Some((revision, Snapshot::Rows(line))) => feed::snapshot_of_rows(revision, &line),
        // Some clients show no response before the first bytes of its body.
        None => Bytes::from_static(b":\n\n"),
    };
    let rest = stream::unfold((reader, temporary), |(mut reader, temporary)| async move {
        Some((reader.next().await?, (reader, temporary)))
    });
    let body = Body::from_stream(stream::iter([first]).chain(rest).map(Ok::<_, Infallible>));
    Ok(([(CONTENT_TYPE, "text/event-stream"), (CACHE_CONTROL, "no-store")], body).into_response())
}
