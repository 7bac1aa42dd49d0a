//! What the checkers of both languages need: places, new variables, literals, the nesting limit and the errors so far.
//!
//! Checking goes on after an error, with a stand-in for the faulty part. A tree with stand-ins never leaves the crate.

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostics::{MAX_NESTING, MAX_PROBLEMS, Problem, nearest, too_deep};
use crate::ir::{Binder, Formula, Label, Order, Path, Span, Term, Var};
use crate::scope::{Meaning, Type};
use crate::state::SessionState;
use crate::syntax::{Escapes, Pair, unquote};

/// Advice for a query that uses `db` where there is none.
pub(crate) const NO_DATA: &str = "`db` names the data that is given with `--db FILE`";

/// The state of checking the session's last text.
pub(crate) struct Checker<'s> {
    pub session: &'s mut SessionState,
    pub base: Option<&'s std::path::Path>,
    problems: Vec<Problem>,
    depth: usize,
    /// The greatest depth within the innermost [chain](Self::start_chain).
    deepest: usize,
    overflowed: bool,
}

impl<'s> Checker<'s> {
    pub fn new(session: &'s mut SessionState, base: Option<&'s std::path::Path>) -> Self {
        Checker { session, base, problems: Vec::new(), depth: 0, deepest: 0, overflowed: false }
    }

    pub fn finish(self) -> Result<(), Vec<Problem>> {
        if self.problems.is_empty() { Ok(()) } else { Err(self.problems) }
    }

    pub fn is_sound(&self) -> bool {
        self.problems.is_empty()
    }

    pub fn span(&self, pair: &Pair) -> Span {
        let span = pair.as_span();
        Span { text: self.session.tables.texts.len() as u32 - 1, start: span.start() as u32, end: span.end() as u32 }
    }

    /// The text at a place.
    pub fn source(&self, span: Span) -> &str {
        &self.session.tables.texts[span.text as usize].content[bytes(span)]
    }

    fn is_full(&self) -> bool {
        self.overflowed || self.problems.len() >= MAX_PROBLEMS
    }

    fn report(&mut self, problem: Problem) {
        if !self.is_full() {
            self.problems.push(problem);
        }
    }

    pub fn error(&mut self, span: Span, message: impl Into<String>, help: Option<String>) {
        self.report(Problem { help, ..Problem::new(bytes(span), message) });
    }

    /// Reports that a limit is passed. Nothing further is checked.
    pub fn give_up(&mut self, span: Span, message: String) {
        self.error(span, message, None);
        self.overflowed = true;
    }

    /// Whether a call has as many arguments as it should. If not, that is reported.
    pub fn has_arguments(&mut self, name: &str, expected: usize, found: usize, span: Span) -> bool {
        if found != expected {
            self.error(span, wrong_count(name, expected, found), None);
        }
        found == expected
    }

    /// Advice on a name that is not declared: the most similar of `others` and the visible names that `fit`.
    pub fn suggest(&self, name: &str, others: &[&str], fits: impl Fn(&Meaning) -> bool) -> Option<String> {
        if self.is_full() {
            return None;
        }
        let visible = self.session.scope.visible().filter(|(_, meaning)| fits(meaning)).map(|(name, _)| name);
        nearest(name, visible.chain(others.iter().copied())).map(|name| format!("did you mean `{name}`?"))
    }

    /// Goes one level down if the limit allows it. If so, [`Self::ascend`] must follow.
    pub fn descend(&mut self, span: Span) -> bool {
        self.deepest = self.deepest.max(self.depth + 1);
        let allowed = self.within_limit(span);
        self.depth += usize::from(allowed);
        allowed
    }

    pub fn ascend(&mut self) {
        self.depth -= 1;
    }

    /// Starts a run of left-associative operators, each of which pushes all before it one level down.
    pub fn start_chain(&mut self) -> usize {
        std::mem::replace(&mut self.deepest, self.depth)
    }

    /// Adds levels to a chain, and says whether the limit allows them.
    pub fn lengthen_chain(&mut self, levels: usize, span: Span) -> bool {
        self.deepest += levels;
        self.within_limit(span)
    }

    /// Takes what [`Self::start_chain`] gave, and gives the levels of the chain.
    pub fn end_chain(&mut self, outer: usize) -> usize {
        let height = self.deepest - self.depth;
        self.deepest = self.deepest.max(outer);
        height
    }

    fn within_limit(&mut self, span: Span) -> bool {
        if self.deepest > MAX_NESTING && !self.overflowed {
            self.report(too_deep(span.start as usize..span.start as usize));
            self.overflowed = true;
        }
        !self.overflowed
    }

    /// A new variable that no name refers to.
    pub fn fresh(&mut self, name: &str) -> Var {
        self.session.tables.variables.push(name.into());
        Var(self.session.tables.variables.len() as u32 - 1)
    }

    /// A new variable, in scope from here on.
    pub fn declare(&mut self, name: &str, kind: Type) -> Var {
        let variable = self.fresh(name);
        let name = self.session.tables.variables[variable.0 as usize].clone();
        self.session.scope.declare(name, Meaning::Variable(kind, variable));
        variable
    }

    /// `_:member in set`.
    pub fn any_member(&mut self, member: Var, set: Term, span: Span) -> Binder {
        Binder { label: Label::Var(self.fresh("_")), member, set, separates: false, span }
    }

