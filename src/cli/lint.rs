//! `hyperset lint`.

use std::collections::BTreeSet;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::mpsc;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use clap::Args;
use hyperset::{Options, Reading};
use hyperset_engine::{Command, Database, Linter, Location, RowChanges, Tested, Watcher};
use serde_json::{Value, json};

use super::options::{self, DataOptions, QueryOptions, one_of, parse_period};
use super::{console, diff};

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Text,
    JsonLines,
    Sarif,
}

/// Test a file of assertions, and list where they fail
#[derive(Args)]
#[command(after_help = "Examples:
  hyperset lint checks.delta --db manifests/                  exits with 1 on any finding
  hyperset lint checks.delta --db .github/workflows --format sarif")]
pub struct Arguments {
    /// The output format
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    #[arg(value_parser = one_of(&[("text", Format::Text), ("jsonl", Format::JsonLines), ("sarif", Format::Sarif)]))]
    format: Format,
    /// Go on, and print the findings again whenever a change to the files changes them
    #[arg(long)]
    watch: bool,
    /// Look at files and URLs this often, for drives that send no events
    #[arg(long, value_name = "SECONDS", value_parser = parse_period, requires = "watch")]
    poll: Option<Duration>,
    #[command(flatten)]
    query: QueryOptions,
    #[command(flatten)]
    data: DataOptions,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Finding {
    file: String,
    line: usize,
    column: usize,
    message: String,
    /// The number of its assertion.
    assertion: usize,
}

/// The text of each assertion, and their findings.
#[derive(Default)]
struct Report {
    assertions: Vec<String>,
    findings: BTreeSet<Finding>,
}

impl Arguments {
    pub fn run(mut self) -> Result<ExitCode> {
        self.data.adopt_file(&mut self.query);
        let (script, options) = (self.query.script()?, self.data.reading.options());
        let name = script.name.clone();
        let options = Options { reading: Reading { places: true, ..options.reading }, changing: self.watch, ..options };
        let database = self.data.open_with(options)?;
        let mut queries = Vec::new();
        for command in options::load(database, script)? {
            match command {
                Command::Query(query) if query.is_assertions() => queries.push(query),
                Command::Exit => break,
                _ => bail!("{name} may have only `assert`, `rule` and `library add` commands; `query` runs others"),
            }
        }
        ensure!(!queries.is_empty(), "{name} has no assertion; write one as `assert φ else \"message\";`");
        let doubts: Vec<_> =
            queries.iter().filter(|_| console::heeds_warnings()).map(|query| database.doubt(query)).collect();
        let mut linter = Linter::new(&queries);
        if self.watch {
            console::with_progress("running", || linter.subscribe(database))?;
        }
        let report = console::with_progress("running", || self.report(database, &linter))?;
        console::warn(doubts.into_iter().flat_map(|doubts| database.resolve(doubts)))?;
        if self.watch {
            return self.follow(database, &linter, report).map(|()| ExitCode::SUCCESS);
        }
        console::ignore_closed_pipe(console::print(|out| self.write(out, &report)))?;
        Ok(if report.findings.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    fn report(&self, database: &Database, linter: &Linter) -> Result<Report> {
        let mut report = Report::default();
        for Tested { text, place: own, findings } in linter.test(database)? {
            for hyperset_engine::Finding { message, place, .. } in findings {
                let (file, line, column) =
                    place.map_or_else(|| own.clone(), |it| (self.file_name(&it.file), it.line, it.column));
                report.findings.insert(Finding { file, line, column, message, assertion: report.assertions.len() });
            }
            report.assertions.push(text);
        }
        Ok(report)
    }

    /// A file as a `--db` leads to it, or else as the working directory does.
    fn file_name(&self, file: &Location) -> String {
        let whole = file.to_string();
        let given =
            self.data.constants().into_iter().map(|(_, set)| diff::file_name(file, set)).find(|name| *name != whole);
        given.unwrap_or(whole)
    }

    fn write(&self, out: &mut dyn Write, report: &Report) -> Result<()> {
        if self.format == Format::Sarif {
            let write = if self.watch { serde_json::to_writer } else { serde_json::to_writer_pretty };
            write(&mut *out, &sarif(report)).map_err(io::Error::from)?;
            return Ok(writeln!(out)?);
        }
        for finding @ Finding { file, line, column, message, .. } in &report.findings {
            match self.format {
                Format::Text => writeln!(out, "{}:{line}:{column}: {}", one_line(file), one_line(message))?,
                _ => writeln!(out, "{}", finding.row())?,
            }
        }
        Ok(())
    }

    /// Prints the findings whenever they change. A broken file is told of, and leaves them as they were.
    fn follow(&self, database: &mut Database, linter: &Linter, mut report: Report) -> Result<()> {
        let (changes, inbox) = mpsc::channel();
        let mut watcher = Watcher::start(database, self.poll, move |change| _ = changes.send(change))?;
        let mut revision = 0;
        self.show(&report, &Report::default(), revision)?;
        loop {
            let Some(mut change) = (!database.files().is_empty()).then(|| inbox.recv().ok()).flatten() else {
                return Ok(());
            };
            inbox.try_iter().for_each(|more| change.merge(more));
            let outcome = watcher
                .reload(database, change)
                .map_err(anyhow::Error::from)
                .and_then(|_| self.report(database, linter));
            console::warn_of_data(database)?;
            match outcome {
                Ok(now) if now.findings == report.findings => {}
                Ok(now) => {
                    revision += 1;
                    self.show(&now, &report, revision)?;
                    report = now;
                }
                Err(error) => console::error(&error),
            }
        }
    }

    fn show(&self, now: &Report, before: &Report, revision: u64) -> Result<()> {
        if self.format == Format::JsonLines {
            let lacking = |these: &Report, those: &Report| {
                Vec::from_iter(these.findings.difference(&those.findings).map(Finding::row)).join(",")
            };
            return console::print_line(RowChanges::line(revision, &lacking(now, before), &lacking(before, now), None));
        }
        console::print(|out| {
            if io::stdout().is_terminal() {
                out.write_all(b"\x1b[H\x1b[2J")?;
            }
            self.write(out, now)?;
            let count = now.findings.len();
            match self.format {
                Format::Text => Ok(writeln!(out, "{count} finding{}", if count == 1 { "" } else { "s" })?),
                _ => Ok(()),
            }
        })
    }
}

impl Finding {
    fn row(&self) -> String {
        let Finding { file, line, column, message, .. } = self;
        format!(r#"{{"file":{},"line":{line},"column":{column},"message":{}}}"#, json!(file), json!(message))
    }
}

/// The text with its control characters as escapes.
fn one_line(text: &str) -> String {
    text.chars().map(|it| if it.is_control() { it.escape_default().to_string() } else { it.into() }).collect()
}

/// A URI reference for a file's name.
fn uri(file: &str) -> String {
    if file.starts_with("http://") || file.starts_with("https://") {
        return file.into();
    } else if Path::new(file).is_absolute() {
        return Location::of_path(Path::new(file)).url();
    }
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~/".contains(&byte);
    let file = file.replace(std::path::MAIN_SEPARATOR, "/");
    file.bytes().map(|byte| if is_plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") }).collect()
}

/// A log in SARIF 2.1.0, with a rule for each assertion.
fn sarif(report: &Report) -> Value {
    let id = |assertion: usize| format!("assertion-{}", assertion + 1);
    let rule = |(number, text)| json!({ "id": id(number), "shortDescription": { "text": text } });
    let result = |finding: &Finding| {
        let region = json!({ "startLine": finding.line, "startColumn": finding.column });
        json!({
            "ruleId": id(finding.assertion),
            "ruleIndex": finding.assertion,
            "level": "error",
            "message": { "text": finding.message },
            "locations": [{ "physicalLocation": { "artifactLocation": { "uri": uri(&finding.file) }, "region": region } }],
        })
    };
    let rules = Vec::from_iter(report.assertions.iter().enumerate().map(rule));
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": { "name": "hyperset", "version": env!("CARGO_PKG_VERSION"), "rules": rules } },
            "columnKind": "unicodeCodePoints",
            "results": Vec::from_iter(report.findings.iter().map(result)),
        }],
    })
}
