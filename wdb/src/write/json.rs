//! JSON.
//!
//! A small set is written wherever it is a member. Any other is written once, at its *home*, the shallowest place where
//! it occurs, and is a `$ref` elsewhere. If that place is too deep, its home is in the root's `$hyperset.sets`, which
//! holds no members. Members labelled `$hyperset` go in `$hyperset.member`.

use std::fmt::Write as _;
use std::io::{self, Write};

use super::layout::{Item, Layout, Member};
use super::{Out, new_line, write_char, write_escaped};
use crate::json_number::is_literal;

/// The most members, at any depth, of a set that is repeated rather than referred to.
pub(super) const SMALL: u32 = 100;
/// How many sets may lie around a home. With arrays, this stays below the 256 levels that jq reads.
pub(super) const MAX_DEPTH: u32 = 80;
/// About the longest pointer to a shared set, in bytes.
const MAX_POINTER: u32 = 400;
const RESERVED: &str = "$hyperset";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Home {
    Everywhere,
    Root,
    /// The member at this place in that set.
    Member {
        parent: u32,
        place: u32,
    },
    /// This place in `$hyperset.sets`.
    Aside(u32),
}

struct Printer<'l> {
    layout: &'l Layout,
    homes: Vec<Home>,
    aside: Vec<u32>,
    /// Whether any `$ref` is written.
    refers: bool,
    /// Whether that is so, and a reader might take `id` for `$id`.
    may_be_draft_4: bool,
}

pub(super) fn write(out: &mut Out, layout: &Layout) -> io::Result<()> {
    let printer = Printer::new(layout);
    match layout.root {
        Item::Set(root) => printer.set(out, root, 0)?,
        item => printer.item(out, item, Home::Root, 0)?,
    }
    out.write_all(b"\n")
}

/// For each set, its members at any depth; more than [`SMALL`] where that is many or endless.
fn sizes(layout: &Layout) -> Vec<u32> {
    let mut sizes = vec![SMALL + 1; layout.set_count()];
    for set in 0..layout.founded {
        let size = |member: &Member| 1 + member.set().map_or(0, |member| sizes[member as usize]);
        sizes[set as usize] = layout.members(set).iter().take(SMALL as usize + 1).map(size).sum::<u32>().min(SMALL + 1);
    }
    sizes
}

impl<'l> Printer<'l> {
    fn new(layout: &'l Layout) -> Self {
        let ((order, uses), sizes) = (layout.reached(), sizes(layout));
        let homes = vec![Home::Everywhere; layout.set_count()];
        let mut printer =
            Printer { layout, homes, aside: Vec::new(), refers: layout.names.count() > 0, may_be_draft_4: false };
        order.first().into_iter().for_each(|&root| printer.homes[root as usize] = Home::Root);
        // The depth of each home, and roughly the length of the pointer to it.
        let mut distances = vec![(0, 0); layout.set_count()];
        for parent in order {
            let (depth, length): (u32, u32) = distances[parent as usize];
            for (place, member) in (0..).zip(layout.members(parent)) {
                let Some(set) = member.set().filter(|&set| sizes[set as usize] > SMALL) else { continue };
                let (index, step) = (set as usize, layout.labels.get(member.label).len() as u32 + 4);
                let length = length.saturating_add(step);
                if printer.homes[index] != Home::Everywhere {
                    printer.refers = true;
                } else if depth >= MAX_DEPTH || (uses[index] > 1 && length > MAX_POINTER) {
                    (printer.homes[index], printer.refers) = (Home::Aside(printer.aside.len() as u32), true);
                    printer.aside.push(set);
                } else {
                    (printer.homes[index], distances[index]) = (Home::Member { parent, place }, (depth + 1, length));
                }
            }
        }
        let mut texts = (0..layout.labels.count()).map(|text| layout.labels.get(text));
        printer.may_be_draft_4 = printer.refers && texts.any(|text| text.contains("json-schema.org/draft-04/"));
        printer
    }

