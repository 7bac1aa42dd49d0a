//! Listing the differences between two sets, and noticing those that a reading hides.

use hyperset_equality::{Change, diff};
use hyperset_model::classes;
use hyperset_wdb::{Exact, Keep, Store};

use crate::{Database, Reading, Result};

/// What `diff` has found.
pub struct Differences {
    /// In the order of their paths.
    pub changes: Vec<Change>,
    /// If there are none: one that would count if the order of arrays did.
    pub in_order: Option<Change>,
}

fn are_equal(store: &mut Store, a: &str, b: &str) -> Result<bool> {
    let sets = store.resolve_all(&[(a, None), (b, None)])?;
    let classes = classes(store.graph(), &[], sets.iter().copied());
    Ok(classes.representative(sets[0]) == classes.representative(sets[1]))
}

fn changes(store: &mut Store, a: &str, b: &str) -> Result<Vec<Change>> {
    let sets = store.resolve_all(&[(a, None), (b, None)])?;
    Ok(diff(store, sets[0], sets[1]))
}

impl Database {
    /// The differences between two sets, each written as for [`open`](Self::open). They have places if
    /// [`Reading::places`] is set.
    pub fn diff(&mut self, a: &str, b: &str) -> Result<Differences> {
        let found = changes(&mut self.store, a, b)?;
        let may_be_order = found.is_empty() && !self.store.options().indexed_arrays && self.store.has_records();
        let is_exact = self.store.parsing().exact == Exact::ALL;
        let in_order = match may_be_order && (is_exact || are_equal(&mut self.read_exactly(false), a, b)?) {
            true => changes(&mut self.read_exactly(true), a, b)?.into_iter().next(),
            false => None,
        };
        Ok(Differences { changes: found, in_order })
    }

    /// A difference that only the exact reading shows, between two sets that [`compare`](Self::compare) has read.
    pub fn exact_difference(&self, a: &str, b: &str) -> Result<Option<Change>> {
        if self.store.parsing().exact == Exact::ALL || !self.store.has_exact_reading() {
            return Ok(None);
        }
        Ok(changes(&mut self.read_exactly(self.store.options().indexed_arrays), a, b)?.into_iter().next())
    }

    fn read_exactly(&self, indexed_arrays: bool) -> Store {
        let mut parsing = self.store.parsing().clone();
        (parsing.exact, parsing.originals) = (Exact::ALL, Keep::Nothing);
        self.store.sibling(Reading { indexed_arrays, places: true, ..self.store.options().clone() }, parsing)
    }
}
