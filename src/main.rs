//! The `hyperset` command.

mod cli;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::Parser;

#[global_allocator]
static ALLOCATOR: cli::memory::Allocator = cli::memory::Allocator;

/// The number of `mi_option_purge_delay`, which the bindings do not name.
const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;

fn main() -> ExitCode {
    // Freed memory goes back at once and not after a second, by when most queries have passed their peak.
    // SAFETY: options may be set while no other thread runs.
    unsafe { libmimalloc_sys::mi_option_set_default(PURGE_DELAY, 0) };
    std::panic::set_hook(Box::new(|fault| {
        let (message, place) = (fault.payload_as_str().unwrap_or("no message"), fault.location());
        let place = place.map_or(String::new(), |place| format!(" ({}:{})", place.file(), place.line()));
        let _ = writeln!(std::io::stderr(), "error: a fault in hyperset itself: {message}{place}");
        std::process::exit(2);
    }));
    match cli::Cli::parse().run() {
        Ok(code) => code,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            cli::console::error(&error);
            ExitCode::from(2)
        }
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<std::io::Error>())
        .any(|io| io.kind() == ErrorKind::BrokenPipe)
}
