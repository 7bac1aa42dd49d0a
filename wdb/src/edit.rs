//! Transactions with all their parts, as a line of JSON spells them.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;

use crate::transaction::{malformed, object};
use crate::{Error, Member, Transaction, Update};

/// A transaction that may also have whole records, replacements, conditions, an ID or an update query. It parses from
/// a line of `hyperset watch --updates`, and displays as one.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Edit {
    /// If an earlier transaction had it, this one changes nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// An update query, in place of edges to delete, replace and insert.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query: Option<String>,
    #[serde(deserialize_with = "clauses", skip_serializing_if = "Vec::is_empty")]
    pub(crate) require: Vec<Clause>,
    #[serde(deserialize_with = "clauses", skip_serializing_if = "Vec::is_empty")]
    pub(crate) forbid: Vec<Clause>,
    #[serde(deserialize_with = "clauses", skip_serializing_if = "Vec::is_empty")]
    pub(crate) delete: Vec<Clause>,
    #[serde(deserialize_with = "clauses", skip_serializing_if = "Vec::is_empty")]
    pub(crate) replace: Vec<Clause>,
    #[serde(deserialize_with = "clauses", skip_serializing_if = "Vec::is_empty")]
    pub(crate) insert: Vec<Clause>,
    /// Whether its edges are only kept, and not applied.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(crate) aside: bool,
}

/// Some members of a set. At most one of the last three fields is given; none means all members with the label.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Clause {
    pub set: String,
    pub label: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub atom: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub r#ref: Option<String>,
    /// As it was written, so that numbers keep their digits and keys may repeat.
    #[serde(default, deserialize_with = "even_null", skip_serializing_if = "Option::is_none")]
    pub value: Option<Box<RawValue>>,
}

fn even_null<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Box<RawValue>>, D::Error> {
    Box::deserialize(input).map(Some)
}

fn clauses<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<Clause>, D::Error> {
    struct Object(Clause);

    impl<'de> Deserialize<'de> for Object {
        fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
            object(input, "an object with `set`, `label`, and `atom`, `ref` or `value`").map(Object)
        }
    }

    Ok(Vec::deserialize(input)?.into_iter().map(|Object(clause)| clause).collect())
}

impl Clause {
    fn member_count(&self) -> usize {
        [self.atom.is_some(), self.r#ref.is_some(), self.value.is_some()].into_iter().filter(|&is| is).count()
    }
}

impl Edit {
    pub(crate) fn check(&self) -> Result<(), Error> {
        let (tests, members) = (self.require.iter().chain(&self.forbid), self.replace.iter().chain(&self.insert));
        let has_edges = self.delete.len() + self.replace.len() + self.insert.len() > 0;
        let fault = if tests.clone().chain(&self.delete).any(|it| it.member_count() > 1)
            || members.into_iter().any(|it| it.member_count() != 1)
        {
            "an edge needs exactly one of `atom` and `ref`, or else `value`"
        } else if self.query.is_some() && has_edges {
            "`query` stands in place of `delete`, `replace` and `insert`"
        } else if self.aside && (self.query.is_some() || tests.count() > 0) {
            "only edges to delete, replace or insert can be set aside"
        } else {
            return Ok(());
        };
        Err(Error::Update(fault.into()))
    }
}

impl FromStr for Edit {
    type Err = Error;

    fn from_str(line: &str) -> Result<Edit, Error> {
        let mut input = serde_json::Deserializer::from_str(line);
        let edit: Edit = object(&mut input, "an object with the lists `delete` and `insert`").map_err(malformed)?;
        input.end().map_err(malformed)?;
        edit.check().map(|()| edit)
    }
}

impl fmt::Display for Edit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?)
    }
}

impl From<Transaction> for Edit {
    fn from(Transaction { delete, insert }: Transaction) -> Edit {
        let clause = |Update { set, label, member }| match member {
            Member::Atom(text) => Clause { set, label, atom: Some(text), ..Clause::default() },
            Member::Ref(name) => Clause { set, label, r#ref: Some(name), ..Clause::default() },
        };
        let [delete, insert] = [delete, insert].map(|updates| updates.into_iter().map(clause).collect());
        Edit { delete, insert, ..Edit::default() }
    }
}
