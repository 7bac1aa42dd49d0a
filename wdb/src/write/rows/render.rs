//! Sets as compact JSON, in a given shape.

use std::ops::Range;

use foldhash::HashMap;
use hyperset_model::{Edge, Kind, Label, Node};

use super::members::Members;
use super::{Field, Rows, Shape, order, pointers};
use crate::json_number::is_literal;
use crate::json_text::{HOME, REFERENCE, push_mark, push_string, push_untyped, separate};
use crate::originals::Position;
use crate::write::Value;
use crate::write::json::{MAX_DEPTH, SMALL};
use crate::write::places::Places;

/// Once a row has so many bytes, a YAML alias is a `$ref` to an earlier occurrence.
const REPEATED_BYTES: usize = 4 << 20;

/// Something that a row may have more than once, or within itself.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Shared {
    /// An object made of the members of a set. Equal sets count as one.
    Set(Node),
    /// A value of a transcript.
    Original(Position),
}

struct Seen {
    number: usize,
    /// Whether it is still being written, or is left for later.
    is_open: bool,
    is_large: bool,
}

/// What is known of the row at hand.
#[derive(Default)]
struct Row {
    start: usize,
    seen: HashMap<Shared, Seen>,
    /// What lies too deep, and goes into the row's `$hyperset.sets`.
    aside: Vec<Shared>,
    /// How many members have been written.
    size: usize,
    depth: u32,
    /// Whether it has a reference. It is then written again, with a mark at everything that one may lead to.
    refers: bool,
    marks_homes: bool,
}

pub(super) struct Renderer<'v> {
    pub value: &'v Value<'v>,
    pub members: Members<'v>,
    pub out: String,
    expand: bool,
    /// `$type`, `$copy` and `$array`, if they are not data.
    annotations: Option<[Label; 3]>,
    row: Row,
}

impl<'v> Renderer<'v> {
    pub fn new(value: &'v Value<'v>, expand: bool) -> Self {
        Renderer::with_roots(value, expand, &[value.root])
    }

    pub fn with_roots(value: &'v Value<'v>, expand: bool, roots: &[Node]) -> Self {
        let annotations =
            value.originals.is_exact.then(|| ["$type", "$copy", "$array"].map(|it| value.labels.intern(it)));
        Renderer {
            value,
            members: Members::new(value, roots),
            out: String::new(),
            expand,
            annotations,
            row: Row::default(),
        }
    }

    /// The rows of the root: in the order that the query gives, and where that leaves a choice, by value.
    pub fn table(mut self, rows: &Rows) -> (String, Vec<Range<usize>>) {
        let root = self.value.root;
        let (places, mut placed) = (Places::new(self.value, &self.members.classes), HashMap::default());
        let mut ranges = match rows {
            Rows::Constant if self.is_array(root) => return self.table(&Rows::Each(Shape::Any)),
            Rows::Constant | Rows::One(_) => vec![self.row(|it| it.shaped(root, rows.shape()))],
            _ => {
                let members = self.data(root);
                let row = |edge: Edge| {
                    let place = (!places.is_empty()).then(|| places.of(edge.label, self.members.class(edge.member)));
                    placed.extend(place.map(|place| (self.out.len(), place)));
                    self.row(|it| it.member(edge, rows))
                };
                members.into_iter().map(row).collect()
            }
        };
        order::sort(&self.out, &mut ranges);
        if !placed.is_empty() {
            ranges.sort_by_cached_key(|range| placed[&range.start]);
        }
        (self.out, ranges)
    }

    pub fn each(mut self, sets: &[Node]) -> (String, Vec<Range<usize>>) {
        let ranges = sets.iter().map(|&set| self.row(|it| it.any(set))).collect();
        (self.out, ranges)
    }

    fn is_array(&self, set: Node) -> bool {
        self.value.originals.first_byte(set).map_or_else(
            || {
                let (members, items) = (self.data(set), ["item", "row"].map(|it| self.value.labels.intern(it)));
                !members.is_empty() && items.iter().any(|&label| members.iter().all(|edge| edge.label == label))
            },
            |bracket| bracket == b'[',
        )
    }

    fn row(&mut self, write: impl Fn(&mut Self)) -> Range<usize> {
        let start = self.out.len();
        self.row = Row { start, ..Row::default() };
        write(self);
        if self.row.refers {
            self.out.truncate(start);
            self.row = Row { start, marks_homes: true, ..Row::default() };
            write(self);
            self.write_aside();
            let marked = self.out.split_off(start);
            pointers::resolve(&marked, &mut self.out);
        }
        start..self.out.len()
    }

