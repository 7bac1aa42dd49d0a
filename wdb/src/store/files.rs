//! The files that the store knows, and where their sets lie in the graph.

use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

use foldhash::HashMap;
use hyperset_model::{Label, Node};

use super::locate::End;
use super::records::Records;
use crate::read::Document;
use crate::source::Version;
use crate::{Error, Location};

/// A file's number. It stands for the same location for good. It counts from 1, which makes an optional
/// [`Address`], of which the store has one for each named set, no larger than a plain one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct FileId(NonZeroU32);

impl FileId {
    fn at(place: usize) -> FileId {
        FileId(NonZeroU32::MIN.saturating_add(place as u32))
    }

    pub fn place(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// A full name: a file, and what follows the `#`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Address {
    pub file: FileId,
    pub fragment: Label,
}

pub(super) struct File {
    pub location: Location,
    /// The location as a URL.
    pub url: String,
    pub state: State,
    /// Sets with names that the file does not have: from updates, from an earlier state, or before it is read.
    pub spare: HashMap<Label, Node>,
    /// Whether the user named it.
    pub direct: bool,
    /// Its content, if that cannot be had from its location.
    pub provided: Option<Vec<u8>>,
}

pub(super) enum State {
    /// Nothing leads to it.
    Unreached,
    /// Links lead to it, but nobody has asked for it yet.
    Pending,
    /// It does not exist or may not be read.
    Absent(Error),
    Loaded(Box<Content>),
}

/// A file whose sets are in the graph.
pub(super) struct Content {
    pub document: Document,
    pub version: Version,
    pub placement: Placement,
    /// The file of each of the document's reaches, or why there is none.
    pub targets: Vec<Result<FileId, String>>,
    /// Where each of the document's links leads.
    pub ends: Vec<End>,
    /// Sets that were stored for values which have none as read, by the fragment that asked for them.
    pub made: HashMap<Label, Node>,
    /// Those of the file's previous state, to be used again for the same fragments.
    pub made_before: HashMap<Label, Node>,
    /// The sets in which one of those has taken the place of a member, each with that member's label.
    pub swapped: Vec<(Node, Label)>,
    /// What updates have needed to know of its records.
    pub records: Option<Box<Records>>,
}

/// The graph's node for each set of a document: a run of indices for the first `count`, then a table.
#[derive(Default)]
pub(super) struct Placement {
    pub offset: u32,
    pub count: u32,
    pub table: Vec<Node>,
}

impl Placement {
    /// The graph's node for a document's. Atoms, `{}` and links stand for themselves.
    #[inline]
    pub fn node(&self, local: Node) -> Node {
        match local.index() {
            None => local,
            Some(index) if index < self.count => Node::stored(index + self.offset, local.is_named()),
            Some(index) => self.table[(index - self.count) as usize],
        }
    }

    /// Makes a set of the graph one of the document's, and returns the document's node for it.
    pub fn adopt(&mut self, node: Node) -> Node {
        self.table.push(node);
        Node::stored(self.count + self.table.len() as u32 - 1, node.is_named())
    }

    /// The graph's indices, in the document's order.
    pub fn indices(&self) -> impl Iterator<Item = u32> + '_ {
        (self.offset..self.offset + self.count).chain(self.table.iter().filter_map(|node| node.index()))
    }
}

impl File {
    pub fn content(&self) -> Option<&Content> {
        match &self.state {
            State::Loaded(content) => Some(content),
            _ => None,
        }
    }

    pub fn content_mut(&mut self) -> Option<&mut Content> {
        match &mut self.state {
            State::Loaded(content) => Some(content),
            _ => None,
        }
    }

    /// Whether it is loaded without the outline that JSON Pointers need.
    pub fn lacks_outline(&self) -> bool {
        self.content().is_some_and(|content| content.document.has_pointers && content.document.outline.is_none())
    }
}

/// All files, by number and by location.
#[derive(Default)]
pub(super) struct Files {
    files: Vec<File>,
    ids: HashMap<Location, FileId>,
}

impl Files {
    pub fn find(&self, location: &Location) -> Option<FileId> {
        self.ids.get(location).copied()
    }

    /// The number of a location, which gets one if it has none.
    pub fn id(&mut self, location: &Location) -> FileId {
        self.find(location).unwrap_or_else(|| {
            let id = FileId::at(self.files.len());
            self.ids.insert(location.clone(), id);
            self.files.push(File {
                location: location.clone(),
                url: location.url(),
                state: State::Unreached,
                spare: HashMap::default(),
                direct: false,
                provided: None,
            });
            id
        })
    }

    pub fn ids(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.files.len()).map(FileId::at)
    }

    pub fn loaded(&self) -> impl Iterator<Item = (FileId, &Content)> {
        self.ids().filter_map(|id| Some((id, self[id].content()?)))
    }
}

impl Index<FileId> for Files {
    type Output = File;

    fn index(&self, id: FileId) -> &File {
        &self.files[id.place()]
    }
}

impl IndexMut<FileId> for Files {
    fn index_mut(&mut self, id: FileId) -> &mut File {
        &mut self.files[id.place()]
    }
}
