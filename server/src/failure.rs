//! Errors as JSON, each with its status.

use axum::http::header::{CONTENT_TYPE, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use hyperset_engine::{DataError, Diagnostics, Error, Location, RunError, Severity};
use serde_json::{Value, json};

/// Why a request was not carried out.
#[derive(Clone, Debug)]
pub struct Failure {
    pub status: StatusCode,
    pub message: String,
    /// Whether a query has passed a limit.
    pub is_limit: bool,
    /// The faults in a query.
    pub items: Vec<Value>,
}

impl Failure {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Failure {
        Failure { status, message: message.into(), is_limit: false, items: Vec::new() }
    }

    pub fn bad_request(message: impl Into<String>) -> Failure {
        Failure::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn stopping() -> Failure {
        Failure::new(StatusCode::SERVICE_UNAVAILABLE, "the server is stopping")
    }
}

/// Each fault of a query, with its place.
pub fn items(diagnostics: &Diagnostics) -> Vec<Value> {
    let items = diagnostics.items().iter().map(|item| {
        json!({
            "severity": if item.severity == Severity::Error { "error" } else { "warning" },
            "message": item.message,
            "help": item.help,
            "file": item.file,
            "line": item.line,
            "column": item.column,
            "start": item.range.start,
            "end": item.range.end,
        })
    });
    items.collect()
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        let status = match &error {
            Error::Data(DataError::Forbidden { .. }) => StatusCode::FORBIDDEN,
            Error::Data(DataError::Unreadable { location: Location::Url(_), .. }) => StatusCode::BAD_GATEWAY,
            Error::Data(DataError::Conflict(_)) => StatusCode::CONFLICT,
            Error::Run(RunError::Workers(_)) => StatusCode::INTERNAL_SERVER_ERROR,
            Error::Run(_) | Error::Behind(_) | Error::Compile(_) | Error::Write(_) => StatusCode::UNPROCESSABLE_ENTITY,
            _ => StatusCode::BAD_REQUEST,
        };
        match &error {
            Error::Query(diagnostics) => {
                Failure { items: items(diagnostics), ..Failure::new(status, error.to_string()) }
            }
            Error::Run(cause) => Failure { is_limit: cause.is_limit(), ..Failure::new(status, error.to_string()) },
            Error::Behind(_) => Failure { is_limit: true, ..Failure::new(status, error.to_string()) },
            Error::Write(cause) => Failure::new(status, format!("{error}: {cause}")),
            _ => Failure::new(status, error.to_string()),
        }
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let mut body = json!({ "error": self.message });
        if !self.items.is_empty() {
            body["items"] = self.items.into();
        }
        let mut response = (self.status, Json(body)).into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}

/// A response of one line of JSON.
pub struct Json(pub Value);

impl IntoResponse for Json {
    fn into_response(self) -> Response {
        ([(CONTENT_TYPE, "application/json")], format!("{}\n", self.0)).into_response()
    }
}
