//! The net updates, and how they lie on the graph. They are kept by name, so that they can be laid over any later state
//! of the files.
//!
//! Under one label, a set has the file's members unless those are hidden, less the deleted ones, plus the inserted ones.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use foldhash::HashMap;
use hyperset_model::{Change, Edge, Graph, Label, Node};
use serde::{Deserialize, Serialize};

use super::Store;
use super::files::{Address, FileId};
use super::pins::Pin;
use super::saved::{Entry, Saved};
use crate::{Keep, plain};

/// One net update.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Streamed {
    /// First, so that updates sort in the order in which they are laid.
    pub effect: Effect<Target>,
    pub set: Address,
    pub label: Label,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Effect<M> {
    /// Whatever the file has under the label is left out.
    Hide,
    Delete(M),
    Insert(M),
}

impl<M> Effect<M> {
    pub fn member(&self) -> Option<&M> {
        match self {
            Effect::Hide => None,
            Effect::Delete(member) | Effect::Insert(member) => Some(member),
        }
    }

    /// The same effect on another member, if there is one.
    pub fn map<N>(&self, convert: impl FnOnce(&M) -> Option<N>) -> Option<Effect<N>> {
        Some(match self {
            Effect::Hide => Effect::Hide,
            Effect::Delete(member) => Effect::Delete(convert(member)?),
            Effect::Insert(member) => Effect::Insert(convert(member)?),
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    Empty,
    Atom(Label),
    /// An atom that came as a string although it reads as a JSON literal, or as `true`, `false` or `null`.
    Scalar {
        text: Label,
        is_string: bool,
    },
    Set(Address),
}

impl Streamed {
    pub fn addresses(&self) -> impl Iterator<Item = Address> + use<> {
        let member = if let Some(&Target::Set(address)) = self.effect.member() { Some(address) } else { None };
        [self.set].into_iter().chain(member)
    }

    pub fn is_insertion(&self) -> bool {
        matches!(self.effect, Effect::Insert(_))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Laid {
    pub streamed: Streamed,
    /// Whether the graph would have the edge without it.
    pub is_in_file: bool,
}

/// The updates that are not in force.
#[derive(Default)]
pub(super) struct Shelf {
    /// Those whose record is lost.
    pub aside: BTreeSet<Entry>,
    /// Those to a `--db` name that is not open.
    pub dormant: Saved,
}

/// A change to the overlay.
pub(super) enum Event {
    Laid(Streamed),
    Dropped(Streamed),
    SetAside(Entry),
    Cleared(Box<(Vec<Streamed>, Shelf)>),
}

#[derive(Default)]
pub(super) struct Overlay {
    /// At most one for each edge.
    pub laid: BTreeMap<(Node, Edge), Laid>,
    /// Each with the members that it keeps out.
    hidden: BTreeMap<(Node, Label), (Streamed, Vec<Node>)>,
    /// Those whose record cannot be looked for, since its file cannot be read.
    pub waiting: Vec<Streamed>,
    pub shelf: Shelf,
    /// What the record at each address is known by.
    pub pins: HashMap<Address, Pin>,
    /// What has happened in this transaction, or with `is_journaled` since the last save.
    pub trail: Vec<Event>,
    pub is_journaled: bool,
    /// Whether it has changed in a way that the trail does not tell.
    pub is_rewritten: bool,
}

const ALL_LABELS: RangeInclusive<Label> = Label(0)..=Label(u64::MAX);

fn keys(set: Node, labels: RangeInclusive<Label>) -> RangeInclusive<(Node, Edge)> {
    let (first, last) = labels.into_inner();
    (set, Edge { label: first, member: Node(0) })..=(set, Edge { label: last, member: Node(u64::MAX) })
}

impl Overlay {
    pub fn is_empty(&self) -> bool {
        self.all().next().is_none()
    }

    /// Every update that is in force or waits, some perhaps twice.
    pub fn all(&self) -> impl Iterator<Item = Streamed> + '_ {
        let laid = self.laid.values().map(|laid| laid.streamed);
        laid.chain(self.hidden.values().map(|hidden| hidden.0)).chain(self.waiting.iter().copied())
    }

    pub fn addresses(&self) -> impl Iterator<Item = Address> + '_ {
        self.all().flat_map(|streamed| streamed.addresses())
    }

    pub fn files(&self) -> impl Iterator<Item = FileId> + '_ {
        self.addresses().map(|address| address.file)
    }

    /// The edges that updates are about. A hidden label counts as an edge to `{}` too.
    pub fn edges(&self) -> impl Iterator<Item = (Node, Edge)> + '_ {
        let hidden = self.hidden.iter().flat_map(|(&(set, label), (_, members))| {
            members.iter().chain([&Node::EMPTY]).map(move |&member| (set, Edge { label, member }))
        });
        self.laid.keys().copied().chain(hidden)
    }

    /// The edges of a set that are inserted or deleted, under one label or all.
    pub fn under(&self, set: Node, label: Option<Label>) -> impl Iterator<Item = (Edge, Laid)> + '_ {
        self.laid.range(keys(set, label.map_or(ALL_LABELS, |it| it..=it))).map(|(&(_, edge), &laid)| (edge, laid))
    }

