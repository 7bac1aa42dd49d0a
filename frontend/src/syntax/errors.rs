//! Says in a user's words why a text did not parse.

mod xcerpt;

use std::cell::LazyCell;
use std::ops::Range;

use pest::Parser as _;
use pest::error::{ErrorVariant, InputLocation};

use super::{Error, Parser, Rule, parse, punctuation};
use crate::diagnostics::{MAX_PROBLEMS, NO_PLUS, Problem, nearest, too_deep};

const QUOTES: [char; 3] = ['\'', '"', '`'];

/// Words that start a construct. When one is misspelt, it parses as a name and the error falls on the next token.
const OPENERS: [&str; 14] = [
    "assert",
    "rule",
    "collect",
    "separate",
    "recursion",
    "exists",
    "forall",
    "library",
    "select",
    "sfun",
    "union",
    "call",
    "let",
    "not",
];

/// The problem that `error` stands for, and the first of each later command.
pub(crate) fn problems(start: Rule, text: &str, mut error: Error) -> Vec<Problem> {
    if start == Rule::xcerpt {
        return xcerpt::problems(text, error);
    }
    let outline = LazyCell::new(|| outline(text));
    let mut problems = Vec::new();
    let mut offset = 0;
    loop {
        let at = offset + position(&error);
        let ErrorVariant::ParsingError { positives, .. } = &error.variant else {
            problems.push(too_deep(token_at(text, at)));
            return problems;
        };
        problems.push(explain(text, at, positives, unclosed(&outline, offset..at)));
        let next = outline.iter().find(|&&(rule, place)| rule == Rule::semicolon && place >= at);
        let Some(&(_, semicolon)) = next.filter(|_| start == Rule::commands && problems.len() < MAX_PROBLEMS) else {
            return problems;
        };
        offset = semicolon + 1;
        match parse(start, &text[offset..]) {
            Ok(_) => return problems,
            Err(later) => error = later,
        }
    }
}

/// Whether more text could mend the error.
pub(crate) fn ends_early(text: &str, error: &Error) -> bool {
    let rest = &text[position(error)..];
    rest.is_empty() || opens_quote(rest)
}

fn position(error: &Error) -> usize {
    match error.location {
        InputLocation::Pos(at) | InputLocation::Span((at, _)) => at,
    }
}

/// Whether `rest` starts with a quote that is never closed.
fn opens_quote(rest: &str) -> bool {
    rest.starts_with(QUOTES) && quoted_length(rest).is_none()
}

fn quoted_length(rest: &str) -> Option<usize> {
    let closed = |rule| Some(Parser::parse(rule, rest).ok()?.as_str().len());
    [Rule::quoted, Rule::atom, Rule::backquoted].into_iter().find_map(closed)
}

fn outline(text: &str) -> Vec<(Rule, usize)> {
    let tokens = Parser::parse(Rule::outline, text).into_iter().flat_map(|pairs| pairs.flatten());
    tokens.map(|pair| (pair.as_rule(), pair.as_span().start())).collect()
}

/// The innermost bracket that opens within `range` and does not close there, and the token that would close it.
fn unclosed(outline: &[(Rule, usize)], range: Range<usize>) -> Option<(usize, Rule)> {
    let mut open = Vec::new();
    for &(rule, at) in outline.iter().filter(|(_, at)| range.contains(at)) {
        match rule {
            Rule::open_brace => open.push((at, Rule::close_brace)),
            Rule::open_paren => open.push((at, Rule::close_paren)),
            Rule::close_brace | Rule::close_paren => drop(open.pop()),
            _ => {}
        }
    }
    open.pop()
}

fn is_name_char(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '-')
}

fn token_at(text: &str, at: usize) -> Range<usize> {
    let rest = &text[at..];
    let word = rest.len() - rest.trim_start_matches(is_name_char).len();
    at..at + quoted_length(rest).unwrap_or_else(|| word.max(rest.chars().next().map_or(0, char::len_utf8)))
}

