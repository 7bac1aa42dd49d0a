//! What stands before the root element, and of a DTD the parts that shape the data: entities, and the types and
//! defaults of attributes. Nothing is validated, and a DTD is read only from a local file.

use std::path::PathBuf;

use foldhash::HashMap;

use super::cursor::Cursor;
use super::entities::{Budget, Entities, numbered_character};
use super::syntax::{is_space, split_name};
use crate::error::quoted;
use crate::read::{Builder, Fault};
use crate::source::{self, access::local_path};
use crate::{Error, Location};

/// The type of an attribute.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Text,
    Tokens,
    Id,
    Reference,
    References,
}

/// The attributes that the DTD declares for an element.
#[derive(Default)]
pub(super) struct Declared {
    pub kinds: HashMap<String, Kind>,
    /// The name, type and value of each that has a default.
    pub defaults: Vec<(String, Kind, String)>,
}

/// A document type.
#[derive(Default)]
pub(super) struct Dtd {
    pub entities: Entities,
    /// By element.
    attributes: HashMap<String, Declared>,
}

impl Dtd {
    #[inline]
    pub fn attributes_of(&self, element: &str) -> Option<&Declared> {
        self.attributes.get(element)
    }
}

/// Reads up to the root element, and returns its offset.
pub(super) fn read_prolog(text: &str, budget: &mut Budget, out: &mut Builder) -> Result<(Dtd, usize), Fault> {
    let mut reader = Declarations {
        budget,
        entities: Entities::default(),
        parameters: HashMap::default(),
        attributes: HashMap::default(),
    };
    let mut cursor = Cursor::new(text);
    cursor.skip_remarks()?;
    let doctype = cursor.position;
    if cursor.eat("<!DOCTYPE") || cursor.eat("<!doctype") {
        let system = reader.doctype(&mut cursor)?;
        if let Some(system) = system {
            reader.external(system, out).map_err(|error| Fault::new(doctype, format!("in the DTD, {error}")))?;
        }
        if let Some(unread) = &reader.entities.unread {
            out.warn(doctype, format!("{unread}; any IDs and defaults that it declares are not applied"));
        }
        cursor.skip_remarks()?;
    }
    if !cursor.rest().starts_with('<') {
        return Err(cursor.expected("the root element"));
    }
    Ok((Dtd { entities: reader.entities, attributes: reader.attributes }, cursor.position))
}

/// The declarations so far. The first of each name holds.
struct Declarations<'b> {
    budget: &'b mut Budget,
    entities: Entities,
    /// The text of each parameter entity, or `None` for an external one.
    parameters: HashMap<String, Option<String>>,
    attributes: HashMap<String, Declared>,
}

