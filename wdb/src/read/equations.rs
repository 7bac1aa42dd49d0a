//! Set equations: `name = { label:member, … }`, one after another, with the tokens of Δ.

use hyperset_model::{Label, Node};

use super::{Builder, Fault, Undefined};
use crate::error::quoted;

const LINK_STARTS: [&str; 5] = ["./", "../", "http://", "https://", "file:/"];

/// Reads equations. The root is the first.
pub(super) fn read(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    out.on_undefined(Undefined::ErrorUnlessNumber);
    let mut parser = Parser { text, position: 0, out, unescaped: String::new(), open: Vec::new() };
    let root = parser.equation()?;
    while parser.peek().is_some() {
        parser.equation()?;
    }
    Ok(root)
}

/// Whether a text is `[+-]digits[.digits][(e|E)[+-]digits]`.
pub(super) fn is_number(text: &str) -> bool {
    !text.is_empty() && number_length(text.as_bytes()) == text.len()
}

fn number_length(bytes: &[u8]) -> usize {
    let digits = |start: usize| {
        let count = bytes.iter().skip(start).take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then_some(start + count)
    };
    let signed = |start: usize| digits(start + usize::from(matches!(bytes.get(start), Some(b'+' | b'-'))));
    let Some(end) = signed(0) else { return 0 };
    let end = digits(end + 1).filter(|_| bytes[end] == b'.').unwrap_or(end);
    signed(end + 1).filter(|_| matches!(bytes[end], b'e' | b'E')).unwrap_or(end)
}

struct Parser<'t, 'b, 'a> {
    text: &'t str,
    position: usize,
    out: &'b mut Builder<'a>,
    unescaped: String,
    /// The label of each open set within the equation's own.
    open: Vec<Label>,
}

impl<'t> Parser<'t, '_, '_> {
    fn equation(&mut self) -> Result<Node, Fault> {
        self.peek();
        let start = self.position;
        self.out.at(start);
        let name = self.identifier().ok_or_else(|| self.expected("an equation, such as `name = { … }`"))?;
        let twice = || Fault::new(start, format!("the name {} is defined twice", quoted(name)));
        let set = self.out.define(name).ok_or_else(twice)?;
        self.expect(b'=', "`=` after the name of the set")?;
        self.out.open()?;
        if self.eat(b'{') {
            self.members()?;
        } else {
            let value = self.atom()?.ok_or_else(|| self.expected("`{` or an atom in double quotes"))?;
            self.out.push(value, Node::EMPTY);
        }
        self.out.close_as(set);
        _ = self.eat(b';') || self.eat(b',');
        Ok(set)
    }

    /// Reads up to and with the `}` that ends the equation.
    fn members(&mut self) -> Result<(), Fault> {
        loop {
            if self.eat(b'}') {
                let Some(label) = self.open.pop() else { return Ok(()) };
                let set = self.out.close();
                self.out.push(label, set);
            } else {
                self.out.at(self.position);
                let label = self.label()?;
                self.expect(b':', "`:` after the label")?;
                if self.eat(b'{') {
                    self.out.open()?;
                    self.open.push(label);
                    continue;
                }
                let member = self.member()?;
                self.out.push(label, member);
            }
            if !self.eat(b',') && self.peek() != Some(b'}') {
                return Err(self.expected("`,` or `}`"));
            }
        }
    }

    fn label(&mut self) -> Result<Label, Fault> {
        match self.peek() {
            Some(b'\'') => self.quoted_text(b'\''),
            Some(b'"') => Err(Fault::new(self.position, "expected a label, which takes single quotes")),
            _ => self.identifier().map(|name| self.out.label(name)).ok_or_else(|| self.expected("a label or `}`")),
        }
    }

    fn atom(&mut self) -> Result<Option<Label>, Fault> {
        if self.peek() == Some(b'"') {
            return self.quoted_text(b'"').map(Some);
        }
        let length = number_length(self.rest().as_bytes());
        let number = self.take(length);
        Ok((length > 0).then(|| self.out.label(number)))
    }