fn explain(text: &str, at: usize, expected: &[Rule], bracket: Option<(usize, Rule)>) -> Problem {
    if opens_quote(&text[at..]) {
        return Problem::new(at..at + 1, format!("expected a closing {} for this quote", &text[at..at + 1]));
    }
    let range = token_at(text, at);
    let token = &text[range.clone()];
    let before = text[..at].trim_end();
    let (range, found) = match token {
        "" => (before.len()..before.len(), "the end of the query".to_owned()),
        _ => (range, format!("`{}`", token.chars().take(40).collect::<String>())),
    };
    let mut problem = Problem::new(range, format!("expected {}, found {found}", alternatives(expected)));
    problem.help = advice(before, token, expected);
    if let Some((opener, closer)) = bracket
        && expected.contains(&closer)
        && matches!(token, "" | ";" | ")" | "}")
    {
        problem.related = Some((opener..opener + 1, "this is not closed"));
    }
    problem
}

fn advice(before: &str, token: &str, expected: &[Rule]) -> Option<String> {
    let previous = &before[before.trim_end_matches(is_name_char).len()..];
    let words = expected.iter().filter_map(|&rule| punctuation(rule)).filter(|word| word.len() > 1);
    if let Some(word) = nearest(token, words) {
        return Some(format!("did you mean `{word}`?"));
    }
    if let Some(word) = nearest(previous, OPENERS).filter(|&word| word != previous) {
        return Some(format!("did you mean `{word}` for `{previous}`?"));
    }
    let hint = match token {
        "in" if expected.contains(&Rule::operator) => "to test for a member with any label, write `_:x in t`",
        "=" if before.ends_with('=') => "`=` compares sets, and `==` their values",
        "&" => "conjunction is written `and`",
        "!" => "negation is written `not`",
        _ if token == "+" || before.ends_with('+') => NO_PLUS,
        "-" if expected.contains(&Rule::operator) => "arithmetic is written `add(a, b)`, `sub`, `mul` and `div`",
        _ if expected.iter().all(|&rule| describe(rule) == "a name") && parse(Rule::keyword, token).is_ok() => {
            "this word is reserved"
        }
        _ => return None,
    };
    Some(hint.to_owned())
}

/// Lists what may stand at a place. What would only continue a finished expression is left out.
fn alternatives(expected: &[Rule]) -> String {
    let continues = |rule: &&Rule| {
        use Rule::*;
        matches!(rule, operator | union_word | field | step | slashes | repeat | star | semicolon | EOI)
            || matches!(rule, ordering | descending | limit)
            || matches!(rule, or_word | comparator | unite_word | plus_minus | times_over)
            || (**rule == and_word && expected.contains(&or_word))
    };
    let mut names: Vec<_> = expected.iter().filter(|rule| !continues(rule)).map(|&rule| describe(rule)).collect();
    if names.iter().any(|name| name == "an expression") {
        names.retain(|name| !matches!(name.as_str(), "a name" | "a quoted label" | "a variable"));
    }
    if names.iter().any(|name| name == "a pattern") {
        names.retain(|name| name == "a pattern");
    }
    names.sort();
    names.dedup();
    match names.pop() {
        None => "an operator or the end of the query".to_owned(),
        Some(last) if names.is_empty() => last,
        Some(last) => format!("{} or {last}", names.join(", ")),
    }
}

fn describe(rule: Rule) -> String {
    if let Some(spelling) = punctuation(rule) {
        return format!("`{spelling}`");
    }
    let description = match rule {
        Rule::name => "a name",
        Rule::quoted => "a quoted label",
        Rule::item => "an item such as `label: value`",
        Rule::member => "a member such as `'label':value`",
        Rule::binder | Rule::binders | Rule::route | Rule::assignment | Rule::row => "a binder such as `x in t`",
        Rule::declaration | Rule::declarations | Rule::constant_kind => "a declaration such as `set constant c = t`",
        Rule::parameter | Rule::parameter_kind => "a parameter such as `set x` or `label l`",
        Rule::parameters | Rule::arguments | Rule::head => "`(`",
        Rule::branch | Rule::trail | Rule::hops | Rule::hop => "a label or a path",
        Rule::path | Rule::sequence | Rule::repeated | Rule::any_label | Rule::word => "a label or a path",
        Rule::functions => "`sfun`",
        Rule::case => "a clause such as `f({L: T}) = e`",
        Rule::edge => "`{label: T}`",
        Rule::variable => "a variable",
        Rule::shape => "a pattern",
        Rule::verbose => "`verbose`",
        _ => "an expression",
    };
    description.to_owned()
}
