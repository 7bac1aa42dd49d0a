//! A row as a YAML document, which readers of YAML 1.1 and 1.2 take alike.

use std::io::{self, Write};

use crate::json_text::{entries, parts};
use crate::write::Out;

/// What lies deeper is written in flow style, which needs no indentation.
const MAX_DEPTH: usize = 40;
/// YAML wants a key within 1024 characters of its colon, or else a `?` before it.
const MAX_KEY: usize = 1000;
const KEYWORDS: [&str; 9] = ["true", "false", "null", "y", "n", "yes", "no", "on", "off"];

pub(super) fn write(out: &mut Out, row: &str) -> io::Result<()> {
    out.write_all(b"---\n")?;
    value(out, row, 0)
}

fn is_block(json: &str, depth: usize) -> bool {
    json.starts_with(['{', '[']) && json.len() > 2 && depth < MAX_DEPTH
}

/// Writes a value from the middle of a line, where its first key or dash goes, to the end of its last line.
fn value(out: &mut Out, json: &str, depth: usize) -> io::Result<()> {
    let indent = |out: &mut Out, depth: usize| out.write_all(&[b' '; 2 * MAX_DEPTH][..2 * depth]);
    if !is_block(json, depth) {
        return flow(out, json).and_then(|()| out.write_all(b"\n"));
    }
    if json.starts_with('[') {
        return parts(json).enumerate().try_for_each(|(place, item)| {
            indent(out, if place > 0 { depth } else { 0 })?;
            out.write_all(b"- ")?;
            value(out, item, depth + 1)
        });
    }
    for (place, (key, part)) in entries(json).enumerate() {
        indent(out, if place > 0 { depth } else { 0 })?;
        if key.len() > MAX_KEY / 2 {
            out.write_all(b"? ")?;
            value(out, key, depth)?;
            indent(out, depth)?;
        } else {
            flow(out, key)?;
        }
        if is_block(part, depth + 1) {
            out.write_all(b":\n")?;
            indent(out, depth + 1)?;
        } else {
            out.write_all(b": ")?;
        }
        value(out, part, depth + 1)?;
    }
    Ok(())
}

/// Writes JSON, which is YAML too, but a string without quotes where it could mean nothing else.
fn flow(out: &mut Out, json: &str) -> io::Result<()> {
    let is_plain = |text: &&str| {
        text.starts_with(|first: char| first.is_alphabetic() || first == '/')
            && text.chars().all(|character| character.is_alphanumeric() || " _-./".contains(character))
            && !text.ends_with(' ')
            && !KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(text))
    };
    let mut rest = json.strip_prefix('"').and_then(|it| it.strip_suffix('"')).filter(is_plain).unwrap_or(json);
    while let Some(at) = rest.find(['\u{2028}', '\u{2029}', '\u{feff}', '\u{fffe}', '\u{ffff}']) {
        let mut after = rest[at..].chars();
        write!(out, "{}\\u{:04x}", &rest[..at], after.next().map_or(0, u32::from))?;
        rest = after.as_str();
    }
    out.write_all(rest.as_bytes())
}
