//! What a reader puts sets into.

mod branch;
mod names;

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::PoisonError;

use hyperset_model::{Batch, Edge, Graph, Label, Labels, Node};

pub(super) use self::branch::Branch;
use super::copies::Copies;
use super::document::{Document, Link, Places};
use super::names::Names;
use super::references::References;
use super::{Context, Fault, Outline, Transcript};
use crate::{Error, Format, Location, Options, Parsing, limits};

/// Few files have less text than this for each edge.
const BYTES_PER_EDGE: usize = 7;
const MOST_RESERVED: usize = 1 << 25;

/// The sets of one file, as a reader finds them. It allocates nothing per set.
///
/// A tree is built with [`open`](Self::open), [`push`](Self::push) and [`close`](Self::close); edges that come in any
/// order go through [`add`](Self::add). The nodes that it hands out mean something only to this builder.
pub(crate) struct Builder<'a> {
    context: Context<'a>,
    text_length: usize,
    document: Document,
    batch: Option<RefCell<Batch<'a>>>,
    /// The members so far of all open sets, the innermost last.
    members: Vec<Edge>,
    /// For each open set, where its members start and the offset at which it does.
    open: Vec<(usize, usize)>,
    /// The set that was last added to, and what was added since.
    run: (Node, Vec<Edge>),
    /// Edges of sets that already had some, each with the index of its set.
    scattered: Vec<(u32, Edge)>,
    offset: usize,
    /// The offset of each of `members`, if places are kept.
    member_offsets: Vec<u32>,
    copies: Option<Copies>,
    /// Whether places or copies are kept.
    is_detailed: bool,
    references: References,
    warnings: Vec<Fault>,
}

impl<'a> Builder<'a> {
    pub fn new(context: Context<'a>, text_length: usize, outlined: bool, guesses_labels: bool) -> Self {
        let places = context.options.places.then(Places::default);
        let mut builder = Builder {
            is_detailed: places.is_some(),
            copies: None,
            references: References::default(),
            context,
            text_length,
            document: Document::new(outlined.then(Outline::default), places),
            batch: guesses_labels.then(|| RefCell::new(Batch::new(context.labels))),
            members: Vec::new(),
            open: Vec::new(),
            run: (Node::EMPTY, Vec::new()),
            scattered: Vec::new(),
            offset: 0,
            member_offsets: Vec::new(),
            warnings: Vec::new(),
        };
        let edges = (text_length / BYTES_PER_EDGE).min(MOST_RESERVED);
        builder.make_room(edges / 4, edges);
        builder
    }

    /// Makes room for so many sets and edges in all. It comes before the first set, name and member.
    ///
    /// Room that is not used is never touched, and so costs no memory, whereas a table that grows is there twice.
    pub fn make_room(&mut self, sets: usize, edges: usize) {
        self.document.graph = Graph::default();
        self.document.graph.reserve(sets, edges);
        self.document.names = Names::new(self.text_length, sets);
        self.members = Vec::with_capacity(sets);
    }

