//! Paths: plain steps become binders, and each outermost repetition one reachability relation.
//!
//! The places that a walk has come to are a set, whose labels are those of the last edges taken.

use hyperset_frontend::ir;

use super::Simplifier;
use crate::calculus::{Branch, Conjunction, GoalKind, Path, RelationKind, Term};
use crate::value::Value;

impl Simplifier<'_> {
    pub(super) fn follow(&mut self, start: Term, path: &ir::Path) -> Term {
        let here = self.calculus.singleton(self.text("null"), start);
        let path = self.path(path);
        self.walk(&here, &path, true)
    }

    fn path(&self, path: &ir::Path) -> Path {
        let optional = |path: Path| Path::Choice(vec![Path::Sequence(Vec::new()), path]);
        match path {
            ir::Path::Label(label) => Path::Edge(Some(self.label(label))),
            ir::Path::Any => Path::Edge(None),
            ir::Path::Sequence(paths) => Path::Sequence(paths.iter().map(|path| self.path(path)).collect()),
            ir::Path::Choice(paths) => Path::Choice(paths.iter().map(|path| self.path(path)).collect()),
            ir::Path::Plus(path) => Path::Repeat(Box::new(self.path(path))),
            ir::Path::Star(path) => optional(Path::Repeat(Box::new(self.path(path)))),
            ir::Path::Optional(path) => optional(self.path(path)),
        }
    }

    /// Where `path` leads from the places in `from`. Without `labelled`, the labels of the result mean nothing.
    fn walk(&mut self, from: &Term, path: &Path, labelled: bool) -> Term {
        match path {
            _ if self.calculus.is_exhausted() => from.clone(),
            Path::Edge(label) => self.grandchildren(from, *label),
            Path::Sequence(paths) => {
                let last_edge = paths.iter().rposition(|path| !may_stay(path)).unwrap_or(0);
                let step = |here: Term, (index, path)| self.walk(&here, path, labelled && index >= last_edge);
                paths.iter().enumerate().fold(from.clone(), step)
            }
            Path::Choice(paths) => match &paths[..] {
                [Path::Sequence(stay), Path::Repeat(steps)] if stay.is_empty() && !labelled => {
                    self.reach(from, steps, self.text("null"))
                }
                _ => {
                    let ends: Vec<_> = paths.iter().map(|path| self.walk(from, path, labelled)).collect();
                    self.union(&ends)
                }
            },
            Path::Repeat(steps) => match last_label(steps).or((!labelled).then(|| self.text("null"))) {
                Some(label) if !steps.repeats() => {
                    let once = self.walk(from, steps, false);
                    self.reach(&once, steps, label)
                }
                _ => self.reach_and_step(from, steps, labelled),
            },
        }
    }

    /// `P+` as `P*` and then one more round of `P`, whose last edge gives the label.
    fn reach_and_step(&mut self, from: &Term, steps: &Path, labelled: bool) -> Term {
        let before = self.reach(from, steps, self.text("null"));
        let mut ends = if may_stay(steps) { vec![from.clone()] } else { Vec::new() };
        for (lead, label) in last_edges(steps) {
            let start = self.walk(&before, &lead, false);
            ends.push(self.walk(&start, &Path::Edge(label), labelled));
        }
        self.union(&ends)
    }

    fn reach(&mut self, seeds: &Term, steps: &Path, label: Value) -> Term {
        let node = self.calculus.fresh();
        let relation = self.calculus.relation(RelationKind::Reach { seeds: seeds.clone(), steps: steps.clone() });
        let goal = self.calculus.goal(GoalKind::Of { relation, part: 0, columns: vec![node.into()] });
        let member = self.calculus.node(node);
        self.set(vec![Branch { guard: Conjunction { locals: vec![node], goals: vec![goal] }, label, member }])
    }
}

/// Whether it matches the empty path.
fn may_stay(path: &Path) -> bool {
    match path {
        Path::Edge(_) => false,
        Path::Sequence(paths) => paths.iter().all(may_stay),
        Path::Choice(paths) => paths.iter().any(may_stay),
        Path::Repeat(path) => may_stay(path),
    }
}

/// The label that every match plainly ends in.
fn last_label(path: &Path) -> Option<Value> {
    match path {
        Path::Edge(label) => *label,
        Path::Sequence(paths) => last_label(paths.last()?),
        Path::Choice(_) | Path::Repeat(_) => None,
    }
}

/// Each edge that can end a match, and the path that leads up to it.
fn last_edges(path: &Path) -> Vec<(Path, Option<Value>)> {
    let after = |before: &[Path], path: &Path| {
        let lead = |(lead, label)| (Path::Sequence(before.iter().cloned().chain([lead]).collect()), label);
        last_edges(path).into_iter().map(lead).collect::<Vec<_>>()
    };
    match path {
        Path::Edge(label) => vec![(Path::Sequence(Vec::new()), *label)],
        Path::Choice(paths) => paths.iter().flat_map(last_edges).collect(),
        Path::Repeat(steps) => after(&[Path::Choice(vec![Path::Sequence(Vec::new()), path.clone()])], steps),
        Path::Sequence(paths) => {
            let first = paths.iter().rposition(|path| !may_stay(path)).unwrap_or(0);
            (first..paths.len()).flat_map(|index| after(&paths[..index], &paths[index])).collect()
        }
    }
}
