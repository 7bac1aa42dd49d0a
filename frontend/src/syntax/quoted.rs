//! The text between quotes.

use std::ops::Range;

use crate::diagnostics::Problem;

/// What to do with a backslash that starts no escape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Escapes {
    /// It is an error.
    Strict,
    /// It stays, so that a regular expression may have `\d`.
    Regex,
}

/// At which ends a label has a wildcard.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Stars {
    pub before: bool,
    pub after: bool,
}

impl Stars {
    /// The unescaped stars at the ends of a quoted token. A lone star counts once.
    pub fn of(token: &str) -> Stars {
        let inside = &token[1..token.len() - 1];
        let rest = inside.strip_prefix('*');
        let stem = rest.unwrap_or(inside).strip_suffix('*');
        let after = stem.is_some_and(|stem| (stem.len() - stem.trim_end_matches('\\').len()) % 2 == 0);
        Stars { before: rest.is_some(), after }
    }

    pub fn any(self) -> bool {
        self.before || self.after
    }
}

/// The text that a quoted token, which starts at byte `offset`, stands for.
pub(crate) fn unquote(token: &str, offset: usize, escapes: Escapes) -> Result<String, Problem> {
    let mut text = String::new();
    let mut rest = &token[1..token.len() - 1];
    while let Some((plain, escape)) = rest.split_once('\\') {
        text.push_str(plain);
        let (character, length) = match unescape(escape) {
            Some(found) => found,
            None if escapes == Escapes::Regex => ('\\', 0),
            None => {
                let start = offset + token.len() - escape.len() - 2;
                return Err(bad_escape(start..start + 1 + escape.chars().next().map_or(0, char::len_utf8)));
            }
        };
        text.push(character);
        rest = &escape[length..];
    }
    Ok(text + rest)
}

/// The character that the text after a backslash stands for, and how many bytes say so.
fn unescape(escape: &str) -> Option<(char, usize)> {
    match escape.chars().next()? {
        plain @ ('\\' | '\'' | '"' | '*') => Some((plain, 1)),
        'n' => Some(('\n', 1)),
        'r' => Some(('\r', 1)),
        't' => Some(('\t', 1)),
        _ => {
            let rest = escape.strip_prefix("u{")?;
            let digits = rest.bytes().take_while(u8::is_ascii_hexdigit).count();
            let character = char::from_u32(u32::from_str_radix(&rest[..digits], 16).ok()?)?;
            rest[digits..].starts_with('}').then_some((character, digits + 3))
        }
    }
}

fn bad_escape(range: Range<usize>) -> Problem {
    Problem::new(range, r#"expected one of the escapes \\ \' \" \n \r \t \* or \u{…} with a code point in hexadecimal"#)
}
