//! Reading a journal of format 1: a checkpoint, the transactions since, and the subscriptions, in one redb file.

use std::collections::BTreeMap;
use std::path::Path;

use hyperset_engine::serving::Positions;
use redb::backends::InMemoryBackend;
use redb::{ReadableDatabase, ReadableTable, StorageBackend, TableDefinition};

use super::{Cause, Kept, Stored, Updates};

/// `format`, with its number.
const META: TableDefinition<&str, u64> = TableDefinition::new("meta");
/// The JSON of the checkpoint, in pieces.
const CHECKPOINT: TableDefinition<u64, &[u8]> = TableDefinition::new("checkpoint");
/// A JSON array of the transactions of one commit, by the revision of the last.
const LOG: TableDefinition<u64, &[u8]> = TableDefinition::new("log");
/// The JSON of a definition, by name.
const SUBSCRIPTIONS: TableDefinition<&str, &[u8]> = TableDefinition::new("subscriptions");

pub(super) fn read(path: &Path) -> Result<Stored, Cause> {
    // Opening it repairs it, so that is done to a copy, and the file stays as it is until it is replaced.
    let (bytes, copy) = (std::fs::read(path)?, InMemoryBackend::new());
    copy.set_len(bytes.len() as u64).and_then(|()| copy.write(0, &bytes))?;
    let damaged = |cause: &dyn std::fmt::Display| format!("it is damaged: {cause}");
    let mut file = redb::Database::builder().create_with_backend(copy).map_err(|cause| damaged(&cause))?;
    if !file.check_integrity().map_err(|cause| damaged(&cause))? {
        return Err(damaged(&"a checksum does not match").into());
    }
    read_tables(&file).map_err(|cause| damaged(&cause).into())
}

fn read_tables(file: &redb::Database) -> Result<Stored, Cause> {
    let tables = file.begin_read()?;
    if tables.open_table(META)?.get("format")?.map(|format| format.value()) != Some(1) {
        return Err("it does not have format 1".into());
    }
    let (mut pieces, mut subscriptions) = (Vec::new(), BTreeMap::new());
    for entry in tables.open_table(CHECKPOINT)?.iter()? {
        pieces.extend_from_slice(entry?.1.value());
    }
    let mut updates = if pieces.is_empty() { Positions::default() } else { serde_json::from_slice(&pieces)? };
    for entry in tables.open_table(LOG)?.iter()? {
        let (revision, group) = entry?;
        updates.extend(revision.value(), serde_json::from_slice(group.value())?);
    }
    for entry in tables.open_table(SUBSCRIPTIONS)?.iter()? {
        let (name, definition) = entry?;
        let kept = Kept { definition: serde_json::from_slice(definition.value())?, stopped: None };
        subscriptions.insert(name.value().to_owned(), kept);
    }
    Ok(Stored { updates: Updates::Format1(updates), subscriptions })
}
