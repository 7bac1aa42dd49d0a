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
    /// The index of each number's set and its place in `entries`, plus one.
    by_number: Vec<(u32, u32)>,
    by_label: HashMap<Label, u32>,
}

/// The number whose only decimal form is `text`.
#[inline]
fn number(text: &str) -> Option<usize> {
    let digits = text.as_bytes();
    if !matches!(digits, [b'0'] | [b'1'..=b'9', ..]) || digits.len() > 9 {
        return None;
    }
    digits.iter().try_fold(0, |value, digit| digit.is_ascii_digit().then(|| value * 10 + usize::from(digit - b'0')))
}

impl Names {
    /// For a text of this many bytes.
    pub fn new(text_length: usize) -> Names {
        Names { number_limit: text_length / 4 + 256, ..Names::default() }
    }

    /// The set of a name and the name's place in the list. A new name gets a new set.
    #[inline]
    pub fn mention(&mut self, text: &str, offset: usize, graph: &mut Graph, labels: &Labels) -> (Node, usize) {
        let mut add = |label| {
            let node = graph.add(true);
            self.entries.push(Name { label, node, mention: offset as u32, defined: false });
            (node.index().unwrap_or_default(), self.entries.len() as u32)
        };
        if let Some(number) = number(text).filter(|&number| number < self.number_limit) {
            if number >= self.by_number.len() {
                self.by_number.resize(number + 1, (0, 0));
            }
            if self.by_number[number].1 == 0 {
                self.by_number[number] = add(labels.intern(text));
            }
            let (index, after) = self.by_number[number];
            return (Node::stored(index, true), after as usize - 1);
        }
        let label = labels.intern(text);
        let place = *self.by_label.entry(label).or_insert_with(|| add(label).1 - 1) as usize;
        (self.entries[place].node, place)
    }

    /// Marks the name at a place as defined, and says whether it was not before.
    #[inline]
    pub fn define(&mut self, place: usize) -> bool {
        !std::mem::replace(&mut self.entries[place].defined, true)
    }

    pub fn get(&self, label: Label, labels: &Labels) -> Option<&Name> {
        let numbered = || {
            let (_, after) = self.by_number.get(labels.with_text(label, number)?)?;
            after.checked_sub(1)
        };
        self.by_label.get(&label).copied().or_else(numbered).map(|place| &self.entries[place as usize])
    }

    #[inline]
    pub fn entries(&self) -> &[Name] {
        &self.entries
    }
}
