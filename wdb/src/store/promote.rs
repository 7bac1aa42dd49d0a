//! Stored sets for JSON values that have none: an array under a key, and an atom or `{}` that an update changes.

use hyperset_model::{Change, Edge, Label, Node};

use super::Store;
use super::files::{Address, FileId};
use super::locate::{End, Spot};
use crate::read::{Outline, Shape, SlotId};

/// A value that is an atom or `{}`, and so cannot change until it is promoted to a stored set.
#[derive(Clone, Copy)]
pub(super) struct Plain {
    file: FileId,
    slot: SlotId,
    fragment: Label,
}

/// The object or array whose set has a value as a member.
fn owner(outline: &Outline, slot: SlotId) -> Option<SlotId> {
    let parent = outline.slot(slot).parent?;
    if outline.slot(parent).shape == Shape::Spread { outline.slot(parent).parent } else { Some(parent) }
}

/// Whether some value in `owner` gives it this edge.
fn gives(outline: &Outline, owner: SlotId, edge: Edge) -> bool {
    outline.part_ids(owner).filter(|&part| outline.slot(part).label == edge.label).any(|part| {
        match outline.slot(part).shape {
            Shape::Spread => outline.parts(part).iter().any(|item| item.value == edge.member),
            _ => outline.slot(part).value == edge.member,
        }
    })
}

impl Store {
    /// Gives the value in a slot an empty stored set, and returns the document's node for it and the graph's.
    pub(super) fn make_set(&mut self, file: FileId, slot: SlotId, mut key: Label) -> Option<(Node, Node)> {
        let content = self.files[file].content_mut()?;
        while content.made.contains_key(&key) {
            key = self.labels.intern(&format!("{} {slot}", self.labels.text(key)));
        }
        let node = content.made_before.remove(&key).unwrap_or_else(|| self.sets.add(false));
        content.made.insert(key, node);
        let set = content.placement.adopt(node);
        content.document.outline.as_mut()?.slot_mut(slot).value = set;
        Some((set, node))
    }

    /// The value at an address, if it has to be promoted before it can change.
    pub(super) fn plain_at(&self, address: Address) -> Option<Plain> {
        self.files[address.file].content()?.document.outline.as_ref()?;
        let End::At(file, Spot::Slot(slot)) = self.locate(address) else { return None };
        let found = self.outline(file)?.slot(slot);
        (found.shape != Shape::Spread && found.value.index().is_none()).then_some(Plain {
            file,
            slot,
            fragment: address.fragment,
        })
    }

    pub(super) fn outline(&self, file: FileId) -> Option<&Outline> {
        self.files[file].content()?.document.outline.as_ref()
    }

    /// The stored set that has a plain value as a member, with that edge.
    pub(super) fn edge_to(&self, Plain { file, slot, .. }: Plain) -> Option<(Node, Edge)> {
        let (outline, placement) = (self.outline(file)?, &self.files[file].content()?.placement);
        let set = placement.node(outline.slot(owner(outline, slot)?).value);
        Some((set, Edge { label: outline.slot(slot).label, member: outline.slot(slot).value }))
    }

    /// Whether promoting a value concerns nothing but the one edge that leads to it.
    pub(super) fn is_private(&self, plain: Plain) -> bool {
        let is_private = || {
            let document = &self.files[plain.file].content()?.document;
            let outline = document.outline.as_ref()?;
            let (slot, owner) = (outline.slot(plain.slot), outline.slot(owner(outline, plain.slot)?));
            let parent = outline.slot(slot.parent?);
            let is_in_made_array = parent.shape == Shape::Spread && parent.value != Node::EMPTY;
            Some(
                !slot.exposed
                    && !is_in_made_array
                    && owner.value.index().is_some()
                    && !document.linked.contains_key(&owner.value),
            )
        };
        is_private().unwrap_or(false)
    }

    /// Puts a stored set with the same members in the place of a plain value.
    pub(super) fn promote(&mut self, plain: Plain) -> Option<Node> {
        let Plain { file, slot, fragment } = plain;
        let outline = self.outline(file)?;
        let (label, value, parent) = (outline.slot(slot).label, outline.slot(slot).value, outline.slot(slot).parent?);
        let owner = owner(outline, slot)?;
        if outline.slot(owner).value.index().is_none() {
            // `{"a":{}}` is an atom, and becomes a stored set together with its member.
            self.promote(Plain { file, slot: owner, fragment })?;
        }
        let (set, node) = self.make_set(file, slot, fragment)?;
        self.sets.replace(node, &mut self.graph().members(value).collect());
        let outline = self.outline(file)?;
        let (owner_set, array_set) = (outline.slot(owner).value, outline.slot(parent).value);
        let is_still_given = gives(outline, owner, Edge { label, member: value });
        let is_still_item = outline.parts(parent).iter().any(|item| item.value == value);
        self.swap_member(file, owner_set, label, (!is_still_given).then_some(value), set);
        if parent != owner && array_set != Node::EMPTY {
            self.swap_member(file, array_set, self.labels.intern("item"), (!is_still_item).then_some(value), set);
        }
        Some(node)
    }

    /// Gives a document's set the member `new`, and takes `old` away, as if the file said so.
    fn swap_member(&mut self, file: FileId, set: Node, label: Label, old: Option<Node>, new: Node) {
        let Some(content) = self.files[file].content_mut() else { return };
        content.swapped.push((content.placement.node(set), label));
        if let Some(edges) = content.document.linked.get_mut(&set) {
            edges.retain(|edge| edge.label != label || Some(edge.member) != old);
            return edges.push(Edge { label, member: new });
        }
        let (set, new) = (content.placement.node(set), content.placement.node(new));
        for (member, added) in old.map(|old| (old, false)).into_iter().chain([(new, true)]) {
            self.sets.apply(Change { set, edge: Edge { label, member }, added });
        }
    }
}
