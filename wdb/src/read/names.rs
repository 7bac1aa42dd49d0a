//! The simple names of one file.

use foldhash::HashMap;
use hyperset_model::{Graph, Label, Labels, Node};

/// A set's name.
#[derive(Clone, Copy)]
pub(crate) struct Name {
    pub label: Label,
    index: u32,
    /// The offset of its first mention.
    pub mention: u32,
}

impl Name {
    #[inline]
    pub fn node(&self) -> Node {
        Node::stored(self.index, true)
    }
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
    /// A bit for each set, by its index. These stay in a cache where the entries would not.
    defined: Vec<u64>,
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
    /// For a text of this many bytes, with room for so many names.
    pub fn new(text_length: usize, room: usize) -> Names {
        let (entries, by_number) = (Vec::with_capacity(room), Vec::with_capacity(room));
        Names { entries, number_limit: number_limit(text_length), by_number, ..Names::default() }
    }

    /// The set of a name, and whether it is new.
    #[inline]
    pub fn mention(&mut self, text: &str, offset: usize, graph: &mut Graph, label: impl Fn() -> Label) -> (Node, bool) {
        self.enter(number(text), offset, graph, label)
    }

    #[inline(always)]
    fn enter(
        &mut self,
        number: Option<usize>,
        offset: usize,
        graph: &mut Graph,
        label: impl Fn() -> Label,
    ) -> (Node, bool) {
        let known = self.entries.len();
        let mut add = |label| {
            let node = graph.add(true);
            self.entries.push(Name { label, index: node.index().unwrap_or_default(), mention: offset as u32 });
            node
        };
        let node = if let Some(number) = number.filter(|&number| number < self.number_limit) {
            if number >= self.by_number.len() {
                self.by_number.resize(number + 1, 0);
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

    /// Adds the names of a later part of the same text, and gives each of that part's sets its node in `graph`. Does
    /// nothing if both parts define one name.
    pub fn merge(&mut self, later: &Names, sets: usize, graph: &mut Graph) -> Option<Vec<Node>> {
        let mut numbers = vec![None; if later.by_number.is_empty() { 0 } else { sets }];
        for (number, &place) in (0_u32..).zip(&later.by_number).filter(|it| *it.1 > 0) {
            numbers[place as usize - 1] = Some(number);
        }
        let number = |name: &Name| Some(*numbers.get(name.index as usize)?.as_ref()? as usize);
        let find = |name: &Name| match number(name) {
            Some(number) => Some(Node::stored(self.by_number.get(number)?.checked_sub(1)?, true)),
            None => self.by_label.get(&name.label).copied(),
        };
        let known: Vec<_> = later.entries.iter().map(find).collect();
        let is_taken = |node: &Option<Node>| node.is_some_and(|node| self.is_defined(node));
        if later.entries.iter().zip(&known).any(|(name, known)| later.is_defined(name.node()) && is_taken(known)) {
            return None;
        }
        let mut names = later.entries.iter().zip(known).peekable();
        let node = |index: u32| {
            let Some((name, known)) = names.next_if(|it| it.0.index == index) else { return graph.add(false) };
            let node = known.unwrap_or_else(|| self.enter(number(name), name.mention as usize, graph, || name.label).0);
            if later.is_defined(name.node()) {
                self.define(node);
            }
            node
        };
        Some((0..sets as u32).map(node).collect())
    }

    /// Adds a name that it does not have, for a set that has been added after all others.
    pub fn adopt(&mut self, label: Label, node: Node, is_defined: bool) {
        self.entries.push(Name { label, index: node.index().unwrap_or_default(), mention: 0 });
        self.by_label.insert(label, node);
        if is_defined {
            self.define(node);
        }
    }

    /// Brings into the cache what mentioning these names will read. Side by side, their cache misses overlap.
    pub fn preload(&self, labels: &[Label]) {
        std::hint::black_box(labels.iter().filter(|&label| self.by_label.contains_key(label)).count());
    }

    /// Marks the name of a set as defined, and says whether it was not before.
    #[inline]
    pub fn define(&mut self, node: Node) -> bool {
        let Some(index) = node.index().filter(|_| !self.is_defined(node)) else { return false };
        let word = index as usize / 64;
        if self.defined.len() <= word {
            self.defined.resize(word + 1, 0);
        }
        self.defined[word] |= 1 << (index % 64);
        true
    }

    #[inline]
    pub fn is_defined(&self, node: Node) -> bool {
        let is_set =
            |index: u32| self.defined.get(index as usize / 64).is_some_and(|word| word >> (index % 64) & 1 == 1);
        node.index().is_some_and(is_set)
    }

    /// The set of a name that the file mentions.
    pub fn get(&self, label: Label, labels: &Labels) -> Option<Node> {
        let numbered = || {
            let index = self.by_number.get(labels.with_text(label, number)?)?.checked_sub(1)?;
            Some(Node::stored(index, true))
        };
        self.by_label.get(&label).copied().or_else(numbered)
    }

    #[inline]
    pub fn entries(&self) -> &[Name] {
        &self.entries
    }
}
