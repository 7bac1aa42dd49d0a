//! Results go to standard output. Errors, warnings and progress go to standard error, where a failed write is ignored.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::Result;
use hyperset::{Database, Query};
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

/// Tells what was odd about the files that were just read.
pub fn warn_of_data(database: &mut Database) {
    database.take_warnings().iter().for_each(|warning| note(format_args!("warning: {warning}")));
}

/// Tells of the labels that a query looks for in vain.
pub fn warn_of_labels(database: &Database, query: &Query) {
    database.absent_labels(query).iter().for_each(note);
}

/// Does `work`, and if that takes long, shows on a terminal that `activity` is going on.
pub fn with_progress<T>(activity: &'static str, work: impl FnOnce() -> T) -> T {
    let _shown = io::stderr().is_terminal().then(|| Progress::start(activity));
    work()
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
