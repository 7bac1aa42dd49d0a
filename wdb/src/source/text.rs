//! The one place where bytes become text: UTF-8, with LF line ends and no byte-order mark.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Location};

/// How many bytes are looked at to tell an encoding that nothing declares.
const SAMPLE: usize = 4096;

/// The text of a file, with a warning if its encoding had to be guessed.
pub struct Decoded {
    /// The text.
    pub text: String,
    /// What was assumed.
    pub warning: Option<String>,
}

/// Decodes a file by its byte-order mark, its pattern of zero bytes or its XML declaration; failing those, as UTF-8
/// if it is that, and else as Windows-1252.
pub fn decode(bytes: Vec<u8>, location: &Location) -> Result<Decoded, Error> {
    decode_as(bytes, None, location)
}

/// The same, where a server may have named the encoding. Only a byte-order mark counts for more.
pub(crate) fn decode_as(bytes: Vec<u8>, charset: Option<&str>, location: &Location) -> Result<Decoded, Error> {
    let named = charset.and_then(|name| Encoding::for_label_no_replacement(name.as_bytes()));
    let decoded = match named.filter(|&encoding| encoding != UTF_8 && Encoding::for_bom(&bytes).is_none()) {
        Some(encoding) => transcode_declared(&bytes, encoding),
        None if named == Some(UTF_8) && !bytes.starts_with(b"\xef\xbb\xbf") && str::from_utf8(&bytes).is_ok() => {
            Ok((String::from_utf8(bytes).unwrap_or_default(), None))
        }
        None => to_utf8(bytes),
    };
    let (text, warning) = match decoded {
        Ok(decoded) => decoded,
        Err(Undecodable { before, message }) => {
            let before = unify_line_ends(before);
            return Err(Error::at(location, &before, before.len(), message));
        }
    };
    Ok(Decoded { text: unify_line_ends(text), warning: warning.map(|warning| format!("{location}: {warning}")) })
}

struct Undecodable {
    /// The text up to the fault.
    before: String,
    message: String,
}

fn to_utf8(mut bytes: Vec<u8>) -> Result<(String, Option<String>), Undecodable> {
    let certain = |text| (text, None);
    match &bytes[..] {
        [0xff, 0xfe, 0, 0, rest @ ..] => return from_utf32(rest, u32::from_le_bytes).map(certain),
        [0, 0, 0xfe, 0xff, rest @ ..] => return from_utf32(rest, u32::from_be_bytes).map(certain),
        _ => {}
    }
    if let Some((encoding, length)) = Encoding::for_bom(&bytes).or_else(|| Some((utf16_by_zeros(&bytes)?, 0))) {
        if encoding != UTF_8 {
            return transcode(&bytes[length..], encoding).map(certain);
        }
        bytes.drain(..length);
        return String::from_utf8(bytes).or_else(|error| transcode(error.as_bytes(), UTF_8)).map(certain);
    }
    if let Some(encoding) = declared_encoding(&bytes)? {
        return transcode_declared(&bytes, encoding);
    }
    String::from_utf8(bytes).map(certain).or_else(|error| {
        let bytes = error.as_bytes();
        // Windows-1252 has few byte pairs that pass for UTF-8, and damaged UTF-8 has few bytes that do not.
        let (sound, unsound) = bytes.utf8_chunks().fold((0, 0), |(sound, unsound), chunk| {
            (sound + chunk.valid().chars().filter(|c| !c.is_ascii()).count(), unsound + chunk.invalid().len().min(1))
        });
        let encoding = if 4 * sound >= unsound { UTF_8 } else { WINDOWS_1252 };
        Ok((transcode(bytes, encoding)?, Some("not UTF-8, so read as Windows-1252".into())))
    })
}

fn transcode_declared(bytes: &[u8], encoding: &'static Encoding) -> Result<(String, Option<String>), Undecodable> {
    let doubt = !bytes.is_ascii() && encoding.is_single_byte() && str::from_utf8(bytes).is_ok();
    let warning = doubt.then(|| "read in the encoding that it declares, although it looks like UTF-8".into());
    Ok((transcode(bytes, encoding)?, warning))
}

/// The marks of every format are ASCII, and in UTF-16 each has a zero byte on the same side.
fn utf16_by_zeros(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(SAMPLE)].as_chunks::<2>().0;
    let zeros = |side: usize| units.iter().filter(|unit| unit[side] == 0).count();
    let leads = |side: usize| zeros(side) > 4 * zeros(1 - side) && 16 * zeros(side) > units.len();
    [(0, UTF_16BE), (1, UTF_16LE)].into_iter().find(|&(side, _)| leads(side)).map(|(_, encoding)| encoding)
}

/// The encoding in an XML declaration, unless that is one of Unicode's, which the bytes tell better.
fn declared_encoding(bytes: &[u8]) -> Result<Option<&'static Encoding>, Undecodable> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(256)]);
    let name = || {
        let declaration = head.trim_start().strip_prefix("<?xml")?.split("?>").next()?;
        declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)
    };
    let Some(name) = name() else { return Ok(None) };
    match Encoding::for_label_no_replacement(name.replace("latin-", "latin").as_bytes()) {
        Some(encoding) => Ok(Some(encoding).filter(|encoding| encoding.output_encoding() != UTF_8)),
        None => Err(Undecodable {
            before: head[..head.find(name).unwrap_or_default()].into(),
            message: format!("the encoding {} is not known; save the file as UTF-8", crate::error::quoted(name)),
        }),
    }
}

fn transcode(bytes: &[u8], encoding: &'static Encoding) -> Result<String, Undecodable> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::with_capacity(bytes.len());
    let mut rest = bytes;
    loop {
        match decoder.decode_to_string_without_replacement(rest, &mut text, true) {
            (DecoderResult::InputEmpty, _) => return Ok(text),
            (DecoderResult::OutputFull, read) => {
                rest = &rest[read..];
                text.reserve(rest.len() + 16);
            }
            (DecoderResult::Malformed(..), _) => {
                return Err(Undecodable {
                    before: text,
                    message: format!("the bytes here are not {}", encoding.name()),
                });
            }
        }
    }
}

fn from_utf32(bytes: &[u8], number: fn([u8; 4]) -> u32) -> Result<String, Undecodable> {
    let text: String = bytes.as_chunks().0.iter().map_while(|&unit| char::from_u32(number(unit))).collect();
    if text.chars().count() * 4 == bytes.len() {
        return Ok(text);
    }
    Err(Undecodable { before: text, message: "the bytes here are not UTF-32".into() })
}

/// CRLF becomes LF. A CR on its own does too where the file has more of those than LFs.
pub(super) fn unify_line_ends(text: String) -> String {
    if memchr::memchr(b'\r', text.as_bytes()).is_none() {
        return text;
    }
    let mut unified = String::with_capacity(text.len());
    let mut start = 0;
    for end in memchr::memmem::find_iter(text.as_bytes(), "\r\n") {
        unified.push_str(text[start..end].trim_end_matches('\r'));
        start = end + 1;
    }
    unified.push_str(&text[start..]);
    let count = |byte| memchr::memchr_iter(byte, unified.as_bytes()).count();
    if count(b'\r') > count(b'\n') { unified.replace('\r', "\n") } else { unified }
}
