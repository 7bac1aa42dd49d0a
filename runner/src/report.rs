//! Figures as aligned text, table by table as they come, or as one JSON document at the end.

use anyhow::Result;
use serde::ser::{Serialize, Serializer};
use serde_json::Value;

use super::bench::Bench;

/// Of the JSON. It goes up when a key goes or changes its meaning.
const VERSION: u32 = 1;

/// Rows that have the same columns.
#[derive(serde::Serialize)]
pub struct Table {
    pub name: &'static str,
    pub rows: Vec<Row>,
}

/// Cells by column. A column's key ends in its unit, and its heading is the key with blanks for `_`.
pub struct Row(Vec<(&'static str, Value)>);

impl Row {
    pub fn new(name: &str) -> Row {
        Row(vec![("name", name.into())])
    }

    /// Adds a cell. `None` is a figure that was not measured.
    pub fn with(mut self, key: &'static str, value: impl Into<Value>) -> Row {
        self.0.push((key, value.into()));
        self
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

#[derive(serde::Serialize)]
pub(super) struct Report {
    version: u32,
    hyperset: &'static str,
    optimised: bool,
    cores: usize,
    processes: usize,
    workers: Option<usize>,
    seed: u64,
    scale: f64,
    tables: Vec<SuiteTable>,
    #[serde(skip)]
    as_json: bool,
    /// In a cluster only process 0 has figures.
    #[serde(skip)]
    is_silent: bool,
    #[serde(skip)]
    print_line: fn(&str) -> Result<()>,
}

#[derive(serde::Serialize)]
struct SuiteTable {
    suite: &'static str,
    #[serde(flatten)]
    table: Table,
}

impl Report {
    pub fn new(bench: &Bench) -> Report {
        Report {
            version: VERSION,
            hyperset: env!("CARGO_PKG_VERSION"),
            optimised: !cfg!(debug_assertions),
            cores: std::thread::available_parallelism().map_or(1, usize::from),
            processes: bench.cluster.as_ref().map_or(1, |cluster| cluster.processes),
            workers: bench.workers,
            seed: bench.inputs.seed,
            scale: bench.scale,
            tables: Vec::new(),
            as_json: bench.as_json,
            print_line: bench.terminal.print_line,
            is_silent: bench.cluster.as_ref().is_some_and(|cluster| cluster.assists),
        }
    }

    pub fn add(&mut self, suite: &'static str, tables: Vec<Table>) -> Result<()> {
        for table in tables.into_iter().filter(|table| !table.rows.is_empty()) {
            if !self.as_json && !self.is_silent {
                if self.tables.is_empty() {
                    (self.print_line)(&self.heading())?;
                }
                (self.print_line)(&format!("\n{suite}: {}\n{}", table.name, table.text()))?;
            }
            self.tables.push(SuiteTable { suite, table });
        }
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        if self.as_json && !self.is_silent { (self.print_line)(&serde_json::to_string_pretty(&self)?) } else { Ok(()) }
    }

    fn heading(&self) -> String {
        let Report { hyperset, cores, processes, seed, scale, .. } = self;
        let build = if self.optimised { "" } else { " (a debug build)" };
        let workers = self.workers.map_or("default".into(), |count| count.to_string());
        format!(
            "hyperset {hyperset}{build}, cores {cores}, processes {processes}, workers {workers}, seed {seed}, scale {scale}"
        )
    }
}

impl Table {
    /// Headings take two lines, of which the second has the last word. Names stand left, and all else right.
    fn text(&self) -> String {
        let keys = self.rows.iter().take(1).flat_map(|row| &row.0).map(|cell| cell.0);
        let (upper, lower) = keys
            .map(|key| key.rsplit_once('_').unwrap_or(("", key)))
            .map(|(upper, lower)| (upper.replace('_', " "), lower.to_owned()))
            .unzip();
        let mut lines: Vec<Vec<String>> = vec![upper, lower];
        lines.extend(self.rows.iter().map(|row| row.0.iter().map(|cell| show(&cell.1)).collect()));
        let width = |column: usize| lines.iter().filter_map(|line| line.get(column)).map(String::len).max();
        let pad = |(column, cell): (usize, &String)| match (column, width(column).unwrap_or(0)) {
            (0, width) => format!("{cell:<width$}"),
            (_, width) => format!("  {cell:>width$}"),
        };
        let line = |cells: &Vec<String>| cells.iter().enumerate().map(pad).collect::<String>().trim_end().to_owned();
        lines.iter().map(line).collect::<Vec<_>>().join("\n")
    }
}

/// A fraction gets three significant digits, or all before the point.
fn show(value: &Value) -> String {
    match (value, value.as_f64()) {
        (Value::Null, _) => "-".into(),
        (Value::String(text), _) => text.clone(),
        (_, Some(number)) if value.is_f64() => {
            format!("{number:.*}", (2.0 - number.abs().log10().floor()).clamp(0.0, 4.0) as usize)
        }
        _ => value.to_string(),
    }
}
