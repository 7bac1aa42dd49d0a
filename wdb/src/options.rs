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
