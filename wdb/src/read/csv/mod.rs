//! Tables, as programs and spreadsheets save them. Whatever is guessed beyond the delimiter comes with a warning.

mod decimal;
mod dialect;
mod rows;

use hyperset_model::{Label, Node};

use self::rows::Cell;
use super::{Builder, Fault};

/// Reads a table whose format usually has this delimiter.
pub(super) fn read(text: &str, usual_delimiter: u8, out: &mut Builder) -> Result<Node, Fault> {
    let has_header = !out.options().no_header;
    let mut rows = dialect::rows(text, usual_delimiter, has_header);
    let (mut cells, mut labels) = (Vec::new(), Vec::new());
    if has_header {
        if let Some(header) = dialect::skip_title(&mut rows) {
            out.warn(header, "this row is read as the header, and what stands above it is skipped as a title");
        }
        if rows.next(&mut cells)? {
            labels = cells.iter().enumerate().map(|(column, cell)| column_label(&cell.text, column, out)).collect();
        }
    }
    let columns = if rows.delimiter == b';' { decimal::columns(rows, out)? } else { Vec::new() };
    let row_label = out.label("row");
    out.open()?;
    while rows.next(&mut cells)? {
        if has_header {
            check_width(&cells, labels.len())?;
        } else {
            labels.extend((labels.len()..cells.len()).map(|column| column_label("", column, out)));
        }
        out.at(cells[0].offset);
        out.open()?;
        for (place, (cell, &label)) in
            cells.iter().zip(&labels).enumerate().filter(|(_, (cell, _))| !cell.text.is_empty())
        {
            let value =
                columns.get(place).map_or_else(|| out.label(&cell.text), |column| out.label(&column.read(&cell.text)));
            out.at(cell.offset);
            out.push(label, value.atom());
        }
        let row = out.close();
        out.push(row_label, row);
    }
    Ok(out.close())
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
