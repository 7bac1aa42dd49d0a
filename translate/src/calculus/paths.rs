//! Regular paths over labels.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::rules::{Automaton, Transition};
use crate::value::Value;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Path {
    /// One edge, with any label if none is given.
    Edge(Option<Value>),
    Sequence(Vec<Path>),
    Choice(Vec<Path>),
    /// Once or more.
    Repeat(Box<Path>),
}

impl Path {
    /// The empty path.
    pub const STAY: Path = Path::Sequence(Vec::new());

    pub fn optional(self) -> Path {
        Path::Choice(vec![Path::STAY, self])
    }

    pub fn plus(self) -> Path {
        Path::Repeat(Box::new(self))
    }

    /// Whether it matches the empty path.
    pub fn may_stay(&self) -> bool {
        match self {
            Path::Edge(_) => false,
            Path::Sequence(paths) => paths.iter().all(Path::may_stay),
            Path::Choice(paths) => paths.iter().any(Path::may_stay),
            Path::Repeat(path) => path.may_stay(),
        }
    }

    /// The label that every match plainly ends in.
    pub fn last_label(&self) -> Option<Value> {
        match self {
            Path::Edge(label) => *label,
            Path::Sequence(paths) => paths.last()?.last_label(),
            Path::Repeat(path) => path.last_label(),
            Path::Choice(_) => None,
        }
    }

    /// Each edge that can end a match, and the path that leads up to it.
    pub fn last_edges(&self) -> Vec<(Path, Option<Value>)> {
        let after = |before: &[Path], path: &Path| {
            let lead = |(lead, label)| (Path::Sequence(before.iter().cloned().chain([lead]).collect()), label);
            path.last_edges().into_iter().map(lead).collect::<Vec<_>>()
        };
        match self {
            Path::Edge(label) => vec![(Path::STAY, *label)],
            Path::Choice(paths) => paths.iter().flat_map(Path::last_edges).collect(),
            Path::Repeat(steps) => after(&[self.clone().optional()], steps),
            Path::Sequence(paths) => {
                let first = paths.iter().rposition(|path| !path.may_stay()).unwrap_or(0);
                (first..paths.len()).flat_map(|index| after(&paths[..index], &paths[index])).collect()
            }
        }
    }

    /// The lists of labels that it matches, if they are constant and no more than `most`.
    pub fn words(&self, most: usize) -> Option<Vec<Vec<Value>>> {
        let words: Vec<_> = match self {
            Path::Edge(Some(label @ Value::Const(_))) => vec![vec![*label]],
            Path::Edge(_) | Path::Repeat(_) => return None,
            Path::Choice(paths) => paths.iter().map(|path| path.words(most)).collect::<Option<Vec<_>>>()?.concat(),
            Path::Sequence(paths) => paths.iter().try_fold(vec![Vec::new()], |starts, path| {
                let ends = path.words(most / starts.len().max(1))?;
                Some(starts.iter().flat_map(|start| ends.iter().map(move |end| [&start[..], end].concat())).collect())
            })?,
        };
        (words.len() <= most).then_some(words)
    }

    /// The path that matches the same walks, read from their ends.
    pub fn reversed(&self) -> Path {
        match self {
            Path::Edge(_) => self.clone(),
            Path::Sequence(paths) => Path::Sequence(paths.iter().rev().map(Path::reversed).collect()),
            Path::Choice(paths) => Path::Choice(paths.iter().map(Path::reversed).collect()),
            Path::Repeat(path) => path.reversed().plus(),
        }
    }

    /// The position automaton (Glushkov's construction), in which states with the same future are one.
    pub fn automaton(&self) -> Automaton {
        let mut positions = Positions { labels: vec![None], follow: vec![BTreeSet::new()] };
        let ends = positions.add(self, &[0].into());
        let mut numbers = HashMap::default();
        let mut automaton = Automaton { transitions: Vec::new(), accepting: Vec::new() };
        let mut firsts = Vec::new();
        let mut number = |position: usize| {
            let accepts = ends.contains(&position);
            *numbers.entry((&positions.follow[position], accepts)).or_insert_with(|| {
                automaton.accepting.push(accepts);
                firsts.push(position);
                firsts.len() - 1
            })
        };
        let states: Vec<usize> = (0..positions.labels.len()).map(&mut number).collect();
        for (from, &position) in firsts.iter().enumerate() {
            let transition = |&next: &usize| Transition { from, label: positions.labels[next], to: states[next] };
            automaton.transitions.extend(positions.follow[position].iter().map(transition).collect::<BTreeSet<_>>());
        }
        automaton
    }
}

/// The edges of a path in the order of its text, after one that stands for the start.
struct Positions {
    labels: Vec<Option<Value>>,
    /// Those that may come right after each.
    follow: Vec<BTreeSet<usize>>,
}

impl Positions {
    /// Adds a path that starts after any of `before`, and returns where it may end.
    fn add(&mut self, path: &Path, before: &BTreeSet<usize>) -> BTreeSet<usize> {
        match path {
            Path::Edge(label) => {
                let position = self.labels.len();
                before.iter().for_each(|&earlier| _ = self.follow[earlier].insert(position));
                self.labels.push(*label);
                self.follow.push(BTreeSet::new());
                [position].into()
            }
            Path::Sequence(paths) => paths.iter().fold(before.clone(), |here, path| self.add(path, &here)),
            Path::Choice(paths) => paths.iter().flat_map(|path| self.add(path, before)).collect(),
            Path::Repeat(steps) => {
                let own = self.labels.len();
                let ends = self.add(steps, before);
                let firsts: Vec<usize> =
                    before.iter().take(1).flat_map(|&it| self.follow[it].range(own..)).copied().collect();
                ends.range(own..).for_each(|&end| self.follow[end].extend(&firsts));
                ends
            }
        }
    }
}
