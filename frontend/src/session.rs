//! The declarations that outlive a query, and the way from a text to its commands.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use crate::checker::Checker;
use crate::diagnostics::{Diagnostics, Problem};
use crate::ir::{Query, Source, Text};
use crate::scope::Meaning;
use crate::state::{Command, SessionState};
use crate::syntax::{self, Parts, Rule};
use crate::{delta, unql, xcerpt};

/// The longest text of commands, in bytes.
const MAX_TEXT: usize = 4 << 20;

type FrontEnd = fn(&mut Checker, Parts) -> Vec<Command>;
type Checked = Result<Vec<Command>, Vec<Problem>>;

/// A query language.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Δ.
    #[default]
    Delta,
    /// UnQL.
    Unql,
    /// Xcerpt.
    Xcerpt,
}

impl Language {
    fn start(self) -> Rule {
        match self {
            Language::Delta => Rule::commands,
            Language::Unql => Rule::program,
            Language::Xcerpt => Rule::xcerpt,
        }
    }

    /// Whether `text` stops in the middle of a command, so that a prompt should ask for another line.
    #[doc(hidden)]
    pub fn is_incomplete(self, text: &str) -> bool {
        syntax::with_stack(|| match syntax::parse(self.start(), text) {
            Ok(commands) => commands.last().is_some_and(|last| delta::awaits_formula(last, text)),
            Err(error) => syntax::ends_early(text, &error),
        })
    }
}

/// The library and the constants in force.
///
/// Parsing the standard library would be much of a short run, so it is put off until a text needs it. It lies beneath
/// all other declarations, and therefore a query that checks without it means the same with it.
#[derive(Clone, Debug, Default)]
pub struct Session {
    state: SessionState,
}

impl Session {
    /// A session with the standard library.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares a set constant whose value the caller supplies, as [`Source::Bound`].
    pub fn bind(&mut self, name: &str) {
        self.state.scope.declare(name.into(), Meaning::Source(self.state.tables.sources.len()));
        self.state.tables.sources.push(Source::Bound(name.to_owned()));
    }

    /// Declares a constant for the atom of a text, unless no query could spell the name.
    pub fn define(&mut self, name: &str, text: &str) -> Result<(), String> {
        if !syntax::parse(Rule::name, name).is_ok_and(|mut parts| parts.part().as_str() == name) {
            return Err(format!("`{}` cannot be the name of a constant", name.escape_debug()));
        }
        self.state.scope.declare(name.into(), Meaning::Atom(text.into()));
        Ok(())
    }

    /// The declared constants, queries and relations, sorted.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = self.with_library().state.scope.visible().map(|(name, _)| name.to_owned()).collect();
        names.sort();
        names
    }

    /// Checks the commands of a text, and carries out those that add to the library.
    ///
    /// Relative set names start from the folder `base`. After an error the session is as it was.
    pub fn run(&mut self, text: Text, base: Option<&Path>, language: Language) -> Result<Vec<Command>, Diagnostics> {
        parsed(text, language.start(), |text, parts| match language {
            Language::Delta => self.run_delta(text, parts, base),
            Language::Unql => self.clone().extended(unql::PREDICATES).check(text, parts, base, unql::commands),
            Language::Xcerpt => self.clone().extended(xcerpt::PRELUDE).check(text, parts, base, xcerpt::commands),
        })
    }

    /// Checks an update query. The result of the query that it gives has a member `'insert'` or `'delete'` for each
    /// change, which is `{'set':x, 'label':"l", 'member':t}`.
    pub fn update(&self, text: Text) -> Result<Query, Diagnostics> {
        parsed(text, Rule::update_query, |text, parts| {
            match self.with_library().check(text, parts, None, delta::update::commands)?.pop() {
                Some(Command::Query(query)) => Ok(query),
                _ => Err(Vec::new()),
            }
        })
    }

    fn run_delta(&mut self, text: &Arc<Text>, parts: Parts, base: Option<&Path>) -> Checked {
        if self.state.library.is_empty()
            && parts.clone().all(|command| matches!(command.as_rule(), Rule::query | Rule::assertion))
            && let Ok(commands) = self.clone().check(text, parts.clone(), base, delta::commands)
        {
            return Ok(commands);
        }
        let mut next = self.with_library();
        let before = next.state.library.len();
        let commands = next.check(text, parts, base, delta::commands)?;
        if next.state.library.len() > before {
            *self = next;
        }
        Ok(commands)
    }

    /// A copy in which the standard library is no longer put off.
    fn with_library(&self) -> Session {
        static STANDARD: LazyLock<Session> =
            LazyLock::new(|| syntax::with_stack(|| Session::default().extended(include_str!("library.delta"))));
        if !self.state.library.is_empty() {
            return self.clone();
        }
        let mut session = STANDARD.clone();
        for (name, meaning) in self.state.scope.all() {
            match meaning {
                Meaning::Source(_) => session.bind(name),
                _ => session.state.scope.declare(name.clone(), meaning.clone()),
            }
        }
        session
    }

    /// The session after a built-in `library add`, which sees none of the user's names.
    fn extended(mut self, command: &str) -> Session {
        let text = Arc::new(Text { name: "<library>".into(), content: command.into() });
        let parts = syntax::parse(Rule::commands, command).expect("built-in declarations parse");
        let outer = std::mem::take(&mut self.state.scope);
        self.check(&text, parts, None, delta::commands).expect("built-in declarations are well typed");
        let own = std::mem::replace(&mut self.state.scope, outer);
        own.all().for_each(|(name, meaning)| self.state.scope.declare(name.clone(), meaning.clone()));
        self
    }

    fn check(&mut self, text: &Arc<Text>, parts: Parts, base: Option<&Path>, front_end: FrontEnd) -> Checked {
        self.state.tables.texts.push(text.clone());
        let mut checker = Checker::new(&mut self.state, base);
        let commands = front_end(&mut checker, parts);
        checker.finish().map(|()| commands)
    }
}

/// Parses a text, and gives what `check` makes of it.
fn parsed<T>(
    mut text: Text,
    start: Rule,
    check: impl FnOnce(&Arc<Text>, Parts) -> Result<T, Vec<Problem>>,
) -> Result<T, Diagnostics> {
    if text.content.len() > MAX_TEXT {
        text.content.truncate(text.content.floor_char_boundary(80));
        let problem = Problem::new(0..0, format!("the query is longer than the limit of {} MiB", MAX_TEXT >> 20));
        return Err(Diagnostics::new(&Arc::new(text), vec![problem]));
    }
    let text = Arc::new(text);
    let checked = syntax::with_stack(|| {
        let parts = syntax::parse(start, &text.content);
        check(&text, parts.map_err(|error| syntax::problems(start, &text.content, error))?)
    });
    checked.map_err(|problems| Diagnostics::new(&text, problems))
}
