//! Tests of the whole product, through its public API and its command line.

mod bench;
mod bisim;
mod cluster;
mod commands;
mod documents;
mod generate;
mod library;
mod manual;
mod optimiser;
mod oracle;
mod property;
#[cfg(unix)]
mod serve;
mod unql_oracle;
mod xcerpt;
