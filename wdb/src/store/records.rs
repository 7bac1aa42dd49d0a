//! The sets of one file as a tree of records, so that each has a pointer and a way by which it can be found again.
//!
//! A format without JSON Pointers gets a kind of them here. Under each label, the sets with no name are a list in the
//! order of their hashes, so `/site/0/person/3` leads to one from the root, and `/$set/p9/address/0` from a named set.

use foldhash::HashMap;
use hyperset_model::{Edge, Label, Node};
use serde::{Deserialize, Serialize};

use super::Store;
use super::commit::unlinked_edges;
use super::files::{Content, FileId};
use super::likeness::{List, Mark, View};
use crate::Format;
use crate::read::{Link, Shape, SlotId};

const NAMED: &str = "$set";

/// One step from a value to a part of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum Step {
    Key(String),
    Item(Mark),
}

/// A value of a file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Value {
    Slot(SlotId),
    /// These three are for a file with no outline.
    Set(Node),
    Members(Node, Label),
    Names,
}

/// What has been worked out about one state of a file.
#[derive(Default)]
pub(super) struct Records {
    digest: u128,
    linked: HashMap<Node, Vec<Edge>>,
    lists: HashMap<Value, List>,
    /// Where each set with no name is written.
    slots: HashMap<Node, SlotId>,
    parents: Option<HashMap<Node, (Node, Label)>>,
    /// The place of each such set in its list.
    places: HashMap<Node, usize>,
}

impl Records {
    pub fn shrink(&mut self) {
        self.lists.values_mut().for_each(List::shrink);
    }
}

/// The records of a file, ready to be searched.
pub(super) struct Tree<'s> {
    store: &'s Store,
    content: &'s Content,
    view: View<'s>,
    lists: &'s mut HashMap<Value, List>,
    slots: &'s mut HashMap<Node, SlotId>,
    parents: &'s mut Option<HashMap<Node, (Node, Label)>>,
    places: &'s mut HashMap<Node, usize>,
}

impl Store {
    /// Searches the records of a file, if it is loaded.
    pub(super) fn with_tree<T>(&mut self, file: FileId, search: impl FnOnce(&mut Tree) -> Option<T>) -> Option<T> {
        let kept = self.files[file].content_mut()?.records.take();
        let content = self.files[file].content()?;
        let digest = content.version.digest;
        let fresh = || Box::new(Records { digest, linked: unlinked_edges(content), ..Records::default() });
        let mut records = kept.filter(|records| records.digest == digest).unwrap_or_else(fresh);
        let Records { linked, lists, slots, parents, places, .. } = &mut *records;
        let view = View::new(self, linked);
        let found = search(&mut Tree { store: self, content, view, lists, slots, parents, places });
        self.files[file].content_mut()?.records = Some(records);
        found
    }
}

