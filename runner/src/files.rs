//! Small edits to large files and folders: how long one takes to reach the result of a `hyperset watch`.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use hyperset_engine::QUIET;

use super::bench::{Bench, Case, hyperset};
use super::figures::{Latency, milliseconds};
use super::inputs::{Family, Generator};
use super::report::{Row, Table};
use super::suite::CaseSuite;

pub(super) const SUITE: CaseSuite = CaseSuite { name: "files", cases: CASES, run };

const LOGS: Family = Family { name: "logs", write: logs };
const FOLDER: Family = Family { name: "folder", write: folder };

const CASES: &[Case] = &[
    total("append-jsonl", LOGS, "log.jsonl"),
    total("append-csv", LOGS, "log.csv"),
    total("folder-write", FOLDER, "services"),
    total("folder-rename", FOLDER, "services"),
];

/// Each edit changes this sum.
const fn total(name: &'static str, family: Family, data: &'static str) -> Case {
    Case { name, family, data, query: ("total.delta", "sum {r.size where r in db}"), updates: None, cap: None }
}

fn object(number: usize, size: usize) -> String {
    format!(
        "{{\"id\":\"record-{number}\",\"kind\":\"k{}\",\"host\":\"host-{}\",\"size\":{size}}}\n",
        number % 20,
        number % 997
    )
}

fn row(number: usize, size: usize) -> String {
    format!("record-{number},k{},host-{},{size}\n", number % 20, number % 997)
}

fn logs(generator: &mut Generator) -> io::Result<()> {
    let write = |out: &mut dyn Write, line: fn(usize, usize) -> String| {
        (0..generator.size).try_for_each(|number| out.write_all(line(number, number % 100).as_bytes()))
    };
    generator.file("log.jsonl", |out| write(out, object))?;
    generator.file("log.csv", |out| writeln!(out, "id,kind,host,size").and_then(|()| write(out, row)))
}

fn folder(generator: &mut Generator) -> io::Result<()> {
    let file = |number: usize| {
        generator.file(&format!("services/{number}.json"), |out| out.write_all(object(number, 0).as_bytes()))
    };
    (0..generator.size.div_ceil(20)).try_for_each(file)
}

/// Makes the edit with a number, and says when it was done.
fn edit(case: &Case, data: &Path, number: usize) -> io::Result<Instant> {
    let (file, new) = (data.join("0.json"), usize::MAX - number);
    match case.name {
        "append-jsonl" => File::options().append(true).open(data)?.write_all(object(new, 1).as_bytes())?,
        "append-csv" => File::options().append(true).open(data)?.write_all(row(new, 1).as_bytes())?,
        "folder-write" => fs::write(file, object(0, 2 * number + 1))?,
        _ => {
            let temporary = data.join(".saving");
            fs::write(&temporary, object(0, 2 * number + 2)).and_then(|()| fs::rename(temporary, file))?;
        }
    }
    Ok(Instant::now())
}

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn measure(bench: &Bench, case: &Case) -> Result<Row> {
    let (job, began) = (bench.job(case, bench.scale)?, Instant::now());
    let data: PathBuf = bench.inputs.root().join(case.data);
    let mut watch = Running(hyperset()?.arg("watch").args(job.question).stdout(Stdio::piped()).spawn()?);
    let (out, (sender, lines)) = (watch.0.stdout.take().context("the pipe is missing")?, mpsc::channel());
    std::thread::spawn(move || BufReader::new(out).lines().try_for_each(|line| sender.send((line, Instant::now()))));
    let next_change = || -> Result<Instant> {
        let (line, time) = lines.recv_timeout(bench.timeout).context("`watch` printed no line")?;
        let line = line?;
        ensure!(line.contains("\"label\""), "`watch` printed no change but {line:.200}");
        Ok(time)
    };
    let (first, mut times) = (next_change()? - began, Vec::new());
    // The files were written a moment ago, and so are looked at once more after the first result.
    std::thread::sleep(first + 4 * QUIET);
    while times.len() < 5 || times.len() as u32 * QUIET < bench.sample_time {
        let edited = edit(case, &data, times.len()).with_context(|| format!("cannot edit {}", data.display()))?;
        times.push(next_change()?.duration_since(edited).saturating_sub(QUIET));
        std::thread::sleep(Duration::from_millis(50));
    }
    let latency = Latency::of(times);
    Ok(Row::new(case.name)
        .with("start_ms", milliseconds(first))
        .with("samples", latency.map(|it| it.samples))
        .with("median_ms", latency.map(|it| it.median))
        .with("worst_ms", latency.map(|it| it.worst)))
}

fn run(bench: &Bench, cases: &[&Case]) -> Result<Vec<Table>> {
    let rows = cases.iter().map(|case| measure(bench, case)).collect::<Result<_>>()?;
    Ok(vec![Table { name: "beyond the wait for quiet", rows }])
}
