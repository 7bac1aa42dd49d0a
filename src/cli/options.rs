//! The options that commands share, each defined once, and how they become a database and a script.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};
use hyperset::{Answer, Exact, Format, InputFormat, Language, Options, Parsing, Reading, Script, TextMode};
use hyperset_engine::{Command, Database};

use super::console;

/// The name of a `--db` that is given none.
pub const DEFAULT_NAME: &str = "db";
const MAX_WORKERS: u16 = 256;
const TOKEN_VARIABLE: &str = "HYPERSET_TOKEN";

/// A parser of one word out of a table.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    table: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let meaning = |word: String| table.iter().find(|entry| entry.0 == word).map(|entry| entry.1).ok_or("unknown");
    PossibleValuesParser::new(table.iter().map(|entry| entry.0)).try_map(meaning)
}

pub fn parse_period(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e6).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds from 0.001 to 1000000")
}

/// How files are read, and with how many threads they are worked on.
#[derive(Args)]
#[command(next_help_heading = "Reading data")]
pub struct ReadingOptions {
    /// Read the named files as wdb, xml, json, jsonl, yaml, toml, csv, tsv, edges, aut, nt or ttl
    #[arg(long = "as", value_name = "FORMAT")]
    input_format: Option<InputFormat>,
    /// Keep what a set forgets, as further members: all of it, or some of `repeats,types,namespaces`
    #[arg(long, value_name = "KINDS", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "repeats,types,namespaces")]
    exact: Option<Exact>,
    /// How XML text becomes members [default: words in XML-WDB, whole in other XML]
    #[arg(long, value_name = "MODE", value_parser = one_of(&[("words", TextMode::Words), ("whole", TextMode::Whole)]))]
    text: Option<TextMode>,
    /// Treat this XML attribute or JSON key as an ID; as LABEL/NAME, only under that label (repeatable)
    #[arg(long = "id", value_name = "NAME")]
    ids: Vec<String>,
    /// Treat this XML attribute or JSON key as a reference to IDs (repeatable)
    #[arg(long = "ref", value_name = "NAME")]
    refs: Vec<String>,
    /// In the map under this JSON key, give each object `'$key':"its name"`, so that equal ones differ (repeatable)
    #[arg(long, value_name = "NAME")]
    keys: Vec<String>,
    /// With `indexed`, label the items of a JSON array '0', '1', … so that order and repeats count
    #[arg(long, value_name = "MODE", value_parser = one_of(&[("unordered", false), ("indexed", true)]))]
    arrays: Option<bool>,
    /// The first row of a table is data, and the columns are c1, c2, …
    #[arg(long)]
    no_header: bool,
    /// The character between the cells of a table, or `tab`; neither it nor a title is then guessed
    #[arg(long, value_name = "C", value_parser = parse_delimiter)]
    delimiter: Option<u8>,
    /// Read a folder's hidden files and folders too
    #[arg(long)]
    hidden: bool,
    /// Read only those files of a folder that match, such as '**/*.yml' (repeatable)
    #[arg(long = "glob", value_name = "PATTERN")]
    globs: Vec<String>,
    /// Shorten RDF labels and IRIs with the file's prefixes, as in 'rdfs:label'
    #[arg(long)]
    prefixes: bool,
    /// Read URLs that start with PREFIX from DIR (repeatable)
    #[arg(long = "map", value_name = "PREFIX=DIR", value_parser = parse_map)]
    maps: Vec<(String, PathBuf)>,
    /// Follow links in the data to this HOST or HOST:PORT (repeatable)
    #[arg(long = "allow-host", value_name = "HOST")]
    allowed_hosts: Vec<String>,
    /// How many threads run a query [default: 1 for small data, up to the number of cores]
    #[arg(long, value_name = "N", help_heading = None::<&str>)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=i64::from(MAX_WORKERS)))]
    workers: Option<u16>,
}

fn parse_map(text: &str) -> Result<(String, PathBuf), &'static str> {
    let (prefix, directory) =
        text.split_once('=').filter(|(prefix, _)| !prefix.is_empty()).ok_or("expected PREFIX=DIR")?;
    Ok((prefix.into(), directory.into()))
}

fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !matches!(byte, b'"' | b'\n' | b'\r') => Ok(byte),
        _ => Err("expected one ASCII character other than a quote or a line end, or `tab`"),
    }
}

impl ReadingOptions {
    /// The options that [`options`](Self::options) has no place for, given what results will be printed as.
    pub fn parsing(&self, format: Format) -> Parsing {
        let mut parsing = Parsing::default();
        (parsing.exact, parsing.delimiter) = (self.exact.unwrap_or_default(), self.delimiter);
        (parsing.hidden, parsing.globs) = (self.hidden, self.globs.clone());
        (parsing.prefixes, parsing.originals) = (self.prefixes, format.needs());
        parsing.keys.clone_from(&self.keys);
        parsing
    }