    /// A binder for the rows of a relation in the set of its [group](Term::Rules), and the variable that it declares.
    pub fn row(&mut self, relation: &str, group: Term, span: Span) -> (Binder, Var) {
        let (label, member) = (unwritten(relation, span), self.fresh(""));
        (Binder { label, member, set: group, separates: false, span }, member)
    }

    /// The binder that gives `member` a column of a row.
    pub fn column(&self, row: Var, index: usize, member: Var, span: Span) -> Binder {
        Binder { label: unwritten(&index.to_string(), span), member, set: Term::Var(row), separates: false, span }
    }

    fn unquote(&mut self, token: &str, span: Span, escapes: Escapes) -> Arc<str> {
        let text = unquote(token, span.start as usize, escapes);
        text.map_err(|problem| self.report(problem)).unwrap_or_default().into()
    }

    /// The label that a token in single or double quotes spells.
    pub fn quoted(&mut self, token: &Pair) -> Label {
        let span = self.span(token);
        Label::Text(self.unquote(token.as_str(), span, Escapes::Strict), span)
    }

    /// The label that an unquoted token spells.
    pub fn bare(&self, token: &Pair) -> Label {
        Label::Text(token.as_str().into(), self.span(token))
    }

    /// The regular expression that a quoted token spells.
    pub fn quoted_regex(&mut self, token: &Pair) -> Arc<str> {
        let span = self.span(token);
        let pattern = self.unquote(token.as_str(), span, Escapes::Regex);
        self.regex(pattern, span)
    }

    /// Checks that a regular expression compiles.
    pub fn regex(&mut self, pattern: Arc<str>, span: Span) -> Arc<str> {
        if let Err(error) = regex::Regex::new(&pattern) {
            let report = error.to_string();
            let cause = report.lines().last().unwrap_or_default().trim_start_matches("error: ");
            self.error(span, format!("expected a regular expression: {cause}"), None);
        }
        pattern
    }
}

/// A label that the text near `span` does not spell, and that is therefore not looked for in the data.
pub(crate) fn unwritten(text: &str, span: Span) -> Label {
    Label::Text(text.into(), Span { end: span.start, ..span })
}

pub(crate) fn wrong_count(name: &str, expected: usize, found: usize) -> String {
    format!("expected {expected} argument{} for `{name}`, found {found}", if expected == 1 { "" } else { "s" })
}

fn bytes(span: Span) -> Range<usize> {
    span.start as usize..span.end as usize
}

/// From the start of `first` to the end of `last`.
pub(crate) fn through(first: Span, last: Span) -> Span {
    Span { end: last.end, ..first }
}

pub(crate) fn empty() -> Term {
    Term::Enumerate(Vec::new())
}

pub(crate) fn atom(label: Label) -> Term {
    Term::Enumerate(vec![(label, empty())])
}

pub(crate) fn not(formula: Formula) -> Formula {
    Formula::Not(Box::new(formula))
}

/// The only one of `parts`, or else all of them under `combine`.
pub(crate) fn joined<T>(parts: Vec<T>, combine: impl FnOnce(Vec<T>) -> T) -> T {
    <[T; 1]>::try_from(parts).map_or_else(combine, |[only]| only)
}

/// The conjunction of any number of formulas.
pub(crate) fn all(parts: Vec<Formula>) -> Formula {
    if parts.is_empty() { Formula::Constant(true) } else { joined(parts, Formula::And) }
}

/// `condition` for some binding of any number of binders.
pub(crate) fn exists(binders: Vec<Binder>, condition: Formula) -> Formula {
    if binders.is_empty() { condition } else { Formula::Exists(binders, Box::new(condition)) }
}

/// The inequality that an operator spells.
pub(crate) fn order(operator: &str) -> Option<Order> {
    match operator {
        "<" => Some(Order::Less),
        "<=" => Some(Order::AtMost),
        ">" => Some(Order::Greater),
        ">=" => Some(Order::AtLeast),
        _ => None,
    }
}

/// `path` followed by `*`, `+` or `?`. A run of these is one repetition, so it nests nothing.
pub(crate) fn repeat(path: Path, operator: Pair) -> Path {
    match (path, operator.as_str()) {
        (same @ Path::Plus(_), "+") | (same @ Path::Optional(_), "?") => same,
        (Path::Star(inner) | Path::Plus(inner) | Path::Optional(inner), _) => Path::Star(inner),
        (path, "+") => Path::Plus(Box::new(path)),
        (path, "?") => Path::Optional(Box::new(path)),
        (path, _) => Path::Star(Box::new(path)),
    }
}

/// The union of `template` over the bindings that satisfy `condition`.
pub(crate) fn for_each(template: Term, binders: Vec<Binder>, condition: Formula) -> Term {
    let collect = |label, member| Term::Collect(label, Box::new(member), binders, Box::new(condition));
    match template {
        Term::Enumerate(mut members) if members.len() == 1 => {
            let (label, member) = members.remove(0);
            collect(label, member)
        }
        template => Term::Flatten(Box::new(collect(null(), template))),
    }
}

/// The label of a member whose label does not matter.
pub(crate) fn null() -> Label {
    Label::Text("null".into(), Span::default())
}
