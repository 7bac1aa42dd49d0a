//! What a database needs to run on behalf of others: bounds on what their queries may reach, cost and leave behind,
//! and subscriptions that nothing waits for.

mod lane;
mod lanes;
mod outbox;
mod replica;

use hyperset_dataflow::Limits;
use hyperset_frontend::ir::Source;
use hyperset_wdb::Keep;
pub use hyperset_wdb::{Edit, Reads};

pub use self::lane::{Observer, slice};
pub use self::lanes::{Key, Lanes, Standing};
pub(crate) use self::outbox::Outbox;
pub use self::replica::{Replay, Seed};
pub use crate::checkpoint::Positions;
use crate::{Database, Format, Query, Result, Script};

impl Database {
    /// From now on, queries and updates reach only the files that are loaded and the hosts that are allowed.
    pub fn confine(&mut self) {
        self.store.tolerate_broken_files(false);
        self.store.confine();
        self.store.record_changes();
    }

    /// Until it is [confined](Self::confine), a file that cannot be read counts as missing.
    pub fn tolerate_broken_files(&mut self) {
        self.store.tolerate_broken_files(true);
    }

    /// Sets when a query is stopped, and has subscriptions leave cores to the server. It comes before the first of them.
    pub fn serve_within(&mut self, limits: Limits) {
        self.is_served = true;
        self.limits = limits;
    }

    /// Sets other limits for the subscriptions that run.
    pub fn limit_subscriptions(&mut self, limits: Limits) {
        let settings = self.live_settings();
        let start = || hyperset_dataflow::Live::start(self.store.labels().clone(), &settings);
        self.subscriptions.live.get_or_insert_with(start).limit(limits);
    }

    /// [`prepare`](Self::prepare), except that what the script adds to the library holds for its own query alone.
    pub fn prepare_apart(&mut self, script: impl Into<Script>) -> Result<Query> {
        self.apart(|database| database.prepare(script))
    }

    /// Forgets what `work` declares once it is done.
    pub fn apart<T>(&mut self, work: impl FnOnce(&mut Database) -> T) -> T {
        let shared = self.session.clone();
        let outcome = work(self);
        self.session = shared;
        outcome
    }

    /// Lets go of the sets that a query names. Neither it nor a subscription to it may be used afterwards.
    pub fn release(&mut self, query: Query) {
        let sources = query.checked.sources.iter().zip(query.sources);
        sources.filter(|(source, _)| matches!(source, Source::Named { .. })).for_each(|(_, it)| self.store.release(it));
    }

    /// Exchanges the [`Reads`] that are used in place of the files.
    pub fn swap_reads(&mut self, reads: Option<Reads>) -> Option<Reads> {
        self.store.swap_reads(reads)
    }

    /// How many edges are stored.
    pub fn edge_count(&self) -> usize {
        self.store.graph().edge_count()
    }

    /// Whether results in a format need more of the files' spelling than this database has kept.
    pub fn lacks_originals(&self, format: Format) -> bool {
        format.has_rows() || format.needs() == Keep::Strings && self.store.has_quoted_literals()
    }
}
