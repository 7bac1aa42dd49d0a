//! `--max-memory`. A query's operators stop it at the limit. For all else that takes memory, such as reading and
//! printing, there is a guard a little above it, and a last resort where the system refuses an allocation.

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;
use std::ops::Deref;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::Args;
use hyperset_engine::{Database, memory};
use mimalloc::MiMalloc;

/// The fastest that the process is taken to grow, in bytes a second.
const GROWTH: f64 = 4e9;

#[derive(Args)]
pub struct MemoryOption {
    /// Stop a query that would take the process past this size, such as 512M or 2G [default: three quarters of what
    /// the machine, the control group and the process's limits allow]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size, help_heading = "Limits")]
    max_memory: Option<u64>,
}

fn parse_size(text: &str) -> Result<u64, &'static str> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let is_unit =
        |prefix: &&str| ["", "B", "iB"].iter().any(|end| unit.eq_ignore_ascii_case(&format!("{prefix}{end}")));
    let bytes = ["", "K", "M", "G", "T"].iter().position(is_unit).zip(number.trim().parse::<f64>().ok());
    let bytes =
        bytes.map(|(power, number)| number * 1024_f64.powi(power as i32)).filter(|bytes| (1.0..1e18).contains(bytes));
    bytes.map(|bytes| bytes as u64).ok_or("expected a size such as 512M or 1.5G")
}

/// The least of the limits that the system sets, as far as it tells them.
fn allowed() -> Option<u64> {
    let read = |path: &Path| std::fs::read_to_string(path).unwrap_or_default();
    let field = |file: &str, name: &str| {
        read(file.as_ref())
            .lines()
            .find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse::<u64>().ok())
    };
    let machine = field("/proc/meminfo", "MemTotal:").map(|kilobytes| kilobytes << 10);
    let own = ["Max data size", "Max address space"].map(|name| field("/proc/self/limits", name));
    let memberships = read("/proc/self/cgroup".as_ref());
    let groups = memberships.lines().filter_map(|line| match line.split_once(':')?.1.split_once(":/")? {
        ("", group) => Some(("/sys/fs/cgroup", group, "memory.max")),
        ("memory", group) => Some(("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes")),
        _ => None,
    });
    let limits = groups.flat_map(|(root, group, file)| {
        Path::new(group).ancestors().map(move |group| Path::new(root).join(group).join(file))
    });
    limits.filter_map(|file| read(&file).trim().parse().ok()).chain(own.into_iter().chain([machine]).flatten()).min()
}

impl MemoryOption {
    /// Sets the limit. With `guards`, the process ends soon after anything takes it past that.
    pub fn apply(&self, guards: bool) {
        let Some(limit) = self.max_memory.or_else(|| Some(allowed()? / 4 * 3)) else { return };
        memory::set_limit(limit);
        let guard = move || {
            while let Some(room) = (limit + limit / 8).checked_sub(memory::resident()) {
                std::thread::sleep(Duration::from_secs_f64((room as f64 / GROWTH).clamp(0.005, 1.0)));
            }
            super::console::note(format_args!("error: {}", too_large(limit)));
            std::process::exit(2);
        };
        // Without a guard, the operators and the allocator still watch.
        drop(guards.then(|| std::thread::Builder::new().stack_size(64 << 10).spawn(guard)));
    }
}

fn too_large(limit: u64) -> String {
    format!(
        "the data, its indexes or the result need more than the limit of {} that --max-memory sets",
        memory::show(limit)
    )
}

/// Fails if the process is past the limit before any query has run.
pub fn check() -> Result<()> {
    let limit = memory::limit().unwrap_or(u64::MAX);
    ensure!(memory::resident() <= limit, too_large(limit));
    Ok(())
}

/// How long a one-off query keeps freed memory. Its next stage then needs fewer fresh pages, which the system must clear.
/// Any longer adds more to its peak than it saves time, and commands that stay give memory back at once.
pub const BETWEEN_STAGES: Duration = Duration::from_millis(25);

/// The number of `mi_option_purge_delay`, which the bindings do not name.
const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;

/// Sets how long freed memory is kept before it goes back to the system, unless `MIMALLOC_PURGE_DELAY` does. No other
/// thread may be allocating.
pub fn keep_freed(time: Duration) {
    if std::env::var_os("MIMALLOC_PURGE_DELAY").is_some() {
        return;
    }
    // SAFETY: options may be set while no other thread reads them.
    unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, time.as_millis() as _) };
}

/// Huge pages add about 30 MB to a process, and pay for that only on data with more edges than this.
const HUGE_PAGE_EDGES: usize = 2_000_000;

/// Opens the data of a command that stays, which takes huge pages only if the data is large.
pub fn open_to_stay<D: Deref<Target = Database>>(open: impl FnOnce() -> Result<D>) -> Result<D> {
    let allow_huge_pages = |_is_allowed: bool| {
        #[cfg(target_os = "linux")]
        let _ = rustix::thread::disable_transparent_huge_pages(!_is_allowed);
    };
    allow_huge_pages(false);
    open().inspect(|database| allow_huge_pages(database.edge_count() > HUGE_PAGE_EDGES))
}

/// mimalloc, except that a refusal is an error like any other and no abort.
pub struct Allocator;

#[inline]
fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        let _ = std::io::stderr()
            .write_all(b"error: the system has no more memory; a lower --max-memory stops a query in time\n");
        std::process::exit(2);
    }
    memory
}

// SAFETY: each call is passed on as it is, and its result is returned as it is unless the process ends.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { MiMalloc.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { MiMalloc.dealloc(memory, layout) }
    }
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes_are_read_in_powers_of_1024() {
        let sizes = ["4096", "2k", "512M", "512MB", "1.5GiB", "1 T"].map(|text| parse_size(text).ok());
        assert_eq!(sizes, [4096, 2 << 10, 512 << 20, 512 << 20, 3 << 29, 1 << 40].map(Some));
        assert_eq!(["", "0", "-1G", "G", "12X", "1e30", "nan"].map(|text| parse_size(text).ok()), [None; 7]);
    }
}
