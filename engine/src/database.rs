//! Opening data, preparing queries and running them once.

use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::{Arc, Weak};
use std::time::{Instant, SystemTime};

use hyperset_dataflow::{BulkPlan, Limits, Settings};
use hyperset_frontend::{self as frontend, Diagnostics, Language, Session, ir};
use hyperset_model::{Census, Node};
use hyperset_translate::Tuning;
use hyperset_wdb::{Error as DataError, Location, Store};

use crate::oracle::Client;
use crate::revision::Broken;
use crate::subscription::Subscriptions;
use crate::{Answer, Error, Parsing, Reading, Result, Script};

/// Below this many edges for each, a further worker costs more than it gains.
pub(crate) const EDGES_PER_WORKER: usize = 100_000;

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The settings of a [`Database`]. More may be added, so fill in the rest with `..Options::default()`.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// How files become sets.
    pub reading: Reading,
    /// How many threads run a query. By default it follows the size of the data, up to the number of cores.
    pub workers: Option<NonZeroUsize>,
    /// Whether to read files in the way that makes updates and reloads cheapest, which takes more memory.
    pub changing: bool,
}

/// Data, a library of declarations, and any number of subscriptions.
pub struct Database {
    pub(crate) store: Store,
    pub(crate) session: Session,
    pub(crate) constants: BTreeMap<String, Node>,
    /// Each constant with the name that it was opened by, in order.
    pub(crate) opened: Vec<(String, String)>,
    pub(crate) workers: Option<NonZeroUsize>,
    /// Whether its subscriptions leave half of the cores to a server.
    pub(crate) is_served: bool,
    pub(crate) subscriptions: Subscriptions,
    pub(crate) revision: u64,
    pub(crate) broken: Option<Broken>,
    pub(crate) client: Client,
    pub(crate) limits: Limits,
    pub(crate) tuning: Tuning,
    /// Each [`Detached`](crate::Detached) result has a clone, and nothing is reclaimed while one lives.
    pub(crate) readers: Arc<()>,
    /// It has read no file before this time.
    pub(crate) created: SystemTime,
    /// What its queries know it by.
    identity: Arc<()>,
}

/// A checked query whose data is loaded. It belongs to the [`Database`] that prepared it.
#[derive(Clone, Debug)]
pub struct Query {
    pub(crate) checked: Arc<ir::Query>,
    pub(crate) sources: Vec<Node>,
    pub(crate) language: Language,
    owner: Weak<()>,
}

impl Query {
    /// Whether it gives a truth value rather than a set.
    pub fn is_boolean(&self) -> bool {
        matches!(self.checked.body, ir::Body::Boolean(_))
    }
}

/// What a [`Script`] asks for.
#[derive(Clone, Debug)]
pub enum Command {
    /// Evaluate this.
    Query(Query),
    /// Show this listing of the library.
    List(String),
    /// End the session.
    Exit,
}

impl Default for Database {
    fn default() -> Self {
        Database::new(Options::default())
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = formatter.debug_struct("Database");
        fields.field("constants", &self.constants.keys()).field("revision", &self.revision).finish_non_exhaustive()
    }
}

impl Database {
    /// A database with the standard library and no data.
    pub fn new(options: Options) -> Database {
        Database::with_parsing(options, Parsing::default())
    }

    /// The same, with further options for reading files.
    pub fn with_parsing(Options { reading, workers, changing }: Options, parsing: Parsing) -> Database {
        let mut store = Store::with_parsing(reading, parsing);
        if changing {
            store.expect_changes();
        }
        Database::of_store(store, workers)
    }

    pub(crate) fn of_store(store: Store, workers: Option<NonZeroUsize>) -> Database {
        let (session, constants, subscriptions, limits, readers, client) = Default::default();
        Database {
            store,
            session,
            constants,
            opened: Vec::new(),
            workers,
            is_served: false,
            subscriptions,
            revision: 0,
            broken: None,
            limits,
            tuning: Tuning::default(),
            readers,
            client,
            created: SystemTime::now(),
            identity: Arc::default(),
        }
    }

    /// Reads `PATH[#set]` or `URL[#set]` with all that it links to, and declares the set constant `name` for it.
    ///
    /// Simple names in updates mean sets of the first file that is opened.
    pub fn open(&mut self, name: &str, set: &str) -> Result<()> {
        self.open_all(&[(name, set)])
    }

    /// [`open`](Self::open) for several constants, whose files are read in parallel.
    pub fn open_all(&mut self, constants: &[(&str, &str)]) -> Result<()> {
        let nodes = self.store.resolve_all(&constants.iter().map(|&(_, set)| (set, None)).collect::<Vec<_>>())?;
        if let Some((_, first)) = constants.first().filter(|_| self.constants.is_empty()) {
            self.store.set_home(first, None)?;
        }
        for (&(name, set), node) in constants.iter().zip(nodes) {
            self.client.bind(name, set);
            self.session.bind(name);
            self.opened.push((name.into(), set.into()));
            self.constants.insert(name.to_owned(), node);
        }
        Ok(())
    }

    /// Declares the set constant `name` for the atom of a text.
    pub fn define(&mut self, name: &str, text: &str) -> std::result::Result<(), String> {
        self.session.define(name, text)
    }

    /// Checks a script, carries out its `library add` commands and loads the sets that its queries name.
    pub fn load(&mut self, script: impl Into<Script>) -> Result<Vec<Command>> {
        let Script { name, text, base, language } = script.into();
        let commands = self.session.run(ir::Text { name, content: text }, base.as_deref(), language)?;
        let prepare = |command| match command {
            frontend::Command::Query(query) => {
                let query = self.client.settle(query);
                self.bind(query, language).map(Command::Query)
            }
            frontend::Command::List(listing) => Ok(Command::List(listing)),
            frontend::Command::Exit => Ok(Command::Exit),
        };
        commands.into_iter().map(prepare).collect()
    }

