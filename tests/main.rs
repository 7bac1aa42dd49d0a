//! Tests of the whole product, through its public API and its command line.

mod commands;
mod generate;
mod oracle;
mod property;
