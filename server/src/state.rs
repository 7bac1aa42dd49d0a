//! What the engine thread owns, and how a revision comes about.
//!
//! An update is vetted, logged, applied, acknowledged and then shown to the subscriptions. So one that cannot be logged
//! has changed nothing, and clients can send the next while the workers are busy with the last.
//!
//! A pass through the workers costs much the same for one revision as for many. So while updates keep coming, several
//! commits share a pass: they gather for at most as long as the last one took.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use hyperset_engine::{Batch, Database, FileChange, Revision, Transaction};
use tokio::sync::oneshot;

use crate::failure::Failure;
use crate::feed::Feed;
use crate::journal::{Cause, Journal, Stored};
use crate::metrics::Metrics;
use crate::rows::Originals;
use crate::subscriptions::Subscriptions;
use crate::{Error, Settings};

/// Where the revision of an update goes.
pub type Acknowledge = oneshot::Sender<Result<u64, Failure>>;

/// The most revisions that gather for one pass, and the longest pause between updates that does not end the gathering.
const GATHER: u64 = 1024;
const PAUSE: Duration = Duration::from_millis(2);

/// Acknowledged updates that the subscriptions have not seen.
struct Gathered {
    batch: Batch,
    count: u64,
    began: Instant,
}

pub struct Core {
    pub database: Database,
    pub settings: Arc<Settings>,
    pub metrics: Arc<Metrics>,
    pub feed: Feed,
    pub journal: Journal,
    pub subscriptions: Subscriptions,
    pub originals: Option<Originals>,
    gathered: Option<Gathered>,
    /// How long the last pass took.
    pass: Duration,
    /// Whether the last write failed, and the operator has been told.
    is_disk_failing: bool,
}

impl Core {
    /// Brings a database that has just been opened to the state in the journal.
    pub fn restore(mut database: Database, mut journal: Journal, settings: Arc<Settings>) -> Result<Core, Error> {
        let stored = journal.read()?;
        let is_current = replay(&mut database, &stored, settings.log).map_err(Error::Replay)?;
        database.confine();
        database.serve_within(settings.limits);
        let metrics = Arc::<Metrics>::default();
        let feed = Feed::new(database.revision(), settings.backlog, Arc::clone(&metrics));
        let subscriptions = Subscriptions::new(stored.checkpoint.map(|_| database.revision()));
        let (originals, gathered, pass, is_disk_failing) = Default::default();
        let mut core = Core {
            database,
            settings,
            metrics,
            feed,
            journal,
            subscriptions,
            originals,
            gathered,
            pass,
            is_disk_failing,
        };
        if !is_current {
            core.checkpoint();
        }
        stored.subscriptions.into_iter().for_each(|(name, definition)| core.revive(name, definition));
        core.metrics.journal_bytes.set(core.journal.bytes());
        core.report();
        Ok(core)
    }

    /// Makes each transaction a revision, with one commit for all. Only more updates may come before [`Self::settle`].
    pub fn update(&mut self, updates: Vec<(Transaction, Acknowledge)>) -> Result<(), Error> {
        let vet = |(transaction, acknowledge): (Transaction, Acknowledge)| match self.database.vet(&transaction) {
            Ok(()) => Some((transaction, acknowledge)),
            Err(refusal) => acknowledge.send(Err(refusal.into())).ok().and(None),
        };
        let (transactions, clients): (Vec<_>, Vec<_>) = updates.into_iter().filter_map(vet).unzip();
        if transactions.is_empty() {
            return Ok(());
        }
        if let Err(failure) = self.log(&transactions) {
            clients.into_iter().for_each(|client| _ = client.send(Err(failure.clone())));
            return Ok(());
        }
        let start = || Gathered { batch: Batch::default(), count: 0, began: Instant::now() };
        let (Gathered { batch, count, .. }, mut late_refusals) = (self.gathered.get_or_insert_with(start), Vec::new());
        *count += transactions.len() as u64;
        for (transaction, client) in transactions.iter().zip(clients) {
            let outcome = self.database.add_to(batch, transaction);
            if let Some(originals) = &mut self.originals {
                originals.waiting.push(if outcome.is_ok() { transaction.clone() } else { Transaction::default() });
            }
            match outcome {
                Ok(revision) => {
                    self.metrics.updates.add(1);
                    self.metrics.revision.set(revision);
                    let _ = client.send(Ok(revision));
                }
                // A remote file was lost since the vetting. The log has counted a revision, and must forget the rest.
                Err(refusal) => {
                    self.database.add_to(batch, &Transaction::default())?;
                    late_refusals.push((client, refusal));
                }
            }
        }
        if !late_refusals.is_empty() {
            self.settle()?;
            self.checkpoint();
        }
        late_refusals.into_iter().for_each(|(client, refusal)| _ = client.send(Err(refusal.into())));
        Ok(())
    }

