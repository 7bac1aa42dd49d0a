//! Text to parse trees. Knows no names and no types.

mod errors;
mod quoted;

use pest::Parser as _;

pub(crate) use errors::{ends_early, problems};
pub(crate) use quoted::{Escapes, Stars, unquote};

#[derive(pest_derive::Parser)]
#[grammar = "syntax/tokens.pest"]
#[grammar = "syntax/delta.pest"]
#[grammar = "syntax/unql.pest"]
#[grammar = "syntax/update.pest"]
#[grammar = "syntax/xcerpt.pest"]
struct Parser;

/// A node of a parse tree.
pub(crate) type Pair<'t> = pest::iterators::Pair<'t, Rule>;

/// Why a text did not parse.
pub(crate) type Error = Box<pest::error::Error<Rule>>;

/// The top nodes of `text`, read as `start`.
pub(crate) fn parse(start: Rule, text: &str) -> Result<Parts<'_>, Error> {
    Ok(Parts::new(Parser::parse(start, text)?))
}

/// Calls `read` on the text of a node as another `rule`, at the same places, if all of it is one.
pub(crate) fn reread<T>(pair: &Pair, rule: Rule, read: impl FnOnce(Pair) -> T) -> Option<T> {
    let text = " ".repeat(pair.as_span().start()) + pair.as_str();
    let start = if rule == Rule::query { Rule::whole_query } else { Rule::whole_terms };
    Some(read(parse(start, &text).ok()?.part()))
}

/// Runs `work` with stack enough for the deepest query allowed. On a deeper one, the parser stops before it runs out.
pub(crate) fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::grow(32 << 20, work)
}

/// The children of a node, without punctuation.
#[derive(Clone)]
pub(crate) struct Parts<'t> {
    next: Option<Pair<'t>>,
    rest: pest::iterators::Pairs<'t, Rule>,
}

impl<'t> Parts<'t> {
    fn new(rest: pest::iterators::Pairs<'t, Rule>) -> Self {
        let mut parts = Parts { next: None, rest };
        parts.next();
        parts
    }

    pub fn of(pair: Pair<'t>) -> Self {
        Self::new(pair.into_inner())
    }

    pub fn peek(&self) -> Option<&Pair<'t>> {
        self.next.as_ref()
    }

    /// The next child, where the grammar has one.
    pub fn part(&mut self) -> Pair<'t> {
        self.next().expect("the grammar has a part here")
    }

    /// The next child, if it is a `rule`.
    pub fn optional(&mut self, rule: Rule) -> Option<Pair<'t>> {
        if self.peek()?.as_rule() == rule { self.next() } else { None }
    }

    /// The next child, if it is a `rule` with one of these spellings.
    pub fn spelled(&mut self, rule: Rule, spellings: &[&str]) -> Option<Pair<'t>> {
        if spellings.contains(&self.peek()?.as_str()) { self.optional(rule) } else { None }
    }
}

impl<'t> Iterator for Parts<'t> {
    type Item = Pair<'t>;

    fn next(&mut self) -> Option<Pair<'t>> {
        let following = self.rest.find(|pair| pair.as_rule() != Rule::EOI && punctuation(pair.as_rule()).is_none());
        std::mem::replace(&mut self.next, following)
    }
}

/// The usual spelling of a token that carries no meaning once it is parsed.
fn punctuation(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::open_brace => "{",
        Rule::close_brace => "}",
        Rule::open_paren => "(",
        Rule::close_paren => ")",
        Rule::open_angle => "<",
        Rule::close_angle => ">",
        Rule::comma => ",",
        Rule::colon => ":",
        Rule::semicolon => ";",
        Rule::bar => "|",
        Rule::dot => ".",
        Rule::add_word => "add",
        Rule::and_word => "and",
        Rule::be_word | Rule::equals => "=",
        Rule::else_word => "else",
        Rule::endlet_word => "endlet",
        Rule::fi_word => "fi",
        Rule::in_word | Rule::within_word => "in",
        Rule::neck => ":-",
        Rule::list_word => "list",
        Rule::then_word => "then",
        Rule::union_word | Rule::unite_word => "U",
        Rule::or_word => "or",
        Rule::sfun_word => "sfun",
        Rule::where_word | Rule::such_word => "where",
        _ => return None,
    })
}
