//! What the engine thread owns: the database and the journal.

use std::sync::Arc;
use std::time::SystemTime;

use axum::http::StatusCode;
use hyperset_engine::serving::{Lanes, Reads};
use hyperset_engine::{DataError, Database, FileChange};

use crate::engine::Engine;
use crate::failure::Failure;
use crate::journal::{Cause, Journal, Record, Stored, Updates};
use crate::metrics::Metrics;
use crate::rows::Replica;
use crate::status::Status;
use crate::subscriptions::Subscriptions;
use crate::{Error, Settings, threads};

pub struct Core {
    pub database: Database,
    pub engine: Engine,
    pub settings: Arc<Settings>,
    pub metrics: Arc<Metrics>,
    pub status: Arc<Status>,
    pub lanes: Lanes,
    pub subscriptions: Subscriptions,
    pub replica: Option<Replica>,
    /// If the data may have other files than the watcher knows of, a time before they were read.
    pub unfollowed_since: Option<SystemTime>,
    journal: Journal,
    /// Whether the last write failed, and the operator has been told.
    is_disk_failing: bool,
    /// Whether the log lacks what has become of the updates at the start.
    is_log_outdated: bool,
}

impl Core {
    /// Brings a database that has just been opened to the state in the journal. The subscriptions are not started.
    pub fn restore(
        mut database: Database,
        (journal, Stored { updates, subscriptions }): (Journal, Stored),
        engine: Engine,
        settings: Arc<Settings>,
    ) -> Result<Core, Error> {
        let is_restart = !matches!(updates, Updates::None);
        let warning = match updates {
            Updates::None => database.restore(&<_>::default()),
            Updates::Format1(positions) => database.restore_positions(positions).map(|()| None),
            Updates::Format2(checkpoint) => database.restore(&checkpoint),
        };
        warning.map_err(Error::Replay)?.iter().for_each(|warning| (settings.log)(&format!("warning: {warning}")));
        for cause in database.broken_files().values() {
            (settings.log)(&format!("warning: the rest is served until this is mended: {cause}"));
        }
        database.confine();
        database.serve_within(settings.limits);
        let asker = engine.clone();
        let wants_graph = move |key| asker.post(move |core| _ = core.lanes.supply_graph(&mut core.database, key));
        let mut lanes = Lanes::new(&mut database, threads::give_way, wants_graph);
        if settings.has_oracle {
            lanes.start_oracle(&mut database).map_err(Error::Replay)?;
        }
        let mut core = Core {
            lanes,
            subscriptions: Subscriptions::new(is_restart.then(|| database.revision())),
            status: Arc::new(Status::new(subscriptions, database.broken_files())),
            database,
            engine,
            settings,
            metrics: Arc::default(),
            replica: None,
            unfollowed_since: None,
            journal,
            is_disk_failing: false,
            is_log_outdated: true,
        };
        core.database.mark_saved();
        // If the disk is full, reads are served, and the first write tries again.
        let _ = core.prepare_to_write();
        core.tidy();
        Ok(core)
    }

    /// Runs a job that takes its files from `reads`, which it began to read at `since`.
    pub fn with_reads<T>(
        &mut self,
        reads: &mut Reads,
        since: Option<SystemTime>,
        job: impl FnOnce(&mut Core) -> T,
    ) -> T {
        self.database.swap_reads(Some(std::mem::take(reads)));
        let outcome = job(self);
        *reads = self.database.swap_reads(None).unwrap_or_default();
        self.unfollowed_since = self.unfollowed_since.into_iter().chain(since).min();
        outcome
    }

    /// Takes in files that have been read again.
    pub fn reload(&mut self, change: FileChange) -> Result<(), Failure> {
        let (began, outcome) = (SystemTime::now(), self.database.reload(change.clone()));
        self.status.set_broken_files(self.database.broken_files());
        self.unfollowed_since.get_or_insert(began);
        match outcome {
            Ok(None) => {}
            Ok(Some(_)) => {
                // The journal still has every update if this fails, and the next write makes up for it.
                if self.write(&Record { data: Some(self.database.unsaved(0)), ..Record::default() }).is_ok() {
                    self.database.mark_saved();
                }
                self.replica.iter().for_each(|replica| replica.replay(self.database.reloading(change.clone())));
                self.metrics.revision.set(self.database.revision());
            }
            Err(hyperset_engine::Error::Data(error)) if !matches!(error, DataError::Unread) => {
                (self.settings.log)(&format!("error: {error}"));
                self.metrics.file_errors.add(1);
                self.subscriptions.topics().for_each(|it| it.notify(self.database.revision(), &error.to_string()));
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    /// Writes the whole state in place of the log. There must be no batch at hand.
    fn rewrite(&mut self) -> Result<(), Failure> {
        let record = Record { data: Some(self.database.checkpoint()), subscriptions: self.status.kept() };
        let outcome = self.journal.replace(&record);
        self.note_write(outcome)
    }

    /// Tries again to write the state that the server started with, if that has failed. It comes before any change.
    pub fn prepare_to_write(&mut self) -> Result<(), Failure> {
        if self.is_log_outdated {
            self.rewrite()?;
            self.is_log_outdated = false;
        }
        Ok(())
    }

    /// Adds to the journal.
    pub fn write(&mut self, record: &Record) -> Result<(), Failure> {
        self.prepare_to_write()?;
        let outcome = self.journal.append(record);
        self.note_write(outcome)
    }

    /// Tells the operator when writes start to fail and when they work again.
    fn note_write(&mut self, outcome: Result<(), Cause>) -> Result<(), Failure> {
        let outcome = outcome.map_err(|cause| format!("cannot write to the journal: {cause}"));
        self.metrics.journal_bytes.set(self.journal.bytes());
        match (&outcome, std::mem::replace(&mut self.is_disk_failing, outcome.is_err())) {
            (Err(message), false) => (self.settings.log)(&format!("error: {message}")),
            (Ok(()), true) => (self.settings.log)("the journal can be written again"),
            _ => {}
        }
        outcome.map_err(|message| {
            self.metrics.failed_writes.add(1);
            Failure::new(StatusCode::INSUFFICIENT_STORAGE, format!("{message}; nothing has changed"))
        })
    }

    /// Does what can wait until all that came together has been answered.
    pub fn tidy(&mut self) {
        let _ = self.lanes.dispatch(&mut self.database);
        self.database.take_warnings().iter().for_each(|warning| (self.settings.log)(&format!("warning: {warning}")));
        self.metrics.revision.set(self.database.revision());
        self.metrics.edges.set(self.database.edge_count() as u64);
        self.replica.take_if(|replica| replica.is_over());
        // The log still holds every update if this fails.
        if self.journal.is_long() && !self.is_log_outdated {
            let _ = self.rewrite();
        }
        self.database.reclaim();
    }
}
