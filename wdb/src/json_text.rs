//! Compact JSON that this crate has written itself, and so need not check: writing it, and finding its parts again.

use std::borrow::Cow;
use std::fmt::Write;

/// JSON has no raw control characters, so these can start a *mark*: the character, a decimal number and a `;`.
///
/// This one stands for a YAML alias, and gives the offset of the anchor's value.
pub(crate) const ALIAS: u8 = 1;
/// Stands before a value that something may refer to, and numbers it.
pub(crate) const HOME: u8 = 2;
/// Stands for a reference to the value with that number.
pub(crate) const REFERENCE: u8 = 3;

pub(crate) fn push_mark(out: &mut String, mark: u8, number: usize) {
    out.push(mark.into());
    out.push_str(itoa::Buffer::new().format(number));
    out.push(';');
}

/// The number of the mark that `text` starts with, and the mark's length.
pub(crate) fn read_mark(text: &str) -> (usize, usize) {
    let end = text.find(';').unwrap_or(text.len());
    (text[1..end].parse().unwrap_or_default(), end + 1)
}

/// Appends a string in quotes. No character that a terminal would act on stays as it is.
#[inline]
pub(crate) fn push_string(out: &mut String, text: &str) {
    out.push('"');
    if text.bytes().all(|byte| byte >= b' ' && !matches!(byte, b'"' | b'\\' | 0x7f | 0xc2)) {
        out.push_str(text);
    } else {
        text.chars().for_each(|character| push_escaped(out, character));
    }
    out.push('"');
}

fn push_escaped(out: &mut String, character: char) {
    match character {
        '\n' => out.push_str("\\n"),
        '\r' => out.push_str("\\r"),
        '\t' => out.push_str("\\t"),
        '"' | '\\' => out.extend(['\\', character]),
        _ if character.is_control() => _ = write!(out, "\\u{:04x}", u32::from(character)),
        _ => out.push(character),
    }
}

/// Appends a text that has no type of its own: as a number if it is spelled as one, and else as a string.
#[inline]
pub(crate) fn push_untyped(out: &mut String, text: &str) {
    if crate::json_number::is_number(text) { out.push_str(text) } else { push_string(out, text) }
}

/// Appends the comma that is due before a further key or item.
#[inline]
pub(crate) fn separate(out: &mut String) {
    if !matches!(out.as_bytes().last(), None | Some(b'[' | b'{' | b':')) {
        out.push(',');
    }
}

/// The length of the first token: a string, a literal, a mark or one sign.
#[inline]
fn token_length(text: &[u8]) -> usize {
    match text[0] {
        b'"' => {
            let mut end = 1;
            while end < text.len() && text[end] != b'"' {
                end += 1 + usize::from(text[end] == b'\\');
            }
            end + 1
        }
        b'{' | b'}' | b'[' | b']' | b',' | b':' => 1,
        ALIAS | HOME | REFERENCE => text.iter().position(|&byte| byte == b';').map_or(text.len(), |end| end + 1),
        _ => text.iter().position(|byte| matches!(byte, b',' | b']' | b'}')).unwrap_or(text.len()),
    }
}

/// The strings, literals, marks and signs of a text.
#[inline]
pub(crate) fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let token;
        (token, text) = text.split_at((!text.is_empty()).then(|| token_length(text.as_bytes()))?);
        Some(token)
    })
}

/// The value that a text starts with.
#[inline]
pub(crate) fn first_value(text: &str) -> &str {
    let (mut depth, mut length) = (0usize, 0);
    for token in tokens(text) {
        length += token.len();
        match token.as_bytes()[0] {
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.saturating_sub(1),
            HOME => continue,
            _ => {}
        }
        if depth == 0 {
            break;
        }
    }
    &text[..length]
}

/// The items of an array; or the keys, still in quotes, and the values of an object by turns.
pub(crate) fn parts(collection: &str) -> impl Iterator<Item = &str> {
    let mut rest = &collection[1..collection.len() - 1];
    std::iter::from_fn(move || {
        let part = Some(first_value(rest)).filter(|part| !part.is_empty())?;
        rest = rest.get(part.len() + 1..).unwrap_or_default();
        Some(part)
    })
}

/// The keys of an object, still in quotes, with their values.
pub(crate) fn entries(object: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut parts = parts(object);
    std::iter::from_fn(move || parts.next().zip(parts.next()))
}

/// The content of a string. Any other token stands for itself.
#[inline]
pub(crate) fn unquoted(token: &str) -> Cow<'_, str> {
    match token.as_bytes() {
        [b'"', content @ .., _] if !content.contains(&b'\\') => token[1..token.len() - 1].into(),
        [b'"', ..] => serde_json::from_str::<String>(token).unwrap_or_default().into(),
        _ => token.into(),
    }
}
