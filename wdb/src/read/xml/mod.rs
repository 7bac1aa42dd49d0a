//! XML: XML-WDB if the root element says so, and else any other.
//!
//! `dtd` reads what stands before the root element. From there `tokens` finds the tags, this module checks how they
//! nest and joins entities in, and a [`Dialect`] turns the elements into sets.

mod cursor;
mod dtd;
mod entities;
mod namespaces;
mod plain;
mod syntax;
mod tokens;
mod wdb;

use std::borrow::Cow;

use hyperset_model::Node;
use quick_xml::events::attributes::{AttrError, Attributes};

use super::{Builder, Fault};
use crate::TextMode;
use crate::error::quoted;
use dtd::{Declared, Dtd, Kind};
use entities::{Budget, Reference};
use syntax::{is_name, is_space};
use tokens::{Token, Tokens};

const OUTSIDE: &str = "expected no text before or after the root element";

/// What one use of a default attribute value counts as, against the limit on expansion.
const DEFAULT_COST: usize = 4;

/// An attribute, with its entities replaced and its white space normalised.
struct Attribute<'t> {
    name: &'t str,
    value: Cow<'t, str>,
    kind: Kind,
}

/// A way to turn elements into sets. A message that it returns is about the tag or text at hand.
trait Dialect<'t> {
    fn start(&mut self, name: &'t str, attributes: &[Attribute<'t>], out: &mut Builder) -> Result<(), String>;
    /// A trimmed run of text, not empty.
    fn text(&mut self, text: &str, out: &mut Builder) -> Result<(), String>;
    fn end(&mut self, out: &mut Builder);
    fn finish(self, out: &mut Builder) -> Node;
}

/// Reads an XML document.
pub(super) fn read(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    syntax::check_characters(text)?;
    let mut budget = Budget::new(text.len());
    let (dtd, start) = dtd::read_prolog(text, &mut budget, out)?;
    if wdb::is_root(&text[start..], &dtd) {
        let dialect = wdb::Equations::new(out);
        Walker::new(&dtd, budget, dialect, out).document(text, start)
    } else {
        let dialect = plain::Elements::new(text, out)?;
        Walker::new(&dtd, budget, dialect, out).document(text, start)
    }
}

/// Gives the innermost open set the members for a trimmed text.
#[inline]
fn push_text(text: &str, mode: TextMode, out: &mut Builder) {
    match mode {
        TextMode::Whole if text.is_empty() => {}
        TextMode::Whole => out.push(out.label(text), Node::EMPTY),
        TextMode::Words => text.split_whitespace().for_each(|word| out.push(out.label(word), Node::EMPTY)),
    }
}

/// Gives the innermost open set the member for an attribute, which counts as an element that holds its value.
#[inline]
fn push_attribute(attribute: &Attribute, mode: TextMode, out: &mut Builder) -> Result<(), String> {
    out.open().map_err(|fault| fault.message)?;
    push_text(attribute.value.trim_ascii(), mode, out);
    let value = out.close();
    out.push(out.label(attribute.name), value);
    Ok(())
}

/// The prefix that an attribute declares a namespace for, which is empty for the default one.
fn declared_prefix(attribute: &str) -> Option<&str> {
    attribute.strip_prefix("xmlns").and_then(|rest| if rest.is_empty() { Some(rest) } else { rest.strip_prefix(':') })
}

struct Walker<'t, 'b, 'a, D> {
    dtd: &'t Dtd,
    budget: Budget,
    dialect: D,
    out: &'b mut Builder<'a>,
    /// The name and offset of each open element.
    open: Vec<(&'t str, usize)>,
    has_root: bool,
    /// The text since the last tag: `joined`, then `piece`. Most runs are one piece, and are never copied.
    joined: String,
    piece: &'t str,
    attributes: Vec<Attribute<'t>>,
}

