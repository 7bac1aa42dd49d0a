//! XML-WDB.
//!
//! A label that cannot be a tag goes in `set:label`. One with a character that XML 1.0 forbids altogether goes in
//! `set:escaped-label`, where that character is `\u{…}` and a backslash is doubled.

use std::io::{self, Write};

use super::equations::Equations;
use super::layout::{Item, Layout, Member};
use super::{Out, new_line, write_char, write_escaped};

/// Below the 256 levels that libxml2 reads by default.
const MAX_DEPTH: u32 = 200;

pub(super) fn write(out: &mut Out, layout: &Layout) -> io::Result<()> {
    let printer = Printer { layout, equations: Equations::new(layout, MAX_DEPTH) };
    out.write_all(b"<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n")?;
    out.write_all(b"<set:eqns xmlns:set=\"http://www.csc.liv.ac.uk/~molyneux/XML-WDB\">")?;
    for (head, item) in printer.equations.iter() {
        write!(out, "\n  <set:eqn set:id=\"{head}\"")?;
        printer.content(out, "set:eqn", item, 1)?;
    }
    out.write_all(b"\n</set:eqns>\n")
}

struct Printer<'l> {
    layout: &'l Layout,
    equations: Equations,
}

impl Printer<'_> {
    fn member(&self, out: &mut Out, member: Member, depth: usize) -> io::Result<()> {
        let tag = open(out, self.layout.labels.get(member.label))?;
        match member.set().and_then(|set| self.equations.head(set)) {
            Some(head) => write!(out, " set:ref=\"{head}\"/>"),
            None => self.content(out, tag, member.item, depth),
        }
    }

    /// Ends an element whose start tag is still open.
    fn content(&self, out: &mut Out, tag: &str, item: Item, depth: usize) -> io::Result<()> {
        match item {
            Item::Empty => return out.write_all(b"/>"),
            Item::Name(name) => {
                out.write_all(b" set:href=\"")?;
                escaped(out, self.layout.names.get(name))?;
                return out.write_all(b"\"/>");
            }
            Item::Atom(label, _) => {
                out.write_all(b">")?;
                match self.layout.labels.get(label) {
                    text if is_word(text) => escaped(out, text)?,
                    _ => self.member(out, Member { label, item: Item::Empty }, depth)?,
                }
            }
            Item::Set(set) => {
                out.write_all(b">")?;
                for &member in self.layout.members(set) {
                    new_line(out, depth + 1)?;
                    self.member(out, member, depth + 1)?;
                }
                new_line(out, depth)?;
            }
        }
        [b"</", tag.as_bytes(), b">"].iter().try_for_each(|part| out.write_all(part))
    }
}

/// Opens the start tag for a label, and returns the tag's name.
fn open<'t>(out: &mut Out, label: &'t str) -> io::Result<&'t str> {
    if is_tag(label) {
        out.write_all(b"<")?;
        out.write_all(label.as_bytes())?;
        return Ok(label);
    }
    if label.contains(is_forbidden) {
        out.write_all(b"<member set:escaped-label=\"")?;
        escaped(out, &label.replace('\\', "\\\\"))?;
    } else {
        out.write_all(b"<member set:label=\"")?;
        escaped(out, label)?;
    }
    out.write_all(b"\"")?;
    Ok("member")
}

/// Whether every edition of XML takes this as a name without a prefix.
fn is_tag(label: &str) -> bool {
    let starts = |character: char| matches!(character, 'a'..='z' | 'A'..='Z' | '_' | 'À'..='Ö' | 'Ø'..='ö' | 'ø'..='ÿ');
    label.starts_with(starts) && label.chars().all(|next| starts(next) || matches!(next, '0'..='9' | '-' | '.'))
}

/// Whether this text reads back whole, though XML-WDB splits text into words.
fn is_word(text: &str) -> bool {
    !text.is_empty() && !text.contains(|character: char| character.is_whitespace() || is_forbidden(character))
}

fn is_forbidden(character: char) -> bool {
    matches!(character, '\0'..='\u{8}' | '\u{b}' | '\u{c}' | '\u{e}'..='\u{1f}' | '\u{fffe}' | '\u{ffff}')
}

fn escaped(out: &mut Out, text: &str) -> io::Result<()> {
    write_escaped(out, text, b"<>&\"", |out, character| match character {
        '<' => out.write_all(b"&lt;"),
        '>' => out.write_all(b"&gt;"),
        '&' => out.write_all(b"&amp;"),
        '"' => out.write_all(b"&quot;"),
        _ if is_forbidden(character) => write!(out, "{}", character.escape_unicode()),
        _ if character.is_control() || character == '\u{2028}' => write!(out, "&#{};", u32::from(character)),
        _ => write_char(out, character),
    })
}

/// The label that the value of `set:escaped-label` stands for, if its escapes are sound.
pub fn unescape_label(escaped: &str) -> Option<String> {
    let (mut label, mut rest) = (String::new(), escaped);
    while let Some((before, after)) = rest.split_once('\\') {
        label.push_str(before);
        let (character, after) = match after.strip_prefix('\\') {
            Some(after) => ('\\', after),
            None => {
                let (digits, after) = after.strip_prefix("u{")?.split_once('}')?;
                (char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, after)
            }
        };
        label.push(character);
        rest = after;
    }
    Some(label + rest)
}
