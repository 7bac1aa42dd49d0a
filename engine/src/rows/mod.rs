//! A result as rows, and how those change from revision to revision.

mod shape;

use foldhash::HashMap;
use hyperset_wdb::write::{Rows, Table, Value};

use crate::{Database, Line, Query, Subscription};

/// The rows of a query's value, or of a stored set.
pub(crate) fn table(value: Value, query: Option<&Query>, expand: bool) -> Table {
    let Some(query) = query else { return Table::new(&value, &Rows::Constant, expand) };
    match shape::of(&query.checked) {
        // The result only has the members of the constant, and the file has more to say about the set itself.
        Err(source) => Table::new(&Value { root: query.sources[source], ..value }, &Rows::Constant, expand),
        Ok(rows) => Table::new(&value, &rows, expand),
    }
}

/// The rows that a subscription has told of. It must [keep](crate::Follow::keep) its result and
/// [expand](crate::Follow::expand) it, and be shown each revision before the data changes again.
#[derive(Default)]
pub struct RowChanges {
    told: Option<Table>,
    expand: bool,
}

/// The rows of `these` that `those` lacks, with commas between. A row that comes twice counts twice.
fn lacking(these: &Table, those: &Table) -> String {
    let mut counts = HashMap::<&str, usize>::default();
    those.iter().for_each(|row| *counts.entry(row).or_default() += 1);
    let new = these.iter().filter(|row| counts.get_mut(row).filter(|it| **it > 0).map(|count| *count -= 1).is_none());
    new.collect::<Vec<_>>().join(",")
}

impl RowChanges {
    /// With `expand` as for [`Answer::write`](crate::Answer::write).
    pub fn new(expand: bool) -> RowChanges {
        RowChanges { told: None, expand }
    }

    /// The JSON that tells of a revision.
    pub fn line(revision: u64, added: &str, removed: &str, warning: Option<&str>) -> String {
        let warning =
            warning.map(|text| format!(r#","warning":{}"#, serde_json::Value::from(text))).unwrap_or_default();
        format!(r#"{{"revision":{revision},"added":[{added}],"removed":[{removed}]{warning}}}"#)
    }

    /// What a subscription's line means for its rows, as JSON. If files were read again, a row may be spelled in another
    /// way although no set has changed.
    pub fn next(&mut self, database: &Database, subscription: &Subscription, line: &Line, was_read: bool) -> String {
        let (revision, warning, is_same) = match line {
            Line::Error { .. } => return line.to_string(),
            Line::Value { revision, warning, .. } => (*revision, warning.as_deref(), false),
            Line::Changes { revision, insert, delete, warning } => {
                (*revision, warning.as_deref(), insert.is_empty() && delete.is_empty() && !was_read)
            }
        };
        if is_same && self.told.is_some() {
            return RowChanges::line(revision, "", "", warning);
        }
        let now = database.current(subscription).map(|answer| answer.table(self.expand)).unwrap_or_default();
        let before = self.told.take().unwrap_or_default();
        let line = RowChanges::line(revision, &lacking(&now, &before), &lacking(&before, &now), warning);
        self.told = Some(now);
        line
    }

    /// All rows so far as one line, from which a new reader can go on.
    pub fn snapshot(&self, revision: u64) -> String {
        RowChanges::line(revision, &self.told.iter().flat_map(Table::iter).collect::<Vec<_>>().join(","), "", None)
    }
}
