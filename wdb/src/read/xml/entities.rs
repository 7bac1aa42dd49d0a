//! General entities, and the limit on what any entities expand to. External entities are never read.

use std::borrow::Cow;

use foldhash::HashMap;

use super::dtd::Kind;
use super::syntax::{is_name, is_space};
use crate::error::quoted;
use crate::limits::{ENTITY_FREE_BYTES, ENTITY_NESTING, ENTITY_RATIO};

pub(super) const LONE_AMPERSAND: &str = "expected a reference such as `&amp;`, which is how a plain `&` is written";

/// What each use of an entity counts as besides its text, so that empty ones are not free.
const USE_COST: usize = 4;

/// What is left of the limits on expansion.
pub(super) struct Budget {
    limit: usize,
    spent: usize,
    depth: usize,
}

impl Budget {
    pub fn new(text_length: usize) -> Budget {
        Budget { limit: ENTITY_FREE_BYTES + ENTITY_RATIO * text_length, spent: 0, depth: 0 }
    }

    /// Raises the limit for another file's text.
    pub fn extend(&mut self, text_length: usize) {
        self.limit += ENTITY_RATIO * text_length;
    }

    pub fn spend(&mut self, bytes: usize) -> Result<(), String> {
        self.spent += bytes;
        if self.spent > self.limit {
            return Err(format!("entity expansion passes the limit of {} bytes for a file of this size", self.limit));
        }
        Ok(())
    }

    /// Starts to expand an entity. This is what bounds the recursion of all who do.
    pub fn enter(&mut self, name: &str, text: &str) -> Result<(), String> {
        self.depth += 1;
        if self.depth > ENTITY_NESTING {
            let name = quoted(name);
            return Err(format!(
                "the entity {name} refers to itself, or lies deeper than the limit of {ENTITY_NESTING}"
            ));
        }
        self.spend(USE_COST + text.len())
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }
}

/// What `&name;` stands for.
pub(super) enum Reference<'t> {
    Character(char),
    /// Text that may hold markup and further references.
    Text(&'t str),
}

/// The general entities of a document.
#[derive(Default)]
pub(super) struct Entities {
    /// The text of each, or `None` for an external one.
    pub texts: HashMap<String, Option<String>>,
    /// What was not read that might have declared more.
    pub unread: Option<String>,
}

/// The character of `#10` or `#xA`.
pub(super) fn numbered_character(name: &str) -> Result<char, String> {
    let (digits, radix) = name.strip_prefix("#x").map_or((&name[1..], 10), |digits| (digits, 16));
    let code = u32::from_str_radix(digits, radix).ok().filter(|&code| code != 0 && !digits.starts_with('+'));
    code.and_then(char::from_u32).ok_or_else(|| format!("{} is not a character", quoted(&format!("&{name};"))))
}

impl Entities {
    pub fn look_up(&self, name: &str) -> Result<Reference<'_>, String> {
        Ok(Reference::Character(match name {
            "amp" => '&',
            "lt" => '<',
            "gt" => '>',
            "quot" => '"',
            "apos" => '\'',
            _ if name.starts_with('#') => numbered_character(name)?,
            _ => return self.text(name).map(Reference::Text),
        }))
    }

    fn text(&self, name: &str) -> Result<&str, String> {
        match (self.texts.get(name), &self.unread) {
            (Some(Some(text)), _) => Ok(text),
            (Some(None), _) => Err(format!("{} is an external entity, and those are never read", quoted(name))),
            (None, _) if !is_name(name) => Err(LONE_AMPERSAND.into()),
            (None, Some(unread)) => Err(format!("the entity {} is not declared, and {unread}", quoted(name))),
            (None, None) => Err(format!("the entity {} is not declared", quoted(name))),
        }
    }

    /// An attribute's value as written, normalised as section 3.3.3 of XML 1.0 says.
    #[inline]
    pub fn attribute_value<'t>(
        &self,
        raw: Cow<'t, str>,
        kind: Kind,
        budget: &mut Budget,
    ) -> Result<Cow<'t, str>, String> {
        let mut value = raw;
        if value.bytes().any(|byte| matches!(byte, b'&' | b'<' | ..b' ')) {
            let mut expanded = String::new();
            self.expand(&value, &mut expanded, budget)?;
            value = expanded.into();
        }
        if kind != Kind::Text && value.contains("  ") {
            value = value.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").into();
        }
        Ok(value)
    }

    fn expand(&self, mut rest: &str, value: &mut String, budget: &mut Budget) -> Result<(), String> {
        loop {
            let (plain, marked) = rest.split_at(rest.find(['&', '<']).unwrap_or(rest.len()));
            value.extend(plain.chars().map(|character| if is_space(character) { ' ' } else { character }));
            if marked.is_empty() {
                return Ok(());
            }
            let reference = marked.strip_prefix('&').ok_or("in an attribute's value, `<` is written `&lt;`")?;
            let (name, after) = reference.split_once(';').ok_or(LONE_AMPERSAND)?;
            match self.look_up(name)? {
                Reference::Character(character) => value.push(character),
                Reference::Text(text) => {
                    budget.enter(name, text)?;
                    self.expand(text, value, budget)?;
                    budget.leave();
                }
            }
            rest = after;
        }
    }
}
