//! What a measuring process tells the runner. Times are in milliseconds.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// One run of a query, from reading to printing.
#[derive(Default, Serialize, Deserialize)]
pub struct Fresh {
    pub edges: usize,
    pub read: f64,
    pub plan: f64,
    pub run: f64,
    pub print: f64,
    pub peak_bytes: Option<u64>,
    /// The value, if it is a truth value or an atom.
    pub answer: Option<String>,
}

impl Fresh {
    pub fn total(&self) -> f64 {
        self.read + self.plan + self.run + self.print
    }
}

/// A subscription under updates.
#[derive(Default, Serialize, Deserialize)]
pub struct Maintained {
    pub read: f64,
    /// From the end of reading to the first line.
    pub first: f64,
    pub peak_bytes: Option<u64>,
    /// Of the updates that were applied one at a time.
    pub latency: Option<Latency>,
    /// How many of those changed the result.
    pub effective: usize,
    /// The most edges in one of their lines.
    pub most_changed: usize,
    /// Updates a second, when they are applied in batches.
    pub rate: Option<f64>,
    /// How often the result was found equal to a fresh one.
    pub checks: usize,
}

/// A summary of timed samples.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Latency {
    pub samples: usize,
    pub median: f64,
    pub p99: f64,
    pub worst: f64,
}

impl Latency {
    /// Percentiles by nearest rank, unless there is no sample.
    pub fn of(mut times: Vec<Duration>) -> Option<Latency> {
        times.sort_unstable();
        let rank = |percent: usize| Some(milliseconds(times[(times.len() * percent).div_ceil(100).checked_sub(1)?]));
        Some(Latency { samples: times.len(), median: rank(50)?, p99: rank(99)?, worst: rank(100)? })
    }
}

pub fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

/// The most resident memory that this process has had, where the system tells.
pub fn peak_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().strip_suffix(" kB")?;
    Some(kibibytes.parse::<u64>().ok()? * 1024)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_samples() {
        let of = |count| Latency::of((1..=count).rev().map(Duration::from_secs).collect());
        let summaries = [0, 1, 3, 200].map(|count| of(count).map(|it| (it.median, it.p99)));
        assert_eq!(summaries, [None, Some((1e3, 1e3)), Some((2e3, 3e3)), Some((100e3, 198e3))]);
    }
}
