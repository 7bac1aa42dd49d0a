//! How objects, arrays and scalars become sets, for JSON, YAML and TOML alike.

use hyperset_model::{Edge, Label, Node};

use super::scalars::{Scalar, Scalars};
use crate::Keep;
use crate::error::quoted;
use crate::read::references::is_among;
use crate::read::{Builder, Fault, Shape, Transcript, names};

/// A value that has parts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::read) enum Collection {
    Object,
    Array,
    /// The values of a file that has several. `#` in each means that value.
    Documents,
}

/// What becomes of the parts of a collection.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// There is one: the root.
    Top,
    /// They are the members of a new set, labelled with their keys.
    Object,
    /// They are the members of a new set, labelled `item`.
    Items,
    Documents,
    /// They are the members of a new set, labelled with their positions.
    Indexed,
    /// They are members of the set around, labelled with the array's key.
    Spread,
    /// The value of `$hyperset`: what is under `member` belongs to the set around, labelled `$hyperset`.
    Escape,
    /// The value of `$hyperset.sets`: they are members of nothing, and only links lead to them.
    Aside,
}

/// What a key makes of its value, besides a member.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Meaning {
    Plain,
    /// `$ref` or `$dynamicRef`.
    Link,
    /// `$id`, or `id` in draft 4.
    Base,
    /// `$anchor`.
    Anchor,
    /// `$dynamicAnchor`.
    DynamicAnchor,
    /// `$hyperset`.
    Escape,
    /// `sets` in that.
    Aside,
    /// Given with `--id`.
    Id,
    /// Given with `--ref`.
    Reference,
}

/// An open collection.
#[derive(Clone, Copy)]
struct Frame {
    role: Role,
    /// The label of the next part, its key in the outline, and what that means.
    label: Label,
    key: Label,
    meaning: Meaning,
    /// How many parts have ended.
    count: u32,
    /// Where `$ref` leads, in an object that has it.
    target: Option<Node>,
    /// The named set that an ID makes of this object.
    named: Option<Node>,
    /// Whether it has a key other than `item`. This is only noted in the exact reading.
    has_key: bool,
}

impl Frame {
    #[inline(always)]
    fn new(role: Role, label: Label, key: Label, meaning: Meaning) -> Frame {
        Frame { role, label, key, meaning, count: 0, target: None, named: None, has_key: false }
    }
}

pub(in crate::read) struct Tree<'b, 'a> {
    out: &'b mut Builder<'a>,
    frame: Frame,
    outer: Vec<Frame>,
    root: Node,
    /// Whether any key may have a meaning, or has to be noted.
    checks_keys: bool,
    /// Whether more than the text of a scalar may count.
    checks_scalars: bool,
    has_types: bool,
    keeps_values: bool,
    is_draft_4: bool,
    scalars: Scalars,
    /// The YAML tag of the next value.
    tag: Option<Label>,
    /// The entry of a map given with `--keys` that is open: how many collections lie around it, and its key.
    entry: Option<(usize, Label)>,
    item: Label,
}

/// Whether a text declares itself a JSON Schema of draft 4, where `id` is what later became `$id`.
fn is_draft_4(text: &str) -> bool {
    let declares = |at: usize| text[text.floor_char_boundary(at.saturating_sub(32))..at].contains("$schema");
    memchr::memmem::find_iter(text.as_bytes(), "json-schema.org/draft-04/").any(declares)
}

impl<'b, 'a> Tree<'b, 'a> {
    pub fn new(text: &str, out: &'b mut Builder<'a>) -> Self {
        let (item, options, parsing) = (out.label("item"), out.options(), out.parsing());
        let (has_types, keeps_values) = (parsing.exact.types, parsing.originals == Keep::Values);
        let is_draft_4 = out.outline().is_some() && is_draft_4(text);
        out.count_copies();
        Tree {
            frame: Frame::new(Role::Top, item, item, Meaning::Plain),
            outer: Vec::new(),
            root: Node::EMPTY,
            checks_keys: options.ids.len() + options.refs.len() + parsing.keys.len() > 0
                || has_types
                || keeps_values
                || is_draft_4,
            checks_scalars: has_types || parsing.originals != Keep::Nothing || out.is_addressable(),
            has_types,
            keeps_values,
            is_draft_4,
            scalars: Scalars::new(out),
            tag: None,
            entry: None,
            item,
            out,
        }
    }