impl<'t, 'b, 'a, D: Dialect<'t>> Walker<'t, 'b, 'a, D> {
    fn new(dtd: &'t Dtd, budget: Budget, dialect: D, out: &'b mut Builder<'a>) -> Self {
        let (open, joined, attributes) = Default::default();
        Walker { dtd, budget, dialect, out, open, has_root: false, joined, piece: "", attributes }
    }

    fn document(mut self, text: &'t str, start: usize) -> Result<Node, Fault> {
        self.content(&text[start..], |position| start + position)?;
        Ok(self.dialect.finish(self.out))
    }

    /// Reads the document or an entity's text. `offset` gives the place in the file for a position in it.
    fn content(&mut self, text: &'t str, offset: impl Fn(usize) -> usize) -> Result<(), Fault> {
        let (floor, mut tokens) = (self.open.len(), Tokens::new(text));
        loop {
            let start = tokens.position();
            let at = |message| Fault::new(offset(start), message);
            match tokens.next().map_err(at)? {
                Token::Start { tag, name_length, is_empty } => {
                    self.start(tag, name_length, offset(start))?;
                    if is_empty {
                        self.open.pop();
                        self.dialect.end(self.out);
                    }
                }
                Token::End(name) => self.end(name, floor).map_err(at)?,
                Token::Text(run) if self.open.is_empty() => {
                    if let Some(found) = run.find(|c| !is_space(c)) {
                        return Err(Fault::new(offset(start + found), OUTSIDE));
                    }
                }
                Token::CData(_) | Token::Reference(_) if self.open.is_empty() => return Err(at(OUTSIDE.into())),
                Token::Text(run) | Token::CData(run) => self.append(run),
                Token::Reference(name) => self.reference(name, offset(start))?,
                Token::Remark => {}
                Token::Finish => return self.check_closed(floor),
            }
        }
    }

    fn check_closed(&self, floor: usize) -> Result<(), Fault> {
        self.open[floor..].last().map_or(Ok(()), |&(name, offset)| {
            Err(Fault::new(offset, format!("expected {} for this element, but the text ends", end_tag(name))))
        })
    }

    /// `tag` is what stands between the angle brackets.
    #[inline(always)]
    fn start(&mut self, tag: &'t str, name_length: usize, offset: usize) -> Result<(), Fault> {
        let at = |message| Fault::new(offset, message);
        let name = &tag[..name_length];
        if self.open.is_empty() && std::mem::replace(&mut self.has_root, true) {
            return Err(at("expected nothing after the root element, but here is a second".into()));
        }
        self.flush().map_err(at)?;
        self.attributes.clear();
        let declared = self.dtd.attributes_of(name);
        if tag.len() > name_length || declared.is_some() {
            self.read_attributes(tag, name_length, declared).map_err(at)?;
        }
        self.open.push((name, offset));
        self.out.at(offset);
        self.dialect.start(name, &self.attributes, self.out).map_err(at)
    }

    #[inline(always)]
    fn end(&mut self, name: &str, floor: usize) -> Result<(), String> {
        match self.open[floor..].last() {
            Some(&(open, _)) if open == name => {}
            Some(&(open, _)) => return Err(format!("expected {}, found {}", end_tag(open), end_tag(name))),
            None => return Err(format!("{} ends no element", end_tag(name))),
        }
        self.flush()?;
        self.open.pop();
        self.dialect.end(self.out);
        Ok(())
    }

    fn read_attributes(&mut self, tag: &'t str, start: usize, declared: Option<&'t Declared>) -> Result<(), String> {
        let mut written = Attributes::new(tag, start);
        for attribute in written.with_checks(false) {
            let attribute = attribute.map_err(describe_attribute)?;
            let name = attribute.key.0;
            if !is_name(name) {
                return Err(format!("expected an attribute's name, found {}", quoted(name)));
            }
            let kind = declared.and_then(|declared| declared.kinds.get(name)).copied().unwrap_or(Kind::Text);
            let value = self.dtd.entities.attribute_value(attribute.value, kind, &mut self.budget)?;
            self.attributes.push(Attribute { name, value, kind });
        }
        self.attributes.sort_unstable_by_key(|attribute| attribute.name);
        if let Some(pair) = self.attributes.windows(2).find(|pair| pair[0].name == pair[1].name) {
            return Err(format!("the attribute {} is given twice", quoted(pair[0].name)));
        }
        let written = self.attributes.len();
        for (name, kind, value) in declared.iter().flat_map(|declared| &declared.defaults) {
            if self.attributes[..written].binary_search_by_key(&name.as_str(), |found| found.name).is_err() {
                self.budget.spend(DEFAULT_COST + value.len() / 16)?;
                self.attributes.push(Attribute { name, value: value.into(), kind: *kind });
            }
        }
        Ok(())
    }

    fn reference(&mut self, name: &str, offset: usize) -> Result<(), Fault> {
        let at = |message| Fault::new(offset, message);
        match self.dtd.entities.look_up(name).map_err(at)? {
            Reference::Character(character) => {
                self.joined.push_str(std::mem::take(&mut self.piece));
                self.joined.push(character);
            }
            Reference::Text(text) => {
                self.budget.enter(name, text).map_err(at)?;
                if text.contains(['<', '&']) {
                    self.content(text, &(move |_| offset) as &dyn Fn(usize) -> usize)?;
                } else {
                    self.append(text);
                }
                self.budget.leave();
            }
        }
        Ok(())
    }

    #[inline]
    fn append(&mut self, piece: &'t str) {
        if !self.piece.is_empty() {
            self.joined.push_str(self.piece);
        }
        self.piece = piece;
    }

    #[inline(always)]
    fn flush(&mut self) -> Result<(), String> {
        let mut run = std::mem::take(&mut self.piece);
        if !self.joined.is_empty() {
            self.joined.push_str(run);
            run = &self.joined;
        }
        let run = run.trim_ascii();
        if !run.is_empty() {
            self.dialect.text(run, self.out)?;
        }
        self.joined.clear();
        Ok(())
    }
}

fn end_tag(name: &str) -> String {
    quoted(&format!("</{name}>"))
}

fn describe_attribute(error: AttrError) -> String {
    match error {
        AttrError::ExpectedEq(_) => "expected `=` after an attribute's name in this tag",
        _ => "expected an attribute's value in quotes in this tag",
    }
    .into()
}
