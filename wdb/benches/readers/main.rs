//! How each reader scales, and what reading a changed file again costs.
//!
//! Each first reading runs in a process of its own, with the allocator of the `hyperset` command, and so pays for fresh
//! memory as a user's does. Time is processor time. Memory is the growth of the peak resident size, as Linux reports it.
//!
//! After criterion's own report comes a table of the fastest run of each benchmark. The exit status is 1 if ten times
//! the input took more than twelve times the time or memory, or reading again more than 1.5 times the first reading.

mod inputs;

use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::Duration;

use cpu_time::ProcessTime;
use criterion::{Criterion, SamplingMode, Throughput};
use hyperset_wdb::{Location, Options, Store};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The size of the smaller input.
const BYTES: usize = 10_000_000;
const RELOADED_RECORDS: usize = 200_000;
const SCALING_LIMIT: f64 = 12.0;
const RELOAD_LIMIT: f64 = 1.5;
/// With this argument and a file, the program reads the file and prints the nanoseconds and bytes that it took.
const READ_ONCE: &str = "--read-once";

/// Runs a benchmark and gives its least time in seconds, unless the command line filters it out.
fn measure(criterion: &mut Criterion, name: &str, size: usize, mut run: impl FnMut() -> Duration) -> Option<f64> {
    let mut times = Vec::new();
    let mut once = || *times.push_mut(run());
    let mut group = criterion.benchmark_group("readers");
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Bytes(size as u64));
    group.bench_function(name, |bencher| bencher.iter_custom(|count| (0..count).map(|_| once()).sum()));
    group.finish();
    times.iter().min().map(Duration::as_secs_f64)
}

fn read(path: &Path, is_live: bool) -> (Store, Duration) {
    let mut store = Store::new(Options::default());
    if is_live {
        store.expect_changes();
    }
    let start = ProcessTime::now();
    store.resolve(&path.to_string_lossy(), None).expect("generated input is sound");
    (store, start.elapsed())
}

fn peak_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("this benchmark needs Linux");
    let kibibytes = status.split_whitespace().skip_while(|&word| word != "VmHWM:").nth(1);
    1024 * kibibytes.and_then(|number| number.parse::<u64>().ok()).expect("the peak resident size")
}

fn read_once(path: &Path) {
    let before = peak_bytes();
    let (_store, time) = read(path, false);
    println!("{} {}", time.as_nanos(), peak_bytes() - before);
}

/// The time and the bytes that another process takes to read a file.
fn read_apart(path: &Path) -> (Duration, u64) {
    let program = std::env::current_exe().expect("this program's path");
    let output = Command::new(program).arg(READ_ONCE).arg(path).output().expect("this program runs");
    let printed = String::from_utf8_lossy(&output.stdout);
    let numbers: Vec<u64> = printed.split_whitespace().flat_map(str::parse).collect();
    let [nanoseconds, bytes] = numbers[..] else { panic!("{}", String::from_utf8_lossy(&output.stderr)) };
    (Duration::from_nanos(nanoseconds), bytes)
}

fn scaling(criterion: &mut Criterion, directory: &Path, (name, text): inputs::Input) -> Option<(String, bool)> {
    let (path, records) = (directory.join(name), BYTES * 1000 / text(1000).len());
    let mut cost = |factor: usize| {
        let mut peak = None;
        let seconds = measure(criterion, &format!("{name}/{} MB", factor * BYTES / 1_000_000), factor * BYTES, || {
            if peak.is_none() {
                std::fs::write(&path, text(factor * records)).expect("a scratch file");
            }
            let (time, bytes) = read_apart(&path);
            peak = peak.max(Some(bytes));
            time
        })?;
        std::fs::remove_file(&path).expect("a scratch file");
        Some((seconds, peak? as f64))
    };
    let (small, large) = (cost(1)?, cost(10)?);
    let (time, memory) = (large.0 / small.0, large.1 / small.1);
    let (speed, peak) = (10.0 * BYTES as f64 / large.0 / 1e6, large.1 / 1e6);
    let line = format!(
        "{name:14} ten times the input: {time:4.1}× the time, {memory:4.1}× the memory; then {speed:3.0} MB/s, {peak:4.0} MB"
    );
    Some((line, time.max(memory) <= SCALING_LIMIT))
}

fn reloading(criterion: &mut Criterion, directory: &Path, (name, text): inputs::Input) -> Option<(String, bool)> {
    let (path, original) = (directory.join(name), text(RELOADED_RECORDS));
    let first_record = original.lines().nth(1)?;
    let edited =
        original.replacen(first_record, &format!("{}\n{first_record}", first_record.replace("Title", "New")), 1);
    std::fs::write(&path, &original).expect("a scratch file");
    let first = measure(criterion, &format!("{name}/first"), original.len(), || read(&path, true).1)?;
    let (mut store, _) = read(&path, true);
    store.record_changes();
    let (mut texts, mut changes) = ([&edited, &original].into_iter().cycle(), 0);
    let again = measure(criterion, &format!("{name}/again"), original.len(), || {
        std::fs::write(&path, texts.next().expect("a cycle")).expect("a scratch file");
        let start = ProcessTime::now();
        store.reload(&[Location::of_path(&path)]).expect("generated input is sound");
        changes = store.take_changes().len();
        start.elapsed()
    })?;
    let ratio = again / first;
    Some((
        format!("{name:14} a record more at the top: {changes} changes, {ratio:.2}× the first reading"),
        ratio <= RELOAD_LIMIT,
    ))
}

fn main() -> ExitCode {
    if let Some(path) = std::env::args_os().skip_while(|argument| argument != READ_ONCE).nth(1) {
        read_once(path.as_ref());
        return ExitCode::SUCCESS;
    }
    let criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(1));
    let criterion = &mut criterion.measurement_time(Duration::from_millis(500)).nresamples(2000).configure_from_args();
    let directory = tempfile::tempdir().expect("a scratch directory");
    let mut results = Vec::new();
    for input in inputs::INPUTS {
        results.extend(scaling(criterion, directory.path(), input));
        if matches!(input.0, "papers.wdb" | "papers.xml" | "papers.json") {
            results.extend(reloading(criterion, directory.path(), input));
        }
    }
    for (line, is_met) in &results {
        println!("{line}{}", if *is_met { "" } else { "  (past the limit)" });
    }
    ExitCode::from(u8::from(results.iter().any(|(_, is_met)| !is_met)))
}
