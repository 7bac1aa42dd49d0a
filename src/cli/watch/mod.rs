//! `hyperset watch`. Update lines and file changes arrive as events on one channel, and are handled in that order.

mod screen;
mod updates;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::Duration;

use anyhow::{Result, bail};
use clap::Args;
use hyperset::{Follow, Format, Line, Options, Script, Subscription};
use hyperset_engine::{Database, FileChange, RowChanges, Watcher};

use self::screen::Screen;
use self::updates::Numbered;
use super::cluster::{ClusterOptions, Role};
use super::options::{DataOptions, OutputOptions, QueryOptions, parse_period};
use super::{console, memory};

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
    pub fn run(mut self) -> Result<()> {
        self.data.adopt_file(&mut self.query);
        let script = self.query.script()?;
        let reads_stdin = |(_, set): &(&str, &str)| set.split('#').next() == Some("-");
        if self.updates.as_deref() == Some(Path::new("-")) && self.data.constants().iter().any(reads_stdin) {
            bail!("standard input cannot serve both --db and --updates");
        }
        if self.output.format.has_rows() && self.output.format != Format::JsonLines && !io::stdout().is_terminal() {
            bail!("changes to rows are printed as --format jsonl; the other row formats are for a terminal");
        }
        let options = Options { changing: true, ..self.data.reading.lazy_options() };
        self.cluster.run("watch", script, options, |script, options, role| self.watch(script, options, role))
    }

    fn watch(&self, script: Script, options: Options, role: &Role) -> Result<()> {
        let (events, inbox) = mpsc::sync_channel(2 * BATCH);
        if let Some(path) = self.updates.as_ref().filter(|_| !self.cluster.assists()) {
            updates::start(path, events.clone())?;
        }

        let screen = io::stdout().is_terminal().then(|| Screen::new(self.output));
        let rows = (screen.is_none() && self.output.format.has_rows()).then(|| RowChanges::new(self.output.expand));
        let keep = screen.is_some() || rows.is_some();
        let follow = Follow { expand: self.output.expand || self.output.format.has_rows(), keep };
        let format = if keep { self.output.format } else { Format::Text };
        let database = memory::open_to_stay(|| self.data.open_for(options, format))?;
        let query = console::with_progress("reading", || database.prepare(script))?;
        console::with_progress("reading", || database.fetch(&query, follow.expand))?;
        console::warn_of_data(database)?;
        console::warn_of_labels(database, &query)?;
        if !role.take_up(database, std::slice::from_ref(&query), Some(follow))? {
            return Ok(());
        }
        let doubts = console::heeds_warnings().then(|| database.doubt(&query));
        let (subscription, first) = console::with_progress("running", || database.subscribe(&query, follow))?;
        console::warn(doubts.into_iter().flat_map(|doubts| database.resolve(doubts)))?;

        let changes = events.clone();
        let watcher = Watcher::start(database, self.poll, move |change| _ = changes.send(Event::Files(change)))?;
        let mut watch = Watch { database, subscription, screen, rows, watcher, has_updated: false };
        watch.show(vec![first], true)?;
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
    /// What has been printed, if that is rows.
    rows: Option<RowChanges>,
    watcher: Watcher,
    /// Whether updates, which may bring in files, have been applied since the watcher was told of the files.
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
        if self.rows.is_some() {
            // Rows are made from the data as it is at their revision.
            updates.into_iter().try_for_each(|update| self.update(vec![update]))?;
        } else if !updates.is_empty() {
            self.update(updates)?;
        }
        if let Some(change) = files {
            self.reload(change)?;
        } else if self.has_updated && self.watcher.age() >= REFRESH {
            self.watcher.follow(self.database);
            self.has_updated = false;
        }
        Ok(())
    }

    fn update(&mut self, updates: Vec<Numbered>) -> Result<()> {
        let transactions = updates.iter().filter_map(|(_, transaction)| transaction.as_ref().ok());
        let mut revisions = self.database.edit_all(transactions)?.into_iter();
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
        self.show(lines, false)
    }

    fn reload(&mut self, change: FileChange) -> Result<()> {
        let line = match self.watcher.reload(self.database, change) {
            Ok(revision) => revision.map(|mut revision| self.subscription.line(&mut revision)),
            Err(hyperset::Error::Data(error)) => Some(Line::Error { error: error.to_string() }),
            Err(error) => return Err(error.into()),
        };
        self.has_updated = false;
        line.map_or(Ok(()), |line| self.show(vec![line], true))
    }

    /// Prints some lines, unless the query was stopped while they were made, so that they are not whole.
    /// `was_read` says whether the lines are about files that have just been read.
    fn show(&mut self, lines: Vec<Line>, was_read: bool) -> Result<()> {
        if let Some(reason) = self.database.why_stopped(&self.subscription) {
            return Err(reason.into());
        }
        console::warn_of_data(self.database)?;
        if let Some(screen) = &mut self.screen
            && let Some(result) = self.database.current(&self.subscription)
        {
            screen.show(&result, &lines)?;
        } else if let Some(rows) = &mut self.rows {
            let mut texts = lines.iter().map(|line| rows.next(self.database, &self.subscription, line, was_read));
            texts.try_for_each(console::print_line)?;
        } else {
            console::print(|out| Ok(lines.iter().try_for_each(|line| line.write(&mut *out))?))?;
        }
        Ok(())
    }
}
