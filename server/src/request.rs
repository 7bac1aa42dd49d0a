//! The parts of a request. What is wrong with one is a [`Failure`], like any other error.

use std::collections::BTreeMap;

use axum::extract::{FromRequest, FromRequestParts, Path, Query, Request};
use axum::http::request::Parts;
use axum::http::{StatusCode, Uri};
use futures_util::StreamExt;
use hyperset_engine::{Database, Language, Script};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::failure::Failure;
use crate::routes::App;

/// The most bytes in the name of a subscription.
const MAX_NAME: usize = 200;
const ARGUMENT: &str = "arg.";

/// A body of UTF-8 text within the limit, whatever its content type says.
pub struct Text(pub String);

impl FromRequest<App> for Text {
    type Rejection = Failure;

    async fn from_request(request: Request, app: &App) -> Result<Text, Failure> {
        let (limit, mut chunks, mut bytes) =
            (app.settings.max_body, request.into_body().into_data_stream(), Vec::new());
        let late = |_| Failure::new(StatusCode::REQUEST_TIMEOUT, "the rest of the body did not come");
        // A client that is still sending would not see the answer, so a body that is not far too large is read out.
        let mut length = 0;
        while length <= limit.saturating_mul(4)
            && let Some(chunk) = tokio::time::timeout(app.settings.patience, chunks.next()).await.map_err(late)?
        {
            let chunk = chunk.map_err(|error| Failure::bad_request(format!("cannot read the body: {error}")))?;
            length += chunk.len();
            if length <= limit {
                bytes.extend_from_slice(&chunk);
            }
        }
        if length > limit {
            let message = format!("the body is larger than the limit of {limit} bytes");
            return Err(Failure::new(StatusCode::PAYLOAD_TOO_LARGE, message));
        }
        String::from_utf8(bytes)
            .map(Text)
            .map_err(|error| Failure::bad_request(format!("the body is not UTF-8: {error}")))
    }
}

/// The parameters after `?`, except the [`Arguments`].
pub struct Parameters<T>(pub T);

impl<T: DeserializeOwned> FromRequestParts<App> for Parameters<T> {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self, Failure> {
        let own = parts.uri.query().unwrap_or_default().split('&').filter(|pair| !pair.starts_with(ARGUMENT));
        let uri = format!("/?{}", own.collect::<Vec<_>>().join("&")).parse();
        parameters(uri.as_ref().unwrap_or(&parts.uri)).map(Parameters)
    }
}

fn parameters<T: DeserializeOwned>(uri: &Uri) -> Result<T, Failure> {
    Query::try_from_uri(uri).map(|Query(it)| it).map_err(|rejection| {
        let text = rejection.body_text();
        Failure::bad_request(format!("bad parameter: {}", text.split_once(": ").map_or(&*text, |(_, cause)| cause)))
    })
}

/// The name of a subscription in the path.
pub struct Name(pub String);

impl FromRequestParts<App> for Name {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Name, Failure> {
        let name = Path::<String>::from_request_parts(parts, app).await.ok().map(|Path(name)| name);
        let name = name.filter(|name| name.len() <= MAX_NAME && !name.contains(char::is_control));
        let rule = || format!("a name has at most {MAX_NAME} bytes of UTF-8, and no control characters");
        name.map(Name).ok_or_else(|| Failure::bad_request(rule()))
    }
}

/// The values of `?lang=`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Lang {
    #[default]
    Delta,
    Unql,
    Xcerpt,
}

impl Lang {
    pub fn script(self, text: &str) -> Script {
        Script::from(text).in_language(match self {
            Lang::Delta => Language::Delta,
            Lang::Unql => Language::Unql,
            Lang::Xcerpt => Language::Xcerpt,
        })
    }
}

/// The constants that `?arg.NAME=TEXT` declares.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Arguments(BTreeMap<String, String>);

impl FromRequestParts<App> for Arguments {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self, Failure> {
        let mut arguments = BTreeMap::new();
        for (key, text) in parameters::<Vec<(String, String)>>(&parts.uri)? {
            let Some(name) = key.strip_prefix(ARGUMENT) else { continue };
            if arguments.insert(name.to_owned(), text).is_some() {
                return Err(Failure::bad_request(format!("bad parameter: `{key}` is given twice")));
            }
        }
        Ok(Arguments(arguments))
    }
}

impl Arguments {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Prepares a query for which alone these constants, and whatever it declares, hold.
    pub fn prepare(
        &self,
        database: &mut Database,
        prepare: impl FnOnce(&mut Database) -> hyperset_engine::Result<hyperset_engine::Query>,
    ) -> Result<hyperset_engine::Query, Failure> {
        database.apart(|database| {
            let bad = |message| Failure::bad_request(format!("bad parameter: {message}"));
            self.0.iter().try_for_each(|(name, text)| database.define(name, text)).map_err(bad)?;
            Ok(prepare(database)?)
        })
    }
}

/// A query as a client gave it, and as the journal keeps it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Definition {
    pub query: String,
    pub lang: Lang,
    pub expand: bool,
    #[serde(default, skip_serializing_if = "Arguments::is_empty")]
    pub args: Arguments,
}

impl Definition {
    pub fn prepare(&self, database: &mut Database) -> Result<hyperset_engine::Query, Failure> {
        self.args.prepare(database, |database| database.prepare(self.lang.script(&self.query)))
    }
}
