//! A file's value as compact JSON, written while it is read. See [`crate::originals`] for its use.

use hyperset_model::Node;

use crate::json_text::{self, ALIAS};

#[derive(Default)]
pub(crate) struct Transcript {
    pub text: String,
    /// Where each stored set starts.
    pub starts: Vec<(Node, usize)>,
    /// Where each open object and array starts.
    open: Vec<usize>,
}

impl Transcript {
    /// Starts a value, and returns its offset.
    #[inline]
    pub fn begin(&mut self) -> usize {
        json_text::separate(&mut self.text);
        self.text.len()
    }

    #[inline]
    pub fn key(&mut self, key: &str) {
        self.begin();
        json_text::push_string(&mut self.text, key);
        self.text.push(':');
    }

    pub fn open(&mut self, bracket: char) {
        let start = self.begin();
        self.open.push(start);
        self.text.push(bracket);
    }

    /// Where the innermost open object or array starts.
    pub fn innermost(&self) -> usize {
        self.open.last().copied().unwrap_or_default()
    }

    /// Ends the innermost object or array, of which `set` was made.
    pub fn close(&mut self, set: Option<Node>) {
        let Some(start) = self.open.pop() else { return };
        self.text.push(if self.text.as_bytes()[start] == b'{' { '}' } else { ']' });
        self.starts.extend(set.map(|set| (set, start)));
    }

    /// Repeats the value that starts at an offset.
    pub fn alias(&mut self, start: usize) {
        self.begin();
        json_text::push_mark(&mut self.text, ALIAS, start);
    }
}
