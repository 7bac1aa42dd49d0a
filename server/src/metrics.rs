//! Counters that any thread can read without waiting for the engine.

use std::sync::atomic::{AtomicU64, Ordering};

#[derive(Default)]
pub struct Number(AtomicU64);

impl Number {
    pub fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Ordering::Relaxed);
    }

    pub fn subtract(&self, amount: u64) {
        self.0.fetch_sub(amount, Ordering::Relaxed);
    }

    pub fn set(&self, value: u64) {
        self.0.store(value, Ordering::Relaxed);
    }

    pub fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

#[derive(Default)]
pub struct Metrics {
    pub revision: Number,
    pub edges: Number,
    pub subscriptions: Number,
    pub streams: Number,
    pub running_queries: Number,
    pub journal_bytes: Number,
    pub updates: Number,
    pub commits: Number,
    pub commit_micros: Number,
    pub failed_writes: Number,
    pub queries: Number,
    pub stopped: Number,
    pub cut_off: Number,
    pub file_errors: Number,
}

impl Metrics {
    /// The text format of Prometheus.
    pub fn text(&self) -> String {
        let own = [
            ("revision", "The last revision.", &self.revision),
            ("edges", "Stored edges.", &self.edges),
            ("subscriptions", "Running subscriptions, named or not.", &self.subscriptions),
            ("streams", "Open event streams.", &self.streams),
            ("running_queries", "One-off queries that run at present.", &self.running_queries),
            ("journal_bytes", "The size of the journal's file.", &self.journal_bytes),
            ("updates_total", "Acknowledged updates.", &self.updates),
            ("commits_total", "Groups of updates written to the journal.", &self.commits),
            ("failed_writes_total", "Writes to the journal that failed.", &self.failed_writes),
            ("queries_total", "One-off runs, with the trial runs of new subscriptions.", &self.queries),
            ("stopped_total", "Queries and subscriptions stopped at a limit.", &self.stopped),
            ("cut_off_total", "Event streams ended for being past the backlog.", &self.cut_off),
            ("file_errors_total", "Times that a changed file could not be read.", &self.file_errors),
        ];
        let seconds = self.commit_micros.get() as f64 / 1e6;
        let resident = resident_bytes().map(|it| sample("process_resident_memory_bytes", "Resident memory.", it));
        own.iter()
            .map(|(name, help, number)| sample(&format!("hyperset_{name}"), help, number.get()))
            .chain([sample("hyperset_commit_seconds_total", "Time spent writing updates to the journal.", seconds)])
            .chain(resident)
            .collect()
    }
}

fn sample(name: &str, help: &str, value: impl std::fmt::Display) -> String {
    let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
    format!("# HELP {name} {help}\n# TYPE {name} {kind}\n{name} {value}\n")
}

/// Only Linux tells.
fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}
