//! Fetching over HTTP and HTTPS. Every request, also after a redirect, passes the host rule first.

mod client;
mod proxy;

use std::io::Read;
use std::time::{Duration, SystemTime};

use ureq::http::Response;

pub use self::client::Call;
use super::access::Access;
use super::{Body, Fetched, Outcome, Version, too_large, unreadable};
use crate::location::{join_uri, split_fragment};
use crate::{Error, Format, Location, limits};

const FIRST_PAUSE: Duration = Duration::from_millis(100);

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
    /// How long the host asks to be left alone.
    pause: Option<Duration>,
}

impl Failure {
    fn lasting(reason: impl Into<String>) -> Failure {
        Failure { reason: reason.into(), passing: false, pause: None }
    }
}

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Failure {
        match error {
            ureq::Error::Timeout(_) => Failure::lasting("the host took too long to answer"),
            ureq::Error::Io(error) => Failure { passing: true, ..Failure::lasting(error.to_string()) },
            error => Failure {
                passing: matches!(error, ureq::Error::ConnectionFailed),
                ..Failure::lasting(error.to_string())
            },
        }
    }
}

/// Fetches a file, unless the server says that it still is the `known` one.
pub(super) fn fetch(location: &Location, known: Option<&Version>, access: &Access) -> Result<Fetched, Error> {
    let (mut current, mut access) = (location.clone(), access.clone());
    for _ in 0..=limits::REDIRECTS {
        let url = current.url();
        let known = known.filter(|known| known.answered_by.as_ref() == Some(&url));
        let answer = ask_patiently(&url, known, access.credentials(&url));
        let target = match answer.map_err(|reason| unreadable(location, reason))? {
            Answer::Body(body) => return Ok(Ok(Body { moved_to: Some(current), ..body })),
            Answer::NotModified => return Ok(Err(Outcome::Unchanged(known.cloned().unwrap_or_default()))),
            Answer::Missing(reason) => return Ok(Err(Outcome::Absent(unreadable(location, reason)))),
            Answer::Redirect(target) => join_uri(&url, split_fragment(&target).0),
        };
        access.learn_credentials(&target, false);
        current = match current.join(&target) {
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

fn ask_patiently(url: &str, known: Option<&Version>, credentials: Option<&str>) -> Result<Answer, String> {
    let mut retries = 0;
    loop {
        match ask(url, known, credentials) {
            Err(Failure { reason, pause: Some(pause), .. }) if pause > limits::RETRY_TIME => {
                return Err(format!("{reason}, and asks to wait {} seconds", pause.as_secs()));
            }
            Err(failure) if failure.passing && retries < limits::RETRIES => {
                std::thread::sleep(failure.pause.unwrap_or_default().max(FIRST_PAUSE * 4u32.pow(retries)));
                retries += 1;
            }
            answer => return answer.map_err(|failure| failure.reason),
        }
    }
}

fn ask(url: &str, known: Option<&Version>, credentials: Option<&str>) -> Result<Answer, Failure> {
    let mut call = Call::to(url).map_err(Failure::lasting)?;
    call.headers.push(("accept-encoding", "gzip".into()));
    call.headers.extend(credentials.map(|credentials| ("authorization", client::basic(credentials))));
    call.headers.extend(known.and_then(|known| Some(("if-none-match", known.etag.clone()?))));
    call.headers.extend(known.and_then(|known| Some(("if-modified-since", known.modified.clone()?))));
    let response = call.get()?;
    let reason = format!("the server answered {}", response.status());
    match (response.status().as_u16(), header(&response, "location")) {
        (200 | 203, _) => read_body(url, response).map(Answer::Body),
        (301..=303 | 307 | 308, Some(target)) => Ok(Answer::Redirect(target)),
        (304, _) if known.is_some() => Ok(Answer::NotModified),
        (404 | 410, _) => Ok(Answer::Missing(reason)),
        (408 | 429 | 500 | 502..=504, _) => Err(Failure { reason, passing: true, pause: retry_after(&response) }),
        _ => Err(Failure::lasting(reason)),
    }
}

fn retry_after(response: &Response<ureq::Body>) -> Option<Duration> {
    let value = header(response, "retry-after")?;
    let until = || httpdate::parse_http_date(&value).ok()?.duration_since(SystemTime::now()).ok();
    value.trim().parse().ok().map(Duration::from_secs).or_else(until)
}

fn header(response: &Response<ureq::Body>, name: &str) -> Option<String> {
    response.headers().get(name)?.to_str().ok().map(String::from)
}

fn read_body(url: &str, mut response: Response<ureq::Body>) -> Result<Body, Failure> {
    let lasting = Failure::lasting;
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
    let (etag, modified) = (header(&response, "etag"), header(&response, "last-modified"));
    let media_type = response.body().mime_type().unwrap_or_default().trim().to_ascii_lowercase();
    Ok(Body {
        bytes,
        version: Version { answered_by: Some(url.into()), etag, modified, ..Version::default() },
        format: format_of(&media_type),
        charset: response.body().charset().map(|name| name.trim_matches(['"', ' ']).into()),
        is_html: media_type == "text/html",
        moved_to: None,
    })
}

/// The format of a media type such as `application/schema+json`. Plain text says nothing.
fn format_of(media_type: &str) -> Option<Format> {
    match media_type.rsplit(['/', '+']).next()?.trim_start_matches("x-") {
        "tab-separated-values" => Some(Format::Tsv),
        subtype => subtype.parse().ok(),
    }
}
