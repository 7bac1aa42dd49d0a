//! The values of a JSON or YAML file in their written order, which sets forget and JSON Pointers need.

use std::ops::Range;

use hyperset_model::{Label, Labels, Node};

/// The place of a value in an [`Outline`].
pub(crate) type SlotId = u32;

/// The start of the identifier that each value of a stream has, before its number.
pub(super) const DOCUMENT: &str = "?document=";

/// How a value's parts are addressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// By key. A value with no parts has this shape too.
    Object,
    /// By position.
    Array,
    /// By position, in an array under a key: it is no set, and its items are members of the object around it.
    Spread,
}

/// One value.
#[derive(Clone, Copy)]
pub(crate) struct Slot {
    /// The label of the edge that leads to it.
    pub label: Label,
    pub value: Node,
    pub shape: Shape,
    /// Whether a link or a name has led here.
    pub exposed: bool,
    pub parent: Option<SlotId>,
    first: SlotId,
    count: u32,
}

impl Slot {
    const BLANK: Slot = Slot {
        label: Label(0),
        value: Node::EMPTY,
        shape: Shape::Object,
        exposed: false,
        parent: None,
        first: 0,
        count: 0,
    };
}

/// An object that gives itself a URI with `$id`, or a name with `$anchor`.
pub(crate) struct Identity {
    pub text: String,
    pub slot: SlotId,
    /// The links that lie within it.
    pub links: Range<usize>,
    /// How many of the identities before this one lie within it.
    pub inner: usize,
}

struct Open {
    start: usize,
    links: usize,
    identities: usize,
    texts: Vec<String>,
}

/// A tree of values, which a reader reports from the inside out, beside the sets that it builds.
///
/// Each value comes with the label of the edge that leads to it: its key, or for an item of an array `item`, its
/// index, or the key of a [`Shape::Spread`] array. The label of the top value does not matter.
#[derive(Default)]
pub(crate) struct Outline {
    /// The parts of each value lie side by side, those of an object sorted by key.
    slots: Vec<Slot>,
    top: SlotId,
    /// How many blank slots follow the records, for those that are [appended](Self::append).
    room: u32,
    /// Values whose parent is still open, each with the range of `identities` that are its own.
    waiting: Vec<(Slot, Range<u32>)>,
    open: Vec<Open>,
    identities: Vec<Identity>,
    link_count: usize,
}

impl Outline {
    /// Reports a value that has no parts: a scalar, a link or an alias.
    #[inline]
    pub fn value(&mut self, label: Label, value: Node) {
        self.waiting.push((Slot { label, value, ..Slot::BLANK }, 0..0));
    }

    /// Starts an object or array.
    #[inline]
    pub fn open(&mut self) {
        let (start, links, identities) = (self.waiting.len(), self.link_count, self.identities.len());
        self.open.push(Open { start, links, identities, texts: Vec::new() });
    }

    /// Reports the `$id` of the innermost open object. Links within it, earlier ones too, resolve against that.
    pub fn identify(&mut self, id: &str) {
        if let Some(open) = self.open.last_mut() {
            open.texts.push(id.into());
        }
    }

    /// Reports the `$anchor` of the innermost open object.
    pub fn anchor(&mut self, name: &str) {
        self.identify(&format!("#{name}"));
    }

    /// Reports the `$dynamicAnchor` of the innermost open object. It is an anchor, and the resources within its own
    /// see it too.
    pub fn dynamic_anchor(&mut self, name: &str) {
        self.anchor(name);
        self.anchor(&Outline::dynamic_name(name));
    }

    /// The further name that a `$dynamicAnchor` is known by. No plain anchor has a space.
    pub fn dynamic_name(name: &str) -> String {
        format!("dynamic {name}")
    }

    /// Ends the innermost open object or array. `value` is its set or link, and `{}` for a [`Shape::Spread`].
    pub fn close(&mut self, label: Label, value: Node, shape: Shape) {
        let Some(mut open) = self.open.pop() else { return };
        if shape == Shape::Object {
            self.waiting[open.start..].sort_by_key(|(slot, _)| slot.label);
        }
        let (first, count) = (self.slots.len() as SlotId, (self.waiting.len() - open.start) as u32);
        self.settle(open.start);
        let own = self.identities.len() as u32;
        // Anchors go first, so that they count as lying within the identifier.
        open.texts.sort_by_key(|text| !text.starts_with('#'));
        for text in open.texts {
            let (links, inner) = (open.links..self.link_count, self.identities.len() - open.identities);
            self.identities.push(Identity { text, slot: 0, links, inner });
        }
        let slot = Slot { label, value, shape, exposed: false, parent: None, first, count };
        self.waiting.push((slot, own..self.identities.len() as u32));
    }