    /// Checks a script with exactly one query, and reads the sets that it names. Any `library add` commands before
    /// the query also hold for later ones.
    pub fn prepare(&mut self, script: impl Into<Script>) -> Result<Query> {
        let script = script.into();
        let name = script.name.clone();
        let query = |command| if let Command::Query(query) = command { Some(query) } else { None };
        let queries: Vec<_> = self.load(script)?.into_iter().filter_map(query).collect();
        let [query] = queries.try_into().map_err(|all: Vec<_>| Error::NotOneQuery { name, count: all.len() })?;
        Ok(query)
    }

    /// Loads the sets that a checked query names.
    pub(crate) fn bind(&mut self, query: ir::Query, language: Language) -> Result<Query> {
        let owner = Arc::downgrade(&self.identity);
        Ok(Query { sources: self.sources(&query)?, checked: query.into(), language, owner })
    }

    fn sources(&mut self, query: &ir::Query) -> Result<Vec<Node>> {
        let names: Vec<_> = query.sources.iter().filter_map(written_name).map(|(name, _)| name).collect();
        let mut named = self.store.resolve_all(&names).map_err(|error| self.blame(query, error))?.into_iter();
        let node = |source: &ir::Source| match source {
            ir::Source::Bound(name) => self.constant(name),
            ir::Source::Named { .. } => Ok(named.next().unwrap_or(Node::EMPTY)),
        };
        query.sources.iter().map(node).collect()
    }

    /// Points at the set name that leads nowhere, unless the error has a place of its own or would take a download.
    fn blame(&mut self, query: &ir::Query, error: DataError) -> Error {
        let is_remote = matches!(error, DataError::Unreadable { location: Location::Url(_), .. });
        if is_remote || matches!(error, DataError::Malformed { .. } | DataError::Forbidden { .. } | DataError::Unread) {
            return error.into();
        }
        for ((name, base), span) in query.sources.iter().filter_map(written_name) {
            match self.store.resolve(name, base) {
                Ok(node) => self.store.release(node),
                Err(error) => {
                    let fault = Diagnostics::at(query, span, error.to_string());
                    let help = "`db` names the data that is given with `--db FILE`";
                    return if name == "db" { fault.with_help(help) } else { fault }.into();
                }
            }
        }
        error.into()
    }

    pub(crate) fn constant(&self, name: &str) -> Result<Node> {
        self.constants.get(name).copied().ok_or_else(|| Error::NotOpen(name.to_owned()))
    }

    /// Evaluates a query on the data as it is now.
    pub fn query(&self, query: &Query) -> Result<Answer<'_>> {
        let began = Instant::now();
        let (_, plan) = self.plan_once(query)?;
        let planning = began.elapsed();
        let outcome =
            hyperset_dataflow::run(&plan, self.store.graph(), self.store.labels(), &self.settings_for(&plan))?;
        let built = crate::order::arranged(outcome.edges, query, self.store.labels());
        Ok(Answer::built(&self.store, built, query).planned_in(planning))
    }

    /// The set that an opened constant stands for.
    pub fn set(&self, name: &str) -> Result<Answer<'_>> {
        Ok(Answer::stored(&self.store, self.constant(name)?))
    }

    /// Counts the sets that an opened constant reaches, and how many of them differ.
    pub fn census(&self, name: &str) -> Result<Census> {
        Ok(hyperset_model::census(self.store.graph(), self.constant(name)?))
    }

    pub(crate) fn check_owner(&self, query: &Query) -> Result<()> {
        if query.owner.ptr_eq(&Arc::downgrade(&self.identity)) { Ok(()) } else { Err(Error::ForeignQuery) }
    }

    pub(crate) fn settings(&self) -> Settings {
        let workers = self.workers_for(self.store.graph().edge_count());
        Settings { workers, limits: self.limits, ..Settings::default() }
    }

    /// A plan that makes many rows of little data is worth more workers too.
    pub(crate) fn settings_for(&self, plan: &BulkPlan) -> Settings {
        Settings { workers: self.workers_for(self.edge_count().max(plan.peak_rows() / 2)), ..self.settings() }
    }

    /// Workers wait for each other several times in a revision, which takes long if one has to wait for a core.
    pub(crate) fn live_settings(&self) -> Settings {
        let settings = self.settings();
        let most = if self.is_served && self.workers.is_none() { (cores() / 2).max(1) } else { usize::MAX };
        Settings { workers: settings.workers.min(most), ..settings }
    }

    pub(crate) fn workers_for(&self, edges: usize) -> usize {
        let useful = edges / EDGES_PER_WORKER;
        self.workers.map_or_else(|| if useful < 2 { 1 } else { useful.min(cores()) }, usize::from)
    }

    /// The constants that have been opened, sorted.
    pub fn constants(&self) -> impl Iterator<Item = &str> {
        self.constants.keys().map(String::as_str)
    }

    /// The declared constants and queries, sorted.
    pub fn names(&self) -> Vec<String> {
        self.session.names()
    }

    /// What was odd about the files that have been read since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.client.warnings.drain(..).chain(self.store.take_warnings()).collect()
    }
}

fn written_name(source: &ir::Source) -> Option<((&str, Option<&Path>), ir::Span)> {
    match source {
        ir::Source::Named { name, base, span } => Some(((name, base.as_deref()), *span)),
        ir::Source::Bound(_) => None,
    }
}
