//! The contents of JSON strings.

use crate::read::{Builder, Fault};

/// The first place from `start` on that has a quote, a backslash or a control character, or else the end.
#[inline(always)]
pub(super) fn plain_end(bytes: &[u8], mut start: usize) -> usize {
    const ONES: u64 = u64::MAX / 255;
    // A byte's top bit is set in the result if it is below `limit`. Only the lowest such bit is reliable.
    let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word & (ONES << 7);
    while let Some(&chunk) = bytes[start..].first_chunk() {
        let word = u64::from_le_bytes(chunk);
        let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        let found = equal(b'"') | equal(b'\\') | below(word, b' ');
        if found != 0 {
            return start + found.trailing_zeros() as usize / 8;
        }
        start += 8;
    }
    start + bytes[start..].iter().take_while(|byte| !matches!(byte, b'"' | b'\\' | ..b' ')).count()
}

/// Puts the string whose quote is at `quote` into `content`, and returns the place after it.
pub(super) fn unescape(text: &str, quote: usize, content: &mut String, out: &mut Builder) -> Result<usize, Fault> {
    content.clear();
    let mut start = quote + 1;
    loop {
        let end = plain_end(text.as_bytes(), start);
        content.push_str(&text[start..end]);
        let (character, length) = match text.as_bytes()[end..] {
            [b'"', ..] => return Ok(end + 1),
            [] | [b'\n', ..] => return Err(Fault::new(quote, "this string is not closed on its line")),
            [b'\\', b'u', ..] => unicode(text, end, out)?,
            [b'\\', itself @ (b'"' | b'\\' | b'/'), ..] => (char::from(itself), 2),
            [b'\\', b'b', ..] => ('\u{8}', 2),
            [b'\\', b'f', ..] => ('\u{c}', 2),
            [b'\\', b'n', ..] => ('\n', 2),
            [b'\\', b'r', ..] => ('\r', 2),
            [b'\\', b't', ..] => ('\t', 2),
            [b'\\', ..] => {
                return Err(Fault::new(end, r#"expected one of the escapes \" \\ \/ \b \f \n \r \t \uXXXX"#));
            }
            [byte, ..] => return Err(Fault::new(end, format!(r"in a string, write this character as \u{byte:04x}"))),
        };
        content.push(character);
        start = end + length;
    }
}

/// The character that `\uXXXX`, or a pair of those, stands for, and how many bytes say so.
fn unicode(text: &str, start: usize, out: &mut Builder) -> Result<(char, usize), Fault> {
    let unit = |start: usize| {
        let digits = text.get(start..start + 6)?.strip_prefix("\\u")?;
        u16::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
    };
    let first = unit(start).ok_or_else(|| Fault::new(start, r"expected four hexadecimal digits after \u"))?;
    if let Some(Ok(character)) = char::decode_utf16([first].into_iter().chain(unit(start + 6))).next() {
        return Ok((character, 6 * character.len_utf16()));
    }
    out.warn(start, "half of a surrogate pair is read as U+FFFD");
    Ok((char::REPLACEMENT_CHARACTER, 6))
}
