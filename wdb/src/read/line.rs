//! A cursor for the formats that have one item on each line.

use super::Fault;

/// A position in a text, which does not pass the end of a line unless it is told to.
pub(super) struct Line<'t> {
    text: &'t str,
    position: usize,
}

impl<'t> Line<'t> {
    /// How long a number may be.
    pub const DIGITS: usize = usize::MAX.ilog10() as usize;

    pub fn new(text: &'t str) -> Self {
        Line { text, position: 0 }
    }

    #[inline]
    pub fn position(&self) -> usize {
        self.position
    }

    /// Moves to the next thing that is not white space, on this line or a later one, and says whether there is one.
    #[inline]
    pub fn next_filled(&mut self) -> bool {
        self.skip_while(|byte| byte.is_ascii_whitespace());
        self.position < self.text.len()
    }

    /// Skips blanks, and gives the byte after them unless the line ends there.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<u8> {
        self.skip_while(|byte| matches!(byte, b' ' | b'\t' | b'\r'));
        self.text.as_bytes().get(self.position).copied().filter(|&byte| byte != b'\n')
    }

    #[inline(always)]
    pub fn eat(&mut self, mark: u8) -> bool {
        let found = self.peek() == Some(mark);
        self.position += usize::from(found);
        found
    }

    #[inline(always)]
    pub fn expect(&mut self, mark: u8, what: &str) -> Result<(), Fault> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(what)) }
    }

    #[inline(always)]
    pub fn number(&mut self) -> Option<usize> {
        self.peek();
        let (mut value, mut length) = (0usize, 0);
        while let Some(digit @ b'0'..=b'9') = self.text.as_bytes().get(self.position + length) {
            (value, length) = (value.wrapping_mul(10).wrapping_add(usize::from(digit - b'0')), length + 1);
        }
        (1..=Self::DIGITS).contains(&length).then(|| self.position += length).map(|()| value)
    }

    /// The next line, if it is just two short numbers with one blank between them and no zero before them.
    #[inline(always)]
    pub fn plain_pair(&mut self) -> Option<[u32; 2]> {
        let bytes = self.text.as_bytes();
        let number = |start: usize| {
            let (mut value, mut end) = (0u32, start);
            while let digit @ 0..=9 = bytes.get(end)?.wrapping_sub(b'0') {
                (value, end) = (value.wrapping_mul(10).wrapping_add(digit.into()), end + 1);
            }
            (end == start + 1 || (2..=9).contains(&(end - start)) && bytes[start] != b'0').then_some((value, end))
        };
        let start = self.position + usize::from(*bytes.get(self.position)? == b'\n');
        let (first, middle) = number(start).filter(|it| matches!(bytes[it.1], b' ' | b'\t'))?;
        let (second, end) = number(middle + 1).filter(|it| bytes[it.1] == b'\n')?;
        self.position = end;
        Some([first, second])
    }

    /// The run of bytes that `accepts` takes, which treats all that are not ASCII alike.
    #[inline]
    pub fn take_while(&mut self, accepts: impl Fn(u8) -> bool) -> &'t str {
        let start = self.position;
        self.skip_while(accepts);
        &self.text[start..self.position]
    }

    /// All up to the last `mark` of the line, which is an ASCII character.
    #[inline]
    pub fn take_to_last(&mut self, mark: u8) -> Option<&'t str> {
        let start = self.position;
        self.position += self.rest().iter().rposition(|&byte| byte == mark)?;
        Some(&self.text[start..self.position])
    }

    #[inline]
    pub fn skip_rest(&mut self) {
        if self.peek().is_some() {
            self.position += self.rest().len();
        }
    }

    #[cold]
    pub fn expected(&self, what: &str) -> Fault {
        Fault::expected(self.text, self.position, what)
    }

    #[inline]
    fn rest(&self) -> &'t [u8] {
        let rest = &self.text.as_bytes()[self.position..];
        &rest[..rest.iter().position(|&byte| byte == b'\n').unwrap_or(rest.len())]
    }

    #[inline(always)]
    fn skip_while(&mut self, accepts: impl Fn(u8) -> bool) {
        self.position += self.text.as_bytes()[self.position..].iter().take_while(|&&byte| accepts(byte)).count();
    }
}
