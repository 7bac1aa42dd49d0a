//! TOML, read as JSON is. The parser refuses deep nesting, so this reader may recurse.

use hyperset_model::Node;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::json::scalars::{Scalar, json_number};
use super::json::tree::{Collection, Tree};
use super::{Builder, Fault};

pub(super) fn read(text: &str, out: &mut Builder) -> Result<Node, Fault> {
    let fault = |error: toml::de::Error| Fault::new(error.span().map_or(0, |span| span.start), error.message());
    let top = Spanned::new(0..0, DeValue::Table(DeTable::parse(text).map_err(fault)?.into_inner()));
    let mut tree = Tree::new(text, out);
    give(&top, text, &mut tree)?;
    Ok(tree.root())
}

fn give(value: &Spanned<DeValue>, text: &str, tree: &mut Tree) -> Result<(), Fault> {
    let offset = value.span().start;
    match value.get_ref() {
        DeValue::String(string) => tree.scalar(string, Scalar::String, offset),
        DeValue::Datetime(_) => tree.scalar(text.get(value.span()).unwrap_or_default(), Scalar::String, offset),
        DeValue::Boolean(truth) => tree.scalar(if *truth { "true" } else { "false" }, Scalar::Other, offset),
        DeValue::Integer(integer) => {
            let number = i128::from_str_radix(integer.as_str(), integer.radix());
            let number = number.map_err(|_| Fault::new(offset, "expected an integer of at most 128 bits"))?;
            tree.scalar(itoa::Buffer::new().format(number), Scalar::Other, offset);
        }
        DeValue::Float(float) => match json_number(float.as_str()) {
            Some(number) => tree.scalar(&number, Scalar::Other, offset),
            None => tree.scalar(float.as_str(), Scalar::String, offset),
        },
        DeValue::Array(items) => {
            tree.open(Collection::Array, offset)?;
            items.iter().try_for_each(|item| give(item, text, tree))?;
            tree.close();
        }
        DeValue::Table(entries) => {
            tree.open(Collection::Object, offset)?;
            for (key, value) in entries {
                tree.key(key.get_ref(), key.span().start)?;
                give(value, text, tree)?;
            }
            tree.close();
        }
    }
    Ok(())
}
