//! The `hyperset` binary, run in a scratch folder.

mod diff;
mod files;
mod http;
mod large_queries;
mod lint;
mod one_off;
mod planning;
mod reading;
mod recipes;
mod rows;
mod rules;
mod snapshots;
mod updates;
mod warnings;

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

/// A test gives up on a line after this long. Nothing is expected to come near it.
const HANG: Duration = Duration::from_secs(60);

pub struct Scratch(TempDir);

/// How a command ended.
#[derive(Debug, PartialEq)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub errors: String,
}

impl Scratch {
    /// A folder with these files and a copy of the examples.
    pub fn new(files: &[(&str, &str)]) -> Scratch {
        let scratch = Scratch(TempDir::new().unwrap());
        scratch.copy("examples");
        files.iter().for_each(|(name, content)| scratch.write(name, content));
        scratch
    }

    /// Copies a file or a folder of the repository.
    fn copy(&self, name: &str) {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
        match fs::read_dir(&source) {
            Ok(entries) => entries.flatten().for_each(|it| self.copy(&format!("{name}/{}", it.file_name().display()))),
            Err(_) => self.write(name, fs::read(source).unwrap()),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// Starts `hyperset` with arguments as a shell would split them. Any `NAME=VALUE` before them sets a variable.
    pub fn spawn(&self, arguments: &str) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hyperset"));
        let words = shlex::split(arguments).expect("the quotes match");
        let variables: Vec<_> = words.iter().map_while(|word| word.split_once('=')).collect();
        command.args(&words[variables.len()..]).current_dir(&self.0).env_remove("HYPERSET_TOKEN").envs(variables);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// Runs to the end. The scratch folder's path appears as `/scratch`.
    pub fn run(&self, arguments: &str, input: impl AsRef<[u8]>) -> Ran {
        let mut child = self.spawn(arguments);
        let (mut pipe, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
        std::thread::spawn(move || pipe.write_all(&input));
        let output = child.wait_with_output().unwrap();
        let folder = self.0.path().canonicalize().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap().replace(folder.to_str().unwrap(), "/scratch");
        Ran { status: output.status.code().expect("no signal"), out: text(output.stdout), errors: text(output.stderr) }
    }

    /// The output of a command that succeeds and has no warning.
    pub fn output(&self, arguments: &str) -> String {
        let Ran { status, out, errors } = self.run(arguments, "");
        assert_eq!((status, &*errors), (0, ""), "hyperset {arguments}");
        out
    }

    /// Runs a query on these files, and gives its output and its warnings. It must succeed.
    #[track_caller]
    pub fn ask(files: &[(&str, &str)], query: &str, options: &str) -> (String, String) {
        let scratch = Scratch(TempDir::new().unwrap());
        files.iter().chain([&("query", query)]).for_each(|(name, content)| scratch.write(name, content));
        let db = files.first().map_or(String::new(), |(name, _)| format!("--db {}", name.split('/').next().unwrap()));
        let Ran { status, out, errors } = scratch.run(&format!("query query {db} {options}"), "");
        assert_eq!(status, 0, "{query} {options}: {errors}");
        (out.trim_end().into(), errors)
    }

    pub fn watch(&self, arguments: &str) -> Watching {
        let mut child = self.spawn(&format!("watch {arguments}"));
        let ((sender, lines), out) = (mpsc::channel(), BufReader::new(child.stdout.take().unwrap()));
        std::thread::spawn(move || out.lines().try_for_each(|line| sender.send(line.unwrap())));
        Watching { child, lines }
    }
}

/// A running `watch`, which is stopped when this is dropped.
pub struct Watching {
    child: Child,
    lines: Receiver<String>,
}

impl Watching {
    /// The next line, in [`brief`].
    pub fn next(&self) -> String {
        brief(&self.lines.recv_timeout(HANG).expect("another line"))
    }

    pub fn send(&mut self, line: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{line}").unwrap();
    }
}

impl Drop for Watching {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A change line as `2: +a -b` with its atoms or rows sorted, as `2: true`, or as `error: …` with the message's first line.
pub fn brief(line: &str) -> String {
    let line: Value = serde_json::from_str(line).unwrap();
    if let Some(error) = line["error"].as_str() {
        return format!("error: {}", error.lines().next().unwrap_or_default());
    }
    let mut words: Vec<_> = line["value"].as_bool().iter().map(|value| format!(" {value}")).collect();
    for (side, sign) in [("added", '+'), ("removed", '-')] {
        words.extend(line[side].as_array().into_iter().flatten().map(|row| format!(" {sign}{row}")));
    }
    for (side, sign) in [("insert", '+'), ("delete", '-')] {
        let edges = line[side].as_array().into_iter().flatten();
        words.extend(edges.map(|edge| format!(" {sign}{}", edge["atom"].as_str().unwrap_or("{}"))));
    }
    words.sort();
    format!("{}:{}", line["revision"], words.concat())
}
