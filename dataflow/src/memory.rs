//! The bound on the memory of the process. Operators look at it as they work, and before a table of theirs grows.

use std::sync::atomic::{AtomicU64, Ordering};

/// Growth by less than this is not asked about.
pub(crate) const SMALL: usize = 1 << 20;

static LIMIT: AtomicU64 = AtomicU64::new(u64::MAX);

/// From now on, a query is stopped that would bring the process above so many resident bytes.
pub fn set_limit(bytes: u64) {
    LIMIT.store(bytes, Ordering::Relaxed);
}

/// The limit, if there is one.
pub fn limit() -> Option<u64> {
    Some(LIMIT.load(Ordering::Relaxed)).filter(|&bytes| bytes < u64::MAX)
}

/// The resident bytes of the process, or none where the system does not tell.
pub fn resident() -> u64 {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64)
}

/// Whether so many more bytes stay within the limit.
pub(crate) fn admits(more: usize) -> bool {
    limit().is_none_or(|limit| resident().saturating_add(more as u64) <= limit)
}

/// A number of bytes in the largest unit that leaves two digits.
pub fn show(bytes: u64) -> String {
    let units = [("GiB", 30), ("MiB", 20), ("KiB", 10)];
    let (unit, shift) = units
        .into_iter()
        .find(|unit| bytes >> unit.1 >= 10 || bytes.trailing_zeros() >= unit.1)
        .unwrap_or(("bytes", 0));
    format!("{} {unit}", bytes >> shift)
}
