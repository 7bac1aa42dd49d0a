//! The released API of the engine's database.

use std::fmt;

use crate::{Answer, Edit, Follow, Line, Options, Parsing, Query, Result, Revision, Script, Subscription, Transaction};

/// Data, a library of declarations, and any number of subscriptions.
#[derive(Default)]
pub struct Database(hyperset_engine::Database);

impl fmt::Debug for Database {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl Database {
    /// A database with the standard library and no data.
    pub fn new(options: Options) -> Database {
        Database(hyperset_engine::Database::new(options))
    }

    /// The same, with further options for reading files.
    pub fn with_parsing(options: Options, parsing: Parsing) -> Database {
        Database(hyperset_engine::Database::with_parsing(options, parsing))
    }

    /// Reads `PATH[#set]` or `URL[#set]` with all that it links to, and declares the set constant `name` for it.
    ///
    /// Simple names in updates mean sets of the first file that is opened.
    pub fn open(&mut self, name: &str, set: &str) -> Result<()> {
        self.0.open(name, set)
    }

    /// What was odd about the files that have been read since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.0.take_warnings()
    }

    /// Checks a script with exactly one query, and reads the sets that it names. Any `library add` commands before
    /// the query also hold for later ones.
    pub fn prepare(&mut self, script: impl Into<Script>) -> Result<Query> {
        self.0.prepare(script)
    }

    /// Evaluates a query on the data as it is now.
    pub fn query(&self, query: &Query) -> Result<Answer<'_>> {
        self.0.query(query)
    }

    /// Starts to follow a query. The line has its whole result at the present revision.
    pub fn subscribe(&mut self, query: &Query, follow: Follow) -> Result<(Subscription, Line)> {
        self.0.subscribe(query, follow)
    }

    /// Stops following a query, and frees its dataflow.
    pub fn unsubscribe(&mut self, subscription: Subscription) {
        self.0.unsubscribe(subscription);
    }

    /// The present result of a subscription that [keeps](Follow::keep) it.
    pub fn current(&self, subscription: &Subscription) -> Option<Answer<'_>> {
        self.0.current(subscription)
    }

    /// Applies a transaction, whole or not at all.
    pub fn update(&mut self, transaction: &Transaction) -> Result<Revision> {
        self.0.update(transaction)
    }

    /// Applies transactions in order, each as its own revision. They pass through the workers together, which is
    /// much faster than one by one. One that is refused uses no revision.
    pub fn update_all<'t>(
        &mut self,
        transactions: impl IntoIterator<Item = &'t Transaction>,
    ) -> Result<Vec<Result<Revision>>> {
        self.0.update_all(transactions)
    }

    /// [`update`](Self::update) for a transaction with records, conditions or a query. If its ID is among the last
    /// 100,000, the revision has no change.
    pub fn edit(&mut self, edit: &Edit) -> Result<Revision> {
        self.0.edit(edit)
    }

    /// [`update_all`](Self::update_all) for such transactions.
    pub fn edit_all<'e>(&mut self, edits: impl IntoIterator<Item = &'e Edit>) -> Result<Vec<Result<Revision>>> {
        self.0.edit_all(edits)
    }

    /// The net updates, as transactions that bring a database on the same files to this state. Those whose record is
    /// lost are marked as set aside.
    pub fn updates(&mut self) -> Vec<Edit> {
        self.0.updates()
    }

    /// Drops all updates, as one revision.
    pub fn drop_updates(&mut self) -> Result<Revision> {
        self.0.drop_updates()
    }
}