    fn hidden_in(&self, set: Node) -> impl Iterator<Item = (Label, &(Streamed, Vec<Node>))> {
        self.hidden.range((set, Label(0))..=(set, Label(u64::MAX))).map(|(&(_, label), hidden)| (label, hidden))
    }

    /// The edges that a set would have without updates.
    pub fn original<'g>(&self, graph: &'g Graph, set: Node) -> Cow<'g, [Edge]> {
        if self.under(set, None).next().is_none() && self.hidden_in(set).next().is_none() {
            return graph.edges(set).into();
        }
        let untouched = graph.edges(set).iter().copied().filter(|&edge| !self.laid.contains_key(&(set, edge)));
        let mut edges: Vec<Edge> = untouched.collect();
        edges.extend(self.under(set, None).filter(|(_, laid)| laid.is_in_file).map(|(edge, _)| edge));
        for (label, (_, members)) in self.hidden_in(set) {
            edges.extend(members.iter().map(|&member| Edge { label, member }));
        }
        edges.sort_unstable();
        edges.into()
    }
}

impl Store {
    /// Whether any update is in force.
    pub fn has_updates(&self) -> bool {
        !self.overlay.is_empty()
    }

    /// The set that an update means by an address.
    pub(super) fn set_at(&mut self, address: Address) -> Node {
        self.overlay.pins.get(&address).and_then(|pin| pin.node).unwrap_or_else(|| self.node_at(address))
    }

    /// The edges that an update is about: one, unless stored sets stand in for its atom.
    pub(super) fn edges_to(&mut self, set: Node, label: Label, target: Target) -> impl Iterator<Item = Edge> + use<> {
        let member = match target {
            Target::Empty => Node::EMPTY,
            Target::Atom(text) | Target::Scalar { text, .. } => text.atom(),
            Target::Set(address) => self.set_at(address),
        };
        let mut equal = Vec::new();
        if self.parsing.originals != Keep::Nothing && member.index().is_none() {
            let graph = self.graph();
            let deleted = self.overlay.under(set, Some(label)).filter(|(_, laid)| !laid.streamed.is_insertion());
            let all = graph.labelled(set, label).iter().copied().chain(deleted.map(|(edge, _)| edge));
            equal.extend(all.filter(|it| plain(graph, it.member) == member));
        }
        let own = equal.is_empty().then(|| match target {
            Target::Scalar { text, is_string } => Edge { label, member: self.scalar(text, is_string) },
            _ => Edge { label, member },
        });
        equal.into_iter().chain(own)
    }

    /// Puts an update in force, in place of any other about the same edge.
    pub(super) fn lay(&mut self, streamed: Streamed) {
        let set = self.set_at(streamed.set);
        match streamed.effect.member() {
            _ if set.index().is_none() => {}
            None => self.hide(set, streamed),
            Some(&target) => self.edges_to(set, streamed.label, target).for_each(|it| self.lay_at(set, it, streamed)),
        }
    }

    pub(super) fn lay_at(&mut self, set: Node, edge: Edge, streamed: Streamed) {
        let added = streamed.is_insertion();
        let is_in_file = self.sets.apply(Change { set, edge, added }) != added;
        let laid = self.overlay.laid.entry((set, edge));
        let mut earlier = None;
        laid.and_modify(|laid| earlier = Some(std::mem::replace(&mut laid.streamed, streamed)))
            .or_insert(Laid { streamed, is_in_file });
        if earlier != Some(streamed) {
            self.overlay.trail.extend(earlier.map(Event::Dropped).into_iter().chain([Event::Laid(streamed)]));
        }
    }

    /// Makes an edge what the file says.
    pub(super) fn retract(&mut self, set: Node, edge: Edge) {
        if let Some(Laid { streamed, is_in_file }) = self.overlay.laid.remove(&(set, edge)) {
            self.sets.apply(Change { set, edge, added: is_in_file });
            self.overlay.trail.push(Event::Dropped(streamed));
        }
    }

    /// The same for all edges of a set, under one label or all.
    pub(super) fn retract_under(&mut self, set: Node, label: Option<Label>) {
        let edges: Vec<Edge> = self.overlay.under(set, label).map(|(edge, _)| edge).collect();
        edges.into_iter().for_each(|edge| self.retract(set, edge));
    }

