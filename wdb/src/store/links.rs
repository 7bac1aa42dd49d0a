//! Following links, and writing where they lead into the graph.

use hyperset_model::{Edge, Label, Node};

use super::Store;
use super::files::{Address, FileId, State};
use super::locate::{End, Spot};
use crate::Place;
use crate::error::quoted;
use crate::location::{split_fragment, without_credentials};
use crate::read::{Link, Shape};

/// Sets, as their files number them, whose links are still to be written.
type Unwritten = Vec<(FileId, Node)>;

impl Store {
    /// Works out anew where every link leads.
    pub(super) fn follow_links(&mut self) {
        self.ids.clear();
        let mut open = Vec::new();
        for file in self.files.ids() {
            let Some(content) = self.files[file].content_mut() else { continue };
            content.ends = (0..content.document.links.len()).map(|link| End::Behind(file, link)).collect();
            open.extend((0..content.ends.len()).map(|link| (file, link)));
            self.ids.extend(content.document.ids.iter().map(|(uri, &slot)| (uri.clone(), (file, slot))));
        }
        let mut waiting = Vec::new();
        for (file, link) in open {
            if matches!(self.end(file, link), End::Behind(..)) {
                waiting.push((file, link));
            }
            while let Some(&(file, link)) = waiting.last() {
                self.set_end(file, link, End::Nowhere);
                match self.walk_link(file, link) {
                    End::Behind(file, link) => waiting.push((file, link)),
                    end => {
                        self.set_end(file, link, end);
                        waiting.pop();
                    }
                }
            }
        }
        let warning = self.describe_dangling();
        if warning.as_ref() != self.dangling.as_ref().map(|(warning, _)| warning) {
            self.dangling = warning.map(|warning| (warning, false));
        }
    }

    fn end(&self, file: FileId, link: usize) -> End {
        self.files[file].content().map_or(End::Nowhere, |content| content.ends[link])
    }

    fn set_end(&mut self, file: FileId, link: usize, end: End) {
        if let Some(content) = self.files[file].content_mut() {
            content.ends[link] = end;
        }
    }

    fn describe_dangling(&self) -> Option<String> {
        let (mut count, mut first) = (0, None);
        for (file, content) in self.files.loaded() {
            if let Some((references, name, offset)) = content.document.dangling {
                count += references;
                first.get_or_insert((file, name, offset, None));
            }
            let links = content.document.links.iter().zip(&content.ends);
            for (link, _) in links.filter(|(_, end)| matches!(end, End::Nowhere)) {
                count += 1;
                let reason = match content.targets[link.reach as usize].as_ref().map(|&id| &self.files[id].state) {
                    Err(reason) => Some(reason as &dyn ToString),
                    Ok(State::Absent(error)) => Some(error as &dyn ToString),
                    Ok(_) => None,
                };
                // A cause that the user can remove says more than a name that is missing.
                if first.is_none_or(|(.., known): (_, _, _, Option<_>)| known.is_none() && reason.is_some()) {
                    first = Some((file, link.text, link.offset, reason));
                }
            }
        }
        let (file, text, offset, reason) = first?;
        let file = &self.files[file];
        let place = Place::of(&file.location, &file.content()?.document.text, offset as usize);
        let text = quoted(&without_credentials(&self.labels.text(text)));
        let reason = reason.map(|reason| format!(" ({})", reason.to_string())).unwrap_or_default();
        Some(match count {
            1 => format!("{place}: 1 link leads nowhere and stays the atom of its text: {text}{reason}"),
            _ => format!("{place}: {count} links lead nowhere and stay the atoms of their texts, first {text}{reason}"),
        })
    }

    /// Gives every set that has links the edges to where they lead.
    pub(super) fn write_links(&mut self) {
        let sets =
            self.files.loaded().flat_map(|(file, content)| content.document.linked.keys().map(move |&set| (file, set)));
        self.write_sets(sets.collect());
    }

    fn write_sets(&mut self, mut unwritten: Unwritten) {
        let mut edges = Vec::new();
        while let Some((file, set)) = unwritten.pop() {
            let Some(content) = self.files[file].content() else { continue };
            let node = content.placement.node(set);
            edges.clear();
            edges.extend(
                content.document.linked[&set]
                    .iter()
                    .map(|edge| Edge { member: content.placement.node(edge.member), ..*edge }),
            );
            for edge in &mut edges {
                if let Some(link) = Link::of(edge.member) {
                    edge.member = self.link_target(file, link, &mut unwritten);
                }
            }
            self.sets.replace(node, &mut edges);
        }
    }

    fn link_target(&mut self, file: FileId, link: usize, unwritten: &mut Unwritten) -> Node {
        let Some(content) = self.files[file].content() else { return Node::EMPTY };
        let text = content.document.links[link].text;
        self.node_of(content.ends[link], text, unwritten).unwrap_or(text.atom())
    }

    /// The set that a name stands for, if its file has it.
    pub(super) fn find(&mut self, address: Address) -> Option<Node> {
        let content = self.files[address.file].content();
        let named = content.and_then(|content| {
            Some(content.placement.node(content.document.names.get(address.fragment, &self.labels)?))
        });
        named.or_else(|| {
            let mut unwritten = Vec::new();
            let node = self.node_of(self.locate(address), address.fragment, &mut unwritten);
            self.write_sets(unwritten);
            node.or_else(|| self.dangling_at(address))
        })
    }

    /// The atom that a name stands for where it addresses a link that leads nowhere.
    fn dangling_at(&self, address: Address) -> Option<Node> {
        let document = &self.files[address.file].content()?.document;
        match super::locate::step(document, None, &self.labels.text(address.fragment), &self.labels) {
            super::locate::Step::Link(link, rest) if rest.is_empty() => Some(document.links[link].text.atom()),
            _ => None,
        }
    }

    /// The set that a name stands for, which is a spare one if its file does not have it.
    pub(super) fn node_at(&mut self, address: Address) -> Node {
        self.find(address).unwrap_or_else(|| self.spare(address))
    }

    /// The node of a value that the reference `text` led to. An array that has no set gets one.
    fn node_of(&mut self, end: End, text: Label, unwritten: &mut Unwritten) -> Option<Node> {
        let (file, spot) = match end {
            End::At(file, spot) => (file, spot),
            End::Pending(address) => return Some(self.spare(address)),
            End::Nowhere | End::Behind(..) => return None,
        };
        let content = self.files[file].content_mut()?;
        let slot = match spot {
            Spot::Set(set) => return Some(content.placement.node(set)),
            Spot::Slot(slot) => slot,
        };
        let outline = content.document.outline.as_mut()?;
        let found = outline.slot_mut(slot);
        found.exposed = true;
        if found.shape != Shape::Spread || found.value != Node::EMPTY {
            return Some(content.placement.node(found.value));
        }
        let label = self.labels.intern("item");
        let items = outline.parts(slot).iter().map(|item| Edge { label, member: item.value }).collect();
        let text = self.labels.text(text);
        let fragment = self.labels.intern(if text.starts_with('/') { &text } else { split_fragment(&text).1 });
        let (set, node) = self.make_set(file, slot, fragment)?;
        self.files[file].content_mut()?.document.linked.insert(set, items);
        unwritten.push((file, set));
        Some(node)
    }
}