impl Declarations<'_> {
    /// Reads what follows `<!DOCTYPE`, and returns the name of the DTD file.
    fn doctype<'t>(&mut self, cursor: &mut Cursor<'t>) -> Result<Option<&'t str>, Fault> {
        cursor.name("the root element's name")?;
        let system = cursor.external_id()?;
        if cursor.eat("[") {
            self.declarations(cursor)?;
            if !cursor.eat("]") {
                return Err(cursor.expected("a declaration or `]`"));
            }
        }
        if cursor.eat(">") { Ok(system) } else { Err(cursor.expected("`>` to end the DOCTYPE")) }
    }

    fn external(&mut self, system: &str, out: &mut Builder) -> Result<(), Error> {
        let Some(path) = dtd_path(system, out) else {
            self.entities.unread = Some(format!("the DTD {} is not a local file, so it is not read", quoted(system)));
            return Ok(());
        };
        out.depend_on(path.clone());
        let location = Location::Path(path.clone());
        let Ok(bytes) = source::read_file(&path) else {
            self.entities.unread = Some(format!("the DTD {location} is missing or cannot be read"));
            return Ok(());
        };
        let text = source::text::decode(bytes, &location)?.text;
        self.budget.extend(text.len());
        self.whole(&text).map_err(|fault| Error::at(&location, &text, fault.offset, fault.message))
    }

    /// Reads a text that has nothing but declarations.
    fn whole(&mut self, text: &str) -> Result<(), Fault> {
        let mut cursor = Cursor::new(text);
        self.declarations(&mut cursor)?;
        if cursor.rest().is_empty() { Ok(()) } else { Err(cursor.expected("a declaration")) }
    }

    /// Reads declarations for as long as there are any.
    fn declarations(&mut self, cursor: &mut Cursor) -> Result<(), Fault> {
        let mut sections = 0;
        loop {
            cursor.skip_remarks()?;
            let start = cursor.position;
            let at = |message| Fault::new(start, message);
            if cursor.eat("%") {
                let whole = |this: &mut Self, text: &str| this.whole(text).map_err(|fault| fault.message);
                self.with_parameter(cursor.until(";")?, whole).map_err(at)?;
            } else if cursor.eat("<![") {
                match self.expanded(cursor.until("[")?).map_err(at)?.trim() {
                    "INCLUDE" => sections += 1,
                    "IGNORE" | "" => cursor.skip_section()?,
                    _ => return Err(at("expected `INCLUDE` or `IGNORE`".into())),
                }
            } else if cursor.eat("<!") {
                self.declaration(cursor.declaration()?).map_err(at)?;
            } else if sections == 0 {
                return Ok(());
            } else if cursor.eat("]]>") {
                sections -= 1;
            } else {
                return Err(cursor.expected("a declaration or `]]>`"));
            }
        }
    }

    fn declaration(&mut self, text: &str) -> Result<(), String> {
        let (keyword, rest) = split_name(text);
        let read = match keyword {
            "ELEMENT" | "NOTATION" => return Ok(()),
            "ENTITY" => Self::entity,
            "ATTLIST" => Self::attribute_list,
            _ => return Err("expected `ELEMENT`, `ATTLIST`, `ENTITY` or `NOTATION` after `<!`".into()),
        };
        let text = self.expanded(rest)?;
        // What an unread entity has left incomplete is passed over.
        let is_incomplete = self.entities.unread.is_some() && rest.contains('%') && keyword == "ATTLIST";
        read(self, &mut Cursor::new(&text)).or_else(|fault| if is_incomplete { Ok(()) } else { Err(fault.message) })
    }

    fn entity(&mut self, cursor: &mut Cursor) -> Result<(), Fault> {
        let is_parameter = cursor.eat("%");
        let name = cursor.name("the entity's name")?;
        let mut text = None;
        if cursor.external_id()?.is_none() {
            let literal = cursor.required_literal("the entity's text in quotes")?;
            self.entity_text(literal, text.insert(String::new())).map_err(|message| Fault::new(0, message))?;
        }
        let table = if is_parameter { &mut self.parameters } else { &mut self.entities.texts };
        table.entry(name.into()).or_insert(text);
        Ok(())
    }

    /// Replaces parameter entities and numbered characters. General entities wait until this one is used.
    fn entity_text(&mut self, mut rest: &str, text: &mut String) -> Result<(), String> {
        while let Some(start) = rest.find(['%', '&']) {
            text.push_str(&rest[..start]);
            let (mark, after) = rest[start..].split_at(1);
            let number = usize::from(mark == "&" && after.starts_with('#'));
            let (name, tail) = after.split_at(number + split_name(&after[number..]).0.len());
            rest = match tail.strip_prefix(';').filter(|_| mark == "%" || number == 1) {
                Some(tail) if number == 1 => {
                    numbered_character(name).map(|character| text.push(character)).map(|()| tail)?
                }
                Some(tail) => self.with_parameter(name, |this, inner| this.entity_text(inner, text)).map(|()| tail)?,
                None => {
                    text.push_str(mark);
                    after
                }
            };
        }
        text.push_str(rest);
        Ok(())
    }

    fn attribute_list(&mut self, cursor: &mut Cursor) -> Result<(), Fault> {
        let element = cursor.name("the element's name")?;
        while !cursor.rest().trim_start_matches(is_space).is_empty() {
            let name = cursor.name("an attribute's name")?;
            let kind = attribute_kind(cursor)?;
            let mut default = None;
            if !cursor.eat("#REQUIRED") && !cursor.eat("#IMPLIED") {
                cursor.eat("#FIXED");
                let raw = cursor.required_literal("`#REQUIRED`, `#IMPLIED` or a default value in quotes")?;
                let value = self.entities.attribute_value(raw.into(), kind, self.budget);
                default = Some(value.map_err(|message| Fault::new(0, message))?.into_owned());
            }
            let list = self.attributes.entry(element.into()).or_default();
            if !list.kinds.contains_key(name) {
                list.kinds.insert(name.into(), kind);
                list.defaults.extend(default.map(|value| (name.into(), kind, value)));
            }
        }
        Ok(())
    }

    /// A declaration with the parameter entities outside its quotes replaced.
    fn expanded(&mut self, text: &str) -> Result<String, String> {
        let mut expanded = String::new();
        self.expand(text, &mut expanded).map(|()| expanded)
    }

    fn expand(&mut self, mut rest: &str, expanded: &mut String) -> Result<(), String> {
        while let Some(start) = rest.find(['%', '"', '\'']) {
            let (mark, after) = rest[start..].split_at(1);
            let (name, tail) = split_name(after);
            if let ("%", Some(tail)) = (mark, tail.strip_prefix(';')) {
                expanded.extend([&rest[..start], " "]);
                self.with_parameter(name, |this, inner| this.expand(inner, expanded))?;
                expanded.push(' ');
                rest = tail;
            } else {
                let quoted = if mark == "%" { 0 } else { after.find(mark).map_or(after.len(), |end| end + 1) };
                expanded.push_str(&rest[..start + 1 + quoted]);
                rest = &after[quoted..];
            }
        }
        expanded.push_str(rest);
        Ok(())
    }

    /// Calls `read` on the text of a parameter entity, unless that is not to be had.
    fn with_parameter(
        &mut self,
        name: &str,
        read: impl FnOnce(&mut Self, &str) -> Result<(), String>,
    ) -> Result<(), String> {
        match self.parameters.get(name).cloned() {
            Some(Some(text)) => {
                self.budget.enter(name, &text)?;
                read(self, &text)?;
                self.budget.leave();
            }
            None if self.entities.unread.is_none() => {
                return Err(format!("the parameter entity {} is not declared", quoted(name)));
            }
            _ => {
                _ = self
                    .entities
                    .unread
                    .get_or_insert_with(|| format!("the external entity {} is never read", quoted(name)))
            }
        }
        Ok(())
    }
}

fn attribute_kind(cursor: &mut Cursor) -> Result<Kind, Fault> {
    cursor.eat("NOTATION");
    if cursor.eat("(") {
        return cursor.until(")").map(|_| Kind::Tokens);
    }
    match cursor.name("an attribute's type")? {
        "CDATA" => Ok(Kind::Text),
        "ID" => Ok(Kind::Id),
        "IDREF" => Ok(Kind::Reference),
        "IDREFS" => Ok(Kind::References),
        "NMTOKEN" | "NMTOKENS" | "ENTITY" | "ENTITIES" => Ok(Kind::Tokens),
        other => Err(Fault::new(0, format!("expected an attribute's type such as `CDATA`, found {}", quoted(other)))),
    }
}

/// Where a document's DTD is, if both are local.
fn dtd_path(system: &str, out: &Builder) -> Option<PathBuf> {
    let is_local = *out.location() == Location::Stdin || local_path(out.location(), out.options()).is_some();
    let location = out.location().join(system).ok().filter(|_| is_local && !system.is_empty())?;
    local_path(&location, out.options())
}