    /// Gives the waiting values from `start` on their final places.
    fn settle(&mut self, start: usize) {
        for (slot, identities) in self.waiting.drain(start..) {
            let id = self.slots.len() as SlotId;
            for part in &mut self.slots[slot.first as usize..][..slot.count as usize] {
                part.parent = Some(id);
            }
            for identity in identities {
                self.identities[identity as usize].slot = id;
            }
            self.slots.push(slot);
        }
    }

    pub(super) fn count_link(&mut self) {
        self.link_count += 1;
    }

    /// Ends the outline, whose top value is `root`. Inner identities come before those around them.
    pub(super) fn finish(&mut self, root: Node) -> Vec<Identity> {
        if self.waiting.is_empty() {
            self.value(Label(0), root);
        }
        self.settle(0);
        self.waiting = Vec::new();
        self.top = self.slots.len() as SlotId - 1;
        self.slot_mut(self.top).value = root;
        std::mem::take(&mut self.identities)
    }

    pub fn top(&self) -> SlotId {
        self.top
    }

    /// The array that has the values of a stream, or the rows of a table.
    fn records(&self) -> SlotId {
        if self.slot(self.top).shape == Shape::Object { self.slot(self.top).first } else { self.top }
    }

    /// Adds the records of another stream or table after its own. `node` gives this document's node for one of the other's.
    pub fn append(&mut self, later: &Outline, node: impl Fn(Node) -> Node) {
        let (records, theirs) = (self.records(), later.part_ids(later.records()));
        if (self.room as usize) < theirs.len() {
            self.move_to_end(records, self.slot(records).count / 4 + theirs.len() as u32);
        }
        // What lies within the records comes before them.
        let (within, next) = (self.slots.len() as SlotId, self.part_ids(records).end);
        let place = |id: SlotId| match id {
            _ if id < theirs.start => within + id,
            _ if id < theirs.end => next + (id - theirs.start),
            _ => records,
        };
        let moved = |slot: &Slot| Slot {
            value: node(slot.value),
            parent: slot.parent.map(place),
            first: within + slot.first,
            ..*slot
        };
        self.slots.extend(later.slots[..theirs.start as usize].iter().map(moved));
        theirs.clone().for_each(|id| *self.slot_mut(place(id)) = moved(later.slot(id)));
        self.slot_mut(records).count += theirs.len() as u32;
        self.room -= theirs.len() as u32;
    }

    /// Moves the parts of a value to the end, with room for so many more.
    fn move_to_end(&mut self, whole: SlotId, room: u32) {
        let first = self.slots.len() as SlotId;
        for id in self.part_ids(whole) {
            let (new, parts) = (self.slots.len() as SlotId, self.part_ids(id));
            parts.for_each(|part| self.slot_mut(part).parent = Some(new));
            let slot = std::mem::replace(self.slot_mut(id), Slot::BLANK);
            self.slots.push(slot);
        }
        self.slots.resize(self.slots.len() + room as usize, Slot::BLANK);
        (self.slot_mut(whole).first, self.room) = (first, room);
    }

    pub fn slot(&self, id: SlotId) -> &Slot {
        &self.slots[id as usize]
    }

    pub fn slot_mut(&mut self, id: SlotId) -> &mut Slot {
        &mut self.slots[id as usize]
    }

    pub fn slots_mut(&mut self) -> &mut [Slot] {
        &mut self.slots
    }

    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    pub fn part_ids(&self, id: SlotId) -> Range<SlotId> {
        self.slot(id).first..self.slot(id).first + self.slot(id).count
    }

    pub fn parts(&self, id: SlotId) -> &[Slot] {
        let slot = self.slot(id);
        &self.slots[slot.first as usize..][..slot.count as usize]
    }

    /// The part that one token of a JSON Pointer addresses. Of several with the same key it is the last.
    pub fn part(&self, id: SlotId, token: &str, labels: &Labels) -> Option<SlotId> {
        let (slot, parts) = (self.slot(id), self.parts(id));
        let place = if slot.shape == Shape::Object {
            let unescaped = token.contains('~').then(|| token.replace("~1", "/").replace("~0", "~"));
            let key = labels.intern(unescaped.as_deref().unwrap_or(token));
            parts.partition_point(|part| part.label <= key).checked_sub(1).filter(|&at| parts[at].label == key)?
        } else {
            token.parse().ok().filter(|&index: &usize| index < parts.len() && index.to_string() == token)?
        };
        Some(slot.first + place as SlotId)
    }
}