    fn write_aside(&mut self) {
        if self.row.aside.is_empty() {
            return;
        }
        if self.out.ends_with(']') {
            self.out.insert_str(self.row.start, r#"{"item":"#);
        } else {
            self.out.pop();
        }
        self.out.push_str(r#","$hyperset":{"sets":["#);
        let mut next = 0;
        while let Some(&shared) = self.row.aside.get(next) {
            separate(&mut self.out);
            self.home(shared, self.row.seen[&shared].number);
            next += 1;
        }
        self.out.push_str("]}}");
    }

    /// The members of a set that are data.
    pub fn data(&self, set: Node) -> Vec<Edge> {
        let mut members = self.members.distinct(set);
        self.annotations.iter().for_each(|labels| members.retain(|edge| !labels.contains(&edge.label)));
        members
    }

    /// Writes the row that a member gives.
    fn member(&mut self, edge: Edge, rows: &Rows) {
        match rows {
            Rows::Keyed(shape) => {
                self.out.push_str(r#"{"key":"#);
                self.value.labels.with_text(edge.label, |text| push_untyped(&mut self.out, text));
                self.out.push_str(r#","value":"#);
                self.shaped(edge.member, shape);
                self.out.push('}');
            }
            Rows::Members { shape: Shape::Any, is_label_known } if self.members.class(edge.member) == Node::EMPTY => {
                let is_record = *is_label_known || edge.label == self.value.labels.intern("item");
                if is_record && !self.is_value(edge) { self.any(edge.member) } else { self.scalar(edge) }
            }
            _ => self.shaped(edge.member, rows.shape()),
        }
    }

    fn shaped(&mut self, set: Node, shape: &Shape) {
        match shape {
            Shape::Any => self.any(set),
            Shape::Array(rows) => self.array(&self.data(set), |it, edge| it.member(edge, rows)),
            Shape::Record(fields, others) => {
                let mut members = self.members.distinct(set);
                self.out.push('{');
                for Field { key, shape, is_repeated } in fields {
                    let label = Label::short(key).unwrap_or_else(|| self.value.labels.intern(key));
                    let start = members.partition_point(|edge| edge.label < label);
                    let run = start..members.partition_point(|edge| edge.label <= label);
                    self.key(key);
                    self.run(&members[run.clone()], *is_repeated, shape);
                    members.drain(run);
                }
                others.iter().for_each(|shape| self.entries(&members, &[], shape));
                self.out.push('}');
            }
        }
    }

    pub fn key(&mut self, key: &str) {
        separate(&mut self.out);
        push_string(&mut self.out, key);
        self.out.push(':');
    }

    /// Writes the value of the members with one label.
    pub fn run(&mut self, run: &[Edge], is_array: bool, shape: &Shape) {
        self.row.size += run.len();
        match run {
            [] if !is_array => self.out.push_str("null"),
            [only] if !is_array => self.shaped(only.member, shape),
            _ => self.array(run, |it, edge| it.shaped(edge.member, shape)),
        }
    }

    /// Writes a key for each label of the members, and for each of `arrays`, in the order of their texts.
    fn entries(&mut self, members: &[Edge], arrays: &[Label], shape: &Shape) {
        let runs = members.chunk_by(|a, b| a.label == b.label).map(|run| (run[0].label, run));
        let is_empty = |label: &&Label| members.binary_search_by_key(*label, |edge| edge.label).is_err();
        let runs = runs.chain(arrays.iter().filter(is_empty).map(|&label| (label, &[][..])));
        let mut entries: Vec<_> = runs.map(|(label, run)| (self.value.labels.text(label), label, run)).collect();
        entries.sort_by_cached_key(|(key, ..)| order::of_text(key));
        for (key, label, run) in entries {
            self.key(&key);
            self.run(run, arrays.contains(&label), shape);
        }
    }

    /// Writes an item for each member, in the order of the items.
    pub fn array(&mut self, members: &[Edge], write: impl Fn(&mut Self, Edge)) {
        self.out.push('[');
        let start = self.out.len();
        let item = |&edge: &Edge| {
            let from = self.out.len() - start;
            write(self, edge);
            from..self.out.len() - start
        };
        let mut items: Vec<_> = members.iter().map(item).collect();
        if items.len() > 1 {
            let unsorted = self.out.split_off(start);
            order::sort(&unsorted, &mut items);
            for item in items {
                separate(&mut self.out);
                self.out.push_str(&unsorted[item]);
            }
        }
        self.out.push(']');
    }

    /// Whether a member is `v:{}`, and the file has no empty object or array there.
    fn is_value(&self, edge: Edge) -> bool {
        self.members.class(edge.member) == Node::EMPTY
            && !matches!(self.value.originals.first_byte(edge.member), Some(b'{' | b'['))
    }

    /// Writes the `v` of a member `v:{}`.
    fn scalar(&mut self, edge: Edge) {
        match self.value.originals.position(edge.member).filter(|_| self.is_value(edge)) {
            Some(position) => self.copy_value(position),
            None => self.value.labels.with_text(edge.label, |text| match self.value.originals.is_complete {
                false if is_literal(text) => self.out.push_str(text),
                _ => push_untyped(&mut self.out, text),
            }),
        }
    }

    /// Writes a set of no given shape.
    pub fn any(&mut self, set: Node) {
        match (set.kind(), self.value.originals.position(set)) {
            (Kind::Atom(label), _) => self.scalar(Edge { label, member: Node::EMPTY }),
            _ if self.is_value(Edge { label: Label(0), member: set }) => self.out.push_str("null"),
            (_, Some(position)) => self.original(position),
            _ => match (set.is_named() && !self.expand && self.row.depth > 0).then(|| (self.value.name)(set)).flatten()
            {
                Some(name) => pointers::push_reference(&mut self.out, &name),
                None => self.by_members(set),
            },
        }
    }

    /// The values of one of the [annotations](Self::annotations) of a set.
    fn annotated(&self, set: Node, which: usize) -> Vec<Label> {
        let Some(labels) = self.annotations else { return Vec::new() };
        let members = self.members.distinct(set).into_iter().filter(|edge| edge.label == labels[which]);
        members.flat_map(|edge| self.members.distinct(edge.member)).map(|value| value.label).collect()
    }

    pub fn by_members(&mut self, set: Node) {
        let members = self.data(set);
        if !members.iter().all(|&edge| self.is_value(edge)) || !self.annotated(set, 2).is_empty() {
            return self.share(Shared::Set(set));
        }
        let types = self.annotated(set, 0);
        let is = |name: &str| types.contains(&self.value.labels.intern(name));
        match members[..] {
            [] => self.out.push_str(if is("object") {
                "{}"
            } else if is("array") {
                "[]"
            } else {
                "null"
            }),
            [only] if is("string") => self.value.labels.with_text(only.label, |text| push_string(&mut self.out, text)),
            [only] => self.scalar(only),
            _ => self.array(&members, Self::scalar),
        }
    }

    /// Writes something in full, or as a reference if it lies within itself, is large and written already, or lies
    /// too deep.
    pub fn share(&mut self, shared: Shared) {
        let key = if let Shared::Set(set) = shared { Shared::Set(self.members.class(set)) } else { shared };
        let (next, row) = (self.row.seen.len(), &mut self.row);
        let is_long = self.out.len() - row.start > REPEATED_BYTES;
        let seen = row.seen.entry(key).or_insert(Seen { number: next, is_open: false, is_large: false });
        let is_costly = if let Shared::Set(_) = key { seen.is_large } else { is_long && seen.number != next };
        let (number, is_known) = (seen.number, std::mem::replace(&mut seen.is_open, true) || is_costly);
        if is_known || row.depth >= MAX_DEPTH {
            row.aside.extend((!is_known).then_some(key));
            (row.refers, row.size) = (true, row.size + SMALL as usize + 1);
            return push_mark(&mut self.out, REFERENCE, number);
        }
        let before = row.size;
        self.home(shared, number);
        self.row.seen.insert(key, Seen { number, is_open: false, is_large: self.row.size - before > SMALL as usize });
    }

    fn home(&mut self, shared: Shared, number: usize) {
        if self.row.marks_homes {
            push_mark(&mut self.out, HOME, number);
        }
        self.row.depth += 1;
        match shared {
            Shared::Original(position) => self.copy_with_changes(position),
            Shared::Set(set) => {
                self.out.push('{');
                self.entries(&self.data(set), &self.annotated(set, 2), &Shape::Any);
                self.out.push('}');
            }
        }
        self.row.depth -= 1;
    }
}
