//! Who may ask.
//!
//! A server with a token goes by that alone, so it can stand behind a proxy. One without is on loopback, where the danger
//! is a web page in the user's own browser: `Origin` gives it away, and `Host` does if it has made its name resolve to
//! this machine.

use std::net::IpAddr;

use axum::extract::{Request, State};
use axum::http::header::{AUTHORIZATION, HOST, ORIGIN};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use subtle::ConstantTimeEq;

use crate::failure::Failure;
use crate::routes::App;

pub async fn check_origin(State(app): State<App>, request: Request, next: Next) -> Result<Response, Failure> {
    if app.settings.token.is_none() {
        is_local(request.headers()).map_err(|message| Failure::new(StatusCode::FORBIDDEN, message))?;
    }
    Ok(next.run(request).await)
}

fn is_local(headers: &HeaderMap) -> Result<(), &'static str> {
    let host = headers.get(HOST).and_then(|host| host.to_str().ok()).filter(|host| names_loopback(host));
    let host = host.ok_or("the Host header must be localhost or a loopback address, unless the server has a token")?;
    let is_own =
        |origin: &[u8]| origin.strip_prefix(b"http://").is_some_and(|it| it.eq_ignore_ascii_case(host.as_bytes()));
    let is_same = headers.get_all(ORIGIN).iter().all(|origin| is_own(origin.as_bytes()));
    is_same.then_some(()).ok_or("requests from a web page of another origin are refused")
}

fn names_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let address = authority.host().trim_matches(['[', ']']).parse::<IpAddr>();
        authority.host().eq_ignore_ascii_case("localhost") || address.is_ok_and(|it| it.to_canonical().is_loopback())
    })
}

pub async fn check_token(State(app): State<App>, request: Request, next: Next) -> Result<Response, Failure> {
    authorize(&app, request.headers())?;
    Ok(next.run(request).await)
}

/// Fails unless a request has the token, if there is one.
pub fn authorize(app: &App, headers: &HeaderMap) -> Result<(), Failure> {
    let Some(token) = &app.settings.token else { return Ok(()) };
    let given = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
    let given = given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).map(|(_, given)| given.trim());
    let refusal = |message| Failure::new(StatusCode::UNAUTHORIZED, message);
    let given = given.ok_or_else(|| refusal("this server needs the header `Authorization: Bearer TOKEN`"))?;
    bool::from(given.as_bytes().ct_eq(token.as_bytes()))
        .then_some(())
        .ok_or_else(|| refusal("the bearer token is wrong"))
}
