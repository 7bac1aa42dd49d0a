//! How objects, arrays and scalars become sets, for JSON and YAML alike.

use hyperset_model::{Edge, Label, Node};

use crate::error::quoted;
use crate::read::{Builder, Fault, Shape};

/// A value that has parts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::read) enum Collection {
    Object,
    Array,
    /// The values of a file that has several. `#` in each means that value.
    Documents,
}

/// What kind of scalar a text is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::read) enum Scalar {
    String,
    Null,
    /// A number, `true` or `false`.
    Other,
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
    /// `$ref`.
    Link,
    /// `$id`.
    Base,
    /// `$anchor`.
    Anchor,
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
}

pub(in crate::read) struct Tree<'b, 'a> {
    out: &'b mut Builder<'a>,
    frame: Frame,
    outer: Vec<Frame>,
    root: Node,
    /// Whether options give some keys a meaning.
    has_options: bool,
    item: Label,
}

impl<'b, 'a> Tree<'b, 'a> {
    pub fn new(out: &'b mut Builder<'a>) -> Self {
        let (item, options) = (out.label("item"), out.options());
        let has_options = !options.ids.is_empty() || !options.refs.is_empty();
        let (role, meaning) = (Role::Top, Meaning::Plain);
        let frame = Frame { role, label: item, key: item, meaning, count: 0, target: None, named: None };
        Tree { out, frame, outer: Vec::new(), root: Node::EMPTY, has_options, item }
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
        if self.has_options || text.starts_with('$') || self.frame.role == Role::Escape {
            self.special_key(text, offset)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn special_key(&mut self, text: &str, offset: usize) -> Result<(), Fault> {
        let options = self.out.options();
        let is_among = |keys: &[String]| keys.iter().any(|key| key == text);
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
            (_, "$ref") => Meaning::Link,
            (_, "$id") => Meaning::Base,
            (_, "$anchor") => Meaning::Anchor,
            (_, "$hyperset") => Meaning::Escape,
            _ => Meaning::Plain,
        };
        Ok(())
    }

    #[inline(always)]
    pub fn scalar(&mut self, text: &str, scalar: Scalar, offset: usize) {
        self.out.at(offset);
        let node = match self.frame.meaning {
            Meaning::Plain => self.out.label(text).atom(),
            _ => self.special_scalar(text, scalar, offset),
        };
        self.leaf(node);
    }

    #[inline(never)]
    fn special_scalar(&mut self, text: &str, scalar: Scalar, offset: usize) -> Node {
        let is_name = scalar != Scalar::Null && !text.is_empty();
        match (self.frame.meaning, scalar) {
            (Meaning::Link, Scalar::String) => return *self.frame.target.insert(self.out.link(text)),
            (Meaning::Base, Scalar::String) => self.out.outline().into_iter().for_each(|values| values.identify(text)),
            (Meaning::Anchor, Scalar::String) => self.out.outline().into_iter().for_each(|values| values.anchor(text)),
            (Meaning::Reference, _) if is_name => {
                let set = self.out.reference(text);
                if self.frame.role == Role::Object && self.frame.key == self.out.label("$ref") {
                    self.frame.target = Some(set);
                }
                return set;
            }
            (Meaning::Id, _) if is_name && self.frame.named.is_none() => {
                self.frame.named = self.out.define(text);
                if self.frame.named.is_none() {
                    let message = format!("the ID {} is taken; references lead to its first object", quoted(text));
                    self.out.warn(offset, message);
                }
            }
            _ => {}
        }
        self.out.label(text).atom()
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
                self.out.push(self.frame.label, node);
                self.frame.label = self.position_label(self.frame.count);
                self.frame.key = self.frame.label;
            }
            _ => self.out.push(self.frame.label, node),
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
            _ if matches!(self.frame.role, Role::Object | Role::Escape) => Role::Spread,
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
        self.frame = Frame { role, label, key, meaning, count: 0, target: None, named: None };
        Ok(())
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
        let Frame { role, count, target, named, .. } = std::mem::replace(&mut self.frame, around);
        let node = match (named, target) {
            _ if !role.is_set() => Node::EMPTY,
            (Some(set), _) => {
                self.out.close_as(set);
                set
            }
            (_, Some(target)) if count == 1 => {
                self.out.close_as(Node::EMPTY);
                target
            }
            _ => self.out.close(),
        };
        if let Some(outline) = self.out.outline() {
            outline.close(around.key, node, role.shape());
        }
        if role.is_set() {
            self.end_part(node);
        } else {
            self.frame.count += 1;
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
