//! Reading and parsing update lines, on a thread of their own.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::sync::mpsc::SyncSender;

use anyhow::{Context, Result, ensure};
use hyperset::Edit;

use super::Event;

/// The longest update line.
const MAX_LINE: usize = 256 << 20;

/// The number of a line, and its transaction or what is wrong with it.
pub type Numbered = (u64, Result<Edit, String>);

/// Sends an event for each line that is not blank, and one for the end.
pub fn start(path: &Path, events: SyncSender<Event>) -> Result<()> {
    let (path, failure) = (path.to_owned(), format!("cannot read {}", path.display()));
    let is_stdin = path == Path::new("-");
    if !is_stdin {
        ensure!(!path.metadata().context(failure.clone())?.is_dir(), "{failure}: it is a directory");
    }
    // Opening a named pipe waits for its writer, so that too is left to the thread.
    let read = move || {
        let outcome =
            if is_stdin { send(io::stdin(), &events) } else { File::open(path).and_then(|file| send(file, &events)) };
        let _ = events.send(Event::End(outcome.map_err(|error| io::Error::other(format!("{failure}: {error}")))));
    };
    std::thread::Builder::new().name("updates".into()).spawn(read)?;
    Ok(())
}

fn send(input: impl Read, events: &SyncSender<Event>) -> io::Result<()> {
    let (mut input, mut line) = (BufReader::with_capacity(1 << 16, input), Vec::new());
    for number in 1.. {
        line.clear();
        if (&mut input).take(MAX_LINE as u64).read_until(b'\n', &mut line)? == 0 {
            break;
        }
        let text = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line).trim_ascii_end();
        let transaction = match std::str::from_utf8(text) {
            _ if line.len() == MAX_LINE && !line.ends_with(b"\n") => {
                input.skip_until(b'\n')?;
                Err(format!("the line is longer than the limit of {} MiB", MAX_LINE >> 20))
            }
            Ok("") => continue,
            Ok(text) => text.parse::<Edit>().map_err(|error| error.to_string()),
            Err(error) => Err(format!("byte {} is not UTF-8", error.valid_up_to() + 1)),
        };
        if events.send(Event::Update((number, transaction))).is_err() {
            break;
        }
    }
    Ok(())
}
