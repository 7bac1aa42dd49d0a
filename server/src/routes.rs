//! The routes, which `openapi.json` describes.

use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::header::{CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Uri};
use axum::middleware::{from_fn_with_state, map_response};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use serde::Deserialize;
use serde_json::json;
use tokio::sync::Semaphore;

use crate::engine::Engine;
use crate::failure::{Failure, Json};
use crate::feed::Changes;
use crate::metrics::Metrics;
use crate::request::{Arguments, Definition, Lang, Name, Parameters, Text};
use crate::results::{self, Output, Style};
use crate::status::Status;
use crate::streams::Wish;
use crate::subscriptions::{self, gone};
use crate::{Settings, access, page};

/// What every handler can reach.
#[derive(Clone)]
pub struct App(pub Arc<Shared>);

impl std::ops::Deref for App {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

pub struct Shared {
    pub engine: Engine,
    pub settings: Arc<Settings>,
    pub metrics: Arc<Metrics>,
    /// A permit for each one-off query that may run at once.
    pub queries: Arc<Semaphore>,
    pub status: Arc<Status>,
}

pub fn all(app: App) -> Router {
    // These tell nothing of the data, and need no token.
    let public = Router::new().route("/health", get(health)).route("/openapi.json", get(openapi)).merge(page::files());
    let private = Router::new()
        .route("/query", post(query))
        .merge(crate::updates::routes())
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

async fn health(State(app): State<App>, headers: HeaderMap) -> Json {
    let stale = app.status.stale(app.metrics.revision.get(), access::authorize(&app, &headers).is_ok()).await;
    Json(json!({ "status": "ok", "stale": stale }))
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
    changes: Changes,
}

impl Options {
    fn expand(&self) -> bool {
        self.expand == Some(true)
    }

    fn style(&self) -> Style {
        Style { output: self.format, expand: self.expand(), raw: self.raw }
    }

    fn wish(&self, last_seen: Option<u64>) -> Result<Wish, Failure> {
        let rows = self.format.format().has_rows();
        if rows && self.format != Output::Jsonl {
            return Err(Failure::bad_request("events have rows only as format=jsonl"));
        }
        Ok(Wish { last_seen, rows, changes: self.changes })
    }

    fn definition(&self, query: String, args: Arguments) -> Definition {
        Definition { query, lang: self.lang, expand: self.expand(), args }
    }
}

type Asked = Parameters<Options>;

async fn query(
    State(app): State<App>,
    Parameters(options): Asked,
    args: Arguments,
    Text(text): Text,
) -> Result<Response, Failure> {
    results::answer(&app, options.definition(text, args), options.style()).await
}

async fn list(State(app): State<App>) -> Json {
    let named = app.status.named();
    let entries = named.iter().map(|(name, named)| {
        let mut entry = json!(named.definition);
        (entry["name"], entry["error"]) = (json!(name), json!(named.error()));
        entry
    });
    Json(json!({ "subscriptions": entries.collect::<Vec<_>>() }))
}

async fn define(
    State(app): State<App>,
    Name(name): Name,
    Parameters(options): Asked,
    args: Arguments,
    Text(text): Text,
) -> Result<(StatusCode, Json), Failure> {
    let definition = options.definition(text, args);
    let answer = |name, is_new, revision| {
        (if is_new { StatusCode::CREATED } else { StatusCode::OK }, Json(json!({ "name": name, "revision": revision })))
    };
    if app.status.has(&name, &definition) {
        return Ok(answer(name, false, app.metrics.revision.get()));
    }
    let started = subscriptions::try_out_and_start(&app, &definition).await?;
    let defined = app.engine.run(move |core| {
        let is_new = core.define(&name, definition, started)?;
        Ok(answer(name, is_new, core.database.revision()))
    });
    defined.await
}

async fn current(State(app): State<App>, Name(name): Name, Parameters(options): Asked) -> Result<Response, Failure> {
    let (format, sought) = (options.format.format(), name.clone());
    app.status.await_start(&name).await;
    let asked = app.engine.run(move |core| {
        let key = core.find(&sought)?;
        match core.database.lacks_originals(format) {
            true => Ok(Err(core.subscriptions.get(key)?.definition.clone())),
            false => core.current(key).map(Ok),
        }
    });
    match asked.await? {
        Ok((result, topic)) => {
            results::print(result.await.map_err(|_| gone(&name, &topic.reason().message))?, options.style()).await
        }
        Err(definition) => results::answer(&app, definition, options.style()).await,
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
    let wish = options.wish(headers.get("last-event-id").and_then(|id| id.to_str().ok()?.parse().ok()))?;
    app.status.await_start(&name).await;
    let sought = name.clone();
    let opening = app.engine.run(move |core| {
        let key = core.find(&sought)?;
        let own = core.subscriptions.get(key)?.definition.expand;
        if options.expand.is_some_and(|expand| expand != own) {
            let message = format!("the events of `{sought}` have expand={own}; that is chosen when it is PUT");
            return Err(Failure::new(StatusCode::CONFLICT, message));
        }
        core.open(key, wish)
    });
    let response = opening.await?.respond(&app, None).await;
    response.map_err(|failure| if failure.is_limit { gone(&name, &failure.message) } else { failure })
}

async fn watch(
    State(app): State<App>,
    Parameters(options): Asked,
    args: Arguments,
    Text(text): Text,
) -> Result<Response, Failure> {
    let wish = options.wish(None)?;
    let started = subscriptions::try_out_and_start(&app, &options.definition(text, args)).await?;
    let key = started.key;
    app.engine.run(move |core| core.open(key, wish)).await?.respond(&app, Some(started)).await
}
