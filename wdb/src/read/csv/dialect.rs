//! What the first rows tell about a table: its delimiter, and whether a title stands above its header.

use super::decimal;
use super::rows::{Cell, Rows};
use crate::read::equations::is_number;

/// How many rows are looked at.
pub(super) const SAMPLE: usize = 100;
/// How many rows may stand above the header.
const TITLE_ROWS: usize = 20;

struct Row<'t> {
    cells: Vec<Cell<'t>>,
    /// The table from this row on.
    from: Rows<'t>,
    before_gap: bool,
}

impl Row<'_> {
    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.text.is_empty()).count()
    }
}

/// The first rows, up to any that is broken.
fn sample(mut rows: Rows) -> Vec<Row> {
    let next = || {
        let (from, mut cells) = (rows, Vec::new());
        rows.next(&mut cells).ok()?.then(|| Row { cells, from, before_gap: rows.is_at_gap() })
    };
    std::iter::from_fn(next).take(SAMPLE).collect()
}

/// The most common number of cells, one aside, after how many rows have it.
fn usual_width(sample: &[Row]) -> Option<(usize, usize)> {
    let widths = || sample.iter().map(|row| row.cells.len()).filter(|&width| width > 1);
    widths().map(|width| (widths().filter(|&other| other == width).count(), width)).max()
}

/// The delimiter that a first line such as `sep=;` names, and the offset after that line.
fn declared(text: &str) -> Option<(u8, usize)> {
    match *text.as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter @ (b'\t' | b' '..=b'~'), b'\n', ..] => {
            Some((delimiter, "sep=;\n".len()))
        }
        _ => None,
    }
}

/// The rows of a table whose delimiter the user has given.
pub(super) fn given(text: &str, delimiter: u8) -> Rows<'_> {
    Rows::new(text, declared(text).map_or(0, |(_, start)| start), delimiter)
}

/// The rows of a table, under the delimiter that it declares or else the one that fits best.
pub(super) fn guessed(text: &str, usual: u8, has_header: bool) -> Rows<'_> {
    if let Some((delimiter, start)) = declared(text) {
        return Rows::new(text, start, delimiter);
    }
    let fit = |delimiter: u8| {
        let rows = Rows::new(text, 0, delimiter);
        let sample = sample(rows);
        let title = if has_header { title_length(&sample) } else { 0 };
        let (_, width) = usual_width(&sample[title..])?;
        // A header says how wide the table is, and rows may be shorter. Without one, most rows must agree.
        let limit = if has_header { sample[title].cells.len() } else { width };
        let fitting = sample[title..].iter().filter(|row| (2..=limit).contains(&row.cells.len())).count();
        let cells = || sample.iter().flat_map(|row| &row.cells);
        let has_decimals = delimiter == b';' && cells().any(|cell| decimal::has_decimal_comma(&cell.text));
        let is_plausible = fitting > 0 && (delimiter == usual || 2 * fitting > sample.len());
        is_plausible.then_some((fitting, has_decimals, limit, delimiter == usual, delimiter))
    };
    let candidates: &[u8] = if usual == b'\t' && text.contains('\t') { b"\t" } else { b",;\t|" };
    let best = candidates.iter().filter_map(|&delimiter| fit(delimiter)).max();
    Rows::new(text, 0, best.map_or(usual, |(.., delimiter)| delimiter))
}

/// Moves to the header. If a title stands above it, returns the offset of the header.
pub(super) fn skip_title(rows: &mut Rows) -> Option<usize> {
    let sample = sample(*rows);
    let header = &sample[Some(title_length(&sample)).filter(|&length| length > 0)?];
    *rows = header.from;
    Some(header.cells[0].offset)
}

/// How many rows stand above the header: lone cells, or short rows that are comments or set off by an empty row.
fn title_length(sample: &[Row]) -> usize {
    let Some((_, width)) = usual_width(sample) else { return 0 };
    let is_full = |row: &Row| row.cells.len() >= width && row.filled() > 1;
    let Some(length) = sample.iter().take(TITLE_ROWS + 1).position(is_full) else { return 0 };
    let (title, header) = (&sample[..length], &sample[length]);
    let is_set_off = title.last().is_some_and(|row| row.before_gap);
    let is_title = |row: &Row| {
        let first = &row.cells[0].text;
        row.filled() == 1 && !first.is_empty() || is_set_off && row.filled() < width || first.starts_with('#')
    };
    let is_fit = is_set_off || could_be_header(header, &sample[length + 1..]);
    if title.iter().all(is_title) && is_fit { length } else { 0 }
}

/// Whether a row has no number but years, and no cell that comes again below.
fn could_be_header(row: &Row, below: &[Row]) -> bool {
    let is_year = |text: &str| text.len() == 4 && text.parse().is_ok_and(|year: u16| (1500..2500).contains(&year));
    let is_figure = |text: &str| is_number(text) || decimal::has_decimal_comma(text);
    let comes_again = |text: &str| below.iter().flat_map(|row| &row.cells).any(|cell| cell.text == text);
    let mut texts = row.cells.iter().map(|cell| &*cell.text).filter(|text| !text.is_empty());
    texts.all(|text| (is_year(text) || !is_figure(text)) && !comes_again(text))
}
