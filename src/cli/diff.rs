//! `hyperset diff`.

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::{Args, ValueHint};
use hyperset::{Exact, Format, Options, Reading};
use hyperset_engine::{Change, Database, Differences, Location, Side};
use serde_json::json;

use super::console;
use super::options::{ReadingOptions, one_of};

/// How many characters of a value the text format shows.
const SHOWN: usize = 100;

/// List every difference between two files or sets
#[derive(Args)]
#[command(after_help = "Examples:
  hyperset diff v1/api.yaml v2/api.json              exits with 1 if anything differs
  hyperset diff 'a.json#/paths' 'b.json#/paths' --format jsonl")]
pub struct Arguments {
    /// A file, a folder, a URL or `-`, and after `#` one of its sets
    #[arg(value_name = "A", value_hint = ValueHint::AnyPath)]
    a: String,
    /// The set to compare it with
    #[arg(value_name = "B", value_hint = ValueHint::AnyPath)]
    b: String,
    /// Read plainly, so that repeats, types and namespaces do not count
    #[arg(long, conflicts_with = "exact")]
    loose: bool,
    /// The output format
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    #[arg(value_parser = one_of(&[("text", Format::Text), ("jsonl", Format::JsonLines)]))]
    format: Format,
    #[command(flatten)]
    reading: ReadingOptions,
}

/// `PLACE: ` for a warning about a change.
pub fn place(change: &Change) -> String {
    let place = change.b.iter().chain(&change.a).find_map(|side| side.place.as_ref());
    place.map(|place| format!("{place}: ")).unwrap_or_default()
}

fn kind(change: &Change) -> &'static str {
    match (&change.a, &change.b) {
        (None, _) => "added",
        (_, None) => "removed",
        _ => "changed",
    }
}

/// A file as an argument leads to it.
pub fn file_name(file: &Location, argument: &str) -> String {
    let given = argument.split_once('#').filter(|_| !Path::new(argument).exists()).map_or(argument, |(file, _)| file);
    match (file, Location::of_path(Path::new(given))) {
        (Location::Stdin, _) if given == "-" => given.into(),
        (file, named) if *file == named => given.into(),
        (Location::Path(path), Location::Path(folder)) if let Ok(rest) = path.strip_prefix(&folder) => {
            Path::new(given).join(rest).display().to_string()
        }
        _ => file.to_string(),
    }
}

impl Arguments {
    pub fn run(self) -> Result<ExitCode> {
        ensure!(self.a != "-" || self.b != "-", "standard input cannot be both A and B");
        let (options, mut parsing) = (self.reading.options(), self.reading.parsing(Format::JsonLines));
        if !self.loose && parsing.exact == Exact::default() {
            parsing.exact = Exact::ALL;
        }
        let options = Options { reading: Reading { places: true, ..options.reading }, ..options };
        let database = Box::leak(Box::new(Database::with_parsing(options, parsing)));
        let outcome = console::with_progress("comparing", || database.diff(&self.a, &self.b));
        console::warn_of_data(database)?;
        let Differences { changes, in_order } = outcome?;
        let warning =
            |change| format!("{}only the order of arrays differs; `--arrays indexed` makes it count", place(&change));
        console::warn(in_order.map(warning))?;
        let write = if self.format == Format::Text { Self::write_text } else { Self::write_json };
        console::ignore_closed_pipe(console::print(|out| changes.iter().try_for_each(|it| write(&self, out, it))))?;
        Ok(if changes.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    fn write_text(&self, out: &mut dyn Write, change: &Change) -> Result<()> {
        let is_bare = |label: &str| !label.is_empty() && label.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
        let step = |label: &String| if is_bare(label) { label.clone() } else { format!("'{}'", label.escape_debug()) };
        let path = change.path.iter().map(step).collect::<Vec<_>>().join(" / ");
        writeln!(out, "{} {}", kind(change), if path.is_empty() { "at the top" } else { &path })?;
        for (sign, side, argument) in [('-', &change.a, &self.a), ('+', &change.b, &self.b)] {
            let Some(Side { value, place }) = side else { continue };
            let shown = value.char_indices().nth(SHOWN).map_or(value.clone(), |(end, _)| format!("{}…", &value[..end]));
            let place =
                place.as_ref().map(|it| format!("  ({}:{}:{})", file_name(&it.file, argument), it.line, it.column));
            writeln!(out, "  {sign} {shown}{}", place.unwrap_or_default().replace(char::is_control, "\u{fffd}"))?;
        }
        Ok(())
    }

    fn write_json(&self, out: &mut dyn Write, change: &Change) -> Result<()> {
        let side = |side: &Option<Side>, argument| {
            let Some(Side { value, place }) = side else { return "null".into() };
            let file = json!(place.as_ref().map(|place| file_name(&place.file, argument)));
            let (line, column) = place.as_ref().map(|place| (place.line, place.column)).unzip();
            format!(r#"{{"value":{value},"file":{file},"line":{},"column":{}}}"#, json!(line), json!(column))
        };
        let (path, a, b) = (json!(change.path), side(&change.a, &self.a), side(&change.b, &self.b));
        Ok(writeln!(out, r#"{{"change":"{}","path":{path},"a":{a},"b":{b}}}"#, kind(change))?)
    }
}
