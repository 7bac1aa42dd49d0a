//! `hyperset bisim`.

use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use clap::{Args, ValueHint};
use hyperset::{Format, Options, Reading};
use hyperset_engine::{Basis, Census, Comparison, Database};
use serde_json::json;

use super::options::{DEFAULT_NAME, OracleOption, OutputOptions, ReadingOptions};
use super::{console, diff};

/// Say whether two sets are equal and why not, or count, list or merge the equal sets of a file
#[derive(Args)]
#[command(after_help = "Examples:
  hyperset bisim v1/api.yaml v2/api.json             exits with 1 and a reason if they differ
  hyperset bisim 'bib.xml#b2' 'bib.xml#p3' --formula
  hyperset bisim protocol.aut                        counts sets and classes
  hyperset bisim protocol.aut --minimize --format aut")]
pub struct Arguments {
    /// A file, a folder, a URL or `-`, and after `#` one of its sets
    #[arg(value_name = "A", value_hint = ValueHint::AnyPath)]
    set: String,
    /// The set to compare it with
    #[arg(value_name = "B", value_hint = ValueHint::AnyPath)]
    other: Option<String>,
    /// Print a formula over `db` that is true of A and false of B
    #[arg(long, requires = "other")]
    formula: bool,
    /// Print the smallest set that equals A
    #[arg(long, visible_alias = "minimise", conflicts_with_all = ["other", "classes", "oracle"])]
    minimize: bool,
    /// List the stored names that are equal, one class to a line
    #[arg(long, conflicts_with_all = ["other", "oracle"])]
    classes: bool,
    #[command(flatten)]
    oracle: OracleOption,
    #[command(flatten)]
    reading: ReadingOptions,
    #[command(flatten)]
    output: OutputOptions,
}

impl Arguments {
    pub fn run(self) -> Result<ExitCode> {
        if !self.minimize && !matches!(self.output.format, Format::Text | Format::Json) {
            bail!("without --minimize, bisim prints text or json");
        }
        match &self.other {
            Some(other) => self.compare(other),
            None => self.survey().map(|()| ExitCode::SUCCESS),
        }
    }

    fn survey(&self) -> Result<()> {
        let database = self.reading.open(&self.set, if self.minimize { self.output.format } else { Format::Text })?;
        let is_json = self.output.format == Format::Json;
        if self.minimize {
            return OutputOptions { expand: true, ..self.output }.print(&database.set(DEFAULT_NAME)?);
        }
        if self.classes {
            let classes = console::with_progress("comparing", || database.equal_names());
            return console::print(|out| match is_json {
                true => Ok(writeln!(out, "{}", json!({ "classes": classes }))?),
                false => classes.iter().try_for_each(|names| Ok(writeln!(out, "{}", class_line(names))?)),
            });
        }
        let Census { sets, classes } = console::with_progress("comparing", || database.census(DEFAULT_NAME))?;
        match is_json {
            true => console::print_line(json!({ "sets": sets, "classes": classes })),
            false => console::print_line(format_args!("sets: {sets}\nclasses: {classes}")),
        }
    }

    fn compare(&self, other: &str) -> Result<ExitCode> {
        let options = self.reading.lazy_options();
        let reading = Reading { places: true, ..options.reading };
        let database = Box::leak(Box::new(Database::with_parsing(
            Options { reading, ..options },
            self.reading.parsing(Format::Text),
        )));
        self.oracle.apply(database)?;
        let outcome = console::with_progress("comparing", || {
            let comparison = database.compare(&self.set, other, self.formula)?;
            let formula = if self.formula { comparison.formula()? } else { None };
            let outcome = (comparison.is_equal, comparison.basis, self.report(&comparison, formula.as_deref()));
            formula.iter().try_for_each(|formula| self.check(database, formula)).map(|()| outcome)
        });
        console::warn_of_data(database)?;
        let (is_equal, basis, report) = outcome?;
        if is_equal && basis == Basis::Data && console::heeds_warnings() {
            let hidden = console::with_progress("comparing", || database.exact_difference(&self.set, other));
            console::warn(hidden.ok().flatten().map(|change| {
                let message = "the sets are equal only because repeats, types or namespaces do not count";
                format!("{}{message}; `hyperset diff` lists what differs", diff::place(&change))
            }))?;
        }
        let code = if is_equal { ExitCode::SUCCESS } else { ExitCode::FAILURE };
        console::ignore_closed_pipe(console::print_line(report))?;
        Ok(code)
    }

    fn report(&self, comparison: &Comparison, formula: Option<&str>) -> String {
        let Comparison { is_equal, basis, .. } = *comparison;
        if self.output.format == Format::Json {
            let mut report = json!({ "equal": is_equal, "basis": basis, "reason": comparison.reason() });
            formula.into_iter().for_each(|formula| report["formula"] = formula.into());
            return report.to_string();
        }
        let source = match basis {
            Basis::Oracle => ", says the Oracle",
            Basis::Approximation => ", says the approximation",
            Basis::Data => "",
        };
        formula.map(String::from).unwrap_or_else(|| match comparison.reason() {
            Some(reason) => format!("different {reason}"),
            None => format!("{}{source}", if is_equal { "equal" } else { "different" }),
        })
    }

    /// Makes sure that a formula is within the limits on queries.
    fn check(&self, database: &mut Database, formula: &str) -> Result<()> {
        database.open(DEFAULT_NAME, &self.set)?;
        let compiled = database.prepare(formula).and_then(|query| database.explain(&query, None));
        compiled.map(drop).ok().context("the sets differ, but a formula that says so passes the limits on queries")
    }
}

fn class_line(names: &[String]) -> String {
    names.join(" = ").replace(char::is_control, "\u{fffd}")
}
