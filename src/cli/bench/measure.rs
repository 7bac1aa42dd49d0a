//! One measurement, in a process that does nothing else, so that its peak memory is that of the task.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use hyperset::{Answer, Follow, Format, Line, Options, Query, Subscription, Transaction};
use hyperset_engine::Database;
use hyperset_runner::{Fresh, Latency, Maintained, milliseconds, peak_bytes};

use super::{Arguments, Sampling};
use crate::cli::console;
use crate::cli::memory;
use crate::cli::watch::BATCH;

/// The result is kept, to be checked.
const FOLLOW: Follow = Follow { expand: false, keep: true };

/// What is measured.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Task {
    Query,
    Watch,
}

/// Prints the figures of a task as JSON. In a cluster, those of the processes that assist are blank.
pub(super) fn run(task: Task, arguments: &Arguments) -> Result<()> {
    let is_watch = task == Task::Watch;
    if !is_watch {
        memory::keep_freed(memory::BETWEEN_STAGES);
    }
    let options = Options { changing: is_watch, ..arguments.data.reading.options() };
    let command = if is_watch { "bench of watch" } else { "bench of query" };
    arguments.cluster.run(command, arguments.query.script()?, options, |script, options, role| {
        let began = Instant::now();
        let open = || arguments.data.open_with(options);
        let database = if is_watch { memory::open_to_stay(open) } else { open() }?;
        let read = milliseconds(began.elapsed());
        let query = database.prepare(script)?;
        let checked = milliseconds(began.elapsed()) - read;
        let leads = role.take_up(database, std::slice::from_ref(&query), is_watch.then_some(FOLLOW))?;
        console::print_line(if is_watch {
            let maintained = if leads { maintained(database, query, arguments)? } else { Maintained::default() };
            serde_json::to_string(&Maintained { read, first: checked + maintained.first, ..maintained })?
        } else {
            let fresh = if leads { fresh(database, &query)? } else { Fresh::default() };
            serde_json::to_string(&Fresh { read, plan: checked + fresh.plan, ..fresh })?
        })
    })
}

fn fresh(database: &mut Database, query: &Query) -> Result<Fresh> {
    let (edges, began) = (database.edge_count(), Instant::now());
    let answer = database.gather(query)?;
    let (plan, ran) = (answer.planning_time(), began.elapsed());
    let mut start = Start(Vec::new());
    answer.write(&mut start, Format::Text, false)?;
    let [plan, run, print] = [plan, ran - plan, began.elapsed() - ran].map(milliseconds);
    Ok(Fresh { edges, read: 0.0, plan, run, print, peak_bytes: peak_bytes(), answer: start.scalar() })
}

/// Keeps the start of what is written to it.
struct Start(Vec<u8>);

impl Start {
    const LENGTH: usize = 40;

    /// The truth value or the atom, if that was all.
    fn scalar(&self) -> Option<String> {
        let text = std::str::from_utf8(&self.0).ok().filter(|text| text.len() < Self::LENGTH)?.trim_end();
        let atom = || text.strip_prefix("Result = \"")?.strip_suffix('"');
        if matches!(text, "true" | "false") { Some(text) } else { atom() }.map(str::to_owned)
    }
}

impl io::Write for Start {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.extend(bytes.iter().take(Self::LENGTH - self.0.len()));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn maintained(database: &mut Database, query: Query, arguments: &Arguments) -> Result<Maintained> {
    let began = Instant::now();
    let (subscription, line) = database.subscribe(&query, FOLLOW)?;
    line.write(io::sink())?;
    let figures = Maintained { first: milliseconds(began.elapsed()), ..Maintained::default() };
    let (path, sampling) = (arguments.updates.as_deref().unwrap_or(Path::new("")), arguments.sampling);
    let text = match &arguments.updates {
        Some(path) => std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?,
        None => String::new(),
    };
    let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines());
    let lines: Vec<_> = lines.filter(|(_, line)| !line.trim().is_empty()).collect();

