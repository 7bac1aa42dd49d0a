//! Starting, serving and draining.

use std::io;
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{Either, select};
use hyperset_engine::{Database, Limits};
use tokio::sync::{Semaphore, watch};

use crate::connection;
use crate::engine::Engine;
use crate::journal::{Journal, Stored, Updates};
use crate::routes::{self, App, Shared};
use crate::state::Core;
use crate::subscriptions::revive_all;

/// How many one-off queries run at once. More wait their turn.
const QUERIES: usize = 32;
/// How long the engine may take to end, after the requests have had their time.
const LAST_WORK: Duration = Duration::from_secs(2);
/// The stack of threads that compile, run or print a query.
pub(crate) const STACK: usize = 8 << 20;

/// How a [`Server`] runs.
#[derive(Clone)]
pub struct Settings {
    /// Where to listen, as `HOST:PORT`.
    pub listen: String,
    /// The folder of the journal, which is made if it is missing.
    pub data: PathBuf,
    /// The bearer token that requests must have. Only a server on loopback can do without.
    pub token: Option<String>,
    /// When a query is stopped.
    pub limits: Limits,
    /// The most bytes in the body of a request.
    pub max_body: usize,
    /// By how many revisions a reader of events may be behind.
    pub backlog: u64,
    /// How long a client may take to send its headers, pause in its body, or take no bytes, before it is cut off.
    pub patience: Duration,
    /// How often to look at files and URLs, if the system's events are not to be relied on.
    pub poll: Option<Duration>,
    /// Whether it keeps the classes of all data, to answer `/bisimilar`.
    pub has_oracle: bool,
    /// Where lines for the operator go.
    pub log: fn(&str),
}

/// Why a server cannot start, or cannot go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The address cannot be had.
    #[error("cannot listen on {0}")]
    Listen(String, #[source] io::Error),
    /// The address is open to other machines, and there is no token.
    #[error("{0} is not a loopback address, so a bearer token is needed: set HYPERSET_TOKEN or give --token-file")]
    NoToken(SocketAddr),
    /// Another server has the folder.
    #[error("another server is using {}", .0.display())]
    InUse(PathBuf),
    /// The journal cannot be read or written.
    #[error("cannot use the journal in {}: {reason}", folder.display())]
    Journal {
        /// Its folder.
        folder: PathBuf,
        /// Why not.
        reason: String,
    },
    /// The journal has updates that the data or the options no longer admit.
    #[error("cannot apply the stored updates")]
    Replay(#[source] hyperset_engine::Error),
    /// A thread or a signal handler cannot be had.
    #[error(transparent)]
    System(#[from] io::Error),
}

/// A server that has its address and its folder, and does not answer yet.
pub struct Server {
    settings: Settings,
    runtime: tokio::runtime::Runtime,
    listener: TcpListener,
    journal: (Journal, Stored),
}

impl Server {
    /// Takes the folder and the address, so that neither is refused after the data has been read.
    pub fn bind(settings: Settings) -> Result<Server, Error> {
        let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().thread_stack_size(STACK).build()?;
        runtime.block_on(async { signals::survive_size_limit() })?;
        let unavailable = |error| Error::Listen(settings.listen.clone(), error);
        let addresses: Vec<_> = settings.listen.to_socket_addrs().map_err(unavailable)?.collect();
        if let Some(&open) = addresses.iter().find(|&&address| settings.token.is_none() && !is_loopback(address)) {
            return Err(Error::NoToken(open));
        }
        let journal = Journal::open(&settings.data)?;
        let listener = TcpListener::bind(&*addresses).map_err(unavailable)?;
        Ok(Server { settings, runtime, listener, journal })
    }

    /// Whether a server has run in the folder before. Then it should start also if a file is broken.
    pub fn is_restart(&self) -> bool {
        !matches!(self.journal.1.updates, Updates::None)
    }

    /// Restores the stored updates and subscriptions, and serves until `SIGTERM` or `SIGINT`.
    pub fn run(self, database: Database) -> Result<(), Error> {
        let Server { settings, runtime, listener, journal } = self;
        let (settings, address, (engine, inbox)) = (Arc::new(settings), listener.local_addr()?, Engine::new());
        let core = Core::restore(database, journal, engine.clone(), Arc::clone(&settings))?;
        let (metrics, status) = (Arc::clone(&core.metrics), Arc::clone(&core.status));
        let (alive, mut ended) = watch::channel(());
        Engine::start(core, inbox, alive)?;
        let app = App(Shared { engine, settings, metrics, status, queries: Semaphore::new(QUERIES).into() }.into());
        let served = runtime.block_on(async {
            let signal = signals::stop()?;
            (app.settings.log)(&format!("listening on http://{address}"));
            revive_all(&app);
            let mut has_failed = false;
            let stop = async {
                has_failed = matches!(select(Box::pin(signal), Box::pin(ended.changed())).await, Either::Right(_));
                app.engine.post(|core| core.subscriptions.close());
            };
            connection::serve(listener, routes::all(app.clone()), app.settings.patience, stop).await?;
            // All that was acknowledged is durable, so nothing is lost if the engine is still at work.
            app.engine.stop();
            let _ = tokio::time::timeout(LAST_WORK, ended.changed()).await;
            if has_failed { Err(io::Error::other("the engine met an internal error")) } else { Ok(()) }
        });
        runtime.shutdown_background();
        Ok(served?)
    }
}

fn is_loopback(address: SocketAddr) -> bool {
    address.ip().to_canonical().is_loopback()
}

#[cfg(unix)]
mod signals {
    use std::io;

    use futures_util::future::select;
    use tokio::signal::unix::{SignalKind, signal};

    /// With a handler, which stays for good, a write past the limit on file size fails and does not end the process.
    pub fn survive_size_limit() -> io::Result<()> {
        signal(SignalKind::from_raw(libc::SIGXFSZ)).map(drop)
    }

    pub fn stop() -> io::Result<impl Future<Output = ()>> {
        let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        Ok(async move { _ = select(Box::pin(terminate.recv()), Box::pin(interrupt.recv())).await })
    }
}

#[cfg(windows)]
mod signals {
    use std::io;

    pub fn survive_size_limit() -> io::Result<()> {
        Ok(())
    }

    pub fn stop() -> io::Result<impl Future<Output = ()>> {
        let mut interrupt = tokio::signal::windows::ctrl_c()?;
        Ok(async move { _ = interrupt.recv().await })
    }
}
