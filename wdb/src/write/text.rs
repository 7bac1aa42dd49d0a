//! Set equations.

use std::io::{self, Write};

use super::equations::Equations;
use super::layout::{Item, Layout, Member};
use super::{Out, new_line, write_char, write_escaped};

const MAX_DEPTH: u32 = 500;
/// A set with nothing nested in it stays on one line if its members take about this many columns at most.
const WIDTH: usize = 100;

pub(super) fn write(out: &mut Out, layout: &Layout) -> io::Result<()> {
    let printer = Printer { layout, equations: Equations::new(layout, MAX_DEPTH) };
    for (head, item) in printer.equations.iter() {
        write!(out, "{head} = ")?;
        match item {
            Item::Set(set) => printer.set(out, set, 0)?,
            _ => printer.item(out, item, 0)?,
        }
        out.write_all(b"\n")?;
    }
    Ok(())
}

struct Printer<'l> {
    layout: &'l Layout,
    equations: Equations,
}

impl Printer<'_> {
    fn item(&self, out: &mut Out, item: Item, depth: usize) -> io::Result<()> {
        match item {
            Item::Empty => out.write_all(b"{}"),
            Item::Atom(text, _) => quoted(out, self.layout.labels.get(text), b'"'),
            Item::Name(name) => full_name(out, self.layout.names.get(name)),
            Item::Set(set) => match self.equations.head(set) {
                Some(head) => write!(out, "{head}"),
                None => self.set(out, set, depth),
            },
        }
    }

    fn set(&self, out: &mut Out, set: u32, depth: usize) -> io::Result<()> {
        let members = self.layout.members(set);
        let one_line = self.fits_one_line(members);
        out.write_all(b"{")?;
        for (place, member) in members.iter().enumerate() {
            if place > 0 {
                out.write_all(if one_line { b", " } else { b"," })?;
            }
            if !one_line {
                new_line(out, depth + 1)?;
            }
            quoted(out, self.layout.labels.get(member.label), b'\'')?;
            out.write_all(b":")?;
            self.item(out, member.item, depth + 1)?;
        }
        if !one_line {
            new_line(out, depth)?;
        }
        out.write_all(b"}")
    }

    fn fits_one_line(&self, members: &[Member]) -> bool {
        let Layout { labels, names, .. } = self.layout;
        let add = |width: usize, member: &Member| {
            let item = match member.item {
                Item::Empty => 2,
                Item::Atom(text, _) => labels.get(text).len() + 2,
                Item::Name(name) => names.get(name).len(),
                Item::Set(set) => self.equations.head(set).map(|_| "Result".len())?,
            };
            Some(width + labels.get(member.label).len() + "'':, ".len() + item).filter(|&width| width <= WIDTH)
        };
        members.iter().try_fold(0, add).is_some()
    }
}

#[inline]
fn quoted(out: &mut Out, text: &str, quote: u8) -> io::Result<()> {
    out.write_all(&[quote])?;
    write_escaped(out, text, &[quote, b'\\'], |out, character| match character {
        '\n' => out.write_all(b"\\n"),
        '\r' => out.write_all(b"\\r"),
        '\t' => out.write_all(b"\\t"),
        '\\' | '\'' | '"' => out.write_all(&[b'\\', character as u8]),
        _ if character.is_control() || matches!(character, '\u{2028}' | '\u{2029}' | '\u{feff}') => {
            write!(out, "{}", character.escape_unicode())
        }
        _ => write_char(out, character),
    })?;
    out.write_all(&[quote])
}

fn full_name(out: &mut Out, name: &str) -> io::Result<()> {
    let word = |character: char| character.is_alphanumeric() || matches!(character, '_' | '-');
    let plain = name.split_once('#').is_some_and(|(file, simple)| {
        ["http://", "https://", "file:///", "./", "../"].iter().any(|start| file.starts_with(start))
            && file.chars().all(|character| word(character) || "./:~%".contains(character))
            && !simple.is_empty()
            && simple.chars().all(word)
            && !name.contains("--")
    });
    if plain {
        return out.write_all(name.as_bytes());
    }
    out.write_all(b"`")?;
    write_escaped(out, name, b"`", |out, character| match character {
        '`' | '\0'..='\u{1f}' | '\u{7f}' => write!(out, "%{:02X}", character as u8),
        _ => write_char(out, character),
    })?;
    out.write_all(b"`")
}
