//! The functions on the texts of labels.

use hyperset_frontend::ir::TextFunction;
use hyperset_model::Number;
use regex::{Captures, Regex};

/// The longest text that a query may build, in bytes.
pub const MAX_TEXT: usize = 16 << 20;

/// The decimal places of a quotient, and the most that a number is rounded to.
const QUOTIENT_PLACES: i32 = 12;
const MAX_PLACES: u16 = 10_000;

/// Why a function cannot give its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It would be longer than [`MAX_TEXT`].
    TooLong,
    /// The first argument is a number past the limit on exponents.
    Oversized,
}

/// Whether the second argument of a function is a regular expression.
pub fn takes_pattern(function: TextFunction) -> bool {
    matches!(function, TextFunction::Extract | TextFunction::Replace)
}

/// Calls `give` on each result of a function, perhaps more than once. `regex` is its pattern, if it takes one.
pub fn apply_text(
    function: TextFunction,
    arguments: &[&str],
    regex: Option<&Regex>,
    mut give: impl FnMut(&str),
) -> Result<(), Refusal> {
    let text = arguments[0];
    let mut give = |result: &str| (result.len() <= MAX_TEXT).then(|| give(result)).ok_or(Refusal::TooLong);
    match (function, regex) {
        (TextFunction::Concat, _) if arguments.iter().map(|part| part.len()).sum::<usize>() > MAX_TEXT => {
            Err(Refusal::TooLong)
        }
        (TextFunction::Concat, _) => give(&arguments.concat()),
        (TextFunction::Lower, _) => give(&text.to_lowercase()),
        (TextFunction::Upper, _) => give(&text.to_uppercase()),
        (TextFunction::Trim, _) => give(text.trim()),
        (TextFunction::Length, _) => give(&text.chars().count().to_string()),
        (TextFunction::Split, _) if arguments[1].is_empty() => Ok(()),
        (TextFunction::Split, _) => text.split(arguments[1]).try_for_each(give),
        (TextFunction::Extract, Some(regex)) if regex.captures_len() == 1 => {
            regex.find_iter(text).try_for_each(|found| give(found.as_str()))
        }
        (TextFunction::Extract, Some(regex)) => {
            regex.captures_iter(text).filter_map(|groups| groups.get(1)).try_for_each(|found| give(found.as_str()))
        }
        (TextFunction::Replace, Some(regex)) => give(&replace(text, regex, arguments[2])?),
        (TextFunction::Extract | TextFunction::Replace, None) => Ok(()),
        (TextFunction::Round, _) => round(text, arguments[1])?.map_or(Ok(()), |number| give(&number.to_string())),
        (TextFunction::Version, _) => version(text).map_or(Ok(()), |key| give(&key)),
    }
}

fn replace(text: &str, regex: &Regex, with: &str) -> Result<String, Refusal> {
    let (mut result, mut end) = (String::new(), 0);
    for groups in regex.captures_iter(text) {
        let found = groups.get_match();
        result.push_str(&text[end..found.start()]);
        expand(with, &groups, &mut result)?;
        end = found.end();
    }
    Ok(result + &text[end..])
}

/// Appends a replacement, with each `${n}` in it as that group.
fn expand(mut with: &str, groups: &Captures, result: &mut String) -> Result<(), Refusal> {
    loop {
        if result.len() > MAX_TEXT {
            return Err(Refusal::TooLong);
        }
        let Some((before, rest)) = with.split_once("${") else {
            result.push_str(with);
            return Ok(());
        };
        result.push_str(before);
        let (digits, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        let (inserted, after) = match after.strip_prefix('}').filter(|_| !digits.is_empty()) {
            Some(after) => {
                (digits.parse().ok().and_then(|group| groups.get(group)).map_or("", |it| it.as_str()), after)
            }
            None => ("${", rest),
        };
        result.push_str(inserted);
        with = after;
    }
}

/// Division rounds half to even, so the number is moved to where that happens, and back.
fn round(text: &str, places: &str) -> Result<Option<Number>, Refusal> {
    let places = Number::parse(places).and_then(|places| places.to_string().parse::<u16>().ok());
    let Some((number, places)) = Number::parse(text).zip(places.filter(|&places| places <= MAX_PLACES)) else {
        return Ok(None);
    };
    if !number.is_within_limit() {
        return Err(Refusal::Oversized);
    }
    let scale = Number::parse(&format!("1e{}", QUOTIENT_PLACES - i32::from(places)));
    Ok(scale.and_then(|scale| Some(number.div(&scale)?.mul(&scale))))
}

/// A text that is no number, and sorts by code point as the version does. Its marks rise as `#`, `$`, `%`, `.`, and
/// the first three come before every character of an identifier.
fn version(text: &str) -> Option<String> {
    let is_identifier =
        |part: &str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'-');
    let is_numeric = |part: &str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_digit());
    let text = text.strip_prefix('v').unwrap_or(text);
    let (text, build) = text.split_once('+').unwrap_or((text, "0"));
    let (core, prerelease) = text.split_once('-').map_or((text, None), |(core, rest)| (core, Some(rest)));
    let mut identifiers = build.split('.').chain(prerelease.into_iter().flat_map(|it| it.split('.')));
    (core.split('.').all(is_numeric) && identifiers.all(is_identifier)).then_some(())?;

    let mut parts: Vec<&str> = core.split('.').collect();
    while parts.pop_if(|part| part.bytes().all(|digit| digit == b'0')).is_some() {}
    let mut key = String::from("v");
    for part in parts {
        key.push('.');
        push_whole(&mut key, part);
    }
    key.push(if prerelease.is_some() { '#' } else { '$' });
    for identifier in prerelease.into_iter().flat_map(|it| it.split('.')) {
        key.push_str(if is_numeric(identifier) { "%0" } else { "%1" });
        if is_numeric(identifier) { push_whole(&mut key, identifier) } else { key.push_str(identifier) }
    }
    Some(key)
}

/// Appends digits after their count, so that more of them sort later.
fn push_whole(key: &mut String, digits: &str) {
    let digits = digits.trim_start_matches('0');
    key.push(char::from(b'a' + digits.len().min(25) as u8));
    if digits.len() >= 25 {
        push_whole(key, &digits.len().to_string());
    }
    key.push_str(digits);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_sort_as_their_keys() {
        let long = |digits| format!("1{}", "0".repeat(digits));
        let rising = "0 0.0.1 0.9 1-2 1-10 1-a 1-a.1 1-a.b 1-a-b 1-b 1 1.0.0.1-rc 1.0.1 1.2 1.10 9 10".split(' ');
        let keys: Vec<_> = rising.map(String::from).chain([23, 24, 30, 100].map(long)).map(|it| version(&it)).collect();
        assert!(keys[0].is_some() && keys.windows(2).all(|pair| pair[0] < pair[1]), "{keys:?}");
        assert_eq!(version("v1.0+build.5"), version("1"));
        assert!(
            ["", "v", "1.", "1..2", "1-", "1+", "1.x", "1-a..b", " 1", "^1"].iter().all(|it| version(it).is_none())
        );
    }

    #[test]
    fn only_a_number_in_braces_is_special_in_a_replacement() {
        let regex = Regex::new("(a)(x)?").unwrap();
        assert_eq!(replace("-a-", &regex, "$1${1}${2}${9}${0}${}${n}${1").unwrap(), "-$1aa${}${n}${1-");
        assert_eq!(replace(&"a".repeat(5000), &regex, &"b".repeat(5000)), Err(Refusal::TooLong));
    }
}
