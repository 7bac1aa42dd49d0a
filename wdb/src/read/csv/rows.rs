//! Splits a table into rows of trimmed cells.
//!
//! The `csv` crate is not used because it takes a stray quote as text, and so merges rows without a word.

use std::borrow::Cow;

use crate::read::Fault;

pub(super) struct Cell<'t> {
    pub text: Cow<'t, str>,
    pub offset: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Rows<'t> {
    text: &'t str,
    position: usize,
    pub delimiter: u8,
}

impl<'t> Rows<'t> {
    pub fn new(text: &'t str, position: usize, delimiter: u8) -> Self {
        Rows { text, position, delimiter }
    }

    /// Replaces `cells` by the next row that is not empty, and says whether there is one.
    pub fn next(&mut self, cells: &mut Vec<Cell<'t>>) -> Result<bool, Fault> {
        while self.position < self.text.len() {
            cells.clear();
            loop {
                cells.push(self.cell()?);
                self.position += 1;
                if self.text.as_bytes().get(self.position - 1) != Some(&self.delimiter) {
                    break;
                }
            }
            if cells.iter().any(|cell| !cell.text.is_empty()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The text that has not been read.
    pub fn rest(&self) -> &'t str {
        self.text.get(self.position..).unwrap_or_default()
    }

    /// Whether the next line has nothing in its cells.
    pub fn is_at_gap(&self) -> bool {
        let rest = self.text.as_bytes().get(self.position..).unwrap_or_default();
        rest.iter().find(|&&byte| byte != self.delimiter && byte != b' ' && byte != b'"') == Some(&b'\n')
    }

    /// Reads up to the delimiter or line end after a cell.
    #[inline]
    fn cell(&mut self) -> Result<Cell<'t>, Fault> {
        let offset = self.skip_spaces(self.position);
        let rest = &self.text.as_bytes()[offset..];
        if rest.first() == Some(&b'"') {
            match self.quoted(offset) {
                // Most writers of tab-separated files quote nothing, so there a stray quote is text.
                Err(_) if self.delimiter == b'\t' => {}
                text => return Ok(Cell { text: text?, offset }),
            }
        }
        self.position = offset + rest.iter().take_while(|&&byte| !self.ends_cell(byte)).count();
        Ok(Cell { text: self.text[offset..self.position].trim().into(), offset })
    }

    fn quoted(&mut self, quote: usize) -> Result<Cow<'t, str>, Fault> {
        let bytes = self.text.as_bytes();
        let mut end = quote + 1;
        let mut has_quotes = false;
        loop {
            end +=
                memchr::memchr(b'"', &bytes[end..]).ok_or_else(|| Fault::new(quote, "this quote is never closed"))?;
            if bytes.get(end + 1) != Some(&b'"') {
                break;
            }
            (end, has_quotes) = (end + 2, true);
        }
        let after = self.skip_spaces(end + 1);
        if bytes.get(after).is_some_and(|&byte| !self.ends_cell(byte)) {
            let message = "this cell goes on after its closing quote; a quote within a cell is written twice";
            return Err(Fault::new(quote, message));
        }
        self.position = after;
        let text = self.text[quote + 1..end].trim();
        Ok(if has_quotes { text.replace("\"\"", "\"").into() } else { text.into() })
    }

    #[inline]
    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n'
    }

    #[inline]
    fn skip_spaces(&self, start: usize) -> usize {
        let is_space = |byte: u8| matches!(byte, b' ' | b'\t' | b'\r') && byte != self.delimiter;
        start + self.text.as_bytes()[start..].iter().take_while(|&&byte| is_space(byte)).count()
    }
}