    /// A database with one set, as `db`.
    pub fn open(&self, set: &str, format: Format) -> Result<&'static mut Database> {
        open(Database::with_parsing(self.options(), self.parsing(format)), &[(DEFAULT_NAME, set)])
    }

    pub fn options(&self) -> Options {
        let reading = Reading {
            format: self.input_format,
            text: self.text,
            ids: self.ids.clone(),
            refs: self.refs.clone(),
            indexed_arrays: self.arrays.unwrap_or_default(),
            no_header: self.no_header,
            maps: self.maps.clone(),
            allowed_hosts: self.allowed_hosts.clone(),
            ..Reading::default()
        };
        Options { reading, workers: self.workers.and_then(|count| NonZeroUsize::new(count.into())), changing: false }
    }

    /// The same, for a command that downloads linked files only as it needs them.
    pub fn lazy_options(&self) -> Options {
        let options = self.options();
        Options { reading: Reading { lazy_downloads: true, ..options.reading }, ..options }
    }
}

/// A server to ask about equality.
#[derive(Args)]
pub struct OracleOption {
    /// Ask the `hyperset serve` at this URL whether named sets are equal, before reading their files
    #[arg(long, value_name = "URL", value_parser = parse_oracle, help_heading = None::<&str>)]
    oracle: Option<String>,
    /// Send the Oracle the bearer token in this file [default: the variable HYPERSET_TOKEN, if it is set]
    #[arg(long, value_name = "FILE", requires = "oracle", help_heading = None::<&str>)]
    token_file: Option<PathBuf>,
}

fn parse_oracle(url: &str) -> Result<String, &'static str> {
    let is_http = url.starts_with("http://") || url.starts_with("https://");
    is_http.then(|| url.into()).ok_or("expected a URL that starts with http:// or https://")
}

impl OracleOption {
    pub fn apply(&self, database: &mut Database) -> Result<()> {
        if let Some(url) = &self.oracle {
            database.consult(url, read_token(self.token_file.as_deref())?);
        }
        Ok(())
    }
}

/// The bearer token in a file, or else in the environment.
pub fn read_token(file: Option<&Path>) -> Result<Option<String>> {
    let (text, source) = match (file, std::env::var_os(TOKEN_VARIABLE)) {
        (Some(path), _) => {
            let name = path.display().to_string();
            (std::fs::read_to_string(path).with_context(|| format!("cannot read {name}"))?, name)
        }
        (None, Some(text)) => (text.to_string_lossy().into_owned(), TOKEN_VARIABLE.into()),
        (None, None) => return Ok(None),
    };
    let token = text.trim();
    let is_sendable = !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic());
    ensure!(is_sendable, "the token in {source} must be one word of printable ASCII");
    Ok(Some(token.into()))
}

/// A database with these constants. It is never dropped: ending the process frees it faster.
fn open(database: Database, constants: &[(&str, &str)]) -> Result<&'static mut Database> {
    let database = Box::leak(Box::new(database));
    console::with_progress("reading", || database.open_all(constants))?;
    super::memory::check()?;
    console::warn_of_data(database)?;
    Ok(database)
}

/// The constants and declarations that a query can use.
#[derive(Args)]
pub struct DataOptions {
    /// Declare the set constant NAME (`db` if left out) for a file, a folder, a URL or `-` (repeatable)
    #[arg(long = "db", value_name = "[NAME=]PATH[#SET]", value_hint = ValueHint::AnyPath, help_heading = None::<&str>)]
    sets: Vec<String>,
    /// Declare the constant NAME as the atom TEXT (repeatable)
    #[arg(long = "arg", value_name = "NAME=TEXT", value_parser = parse_argument, help_heading = None::<&str>)]
    arguments: Vec<(String, String)>,
    /// Load a file of rules and `library add` commands (repeatable)
    #[arg(long = "library", value_name = "FILE", help_heading = None::<&str>)]
    libraries: Vec<PathBuf>,
    #[command(flatten)]
    pub reading: ReadingOptions,
}

fn parse_argument(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, text)| (name.into(), text.into())).ok_or("expected NAME=TEXT")
}

impl DataOptions {
    /// Each `--db` as a name and a set.
    pub fn constants(&self) -> Vec<(&str, &str)> {
        let is_name = |name: &str| !name.is_empty() && name.chars().all(|it| it.is_alphanumeric() || "_-".contains(it));
        let split = |text| str::split_once(text, '=').filter(|(name, _)| is_name(name) && !Path::new(text).exists());
        self.sets.iter().map(|text| split(text).unwrap_or((DEFAULT_NAME, text))).collect()
    }

