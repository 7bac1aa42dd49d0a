//! `hyperset repl`.

use std::io::{self, BufRead, IsTerminal};
use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use hyperset::{Language, Script};
use hyperset_engine::Database;
use rustyline::completion::Completer;
use rustyline::config::{Behavior, CompletionType, Config};
use rustyline::error::ReadlineError;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Context, Editor};

use super::options::{DataOptions, LanguageOption, OutputOptions};
use super::{console, query};

/// How many of the data's labels can be completed.
const LABELS: usize = 10_000;
const HISTORY: usize = 1000;
const WORDS: &str = "add and assert avg boolean by call collect concat conforms constant count decorate desc div else \
    endlet exists exit extract false fi forall if iff implies in label length let library limit list lower matches max \
    min mul not or order path query recursion replace round rule separate set split sub sum TC then trim true union \
    upper verbose version where within";

/// Run queries in a session, with history and completion
#[derive(Args)]
#[command(after_help = "Example:
  hyperset repl --db sbom.json")]
pub struct Arguments {
    #[command(flatten)]
    language: LanguageOption,
    #[command(flatten)]
    data: DataOptions,
    #[command(flatten)]
    output: OutputOptions,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let language = self.language.lang.unwrap_or_default();
        let mut session = Session {
            database: self.data.open_for(self.data.reading.options(), self.output.format)?,
            language,
            output: self.output,
        };
        if io::stdin().is_terminal() { session.converse() } else { session.read_piped() }
    }
}

struct Session {
    database: &'static mut Database,
    language: Language,
    output: OutputOptions,
}

impl Session {
    /// Carries out one entry. Only an error in writing ends the session.
    fn enter(&mut self, text: &str) -> Result<ControlFlow<()>> {
        if is_blank(text) {
            return Ok(ControlFlow::Continue(()));
        }
        let mut script = Script::from(text).in_language(self.language);
        script.name = "<repl>".into();
        match query::execute(self.database, script, self.output) {
            Err(error) if !error.chain().any(|cause| cause.is::<io::Error>()) => {
                console::error(&error);
                Ok(ControlFlow::Continue(()))
            }
            other => other,
        }
    }

    fn read_piped(&mut self) -> Result<()> {
        let mut entry = String::new();
        for line in io::stdin().lock().split(b'\n') {
            let Ok(line) = String::from_utf8(line?) else {
                console::note("error: a line is not UTF-8; the command that it belongs to is dropped");
                entry.clear();
                continue;
            };
            entry.extend([&line, "\n"]);
            if is_complete(&entry, self.language) && self.enter(&std::mem::take(&mut entry))?.is_break() {
                return Ok(());
            }
        }
        self.enter(&entry).map(drop)
    }

    fn converse(&mut self) -> Result<()> {
        let config = Config::builder().completion_type(CompletionType::List).behavior(Behavior::PreferTerm);
        let mut editor = Editor::<Assistant, _>::with_config(config.max_history_size(HISTORY)?.build())?;
        let (history, labels) = (history_file(), self.database.labels(LABELS));
        editor.set_helper(Some(Assistant { language: self.language, names: Vec::new(), labels }));
        let _ = history.as_ref().map(|file| editor.load_history(file));
        console::note("Type a query, `library list;` or `exit;`. Tab completes names and labels.");
        loop {
            if let Some(assistant) = editor.helper_mut() {
                assistant.names = self.database.names();
            }
            let entry = match editor.readline("Δ> ") {
                Ok(entry) => entry,
                Err(ReadlineError::Interrupted) => continue,
                Err(ReadlineError::Eof) => return Ok(()),
                Err(error) => return Err(error.into()),
            };
            editor.add_history_entry(&entry)?;
            let _ = history.as_ref().map(|file| editor.append_history(file));
            if self.enter(&entry)?.is_break() {
                return Ok(());
            }
        }
    }
}

/// Whether there is nothing but comments, and perhaps the `;` of a query that has run already.
fn is_blank(text: &str) -> bool {
    text.lines()
        .map(|line| line.trim_start_matches([' ', '\t', ';']))
        .all(|line| line.is_empty() || line.starts_with("--"))
}

fn is_complete(text: &str, language: Language) -> bool {
    is_blank(text) || !language.is_incomplete(text)
}

/// Where history is kept between sessions, if anywhere.
fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let folder = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("hyperset");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}

/// Completes words, and asks for another line while a command is unfinished.
struct Assistant {
    language: Language,
    names: Vec<String>,
    labels: Vec<String>,
}

impl Assistant {
    /// Where the word before the cursor starts, and what it could become.
    fn candidates(&self, before: &str) -> (usize, Vec<String>) {
        let in_word = |character: char| character.is_alphanumeric() || "_-".contains(character);
        let open_quote = before.rfind('\'').filter(|_| before.matches('\'').count() % 2 == 1);
        let start = open_quote.map_or_else(|| before.trim_end_matches(in_word).len(), |quote| quote + 1);
        let labels = self.labels.iter().filter(|label| label.starts_with(&before[start..]));
        let quoted = |label: &String| label.replace('\\', "\\\\").replace('\'', "\\'").replace('*', "\\*") + "'";
        let is_plain = |label: &str| {
            label.starts_with(char::is_alphanumeric) && label.chars().all(in_word) && !label.contains("--")
        };
        let mut found: Vec<_> = if open_quote.is_some() {
            labels.map(quoted).collect()
        } else if before[..start].ends_with(['/', '.']) {
            labels.map(|label| if is_plain(label) { label.clone() } else { format!("'{}", quoted(label)) }).collect()
        } else {
            let words = self.names.iter().map(String::as_str).chain(WORDS.split(' '));
            words.filter(|word| word.starts_with(&before[start..])).map(str::to_owned).collect()
        };
        found.retain(|word| !word.contains(char::is_control));
        found.sort();
        (start, found)
    }
}

impl Completer for Assistant {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.candidates(&line[..cursor]))
    }
}

impl Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let is_complete = is_complete(context.input(), self.language);
        Ok(if is_complete { ValidationResult::Valid(None) } else { ValidationResult::Incomplete })
    }
}

impl rustyline::hint::Hinter for Assistant {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Assistant {}

impl rustyline::Helper for Assistant {}

#[test]
fn completion_offers_labels_in_paths_and_quotes_and_names_elsewhere() {
    let labels = ["country", "county seat", "b--c", "b*"].map(String::from).into();
    let assistant = Assistant { language: Language::Delta, names: vec!["countries".into()], labels };
    for (before, start, expected) in [
        ("{'a':coun", 5, ["count", "countries"]),
        ("db/coun", 3, ["'county seat'", "country"]),
        ("{'coun", 2, ["country'", "county seat'"]),
        ("db/b", 3, ["'b--c'", r"'b\*'"]),
    ] {
        assert_eq!(assistant.candidates(before), (start, expected.map(String::from).into()));
    }
}