    fn label(&self, member: &Member) -> &'l str {
        self.layout.labels.get(member.label)
    }

    /// The sets that go in this set's `$hyperset.sets`.
    fn aside_in(&self, set: u32) -> &[u32] {
        if self.homes[set as usize] == Home::Root { &self.aside } else { &[] }
    }

    /// Whether a set is an array, unless it stands alone under a key, where an array would mean several members.
    fn is_list(&self, set: u32) -> bool {
        let members = self.layout.members(set);
        members[0].label == members[members.len() - 1].label
            && self.label(&members[0]) == "item"
            && self.aside_in(set).is_empty()
    }

    fn item(&self, out: &mut Out, item: Item, here: Home, depth: usize) -> io::Result<()> {
        match item {
            Item::Empty => out.write_all(b"{}"),
            Item::Atom(text, is_string) => match self.layout.labels.get(text) {
                text if !is_string && is_literal(text) => out.write_all(text.as_bytes()),
                text => string(out, text),
            },
            Item::Name(name) => reference(out, self.layout.names.get(name)),
            Item::Set(set) if self.is_home(set, here) => self.set(out, set, depth),
            Item::Set(set) => {
                let mut pointer = String::new();
                self.point_to(set, &mut pointer);
                reference(out, &pointer)
            }
        }
    }

    fn is_home(&self, set: u32, here: Home) -> bool {
        [Home::Everywhere, here].contains(&self.homes[set as usize])
    }

    fn set(&self, out: &mut Out, set: u32, depth: usize) -> io::Result<()> {
        if self.is_list(set) {
            self.array(out, set, 0, self.layout.members(set), depth)
        } else {
            self.object(out, set, depth)
        }
    }

    fn array(&self, out: &mut Out, parent: u32, first: u32, members: &[Member], depth: usize) -> io::Result<()> {
        let item = |out: &mut Out, (place, member): (u32, &Member)| {
            self.item(out, member.item, Home::Member { parent, place }, depth + 1)
        };
        sequence(out, b"[]", (first..).zip(members), depth, item)
    }

    fn object(&self, out: &mut Out, set: u32, depth: usize) -> io::Result<()> {
        let mut place = 0;
        let runs = self.layout.members(set).chunk_by(|a, b| a.label == b.label).map(|run| {
            place += run.len() as u32;
            (self.label(&run[0]), place - run.len() as u32, run)
        });
        let reserved = || self.layout.members(set).iter().any(|member| self.label(member) == RESERVED);
        let only_aside = (!self.aside_in(set).is_empty() && !reserved()).then_some((RESERVED, 0, &[][..]));
        sequence(out, b"{}", runs.chain(only_aside), depth, |out, (label, first, run)| {
            key(out, label)?;
            if label == RESERVED {
                self.reserved(out, set, first, run, depth + 1)
            } else {
                self.run(out, set, first, run, depth + 1)
            }
        })
    }

    /// The value for all members that have one label.
    fn run(&self, out: &mut Out, parent: u32, first: u32, run: &[Member], depth: usize) -> io::Result<()> {
        let here = Home::Member { parent, place: first };
        match *run {
            [Member { item: Item::Set(set), .. }] if self.is_home(set, here) => self.object(out, set, depth),
            [member] if !self.is_keyword(parent, &member) => self.item(out, member.item, here, depth),
            _ => self.array(out, parent, first, run, depth),
        }
    }

    /// Whether a plain string here would be a link, or would change what links mean. In an array it does neither.
    fn is_keyword(&self, parent: u32, member: &Member) -> bool {
        matches!(member.item, Item::Atom(..))
            && match self.label(member) {
                "$ref" | "$dynamicRef" => true,
                "id" if self.may_be_draft_4 => self.homes[parent as usize] != Home::Root,
                "$id" => self.refers && self.homes[parent as usize] != Home::Root,
                _ => false,
            }
    }

    fn reserved(&self, out: &mut Out, set: u32, first: u32, run: &[Member], depth: usize) -> io::Result<()> {
        let aside = self.aside_in(set);
        let keys = [(!run.is_empty()).then_some("member"), (!aside.is_empty()).then_some("sets")];
        sequence(out, b"{}", keys.into_iter().flatten(), depth, |out, name| {
            key(out, name)?;
            match name {
                "member" => self.run(out, set, first, run, depth + 1),
                _ => sequence(out, b"[]", aside.iter(), depth + 1, |out, &set| self.set(out, set, depth + 2)),
            }
        })
    }

    /// Appends the pointer to a set's home, and says whether the set is an array there.
    fn point_to(&self, set: u32, pointer: &mut String) -> bool {
        let index = match self.homes[set as usize] {
            Home::Everywhere | Home::Root => {
                pointer.push('#');
                return self.is_list(set);
            }
            Home::Aside(place) => {
                pointer.push_str("#/$hyperset/sets");
                place as usize
            }
            Home::Member { parent, place } => {
                let members = self.layout.members(parent);
                let member = &members[place as usize];
                let first = members.partition_point(|other| other.label < member.label);
                if !self.point_to(parent, pointer) {
                    push_key(pointer, self.label(member));
                    if self.label(member) == RESERVED {
                        pointer.push_str("/member");
                    }
                    if members.get(first + 1).is_none_or(|next| next.label != member.label) {
                        return false;
                    }
                }
                place as usize - first
            }
        };
        let _ = write!(pointer, "/{index}");
        self.is_list(set)
    }
}

/// Appends a step to a JSON Pointer that is part of a URL.
pub(super) fn push_key(pointer: &mut String, label: &str) {
    pointer.push('/');
    for character in label.chars() {
        match character {
            '~' => pointer.push_str("~0"),
            '/' => pointer.push_str("~1"),
            '\0'..=' ' | '"' | '#' | '%' | '<' | '>' | '['..='^' | '`' | '{'..='}' | '\u{7f}' => {
                let _ = write!(pointer, "%{:02X}", character as u8);
            }
            _ => pointer.push(character),
        }
    }
}

/// Writes entries between brackets, one to a line.
fn sequence<T>(
    out: &mut Out,
    brackets: &[u8; 2],
    entries: impl Iterator<Item = T>,
    depth: usize,
    mut write: impl FnMut(&mut Out, T) -> io::Result<()>,
) -> io::Result<()> {
    let mut before = brackets[0];
    for entry in entries {
        out.write_all(&[std::mem::replace(&mut before, b',')])?;
        new_line(out, depth + 1)?;
        write(out, entry)?;
    }
    new_line(out, depth)?;
    out.write_all(&brackets[1..])
}

fn key(out: &mut Out, text: &str) -> io::Result<()> {
    string(out, text)?;
    out.write_all(b": ")
}

fn reference(out: &mut Out, target: &str) -> io::Result<()> {
    out.write_all(b"{\"$ref\": ")?;
    string(out, target)?;
    out.write_all(b"}")
}

fn string(out: &mut Out, text: &str) -> io::Result<()> {
    out.write_all(b"\"")?;
    write_escaped(out, text, b"\"\\", |out, character| match character {
        '\n' => out.write_all(b"\\n"),
        '\r' => out.write_all(b"\\r"),
        '\t' => out.write_all(b"\\t"),
        '"' | '\\' => out.write_all(&[b'\\', character as u8]),
        _ if character.is_control() => write!(out, "\\u{:04x}", u32::from(character)),
        _ => write_char(out, character),
    })?;
    out.write_all(b"\"")
}