    /// The options to read with.
    pub fn options(&self) -> &'a Options {
        self.context.options
    }

    /// The further options.
    pub fn parsing(&self) -> &'a Parsing {
        self.context.parsing
    }

    /// Whether JSON Pointers from outside the file may address its values, as updates do.
    pub fn is_addressable(&self) -> bool {
        self.context.addressable
    }

    /// The document so far, for the facts that a reader notes in it.
    #[inline]
    pub fn document(&mut self) -> &mut Document {
        &mut self.document
    }

    /// Makes [`push_part`](Self::push_part) number repeats, if the reading is exact. It comes before the first set.
    pub fn count_copies(&mut self) {
        self.copies = self.parsing().exact.repeats.then(Copies::default);
        self.is_detailed |= self.copies.is_some();
    }

    /// Where the reader writes down the file's values, if it does.
    #[inline]
    pub fn transcript(&mut self) -> Option<&mut Transcript> {
        self.document.transcript.as_mut()
    }

    /// The file being read.
    pub fn location(&self) -> &'a Location {
        self.context.location
    }

    /// The label of a text. Its [`atom`](Label::atom) needs no stored set.
    #[inline]
    pub fn label(&self, text: &str) -> Label {
        label(text, self.batch.as_ref(), self.context.labels)
    }

    /// Calls `read` on the text of a short label. That of a long one may not be in the table yet, and reads as empty.
    pub fn with_text<T>(&self, label: Label, read: impl FnOnce(&str) -> T) -> T {
        self.context.labels.with_text(label, read)
    }

    /// Says that what follows is written at this byte offset, for messages and places.
    #[inline]
    pub fn at(&mut self, offset: usize) {
        self.offset = offset;
    }

    /// Starts a set within those that are open. Fails past the limit on nesting.
    #[inline]
    pub fn open(&mut self) -> Result<(), Fault> {
        if self.open.len() >= limits::NESTING {
            return Err(Fault::too_deep(self.offset));
        }
        self.open_leaf();
        Ok(())
    }

    /// Starts a set within which no other will be opened.
    #[inline]
    pub fn open_leaf(&mut self) {
        self.open.push((self.members.len(), self.offset));
        self.copies.iter_mut().for_each(Copies::open);
    }

    /// Gives the innermost open set a member.
    #[inline]
    pub fn push(&mut self, label: Label, member: Node) {
        self.push_edge(Edge { label, member }, false);
    }

    /// The same for a row, an item or an element, whose repeats the exact reading tells apart.
    #[inline]
    pub fn push_part(&mut self, label: Label, member: Node) {
        self.push_edge(Edge { label, member }, true);
    }

    /// Gives the innermost open set a member such as `'$type':"string"`.
    pub fn annotate(&mut self, label: &str, text: &str) {
        self.push(self.label(label), self.label(text).atom());
    }

    #[inline(always)]
    fn push_edge(&mut self, edge: Edge, is_counted: bool) {
        if self.is_detailed { self.push_in_detail(edge, is_counted) } else { self.members.push(edge) }
    }

    #[inline(never)]
    fn push_in_detail(&mut self, mut edge: Edge, is_counted: bool) {
        if let Some(copies) = &mut self.copies {
            let (is_fresh, copy) = (copies.is_fresh(edge.member), copies.push(edge, is_counted));
            if copy > 1 {
                edge.member = if is_fresh { edge.member } else { self.copy_of(edge.member) };
                self.add(edge.member, self.label("$copy"), self.label(itoa::Buffer::new().format(copy)).atom());
            }
        }
        self.members.push(edge);
        if self.document.places.is_some() {
            self.member_offsets.push(self.offset as u32);
        }
    }

    /// A new set that will have the members of a node, or that leads to where a link does.
    fn copy_of(&mut self, node: Node) -> Node {
        let copy = self.reserve();
        match Link::of(node) {
            Some(_) => self.add(copy, self.label("$ref"), node),
            None => self.references.copies.push((copy, node)),
        }
        copy
    }

    /// The members so far of the innermost open set, in the order given.
    #[inline]
    pub fn members(&self) -> &[Edge] {
        &self.members[self.open.last().map_or(0, |&(start, _)| start)..]
    }

    /// Ends the innermost open set as one with no name. `{}` and atoms are not stored.
    #[inline]
    pub fn close(&mut self) -> Node {
        let set = match self.members() {
            [] => Node::EMPTY,
            [first, rest @ ..] if first.member == Node::EMPTY && rest.iter().all(|edge| edge == first) => {
                first.label.atom()
            }
            _ => self.document.graph.add(false),
        };
        self.close_as(set);
        set
    }

    /// Ends the innermost open set as a stored one with no name, whatever its members.
    pub fn close_stored(&mut self) -> Node {
        let set = self.reserve();
        self.close_as(set);
        set
    }

    /// Ends the innermost open set as `set`, which came from [`define`](Self::define) or [`reserve`](Self::reserve)
    /// and has no members yet. With any node that is not stored, such as a link, the members are dropped.
    #[inline]
    pub fn close_as(&mut self, set: Node) {
        let Some((start, offset)) = self.open.pop() else { return };
        if let Some(places) = &mut self.document.places {
            places.note(
                set,
                offset as u32,
                self.members[start..].iter().copied().zip(self.member_offsets.drain(start..)),
            );
        }
        self.copies.iter_mut().for_each(|copies| copies.close(set, start));
        let known = self.document.graph.edge_count();
        self.document.graph.fill(set, &mut self.members[start..]);
        if self.document.graph.edge_count() - known < self.members.len() - start && set.index().is_some() {
            self.note_repeats(set, start);
        }
        self.members.truncate(start);
        self.offset = offset;
    }

    /// Notes the members from `start` on, which are sorted, that come more than once. References are left out.
    #[cold]
    fn note_repeats(&mut self, set: Node, start: usize) {
        let runs = self.members[start..].chunk_by(Edge::eq).filter(|run| run.len() > 1).map(|run| run[0]);
        let runs = runs.filter(|edge| edge.member != Node::EMPTY && !edge.member.is_named());
        self.document.repeats.extend(runs.map(|edge| (set, edge)));
    }

    /// A stored set with no name, to which edges may lead before its own are known.
    #[inline]
    pub fn reserve(&mut self) -> Node {
        self.document.graph.add(false)
    }

    /// Gives a stored set a member, in any order, but not before it is closed if it ever is.
    #[inline]
    pub fn add(&mut self, set: Node, label: Label, member: Node) {
        if set != self.run.0 {
            self.start_run(set);
        }
        let edge = Edge { label, member };
        self.run.1.push(edge);
        if let Some(places) = &mut self.document.places {
            places.note(set, self.offset as u32, [(edge, self.offset as u32)].into_iter());
        }
    }

    /// Most files give all edges of a set in one run, which then goes straight into the graph.
    fn start_run(&mut self, next: Node) {
        let (set, edges) = (std::mem::replace(&mut self.run.0, next), &mut self.run.1);
        match set.index() {
            Some(index) if !self.document.graph.edges(set).is_empty() => {
                self.scattered.extend(edges.iter().map(|&edge| (index, edge)));
            }
            _ => self.document.graph.fill(set, edges),
        }
        edges.clear();
    }

    /// Where a JSON or YAML reader reports its values, if JSON Pointers will be looked up in this file.
    #[inline]
    pub fn outline(&mut self) -> Option<&mut Outline> {
        self.document.outline.as_mut()
    }

    /// Tells the user of something at a byte offset that does not stop the reading.
    pub fn warn(&mut self, offset: usize, message: impl Into<String>) {
        self.warnings.push(Fault::new(offset, message));
    }

    /// Notes another file, such as a DTD, on whose content or absence this one's sets depend.
    pub fn depend_on(&mut self, path: PathBuf) {
        self.context.consulted.lock().unwrap_or_else(PoisonError::into_inner).push(path.clone());
        self.document.dependencies.push(path);
    }

    /// Whether the labels that were handed out are the right ones. If not, the text has to be read without guessing.
    pub(super) fn confirm_labels(&mut self) -> bool {
        self.batch.take().is_none_or(|batch| batch.into_inner().flush())
    }

    pub(super) fn has_links(&self) -> bool {
        !self.document.links.is_empty()
    }

    pub fn finish(mut self, root: Node, text: String, format: Option<Format>) -> Result<Document, Error> {
        self.start_run(Node::EMPTY);
        if !self.scattered.is_empty() {
            self.document.graph.fill_scattered(self.scattered);
        }
        (self.document.format, self.document.has_pointers) = (format, format.is_some_and(Format::has_pointers));
        self.document.finish(root, text, self.references, self.warnings, self.context)
    }
}

#[inline]
fn label(text: &str, batch: Option<&RefCell<Batch>>, labels: &Labels) -> Label {
    Label::short(text)
        .unwrap_or_else(|| batch.map_or_else(|| labels.intern(text), |batch| batch.borrow_mut().label(text)))
}
