//! Errors and warnings about a query, as values and as a printed report.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::ir::{Query, Span, Text};

/// The most errors in one report.
pub(crate) const MAX_PROBLEMS: usize = 50;

/// How many constructs of a query may stand one inside another.
pub const MAX_NESTING: usize = 256;

/// Advice for a `+` between two terms.
pub(crate) const NO_PLUS: &str = "numbers are added with `add(a, b)`, and texts are joined with `concat(a, b)`";

pub(crate) fn too_deep(range: Range<usize>) -> Problem {
    Problem::new(range, format!("the query is nested deeper than the limit of {MAX_NESTING} levels"))
}

/// Drawing takes time for each byte of a text, so one longer than this is shown in excerpts.
const LONG_TEXT: usize = 1 << 16;

/// The bytes of an excerpt on either side of its place.
const EXCERPT: usize = 60;

/// Something wrong with some bytes of the text at hand.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub range: Range<usize>,
    pub message: String,
    pub help: Option<String>,
    /// Another place that has a part in it.
    pub related: Option<(Range<usize>, &'static str)>,
}

impl Problem {
    pub fn new(range: Range<usize>, message: impl Into<String>) -> Self {
        Problem { range, message: message.into(), help: None, related: None }
    }
}

/// Whether a query can still run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// It cannot.
    Error,
    /// It can.
    Warning,
}

/// One fault in a query, and its place.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    /// Whether it is only a warning.
    #[doc(hidden)]
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// What might mend it.
    pub help: Option<String>,
    /// The name of the text.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The character in the line, from 1.
    pub column: usize,
    /// The bytes of the text.
    pub range: Range<usize>,
    related: Option<(Range<usize>, &'static str)>,
    text: Arc<Text>,
}

impl Diagnostic {
    fn new(text: &Arc<Text>, Problem { range, message, help, related }: Problem) -> Self {
        let (line, column) = position(&text.content[..range.start]);
        let (file, text) = (text.name.clone(), text.clone());
        Diagnostic { severity: Severity::Error, message, help, file, line, column, range, related, text }
    }

    /// The bytes to draw from: all of a short text, or else those near the place, on its line.
    fn window(&self) -> Range<usize> {
        let (text, start) = (&self.text.content, self.range.start);
        if text.len() <= LONG_TEXT {
            return 0..text.len();
        }
        let before = &text[text.floor_char_boundary(start.saturating_sub(EXCERPT))..start];
        let after = &text[start..text.ceil_char_boundary(start + EXCERPT)];
        start - before.rsplit('\n').next().map_or(0, str::len)..start + after.find('\n').unwrap_or(after.len())
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let (text, window) = (&self.text.content, self.window());
        let shown = |range: &Range<usize>| range.start - window.start..range.end.min(window.end) - window.start;
        let related = self.related.iter().filter(|(range, _)| window.contains(&range.start));
        let (lines, columns) = position(&text[window.start..self.range.start]);
        let snippet = Snippet::source(&text[window.clone()])
            .path(&self.file)
            .line_start(self.line + 1 - lines)
            .annotation(AnnotationKind::Primary.span(shown(&self.range)))
            .annotations(related.map(|(range, label)| AnnotationKind::Context.span(shown(range)).label(*label)));
        let help = self.help.as_ref().map(|help| Level::HELP.message(help));
        let report = Renderer::plain().render(&[level.primary_title(&self.message).element(snippet).elements(help)]);
        // The renderer counts columns from the start of the window.
        let place = |column| format!("--> {}:{}:{column}\n", self.file, self.line);
        formatter.write_str(&report.replacen(&place(columns), &place(self.column), 1))
    }
}

/// The line and the column of what follows a text.
fn position(before: &str) -> (usize, usize) {
    let column = before.chars().rev().take_while(|&character| character != '\n').count() + 1;
    (before.matches('\n').count() + 1, column)
}

/// All that is wrong with a text, in the order of its lines. Displays as a report that shows each line.
#[derive(Clone, Debug)]
pub struct Diagnostics(Vec<Diagnostic>);

impl Diagnostics {
    pub(crate) fn new(text: &Arc<Text>, mut problems: Vec<Problem>) -> Self {
        problems.sort_by_key(|problem| problem.range.start);
        Diagnostics(problems.into_iter().map(|problem| Diagnostic::new(text, problem)).collect())
    }

    /// An error about a place in a checked query.
    #[doc(hidden)]
    pub fn at(query: &Query, span: Span, message: impl Into<String>) -> Self {
        Self::new(&query.texts[span.text as usize], vec![Problem::new(span.start as usize..span.end as usize, message)])
    }

    /// The same, as warnings.
    #[doc(hidden)]
    #[must_use]
    pub fn into_warnings(mut self) -> Self {
        self.0.iter_mut().for_each(|item| item.severity = Severity::Warning);
        self
    }

    /// Adds advice to the last item.
    #[doc(hidden)]
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        if let Some(item) = self.0.last_mut() {
            item.help = Some(help.into());
        }
        self
    }

    /// Each fault.
    pub fn items(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n\n"))
    }
}

impl std::error::Error for Diagnostics {}

/// The candidate that `word` is most likely a slip for: it differs in case, or by one edit in three characters.
pub fn nearest<'c>(word: &str, candidates: impl IntoIterator<Item = &'c str>) -> Option<&'c str> {
    let word = word.to_lowercase();
    let length = word.chars().count();
    let tolerance = (length / 3).min(4);
    let similar = |candidate: &&str| length <= 200 && candidate.chars().count().abs_diff(length) <= tolerance;
    let distance = |candidate: &'c str| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate);
    let (distance, best) = candidates.into_iter().filter(similar).map(distance).min()?;
    (distance <= tolerance).then_some(best)
}
