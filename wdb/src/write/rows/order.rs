//! The order of rows and of the items in them: numbers by size, other text by code point, arrays, objects, `null`.
//!
//! Each value gets a key whose bytes sort as it does, so a comparison parses nothing.

use std::ops::Range;

use crate::json_text::{HOME, REFERENCE, tokens, unquoted};

const END: u8 = 0;
const NEGATIVE: u8 = 1;
const ZERO: u8 = 2;
const POSITIVE: u8 = 3;
const TEXT: u8 = 4;
const ARRAY: u8 = 5;
const OBJECT: u8 = 6;
const NULL: u8 = 7;

/// Appends the key of a number: its sign, the place of its first digit, and its digits. Fails for any other text.
fn push_number(key: &mut Vec<u8>, text: &str) -> Option<()> {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = Some(text.strip_prefix(['-', '+']).unwrap_or(text))
        .filter(|it| it.as_bytes().first().is_some_and(u8::is_ascii_digit))?;
    let (mantissa, exponent) = match unsigned.bytes().position(|byte| byte | 0x20 == b'e') {
        Some(at) => (&unsigned[..at], unsigned[at + 1..].parse::<i32>().ok()?),
        None => (unsigned, 0),
    };
    let point = mantissa.bytes().position(|byte| byte == b'.').unwrap_or(mantissa.len());
    (is_digits(&mantissa[..point]) && mantissa.get(point + 1..).is_none_or(is_digits)).then_some(())?;
    let digits = || mantissa.bytes().filter(|&byte| byte != b'.');
    let Some(zeros) = digits().position(|digit| digit != b'0') else {
        key.push(ZERO);
        return Some(());
    };
    let (start, place) = (key.len() + 1, exponent.saturating_add(point as i32 - zeros as i32));
    key.push(if text.starts_with('-') { NEGATIVE } else { POSITIVE });
    key.extend((place as u32 ^ 1 << 31).to_be_bytes());
    key.extend(digits().skip(zeros));
    while key.pop_if(|digit| *digit == b'0').is_some() {}
    key.push(END);
    if text.starts_with('-') {
        key[start..].iter_mut().for_each(|byte| *byte = !*byte);
    }
    Some(())
}

fn push_text(key: &mut Vec<u8>, text: &str) {
    if push_number(key, text).is_none() {
        key.push(TEXT);
        // UTF-8 has no byte 255, so each byte can make way for the end.
        key.extend(text.bytes().map(|byte| byte + 1));
        key.push(END);
    }
}

/// The key of a label.
pub(super) fn of_text(text: &str) -> Vec<u8> {
    let mut key = Vec::new();
    push_text(&mut key, text);
    key
}

fn push_value(key: &mut Vec<u8>, json: &str) {
    for token in tokens(json) {
        match token.as_bytes()[0] {
            b'[' => key.push(ARRAY),
            b'{' | REFERENCE => key.push(OBJECT),
            b']' | b'}' => key.push(END),
            b'n' => key.push(NULL),
            b',' | b':' | HOME => {}
            _ => push_text(key, &unquoted(token)),
        }
    }
}

/// Sorts the places of values in a text.
pub(super) fn sort(text: &str, values: &mut Vec<Range<usize>>) {
    let (mut keys, mut starts) = (Vec::with_capacity(text.len()), vec![0]);
    for value in values.iter() {
        push_value(&mut keys, &text[value.clone()]);
        starts.push(keys.len());
    }
    let key = |place: usize| &keys[starts[place]..starts[place + 1]];
    let shared = |common: usize, place| key(0)[..common].iter().zip(key(place)).take_while(|(a, b)| a == b).count();
    let common = (1..values.len()).fold(starts.get(1).copied().unwrap_or_default(), shared);
    // Most comparisons are settled by the first bytes in which keys differ, which lie in the array that is sorted.
    let head = |place: usize| {
        let (mut head, rest) = ([0; 16], &key(place)[common..]);
        head[..rest.len().min(16)].copy_from_slice(&rest[..rest.len().min(16)]);
        let head = u128::from_be_bytes(head);
        ((head >> 64) as u64, head as u64)
    };
    let mut order: Vec<_> = (0..values.len()).map(|place| (head(place), place)).collect();
    let rest = |place: usize| (key(place), &text.as_bytes()[values[place].clone()]);
    order.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| rest(a.1).cmp(&rest(b.1))));
    *values = order.into_iter().map(|(_, place)| values[place].clone()).collect();
}

#[test]
fn values_sort_by_size_and_then_by_code_point() {
    let sorted = r#"-1e3 -10 -9.5 -9 0.0 0.05 "007" 9 10 90071992547409921 90071992547409922 "" "1.2.3" "a" "a\u0000" false "é"
        [] [2] [2,1] [10] {"a":2} {"a":10} {"a":null} {"b":1} null"#;
    let sorted: Vec<&str> = sorted.split_whitespace().collect();
    let (mut text, mut values) = (String::new(), Vec::new());
    for value in sorted.iter().rev() {
        text.push_str(value);
        values.push(text.len() - value.len()..text.len());
    }
    sort(&text, &mut values);
    assert_eq!(values.into_iter().map(|value| &text[value]).collect::<Vec<_>>(), sorted);
}
