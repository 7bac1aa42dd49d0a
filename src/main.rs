//! The `hyperset` command.

mod cli;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;

#[global_allocator]
static ALLOCATOR: cli::memory::Allocator = cli::memory::Allocator;

fn main() -> ExitCode {
    cli::memory::keep_freed(Duration::ZERO);
    std::panic::set_hook(Box::new(|fault| {
        let (message, place) = (fault.payload_as_str().unwrap_or("no message"), fault.location());
        let place = place.map_or(String::new(), |place| format!(" ({}:{})", place.file(), place.line()));
        let _ = writeln!(std::io::stderr(), "error: a fault in hyperset itself: {message}{place}");
        // A worker's fault ends only its queries. Any other thread may leave the rest waiting for it.
        if !hyperset_engine::recovers_from_panic() {
            std::process::exit(2);
        }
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
