//! Paths: plain steps become binders, and each outermost repetition one goal.
//!
//! The places that a walk has come to are a set, whose labels are those of the last edges taken.

use hyperset_frontend::ir;

use super::Simplifier;
use crate::calculus::{Branch, Conjunction, GoalKind, Path, Term};
use crate::value::Value;

/// What is wanted of the places that a walk comes to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    /// The nodes and their labels.
    Labelled,
    /// The nodes alone.
    Unlabelled,
    /// The nodes, from which a further edge is taken.
    Passed,
}

impl Simplifier<'_> {
    pub(super) fn follow(&mut self, start: &ir::Term, path: &ir::Path, span: ir::Span, end: End) -> Term {
        let start = self.term(start);
        self.at(span, |this| {
            let here = this.calculus.singleton(this.text("null"), start);
            this.walk(&here, &this.path(path), end)
        })
    }

    /// A set whose labels nobody reads, and which may so have others.
    pub(super) fn unlabelled(&mut self, set: &ir::Term) -> Term {
        match set {
            ir::Term::Path(start, path, span) => self.follow(start, path, *span, End::Unlabelled),
            _ => self.term(set),
        }
    }

    fn path(&self, path: &ir::Path) -> Path {
        match path {
            ir::Path::Label(label) => Path::Edge(Some(self.label(label))),
            ir::Path::Any => Path::Edge(None),
            ir::Path::Sequence(paths) => Path::Sequence(paths.iter().map(|path| self.path(path)).collect()),
            ir::Path::Choice(paths) => Path::Choice(paths.iter().map(|path| self.path(path)).collect()),
            ir::Path::Plus(path) => self.path(path).plus(),
            ir::Path::Star(path) => self.path(path).plus().optional(),
            ir::Path::Optional(path) => self.path(path).optional(),
        }
    }

    /// Where `path` leads from the places in `from`.
    fn walk(&mut self, from: &Term, path: &Path, end: End) -> Term {
        match path {
            _ if self.calculus.is_exhausted() => from.clone(),
            Path::Edge(label) => self.grandchildren(from, *label),
            Path::Sequence(paths) => {
                let last_edge = paths.iter().rposition(|path| !path.may_stay()).unwrap_or(0);
                let step = |here: Term, (index, path)| {
                    self.walk(&here, path, if index >= last_edge { end } else { End::Passed })
                };
                paths.iter().enumerate().fold(from.clone(), step)
            }
            // At the end of a path, a star is a union with its start. A search of the rest can then begin at its end.
            Path::Choice(paths) => match &paths[..] {
                [stay, Path::Repeat(_)] if *stay == Path::STAY && end == End::Passed => {
                    self.reach(from, path, self.text("null"))
                }
                _ => {
                    let ends: Vec<_> = paths.iter().map(|path| self.walk(from, path, end)).collect();
                    self.union(&ends)
                }
            },
            Path::Repeat(steps) => match path.last_label().or((end != End::Labelled).then(|| self.text("null"))) {
                Some(label) => self.reach(from, path, label),
                None => self.reach_and_step(from, steps),
            },
        }
    }

    /// `P+` as `P*` and then one more round of `P`, whose last edge gives the label.
    fn reach_and_step(&mut self, from: &Term, steps: &Path) -> Term {
        let before = self.reach(from, &steps.clone().plus().optional(), self.text("null"));
        let mut ends = if steps.may_stay() { vec![from.clone()] } else { Vec::new() };
        for (lead, label) in steps.last_edges() {
            let start = self.walk(&before, &lead, End::Passed);
            ends.push(self.grandchildren(&start, label));
        }
        self.union(&ends)
    }

    fn reach(&mut self, starts: &Term, path: &Path, label: Value) -> Term {
        let mut branches = Vec::new();
        for Branch { guard, member: from, .. } in self.members(starts, None) {
            let sort = self.calculus.sort(&from).along(path);
            let to = self.calculus.declare(sort);
            let goal = self.calculus.goal(GoalKind::Path { from, path: path.clone(), to });
            let guard = guard.and(Conjunction { locals: vec![to], goals: vec![goal] });
            branches.push(Branch { guard, label, member: self.calculus.node(to) });
        }
        self.set(branches)
    }
}
