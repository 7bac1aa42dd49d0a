//! The characters and names of XML.

use crate::read::Fault;

pub(super) fn is_space(character: char) -> bool {
    matches!(character, ' ' | '\t' | '\n' | '\r')
}

#[inline]
pub(super) fn is_name_byte(byte: u8) -> bool {
    const TABLE: [bool; 256] = {
        let (mut table, mut byte) = ([true; 256], 0u8);
        while byte < 0x80 {
            table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b':' | b'-' | b'.');
            byte += 1;
        }
        table
    };
    TABLE[usize::from(byte)]
}

#[inline]
pub(super) fn is_name_start(byte: u8) -> bool {
    is_name_byte(byte) && !matches!(byte, b'0'..=b'9' | b'-' | b'.')
}

/// Whether a text is a name. All characters beyond ASCII pass.
#[inline]
pub(super) fn is_name(text: &str) -> bool {
    text.bytes().next().is_some_and(is_name_start) && text.bytes().all(is_name_byte)
}

/// Splits off the name bytes at the start.
#[inline(always)]
pub(super) fn split_name(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().position(|byte| !is_name_byte(byte)).unwrap_or(text.len()))
}

/// Refuses the control characters that XML forbids.
pub(super) fn check_characters(text: &str) -> Result<(), Fault> {
    const BLOCK: usize = 256;
    let is_forbidden = |&byte: &u8| (byte < b' ') & (byte != b'\t') & (byte != b'\n') & (byte != b'\r');
    // With no early exit within a block, the test is vectorised.
    let has_forbidden = |block: &[u8]| block.iter().fold(false, |found, byte| found | is_forbidden(byte));
    let Some(block) = text.as_bytes().chunks(BLOCK).position(has_forbidden) else { return Ok(()) };
    let offset = block * BLOCK + text.as_bytes()[block * BLOCK..].iter().position(is_forbidden).unwrap_or_default();
    Err(Fault::new(offset, format!("XML does not allow the character U+{:04X}", text.as_bytes()[offset])))
}
