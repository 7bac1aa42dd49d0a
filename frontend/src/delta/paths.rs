//! Paths and fields.

use super::Delta;
use crate::checker::{joined, repeat};
use crate::ir::{Path, Span, Term};
use crate::syntax::{Pair, Parts, Rule};

/// `_*`.
pub(super) fn any_path() -> Path {
    Path::Star(Box::new(Path::Any))
}

impl Delta<'_, '_> {
    /// A run of `/` and `.` steps from a set: one path, united if its last step is a dot.
    pub(super) fn follow(&mut self, from: Term, steps: Parts, span: Span) -> Term {
        let is_field = steps.clone().last().is_some_and(|step| step.as_rule() == Rule::field);
        let ends = Term::Path(Box::new(from), self.sequence(steps), span);
        if is_field { Term::Flatten(Box::new(ends)) } else { ends }
    }

    /// `P|Q|…`.
    pub(super) fn path(&mut self, path: Pair) -> Path {
        if !self.checker.descend(self.checker.span(&path)) {
            return Path::Any;
        }
        let choices = Parts::of(path).map(|sequence| self.sequence(Parts::of(sequence))).collect();
        self.checker.ascend();
        joined(choices, Path::Choice)
    }

    fn sequence(&mut self, steps: Parts) -> Path {
        let mut sequence = Vec::new();
        for step in steps {
            if step.as_rule() == Rule::repeated {
                sequence.push(self.repeated(step));
                continue;
            }
            let mut parts = Parts::of(step);
            if parts.optional(Rule::slashes).is_some_and(|slashes| slashes.as_str() == "//") {
                sequence.push(any_path());
            }
            sequence.push(self.repeated(parts.part()));
        }
        joined(sequence, Path::Sequence)
    }

    fn repeated(&mut self, repeated: Pair) -> Path {
        let mut parts = Parts::of(repeated);
        let first = parts.part();
        let path = match first.as_rule() {
            Rule::any_label => Path::Any,
            Rule::word => Path::Label(self.checker.bare(&first)),
            Rule::path => self.path(first),
            _ => Path::Label(self.label(first)),
        };
        parts.fold(path, repeat)
    }
}
