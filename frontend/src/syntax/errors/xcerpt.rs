//! Says why a text is not Xcerpt.

use pest::Parser as _;
use pest::error::ErrorVariant;

use super::{is_name_char, opens_quote, position, token_at};
use crate::diagnostics::{MAX_PROBLEMS, Problem, nearest, too_deep};
use crate::syntax::{Error, Parser, Rule, parse};

/// Words that start a construct. When one is misspelt, it parses as a label and the error falls on the next token.
const OPENERS: [&str; 8] = ["var", "desc", "optional", "without", "position", "all", "some", "not"];

/// The problem that `error` stands for, and the first of each later rule.
pub(super) fn problems(text: &str, mut error: Error) -> Vec<Problem> {
    let outline = Parser::parse(Rule::x_outline, text).into_iter().flat_map(|pairs| pairs.flatten());
    let outline: Vec<_> = outline.map(|pair| (pair.as_rule(), pair.as_span().start())).collect();
    let (mut problems, mut offset) = (Vec::new(), 0);
    loop {
        let at = offset + position(&error);
        let ErrorVariant::ParsingError { positives, .. } = &error.variant else {
            problems.push(too_deep(token_at(text, at)));
            return problems;
        };
        if at == text.len() && positives.iter().any(|rule| matches!(rule, Rule::x_goal | Rule::x_goal_word)) {
            let problem = Problem::new(text.trim_end().len()..text.trim_end().len(), "a program needs a goal");
            let help = Some("add `GOAL term FROM query END`".to_owned());
            problems.extend((offset == 0).then_some(Problem { help, ..problem }));
            return problems;
        }
        let before = outline.iter().filter(|(_, place)| (offset..at).contains(place));
        problems.push(explain(text, at, positives, unclosed(before)));
        let starts_rule = |rule| matches!(rule, Rule::x_construct | Rule::x_goal_word);
        let next = outline.iter().find(|&&(rule, place)| starts_rule(rule) && place >= at && place > offset);
        let Some(&(_, start)) = next.filter(|_| problems.len() < MAX_PROBLEMS) else { return problems };
        offset = start;
        match parse(Rule::xcerpt, &text[offset..]) {
            Ok(_) => return problems,
            Err(later) => error = later,
        }
    }
}

/// The place of the innermost bracket that is still open after these tokens.
fn unclosed<'o>(tokens: impl Iterator<Item = &'o (Rule, usize)>) -> Option<usize> {
    let mut open = Vec::new();
    for &(rule, at) in tokens {
        match rule {
            Rule::open_brace | Rule::open_paren | Rule::x_open_bracket => open.push(at),
            Rule::close_brace | Rule::close_paren | Rule::x_close_bracket => drop(open.pop()),
            _ => {}
        }
    }
    open.pop()
}

fn explain(text: &str, at: usize, expected: &[Rule], bracket: Option<usize>) -> Problem {
    let rest = &text[at..];
    if opens_quote(rest) && !rest.starts_with('`') {
        return Problem::new(at..at + 1, format!("expected a closing {} for this quote", &rest[..1]));
    }
    let mut names: Vec<_> = expected.iter().filter_map(|&rule| describe(rule)).collect();
    if rest.starts_with('/') && names.contains(&"a pattern") {
        return Problem::new(at..at + 1, "expected a closing / for this regular expression");
    }
    let range = token_at(text, at);
    let (token, before) = (&text[range.clone()], text[..at].trim_end());
    let (range, found) = match token {
        "" => (before.len()..before.len(), "the end of the query".to_owned()),
        _ => (range, format!("`{}`", token.chars().take(40).collect::<String>())),
    };
    names.sort_unstable();
    names.dedup();
    let alternatives = match &names[..] {
        [] => "the end of the query".to_owned(),
        [only] => (*only).to_owned(),
        [others @ .., last] => format!("{} or {last}", others.join(", ")),
    };
    let mut problem = Problem::new(range, format!("expected {alternatives}, found {found}"));
    problem.help = advice(before, token, &names);
    if let Some(opener) = bracket
        && names.iter().any(|name| matches!(*name, "`}`" | "`}}`" | "`]`" | "`]]`" | "`)`"))
        && matches!(token, "" | "}" | "]" | ")" | "FROM" | "END" | "where" | "CONSTRUCT" | "GOAL")
    {
        problem.related = Some((opener..opener + 1, "this is not closed"));
    }
    problem
}

