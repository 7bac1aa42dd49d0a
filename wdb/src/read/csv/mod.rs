//! Tables, as programs and spreadsheets save them. Whatever is guessed beyond the delimiter comes with a warning.

mod decimal;
mod dialect;
mod rows;
mod survey;

use std::borrow::Cow;

use hyperset_model::{Label, Node};

use self::rows::{Cell, Rows};
use self::survey::Survey;
use super::{Builder, Fault};

/// Reads a table whose format usually has this delimiter.
pub(super) fn read(text: &str, usual_delimiter: u8, out: &mut Builder) -> Result<Node, Fault> {
    let has_header = !out.options().no_header;
    let mut rows = dialect::rows(text, usual_delimiter, has_header);
    let mut labels = if has_header { header(&mut rows, out)? } else { Vec::new() };
    let columns = if rows.delimiter == b';' { decimal::columns(rows, out)? } else { Vec::new() };
    let (row_label, mut cells, mut survey) = (out.label("row"), Vec::new(), Survey::default());
    out.open()?;
    while rows.next(&mut cells)? {
        if has_header {
            check_width(&cells, labels.len())?;
        } else {
            labels.extend((labels.len()..cells.len()).map(|column| column_label("", column, out)));
        }
        survey.start_row(&cells[0].text, cells[0].offset);
        out.at(cells[0].offset);
        out.open()?;
        for (place, cell) in cells.iter().enumerate().filter(|(_, cell)| !cell.text.is_empty()) {
            let text = columns.get(place).map_or(Cow::Borrowed(&*cell.text), |column| column.read(&cell.text));
            survey.note(place, &text, cell.offset);
            out.at(cell.offset);
            out.push(labels[place], out.label(&text).atom());
        }
        let row = out.close();
        out.push(row_label, row);
    }
    survey.warn(out);
    Ok(out.close())
}

/// Reads up to and with the header, and returns the label of each column.
fn header(rows: &mut Rows, out: &mut Builder) -> Result<Vec<Label>, Fault> {
    if let Some(header) = dialect::skip_title(rows) {
        out.warn(header, "this row is read as the header, and what stands above it is skipped as a title");
    }
    let mut cells = Vec::new();
    if !rows.next(&mut cells)? {
        return Ok(Vec::new());
    }
    Ok(cells.iter().enumerate().map(|(column, cell)| column_label(&cell.text, column, out)).collect())
}

fn column_label(name: &str, column: usize, out: &Builder) -> Label {
    if name.is_empty() { out.label(&format!("c{}", column + 1)) } else { out.label(name) }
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
