//! A value as rows.
//!
//! Each row is first made compact JSON (`render`), in the shape that the query gives it, with stored values copied from
//! their transcripts (`copy`). The rows are sorted (`order`), and each format is written from that JSON.

mod cells;
mod copy;
mod members;
mod order;
mod pointers;
mod render;
mod yaml;

use std::io::{self, BufWriter, Write};
use std::ops::Range;

use hyperset_model::Node;

use self::render::Renderer;
use super::{Format, Value};
use crate::json_text::unquoted;

/// What a set is in a row.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Shape {
    /// What its members make it: `null`, a scalar, an array of scalars or an object.
    #[default]
    Any,
    /// An object with these keys, and then any others that the set has.
    Record(Vec<Field>, Option<Box<Shape>>),
    /// An array of its rows.
    Array(Box<Rows>),
}

/// A key of a [`Shape::Record`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    /// The label.
    pub key: String,
    /// The shape of its members.
    pub shape: Shape,
    /// Whether there may be several, so that they are an array.
    pub is_repeated: bool,
}

/// Which rows a set has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Rows {
    /// The set itself.
    One(Shape),
    /// Those of a table or an array, if the set is one, and else the set itself.
    Constant,
    /// Each member.
    Each(Shape),
    /// Each member with its label, as `key` and `value`.
    Keyed(Shape),
    /// Each member, but `v` for `v:{}`.
    Members {
        /// The shape of the members.
        shape: Shape,
        /// Whether the query spells their label out, so that an empty record says more than that label.
        is_label_known: bool,
    },
}

impl Rows {
    /// The shape of the members that are the rows.
    pub fn shape(&self) -> &Shape {
        match self {
            Rows::Constant => &Shape::Any,
            Rows::One(shape) | Rows::Each(shape) | Rows::Keyed(shape) | Rows::Members { shape, .. } => shape,
        }
    }

    /// The keys that every row has.
    fn keys(&self) -> Vec<String> {
        match (self, self.shape()) {
            (Rows::Keyed(_), _) => vec!["key".into(), "value".into()],
            (_, Shape::Record(fields, _)) => fields.iter().map(|field| field.key.clone()).collect(),
            _ => Vec::new(),
        }
    }
}

/// Rows in their order, each as compact JSON.
#[derive(Default)]
pub struct Table {
    text: String,
    rows: Vec<Range<usize>>,
    keys: Vec<String>,
}

impl Table {
    /// The rows of a value. Unless `expand` is set, a set that has a name and lies within another is a `$ref` to that
    /// name, where the file does not say how to write it.
    pub fn new(value: &Value, rows: &Rows, expand: bool) -> Table {
        let (text, ranges) = Renderer::new(value, expand).table(rows);
        Table { text, rows: ranges, keys: rows.keys() }
    }

    /// The one row of a boolean query.
    pub fn of_truth(truth: bool) -> Table {
        let text = truth.to_string();
        Table { rows: std::iter::once(0..text.len()).collect(), text, keys: Vec::new() }
    }

    /// A row for each of some sets, in the order given, with the names of sets in place of their members.
    pub fn of_sets(value: &Value, sets: &[Node]) -> Table {
        let (text, rows) = Renderer::with_roots(value, false, sets).each(sets);
        Table { text, rows, keys: Vec::new() }
    }

    /// The rows.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.rows.iter().map(|row| &self.text[row.clone()])
    }

    /// Prints the rows and flushes `out`. Unless `raw` is set, no spreadsheet takes a cell for a formula.
    pub fn write(&self, out: &mut dyn Write, format: Format, raw: bool) -> io::Result<()> {
        let out = &mut BufWriter::with_capacity(1 << 16, out);
        let mut line = |text: &str| out.write_all(text.as_bytes()).and_then(|()| out.write_all(b"\n"));
        match format {
            Format::Csv => cells::write_delimited(out, self, b',', raw),
            Format::Tsv => cells::write_delimited(out, self, b'\t', raw),
            Format::Table => cells::write_aligned(out, self),
            Format::Yaml => self.iter().try_for_each(|row| yaml::write(out, row)),
            Format::Lines => self.iter().try_for_each(|row| line(&unquoted(row))),
            _ => self.iter().try_for_each(line),
        }?;
        out.flush()
    }
}
