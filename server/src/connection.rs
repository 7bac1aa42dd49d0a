//! Connections that send at once, and break when the client sends no request or takes no answer for too long.
//!
//! `axum::serve` sets no limit on the time for a request's headers, so the connections are handed to hyper here.

use std::io::{self, IoSlice};
use std::pin::{Pin, pin};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::Router;
use axum::serve::Listener;
use futures_util::future::{Either, select};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Sleep, sleep, timeout};

/// How long requests may take to finish after a signal to stop.
const DRAIN: Duration = Duration::from_secs(5);

/// Answers requests until `stop`, and then those that have begun, for as long as [`DRAIN`] allows.
pub async fn serve(
    listener: std::net::TcpListener,
    routes: Router,
    patience: Duration,
    stop: impl Future<Output = ()>,
) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let (mut listener, mut stop) = (TcpListener::from_std(listener)?, pin!(stop));
    let (mut http, open) = (http1::Builder::new(), GracefulShutdown::new());
    http.timer(TokioTimer::new()).header_read_timeout(patience);
    while let Either::Right(((stream, _), _)) = select(&mut stop, pin!(Listener::accept(&mut listener))).await {
        // Without it events come later, and that is all.
        let _ = stream.set_nodelay(true);
        let connection = TokioIo::new(Connection { stream, patience, stalled: None });
        tokio::spawn(open.watch(http.serve_connection(connection, TowerToHyperService::new(routes.clone()))));
    }
    drop(listener);
    let _ = timeout(DRAIN, open.shutdown()).await;
    Ok(())
}

struct Connection {
    stream: TcpStream,
    patience: Duration,
    /// Runs for as long as no write gets through.
    stalled: Option<Pin<Box<Sleep>>>,
}

impl AsyncRead for Connection {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let Connection { stream, patience, stalled } = &mut *self;
        if let Poll::Ready(outcome) = Pin::new(stream).poll_write_vectored(context, slices) {
            *stalled = None;
            return Poll::Ready(outcome);
        }
        ready!(stalled.get_or_insert_with(|| Box::pin(sleep(*patience))).as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
