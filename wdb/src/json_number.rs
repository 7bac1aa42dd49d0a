//! The grammar of JSON's numbers, which are read and written as text.

/// The length of the number at the start of `bytes`, or else the place where a digit is missing.
#[inline]
pub(crate) fn length(bytes: &[u8]) -> Result<usize, usize> {
    let digits = |start: usize| match bytes[start..].iter().take_while(|byte| byte.is_ascii_digit()).count() {
        0 => Err(start),
        count => Ok(start + count),
    };
    let start = usize::from(bytes.first() == Some(&b'-'));
    let mut end = if bytes.get(start) == Some(&b'0') { start + 1 } else { digits(start)? };
    if bytes.get(end) == Some(&b'.') {
        end = digits(end + 1)?;
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        end = digits(end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-'))))?;
    }
    Ok(end)
}

/// Whether the whole text is a JSON number.
#[inline]
pub(crate) fn is_number(text: &str) -> bool {
    length(text.as_bytes()) == Ok(text.len())
}

/// Whether the text is a JSON number, `true`, `false` or `null`.
#[inline]
pub(crate) fn is_literal(text: &str) -> bool {
    matches!(text, "true" | "false" | "null") || is_number(text)
}
