//! Taking in the lines that have been appended to a file, without reading the others again.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use hyperset_model::{Change, Edge, Node};

use super::Store;
use super::files::{Address, FileId};
use crate::originals::Position;
use crate::read::{Appendix, Reach};
use crate::source::{self, Version};
use crate::{Keep, Location};

/// A store that leaves reading to another thread looks at no larger file itself.
const LARGEST_WHILE_SERVING: u64 = 64 << 20;

impl Store {
    /// Takes in what the files have gained, if that is all that has happened to each. Otherwise it changes nothing.
    pub(super) fn append_lines(&mut self, files: &BTreeMap<FileId, bool>) -> bool {
        let read =
            |(&file, &is_forced): (&FileId, &bool)| Some((file, self.read_appendix(file).filter(|_| !is_forced)?));
        let Some(all) = files.iter().map(read).collect::<Option<Vec<_>>>() else { return false };
        // Updates know their records by the state of the file.
        let is_updated = self.overlay.files().any(|file| files.contains_key(&file));
        let streamed = is_updated.then(|| self.lift_overlay());
        all.into_iter().for_each(|(file, (appendix, version))| self.graft(file, appendix, version));
        streamed.into_iter().for_each(|streamed| self.settle(streamed));
        true
    }

    fn read_appendix(&self, file: FileId) -> Option<(Appendix, Version)> {
        let content = self.files[file].content().filter(|content| content.document.preamble.is_some())?;
        let ref source @ Location::Path(ref path) = self.source_of(file)? else { return None };
        // A link into the file may have been waiting for one of the new lines.
        let is_linked_into = self.files.loaded().any(|(_, other)| {
            let mut links = other.document.reaches.iter().zip(&other.targets);
            links.any(|(reach, target)| {
                matches!(reach, Reach::Outside { has_fragment: true, .. }) && *target == Ok(file)
            })
        });
        if is_linked_into || self.reads.is_some() && path.metadata().ok()?.len() > LARGEST_WHILE_SERVING {
            return None;
        }
        let (lines, version) = source::appended_lines(path, &content.version, self.being_written.contains(source))?;
        let (consulted, location) = (Mutex::default(), &self.files[file].location);
        let appendix = content.document.read_appendix(&lines, self.context(location, &consulted))?;
        let is_spare =
            appendix.document.names.entries().iter().any(|name| self.files[file].spare.contains_key(&name.label));
        (!is_spare).then_some((appendix, version))
    }

    /// Makes the sets of some further lines those of their file, and their records members of its root.
    fn graft(&mut self, file: FileId, Appendix { document: mut later, shared }: Appendix, version: Version) {
        let Some(content) = self.files[file].content_mut() else { return };
        let (document, placement) = (&mut content.document, &mut content.placement);
        // The earlier document's node for each set of the later one.
        let mut nodes = vec![Node::EMPTY; later.graph.set_count()];
        for (own, earlier) in shared.into_iter().chain([(later.root, document.root)]) {
            own.index().into_iter().for_each(|index| nodes[index as usize] = earlier);
        }
        let new: Vec<_> = later.graph.sets().zip(&nodes).filter(|it| *it.1 == Node::EMPTY).map(|it| it.0).collect();
        for (set, index) in new.iter().filter_map(|&set| Some((set, set.index()?))) {
            nodes[index as usize] = placement.adopt(self.sets.add(set.is_named()));
        }
        let local = |node: Node| node.index().map_or(node, |index| nodes[index as usize]);
        let stored = |edge: &Edge| Edge { member: placement.node(local(edge.member)), ..*edge };
        for &set in &new {
            self.sets.replace(placement.node(local(set)), &mut later.graph.edges(set).iter().map(stored).collect());
        }
        for edge in later.graph.edges(later.root).iter().map(stored) {
            if !self.sets.apply(Change { set: placement.node(document.root), edge, added: true })
                && edge.member.index().is_none()
            {
                document.repeats.extend((edge.member != Node::EMPTY).then_some((document.root, edge)));
            }
        }

        let mut named = Vec::new();
        for name in later.names.entries().iter().filter(|name| new.binary_search(&name.node()).is_ok()) {
            document.names.adopt(name.label, local(name.node()), later.names.is_defined(name.node()));
            named.push((placement.node(local(name.node())), Address { file, fragment: name.label }));
        }
        if let Some((outline, later)) = document.outline.as_mut().zip(later.outline.take()) {
            outline.append(&later, local);
        }
        if let Some(transcript) = later.transcript.take() {
            let transcripts = Arc::make_mut(&mut self.transcripts);
            let shift = transcripts.append(file.place(), &transcript.text, self.parsing.originals == Keep::Values);
            for (set, start) in transcript.starts.into_iter().filter(|it| it.0 != later.root) {
                let position = Some(Position::new(file.place(), shift + start));
                placement
                    .node(local(set))
                    .index()
                    .into_iter()
                    .for_each(|index| transcripts.set_position(index, position));
            }
        }
        document
            .repeats
            .extend(later.repeats.iter().map(|&(set, edge)| (local(set), Edge { member: local(edge.member), ..edge })));
        document.dangling.iter_mut().zip(later.dangling).for_each(|(all, more)| all.0 += more.0);
        document.has_quoted_literals |= later.has_quoted_literals;
        (content.version, self.owners) = (version, Vec::new());
        named.into_iter().for_each(|(node, address)| self.set_name(node, address));
    }
}