    pub fn open(&self) -> Result<&'static mut Database> {
        self.open_with(self.reading.options())
    }

    pub fn open_with(&self, options: Options) -> Result<&'static mut Database> {
        self.open_for(options, Format::Text)
    }

    /// Takes the FILE that comes with `-e TEXT` as one more `--db`.
    pub fn adopt_file(&mut self, query: &mut QueryOptions) {
        let file = query.file.take_if(|_| query.expression.is_some());
        self.sets.splice(..0, file.map(|path| path.to_string_lossy().into_owned()));
    }

    /// Opens the data for results that will be printed in a format.
    pub fn open_for(&self, options: Options, format: Format) -> Result<&'static mut Database> {
        self.open_prepared(options, format, |_| ())
    }

    /// The same, and `before` is given the database before anything is read.
    pub fn open_prepared(
        &self,
        options: Options,
        format: Format,
        before: impl FnOnce(&mut Database),
    ) -> Result<&'static mut Database> {
        let constants = self.constants();
        for (index, (name, second)) in constants.iter().enumerate() {
            if let Some((_, first)) = constants[..index].iter().find(|earlier| earlier.0 == *name) {
                bail!("`{name}` is declared for both {first} and {second}; give each its own name with --db NAME=PATH");
            }
        }
        let mut database = Database::with_parsing(options, self.reading.parsing(format));
        before(&mut database);
        let database = open(database, &constants)?;
        for (name, text) in &self.arguments {
            ensure!(constants.iter().all(|constant| constant.0 != name), "`{name}` is declared by both --db and --arg");
            database.define(name, text).map_err(|reason| anyhow!("--arg: {reason}"))?;
        }
        for path in &self.libraries {
            if !database.load(Script::read(path)?)?.is_empty() {
                bail!(
                    "{} is loaded as a library, so it may have only `library add` commands and rules",
                    path.display()
                );
            }
        }
        Ok(database)
    }
}

/// The language of queries.
#[derive(Args)]
pub struct LanguageOption {
    /// The query language [default: unql or xcerpt for a file with that extension, otherwise delta]
    #[arg(long, value_name = "LANGUAGE", help_heading = None::<&str>)]
    #[arg(value_parser = one_of(&[("delta", Language::Delta), ("unql", Language::Unql), ("xcerpt", Language::Xcerpt)]))]
    pub lang: Option<Language>,
}

/// Where the query comes from.
#[derive(Args)]
pub struct QueryOptions {
    /// The file that has the query; for `query` and `watch` with -e, the data, as with --db
    #[arg(value_name = "FILE")]
    file: Option<PathBuf>,
    /// The query itself
    #[arg(short, long, value_name = "TEXT", allow_hyphen_values = true)]
    expression: Option<String>,
    #[command(flatten)]
    language: LanguageOption,
}

impl QueryOptions {
    pub fn is_given(&self) -> bool {
        self.file.is_some() || self.expression.is_some()
    }

    pub fn script(&self) -> Result<Script> {
        let script = match (&self.file, &self.expression) {
            (Some(path), Some(_)) => bail!("-e gives the query already; to read data, write --db {}", path.display()),
            (Some(path), _) if path == Path::new("-") => Script::read(Path::new("/dev/stdin"))?,
            (Some(path), _) if !path.exists() && path.extension().is_none() => {
                bail!("cannot read {}: there is no such file; to give the query itself, use -e TEXT", path.display())
            }
            (Some(path), _) => Script::read(path)?,
            (None, Some(text)) => Script::from(text.as_str()),
            (None, None) => bail!("there is no query: give a FILE, or -e TEXT"),
        };
        let language = self.language.lang.unwrap_or(script.language);
        Ok(script.in_language(language))
    }
}

/// Checks a script and reads the files that it names, with warnings about both.
pub fn load(database: &mut Database, script: Script) -> Result<Vec<Command>> {
    let commands = console::with_progress("reading", || database.load(script))?;
    console::warn_of_data(database)?;
    for command in &commands {
        if let Command::Query(query) = command {
            console::warn_of_labels(database, query)?;
        }
    }
    Ok(commands)
}

const FORMATS: &[(&str, Format)] = &[
    ("text", Format::Text),
    ("json", Format::Json),
    ("xml", Format::Xml),
    ("dot", Format::Dot),
    ("aut", Format::Aut),
    ("jsonl", Format::JsonLines),
    ("csv", Format::Csv),
    ("tsv", Format::Tsv),
    ("table", Format::Table),
    ("lines", Format::Lines),
    ("yaml", Format::Yaml),
];

/// How sets are printed.
#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Output")]
pub struct OutputOptions {
    /// The output format; those from jsonl on print a row for each member
    #[arg(long, value_name = "FORMAT", default_value = "text", value_parser = one_of(FORMATS))]
    pub format: Format,
    /// Print stored sets in full, and not as their names
    #[arg(long)]
    pub expand: bool,
    /// In csv and tsv, put no `'` before a cell that a spreadsheet would take for a formula
    #[arg(long)]
    pub raw: bool,
}

impl OutputOptions {
    /// Whether the members of named sets may be printed.
    pub fn expands(self) -> bool {
        self.expand || self.format == Format::Aut || self.format.has_rows()
    }

    pub fn print(self, answer: &Answer) -> Result<()> {
        console::print(|out| self.write(out, answer))
    }

    pub fn write(self, out: &mut dyn Write, answer: &Answer) -> Result<()> {
        match self.format.has_rows() {
            true => Ok(answer.table(self.expand).write(out, self.format, self.raw)?),
            false => Ok(answer.write(out, self.format, self.expand)?),
        }
    }
}
