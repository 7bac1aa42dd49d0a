//! Values as text, JSON, XML-WDB, Graphviz and Aldebaran, and as [rows](Table).
//!
//! Every format but those of rows prints the same layout: the smallest graph of the value, in an order that depends on the value
//! alone. Formats that nest give deep sets a name, so that their recursion, and a reader's, is bounded.

mod aut;
mod dot;
mod equations;
mod json;
mod layout;
mod places;
mod rows;
mod strings;
#[cfg(test)]
mod tests;
mod text;
mod texts;
mod xml;

use std::io::{self, BufWriter, Write};

use hyperset_model::{Edge, Graph, Labels, Node};

use self::layout::Layout;
pub use self::places::place;
pub use self::rows::{Field, Rows, Shape, Table};
pub(crate) use self::xml::unescape_label;
use crate::{Keep, Originals};

/// An output format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Set equations.
    Text,
    /// JSON.
    Json,
    /// XML-WDB.
    Xml,
    /// A Graphviz drawing.
    Dot,
    /// An Aldebaran transition system, which is always expanded.
    Aut,
    /// A JSON value for each row, one to a line.
    JsonLines,
    /// A header and rows, with commas.
    Csv,
    /// A header and rows, with tabs.
    Tsv,
    /// A header and rows, aligned for reading.
    Table,
    /// A line for each row: the bare text of a scalar, and JSON for anything else.
    Lines,
    /// A YAML document for each row.
    Yaml,
}

impl Format {
    /// Whether it prints rows, whose shape follows the query.
    #[doc(hidden)]
    pub fn has_rows(self) -> bool {
        !matches!(self, Format::Text | Format::Json | Format::Xml | Format::Dot | Format::Aut)
    }

    /// What the readers must keep, for data to pass through to this format as the files have it.
    #[doc(hidden)]
    pub fn needs(self) -> Keep {
        match self {
            Format::Json => Keep::Strings,
            _ if self.has_rows() => Keep::Values,
            _ => Keep::Nothing,
        }
    }
}

/// A set, and all that is needed to print it.
#[derive(Clone, Copy)]
pub struct Value<'v> {
    /// The stored sets.
    pub graph: &'v Graph,
    /// The texts of labels.
    pub labels: &'v Labels,
    /// The edges of built sets, in any order.
    pub built: &'v [(Node, Edge)],
    /// The set itself. Its members are printed even if it has a name.
    pub root: Node,
    /// The full name of a named stored set.
    pub name: &'v dyn Fn(Node) -> Option<String>,
    /// How the files write the stored sets.
    pub originals: &'v Originals,
}

/// Prints a value and flushes `out`. Unless `expand` is set, a stored set that has a name prints as that name.
pub fn write(out: &mut dyn Write, value: &Value, format: Format, expand: bool) -> io::Result<()> {
    if format.has_rows() {
        return Table::new(value, &Rows::Constant, expand).write(out, format, false);
    }
    let layout = Layout::new(value, expand || format == Format::Aut, format == Format::Json);
    let out = &mut BufWriter::with_capacity(1 << 16, out);
    match format {
        Format::Json => json::write(out, &layout),
        Format::Xml => xml::write(out, &layout),
        Format::Dot => dot::write(out, &layout),
        Format::Aut => aut::write(out, &layout),
        _ => text::write(out, &layout),
    }?;
    out.flush()
}

type Out<'o> = BufWriter<&'o mut dyn Write>;

/// Starts an indented line. What lies too deep for anyone to read stays on its line, which keeps output small.
#[inline]
fn new_line(out: &mut Out, depth: usize) -> io::Result<()> {
    const LINE: [u8; 81] = {
        let mut line = [b' '; _];
        line[0] = b'\n';
        line
    };
    out.write_all(LINE.get(..1 + 2 * depth).unwrap_or_default())
}

/// Writes `text`, leaving to `escape` each character that is in `marks`, is a control character, or is not ASCII.
#[inline]
fn write_escaped(
    out: &mut Out,
    text: &str,
    marks: &[u8],
    escape: impl Fn(&mut Out, char) -> io::Result<()>,
) -> io::Result<()> {
    let mut rest = text;
    while let Some(place) = rest.bytes().position(|byte| !(b' '..=b'~').contains(&byte) || marks.contains(&byte)) {
        out.write_all(&rest.as_bytes()[..place])?;
        let mut characters = rest[place..].chars();
        characters.next().map_or(Ok(()), |character| escape(out, character))?;
        rest = characters.as_str();
    }
    out.write_all(rest.as_bytes())
}

fn write_char(out: &mut Out, character: char) -> io::Result<()> {
    out.write_all(character.encode_utf8(&mut [0; 4]).as_bytes())
}
