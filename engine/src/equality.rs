//! Comparing two sets by name: first by what is known of them, then by their files.

use hyperset_equality::{Approximation, Difference, Reason, are_equal, equal_names};
use hyperset_wdb::{Location, Store};

use crate::{Database, Result};

/// What an answer rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Basis {
    /// The server given to [`Database::consult`].
    Oracle,
    /// The approximation beside the file of both sets.
    Approximation,
    /// The sets themselves.
    Data,
}

/// Whether two sets are equal, and if not, why.
pub struct Comparison<'d> {
    /// The answer.
    pub is_equal: bool,
    /// Where it comes from.
    pub basis: Basis,
    difference: Option<Difference<'d>>,
}

impl Comparison<'_> {
    /// A shortest reason, if the sets differ and were read. It has places if [`Reading::places`] is set.
    ///
    /// [`Reading::places`]: crate::Reading::places
    pub fn reason(&self) -> Option<Reason> {
        self.difference.as_ref().map(Difference::reason)
    }

    /// A formula over `db` that is true of the first set and false of the second, if they differ and were read.
    pub fn formula(&self) -> Result<Option<String>> {
        Ok(self.difference.as_ref().map(Difference::formula).transpose()?)
    }
}

impl Database {
    /// Compares two sets, each written as for [`open`](Self::open). If the sets differ and `must_explain` is set,
    /// they are read even where the answer is known.
    pub fn compare(&mut self, a: &str, b: &str, must_explain: bool) -> Result<Comparison<'_>> {
        let names = [Store::split_name(a, None)?, Store::split_name(b, None)?];
        let told =
            self.client.ask(std::slice::from_ref(&names)).pop().flatten().filter(|&is_equal| is_equal || !must_explain);
        if let Some(is_equal) = told {
            return Ok(Comparison { is_equal, basis: Basis::Oracle, difference: None });
        }
        let file = &names[0].0;
        let approximated = self.approximated(&names);
        let says = |store: &Store, answer| {
            approximated
                .as_ref()
                .is_some_and(|(fact, approximation)| *fact == answer && approximation.is_of(file, store))
        };
        if says(&self.store, true) {
            return Ok(Comparison { is_equal: true, basis: Basis::Approximation, difference: None });
        }
        let nodes = self.store.resolve_all(&[(a, None), (b, None)])?;
        // Checking an approximation takes the bytes of its file, and these hold the reason as well.
        let basis = if !must_explain && says(&self.store, false) { Basis::Approximation } else { Basis::Data };
        let is_equal = basis == Basis::Data && are_equal(&mut self.store, nodes[0], nodes[1])?;
        let difference = if is_equal { None } else { Difference::between(&self.store, nodes[0], nodes[1]) };
        Ok(Comparison { is_equal, basis, difference })
    }

    /// What the approximation beside the file of two names says of them, unless the data may have changed.
    fn approximated(&mut self, [(file, a), (other, b)]: &[(Location, &str); 2]) -> Option<(bool, Approximation)> {
        let is_name = |name: &str| !name.is_empty() && !name.starts_with('/');
        if file != other || !is_name(a) || !is_name(b) || self.revision > 0 {
            return None;
        }
        self.store.admit_host(file);
        let approximation = Approximation::beside(file, &self.store)?;
        Some((approximation.fact(a, b)?, approximation))
    }

    /// The full names that stand for equal sets, class by class. A name that equals no other is left out.
    pub fn equal_names(&self) -> Vec<Vec<String>> {
        equal_names(&self.store)
    }
}
