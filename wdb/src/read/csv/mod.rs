//! Tables, as programs and spreadsheets save them. Whatever is guessed beyond the delimiter comes with a warning.

mod decimal;
mod dialect;
mod rows;
mod survey;

use std::borrow::Cow;

use foldhash::HashSet;
use hyperset_model::{Label, Node};

use self::rows::{Cell, Rows};
use self::survey::Survey;
use super::references::is_among;
use super::{Builder, Fault, Preamble, Shape, Transcript};
use crate::{Keep, json_text};

/// Reads a table whose format usually has this delimiter.
pub(super) fn read(text: &str, usual_delimiter: u8, out: &mut Builder) -> Result<Node, Fault> {
    let has_header = !out.options().no_header;
    let mut rows = match out.parsing().delimiter {
        Some(delimiter) => dialect::given(text, delimiter),
        None => dialect::guessed(text, usual_delimiter, has_header),
    };
    if usual_delimiter == b'\t' && rows.delimiter != b'\t' && out.parsing().delimiter.is_none() {
        let found = char::from(rows.delimiter);
        out.warn(
            0,
            format!("there are no tabs, so `{found}` is taken to separate the cells; `--delimiter` settles it"),
        );
    }
    let (mut names, heading) = if has_header { header(&mut rows, out)? } else { Default::default() };
    let mut labels: Vec<Label> = names.iter().map(|name| out.label(name)).collect();
    // An object cannot have the cells of two columns with one name.
    let is_transcribed = out.parsing().originals == Keep::Values && HashSet::from_iter(&labels).len() == labels.len();
    out.document().transcript = is_transcribed.then(Transcript::default);
    out.count_copies();
    let columns = if rows.delimiter == b';' { decimal::columns(rows, out)? } else { Vec::new() };
    let (row_label, mut cells, mut survey) = (out.label("row"), Vec::new(), Survey::default());
    let is_id = |name: &String| is_among(&out.options().ids, name, |owner| owner == "row");
    let mut ids: Vec<bool> = names.iter().map(is_id).collect();
    out.open()?;
    out.transcript().into_iter().for_each(|transcript| transcript.open('['));
    // For pointers, the table is an object with an array under `row`. They do not lead into a row.
    out.outline().into_iter().for_each(|outline| (0..2).for_each(|_| outline.open()));
    while rows.next(&mut cells)? {
        if has_header {
            check_width(&cells, labels.len())?;
        } else {
            names.extend((names.len()..cells.len()).map(|column| column_name("", column)));
            labels.extend(names[labels.len()..].iter().map(|name| out.label(name)));
            ids.extend(names[ids.len()..].iter().map(|name| is_among(&out.options().ids, name, |it| it == "row")));
        }
        survey.start_row(&cells[0].text, cells[0].offset);
        out.at(cells[0].offset);
        out.open()?;
        out.transcript().into_iter().for_each(|transcript| transcript.open('{'));
        let mut named = None;
        for (place, cell) in cells.iter().enumerate().filter(|(_, cell)| !cell.text.is_empty()) {
            let text = columns.get(place).map_or(Cow::Borrowed(&*cell.text), |column| column.read(&cell.text));
            survey.note(place, &text, cell.offset);
            out.at(cell.offset);
            out.push_part(labels[place], out.label(&text).atom());
            if ids[place] && named.is_none() {
                named = Some(out.define(&text).unwrap_or_else(|| out.homonym(&text)));
            }
            if let Some(transcript) = out.transcript() {
                transcript.key(&names[place]);
                json_text::push_untyped(&mut transcript.text, &text);
            }
        }
        let row = close(out, named);
        out.outline().into_iter().for_each(|outline| outline.value(row_label, row));
        out.push_part(row_label, row);
    }
    // The first rows settle the delimiter and the header, but under `;` each row has a say in what a decimal comma is.
    let is_settled = survey.rows > dialect::SAMPLE && rows.delimiter != b';';
    let preamble = || Preamble { text: format!("sep=,\n{heading}"), delimiter: Some(rows.delimiter) };
    out.document().preamble = is_settled.then(preamble);
    survey.warn(out);
    let table = close(out, None);
    if let Some(outline) = out.outline() {
        outline.close(row_label, Node::EMPTY, Shape::Spread);
        outline.close(row_label, table, Shape::Object);
    }
    Ok(table)
}

/// Ends a row or the table.
#[inline]
fn close(out: &mut Builder, named: Option<Node>) -> Node {
    let set = named.unwrap_or_else(|| out.reserve());
    out.close_as(set);
    out.transcript().into_iter().for_each(|transcript| transcript.close(Some(set)));
    set
}

/// Reads up to and with the header, and returns the name of each column, and the header as it is written.
fn header<'t>(rows: &mut Rows<'t>, out: &mut Builder) -> Result<(Vec<String>, &'t str), Fault> {
    if out.parsing().delimiter.is_none()
        && let Some(header) = dialect::skip_title(rows)
    {
        out.warn(header, "this row is read as the header, and what stands above it is skipped as a title");
    }
    let (mut cells, rest) = (Vec::new(), rows.rest());
    if !rows.next(&mut cells)? {
        return Ok(Default::default());
    }
    let names = cells.iter().enumerate().map(|(column, cell)| column_name(&cell.text, column)).collect();
    Ok((names, &rest[..rest.len() - rows.rest().len()]))
}

fn column_name(name: &str, column: usize) -> String {
    if name.is_empty() { format!("c{}", column + 1) } else { name.into() }
}

fn check_width(cells: &[Cell], width: usize) -> Result<(), Fault> {
    let Some(extra) = cells.iter().skip(width).find(|cell| !cell.text.is_empty()) else { return Ok(()) };
    let message = format!(
        "this row has {} cells, but the header has {width}; put quotes around a cell that holds the delimiter, \
         or use `--no-header`",
        cells.len()
    );
    Err(Fault::new(extra.offset, message))
}
