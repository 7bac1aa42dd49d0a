//! Stored sets as their files have them, for the writers.
//!
//! An atom is only a text, and so cannot say whether it was a string. Where that matters ([`Keep`](crate::Keep)), a
//! reader stores the set `{text: end}` in its place, where `end` is a stored empty set. No query can tell these from
//! the atom and `{}`, but they pass through one as the nodes that they are, and each has a position in a transcript.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use hyperset_model::{Label, Labels, Node};

use crate::json_number::is_literal;
use crate::json_text::{self, tokens};

/// The number of a file and an offset in its transcript. Positions sort in the order of the files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Position(u64);

impl Position {
    const OFFSET_BITS: u32 = 40;
    /// Stands in a table for a set that has no position.
    const NONE: Position = Position(u64::MAX);

    pub fn new(file: usize, offset: usize) -> Position {
        Position((file as u64) << Self::OFFSET_BITS | offset as u64)
    }

    fn file(self) -> usize {
        (self.0 >> Self::OFFSET_BITS) as usize
    }

    pub fn offset(self) -> usize {
        (self.0 & ((1 << Self::OFFSET_BITS) - 1)) as usize
    }

    /// Another offset in the same file.
    pub fn at(self, offset: usize) -> Position {
        Position::new(self.file(), offset)
    }
}

/// The transcript of each file, which is its value as compact JSON, and where each stored set starts in one.
#[derive(Clone, Default)]
pub(crate) struct Transcripts {
    pub texts: Vec<Arc<String>>,
    positions: Vec<Position>,
}

impl Transcripts {
    pub fn set_text(&mut self, file: usize, text: String) {
        self.texts.resize(self.texts.len().max(file + 1), Arc::default());
        self.texts[file] = text.into();
    }

    /// Adds the transcript of later lines to a file's, and returns what that adds to its offsets. With `is_array` each
    /// is an array, and otherwise just its items.
    pub fn append(&mut self, file: usize, later: &str, is_array: bool) -> usize {
        let (text, bracket) = (Arc::make_mut(&mut self.texts[file]), usize::from(is_array));
        if later.len() > 2 * bracket {
            text.truncate(text.len() - bracket);
            json_text::separate(text);
            text.push_str(&later[bracket..]);
        }
        text.len().saturating_sub(later.len())
    }

    pub fn set_position(&mut self, index: u32, position: Option<Position>) {
        let index = index as usize;
        if position.is_some() && self.positions.len() <= index {
            self.positions.resize(index + 1, Position::NONE);
        }
        if let Some(known) = self.positions.get_mut(index) {
            *known = position.unwrap_or(Position::NONE);
        }
    }
}

/// How the stored sets of one revision are written in their files.
#[derive(Clone, Default)]
pub struct Originals {
    pub(crate) transcripts: Arc<Transcripts>,
    /// The set whose members each anchor repeats.
    pub(crate) anchors: HashMap<Node, Node>,
    /// The sets that updates have changed, each with the labels concerned.
    pub(crate) updated: BTreeMap<Position, (Node, Vec<Label>)>,
    /// Whether `$type`, `$copy` and `$array` come from the exact reading, and so are not data.
    pub(crate) is_exact: bool,
    /// Whether all values have been kept, so that an atom without an original is no JSON literal.
    pub(crate) is_complete: bool,
    /// Whether some string is spelled as a JSON literal.
    pub(crate) has_quoted_literals: bool,
    /// Whether every array is a set of its own.
    pub(crate) is_indexed: bool,
    /// The keys whose values refer to IDs.
    pub(crate) references: Vec<String>,
}

impl Originals {
    pub(crate) fn is_empty(&self) -> bool {
        self.transcripts.positions.is_empty()
    }

    #[inline]
    pub(crate) fn position(&self, node: Node) -> Option<Position> {
        let index = node.index().filter(|_| !self.is_empty())?;
        let index = self.anchors.get(&node).map_or(Some(index), |target| target.index())?;
        self.transcripts.positions.get(index as usize).copied().filter(|&position| position != Position::NONE)
    }

    /// The transcript from a position to its end.
    #[inline]
    pub(crate) fn from(&self, position: Position) -> &str {
        &self.transcripts.texts[position.file()][position.offset()..]
    }

    /// Where the files first have each number, `true`, `false` or `null` that they also have as a string.
    pub(crate) fn first_literals(&self, labels: &Labels) -> HashMap<Label, Position> {
        let texts = &self.transcripts.texts;
        let strings = texts.iter().flat_map(|text| tokens(text)).filter(|token| token.starts_with('"'));
        let quoted: HashSet<&str> = strings.map(|it| &it[1..it.len() - 1]).filter(|it| is_literal(it)).collect();
        let mut firsts = HashMap::default();
        for (file, text) in texts.iter().enumerate() {
            tokens(text).fold(0, |offset, token| {
                if is_literal(token) && quoted.contains(token) {
                    firsts.entry(labels.intern(token)).or_insert(Position::new(file, offset));
                }
                offset + token.len()
            });
        }
        firsts
    }

    /// The first character of a set's original, which tells its type.
    #[inline]
    pub(crate) fn first_byte(&self, node: Node) -> Option<u8> {
        self.from(self.position(node)?).bytes().next()
    }
}
