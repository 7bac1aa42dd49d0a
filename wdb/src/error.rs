//! What can go wrong with data, and where.

use std::fmt;

use crate::Location;

/// How many characters of a line are shown on each side of a fault.
const CONTEXT: usize = 60;

/// Why data could not be read or changed. The store is as it was before.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// A fault at some place in a file.
    #[error("{place}: {message}\n{excerpt}")]
    Malformed {
        /// Where the fault is.
        place: Place,
        /// What is wrong, or what was expected.
        message: String,
        /// The line, with a mark under the fault.
        excerpt: String,
    },
    /// A file that cannot be had, or cannot be used as a whole.
    #[error("cannot read {location}: {reason}")]
    Unreadable {
        /// The file.
        location: Location,
        /// Why not.
        reason: String,
    },
    /// A file or host that the rules of access put out of reach.
    #[error("may not read {location}: {reason}")]
    Forbidden {
        /// The file.
        location: Location,
        /// The rule.
        reason: String,
    },
    /// A name that stands for no set.
    #[error("{0}")]
    Name(String),
    /// An update that is not of the right shape.
    #[error("{0}")]
    Update(String),
    /// A transaction whose `require` or `forbid` does not hold.
    #[error("{0}")]
    Conflict(String),
    /// An operation that needs a file which its [`Reads`](crate::Reads) do not have yet.
    #[error("a file has yet to be read")]
    Unread,
}

impl Error {
    /// A fault at a byte offset of a file's text.
    pub(crate) fn at(location: &Location, text: &str, offset: usize, message: impl Into<String>) -> Error {
        let place = Place::of(location, text, offset);
        let excerpt = excerpt(text, offset, place.line);
        Error::Malformed { place, message: message.into(), excerpt }
    }
}

/// A position in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The file.
    pub file: Location,
    /// The line, from 1.
    pub line: usize,
    /// The column in characters, from 1.
    pub column: usize,
}

impl Place {
    pub(crate) fn of(file: &Location, text: &str, offset: usize) -> Place {
        let before = &text[..text.floor_char_boundary(offset)];
        let line = memchr::memchr_iter(b'\n', before.as_bytes()).count() + 1;
        Place { file: file.clone(), line, column: last_line(before).chars().count() + 1 }
    }
}

impl Place {
    /// The places of ascending offsets, in one pass over the text.
    pub(crate) fn each(
        file: &Location,
        text: &str,
        offsets: impl Iterator<Item = usize>,
    ) -> impl Iterator<Item = Place> {
        offsets.scan((0, 1, 1), move |(reached, line, column), offset| {
            let offset = text.floor_char_boundary(offset);
            let step = Place::of(file, &text[*reached..], offset - *reached);
            *column = if step.line == 1 { *column + step.column - 1 } else { step.column };
            (*reached, *line) = (offset, *line + step.line - 1);
            Some(Place { line: *line, column: *column, ..step })
        })
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}:{}:{}", self.file, self.line, self.column)
    }
}

fn last_line(text: &str) -> &str {
    text.rfind('\n').map_or(text, |end| &text[end + 1..])
}

fn excerpt(text: &str, offset: usize, line: usize) -> String {
    let (before, after) = text.split_at(text.floor_char_boundary(offset));
    let before: Vec<char> = clip(last_line(before).chars().rev()).collect();
    let shown: String = before.iter().rev().copied().chain(clip(after.chars().take_while(|&c| c != '\n'))).collect();
    let margin = " ".repeat(line.to_string().len());
    format!(" {line} | {shown}\n {margin} | {}^", " ".repeat(before.len()))
}

/// The first few characters, with none that a terminal would act on.
fn clip(characters: impl Iterator<Item = char>) -> impl Iterator<Item = char> {
    characters.take(CONTEXT + 1).enumerate().map(|(count, character)| match character {
        _ if count == CONTEXT => '…',
        '\t' => ' ',
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    })
}

/// A piece of the user's text for a message: in backquotes, on one line and of bounded length.
pub fn quoted(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c });
    let shown: String = characters.by_ref().take(4 * CONTEXT).collect();
    format!("`{shown}{}`", if characters.next().is_some() { "…" } else { "" })
}
