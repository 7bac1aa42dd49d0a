//! `/bisimilar`: whether sets are equal, from the classes that the Oracle keeps.

use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::routing::get;
use hyperset_engine::{Later, Verdicts};
use serde::Deserialize;
use serde_json::json;
use tokio::sync::oneshot;

use crate::failure::{Failure, Json};
use crate::request::{Parameters, Text};
use crate::routes::App;

/// The most seconds that a request may wait, and the most questions that it may have.
const MAX_WAIT: f64 = 3600.0;
const MAX_QUESTIONS: usize = 100_000;

pub fn routes() -> Router<App> {
    Router::new().route("/bisimilar", get(one).post(batch))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Question {
    a: String,
    b: String,
    wait: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Patience {
    wait: Option<f64>,
}

/// One question of a batch: an object, or a list of two names.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Pair {
    a: String,
    b: String,
}

async fn one(
    State(app): State<App>,
    Parameters(Question { a, b, wait }): Parameters<Question>,
) -> Result<Json, Failure> {
    let Verdicts { revision, answers, mut faults } = ask(&app, vec![[a, b]], wait).await?;
    match faults.pop() {
        Some((_, cause)) => Err(Failure::new(StatusCode::NOT_FOUND, cause)),
        None => Ok(Json(json!({ "answer": answers.first(), "revision": revision }))),
    }
}

async fn batch(
    State(app): State<App>,
    Parameters(Patience { wait }): Parameters<Patience>,
    Text(text): Text,
) -> Result<Json, Failure> {
    let malformed = |error| Failure::bad_request(format!(r#"expected a list of {{"a":NAME,"b":NAME}}: {error}"#));
    let pairs: Vec<Pair> = serde_json::from_str(&text).map_err(malformed)?;
    if pairs.len() > MAX_QUESTIONS {
        return Err(Failure::new(StatusCode::PAYLOAD_TOO_LARGE, format!("a batch has at most {MAX_QUESTIONS} pairs")));
    }
    let questions = pairs.into_iter().map(|Pair { a, b }| [a, b]).collect();
    let Verdicts { revision, answers, faults } = ask(&app, questions, wait).await?;
    let errors: Vec<_> = faults.iter().map(|(index, error)| json!({ "index": index, "error": error })).collect();
    Ok(Json(json!({ "answers": answers, "errors": errors, "revision": revision })))
}

async fn ask(app: &App, questions: Vec<[String; 2]>, wait: Option<f64>) -> Result<Verdicts, Failure> {
    let wait = wait.unwrap_or_default();
    if !(0.0..=MAX_WAIT).contains(&wait) {
        return Err(Failure::bad_request(format!("bad parameter: wait is a number of seconds from 0 to {MAX_WAIT}")));
    }
    let (sender, caught_up) = oneshot::channel();
    let later = (wait > 0.0).then(|| Box::new(move |answers| _ = sender.send(answers)) as Later);
    let asked = app.engine.run(move |core| match core.database.has_oracle() {
        true => Ok(core.lanes.ask(&mut core.database, &questions, later)?),
        false => Err(Failure::new(StatusCode::NOT_FOUND, "this server was started with --no-oracle")),
    });
    let mut verdicts = asked.await?;
    if wait > 0.0
        && let Ok(Ok(answers)) = tokio::time::timeout(Duration::from_secs_f64(wait), caught_up).await
    {
        verdicts.answers = answers;
    }
    Ok(verdicts)
}
