//! Query text, with what is needed to make sense of it.

use std::path::{Path, PathBuf};

use hyperset_frontend::Language;
use hyperset_wdb::Location;

use crate::{Error, Result};

/// One or more commands as text. A plain `&str` converts to a script in Δ.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Script {
    /// What messages call it.
    pub name: String,
    /// The commands.
    pub text: String,
    /// The folder that relative set names start from, if not the working directory.
    pub base: Option<PathBuf>,
    /// The language of the text.
    pub language: Language,
}

impl Script {
    /// Reads a file, which is in Δ unless its extension is `.unql` or `.xcerpt`.
    pub fn read(path: &Path) -> Result<Script> {
        let unreadable = |error: std::io::Error| Error::Script { path: path.to_owned(), reason: error.to_string() };
        let text = hyperset_wdb::decode(std::fs::read(path).map_err(unreadable)?, &Location::of_path(path))?.text;
        let language = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("unql") => Language::Unql,
            Some("xcerpt") => Language::Xcerpt,
            _ => Language::Delta,
        };
        Ok(Script {
            name: path.display().to_string(),
            text,
            base: path.parent().filter(|_| path.is_file()).map(Path::to_owned),
            language,
        })
    }

    /// The same text, to be read as another language.
    #[must_use]
    pub fn in_language(self, language: Language) -> Script {
        Script { language, ..self }
    }
}

impl From<&str> for Script {
    fn from(text: &str) -> Script {
        Script { name: "<query>".into(), text: text.into(), base: None, language: Language::Delta }
    }
}