    fn hide(&mut self, set: Node, streamed: Streamed) {
        let label = streamed.label;
        self.retract_under(set, Some(label));
        if !self.overlay.hidden.contains_key(&(set, label)) {
            let members: Vec<Node> = self.graph().labelled(set, label).iter().map(|edge| edge.member).collect();
            // From the end, so that the edges of a large set are not moved for each.
            for &member in members.iter().rev() {
                self.sets.apply(Change { set, edge: Edge { label, member }, added: false });
            }
            self.overlay.hidden.insert((set, label), (streamed, members));
            self.overlay.trail.push(Event::Laid(streamed));
        }
    }

    /// Gives a set back the members that the file has, and no others.
    pub(super) fn reset(&mut self, set: Node) {
        self.retract_under(set, None);
        let labels: Vec<Label> = self.overlay.hidden_in(set).map(|(label, _)| label).collect();
        labels.into_iter().for_each(|label| self.reveal(set, label));
    }

    /// Undoes the hiding of a label that has no other updates.
    pub(super) fn reveal(&mut self, set: Node, label: Label) {
        if let Some((streamed, members)) = self.overlay.hidden.remove(&(set, label)) {
            for member in members {
                self.sets.apply(Change { set, edge: Edge { label, member }, added: true });
            }
            self.overlay.trail.push(Event::Dropped(streamed));
        }
    }

    /// Promotes the value at an address to a stored set if it is an atom or `{}`.
    pub(super) fn make_changeable(&mut self, address: Address) {
        let Some(plain) = self.plain_at(address) else { return };
        let edge = self.edge_to(plain);
        let earlier = edge.and_then(|edge| self.overlay.laid.get(&edge)).map(|laid| laid.streamed);
        let is_hidden = edge.is_some_and(|(set, edge)| self.overlay.hidden.contains_key(&(set, edge.label)));
        if earlier.is_none() && !is_hidden && self.is_private(plain) {
            self.promote(plain);
            return;
        }
        let mut all = self.lift_overlay();
        // An edge to the value that was deleted stays so.
        if let Some(deleted) = earlier.filter(|earlier| !earlier.is_insertion()) {
            let again = Streamed { effect: Effect::Delete(Target::Set(address)), ..deleted };
            self.overlay.trail.push(Event::Laid(again));
            all.push(again);
        }
        self.promote(plain);
        self.settle(all);
    }

    /// Takes the updates off the graph, for [`settle`](Self::settle) to lay them on again.
    pub(super) fn lift_overlay(&mut self) -> Vec<Streamed> {
        self.sets.untie_all();
        let all = self.overlay.all().collect();
        for ((set, edge), Laid { is_in_file, .. }) in std::mem::take(&mut self.overlay.laid).into_iter().rev() {
            self.sets.apply(Change { set, edge, added: is_in_file });
        }
        for ((set, label), (_, members)) in std::mem::take(&mut self.overlay.hidden) {
            for member in members {
                self.sets.apply(Change { set, edge: Edge { label, member }, added: true });
            }
        }
        self.overlay.waiting.clear();
        all
    }

    /// Finishes the graph after a change to the files: links, then updates, then anchors.
    pub(super) fn settle(&mut self, all: Vec<Streamed>) {
        let mut all = self.relocate(all);
        all.sort_unstable();
        all.dedup();
        for streamed in &all {
            self.plain_at(streamed.set).and_then(|plain| self.promote(plain));
        }
        self.write_links();
        let start = self.overlay.trail.len();
        all.into_iter().for_each(|streamed| self.lay(streamed));
        // Two names may have come to mean one edge, and then only the later update is left.
        self.overlay.is_rewritten |= self.overlay.trail.drain(start..).any(|event| matches!(event, Event::Dropped(_)));
        self.tie_roots();
    }

    /// Takes back all that has happened since the trail had this length.
    pub(super) fn unwind(&mut self, length: usize) {
        let events = self.overlay.trail.split_off(length);
        if events.is_empty() {
            return;
        }
        let mut all: BTreeSet<Streamed> = self.lift_overlay().into_iter().collect();
        for event in events.into_iter().rev() {
            match event {
                Event::Laid(streamed) => _ = all.remove(&streamed),
                Event::Dropped(streamed) => _ = all.insert(streamed),
                Event::SetAside(entry) => _ = self.overlay.shelf.aside.remove(&entry),
                Event::Cleared(former) => (all, self.overlay.shelf) = (former.0.into_iter().collect(), former.1),
            }
        }
        self.settle(all.into_iter().collect());
    }

    /// Drops all updates, also those that are set aside.
    pub fn drop_updates(&mut self) {
        let former = (self.lift_overlay(), std::mem::take(&mut self.overlay.shelf));
        self.settle(Vec::new());
        self.overlay.trail.push(Event::Cleared(Box::new(former)));
        self.end_transaction();
    }

    pub(super) fn end_transaction(&mut self) {
        if !self.overlay.is_journaled {
            self.overlay.trail.clear();
            self.transactions.mark_saved();
        }
    }
}
