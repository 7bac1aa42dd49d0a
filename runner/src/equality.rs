//! Equality between a web of files and its copy: alone, with approximations and with the Oracle.
//!
//! The shapes are those of section 7.2 of the thesis on Δ. Every figure but the last is of a whole process.

use std::ffi::OsStr;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use hyperset_engine::{Approximation, Location};

use super::bench::{Bench, Case, hyperset};
use super::figures::{Latency, milliseconds};
use super::inputs::{Family, Generator};
use super::report::{Row, Table};
use super::suite::CaseSuite;

pub(super) const SUITE: CaseSuite = CaseSuite { name: "equality", cases: &[], run };

/// A chain of names that is dealt out over files, and a copy of it.
struct Experiment {
    name: &'static str,
    names: usize,
    files: usize,
    /// Whether the copy lies in the same files. Only then can an approximation settle the question.
    is_together: bool,
}

const EXPERIMENTS: &[Experiment] = &[
    Experiment { name: "ten-files", names: 51, files: 10, is_together: false },
    Experiment { name: "two-chains", names: 70, files: 1, is_together: false },
    Experiment { name: "three-files", names: 61, files: 3, is_together: false },
    Experiment { name: "one-file", names: 70, files: 1, is_together: true },
];
const SIDES: [&str; 2] = ["x", "y"];
const FAMILY: Family = Family { name: "equality", write };
/// The size of a [`Generator`] at scale 1.
const UNIT: usize = 100_000;

/// The sizes as multiples of the thesis's, for the size that the scale gives.
fn factors(size: usize) -> Vec<usize> {
    [1].into_iter().chain(Some(1000 * size / UNIT).filter(|&factor| factor > 1)).collect()
}

impl Experiment {
    fn file(&self, factor: usize, side: &str, part: usize) -> String {
        format!("{}-{factor}-{}{part}.wdb", self.name, if self.is_together { SIDES[0] } else { side })
    }

    fn write(&self, generator: &Generator, factor: usize, sides: &[&str], part: usize) -> io::Result<()> {
        let count = self.names * factor;
        let part_of = |at: usize| at * self.files / count;
        generator.file(&self.file(factor, sides[0], part), |out| {
            for (side, at) in sides.iter().flat_map(|side| (0..count).map(move |at| (side, at))) {
                match at + 1 {
                    _ if part_of(at) != part => Ok(()),
                    next if next == count => writeln!(out, "{side}{at} = {{}}"),
                    next if part_of(next) == part => writeln!(out, "{side}{at} = {{l:{side}{next}}}"),
                    next => writeln!(out, "{side}{at} = {{l:./{}#{side}{next}}}", self.file(factor, side, part + 1)),
                }?;
            }
            Ok(())
        })
    }

    fn measure(&self, bench: &Bench, folder: &Path, factor: usize) -> Result<Row> {
        let path = |side, part| folder.join(self.file(factor, side, part));
        let sets = SIDES.map(|side| format!("{}#{side}0", Location::of_path(&path(side, 0)).url()));
        let files: Vec<_> = SIDES.iter().flat_map(|side| (0..self.files).map(move |part| path(side, part))).collect();
        for file in &files {
            if let Some(Location::Path(earlier)) = Approximation::location(&Location::of_path(file)) {
                let _ = std::fs::remove_file(earlier);
            }
        }
        let compare = |more: &[&str]| command([&["bisim", &sets[0], &sets[1]], more].concat());
        let alone = sample(bench, compare(&[])?)?;
        let query = sample(bench, command(["query", "-e", &format!("`{}` = `{}`", sets[0], sets[1])])?)?;

        let oracle = Oracle::start(&sets, &folder.join(format!("{}-{factor}.state", self.name)))?;
        let mut asking = compare(&["--oracle", &format!("http://{}", oracle.address)])?;
        let just_started = milliseconds(time(&mut asking)?);
        let latency = oracle.latency(bench, &sets)?;
        let settled = sample(bench, asking)?;
        drop(oracle);

        for file in &files {
            // It may warn that it has left pairs unknown, which is part of what is measured.
            let output = command([OsStr::new("approximate"), file.as_os_str()])?.output()?;
            ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        }
        Ok(Row::new(self.name)
            .with("names", 2 * self.names * factor)
            .with("query_ms", query)
            .with("bisim_ms", alone)
            .with("approximated_ms", sample(bench, compare(&[])?)?)
            .with("new_oracle_ms", just_started)
            .with("oracle_ms", settled)
            .with("request_ms", latency.map(|it| it.median))
            .with("request_p99_ms", latency.map(|it| it.p99)))
    }
}

