//! JSON and JSON Lines, exactly as RFC 8259 has them.
//!
//! The parser is this crate's own because numbers must keep their digits, keys may repeat, nesting may be deep and
//! each value needs its offset. It hands values to a [`Tree`], which YAML and TOML share.

mod parallel;
pub(super) mod scalars;
mod string;
pub(super) mod tree;

use hyperset_model::Node;

use self::scalars::Scalar;
use self::tree::{Collection, Tree};
use super::{Builder, Fault, Preamble};
use crate::json_number;

/// Reads one value.
pub(super) fn read(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    Parser::new(text, out).whole()
}

/// Reads values that follow one another, on any lines.
pub(super) fn read_stream(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    out.document().preamble = Some(Preamble::default());
    Parser::new(text, out).stream()
}

struct Parser<'t, 'b, 'a> {
    text: &'t str,
    position: usize,
    tree: Tree<'b, 'a>,
    /// The mark that closes each open object or array.
    closers: Vec<u8>,
    unescaped: String,
    /// How many more collections may be [split](Self::split) among threads.
    attempts: usize,
}

impl<'t, 'b, 'a> Parser<'t, 'b, 'a> {
    fn new(text: &'t str, out: &'b mut Builder<'a>) -> Self {
        let (tree, attempts) = (Tree::new(text, out), parallel::ATTEMPTS);
        Parser { text, position: 0, tree, closers: Vec::new(), unescaped: String::new(), attempts }
    }

    fn whole(mut self) -> Result<Node, Fault> {
        self.value()?;
        if self.peek().is_some() {
            return Err(self.expected("the end of the text (for values one after another, use `--as jsonl`)"));
        }
        Ok(self.tree.root())
    }

    fn stream(mut self) -> Result<Node, Fault> {
        self.tree.open(Collection::Documents, 0)?;
        while self.peek().is_some() {
            self.document()?;
            if self.tree.count() == parallel::LONG {
                self.split()?;
            }
        }
        Ok(self.tree.close())
    }

    /// Reads one value of a stream.
    fn document(&mut self) -> Result<(), Fault> {
        self.value()?;
        let (last, next) = (self.text.as_bytes()[self.position - 1], self.text.as_bytes().get(self.position));
        if last.is_ascii_alphanumeric() && next.is_some_and(|next| !next.is_ascii_whitespace()) {
            return Err(self.expected("a space or the end of the line"));
        }
        Ok(())
    }

    /// Reads a whole value.
    fn value(&mut self) -> Result<(), Fault> {
        let depth = self.closers.len();
        loop {
            if self.start_value()? {
                continue;
            }
            loop {
                let Some(&closer) = self.closers[depth..].last() else { return Ok(()) };
                if self.tree.count() == parallel::LONG {
                    self.split()?;
                }
                if self.eat(b',') {
                    self.start_part(closer)?;
                    break;
                }
                if !self.eat(closer) {
                    return Err(self.expected(if closer == b'}' { "`,` or `}`" } else { "`,` or `]`" }));
                }
                self.closers.pop();
                self.tree.close();
            }
        }
    }

    /// Reads a scalar or opens a collection, and says whether a first part of that comes next.
    #[inline(always)]
    fn start_value(&mut self) -> Result<bool, Fault> {
        let (collection, closer) = match self.peek() {
            Some(b'{') => (Collection::Object, b'}'),
            Some(b'[') => (Collection::Array, b']'),
            Some(b'"') => {
                return self.string(|tree, text, start| tree.scalar(text, Scalar::String, start)).map(|()| false);
            }
            _ => return self.literal().map(|()| false),
        };
        self.tree.open(collection, self.position)?;
        self.position += 1;
        self.closers.push(closer);
        if self.peek() == Some(closer) {
            return Ok(false);
        }
        self.start_part(closer).map(|()| true)
    }

    /// Reads what comes before a part's value: in an object, the key and the colon.
    #[inline(always)]
    fn start_part(&mut self, closer: u8) -> Result<(), Fault> {
        if closer == b']' {
            return Ok(());
        }
        if self.peek() != Some(b'"') {
            return Err(self.expected("a key in double quotes"));
        }
        self.string(Tree::key)??;
        if self.eat(b':') { Ok(()) } else { Err(self.expected("`:` after the key")) }
    }

    #[inline(always)]
    fn string<T>(&mut self, take: impl FnOnce(&mut Tree<'b, 'a>, &str, usize) -> T) -> Result<T, Fault> {
        let start = self.position;
        let end = string::plain_end(self.text.as_bytes(), start + 1);
        let content = if self.text.as_bytes().get(end) == Some(&b'"') {
            self.position = end + 1;
            &self.text[start + 1..end]
        } else {
            self.position = string::unescape(self.text, start, &mut self.unescaped, self.tree.builder())?;
            &self.unescaped
        };
        Ok(take(&mut self.tree, content, start))
    }

    #[inline(always)]
    fn literal(&mut self) -> Result<(), Fault> {
        let start = self.position;
        let (length, scalar) = match &self.text.as_bytes()[start..] {
            rest @ [b'0'..=b'9' | b'-', ..] => match json_number::length(rest) {
                Ok(length) => (length, Scalar::Other),
                Err(place) => return Err(Fault::expected(self.text, start + place, "a digit")),
            },
            [b't', b'r', b'u', b'e', ..] => (4, Scalar::Other),
            [b'f', b'a', b'l', b's', b'e', ..] => (5, Scalar::Other),
            [b'n', b'u', b'l', b'l', ..] => (4, Scalar::Null),
            _ => return Err(self.expected("a JSON value")),
        };
        self.position += length;
        self.tree.scalar(&self.text[start..self.position], scalar, start);
        Ok(())
    }

    /// Skips white space, and gives the byte after it.
    #[inline(always)]
    fn peek(&mut self) -> Option<u8> {
        loop {
            let byte = *self.text.as_bytes().get(self.position)?;
            if byte > b' ' || !matches!(byte, b' ' | b'\t' | b'\r' | b'\n') {
                return Some(byte);
            }
            self.position += 1;
        }
    }

    #[inline(always)]
    fn eat(&mut self, mark: u8) -> bool {
        let found = self.peek() == Some(mark);
        if found {
            self.position += 1;
        }
        found
    }

    #[cold]
    fn expected(&self, what: &str) -> Fault {
        let mut fault = Fault::expected(self.text, self.position, what);
        let after_comma = self.text[..self.position].trim_end().ends_with(',');
        match self.text.as_bytes()[self.position..] {
            [b'/', b'/' | b'*', ..] => fault.message += "; JSON has no comments",
            [b'}' | b']', ..] if after_comma => fault.message += "; JSON has no comma after the last part",
            [b'N', b'a', b'N', ..] | [b'I', b'n', b'f', ..] => fault.message += "; JSON has no NaN or Infinity",
            _ => {}
        }
        fault
    }
}
