//! The values of a YAML file, with each alias replaced by the place of its anchor and merge keys carried out.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};
use granit_parser::{ErrorKind, Event, Parser, ScalarStyle, ScanError, Tag};

use super::Budget;
use crate::limits;
use crate::read::Fault;
use crate::read::json::scalars::{Scalar, json_number};
use crate::read::json::tree::Collection;

pub(super) struct Value<'t> {
    pub offset: usize,
    pub content: Content<'t>,
    /// Its tag, unless that is of the core schema.
    pub tag: Option<Box<str>>,
}

pub(super) enum Content<'t> {
    Scalar(Cow<'t, str>, Scalar),
    /// An unquoted `<<`.
    Merge,
    /// The places of the parts; in an object, keys and values take turns.
    Parts(Collection, Vec<usize>),
}

impl Value<'_> {
    pub fn scalar(&self) -> Option<(&str, Scalar)> {
        match &self.content {
            Content::Scalar(text, scalar) => Some((text, *scalar)),
            Content::Merge => Some(("<<", Scalar::String)),
            Content::Parts(..) => None,
        }
    }
}

/// All values. The first holds the documents that are not empty.
pub(super) fn parse<'t>(text: &'t str, budget: &mut Budget) -> Result<Vec<Value<'t>>, Fault> {
    let options = granit_parser::options! { flow_nesting_limit: limits::NESTING, block_nesting_limit: limits::NESTING };
    let mut values = vec![Value { offset: 0, content: Content::Parts(Collection::Documents, Vec::new()), tag: None }];
    let (mut open, mut anchors) = (vec![0], HashMap::default());
    for event in Parser::new_from_str_with_options(text, options) {
        let (event, span) = event.map_err(|error| fault(text, &error))?;
        let is_own = |tag: &&Tag| !tag.is_yaml_core_schema() && tag.original() != "!";
        let tag = event.tag().filter(is_own).map(|tag| tag.original().into());
        let (anchor, content) = match event {
            Event::Scalar { style: ScalarStyle::Plain { implicit: true, .. }, .. } if open.len() == 1 => continue,
            Event::Scalar { anchor_id, style, value, tag, .. } => (anchor_id, scalar(value, style, tag.as_deref())),
            Event::SequenceStart { anchor_id, .. } => (anchor_id, Content::Parts(Collection::Array, Vec::new())),
            Event::MappingStart { anchor_id, .. } => (anchor_id, Content::Parts(Collection::Object, Vec::new())),
            Event::Alias { anchor_id, .. } => {
                attach(&mut values, &open, anchors[&anchor_id]);
                continue;
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                open.pop().map_or(Ok(()), |place| merge(&mut values, place, budget))?;
                continue;
            }
            _ => continue,
        };
        let place = values.len();
        anchors.insert(anchor, place);
        attach(&mut values, &open, place);
        open.extend(matches!(content, Content::Parts(..)).then_some(place));
        values.push(Value { offset: span.start.byte_offset().unwrap_or_default(), content, tag });
    }
    Ok(values)
}

fn fault(text: &str, error: &ScanError) -> Fault {
    let offset = text.char_indices().nth(error.marker().index()).map_or(text.trim_end().len(), |(offset, _)| offset);
    match error.kind() {
        ErrorKind::RecursionLimitExceeded => Fault::too_deep(offset),
        _ => Fault::new(offset, error.info()),
    }
}

fn scalar<'t>(text: Cow<'t, str>, style: ScalarStyle, tag: Option<&Tag>) -> Content<'t> {
    let text = if matches!(style, ScalarStyle::Plain { implicit: true, .. }) { "".into() } else { text };
    let is_string = match tag.map(|tag| (tag.core_suffix(), tag)) {
        Some((Some(name), _)) => name == "str",
        Some((None, tag)) if text.is_empty() || tag.original() == "!" => true,
        _ => !matches!(style, ScalarStyle::Plain { .. }),
    };
    if is_string { Content::Scalar(text, Scalar::String) } else { plain(text) }
}

fn plain(text: Cow<str>) -> Content {
    let scalar = match &*text {
        "<<" => return Content::Merge,
        "" | "~" | "null" | "Null" | "NULL" => Scalar::Null,
        "true" | "True" | "TRUE" | "false" | "False" | "FALSE" => Scalar::Other,
        _ if json_number(&text).is_some() => Scalar::Other,
        _ => Scalar::String,
    };
    Content::Scalar(text, scalar)
}

fn attach(values: &mut [Value], open: &[usize], part: usize) {
    if let Some(Content::Parts(_, parts)) = open.last().map(|&parent| &mut values[parent].content) {
        parts.push(part);
    }
}

/// Replaces each `<<` of a mapping by the entries of its sources. Own keys win, and then earlier sources.
fn merge(values: &mut [Value], mapping: usize, budget: &mut Budget) -> Result<(), Fault> {
    let entries = |place: usize| match &values[place].content {
        Content::Parts(Collection::Object, parts) => Some(parts.as_chunks::<2>().0),
        _ => None,
    };
    let is_merge = |&[key, _]: &[usize; 2]| matches!(values[key].content, Content::Merge);
    let Some(own) = entries(mapping).filter(|own| own.iter().any(is_merge)) else { return Ok(()) };
    let key_text = |&[key, _]: &[usize; 2]| values[key].scalar().map(|(text, _)| text);

    let (merges, mut merged): (Vec<_>, Vec<_>) = own.iter().copied().partition(is_merge);
    let mut taken: HashSet<_> = merged.iter().map(key_text).collect();
    for [key, value] in &merges {
        let offset = values[*key].offset;
        let sources = match &values[*value].content {
            Content::Parts(Collection::Array, parts) => parts,
            _ => std::slice::from_ref(value),
        };
        for &source in sources {
            let unfit = || Fault::new(offset, "expected a mapping, or a list of mappings, to merge with `<<`");
            let (source, start) = (entries(source).ok_or_else(unfit)?, merged.len());
            let cost = |entry| 2 + key_text(entry).map_or(0, Budget::cost_of_text);
            budget.spend(1 + source.iter().map(cost).sum::<usize>(), offset)?;
            merged.extend(source.iter().filter(|entry| !is_merge(entry) && !taken.contains(&key_text(entry))));
            taken.extend(merged[start..].iter().map(key_text));
        }
    }
    values[mapping].content = Content::Parts(Collection::Object, merged.into_flattened());
    Ok(())
}