fn write(generator: &mut Generator) -> io::Result<()> {
    for (experiment, factor) in runs(generator.size) {
        for sides in SIDES.chunks(if experiment.is_together { 2 } else { 1 }) {
            (0..experiment.files).try_for_each(|part| experiment.write(generator, factor, sides, part))?;
        }
    }
    Ok(())
}

fn runs(size: usize) -> impl Iterator<Item = (&'static Experiment, usize)> {
    factors(size).into_iter().flat_map(|factor| EXPERIMENTS.iter().map(move |experiment| (experiment, factor)))
}

fn run(bench: &Bench, _: &[&Case]) -> Result<Vec<Table>> {
    let folder = bench.inputs.folder(&FAMILY, bench.scale, false)?;
    let rows =
        runs((bench.scale * UNIT as f64).round() as usize).map(|(it, factor)| it.measure(bench, &folder, factor));
    Ok(vec![Table { name: "a chain against its copy", rows: rows.collect::<Result<_>>()? }])
}

fn command(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Result<Command> {
    let mut command = hyperset()?;
    command.args(arguments);
    Ok(command)
}

/// How long a command takes. It must succeed, without a warning and without saying `false`.
fn time(command: &mut Command) -> Result<std::time::Duration> {
    let began = Instant::now();
    let (output, time) = (command.output()?, began.elapsed());
    let is_right = output.status.success() && output.stderr.is_empty() && !output.stdout.starts_with(b"false");
    ensure!(is_right, "{command:?} went wrong: {}", String::from_utf8_lossy(&[output.stdout, output.stderr].concat()));
    Ok(time)
}

fn samples(bench: &Bench, mut take: impl FnMut() -> Result<std::time::Duration>) -> Result<Option<Latency>> {
    let (began, mut times) = (Instant::now(), vec![take()?]);
    while began.elapsed() < bench.sample_time {
        times.push(take()?);
    }
    Ok(Latency::of(times))
}

/// The median time of a command.
fn sample(bench: &Bench, mut command: Command) -> Result<Option<f64>> {
    Ok(samples(bench, || time(&mut command))?.map(|latency| latency.median))
}

/// A server on a free loopback port, which ends when this is dropped.
struct Oracle {
    child: Child,
    address: String,
}

impl Oracle {
    fn start([a, b]: &[String; 2], state: &Path) -> Result<Oracle> {
        let mut serve = command(["serve", "--listen", "127.0.0.1:0", "--db", a, "--db", &format!("copy={b}")])?;
        let child = serve.arg("--data").arg(state).env_remove("HYPERSET_TOKEN").stderr(Stdio::piped()).spawn()?;
        let (mut oracle, mut line) = (Oracle { child, address: String::new() }, String::new());
        BufReader::new(oracle.child.stderr.take().context("the pipe is missing")?).read_line(&mut line)?;
        let address = line.trim_end().strip_prefix("listening on http://");
        oracle.address = address.with_context(|| format!("the server did not start: {line}"))?.into();
        Ok(oracle)
    }

    /// The time for a settled question on an open connection.
    fn latency(&self, bench: &Bench, sets: &[String; 2]) -> Result<Option<Latency>> {
        let [a, b] = sets.each_ref().map(|name| name.bytes().map(|byte| format!("%{byte:02X}")).collect::<String>());
        let mut stream = TcpStream::connect(&self.address)?;
        stream.set_read_timeout(Some(bench.timeout))?;
        let mut ask = |wait: u32| {
            let request = format!("GET /bisimilar?a={a}&b={b}&wait={wait} HTTP/1.1\r\nhost: {}\r\n\r\n", self.address);
            let (began, mut answer, mut buffer) = (Instant::now(), Vec::new(), [0; 1024]);
            stream.write_all(request.as_bytes())?;
            while !answer.ends_with(b"}\n") {
                let count = stream.read(&mut buffer)?;
                ensure!(count > 0, "the server hung up");
                answer.extend_from_slice(&buffer[..count]);
            }
            let (time, answer) = (began.elapsed(), String::from_utf8_lossy(&answer));
            ensure!(answer.contains(r#""yes""#), "the Oracle answered {answer}");
            Ok(time)
        };
        ask(600)?;
        samples(bench, || ask(0))
    }
}

impl Drop for Oracle {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
