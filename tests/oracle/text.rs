//! The functions of texts, and the value order. A pattern is plain text, or `[0-9]+`.

use std::cmp::Ordering;

use super::number::{Number, is_number};
use super::sets::Label;

pub const FUNCTIONS: [&str; 9] = ["concat", "lower", "upper", "trim", "length", "split", "extract", "replace", "round"];

/// The results for every choice of one value from each argument.
pub fn apply(name: &str, arguments: &[Vec<Label>]) -> Option<Vec<String>> {
    let mut choices: Vec<Vec<&str>> = vec![Vec::new()];
    for values in arguments {
        choices =
            choices.iter().flat_map(|chosen| values.iter().map(|value| [&chosen[..], &[&**value]].concat())).collect();
    }
    Some(choices.iter().map(|texts| results(name, texts)).collect::<Option<Vec<_>>>()?.concat())
}

fn results(name: &str, texts: &[&str]) -> Option<Vec<String>> {
    Some(match (name, texts) {
        ("concat", [_, _, ..]) => vec![texts.concat()],
        ("lower", [text]) => vec![text.to_lowercase()],
        ("upper", [text]) => vec![text.to_uppercase()],
        ("trim", [text]) => vec![text.trim().into()],
        ("length", [text]) => vec![text.chars().count().to_string()],
        ("split", [_, ""]) => Vec::new(),
        ("split", [text, separator]) => text.split(separator).map(String::from).collect(),
        ("extract", [text, "[0-9]+"]) => {
            text.split(|it: char| !it.is_ascii_digit()).filter(|digits| !digits.is_empty()).map(String::from).collect()
        }
        ("extract", [text, pattern]) => text.matches(pattern).map(String::from).collect(),
        ("replace", [text, pattern, with]) => vec![text.replace(pattern, with)],
        ("round", [number, places]) if is_number(number) && is_number(places) => {
            let places = Number::parse(places)?.text().parse().ok().filter(|&places| places <= 10_000);
            places.map_or(Some(Vec::new()), |places| Some(vec![Number::parse(number)?.rounded(places)?.text()]))?
        }
        ("round", [_, _]) => Vec::new(),
        _ => return None,
    })
}

/// Numbers by size, and then other texts by code point.
pub fn value_order(a: &str, b: &str) -> Option<Ordering> {
    match (is_number(a), is_number(b)) {
        (true, true) => Number::parse(a)?.compare(Number::parse(b)?),
        (false, false) => Some(a.cmp(b)),
        (a, b) => Some(b.cmp(&a)),
    }
}
