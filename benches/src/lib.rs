//! What the benchmarks share: inputs, and a [`Ledger`] that takes few samples and prints ratios.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use hyperset_engine::{Database, Options};

/// That of the `hyperset` command, for the baselines too.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs benchmarks under criterion, and keeps their times.
pub struct Ledger {
    criterion: Criterion,
    times: BTreeMap<String, Vec<Duration>>,
}

impl Ledger {
    /// Takes the filter and other options from the command line.
    pub fn from_arguments() -> Ledger {
        let brief = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(100)).nresamples(10_000);
        Ledger {
            criterion: brief.measurement_time(Duration::from_secs(1)).configure_from_args(),
            times: <_>::default(),
        }
    }

    /// Benchmarks `GROUP/NAME`, if the filter lets it. An iteration gives the times of its parts: criterion sees
    /// their sum, and ratios are of their median.
    pub fn measure<State>(
        &mut self,
        [group, name]: [&str; 2],
        set_up: impl Fn() -> State,
        mut iteration: impl FnMut(&mut State) -> Vec<Duration>,
    ) {
        let (times, mut state) = (self.times.entry(format!("{group}/{name}")).or_default(), None);
        self.criterion.benchmark_group(group).sampling_mode(SamplingMode::Flat).bench_function(name, |bencher| {
            bencher.iter_custom(|count| {
                let (state, before) = (state.get_or_insert_with(&set_up), times.len());
                (0..count).for_each(|_| times.extend(iteration(state)));
                times[before..].iter().sum()
            });
        });
    }

    /// Prints the ratio of two medians, if both benchmarks have run.
    pub fn ratio(&self, above: &str, below: &str) {
        let median = |name: &str| {
            let mut times = self.times[name].clone();
            times.sort_unstable();
            times.get(times.len() / 2).copied()
        };
        if let Some((first, second)) = median(above).zip(median(below)) {
            println!("ratio {:6.2}  {above} ({first:.2?}) over {below} ({second:.2?})", first.div_duration_f64(second));
        }
    }
}

/// What `work` gives, and how long it takes.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let began = Instant::now();
    (work(), began.elapsed())
}

/// `HYPERSET_SCALE`, which means what `--scale` does to `hyperset bench`.
pub fn scale() -> f64 {
    std::env::var("HYPERSET_SCALE").map_or(1.0, |text| text.parse().expect("HYPERSET_SCALE is a number"))
}

/// So many random edges from each vertex, sorted and without repeats.
pub fn random_edges(vertices: u32, degree: u32) -> Vec<(u32, u32)> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut edges: Vec<_> = (0..vertices * degree).map(|index| (index / degree, random.u32(..vertices))).collect();
    edges.sort_unstable();
    edges.dedup();
    edges
}

/// The text of an edge list.
pub fn edge_list(edges: &[(u32, u32)]) -> String {
    edges.iter().map(|(from, to)| format!("{from} {to}\n")).collect()
}

/// A database with no data yet.
pub fn database(workers: usize, changing: bool) -> Database {
    Database::new(Options { workers: NonZeroUsize::new(workers), changing, ..Options::default() })
}

/// Opens `FILE[#SET]` as `db`, where the file has this text.
pub fn open(mut database: Database, set: &str, text: &str) -> Database {
    let folder = tempfile::tempdir().expect("a scratch folder");
    std::fs::write(folder.path().join(set.split('#').next().unwrap_or(set)), text).expect("the input is written");
    database.open("db", &folder.path().join(set).to_string_lossy()).expect("the input is read");
    database
}
