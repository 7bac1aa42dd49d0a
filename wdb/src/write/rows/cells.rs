//! Rows as cells under a header: CSV, TSV and the aligned table.

use std::borrow::Cow;
use std::io::{self, Write};

use foldhash::HashMap;
use hyperset_model::Number;
use unicode_width::UnicodeWidthStr;

use super::Table;
use crate::json_text::{entries, unquoted};
use crate::write::Out;

/// The keys of a row with their values. One that is no object is the value of `value`.
fn fields(row: &str) -> impl Iterator<Item = (Cow<'_, str>, &str)> {
    let is_object = row.starts_with('{');
    let own = is_object.then(|| entries(row)).into_iter().flatten().map(|(key, value)| (unquoted(key), value));
    own.chain((!is_object).then(|| ("value".into(), row)))
}

/// Calls `write` with the header and then with each row.
fn each_line<'t>(table: &'t Table, mut write: impl FnMut(&[Cow<'t, str>]) -> io::Result<()>) -> io::Result<()> {
    let mut header: Vec<Cow<str>> = table.keys.iter().map(Cow::from).collect();
    let mut columns: HashMap<Cow<str>, usize> = header.iter().cloned().zip(0..).collect();
    for row in table.iter() {
        for (place, (key, _)) in fields(row).enumerate() {
            if header.get(place) != Some(&key) && !columns.contains_key(&key) {
                columns.insert(key.clone(), header.len());
                header.push(key);
            }
        }
    }
    header.extend(header.is_empty().then(|| "value".into()));
    write(&header)?;
    let mut cells = vec![Cow::from(""); header.len()];
    for row in table.iter() {
        cells.fill("".into());
        for (place, (key, value)) in fields(row).enumerate().filter(|(_, (_, value))| *value != "null") {
            cells[if header.get(place) == Some(&key) { place } else { columns[&key] }] = unquoted(value);
        }
        write(&cells)?;
    }
    Ok(())
}

pub(super) fn write_delimited(out: &mut Out, table: &Table, delimiter: u8, raw: bool) -> io::Result<()> {
    each_line(table, |cells| {
        for (place, cell) in cells.iter().enumerate() {
            let is_formula =
                !raw && cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && Number::parse(cell).is_none();
            // Few readers of tab-separated files know quotes, so there they are a last resort.
            let is_special =
                |byte| matches!(byte, b'\n' | b'\r') || byte == delimiter || byte == b'"' && delimiter == b',';
            let is_blank_line = cells.len() == 1 && cell.is_empty();
            let quote = if cell.bytes().any(is_special) || cell.starts_with('"') || is_blank_line { "\"" } else { "" };
            let text = if quote.is_empty() { Cow::from(&**cell) } else { cell.replace('"', "\"\"").into() };
            [quote, if is_formula { "'" } else { "" }, &text, quote]
                .iter()
                .try_for_each(|it| out.write_all(it.as_bytes()))?;
            out.write_all(&[if place + 1 < cells.len() { delimiter } else { b'\n' }])?;
        }
        Ok(())
    })
}

/// A text with escapes for the characters that would move the cursor or turn the line around.
fn visible(text: &str) -> Cow<'_, str> {
    let acts = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let shown = |c: char| if acts(c) { c.escape_default().to_string() } else { c.into() };
    if text.contains(acts) { text.chars().map(shown).collect::<String>().into() } else { text.into() }
}

pub(super) fn write_aligned(out: &mut Out, table: &Table) -> io::Result<()> {
    let mut widths = Vec::new();
    each_line(table, |cells| {
        widths.resize(cells.len(), 0);
        widths.iter_mut().zip(cells).for_each(|(width, cell)| *width = visible(cell).width().max(*width));
        Ok(())
    })?;
    each_line(table, |cells| {
        // Spaces are written only where something follows them.
        let mut gap = 0;
        for (cell, width) in cells.iter().map(|cell| visible(cell)).zip(&widths) {
            if !cell.is_empty() {
                (0..std::mem::take(&mut gap)).try_for_each(|_| out.write_all(b" "))?;
                out.write_all(cell.as_bytes())?;
            }
            gap += width + 2 - cell.width();
        }
        out.write_all(b"\n")
    })
}
