//! Numbers such as `1,5` and `1.234,5`, which spreadsheets write where cells are separated by semicolons.
//!
//! Each column is judged as a whole, so that one of lists such as `1,2` and `1,2,3` stays as it is.

use std::borrow::Cow;

use super::rows::Rows;
use crate::error::quoted;
use crate::read::{Builder, Fault};

const GROUP_MARKS: [char; 4] = ['.', ' ', '\u{a0}', '\u{202f}'];

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn unsigned(text: &str) -> &str {
    text.strip_prefix(['-', '+']).unwrap_or(text)
}

/// Whether the text is a whole number in groups of three digits, such as `1.234`.
pub(super) fn is_grouped(text: &str, marks: &[char]) -> bool {
    let Some((first, rest)) = unsigned(text).split_once(marks) else { return false };
    let is_group = |group: &str| group.len() == 3 && is_digits(group);
    is_digits(first) && first.len() <= 3 && !first.starts_with('0') && rest.split(marks).all(is_group)
}

pub(super) fn has_decimal_comma(text: &str) -> bool {
    let Some((whole, rest)) = text.split_once(',') else { return false };
    let (fraction, exponent) = rest.split_once(['e', 'E']).unwrap_or((rest, "0"));
    (is_digits(unsigned(whole)) || is_grouped(whole, &GROUP_MARKS))
        && is_digits(fraction)
        && is_digits(unsigned(exponent))
}

/// What the cells of one column show. Each offset comes with the first cell of its kind.
#[derive(Clone, Default)]
pub(super) struct Column {
    comma: Option<(usize, String)>,
    /// Whether some comma cannot be a mark of thousands.
    certain: bool,
    grouped: Option<(usize, String)>,
    /// Whether some cell has both a mark of thousands and a decimal comma.
    groups_decimals: bool,
    /// Whether commas or points are used in another way too.
    mixed: bool,
}

impl Column {
    fn note(&mut self, text: &str, offset: usize) {
        if has_decimal_comma(text) {
            self.comma.get_or_insert_with(|| (offset, text.into()));
            self.certain |= !is_grouped(text, &[',']);
            self.groups_decimals |= text.contains(GROUP_MARKS);
        } else if is_grouped(text, &GROUP_MARKS) {
            self.grouped.get_or_insert_with(|| (offset, text.into()));
        } else if text.contains([',', '.']) {
            self.mixed |= unsigned(text).split([',', '.']).all(is_digits);
        }
    }

    /// A cell's text, with any number in it in the usual form.
    pub fn read<'t>(&self, text: &'t str) -> Cow<'t, str> {
        let converts = self.comma.is_some() && !self.mixed;
        if converts && (has_decimal_comma(text) || is_grouped(text, &GROUP_MARKS)) {
            return text.replace(GROUP_MARKS, "").replace(',', ".").into();
        }
        text.into()
    }

    fn doubt(&self, commas_are_decimal: bool) -> Option<(usize, String)> {
        let (offset, text, message) = match (&self.comma, &self.grouped) {
            _ if self.mixed => return None,
            (Some((offset, text)), _) if !commas_are_decimal => {
                (offset, text, "is read as having a decimal comma, though that could mark thousands")
            }
            (Some(_), Some((offset, text))) if !self.groups_decimals => {
                (offset, text, "is read as a whole number, since its column has decimal commas")
            }
            (None, Some((offset, text))) if commas_are_decimal && is_grouped(text, &['.']) => (
                offset,
                text,
                "is read as written, though in a file with decimal commas the point could mark thousands",
            ),
            _ => return None,
        };
        Some((*offset, format!("{} {message}", quoted(text))))
    }
}

/// Looks through the data, and warns of each column that could be meant another way.
pub(super) fn columns(mut rows: Rows, out: &mut Builder) -> Result<Vec<Column>, Fault> {
    let (mut columns, mut cells) = (Vec::new(), Vec::new());
    while rows.next(&mut cells)? {
        columns.resize(columns.len().max(cells.len()), Column::default());
        columns.iter_mut().zip(&cells).for_each(|(column, cell)| column.note(&cell.text, cell.offset));
    }
    let commas_are_decimal = columns.iter().any(|column| column.certain && !column.mixed);
    for (offset, message) in columns.iter().filter_map(|column| column.doubt(commas_are_decimal)) {
        out.warn(offset, message);
    }
    Ok(columns)
}
