//! `hyperset watch`. Update lines and file changes arrive as events on one channel, and are handled in that order.

mod screen;
mod updates;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, SystemTime};

use anyhow::{Result, bail};
use clap::Args;
use hyperset::{Database, Follow, Line, Options, Script, Subscription};
use hyperset_engine::{FileChange, Watcher};

use self::screen::Screen;
use self::updates::Numbered;
use super::cluster::{ClusterOptions, Role};
use super::console;
use super::options::{DataOptions, OutputOptions, QueryOptions, parse_period};

/// The most update lines that are in the dataflow together.
pub const BATCH: usize = 1024;
/// How soon a file that an update brought in is watched.
const REFRESH: Duration = Duration::from_millis(250);

/// Print the result of a query, then its changes as files change or updates arrive
#[derive(Args)]
#[command(after_help = "Examples:
  hyperset watch cycles.delta --db sbom.json
  tail -f changes.jsonl | hyperset watch cycles.delta --db services.wdb --updates -")]
pub struct Arguments {
    /// Apply each line of this file, or of standard input, as a transaction, and exit at its end
    #[arg(long, value_name = "FILE|-")]
    updates: Option<PathBuf>,
    /// Look at files and URLs this often, for drives that send no events
    #[arg(long, value_name = "SECONDS", value_parser = parse_period)]
    poll: Option<Duration>,
    #[command(flatten)]
    query: QueryOptions,
    #[command(flatten)]
    data: DataOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    cluster: ClusterOptions,
}

enum Event {
    Update(Numbered),
    Files(FileChange),
    /// The updates have ended, or nobody reads the output any more.
    End(io::Result<()>),
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let script = self.query.script()?;
        let reads_stdin = |(_, set): &(&str, &str)| set.split('#').next() == Some("-");
        if self.updates.as_deref() == Some(Path::new("-")) && self.data.constants().iter().any(reads_stdin) {
            bail!("standard input cannot serve both --db and --updates");
        }
        let options = Options { changing: true, ..self.data.reading.lazy_options() };
        self.cluster.run("watch", script, options, |script, options, role| self.watch(script, options, role))
    }

    fn watch(&self, script: Script, options: Options, role: &Role) -> Result<()> {
        let (events, inbox) = mpsc::sync_channel(2 * BATCH);
        if let Some(path) = self.updates.as_ref().filter(|_| !self.cluster.assists()) {
            updates::start(path, events.clone())?;
        }

        let followed_at = SystemTime::now();
        let database = self.data.open_with(options)?;
        let query = console::with_progress("reading", || database.prepare(script))?;
        console::with_progress("reading", || database.fetch(&query, self.output.expand))?;
        console::warn_of_data(database);
        console::warn_of_labels(database, &query);
        let screen = io::stdout().is_terminal().then(|| Screen::new(self.output));
        let follow = Follow { expand: self.output.expand, keep: screen.is_some() };
        if !role.take_up(database, std::slice::from_ref(&query), Some(follow))? {
            return Ok(());
        }
        let (subscription, first) = console::with_progress("running", || database.subscribe(&query, follow))?;

        let changes = events.clone();
        let watcher = Watcher::start(self.poll, move |change| _ = changes.send(Event::Files(change)))?;
        let mut watch = Watch { database, subscription, screen, watcher, followed_at, has_updated: false };
        watch.follow_files();
        watch.show(vec![first])?;
        if self.updates.is_none() && watch.database.files().is_empty() {
            return Ok(());
        }
        end_with_output(events)?;
        watch.run(&inbox)
    }
}

/// Ends the watch as soon as the reader of a pipe is gone, rather than at the next line.
fn end_with_output(events: SyncSender<Event>) -> io::Result<()> {
    #[cfg(unix)]
    std::thread::Builder::new().spawn(move || {
        use rustix::event::{PollFd, PollFlags, poll};
        let out = io::stdout();
        let mut polled = [PollFd::new(&out, PollFlags::empty())];
        let _ = rustix::io::retry_on_intr(|| poll(&mut polled, None));
        if polled[0].revents().intersects(PollFlags::ERR | PollFlags::HUP) {
            let _ = events.send(Event::End(Ok(())));
        }
    })?;
    Ok(())
}

