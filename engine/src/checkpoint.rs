//! A state to start again from.

use std::collections::BTreeMap;

use hyperset_wdb::{Saved, Transaction};
use serde::{Deserialize, Serialize};

use crate::{Database, Result};

/// All that a database has beyond its files, or what has changed of that. Its size follows the data and not the number
/// of revisions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Checkpoint {
    /// The last revision.
    revision: u64,
    /// A number that changes with the content of the files.
    #[serde(skip_serializing_if = "Option::is_none")]
    files: Option<u64>,
    /// The reading options that were given, by their flags.
    #[serde(skip_serializing_if = "Option::is_none")]
    options: Option<BTreeMap<String, String>>,
    updates: Saved,
}

impl Checkpoint {
    /// Takes in what has changed since.
    pub fn extend(&mut self, later: Checkpoint) {
        self.revision = later.revision;
        self.files = later.files.or(self.files);
        self.options = later.options.or(self.options.take());
        self.updates.extend(later.updates);
    }
}

/// The checkpoint of a journal of format 1, whose pointers are positions.
#[derive(Debug, Default, Deserialize)]
pub struct Positions {
    revision: u64,
    files: Option<u64>,
    /// The URL of the file that simple names refer to.
    home: Option<String>,
    updates: Transaction,
    #[serde(skip)]
    log: Vec<Transaction>,
}

impl Positions {
    /// Adds transactions that came since, the last of which was this revision.
    pub fn extend(&mut self, revision: u64, transactions: Vec<Transaction>) {
        self.revision = revision;
        self.log.extend(transactions);
    }
}

impl Database {
    /// The number of the last revision.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The options that decide which sets the files become.
    fn reading_options(&self) -> BTreeMap<String, String> {
        let (options, parsing) = (self.store.options(), self.store.parsing());
        let list = |texts: &[String]| texts.iter().cloned().collect::<std::collections::BTreeSet<_>>();
        let joined = |texts: &[String]| (!texts.is_empty()).then(|| Vec::from_iter(list(texts)).join(","));
        let flag = |is_given: bool| is_given.then(String::new);
        let kinds = [
            (parsing.exact.repeats, "repeats"),
            (parsing.exact.types, "types"),
            (parsing.exact.namespaces, "namespaces"),
        ];
        let all = [
            ("--as", options.format.map(|format| format!("{format:?}").to_lowercase())),
            ("--text", options.text.map(|mode| format!("{mode:?}").to_lowercase())),
            ("--id", joined(&options.ids)),
            ("--ref", joined(&options.refs)),
            ("--arrays", options.indexed_arrays.then(|| "indexed".into())),
            ("--no-header", flag(options.no_header)),
            ("--map", joined(&options.maps.iter().map(|(prefix, _)| prefix.clone()).collect::<Vec<_>>())),
            ("--exact", joined(&kinds.iter().filter(|kind| kind.0).map(|kind| kind.1.into()).collect::<Vec<_>>())),
            ("--delimiter", parsing.delimiter.map(|byte| byte.escape_ascii().to_string())),
            ("--hidden", flag(parsing.hidden)),
            ("--glob", joined(&parsing.globs)),
            ("--prefixes", flag(parsing.prefixes)),
            ("--keys", joined(&parsing.keys)),
        ];
        all.into_iter().filter_map(|(name, value)| Some((name.into(), value?))).collect()
    }

    /// The present state.
    pub fn checkpoint(&self) -> Checkpoint {
        let (files, options) = (Some(self.store.fingerprint()), Some(self.reading_options()));
        Checkpoint { revision: self.revision, files, options, updates: self.store.save() }
    }

    /// What has changed since [`mark_saved`](Self::mark_saved), with so many revisions in a batch that is not finished.
    /// If there are none, the files are what has changed.
    pub fn unsaved(&self, in_batch: u64) -> Checkpoint {
        let files = (in_batch == 0).then(|| self.store.fingerprint());
        Checkpoint { revision: self.revision + in_batch, files, options: None, updates: self.store.unsaved() }
    }

    /// Makes the present state count as saved.
    pub fn mark_saved(&mut self) {
        self.store.mark_saved();
    }

    /// Lets updates be known by the names of the constants that have been opened.
    pub(crate) fn name_files(&mut self) -> Result<()> {
        Ok(self.opened.iter().try_for_each(|(name, set)| self.store.set_base(name, set, None))?)
    }

    /// Lays the updates of a checkpoint over the files. If those or the reading options have changed since, that is one
    /// more revision. There must be no subscription yet. Returns any warning about the options.
    pub fn restore(&mut self, checkpoint: &Checkpoint) -> Result<Option<String>> {
        self.name_files()?;
        self.store.restore(&checkpoint.updates)?;
        let now = self.reading_options();
        let before = checkpoint.options.as_ref().unwrap_or(&now);
        let differing = |these: &BTreeMap<String, String>, those: &BTreeMap<String, String>, word: &str| {
            let options = these.iter().filter(|&(name, value)| those.get(name) != Some(value));
            let options: Vec<_> =
                options.map(|(name, value)| format!("{name} {value}").trim_end().to_owned()).collect();
            (!options.is_empty()).then(|| format!("{word} {}", options.join(" ")))
        };
        let changes = [differing(&now, before, "with"), differing(before, &now, "without")];
        let changes: Vec<String> = changes.into_iter().flatten().collect();
        let is_other = !changes.is_empty() || checkpoint.files.is_some_and(|files| files != self.store.fingerprint());
        self.revision = checkpoint.revision + u64::from(is_other);
        Ok((!changes.is_empty())
            .then(|| format!("the data is now read {}, which is a new revision", changes.join(" and "))))
    }

    /// The same for a journal of format 1.
    pub fn restore_positions(&mut self, Positions { revision, files, home, updates, log }: Positions) -> Result<()> {
        self.name_files()?;
        let has_changed = files.is_some_and(|files| files != self.store.fingerprint());
        self.store.restore_positions(home.as_deref(), updates, log, has_changed)?;
        self.revision = revision + u64::from(has_changed);
        Ok(())
    }
}
