//! How each reader scales, and what reading a changed file again costs.
//!
//! Times are processor time, so that other work on the machine disturbs the ratios less.
//! After criterion's own report comes a table of the fastest run of each benchmark. The exit status is 1 if ten times
//! the input took more than twelve times the time or memory, or reading again more than 1.5 times the first reading.

mod inputs;

use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use cpu_time::ProcessTime;
use criterion::{Criterion, SamplingMode, Throughput};
use hyperset_wdb::{Location, Options, Store};
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const RECORDS: usize = 100_000;
const RELOADED_RECORDS: usize = 200_000;
const SCALING_LIMIT: f64 = 12.0;
const RELOAD_LIMIT: f64 = 1.5;

/// The least time of a benchmark's runs, and its peak of memory.
#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    bytes: usize,
}

/// Runs a benchmark, unless the command line filters it out. `run` returns the time that counts.
fn measure(criterion: &mut Criterion, name: &str, size: usize, mut run: impl FnMut() -> Duration) -> Option<Cost> {
    let mut cost = None::<Cost>;
    let mut once = || {
        let before = HEAP.current_usage();
        HEAP.reset_peak_usage();
        let time = run();
        let seconds = cost.map_or(f64::MAX, |cost| cost.seconds).min(time.as_secs_f64());
        cost = Some(Cost { seconds, bytes: HEAP.peak_usage().saturating_sub(before) });
        time
    };
    let mut group = criterion.benchmark_group("readers");
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Bytes(size as u64));
    group.bench_function(name, |bencher| bencher.iter_custom(|count| (0..count).map(|_| once()).sum()));
    group.finish();
    cost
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

fn scaling(criterion: &mut Criterion, directory: &Path, (name, text): inputs::Input) -> Option<(String, bool)> {
    let path = directory.join(name);
    let mut cost = |count: usize| {
        let text = text(count);
        std::fs::write(&path, &text).expect("a scratch file");
        Some((measure(criterion, &format!("{name}/{count}"), text.len(), || read(&path, false).1)?, text.len()))
    };
    let ((small, size), (large, _)) = (cost(RECORDS)?, cost(10 * RECORDS)?);
    let (time, memory) = (large.seconds / small.seconds, large.bytes as f64 / small.bytes as f64);
    let speed = size as f64 / small.seconds / 1e6;
    let line =
        format!("{name:14} {speed:4.0} MB/s; ten times the input: {time:4.1}× the time, {memory:4.1}× the memory");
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
    let ratio = again.seconds / first.seconds;
    Some((
        format!("{name:14} a record more at the top: {changes} changes, {ratio:.2}× the first reading"),
        ratio <= RELOAD_LIMIT,
    ))
}

fn main() -> ExitCode {
    let criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(100));
    let criterion = &mut criterion.measurement_time(Duration::from_secs(1)).configure_from_args();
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
