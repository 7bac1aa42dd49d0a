//! Fetching over HTTP and HTTPS. Every request, also after a redirect, passes the host rule first.

use std::io::Read;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use rustls::crypto::ring;
use ureq::Agent;
use ureq::http::Response;
use ureq::tls::TlsConfig;

use super::access::Access;
use super::{Body, Fetched, Outcome, Version, too_large, unreadable};
use crate::location::split_fragment;
use crate::{Error, Format, Location, limits};

const FIRST_PAUSE: Duration = Duration::from_millis(100);

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but needs no large C library")]
static AGENT: LazyLock<Agent> = LazyLock::new(|| {
    Agent::config_builder()
        .http_status_as_error(false)
        .max_redirects(0)
        .max_idle_connections(2 * limits::PARALLEL_FETCHES)
        .max_idle_connections_per_host(limits::PARALLEL_FETCHES)
        .timeout_resolve(Some(limits::ANSWER_TIME))
        .timeout_connect(Some(limits::ANSWER_TIME))
        .timeout_recv_response(Some(limits::ANSWER_TIME))
        .timeout_recv_body(Some(limits::DOWNLOAD_TIME))
        .tls_config(TlsConfig::builder().unversioned_rustls_crypto_provider(Arc::new(ring::default_provider())).build())
        .user_agent(concat!("hyperset/", env!("CARGO_PKG_VERSION")))
        .build()
        .into()
});

enum Answer {
    Body(Body),
    Redirect(String),
    NotModified,
    Missing(String),
}

struct Failure {
    reason: String,
    /// Whether another try may go better.
    passing: bool,
}

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Failure {
        match error {
            ureq::Error::Timeout(_) => Failure { reason: "the host took too long to answer".into(), passing: false },
            ureq::Error::Io(error) => Failure { reason: error.to_string(), passing: true },
            error => Failure { passing: matches!(error, ureq::Error::ConnectionFailed), reason: error.to_string() },
        }
    }
}

/// Fetches a file, unless the server says that it still is the `known` one.
pub(super) fn fetch(location: &Location, known: Option<&Version>, access: &Access) -> Result<Fetched, Error> {
    let mut current = location.clone();
    for _ in 0..=limits::REDIRECTS {
        let target = match ask_patiently(&current.url(), known).map_err(|reason| unreadable(location, reason))? {
            Answer::Body(body) => return Ok(Ok(Body { moved_to: Some(current), ..body })),
            Answer::NotModified => return Ok(Err(Outcome::Unchanged(known.cloned().unwrap_or_default()))),
            Answer::Missing(reason) => return Ok(Err(Outcome::Absent(unreadable(location, reason)))),
            Answer::Redirect(target) => target,
        };
        current = match current.join(split_fragment(&target).0) {
            Ok(next @ Location::Url(_)) => next,
            _ => return Err(unreadable(location, "it redirects to something that is not an http or https URL")),
        };
        if let Err(refusal) = access.check_host(&current) {
            let reason = format!("it redirects, and one {refusal}");
            return Ok(Err(Outcome::Absent(Error::Forbidden { location: location.clone(), reason })));
        }
    }
    Err(unreadable(location, format!("it redirects more than {} times", limits::REDIRECTS)))
}

fn ask_patiently(url: &str, known: Option<&Version>) -> Result<Answer, String> {
    let mut retries = 0;
    loop {
        match ask(url, known) {
            Err(failure) if failure.passing && retries < limits::RETRIES => {
                std::thread::sleep(FIRST_PAUSE * 4u32.pow(retries));
                retries += 1;
            }
            answer => return answer.map_err(|failure| failure.reason),
        }
    }
}

fn ask(url: &str, known: Option<&Version>) -> Result<Answer, Failure> {
    let mut request = AGENT.get(url).header("accept-encoding", "gzip");
    if let Some(etag) = known.and_then(|known| known.etag.as_ref()) {
        request = request.header("if-none-match", etag);
    }
    if let Some(modified) = known.and_then(|known| known.modified.as_ref()) {
        request = request.header("if-modified-since", modified);
    }
    let response = request.call()?;
    let reason = format!("the server answered {}", response.status());
    match (response.status().as_u16(), header(&response, "location")) {
        (200 | 203, _) => read_body(response).map(Answer::Body),
        (301..=303 | 307 | 308, Some(target)) => Ok(Answer::Redirect(target)),
        (304, _) if known.is_some() => Ok(Answer::NotModified),
        (404 | 410, _) => Ok(Answer::Missing(reason)),
        (status, _) => Err(Failure { reason, passing: matches!(status, 408 | 429 | 500 | 502..=504) }),
    }
}

fn header(response: &Response<ureq::Body>, name: &str) -> Option<String> {
    response.headers().get(name)?.to_str().ok().map(String::from)
}

fn read_body(mut response: Response<ureq::Body>) -> Result<Body, Failure> {
    let lasting = |reason| Failure { reason, passing: false };
    let limit = limits::DOWNLOAD_BYTES;
    if response.body().content_length().is_some_and(|length| length > limit as u64) {
        return Err(lasting(too_large(limit)));
    }
    let mut bytes = Vec::new();
    response.body_mut().as_reader().take(limit as u64 + 1).read_to_end(&mut bytes).map_err(ureq::Error::from)?;
    if bytes.len() > limit {
        return Err(lasting(too_large(limit)));
    }
    if header(&response, "content-encoding").is_some_and(|encoding| encoding.contains("gzip")) {
        bytes = super::gzip::unpack(bytes, limit).map_err(lasting)?;
    }
    let version = Version { digest: 0, etag: header(&response, "etag"), modified: header(&response, "last-modified") };
    Ok(Body { bytes, version, format: response.body().mime_type().and_then(format_of), moved_to: None })
}

/// The format of a media type such as `application/schema+json`. Plain text says nothing.
fn format_of(media_type: &str) -> Option<Format> {
    let subtype = media_type.rsplit(['/', '+']).next()?;
    subtype.trim_start_matches("x-").parse().ok()
}
