//! How objects, arrays and scalars become sets, for JSON, YAML and TOML alike.

mod annotations;
mod keys;
mod resume;

use hyperset_model::{Edge, Label, Node};

use super::scalars::{Scalar, Scalars};
use crate::Keep;
use crate::read::outline::DOCUMENT;
use crate::read::{Builder, Fault, Shape, Transcript};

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
    /// Whether an object or array may get an annotation, or has to be transcribed.
    checks_collections: bool,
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
            checks_collections: has_types || keeps_values || !parsing.keys.is_empty(),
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

    #[inline(always)]
    pub fn scalar(&mut self, text: &str, scalar: Scalar, offset: usize) {
        self.out.at(offset);
        let node = match self.frame.meaning {
            Meaning::Plain if !self.checks_scalars => self.out.label(text).atom(),
            _ => self.special_scalar(text, scalar),
        };
        self.leaf(node);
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
        if self.checks_collections {
            self.open_in_detail(collection, role);
        }
        if role == Role::Documents {
            self.out.document().is_stream = true;
        }
        if let Some(outline) = self.out.outline() {
            outline.open();
            if around.role == Role::Documents {
                outline.identify(&format!("{DOCUMENT}{}", around.count));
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
