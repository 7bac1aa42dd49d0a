//! How files become sets.

use std::path::PathBuf;
use std::str::FromStr;

use crate::Format;

/// How files are read. The options hold for all files of a database.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The format of the files that are named directly (`--as`). Files that links lead to go by extension and content.
    pub format: Option<Format>,
    /// How XML text becomes members (`--text`). By default it is words in XML-WDB and whole in other XML.
    pub text: Option<TextMode>,
    /// XML attributes and JSON keys that are IDs (`--id`).
    pub ids: Vec<String>,
    /// XML attributes and JSON keys that refer to IDs (`--ref`).
    pub refs: Vec<String>,
    /// Whether a JSON array is a set with the labels `0`, `1`, … (`--arrays indexed`).
    pub indexed_arrays: bool,
    /// Whether the first row of a table is data (`--no-header`).
    pub no_header: bool,
    /// URL prefixes, each with the directory that stands in for it (`--map`).
    pub maps: Vec<(String, PathBuf)>,
    /// Hosts that links may lead to, as `HOST` or `HOST:PORT` (`--allow-host`).
    pub allowed_hosts: Vec<String>,
    /// Whether to remember where each set and member is written, for [`Store::place`](crate::Store::place).
    #[doc(hidden)]
    pub places: bool,
    /// Whether a linked file is left unread until [`Store::fetch`](crate::Store::fetch) asks for it.
    #[doc(hidden)]
    pub lazy: bool,
    /// The same for just those linked files that take a download.
    #[doc(hidden)]
    pub lazy_downloads: bool,
}

/// How a run of XML text becomes members.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TextMode {
    /// One member for each word.
    Words,
    /// One member for the trimmed run.
    Whole,
}

impl FromStr for TextMode {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "words" => Ok(TextMode::Words),
            "whole" => Ok(TextMode::Whole),
            _ => Err("expected `words` or `whole`".into()),
        }
    }
}

/// How files are read, beyond [`Options`]. Start from the default and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Parsing {
    /// What is kept that a plain set would forget (`--exact`).
    pub exact: Exact,
    /// The ASCII character between the cells of a table, which is then not guessed, nor is a title (`--delimiter`).
    pub delimiter: Option<u8>,
    /// Whether a folder's hidden entries are read too (`--hidden`).
    pub hidden: bool,
    /// If there are any, a folder's files must match one of these patterns (`--glob`).
    pub globs: Vec<String>,
    /// Whether RDF labels and IRIs are shortened with the file's prefixes (`--prefixes`).
    pub prefixes: bool,
    /// Keys whose objects map names to records. Each object within such a record gets `'$key':"name"` (`--keys`).
    pub keys: Vec<String>,
    /// What is remembered for printing. It changes no value.
    #[doc(hidden)]
    pub originals: Keep,
}

/// The kinds of distinction that the reading keeps, as further members. It parses from a list such as `repeats,types`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exact {
    /// Equal rows, items and elements stay apart.
    pub repeats: bool,
    /// Strings, empty values, short arrays, tags and RDF's languages and datatypes stay what they are.
    pub types: bool,
    /// XML names go by their namespace and not by their prefix.
    pub namespaces: bool,
}

impl Exact {
    /// Every kind.
    pub const ALL: Exact = Exact { repeats: true, types: true, namespaces: true };
}

impl FromStr for Exact {
    type Err = String;

    fn from_str(kinds: &str) -> Result<Self, String> {
        let mut exact = Exact::default();
        for kind in kinds.split(',') {
            match kind.trim() {
                "repeats" => exact.repeats = true,
                "types" => exact.types = true,
                "namespaces" => exact.namespaces = true,
                _ => return Err("expected some of `repeats`, `types` and `namespaces`, with commas between".into()),
            }
        }
        Ok(exact)
    }
}

/// How much of the files' own spelling is kept for the writers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Keep {
    /// None of it.
    #[default]
    Nothing,
    /// Which atoms are strings, although they are spelled as a number, `true`, `false` or `null`.
    Strings,
    /// Every value of JSON, YAML, TOML and tables, with its types, order and repeats.
    Values,
}
