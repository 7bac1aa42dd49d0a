//! The declarations that outlive a query, and the way from a text to its commands.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use crate::checker::Checker;
use crate::diagnostics::{Diagnostics, Problem};
use crate::ir::{Query, Source, Text};
use crate::scope::{Meaning, Scope};
use crate::syntax::{self, Rule};
use crate::tables::Tables;
use crate::{delta, unql};

/// The longest text of commands, in bytes.
const MAX_TEXT: usize = 16 << 20;

/// A query language.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Language {
    /// Δ.
    #[default]
    Delta,
    /// UnQL.
    Unql,
}

impl Language {
    fn start(self) -> Rule {
        match self {
            Language::Delta => Rule::commands,
            Language::Unql => Rule::program,
        }
    }

    /// Whether `text` stops in the middle of a command, so that a prompt should ask for another line.
    pub fn is_incomplete(self, text: &str) -> bool {
        syntax::with_stack(|| match syntax::parse(self.start(), text) {
            Ok(commands) => commands.last().is_some_and(|last| delta::awaits_formula(last, text)),
            Err(error) => syntax::ends_early(text, &error),
        })
    }
}

/// [`Language::is_incomplete`] for Δ.
pub fn is_incomplete(text: &str) -> bool {
    Language::Delta.is_incomplete(text)
}

/// What a text asks its caller to do.
#[derive(Clone, Debug)]
pub enum Command {
    /// Evaluate this.
    Query(Query),
    /// Print this listing of the library, which has no final line break.
    List(String),
    /// End the session. No command follows.
    Exit,
}

/// A declaration of the library as written.
#[derive(Clone, Debug)]
pub(crate) struct Listed {
    pub heading: Arc<str>,
    pub whole: Arc<str>,
}

/// The library and the constants in force.
#[derive(Clone, Debug)]
pub struct Session {
    pub(crate) tables: Tables,
    pub(crate) scope: Scope,
    pub(crate) library: Vec<Listed>,
}

impl Default for Session {
    fn default() -> Self {
        Self::new()
    }
}

impl Session {
    /// A session with the standard library.
    pub fn new() -> Self {
        static STANDARD: LazyLock<Session> = LazyLock::new(|| {
            let mut session = Session { tables: Tables::default(), scope: Scope::default(), library: Vec::new() };
            session.add_built_in(include_str!("library.delta"));
            session
        });
        STANDARD.clone()
    }

    fn add_built_in(&mut self, commands: &str) {
        let text = Text { name: "<library>".into(), content: commands.into() };
        self.run(text, None, Language::Delta).expect("built-in declarations are well typed");
    }

    /// Declares a set constant whose value the caller supplies, as [`Source::Bound`].
    pub fn bind(&mut self, name: &str) {
        self.scope.declare(name.into(), Meaning::Source(self.tables.sources.len()));
        self.tables.sources.push(Source::Bound(name.to_owned()));
    }

    /// The declared constants and queries, sorted.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = self.scope.visible().map(|(name, _)| name.to_owned()).collect();
        names.sort();
        names
    }

    /// Checks the commands of a text, and carries out those that add to the library.
    ///
    /// Relative set names start from the folder `base`. After an error the session is as it was.
    pub fn run(
        &mut self,
        mut text: Text,
        base: Option<&Path>,
        language: Language,
    ) -> Result<Vec<Command>, Diagnostics> {
        if text.content.len() > MAX_TEXT {
            text.content.truncate(text.content.floor_char_boundary(80));
            let problem = Problem::new(0..0, format!("the query is longer than the limit of {} MiB", MAX_TEXT >> 20));
            return Err(Diagnostics::new(&Arc::new(text), vec![problem]));
        }
        let text = Arc::new(text);
        let mut next = self.clone();
        if language == Language::Unql {
            next.add_built_in(unql::PREDICATES);
        }
        next.tables.texts.push(text.clone());
        let commands = syntax::with_stack(|| next.check(&text.content, base, language))
            .map_err(|problems| Diagnostics::new(&text, problems))?;
        if language == Language::Delta && next.library.len() > self.library.len() {
            *self = next;
        }
        Ok(commands)
    }

    fn check(&mut self, text: &str, base: Option<&Path>, language: Language) -> Result<Vec<Command>, Vec<Problem>> {
        let start = language.start();
        let parts = syntax::parse(start, text).map_err(|error| syntax::problems(start, text, error))?;
        let mut checker = Checker::new(self, base);
        let commands = match language {
            Language::Delta => delta::commands(&mut checker, parts),
            Language::Unql => unql::commands(&mut checker, parts),
        };
        checker.finish().map(|()| commands)
    }
}