struct Watch {
    database: &'static mut Database,
    subscription: Subscription,
    screen: Option<Screen>,
    watcher: Watcher,
    /// When the watcher was last told of the files.
    followed_at: SystemTime,
    /// Whether updates, which may bring in files, have been applied since.
    has_updated: bool,
}

impl Watch {
    fn run(&mut self, inbox: &Receiver<Event>) -> Result<()> {
        loop {
            let first = match inbox.recv_timeout(if self.has_updated { REFRESH } else { Duration::MAX }) {
                Ok(event) => Some(event),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            };
            let (mut updates, mut files, mut end) = (Vec::new(), None::<FileChange>, None);
            for event in first.into_iter().chain(inbox.try_iter()).take(BATCH) {
                match event {
                    Event::Update(update) if files.is_none() => updates.push(update),
                    Event::Update(update) => {
                        self.handle(std::mem::replace(&mut updates, vec![update]), files.take())?;
                    }
                    Event::Files(change) => files.get_or_insert_default().merge(change),
                    Event::End(outcome) => end = Some(outcome),
                }
            }
            self.handle(updates, files)?;
            if let Some(outcome) = end {
                return Ok(outcome?);
            }
        }
    }

    fn handle(&mut self, updates: Vec<Numbered>, files: Option<FileChange>) -> Result<()> {
        if !updates.is_empty() {
            self.update(updates)?;
        }
        if let Some(change) = files {
            self.reload(change)?;
        } else if self.has_updated && !self.followed_at.elapsed().is_ok_and(|time| time < REFRESH) {
            self.follow_files();
        }
        Ok(())
    }

    fn update(&mut self, updates: Vec<Numbered>) -> Result<()> {
        let transactions = updates.iter().filter_map(|(_, transaction)| transaction.as_ref().ok());
        let mut revisions = self.database.update_all(transactions)?.into_iter();
        let line = |(number, transaction): Numbered| {
            let outcome = match transaction {
                Ok(_) => revisions.next()?.map_err(|error| error.to_string()),
                Err(message) => Err(message),
            };
            Some(match outcome {
                Ok(mut revision) => self.subscription.line(&mut revision),
                Err(message) => Line::Error { error: format!("line {number}: {message}") },
            })
        };
        let lines = updates.into_iter().filter_map(line).collect();
        self.has_updated = true;
        self.show(lines)
    }

    fn reload(&mut self, change: FileChange) -> Result<()> {
        let line = match self.database.reload(change) {
            Ok(revision) => revision.map(|mut revision| self.subscription.line(&mut revision)),
            Err(hyperset::Error::Data(error)) => Some(Line::Error { error: error.to_string() }),
            Err(error) => return Err(error.into()),
        };
        self.follow_files();
        line.map_or(Ok(()), |line| self.show(vec![line]))
    }

    fn follow_files(&mut self) {
        let since = std::mem::replace(&mut self.followed_at, SystemTime::now());
        self.watcher.follow(self.database.files(), since);
        self.has_updated = false;
    }

    /// Prints some lines, unless the query was stopped while they were made, so that they are not whole.
    fn show(&mut self, lines: Vec<Line>) -> Result<()> {
        if let Some(reason) = self.database.why_stopped(&self.subscription) {
            return Err(reason.into());
        }
        if let Some(screen) = &mut self.screen
            && let Some(result) = self.database.current(&self.subscription)
        {
            screen.show(&result, &lines)?;
        } else {
            console::print(|out| Ok(lines.iter().try_for_each(|line| line.write(&mut *out))?))?;
        }
        console::warn_of_data(self.database);
        Ok(())
    }
}
