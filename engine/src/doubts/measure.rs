//! Texts that have an order of their own, which is not that of their code points: versions, and amounts with units.

use std::cmp::Ordering;

use hyperset_model::Number;

const CURRENCIES: [char; 4] = ['$', '€', '£', '¥'];
const UNITS: &str = "% n u m k K M G T P Ki Mi Gi Ti Pi B kB KB MB GB TB KiB MiB GiB TiB kb mb gb ns us µs ms s sec min h d \
    w y mg g kg t lb oz mm cm km in ft mi ml l L px pt em rem W kW kWh Hz kHz MHz GHz °C °F USD EUR GBP";

enum Measure<'t> {
    /// The numbers, and whether a pre-release follows.
    Version(Vec<u64>, Option<&'t str>),
    Amount(Number, &'t str),
}

fn version(text: &str) -> Option<Measure<'_>> {
    let text = text.strip_prefix('v').unwrap_or(text);
    let text = text.split_once('+').map_or(text, |(version, _)| version);
    let (numbers, rest) = text.split_once('-').map_or((text, None), |(numbers, rest)| (numbers, Some(rest)));
    let mut numbers: Vec<u64> = numbers.split('.').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    // A date has no point before its first dash.
    (rest.is_none() || numbers.len() > 1).then_some(())?;
    while numbers.pop_if(|last| *last == 0).is_some() {}
    Some(Measure::Version(numbers, rest))
}

fn amount(text: &str) -> Option<Measure<'_>> {
    let after = text.trim_start_matches(CURRENCIES);
    let end = after.find(|c: char| !c.is_ascii_digit() && !"-.,".contains(c)).unwrap_or(after.len());
    let (currency, unit) = (&text[..text.len() - after.len()], after[end..].trim_start());
    let is_unit = unit.is_empty() || unit.starts_with(CURRENCIES) || UNITS.split(' ').any(|known| known == unit);
    let number = is_unit.then(|| Number::parse(&after[..end].replace(',', "")))??;
    Some(Measure::Amount(number, if unit.is_empty() { currency } else { unit }))
}

/// Whether a text is a version or an amount, and no plain number.
pub(super) fn is_measure(text: &str) -> bool {
    text.trim_start_matches(['v', '-']).trim_start_matches(CURRENCIES).starts_with(|first: char| first.is_ascii_digit())
        && !text.bytes().all(|byte| byte.is_ascii_digit())
        && Number::parse(text).is_none()
        && (version(text).is_some() || amount(text).is_some())
}

pub(super) fn are_versions(a: &str, b: &str) -> bool {
    version(a).and(version(b)).is_some()
}

/// How two texts compare as what they are, if they are of one kind. Amounts in different units have no order.
pub(super) fn compare(a: &str, b: &str) -> Option<Option<Ordering>> {
    (is_measure(a) || is_measure(b)).then_some(())?;
    match version(a).zip(version(b)).or_else(|| amount(a).zip(amount(b)))? {
        (Measure::Version(a, x), Measure::Version(b, y)) => Some(Some((a, x.is_none(), x).cmp(&(b, y.is_none(), y)))),
        (Measure::Amount(a, x), Measure::Amount(b, y)) => Some((x == y).then(|| a.cmp(&b))),
        _ => None,
    }
}