    /// How long to wait for a further update before settling, if at all.
    pub fn patience(&self) -> Option<Duration> {
        let gathered = self.gathered.as_ref().filter(|gathered| gathered.count < GATHER)?;
        (gathered.began.elapsed() < self.pass).then(|| PAUSE.min(self.pass / 8))
    }

    /// Shows the subscriptions all updates so far.
    pub fn settle(&mut self) -> Result<(), Error> {
        let Some(Gathered { batch, .. }) = self.gathered.take() else { return Ok(()) };
        let began = Instant::now();
        let revisions = self.database.finish(batch)?;
        self.originals.iter_mut().try_for_each(|originals| originals.catch_up(&mut self.feed))?;
        self.pass = began.elapsed();
        self.publish(revisions);
        if self.journal.is_checkpoint_due() {
            self.checkpoint();
        }
        Ok(())
    }

    fn log(&mut self, transactions: &[Transaction]) -> Result<(), Failure> {
        let gathered = self.gathered.as_ref().map_or(0, |gathered| gathered.count);
        let (began, last) = (Instant::now(), self.database.revision() + gathered + transactions.len() as u64);
        self.write(|journal| journal.append(last, transactions))?;
        self.metrics.commits.add(1);
        self.metrics.commit_micros.add(began.elapsed().as_micros() as u64);
        Ok(())
    }

    /// Reads files again. The log means its updates as of the files before, so a checkpoint takes its place.
    pub fn reload(&mut self, change: FileChange) -> Result<(), Error> {
        match self.database.reload(change.clone()) {
            Ok(None) => {}
            Ok(Some(revision)) => {
                self.checkpoint();
                self.originals.iter_mut().for_each(|it| it.reload(change.clone(), revision.number(), &mut self.feed));
                self.publish(vec![revision]);
            }
            Err(hyperset_engine::Error::Data(error)) => {
                (self.settings.log)(&format!("error: {error}"));
                self.metrics.file_errors.add(1);
                self.feed.notify(error.to_string());
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    fn publish(&mut self, mut revisions: Vec<Revision>) {
        self.distribute(&mut revisions);
        self.feed.advance(self.database.revision());
    }

    /// Without a new checkpoint the old one and the log still hold every update, so a failure is only reported.
    fn checkpoint(&mut self) {
        let checkpoint = self.database.checkpoint();
        let _ = self.write(|journal| journal.replace(&checkpoint));
    }

    /// Writes to the journal, and tells the operator when that starts to fail and when it works again.
    pub fn write(&mut self, change: impl FnOnce(&mut Journal) -> Result<(), Cause>) -> Result<(), Failure> {
        let outcome = change(&mut self.journal).map_err(|cause| format!("cannot write to the journal: {cause}"));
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

    /// Passes on warnings, and brings the gauges up to date.
    pub fn report(&mut self) {
        self.database.take_warnings().iter().for_each(|warning| (self.settings.log)(&format!("warning: {warning}")));
        self.metrics.revision.set(self.database.revision());
        self.metrics.edges.set(self.database.edge_count() as u64);
    }

    /// Leaves a journal that is quick to start from.
    pub fn close(mut self) {
        self.checkpoint();
    }
}

/// Applies what is stored, and says whether its checkpoint is one of these files. If they have changed while no server
/// ran, that is a revision.
fn replay(database: &mut Database, stored: &Stored, log: fn(&str)) -> hyperset_engine::Result<bool> {
    stored.checkpoint.as_ref().map_or(Ok(()), |checkpoint| database.restore(checkpoint))?;
    for (revision, transactions) in &stored.log {
        transactions.iter().try_for_each(|transaction| database.update(transaction).map(drop))?;
        database.set_revision(*revision);
    }
    let Some(checkpoint) = &stored.checkpoint else { return Ok(false) };
    let homes = checkpoint.home.as_deref().zip(database.home());
    let is_moved = homes.filter(|(was, is)| was != is).inspect(|(was, is)| {
        log(&format!("warning: the stored updates were made to {was}, and now apply to {is}"));
    });
    let is_current = is_moved.is_none() && checkpoint.files == database.fingerprint();
    database.set_revision(database.revision() + u64::from(!is_current));
    Ok(is_current)
}