    /// Any member but a set in braces.
    fn member(&mut self) -> Result<Node, Fault> {
        let rest = self.rest();
        match self.peek() {
            Some(b'"') => return self.quoted_text(b'"').map(Label::atom),
            Some(b'\'') => return Err(Fault::new(self.position, "expected a set; an atom takes double quotes")),
            _ => self.out.at(self.position),
        }
        if let Some(inner) = rest.strip_prefix('`') {
            let end = inner.find(['`', '\n']).filter(|&end| inner[end..].starts_with('`'));
            let end = end.ok_or_else(|| Fault::new(self.position, "this backquote is never closed"))?;
            self.position += end + 2;
            return Ok(self.out.link(&inner[..end]));
        }
        if LINK_STARTS.iter().any(|start| rest.starts_with(start)) {
            let link = self.take(rest.find(|c: char| c.is_whitespace() || ",{}".contains(c)).unwrap_or(rest.len()));
            return Ok(self.out.link(link));
        }
        // A number that could be a name is one if some equation defines it, and else an atom.
        let name = self.identifier().unwrap_or_default();
        match number_length(rest.as_bytes()) {
            length if length > name.len() => {
                self.position += length - name.len();
                Ok(self.out.label(&rest[..length]).atom())
            }
            _ if name.is_empty() => Err(self.expected("a set: `{`, an atom in double quotes, or a name")),
            _ => Ok(self.out.reference(name)),
        }
    }

    fn identifier(&mut self) -> Option<&'t str> {
        let rest = self.rest();
        let end = rest.find(|c: char| !(c.is_alphanumeric() || c == '_' || c == '-')).unwrap_or(rest.len());
        (end > 0).then(|| self.take(end))
    }

    fn quoted_text(&mut self, quote: u8) -> Result<Label, Fault> {
        let start = self.position;
        self.position += 1;
        self.unescaped.clear();
        loop {
            let length = memchr::memchr2(quote, b'\\', self.rest().as_bytes())
                .ok_or_else(|| Fault::new(start, "this quote is never closed"))?;
            let (run, end) = self.take(length + 1).split_at(length);
            if end != "\\" && self.unescaped.is_empty() {
                return Ok(self.out.label(run));
            }
            self.unescaped.push_str(run);
            if end != "\\" {
                return Ok(self.out.label(&self.unescaped));
            }
            let message = r#"expected one of the escapes \\ \' \" \n \r \t \* \u{…}"#;
            let (character, length) = escape(self.rest()).ok_or_else(|| Fault::new(self.position - 1, message))?;
            self.unescaped.push(character);
            self.position += length;
        }
    }

    fn rest(&self) -> &'t str {
        &self.text[self.position..]
    }

    fn take(&mut self, length: usize) -> &'t str {
        self.position += length;
        &self.text[self.position - length..self.position]
    }

    /// Skips white space and comments, and gives the byte after them.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match &self.text.as_bytes()[self.position..] {
                [b' ' | b'\t'..=b'\r', ..] => self.position += 1,
                rest @ [b'-', b'-', ..] => self.position += memchr::memchr(b'\n', rest).unwrap_or(rest.len()),
                [0x80..=0xff, ..] if self.rest().starts_with(char::is_whitespace) => {
                    self.position = self.text.len() - self.rest().trim_start().len();
                }
                rest => return rest.first().copied(),
            }
        }
    }

    #[inline]
    fn eat(&mut self, mark: u8) -> bool {
        let found = self.peek() == Some(mark);
        self.position += usize::from(found);
        found
    }

    #[inline]
    fn expect(&mut self, mark: u8, what: &str) -> Result<(), Fault> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(what)) }
    }

    fn expected(&self, what: &str) -> Fault {
        Fault::expected(self.text, self.position, what)
    }
}

/// The character that the text after a backslash stands for, and how many bytes say so.
fn escape(text: &str) -> Option<(char, usize)> {
    match text.chars().next()? {
        'n' => Some(('\n', 1)),
        'r' => Some(('\r', 1)),
        't' => Some(('\t', 1)),
        itself @ ('\\' | '\'' | '"' | '*') => Some((itself, 1)),
        _ => {
            let digits = text.strip_prefix("u{")?.split_once('}')?.0;
            let code = u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?;
            Some((char::from_u32(code)?, digits.len() + 3))
        }
    }
}
