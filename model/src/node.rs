//! Labels and nodes, each one machine word.
//!
//! | top bits | word                                                       |
//! | -------- | ---------------------------------------------------------- |
//! | `000`    | `{}` (all zero), or a stored set: its index and two flags  |
//! | `010`    | text of up to seven bytes, held in the word itself         |
//! | `011`    | longer text, found in [`Labels`](crate::Labels)            |
//! | `1`      | a set that a query builds                                  |
//!
//! A label and its atom are the same word, so atoms take no room in the store.

const TEXT: u64 = 1 << 62;
const LONG: u64 = 1 << 61;
const BUILT: u64 = 1 << 63;
const SHORT_BYTES: usize = 7;

/// A string. Two labels are equal exactly when their texts are; their order is not that of their texts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label(pub u64);

impl Label {
    /// The label of a text that fits in the word, and so needs no table.
    #[inline]
    pub fn short(text: &str) -> Option<Label> {
        (text.len() <= SHORT_BYTES).then(|| {
            let bytes = text.bytes().rev().fold(0, |word, byte| word << 8 | u64::from(byte));
            Label(TEXT | (text.len() as u64) << 56 | bytes)
        })
    }

    pub(crate) fn long(hash: u64) -> Label {
        Label(TEXT | LONG | (hash & (LONG - 1)))
    }

    /// A label that is that of no text, and differs for each number. It has no text to read.
    pub fn opaque(number: u32) -> Label {
        Label(TEXT | LONG >> 1 | u64::from(number))
    }

    /// Whether the text lives in a table.
    #[inline]
    pub fn is_long(self) -> bool {
        self.0 & LONG != 0
    }

    /// The bytes of its text, if the word holds them.
    #[inline]
    pub fn short_bytes(self) -> Option<impl ExactSizeIterator<Item = u8>> {
        let bytes = self.0.to_le_bytes();
        (!self.is_long()).then(|| bytes.into_iter().take(usize::from(bytes[7] & 7)))
    }

    #[inline]
    pub(crate) fn with_short_text<T>(self, read: impl FnOnce(&str) -> T) -> T {
        let bytes = self.0.to_le_bytes();
        read(std::str::from_utf8(&bytes[..usize::from(bytes[7] & 7)]).unwrap_or_default())
    }

    /// The set `{ label: {} }`.
    #[inline]
    pub fn atom(self) -> Node {
        Node(self.0)
    }
}

/// One presentation of a set. Different nodes may be equal as sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(pub u64);

/// Where a node's members are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// It has none.
    Empty,
    /// Its one member is `label: {}`.
    Atom(Label),
    /// At this index of the [`Graph`](crate::Graph).
    Stored(u32),
    /// Among the edges that a query puts out.
    Built,
}

impl Node {
    /// `{}`.
    pub const EMPTY: Node = Node(0);
    /// The root of a query's result.
    pub const RESULT: Node = Node(BUILT);

    /// A stored set. A set is named, or not, for as long as it lives.
    #[inline]
    pub fn stored(index: u32, named: bool) -> Node {
        Node(u64::from(index) << 2 | u64::from(named) << 1 | 1)
    }

    /// A built set, told apart by the low 63 bits of `identity`.
    #[inline]
    pub fn built(identity: u64) -> Node {
        Node(BUILT | identity)
    }

    /// Where the members are found.
    #[inline]
    pub fn kind(self) -> Kind {
        match self.0 {
            0 => Kind::Empty,
            word if word < TEXT => Kind::Stored((word >> 2) as u32),
            word if word < BUILT => Kind::Atom(Label(word)),
            _ => Kind::Built,
        }
    }

    /// The index of a stored set.
    #[inline]
    pub fn index(self) -> Option<u32> {
        match self.kind() {
            Kind::Stored(index) => Some(index),
            _ => None,
        }
    }

    /// Whether this is a stored set that prints as its name.
    #[inline]
    pub fn is_named(self) -> bool {
        self.0 < TEXT && self.0 & 2 != 0
    }
}
