//! The tokens of a prolog and of a DTD.

use super::syntax::{is_name, is_space, split_name};
use crate::read::Fault;

pub(super) struct Cursor<'t> {
    text: &'t str,
    pub position: usize,
}

impl<'t> Cursor<'t> {
    pub fn new(text: &'t str) -> Self {
        Cursor { text, position: 0 }
    }

    pub fn rest(&self) -> &'t str {
        &self.text[self.position..]
    }

    fn skip_space(&mut self) {
        self.position = self.text.len() - self.rest().trim_start_matches(is_space).len();
    }

    pub fn eat(&mut self, start: &str) -> bool {
        self.skip_space();
        let found = self.rest().starts_with(start);
        self.position += if found { start.len() } else { 0 };
        found
    }

    /// All before the next `end`, which is passed too.
    pub fn until(&mut self, end: &str) -> Result<&'t str, Fault> {
        let never = || Fault::new(self.position, format!("expected `{end}` to end what starts here"));
        let (inside, _) = self.rest().split_once(end).ok_or_else(never)?;
        self.position += inside.len() + end.len();
        Ok(inside)
    }

    /// Skips white space, comments and processing instructions.
    pub fn skip_remarks(&mut self) -> Result<(), Fault> {
        while let Some((_, end)) = [("<!--", "-->"), ("<?", "?>")].into_iter().find(|(start, _)| self.eat(start)) {
            self.until(end)?;
        }
        Ok(())
    }

    pub fn name(&mut self, what: &str) -> Result<&'t str, Fault> {
        self.skip_space();
        let name = Some(split_name(self.rest()).0).filter(|name| is_name(name)).ok_or_else(|| self.expected(what))?;
        self.position += name.len();
        Ok(name)
    }

    fn literal(&mut self) -> Result<Option<&'t str>, Fault> {
        ["\"", "'"].into_iter().find(|quote| self.eat(quote)).map(|quote| self.until(quote)).transpose()
    }

    pub fn required_literal(&mut self, what: &str) -> Result<&'t str, Fault> {
        self.literal()?.ok_or_else(|| self.expected(what))
    }

    /// The file of `SYSTEM "file"` or `PUBLIC "name" "file"`.
    pub fn external_id(&mut self) -> Result<Option<&'t str>, Fault> {
        if self.eat("PUBLIC") {
            let name = self.required_literal("a public identifier in quotes")?;
            return Ok(Some(self.literal()?.unwrap_or(name)));
        }
        self.eat("SYSTEM").then(|| self.required_literal("a file's name in quotes")).transpose()
    }

    /// The rest of a declaration. A `>` in quotes does not end it.
    pub fn declaration(&mut self) -> Result<&'t str, Fault> {
        let start = self.position;
        loop {
            let unended = || Fault::new(start, "expected `>` to end this declaration");
            self.position += self.rest().find(['>', '"', '\'']).ok_or_else(unended)?;
            if self.literal()?.is_none() {
                self.position += 1;
                return Ok(&self.text[start..self.position - 1]);
            }
        }
    }

    /// Skips the rest of a conditional section, with those within it.
    pub fn skip_section(&mut self) -> Result<(), Fault> {
        let mut depth = 1;
        while depth > 0 {
            depth += self.until("]]>")?.matches("<![").count();
            depth -= 1;
        }
        Ok(())
    }

    pub fn expected(&self, what: &str) -> Fault {
        Fault::expected(self.text, self.position, what)
    }
}
