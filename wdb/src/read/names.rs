//! The simple names of one file.

use foldhash::HashMap;
use hyperset_model::{Graph, Label, Labels, Node};

/// What is known of a set's name.
#[derive(Clone, Copy)]
pub(crate) struct Name {
    pub label: Label,
    pub node: Node,
    /// The offset of its first mention.
    pub mention: u32,
    pub defined: bool,
}

/// Names in the order of their first mention. Small numbers, as graph files use, are found without hashing.
#[derive(Default)]
pub(crate) struct Names {
    entries: Vec<Name>,
    /// Numbers below this are in `by_number`.
    number_limit: usize,
    /// One more than the index of each number's set, or zero.
    by_number: Vec<u32>,
    by_label: HashMap<Label, Node>,
}

/// The number whose only decimal form is `text`.
#[inline]
pub(super) fn number(text: &str) -> Option<usize> {
    let digits = text.as_bytes();
    if !matches!(digits, [b'0'] | [b'1'..=b'9', ..]) || digits.len() > 9 {
        return None;
    }
    digits.iter().try_fold(0, |value, digit| digit.is_ascii_digit().then(|| value * 10 + usize::from(digit - b'0')))
}

/// Numbers below this are dense enough, in a text of so many bytes, to be places in a table.
pub(super) fn number_limit(text_length: usize) -> usize {
    text_length / 4 + 256
}

impl Names {
    /// For a text of this many bytes.
    pub fn new(text_length: usize) -> Names {
        Names { number_limit: number_limit(text_length), ..Names::default() }
    }

    /// The set of a name, and whether it is new.
    #[inline]
    pub fn mention(&mut self, text: &str, offset: usize, graph: &mut Graph, label: impl Fn() -> Label) -> (Node, bool) {
        let known = self.entries.len();
        let mut add = |label| {
            let node = graph.add(true);
            self.entries.push(Name { label, node, mention: offset as u32, defined: false });
            node
        };
        let node = if let Some(number) = number(text).filter(|&number| number < self.number_limit) {
            if number >= self.by_number.len() {
                self.by_number.resize((number + 1).next_power_of_two(), 0);
            }
            if self.by_number[number] == 0 {
                self.by_number[number] = add(label()).index().unwrap_or_default() + 1;
            }
            Node::stored(self.by_number[number] - 1, true)
        } else {
            *self.by_label.entry(label()).or_insert_with_key(|&label| add(label))
        };
        (node, self.entries.len() > known)
    }

    /// Marks the name of a set as defined, and says whether it was not before.
    #[inline]
    pub fn define(&mut self, node: Node) -> bool {
        self.place(node).is_some_and(|place| !std::mem::replace(&mut self.entries[place].defined, true))
    }

    /// The entries are in the order of their sets. The one sought is mostly the last, or all sets have names.
    #[inline]
    fn place(&self, node: Node) -> Option<usize> {
        let likely = (node.index()? as usize).min(self.entries.len().checked_sub(1)?);
        if self.entries[likely].node == node {
            return Some(likely);
        }
        self.entries[..likely].binary_search_by_key(&node, |name| name.node).ok()
    }

    pub fn get(&self, label: Label, labels: &Labels) -> Option<&Name> {
        let numbered = || {
            let index = self.by_number.get(labels.with_text(label, number)?)?.checked_sub(1)?;
            Some(Node::stored(index, true))
        };
        Some(&self.entries[self.place(self.by_label.get(&label).copied().or_else(numbered)?)?])
    }

    #[inline]
    pub fn entries(&self) -> &[Name] {
        &self.entries
    }
}
