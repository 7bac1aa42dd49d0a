//! Scalars where more than their text counts: in the exact reading, and for the writers.

use std::borrow::Cow;

use foldhash::HashMap;
use hyperset_model::{Label, Node, Number};

use crate::json_number::{is_literal, is_number};
use crate::read::{Builder, Transcript};
use crate::{Keep, json_text};

/// What kind of scalar a text is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::read) enum Scalar {
    String,
    Null,
    /// A number, `true` or `false`.
    Other,
}

/// A number as JSON writes it, if the text is one in YAML 1.2.
pub(in crate::read) fn json_number(text: &str) -> Option<Cow<'_, str>> {
    if is_number(text) {
        return Some(text.into());
    }
    if !text.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first)) {
        return None;
    }
    if let Some((digits, radix)) = text.strip_prefix("0x").zip(Some(16)).or(text.strip_prefix("0o").zip(Some(8))) {
        let number = u128::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))?;
        return Some(number.to_string().into());
    }
    let (sign, unsigned) = text.strip_prefix('-').map_or(("", text.strip_prefix('+').unwrap_or(text)), |it| ("-", it));
    let (mantissa, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let has_digits = whole.len() + fraction.len() > 0 && whole.bytes().all(|byte| byte.is_ascii_digit());
    let whole = Some(whole.trim_start_matches('0')).filter(|digits| !digits.is_empty()).unwrap_or("0");
    let spelled = [sign, whole, if fraction.is_empty() { "" } else { "." }, fraction, exponent].concat();
    (has_digits && is_number(&spelled)).then_some(spelled.into())
}

/// How JSON writes a scalar, quotes aside.
fn as_in_json(text: &str, scalar: Scalar) -> Cow<'_, str> {
    match (scalar, text.as_bytes()) {
        (Scalar::String, _) => text.into(),
        (Scalar::Null, _) => "null".into(),
        (_, [b't' | b'T', ..]) => "true".into(),
        (_, [b'f' | b'F', ..]) => "false".into(),
        _ => json_number(text).unwrap_or(text.into()),
    }
}

pub(super) struct Scalars {
    has_types: bool,
    keep: Keep,
    /// The stand-ins so far, by their text and whether they are strings, if one may serve for many occurrences.
    shared: Option<HashMap<(Label, bool), Node>>,
}

impl Scalars {
    pub fn new(out: &mut Builder) -> Scalars {
        let (exact, keep) = (out.parsing().exact, out.parsing().originals);
        out.document().transcript = (keep != Keep::Nothing).then(Transcript::default);
        let may_share = !out.is_addressable() && !exact.repeats;
        Scalars { has_types: exact.types, keep, shared: may_share.then(HashMap::default) }
    }

    /// Enters a scalar in the transcript, and returns where.
    pub fn transcribe(text: &str, scalar: Scalar, out: &mut Builder) -> usize {
        let Some(transcript) = out.transcript() else { return 0 };
        let start = transcript.begin();
        match scalar {
            Scalar::String => json_text::push_string(&mut transcript.text, text),
            _ => transcript.text.push_str(&as_in_json(text, scalar)),
        }
        start
    }

    /// The node of a scalar that is no link.
    pub fn node(&mut self, text: &str, scalar: Scalar, tag: Option<Label>, out: &mut Builder) -> Node {
        let is_string = scalar == Scalar::String;
        let is_quoted_literal = is_string && is_literal(text);
        out.document().has_quoted_literals |= is_quoted_literal;
        // Of a string and the literal that it equals, the first is printed, so both need a position.
        let is_transcribed =
            self.keep == Keep::Values || self.keep == Keep::Strings && (is_quoted_literal || !is_string);
        let start = is_transcribed.then(|| Scalars::transcribe(text, scalar, out));
        let value = if self.has_types && !is_string { exact_text(text, scalar) } else { text.into() };
        let label = out.label(&value);
        let is_typed = self.has_types && is_string && (is_quoted_literal || Number::parse(text).is_some());
        // An atom is printed as a number if it is spelled as one, and else as a string.
        let stands_in = match self.keep {
            Keep::Nothing => false,
            Keep::Strings => is_quoted_literal,
            Keep::Values => is_quoted_literal || !is_string && !is_number(&value),
        };
        if !is_typed && !stands_in && tag.is_none() {
            return label.atom();
        }
        let shared = self.shared.as_mut().filter(|_| tag.is_none());
        if let Some(&set) = shared.as_ref().and_then(|shared| shared.get(&(label, is_string))) {
            return set;
        }
        // A scalar holds nothing, so it may lie just past the limit on nesting.
        out.open_leaf();
        let end = if stands_in { out.reserve() } else { Node::EMPTY };
        out.push(label, end);
        if is_typed {
            out.annotate("$type", "string");
        }
        tag.into_iter().for_each(|tag| out.push(out.label("$tag"), tag.atom()));
        let set = out.close_stored();
        if let Some((transcript, start)) = out.transcript().zip(start) {
            transcript.starts.extend([set, end].map(|node| (node, start)));
        }
        shared.into_iter().for_each(|shared| _ = shared.insert((label, is_string), set));
        set
    }
}

/// The one text of a scalar that is no string.
fn exact_text(text: &str, scalar: Scalar) -> Cow<'_, str> {
    let text = as_in_json(text, scalar);
    let is_whole = text.bytes().all(|byte| byte.is_ascii_digit());
    if is_whole { text } else { Number::parse(&text).map_or(text, |number| number.to_string().into()) }
}
