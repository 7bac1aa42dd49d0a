//! One file as it was read, on its own.
//!
//! Its sets are numbered from zero. A link is a node of the built kind, which stored data has no other use for.

use std::collections::BTreeMap;
use std::path::PathBuf;

use foldhash::HashMap;
use hyperset_model::{Edge, Graph, Kind, Label, Labels, Node};

use super::names::Names;
use super::{Context, Fault, Outline, SlotId};
use crate::error::quoted;
use crate::{Error, Location, Place};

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
    /// To the value whose `$id` is `uri` if some file has one, else to `file`.
    Outside { uri: String, file: Result<Location, String>, has_fragment: bool },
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
}

impl Document {
    pub(super) fn new(outline: Option<Outline>, places: Option<Places>) -> Document {
        Document {
            graph: Graph::default(),
            root: Node::EMPTY,
            names: Names::default(),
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
        }
    }

    pub(super) fn finish(mut self, root: Node, text: String, warnings: Vec<Fault>, at: Context) -> Result<Self, Error> {
        self.root = root;
        self.replace_undefined(at.labels)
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

    /// Turns each reference to a name that is not defined into the atom of that name.
    fn replace_undefined(&mut self, labels: &Labels) -> Result<(), Fault> {
        let undefined = || self.names.entries().iter().filter(|name| !self.names.is_defined(name.node()));
        let Some(&first) = undefined().next() else { return Ok(()) };
        let is_error = |label| match self.undefined {
            Undefined::Atom => false,
            Undefined::ErrorUnlessNumber => !labels.with_text(label, super::equations::is_number),
            Undefined::Error => true,
        };
        if let Some(name) = undefined().find(|name| is_error(name.label)) {
            let message = format!("no equation defines the name {}", quoted(&labels.text(name.label)));
            return Err(Fault::new(name.mention as usize, message));
        }
        let atoms: HashMap<Node, Node> = undefined().map(|name| (name.node(), name.label.atom())).collect();
        let atom = |node: Node| if node.is_named() { atoms.get(&node).copied() } else { None };
        let mut count = 0;
        for index in 0..self.graph.set_count() as u32 {
            count += rewrite(&mut self.graph, index, atom);
        }
        for slot in self.outline.iter_mut().flat_map(Outline::slots_mut) {
            slot.value = atom(slot.value).unwrap_or(slot.value);
        }
        for (_, edge, _) in self.places.iter_mut().flat_map(|places| &mut places.members) {
            edge.member = atom(edge.member).unwrap_or(edge.member);
        }
        self.root = atom(self.root).unwrap_or(self.root);
        self.dangling = (self.undefined == Undefined::Atom && count > 0).then_some((count, first.label, first.mention));
        Ok(())
    }

    fn set_links_aside(&mut self) {
        for index in (0..self.graph.set_count() as u32).take_while(|_| !self.links.is_empty()) {
            let set = self.graph.node(index);
            let edges = self.graph.edges(set);
            if edges.iter().any(|edge| Link::of(edge.member).is_some()) {
                self.linked.insert(set, edges.to_vec());
                rewrite(&mut self.graph, index, |member| Some(self.links[Link::of(member)?].text.atom()));
            }
        }
    }
}

/// Replaces those members of a set for which `other` gives a node, and counts them.
fn rewrite(graph: &mut Graph, index: u32, other: impl Fn(Node) -> Option<Node>) -> usize {
    let set = graph.node(index);
    let count = graph.edges(set).iter().filter(|edge| other(edge.member).is_some()).count();
    if count > 0 {
        let swap = |edge: &Edge| Edge { label: edge.label, member: other(edge.member).unwrap_or(edge.member) };
        let mut edges: Vec<Edge> = graph.edges(set).iter().map(swap).collect();
        edges.sort_unstable();
        edges.dedup();
        graph.replace(set, &edges, |_| {});
    }
    count
}
