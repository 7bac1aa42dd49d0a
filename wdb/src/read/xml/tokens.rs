//! Tags, references and text.
//!
//! quick-xml reads all markup but the two kinds that most of a document is made of, `<name>` and `</name>`. Those are
//! recognised here while their names are checked, which is faster.

use quick_xml::Reader;
use quick_xml::errors::{Error, IllFormedError};
use quick_xml::events::Event;

use super::entities::LONE_AMPERSAND;
use super::syntax::{is_name, is_name_start, split_name};
use crate::error::quoted;

/// How far text is searched a byte at a time, before a vector search pays.
const SHORT_TEXT: usize = 24;
/// How many events one quick-xml reader serves. It keeps the name of each start tag whose end it does not see.
const READER_EVENTS: usize = 1024;

pub(super) enum Token<'t> {
    /// `tag` is the name and the attributes.
    Start {
        tag: &'t str,
        name_length: usize,
        is_empty: bool,
    },
    End(&'t str),
    Text(&'t str),
    CData(&'t str),
    /// What stands between `&` and `;`.
    Reference(&'t str),
    /// A comment or processing instruction.
    Remark,
    Finish,
}

pub(super) struct Tokens<'t> {
    length: usize,
    rest: &'t str,
    reader: Reader<&'t [u8]>,
    events: usize,
}

impl<'t> Tokens<'t> {
    pub fn new(text: &'t str) -> Self {
        Tokens { length: text.len(), rest: text, reader: Reader::from_str(""), events: 0 }
    }

    /// Where the next token starts.
    #[inline]
    pub fn position(&self) -> usize {
        self.length - self.rest.len()
    }

    #[inline(always)]
    pub fn next(&mut self) -> Result<Token<'t>, String> {
        match self.rest.as_bytes() {
            [] => Ok(Token::Finish),
            [b'<', b'/', ..] => self.bare_tag(2).map_or_else(|| self.markup(), |name| Ok(Token::End(name))),
            &[b'<', first, ..] if is_name_start(first) => match self.bare_tag(1) {
                Some(tag) => Ok(Token::Start { tag, name_length: tag.len(), is_empty: false }),
                None => self.markup(),
            },
            [b'<' | b'&', ..] => self.markup(),
            bytes => {
                let near = bytes.iter().take(SHORT_TEXT).position(|byte| matches!(byte, b'<' | b'&'));
                Ok(Token::Text(self.take(near.or_else(|| memchr::memchr2(b'<', b'&', bytes)).unwrap_or(bytes.len()))))
            }
        }
    }

    /// The name that follows an opening mark of some length, if the tag ends right after it.
    #[inline(always)]
    fn bare_tag(&mut self, mark: usize) -> Option<&'t str> {
        let (name, after) = split_name(&self.rest[mark..]);
        self.rest = after.strip_prefix('>')?;
        Some(name)
    }

    #[inline(always)]
    fn take(&mut self, length: usize) -> &'t str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    /// Reads what starts with `<` or `&`.
    #[inline(never)]
    fn markup(&mut self) -> Result<Token<'t>, String> {
        if self.events.is_multiple_of(READER_EVENTS) {
            self.reader = Reader::from_str("");
            self.reader.config_mut().check_end_names = false;
            self.reader.config_mut().allow_unmatched_ends = true;
        }
        self.events += 1;
        *self.reader.get_mut() = self.rest.as_bytes();
        let event = self.reader.read_event().map_err(describe)?;
        let written = self.take(self.rest.len() - self.reader.get_ref().len());
        let inside = |start: &str, end: &str| &written[start.len()..written.len() - end.len()];
        match event {
            Event::Start(tag) | Event::Empty(tag) if !is_name(tag.name().0) => Err(format!(
                "expected an element's name, found {}; a plain `<` is written `&lt;`",
                quoted(tag.name().0)
            )),
            Event::Start(tag) => {
                Ok(Token::Start { tag: inside("<", ">"), name_length: tag.name().0.len(), is_empty: false })
            }
            Event::Empty(tag) => {
                Ok(Token::Start { tag: inside("<", "/>"), name_length: tag.name().0.len(), is_empty: true })
            }
            Event::End(_) => Ok(Token::End(inside("</", ">").trim_ascii_end())),
            Event::Text(_) => Ok(Token::Text(written)),
            Event::CData(_) => Ok(Token::CData(inside("<![CDATA[", "]]>"))),
            Event::GeneralRef(_) => Ok(Token::Reference(inside("&", ";"))),
            Event::Comment(_) | Event::PI(_) => Ok(Token::Remark),
            Event::Decl(_) | Event::DocType(_) => Err("a declaration belongs before the root element".into()),
            Event::Eof => Ok(Token::Finish),
        }
    }
}

fn describe(error: Error) -> String {
    match error {
        Error::IllFormed(IllFormedError::UnclosedReference) => LONE_AMPERSAND.into(),
        Error::IllFormed(error) => error.to_string(),
        Error::Syntax(error) => error.to_string(),
        error => error.to_string(),
    }
}
