//! Results go to standard output. Errors, warnings and progress go to standard error, where a failed write is ignored.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::OnceLock;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use clap::Args;
use hyperset::{Diagnostic, Diagnostics, Query};
use hyperset_engine::Database;
use indicatif::{ProgressBar, ProgressStyle};

/// Work that ends sooner shows no progress.
const PROGRESS_DELAY: Duration = Duration::from_secs(1);
const PROGRESS_FRAME: Duration = Duration::from_millis(100);

/// Writes to standard output, and flushes it.
pub fn print(write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    write(&mut out)?;
    Ok(out.flush()?)
}

/// Writes a line to standard output.
pub fn print_line(text: impl std::fmt::Display) -> Result<()> {
    print(|out| Ok(writeln!(out, "{text}")?))
}

/// Writes a line to standard error.
pub fn note(text: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub fn error(error: &anyhow::Error) {
    match error.downcast_ref() {
        Some(hyperset::Error::Query(report)) => note(report),
        _ => note(format_args!("error: {error:#}")),
    }
}

/// What becomes of warnings.
#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Warnings")]
pub struct WarningOptions {
    /// Make any warning an error
    #[arg(long, global = true, conflicts_with = "quiet")]
    strict: bool,
    /// Print no warnings
    #[arg(long, global = true)]
    quiet: bool,
}

static WARNINGS: OnceLock<WarningOptions> = OnceLock::new();

impl WarningOptions {
    /// Makes these hold for the whole process.
    pub fn install(self) {
        WARNINGS.get_or_init(|| self);
    }
}

/// Prints reports that each start with `warning: `. Under `--strict` that fails if there are any.
fn report(warnings: impl IntoIterator<Item = String>) -> Result<()> {
    let WarningOptions { strict, quiet } = WARNINGS.get().copied().unwrap_or_default();
    let count = warnings.into_iter().filter(|_| !quiet).map(note).count();
    ensure!(!strict || count == 0, "--strict makes any warning an error");
    Ok(())
}

/// Prints warnings. Under `--strict` that fails if there are any.
pub fn warn(warnings: impl IntoIterator<Item = String>) -> Result<()> {
    report(warnings.into_iter().map(|warning| format!("warning: {warning}")))
}

/// Prints a line of a server's log, unless it is a warning and those are dropped.
pub fn log(line: &str) {
    if !(line.starts_with("warning: ") && WARNINGS.get().is_some_and(|options| options.quiet)) {
        note(line);
    }
}

/// Whether anything comes of a warning, so that the search for one is worth its time.
pub fn heeds_warnings() -> bool {
    WARNINGS.get().is_none_or(|options| !options.quiet)
}

/// Tells what was odd about the files that were just read.
pub fn warn_of_data(database: &mut Database) -> Result<()> {
    warn(database.take_warnings())
}

/// Tells of the labels that a query looks for in vain.
pub fn warn_of_labels(database: &Database, query: &Query) -> Result<()> {
    let mut warnings = if heeds_warnings() { database.absent_labels(query) } else { Vec::new() };
    // Checks mostly look for what should not be there, so only a likely slip gets a report of its own.
    let is_no_slip = |warning: &mut Diagnostics| warning.items().iter().all(|it| it.help.is_none());
    let plain: Vec<_> = warnings.extract_if(.., |it| query.is_assertions() && is_no_slip(it)).collect();
    let line = |it: &Diagnostic| format!("warning: {}:{}:{}: {}", it.file, it.line, it.column, it.message);
    report(warnings.iter().map(ToString::to_string).chain(plain.iter().flat_map(Diagnostics::items).map(line)))
}

/// Keeps an exit status when the reader of the output has left early, which must not turn a no into success.
pub fn ignore_closed_pipe(printed: Result<()>) -> Result<()> {
    printed.or_else(|error| if crate::is_closed_pipe(&error) { Ok(()) } else { Err(error) })
}

/// Does `work`, and if that takes long, shows on a terminal that `activity` is going on.
pub fn with_progress<T>(activity: &'static str, work: impl FnOnce() -> T) -> T {
    let _shown = progress(activity);
    work()
}

/// The same until the result is dropped.
pub fn progress(activity: &'static str) -> Option<impl Drop> {
    io::stderr().is_terminal().then(|| Progress::start(activity))
}

/// A moving bar, which is wiped when this is dropped.
struct Progress {
    done: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Progress {
    fn start(activity: &'static str) -> Progress {
        let ((done, waiting), began) = (mpsc::channel(), Instant::now());
        let draw = move || {
            if waiting.recv_timeout(PROGRESS_DELAY) != Err(RecvTimeoutError::Timeout) {
                return;
            }
            let frames: Vec<_> =
                (0..14).chain((1..15).rev()).map(|at| format!("[{:<17}]", " ".repeat(at) + "===")).collect();
            let style =
                ProgressStyle::default_spinner().tick_strings(&frames.iter().map(|it| &**it).collect::<Vec<_>>());
            let bar = ProgressBar::new_spinner().with_style(style);
            loop {
                bar.set_message(format!("{activity}, {} s", began.elapsed().as_secs()));
                bar.tick();
                if waiting.recv_timeout(PROGRESS_FRAME) != Err(RecvTimeoutError::Timeout) {
                    return bar.finish_and_clear();
                }
            }
        };
        Progress { done, thread: thread::Builder::new().spawn(draw).ok() }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        let _ = self.done.send(());
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