    /// The transcript, if every value goes into it.
    #[inline(always)]
    pub fn transcript(&mut self) -> Option<&mut Transcript> {
        if self.keeps_values { self.out.transcript() } else { None }
    }

    /// Gives the tag of the next value, which only the exact reading keeps.
    pub fn tag(&mut self, tag: Option<&str>) {
        self.tag = tag.filter(|_| self.has_types).map(|tag| self.out.label(tag));
    }

    pub fn builder(&mut self) -> &mut Builder<'a> {
        self.out
    }

    /// The top value, once it has ended.
    pub fn root(&self) -> Node {
        self.root
    }

    /// Gives the key of the next part of an object.
    #[inline(always)]
    pub fn key(&mut self, text: &str, offset: usize) -> Result<(), Fault> {
        let label = self.out.label(text);
        (self.frame.label, self.frame.key, self.frame.meaning) = (label, label, Meaning::Plain);
        if self.checks_keys || text.starts_with('$') || self.frame.role == Role::Escape {
            self.special_key(text, offset)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn special_key(&mut self, text: &str, offset: usize) -> Result<(), Fault> {
        let options = self.out.options();
        self.frame.has_key |= self.frame.key != self.item;
        self.transcript().into_iter().for_each(|transcript| transcript.key(text));
        let is_owner = |owner: &str| {
            // An item of an array under a key belongs to that key, also where it is labelled with its position.
            let around = self.outer.iter().rev().find(|frame| frame.role != Role::Indexed);
            around.is_some_and(|frame| frame.role != Role::Top && frame.label == self.out.label(owner))
        };
        let is_among = |keys: &[String]| is_among(keys, text, is_owner);
        self.frame.meaning = match (self.frame.role, text) {
            (Role::Escape, "member") => {
                self.frame.label = self.out.label("$hyperset");
                Meaning::Plain
            }
            (Role::Escape, "sets") => Meaning::Aside,
            (Role::Escape, _) => {
                let message =
                    format!("expected `member` or `sets` in the reserved `$hyperset`, found {}", quoted(text));
                return Err(Fault::new(offset, message));
            }
            _ if is_among(&options.ids) => Meaning::Id,
            _ if is_among(&options.refs) => Meaning::Reference,
            (_, "$ref" | "$dynamicRef") => Meaning::Link,
            (_, "$id") => Meaning::Base,
            (_, "id") if self.is_draft_4 => Meaning::Base,
            (_, "$dynamicAnchor") => Meaning::DynamicAnchor,
            (_, "$anchor") => Meaning::Anchor,
            (_, "$hyperset") => Meaning::Escape,
            _ => Meaning::Plain,
        };
        if self.frame.meaning == Meaning::Reference {
            self.out.refers_by(self.frame.label);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn scalar(&mut self, text: &str, scalar: Scalar, offset: usize) {
        self.out.at(offset);
        let node = match self.frame.meaning {
            Meaning::Plain if !self.checks_scalars => self.out.label(text).atom(),
            _ => self.special_scalar(text, scalar),
        };
        self.leaf(node);
    }

    #[inline(never)]
    fn special_scalar(&mut self, text: &str, scalar: Scalar) -> Node {
        let tag = self.tag.take();
        match self.follow(text, scalar) {
            Some(target) => {
                if self.keeps_values {
                    Scalars::transcribe(text, scalar, self.out);
                }
                target
            }
            None if self.checks_scalars => self.scalars.node(text, scalar, tag, self.out),
            None => self.out.label(text).atom(),
        }
    }

    /// Does what the key makes of a scalar, and returns its target if it is a link or a reference.
    #[inline(always)]
    fn follow(&mut self, text: &str, scalar: Scalar) -> Option<Node> {
        let is_name = scalar != Scalar::Null && !text.is_empty();
        match (self.frame.meaning, scalar) {
            (Meaning::Link, Scalar::String) => return Some(*self.frame.target.insert(self.out.link(text))),
            (Meaning::Base, Scalar::String) => self.out.outline()?.identify(text),
            (Meaning::Anchor, Scalar::String) => self.out.outline()?.anchor(text),
            (Meaning::DynamicAnchor, Scalar::String) => self.out.outline()?.dynamic_anchor(text),
            (Meaning::Reference, _) if is_name => {
                let set = self.out.reference(text);
                if self.frame.role == Role::Object && self.frame.key == self.out.label("$ref") {
                    self.frame.target = Some(set);
                }
                return Some(set);
            }
            (Meaning::Id, _) if is_name && self.frame.named.is_none() => {
                self.frame.named = Some(self.out.define(text).unwrap_or_else(|| self.out.homonym(text)));
            }
            _ => {}
        }
        None
    }

    /// Notes that the value which has just ended was an array of so many items. One item under a key looks like a
    /// value on its own, and none like no key.
    #[inline]
    pub fn note_array(&mut self, length: usize) {
        if self.has_types && length < 2 && self.frame.role == Role::Object {
            self.out.push(self.out.label("$array"), self.frame.key.atom());
        }
    }

    /// Gives the open set of a collection its type, where its members do not tell that.
    #[inline(never)]
    fn note_type(&mut self, Frame { role, count, has_key, .. }: Frame) {
        let are_positions = |out: &Builder| {
            let array = out.label("$array");
            let keys = || out.members().iter().filter(|edge| edge.label != array);
            let is_position =
                |edge: &Edge| out.with_text(edge.label, names::number).is_some_and(|it| it < count as usize);
            keys().all(is_position)
        };
        match role {
            Role::Object if !has_key || self.out.options().indexed_arrays && are_positions(self.out) => {
                self.out.annotate("$type", "object");
            }
            Role::Items | Role::Indexed if count == 0 && self.frame.role != Role::Object => {
                self.out.annotate("$type", "array");
            }
            _ => {}
        }
    }

    /// Gives a value that has no parts of its own here.
    #[inline(always)]
    pub fn leaf(&mut self, node: Node) {
        if let Some(outline) = self.out.outline() {
            outline.value(self.frame.key, node);
        }
        self.end_part(node);
    }

    #[inline(always)]
    fn end_part(&mut self, node: Node) {
        self.frame.count += 1;
        match self.frame.role {
            Role::Top => self.root = node,
            Role::Aside => {}
            Role::Indexed => {
                self.out.push_part(self.frame.label, node);
                self.frame.label = self.position_label(self.frame.count);
                self.frame.key = self.frame.label;
            }
            _ => self.out.push_part(self.frame.label, node),
        }
    }

    fn position_label(&self, position: u32) -> Label {
        self.out.label(itoa::Buffer::new().format(position))
    }

    #[inline(always)]
    fn role(&self, collection: Collection) -> Role {
        match (collection, self.frame.meaning) {
            (Collection::Documents, _) => Role::Documents,
            (Collection::Object, Meaning::Escape) => Role::Escape,
            (Collection::Object, _) => Role::Object,
            (Collection::Array, Meaning::Aside) => Role::Aside,
            _ if self.out.options().indexed_arrays => Role::Indexed,
            // An array with a tag needs a set to hold that.
            _ if matches!(self.frame.role, Role::Object | Role::Escape) && self.tag.is_none() => Role::Spread,
            _ => Role::Items,
        }
    }

    /// Whether a collection that opened here would be a set.
    pub fn makes_set(&self, collection: Collection) -> bool {
        self.role(collection).is_set()
    }

    #[inline(always)]
    pub fn open(&mut self, collection: Collection, offset: usize) -> Result<(), Fault> {
        let (around, role) = (self.frame, self.role(collection));
        self.out.at(offset);
        if role.is_set() {
            self.out.open()?;
        }
        if self.checks_keys {
            self.open_in_detail(collection, role);
        }
        if role == Role::Documents {
            self.out.document().is_stream = true;
        }
        if let Some(outline) = self.out.outline() {
            outline.open();
            if around.role == Role::Documents {
                outline.identify(&format!("?document={}", around.count));
            }
        }
        let (label, key) = match role {
            Role::Spread => (around.label, around.key),
            Role::Indexed => (self.position_label(0), self.position_label(0)),
            _ => (self.item, self.item),
        };
        let meaning = if around.meaning == Meaning::Reference { Meaning::Reference } else { Meaning::Plain };
        self.outer.push(around);
        self.frame = Frame::new(role, label, key, meaning);
        Ok(())
    }

    #[inline(never)]
    fn open_in_detail(&mut self, collection: Collection, role: Role) {
        if let Some(tag) = self.tag.take().filter(|_| role.is_set()) {
            self.out.push(self.out.label("$tag"), tag.atom());
        }
        let is_map = |owner: &Frame| self.out.parsing().keys.iter().any(|key| self.out.label(key) == owner.label);
        self.entry.take_if(|(depth, _)| *depth >= self.outer.len());
        if self.entry.is_none() && self.frame.role == Role::Object && self.outer.last().is_some_and(is_map) {
            self.entry = Some((self.outer.len(), self.frame.key));
        }
        if let Some((_, key)) = self.entry.filter(|_| role == Role::Object) {
            self.out.push(self.out.label("$key"), key.atom());
        }
        if let Some(transcript) = self.transcript() {
            transcript.open(if collection == Collection::Object { '{' } else { '[' });
        }
    }

    /// Gives `set` the members that the innermost open set has by now.
    pub fn copy_members_to(&mut self, set: Node) {
        for place in 0..self.out.members().len() {
            let Edge { label, member } = self.out.members()[place];
            self.out.add(set, label, member);
        }
    }

    /// Ends the innermost collection. Returns its node, which is `{}` where it is no set.
    #[inline(always)]
    pub fn close(&mut self) -> Node {
        let Some(around) = self.outer.pop() else { return Node::EMPTY };
        let frame @ Frame { role, count, target, named, meaning, .. } = std::mem::replace(&mut self.frame, around);
        if self.has_types {
            self.note_type(frame);
        }
        let node = match (named, target) {
            _ if !role.is_set() => Node::EMPTY,
            (Some(set), _) => {
                self.out.close_as(set);
                set
            }
            // A link that is a whole entry of a map is a set of its own, for the sake of its key.
            (_, Some(target)) if count == 1 && self.entry.is_none_or(|(depth, _)| depth != self.outer.len()) => {
                self.out.close_as(Node::EMPTY);
                target
            }
            _ if self.keeps_values => self.out.close_stored(),
            _ => self.out.close(),
        };
        if let Some(transcript) = self.transcript() {
            transcript.close(Some(node).filter(|&node| Some(node) != target || named.is_some()));
        }
        if meaning == Meaning::Reference && matches!(role, Role::Items | Role::Indexed) {
            self.out.refers_from(node);
        }
        if let Some(outline) = self.out.outline() {
            outline.close(around.key, node, role.shape());
        }
        if role.is_set() {
            self.end_part(node);
        } else {
            self.frame.count += 1;
        }
        if matches!(role, Role::Spread | Role::Indexed | Role::Items) {
            self.note_array(count as usize);
        }
        node
    }
}

impl Role {
    #[inline(always)]
    fn is_set(self) -> bool {
        matches!(self, Role::Object | Role::Items | Role::Documents | Role::Indexed)
    }

    fn shape(self) -> Shape {
        match self {
            Role::Top | Role::Object | Role::Escape => Shape::Object,
            Role::Items | Role::Documents | Role::Indexed | Role::Aside => Shape::Array,
            Role::Spread => Shape::Spread,
        }
    }
}
