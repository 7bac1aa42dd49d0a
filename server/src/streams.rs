//! Opening a stream of events.

use std::convert::Infallible;
use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, HeaderName};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use hyperset_engine::Unfolded;
use hyperset_engine::serving::Key;
use tokio::sync::oneshot;

use crate::failure::Failure;
use crate::feed::{self, Changes, Reader, Topic};
use crate::routes::App;
use crate::state::Core;
use crate::subscriptions::Temporary;
use crate::threads::aside;

/// Keeps nginx from holding events back until its buffer is full.
const BUFFERING: HeaderName = HeaderName::from_static("x-accel-buffering");

/// What a client wants of a stream.
#[derive(Clone, Copy)]
pub struct Wish {
    /// It has seen the lines up to this revision.
    pub last_seen: Option<u64>,
    pub rows: bool,
    pub changes: Changes,
}

enum Start {
    Resume,
    Edges(Unfolded),
    Rows(Bytes),
}

/// A stream that opens once its subscription has come to the revision of the request.
pub struct Opening {
    opened: oneshot::Receiver<(Start, Reader)>,
    topic: Arc<Topic>,
}

impl Core {
    pub fn open(&mut self, key: Key, Wish { last_seen, rows, changes }: Wish) -> Result<Opening, Failure> {
        let topic = if rows { self.topic_of_rows(key)? } else { Arc::clone(&self.subscriptions.get(key)?.topic) };
        let resumable_from = self.subscriptions.get(key)?.resumable_from;
        let (own, metrics, revision) = (Arc::clone(&topic), Arc::clone(&self.metrics), self.database.revision());
        let (tell, opened) = oneshot::channel();
        let open = move |snapshot: &mut dyn FnMut() -> Start| {
            let seen = last_seen.filter(|&seen| seen >= resumable_from && own.can_resume(seen, changes));
            let start = if seen.is_some() { Start::Resume } else { snapshot() };
            let _ = tell.send((start, own.reader(seen.unwrap_or(revision), changes, metrics)));
        };
        match self.replica.as_ref().filter(|_| rows) {
            Some(replica) => replica.visit(key, move |rows| {
                open(&mut || Start::Rows(feed::snapshot_of_rows(revision, &rows.snapshot(revision))));
            }),
            None => self.lanes.await_edges(&mut self.database, key, |edges| open(&mut || Start::Edges(edges())))?,
        }
        Ok(Opening { opened, topic })
    }
}

impl Opening {
    /// The response, which keeps a `temporary` subscription for as long as it lasts.
    pub async fn respond(self, app: &App, temporary: Option<Temporary>) -> Result<Response, Failure> {
        let (start, reader) = self.opened.await.map_err(|_| self.topic.reason())?;
        let first = match start {
            Start::Edges(edges) => aside(move || feed::snapshot(edges.revision(), &edges.line())).await?,
            Start::Rows(event) => event,
            // Some clients show no response before the first bytes of its body.
            Start::Resume => Bytes::from_static(b":\n\n"),
        };
        let broken = app.status.broken_files().into_values().map(|error| feed::notice(&error).into());
        let rest = stream::unfold((reader, temporary), |(mut reader, temporary)| async move {
            Some((reader.next().await?, (reader, temporary)))
        });
        let events = stream::iter([first].into_iter().chain(broken)).chain(rest);
        let headers = [(CONTENT_TYPE, "text/event-stream"), (CACHE_CONTROL, "no-store"), (BUFFERING, "no")];
        Ok((headers, Body::from_stream(events.map(Ok::<_, Infallible>))).into_response())
    }
}