impl Tree<'_> {
    fn root(&self) -> Node {
        self.content.placement.node(self.content.document.root)
    }

    fn top(&self) -> Value {
        self.content.document.outline.as_ref().map_or(Value::Set(self.root()), |outline| Value::Slot(outline.top()))
    }

    /// The value under a key.
    fn part(&self, value: Value, key: &str) -> Option<Value> {
        let (document, labels) = (&self.content.document, &self.store.labels);
        match value {
            Value::Slot(slot) => {
                let outline = document.outline.as_ref().filter(|it| it.slot(slot).shape == Shape::Object)?;
                outline.part(slot, &escape(key), labels).map(Value::Slot)
            }
            Value::Set(set) if set == self.root() && key == NAMED => Some(Value::Names),
            Value::Set(set) => Some(Value::Members(set, labels.intern(key))),
            Value::Names => {
                Some(Value::Set(self.content.placement.node(document.names.get(labels.intern(key), labels)?)))
            }
            Value::Members(..) => None,
        }
    }

    /// Makes sure that the list of a value is there, if it is one.
    fn enter(&mut self, value: Value) -> Option<()> {
        if self.lists.contains_key(&value) {
            return Some(());
        }
        let Content { document, placement, .. } = self.content;
        let items = match value {
            Value::Slot(slot) => {
                let outline = document.outline.as_ref().filter(|it| it.slot(slot).shape != Shape::Object)?;
                let node =
                    |it| Link::of(it).map_or_else(|| placement.node(it), |link| document.links[link].text.atom());
                outline.parts(slot).iter().map(|part| node(part.value)).collect()
            }
            Value::Members(set, label) => {
                let edges = self.view.edges(set);
                let members = edges.iter().filter(|edge| edge.label == label).map(|edge| edge.member);
                let mut items: Vec<Node> = members.filter(|it| it.index().is_some() && !it.is_named()).collect();
                items.sort_by_cached_key(|&item| (self.view.hash(item), item));
                self.places.extend(items.iter().copied().zip(0..));
                items
            }
            Value::Set(_) | Value::Names => return None,
        };
        self.lists.insert(value, List::new(items, &mut self.view));
        Some(())
    }

    fn item(&mut self, value: Value, place: usize) -> Option<Value> {
        match value {
            Value::Slot(slot) => self.content.document.outline.as_ref()?.part_ids(slot).nth(place).map(Value::Slot),
            _ => self.enter(value).and_then(|()| self.lists[&value].items.get(place)).copied().map(Value::Set),
        }
    }

    /// Whether a list is the document element of XML, which stays what it is whatever it holds.
    fn is_document(&self, value: Value) -> bool {
        let is_top = matches!(value, Value::Members(set, _) if set == self.root() && !set.is_named());
        is_top && self.content.document.format == Some(Format::Xml)
    }

    /// The value at a pointer that passes no link, with the way there.
    pub fn trace(&mut self, pointer: &str) -> Option<(Value, Vec<Step>)> {
        let (mut value, mut way) = (self.top(), Vec::new());
        for token in pointer.split('/').skip(1) {
            if self.is_document(value) {
                way.push(Step::Key(token.into()));
                value = self.item(value, token.parse().ok()?)?;
            } else if self.enter(value).is_some() {
                let place = token.parse().ok().filter(|&place: &usize| place < self.lists[&value].items.len())?;
                way.push(Step::Item(self.lists[&value].mark(place, &mut self.view)));
                value = self.item(value, place)?;
            } else {
                let key = token.replace("~1", "/").replace("~0", "~");
                value = self.part(value, &key)?;
                way.push(Step::Key(key));
            }
        }
        Some((value, way))
    }

    /// The pointer to where a way leads now. `updated` are the labels that the updates to that value are about.
    pub fn follow(&mut self, way: &[Step], updated: &[Label]) -> Option<String> {
        let (mut value, mut pointer) = (self.top(), String::new());
        let last = way.iter().rposition(|step| matches!(step, Step::Item(_)));
        for (number, step) in way.iter().enumerate() {
            let token = match step {
                Step::Key(key) if self.is_document(value) => {
                    value = self.item(value, 0)?;
                    key.clone()
                }
                Step::Key(key) => {
                    value = self.part(value, key)?;
                    escape(key)
                }
                Step::Item(mark) => {
                    self.enter(value)?;
                    let next = match way.get(number + 1) {
                        Some(Step::Key(key)) => &[self.store.labels.intern(key)][..],
                        Some(Step::Item(_)) => &[],
                        None => updated,
                    };
                    let place = self.lists.get_mut(&value)?.find(mark, next, Some(number) != last, &mut self.view)?;
                    value = self.item(value, place)?;
                    place.to_string()
                }
            };
            pointer.extend(["/", &token]);
        }
        self.is_own(value, &pointer).then_some(pointer)
    }

    /// Whether a value is written at its pointer, and is no link or alias that leads to another.
    fn is_own(&mut self, value: Value, pointer: &str) -> bool {
        let Content { document, placement, .. } = self.content;
        let (Value::Slot(slot), Some(outline)) = (value, &document.outline) else { return true };
        let written = outline.slot(slot).value;
        let is_leaf = written.index().is_some() && outline.parts(slot).is_empty();
        let may_be_alias = is_leaf && document.format == Some(Format::Yaml);
        Link::of(written).is_none()
            && (!may_be_alias || self.pointer_to(placement.node(written)).is_some_and(|own| own == pointer))
    }

    /// The pointer to a value of the outline. Of several with the same key, only the last has one.
    pub fn pointer_to_slot(&self, mut slot: SlotId) -> Option<String> {
        let (outline, labels, mut tokens) = (self.content.document.outline.as_ref()?, &self.store.labels, Vec::new());
        while let Some(parent) = outline.slot(slot).parent {
            let token = match outline.slot(parent).shape {
                Shape::Object => labels.with_text(outline.slot(slot).label, escape),
                Shape::Array | Shape::Spread => (slot - outline.part_ids(parent).start).to_string(),
            };
            outline.part(parent, &token, labels).filter(|&found| found == slot)?;
            tokens.push(token);
            slot = parent;
        }
        Some(tokens.iter().rev().flat_map(|token| ["/", token]).collect())
    }

    /// The pointer to one of the file's sets with no name.
    pub fn pointer_to(&mut self, set: Node) -> Option<String> {
        let Some(outline) = &self.content.document.outline else { return self.pointer_in_graph(set) };
        if !self.slots.contains_key(&set) {
            // An alias has the set of its anchor, and no parts. Values that have been promoted since are found too.
            for (id, slot) in (0..).zip(outline.slots()).filter(|(_, slot)| slot.value.index().is_some()) {
                let known = self.slots.entry(self.content.placement.node(slot.value)).or_insert(id);
                *known = if outline.parts(*known).is_empty() { id } else { *known };
            }
        }
        self.pointer_to_slot(*self.slots.get(&set)?)
    }

    fn pointer_in_graph(&mut self, mut set: Node) -> Option<String> {
        let (root, Content { document, placement, .. }) = (self.root(), self.content);
        self.parents.get_or_insert_with(|| {
            let named = document.names.entries().iter().map(|name| placement.node(name.node()));
            let (mut parents, mut open) = (HashMap::default(), named.chain([root]).collect::<Vec<_>>());
            while let Some(parent) = open.pop() {
                for &Edge { label, member } in self.view.edges(parent).iter() {
                    if member.index().is_some() && !member.is_named() && member != root {
                        parents.entry(member).or_insert_with(|| (open.push(member), (parent, label)).1);
                    }
                }
            }
            parents
        });
        let (labels, mut tokens) = (&self.store.labels, Vec::new());
        while !set.is_named() && set != root {
            let (parent, label) = *self.parents.as_ref()?.get(&set)?;
            let list = Value::Members(parent, label);
            self.enter(list)?;
            // A set that is in several lists has its place in the last one that was entered.
            let items = &self.lists[&list].items;
            let place = self.places.get(&set).copied().filter(|&place| items.get(place) == Some(&set));
            let place = place.or_else(|| items.iter().position(|&item| item == set))?;
            tokens.extend([place.to_string(), labels.with_text(label, escape)]);
            set = parent;
        }
        if let Some(address) = self.store.address(set) {
            tokens.extend([labels.with_text(address.fragment, escape), NAMED.into()]);
        }
        Some(tokens.iter().rev().flat_map(|token| ["/", token]).collect())
    }
}

fn escape(key: &str) -> String {
    key.replace('~', "~0").replace('/', "~1")
}
