//! Streamed changes, as a line of JSON spells them.

use std::fmt;
use std::str::FromStr;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error as _, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::Error;

/// Changes that are applied whole or not at all, deletions first.
///
/// ```
/// use hyperset_wdb::{Member, Transaction};
///
/// let line = r#"{"insert":[{"set":"b2","label":"author","atom":"Jones"}]}"#;
/// assert_eq!(line.parse::<Transaction>()?.insert[0].member, Member::Atom("Jones".into()));
/// # Ok::<(), hyperset_wdb::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Transaction {
    /// The edges to take away.
    pub delete: Vec<Update>,
    /// The edges to add.
    pub insert: Vec<Update>,
}

/// An edge, by name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Update {
    /// The full name of the set, or its simple name in the home file.
    pub set: String,
    /// The member's label.
    pub label: String,
    /// The member.
    #[serde(flatten)]
    pub member: Member,
}

/// What an edge leads to.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Member {
    /// The atom of a text.
    Atom(String),
    /// The set with a full or simple name.
    Ref(String),
}

impl FromStr for Transaction {
    type Err = Error;

    fn from_str(line: &str) -> Result<Transaction, Error> {
        serde_json::from_str(line).map_err(malformed)
    }
}

pub(crate) fn malformed(error: serde_json::Error) -> Error {
    let message = error.to_string().replace(" at line 1 column ", " at column ");
    Error::Update(if error.is_data() { message } else { format!("not JSON: {message}") })
}

/// Reads a `T` from an object only, where serde would also take an array of its fields.
pub(crate) fn object<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    input: D,
    expected: &'static str,
) -> Result<T, D::Error> {
    struct Object<T>(&'static str, std::marker::PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for Object<T> {
        type Value = T;

        fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
            out.write_str(self.0)
        }

        fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<T, A::Error> {
            T::deserialize(MapAccessDeserializer::new(fields))
        }
    }

    input.deserialize_map(Object(expected, std::marker::PhantomData))
}

impl<'de> Deserialize<'de> for Transaction {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        #[derive(Default, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        struct Fields {
            delete: Vec<Update>,
            insert: Vec<Update>,
        }

        let Fields { delete, insert } = object(input, "an object with the lists `delete` and `insert`")?;
        Ok(Transaction { delete, insert })
    }
}

impl<'de> Deserialize<'de> for Update {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Fields {
            set: String,
            label: String,
            atom: Option<String>,
            r#ref: Option<String>,
        }

        let Fields { set, label, atom, r#ref } = object(input, "an object with `set`, `label`, and `atom` or `ref`")?;
        let member = match (atom, r#ref) {
            (Some(text), None) => Member::Atom(text),
            (None, Some(name)) => Member::Ref(name),
            _ => return Err(D::Error::custom("an edge needs exactly one of `atom` and `ref`")),
        };
        Ok(Update { set, label, member })
    }
}
