//! Bringing staged files into the graph, with as few changes as can be found.

use std::sync::Arc;

use foldhash::HashMap;
use hyperset_model::{Edge, Graph, Node};

use super::Store;
use super::files::{Address, Content, FileId, Placement, State};
use super::matching::{self, Former};
use super::stage::{Fresh, Stage};
use crate::Keep;
use crate::originals::Position;
use crate::read::{Document, Link, Transcript};

impl Store {
    /// Makes the files what the stage says, and says whether any is different from before.
    pub(super) fn commit(&mut self, mut stage: Stage) -> bool {
        let is_dropped = |&file: &FileId| !stage.reached.contains(&file) && self.files[file].content().is_some();
        let is_new = !stage.fresh.is_empty()
            || self.files.ids().any(|file| is_dropped(&file))
            || stage.absent.keys().any(|&file| !matches!(self.files[file].state, State::Absent(_)));
        if !is_new {
            return false;
        }
        let streamed = self.lift_overlay();
        for file in self.files.ids() {
            if let Some(fresh) = stage.fresh.remove(&file) {
                self.install(file, fresh);
            } else if let Some(error) = stage.absent.remove(&file) {
                self.files[file].state = State::Absent(error);
            } else if !stage.reached.contains(&file) {
                self.unload(file, if stage.pending.contains(&file) { State::Pending } else { State::Unreached });
            }
        }
        self.follow_links();
        self.settle(streamed);
        true
    }

    /// Puts a file into another state. Its named sets become spare, so that they keep their nodes if they come back.
    fn unload(&mut self, file: FileId, state: State) {
        let State::Loaded(old) = std::mem::replace(&mut self.files[file].state, state) else { return };
        self.give_up(file, &old, |_| true);
    }

    /// Empties those sets of a file's former content that `is_lost` picks by index.
    fn give_up(&mut self, file: FileId, old: &Content, is_lost: impl Fn(u32) -> bool) {
        for index in old.placement.indices().filter(|&index| is_lost(index)) {
            let node = self.graph().node(index);
            self.sets.clear(node);
            Arc::make_mut(&mut self.transcripts).set_position(index, None);
            if let Some(address) = self.address(node) {
                self.files[file].spare.insert(address.fragment, node);
            }
        }
    }

    fn install(&mut self, file: FileId, Fresh { mut document, version, targets }: Fresh) {
        self.warnings.append(&mut document.warnings);
        let sets = std::mem::take(&mut document.graph);
        let old = match std::mem::replace(&mut self.files[file].state, State::Unreached) {
            State::Loaded(old) => Some(old),
            _ => None,
        };
        let has_past = old.is_some() || !self.files[file].spare.is_empty();
        let placement = if has_past || self.graph().free_count() > sets.set_count() {
            self.merge(file, &document, &sets, old.as_deref())
        } else {
            Placement { count: sets.set_count() as u32, offset: self.sets.append(sets), table: Vec::new() }
        };
        let mut names = self.names.write();
        if let Some(last) = document.names.entries().last().and_then(|name| placement.node(name.node()).index()) {
            let more = (last as usize + 1).saturating_sub(names.addresses.len());
            names.addresses.reserve(more);
        }
        for name in document.names.entries() {
            names.set(placement.node(name.node()), Address { file, fragment: name.label }, &self.files);
        }
        drop(names);
        self.owners = Vec::new();
        self.keep_transcript(file, document.transcript.take().unwrap_or_default(), &placement);
        let (made, made_before) = (HashMap::default(), old.map(|old| old.made).unwrap_or_default());
        let (ends, swapped, records) = Default::default();
        let content = Content { document, version, placement, targets, ends, made, made_before, swapped, records };
        self.files[file].state = State::Loaded(Box::new(content));
    }

    fn keep_transcript(&mut self, file: FileId, transcript: Transcript, placement: &Placement) {
        if self.parsing.originals == Keep::Nothing {
            return;
        }
        let transcripts = Arc::make_mut(&mut self.transcripts);
        placement.indices().for_each(|index| transcripts.set_position(index, None));
        for (set, start) in transcript.starts {
            let position = Position::new(file.place(), start);
            placement.node(set).index().into_iter().for_each(|index| transcripts.set_position(index, Some(position)));
        }
        transcripts.set_text(file.place(), transcript.text);
    }

    /// Gives each set of a document the node that it had before, as far as that can be told, and its new edges.
    fn merge(&mut self, file: FileId, document: &Document, sets: &Graph, old: Option<&Content>) -> Placement {
        let mut table = vec![Node::EMPTY; sets.set_count()];
        let mut pairs = Vec::new();
        for name in document.names.entries() {
            let before =
                old.and_then(|old| Some(old.placement.node(old.document.names.get(name.label, &self.labels)?)));
            let spare = || self.files[file].spare.remove(&name.label).filter(|node| node.is_named());
            let node = before.or_else(spare).unwrap_or_else(|| self.sets.add(true));
            table[name.node().index().unwrap_or_default() as usize] = node;
            pairs.push((name.node(), node));
        }
        if let Some(old) = old {
            let former = Former {
                graph: self.graph(),
                linked: unlinked_edges(old),
                reserved: old.made.values().copied().collect(),
            };
            matching::pair(sets, &former, (document.root, old.placement.node(old.document.root)), pairs, &mut table);
        }
        for node in table.iter_mut().filter(|node| **node == Node::EMPTY) {
            *node = self.sets.add(false);
        }
        let placement = Placement { table, ..Placement::default() };
        let mut edges = Vec::new();
        for set in sets.sets().filter(|set| !document.linked.contains_key(set)) {
            edges.clear();
            edges.extend(sets.edges(set).iter().map(|edge| Edge { member: placement.node(edge.member), ..*edge }));
            self.sets.replace(placement.node(set), &mut edges);
        }
        if let Some(old) = old {
            let mut is_kept = vec![false; self.graph().set_count()];
            placement.indices().for_each(|index| is_kept[index as usize] = true);
            self.give_up(file, old, |index| !is_kept[index as usize]);
        }
        placement
    }
}

/// The edges of each set that has links, with the atom of its text for each link, as a fresh document has them.
pub(super) fn unlinked_edges(content: &Content) -> HashMap<Node, Vec<Edge>> {
    let Content { document, placement, .. } = content;
    let member = |node| Link::of(node).map_or_else(|| placement.node(node), |link| document.links[link].text.atom());
    let unlink = |edges: &[Edge]| edges.iter().map(|edge| Edge { member: member(edge.member), ..*edge }).collect();
    document.linked.iter().map(|(&set, edges)| (placement.node(set), unlink(edges))).collect()
}