fn is_reserved(word: &str) -> bool {
    !word.is_empty() && word.chars().all(char::is_alphabetic) && parse(Rule::x_key, word).is_err()
}

fn advice(before: &str, token: &str, expected: &[&str]) -> Option<String> {
    let previous = &before[before.trim_end_matches(is_name_char).len()..];
    let expects = |name| expected.contains(&name);
    let words = expected.iter().filter_map(|name| name.strip_prefix('`')?.strip_suffix('`'));
    let clauses = ["group", "order", "ascending", "descending"].into_iter().filter(|_| expects("`,`"));
    if let Some(word) = nearest(token, words.chain(clauses)).filter(|&word| word != token) {
        return Some(format!("did you mean `{word}`?"));
    }
    let quote = |word| format!("`{word}` is reserved; the label takes quotes: '{word}'");
    let hint = match token {
        "all" | "some" if expects("a pattern") => "a group stands in a head, and not in a pattern",
        "asc" | "desc" if previous.is_empty() && before.ends_with(']') => "write `ascending` or `descending`",
        "desc" | "without" | "position" if expects("a term") => "this stands in a pattern, and not in a head",
        "optional" | "without" | "position" if expects("a query") => "this stands between the brackets of a pattern",
        "not" if expects("a pattern") => "between the brackets of a pattern, negation is written `without`",
        "var" if expects("a variable's name") && before.ends_with(['[', ',']) => "keys have no `var`: `by [X, Y]`",
        "group" | "order" | "ordered" => "a group is `all t` or `some N t`, then `group by […]`, then `order by […]`",
        "{" | "[" | "}" | "]" | "," if is_reserved(previous) && !matches!(previous, "CONSTRUCT" | "GOAL" | "FROM") => {
            return Some(quote(previous));
        }
        "=" if before.ends_with('=') => "equality is written `=`",
        ":" => "a label's content goes in brackets: `label{ … }`",
        "(" if expects("`,`") || expects("`FROM`") => "the functions are `count`, `sum`, `min` and `max`, in a head",
        _ if is_reserved(token) && expects("a variable's name") => "this word is reserved",
        "FROM" | "END" | "CONSTRUCT" | "GOAL" => return None,
        _ if is_reserved(token) && (expects("a pattern") || expects("a term")) => return Some(quote(token)),
        _ => {
            let word = nearest(previous, OPENERS).filter(|&word| word != previous)?;
            return Some(format!("did you mean `{word}` for `{previous}`?"));
        }
    };
    Some(hint.to_owned())
}

/// What to call a thing that may stand at a place. What would only continue a finished construct has no name.
fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::x_rule | Rule::x_construct => "`CONSTRUCT`",
        Rule::x_goal | Rule::x_goal_word => "`GOAL`",
        Rule::x_from => "`FROM`",
        Rule::x_end => "`END`",
        Rule::x_where => "`where`",
        Rule::x_resource => "`resource`",
        Rule::x_by => "`by`",
        Rule::comma => "`,`",
        Rule::open_brace => "`{`",
        Rule::close_brace => "`}`",
        Rule::close_paren => "`)`",
        Rule::x_open_bracket => "`[`",
        Rule::x_close_bracket => "`]`",
        Rule::x_close_braces => "`}}`",
        Rule::x_close_brackets => "`]]`",
        Rule::x_query | Rule::x_and | Rule::x_or | Rule::x_not | Rule::x_in => "a query",
        Rule::x_pattern | Rule::x_sub => "a pattern",
        Rule::x_term | Rule::x_item => "a term",
        Rule::x_group => "a group such as `all var X`",
        Rule::x_test | Rule::x_conjunct | Rule::x_comparison => "a test such as `var X < 10`",
        Rule::x_operand => "a variable or a label",
        Rule::x_comparator => "a comparison such as `=` or `<`",
        Rule::x_label => "a label",
        Rule::x_key => "a variable's name",
        Rule::x_natural => "a whole number",
        _ => return None,
    })
}