    let mut watch = Watch { database, query, subscription, path, sampling, last: line, figures };
    let times = watch.one_at_a_time(&lines[..lines.len().div_ceil(2)])?;
    let rest = &lines[times.len()..];
    if !rest.is_empty() {
        let mean = times.iter().sum::<Duration>().div_f64(times.len() as f64);
        watch.stream(rest, (sampling.sample_time.div_duration_f64(mean) as usize).clamp(1, BATCH))?;
    }
    Ok(Maintained { latency: Latency::of(times), ..watch.figures })
}

/// An update line with its number.
type Numbered<'t> = (usize, &'t str);

struct Watch<'w> {
    database: &'w mut Database,
    query: Query,
    subscription: Subscription,
    /// Where the updates are from.
    path: &'w Path,
    sampling: Sampling,
    last: Line,
    figures: Maintained,
}

impl Watch<'_> {
    /// Times updates from their text to their change line. It stops only after an odd number, so that where each
    /// edit is undone by the next line, the check sees edited data.
    fn one_at_a_time(&mut self, lines: &[Numbered]) -> Result<Vec<Duration>> {
        let (mut times, mut spent) = (Vec::new(), Duration::ZERO);
        for line in lines {
            let (before, began) = (truth(&self.last), Instant::now());
            self.apply(std::slice::from_ref(line))?;
            let time = began.elapsed();
            times.push(time);
            // The first update also prepares the data for changes, and alone it would stand for all.
            if times.len() > 1 || time > self.sampling.sample_time * 4 {
                spent += time;
            }
            let changed = match &self.last {
                Line::Changes { insert, delete, .. } => insert.len() + delete.len(),
                line => usize::from(truth(line) != before),
            };
            self.figures.effective += usize::from(changed > 0);
            self.figures.most_changed = self.figures.most_changed.max(changed);
            if spent >= self.sampling.sample_time && times.len() % 2 == 1 {
                break;
            } else if self.sampling.check_each {
                self.check()?;
            }
        }
        self.check()?;
        Ok(times)
    }

    /// Applies updates in batches, as `watch` does with lines that wait.
    fn stream(&mut self, lines: &[Numbered], batch: usize) -> Result<()> {
        let (mut count, began) = (0, Instant::now());
        for batch in lines.chunks(batch) {
            self.apply(batch)?;
            count += batch.len();
            if began.elapsed() >= self.sampling.sample_time {
                break;
            }
        }
        self.figures.rate = Some(count as f64 / began.elapsed().as_secs_f64());
        self.check()
    }

    fn apply(&mut self, lines: &[Numbered]) -> Result<()> {
        let place = |number: &usize| format!("{}:{number}", self.path.display());
        let parse = |(number, line): &Numbered| line.parse::<Transaction>().with_context(|| place(number));
        let transactions = lines.iter().map(parse).collect::<Result<Vec<_>>>()?;
        for (revision, (number, _)) in self.database.update_all(&transactions)?.into_iter().zip(lines) {
            self.last = self.subscription.line(&mut revision.with_context(|| place(number))?);
            self.last.write(io::sink())?;
        }
        Ok(())
    }

    /// Compares the maintained result with a fresh one. Peak memory is read before the first such run.
    fn check(&mut self) -> Result<()> {
        self.figures.peak_bytes = self.figures.peak_bytes.or_else(peak_bytes);
        let maintained = self.database.current(&self.subscription).context("the subscription has ended")?;
        ensure!(
            canonical(&maintained)? == canonical(&self.database.query(&self.query)?)?,
            "the maintained result differs from a fresh one after the line {:.200}",
            self.last.to_string()
        );
        self.figures.checks += 1;
        Ok(())
    }
}

fn truth(line: &Line) -> Option<bool> {
    if let Line::Value { value, .. } = line { Some(*value) } else { None }
}

/// Bytes that depend on the value alone.
fn canonical(answer: &Answer) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    answer.write(&mut text, Format::Text, true)?;
    Ok(text)
}
