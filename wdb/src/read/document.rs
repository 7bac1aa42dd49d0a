//! One file as it was read, on its own.
//!
//! Its sets are numbered from zero. A link is a node of the built kind, which stored data has no other use for.

use std::collections::BTreeMap;
use std::path::PathBuf;

use foldhash::{HashMap, HashSet};
use hyperset_model::{Edge, Graph, Kind, Label, Node};

use super::names::Names;
use super::references::{References, rewrite};
use super::{Context, Fault, Outline, Preamble, SlotId, Transcript};
use crate::{Error, Format, Location, Place};

/// How many of a reader's warnings about one file are passed on.
const WARNINGS: usize = 10;

/// A reference that only the store can follow.
pub(crate) struct Link {
    pub text: Label,
    pub offset: u32,
    /// Its place in [`Document::reaches`].
    pub reach: u32,
}

impl Link {
    pub fn new(text: Label, offset: usize) -> Link {
        Link { text, offset: offset as u32, reach: 0 }
    }

    /// The place in [`Document::links`] of the link that a node stands for.
    pub fn of(node: Node) -> Option<usize> {
        (node.kind() == Kind::Built).then_some(node.0 as u32 as usize)
    }
}

/// Where some links lead, their fragments aside.
pub(crate) enum Reach {
    /// To a value of the same file: the top one, or one with an `$id`.
    Within(Option<SlotId>),
    /// To the file at `uri`, which is the reference resolved against the nearest `$id`; failing that, to `beside`,
    /// which is where it leads from the file itself, or to the value whose `$id` is `uri`.
    Outside { uri: String, beside: Result<Location, String>, has_fragment: bool },
}

/// What becomes of a link or name that leads nowhere.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Undefined {
    /// It stays the atom of its text, with a warning.
    Atom,
    /// It is an error, but a name that is a number was meant as an atom.
    ErrorUnlessNumber,
    Error,
}

/// Where sets and members are written.
#[derive(Default)]
pub(crate) struct Places {
    pub sets: HashMap<Node, u32>,
    pub members: Vec<(Node, Edge, u32)>,
}

impl Places {
    #[cold]
    pub fn note(&mut self, set: Node, offset: u32, members: impl Iterator<Item = (Edge, u32)>) {
        if set.index().is_some() {
            self.sets.entry(set).or_insert(offset);
            self.members.extend(members.map(|(edge, offset)| (set, edge, offset)));
        }
    }
}

/// The sets, names and links of a file.
pub(crate) struct Document {
    /// The sets, in which each link is the atom of its text. The store takes this.
    pub graph: Graph,
    /// A stored set or a link.
    pub root: Node,
    pub names: Names,
    /// The IDs that several sets have.
    pub homonyms: HashSet<Label>,
    pub links: Vec<Link>,
    pub reaches: Vec<Reach>,
    /// The edges of each set that has a link among them.
    pub linked: BTreeMap<Node, Vec<Edge>>,
    pub undefined: Undefined,
    /// Whether the format has JSON Pointers, even if there is no outline.
    pub has_pointers: bool,
    pub outline: Option<Outline>,
    /// Values by the URI that their `$id` gives them.
    pub ids: HashMap<String, SlotId>,
    /// Values by their `$anchor` and the value with an `$id` that they lie in, or else the top one.
    pub anchors: HashMap<(SlotId, String), SlotId>,
    pub places: Option<Places>,
    /// The text, if a message or a place may have to point into it.
    pub text: String,
    /// How many edges lead to a name that is not defined, and the name of the first with its offset.
    pub dangling: Option<(usize, Label, u32)>,
    pub warnings: Vec<String>,
    /// Other files that were read for this one, or looked for.
    pub dependencies: Vec<PathBuf>,
    /// The directories that were listed, if this is one.
    pub directories: Vec<PathBuf>,
    /// None for a directory.
    pub format: Option<Format>,
    /// The store takes this.
    pub transcript: Option<Transcript>,
    /// The members that were given to a set more than once.
    pub repeats: Vec<(Node, Edge)>,
    /// Whether it was read for JSON Pointers from outside.
    pub is_addressable: bool,
    /// Whether the root holds several documents or lines.
    pub is_stream: bool,
    /// Whether some string is spelled as a JSON literal. It is only noted in files that are expected to change.
    pub has_quoted_literals: bool,
    /// How lines that are appended can be read on their own, if they can.
    pub preamble: Option<Preamble>,
    /// The prefixes of RDF, each with its IRI.
    pub prefixes: Vec<(String, String)>,
}

impl Document {
    pub(super) fn new(outline: Option<Outline>, places: Option<Places>) -> Document {
        Document {
            graph: Graph::default(),
            root: Node::EMPTY,
            names: Names::default(),
            homonyms: HashSet::default(),
            links: Vec::new(),
            reaches: Vec::new(),
            linked: BTreeMap::new(),
            undefined: Undefined::Atom,
            has_pointers: false,
            outline,
            ids: HashMap::default(),
            anchors: HashMap::default(),
            places,
            text: String::new(),
            dangling: None,
            warnings: Vec::new(),
            dependencies: Vec::new(),
            directories: Vec::new(),
            format: None,
            transcript: None,
            repeats: Vec::new(),
            is_addressable: false,
            is_stream: false,
            has_quoted_literals: false,
            preamble: None,
            prefixes: Vec::new(),
        }
    }

    pub(super) fn finish(
        mut self,
        root: Node,
        text: String,
        references: References,
        mut warnings: Vec<Fault>,
        at: Context,
    ) -> Result<Self, Error> {
        (self.root, self.is_addressable) = (root, at.addressable);
        self.settle(references, at, &mut warnings)
            .map_err(|fault| Error::at(at.location, &text, fault.offset, fault.message))?;
        if matches!(self.root.kind(), Kind::Empty | Kind::Atom(_)) {
            let mut edges: Vec<Edge> = self.graph.members(self.root).collect();
            self.root = self.graph.add(false);
            self.graph.fill(self.root, &mut edges);
        }
        let identities = self.outline.as_mut().map(|outline| outline.finish(self.root)).unwrap_or_default();
        self.aim_links(&identities, at)?;
        self.set_links_aside();
        let describe = |fault: &Fault| format!("{}: {}", Place::of(at.location, &text, fault.offset), fault.message);
        self.warnings.extend(warnings.iter().take(WARNINGS).map(describe));
        if warnings.len() > WARNINGS {
            self.warnings.push(format!("{}: {} more warnings", at.location, warnings.len() - WARNINGS));
        }
        if !self.links.is_empty() || self.dangling.is_some() || self.places.is_some() {
            self.text = text;
        }
        Ok(self)
    }

    fn set_links_aside(&mut self) {
        for index in (0..self.graph.set_count() as u32).take_while(|_| !self.links.is_empty()) {
            let set = self.graph.node(index);
            let edges = self.graph.edges(set);
            if edges.iter().any(|edge| Link::of(edge.member).is_some()) {
                self.linked.insert(set, edges.to_vec());
                rewrite(&mut self.graph, set, |member| Some(self.links[Link::of(member)?].text.atom()));
            }
        }
    }
}
