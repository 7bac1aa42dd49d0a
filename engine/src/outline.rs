//! A summary of data as the label paths from its root.
//!
//! The search is breadth first and looks into each stored set once, under the first path that reaches it. So it takes
//! linear time, and ends on cyclic data.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::fmt;

use foldhash::{HashMap, HashSet};
use hyperset_model::{Graph, Label, Labels, Node};
use serde::Serialize;

use crate::{Database, Result};

const MAX_ENTRIES: usize = 300;
const MAX_DEPTH: usize = 12;
/// Past this many labels under one path, the rarer ones are taken together as `_`.
const MAX_LABELS: usize = 40;
/// Past this many, all are taken together if none is in a third of the sets: they are keys of maps rather than fields.
const MAP_LABELS: usize = 10;
const EXAMPLES: usize = 3;
const EXAMPLE_CHARACTERS: usize = 24;
/// Counts stand in a column up to this far to the right.
const PATH_COLUMN: usize = 64;

/// The label paths of some data, each followed by those that extend it. It displays as a table.
#[derive(Clone, Debug, Serialize)]
pub struct Outline {
    /// The paths, of which the first is the constant alone.
    pub entries: Vec<OutlineEntry>,
    /// Whether the data has further paths, which were left out to keep the outline short.
    pub truncated: bool,
}

/// One path of an [`Outline`].
#[derive(Clone, Debug, Default, Serialize)]
pub struct OutlineEntry {
    /// The path as a Δ term.
    pub path: String,
    /// How many edges end it.
    pub count: usize,
    /// The starts of a few values that are found there.
    pub examples: Vec<String>,
    /// How many different values the first 100 of those edges lead to.
    pub variety: usize,
    /// The path under which some of its sets are described instead.
    pub see: Option<String>,
}

struct Search<'d> {
    graph: &'d Graph,
    labels: &'d Labels,
    /// For each stored set, the entry that describes it.
    owners: Vec<Option<u32>>,
    /// The entries as they were found, each with its children.
    found: Vec<(OutlineEntry, Vec<usize>)>,
    /// Entries whose sets are still to be looked into, with their depths.
    waiting: VecDeque<(usize, usize, Vec<Node>)>,
}

impl Search<'_> {
    fn add(&mut self, path: String, depth: usize, members: &[Node]) -> usize {
        let (index, mut own) = (self.found.len(), Vec::new());
        let mut entry = OutlineEntry { path, count: members.len(), ..OutlineEntry::default() };
        for &member in members {
            match member.index().map(|set| &mut self.owners[set as usize]) {
                Some(owner @ None) => {
                    *owner = Some(index as u32);
                    own.push(member);
                }
                Some(&mut Some(owner)) if entry.see.is_none() => {
                    entry.see = self.found.get(owner as usize).map(|(other, _)| other.path.clone());
                }
                _ => {}
            }
        }
        let values = self.values(members);
        (entry.variety, entry.examples) = (values.len(), self.examples(&values));
        self.found.push((entry, Vec::new()));
        self.waiting.push_back((index, depth, own));
        index
    }

    /// The different values of the first sets, in the order in which they come.
    fn values(&self, sets: &[Node]) -> Vec<Label> {
        let edges = sets.iter().take(100).flat_map(|&set| self.graph.members(set).take(100));
        let mut seen = HashSet::default();
        edges.filter(|edge| edge.member == Node::EMPTY && seen.insert(edge.label)).map(|edge| edge.label).collect()
    }

    fn examples(&self, values: &[Label]) -> Vec<String> {
        let shorten = |text: &str| match text.char_indices().nth(EXAMPLE_CHARACTERS) {
            Some((end, _)) => format!("{}…", &text[..end]),
            None => text.to_owned(),
        };
        values.iter().take(EXAMPLES).map(|&value| self.labels.with_text(value, shorten)).collect()
    }

    /// The members of the sets by the step that leads to them, values aside.
    fn steps(&self, sets: &[Node]) -> Vec<(String, Vec<Node>)> {
        let mut groups: HashMap<Label, Vec<Node>> = HashMap::default();
        for edge in sets.iter().flat_map(|&set| self.graph.edges(set)).filter(|edge| edge.member != Node::EMPTY) {
            groups.entry(edge.label).or_default().push(edge.member);
        }
        let mut groups: Vec<_> = groups.into_iter().collect();
        groups.sort_unstable_by_key(|(label, members)| (Reverse(members.len()), *label));
        let frequency = |rank: usize| groups.get(rank).map_or(0, |(_, members)| members.len());
        let is_map = groups.len() > MAP_LABELS && frequency(0) * 3 < sets.len();
        let cut = frequency(if is_map { 0 } else { MAX_LABELS });
        let rare = groups.split_off(groups.partition_point(|(_, members)| members.len() > cut));
        let mut steps: Vec<_> =
            groups.into_iter().map(|(label, to)| (self.labels.with_text(label, step), to)).collect();
        steps.sort_unstable();
        steps.extend((!rare.is_empty()).then(|| ("_".into(), rare.into_iter().flat_map(|group| group.1).collect())));
        steps
    }

    fn run(mut self) -> Outline {
        let mut truncated = false;
        while let Some((index, depth, sets)) = self.waiting.pop_front() {
            for (step, members) in self.steps(&sets) {
                if depth == MAX_DEPTH || self.found.len() == MAX_ENTRIES {
                    truncated = true;
                    break;
                }
                let child = self.add(format!("{}/{step}", self.found[index].0.path), depth + 1, &members);
                self.found[index].1.push(child);
            }
        }
        let (mut entries, mut next) = (Vec::new(), vec![0]);
        while let Some(index) = next.pop() {
            let (entry, children) = std::mem::take(&mut self.found[index]);
            entries.push(entry);
            next.extend(children.into_iter().rev());
        }
        Outline { entries, truncated }
    }
}

/// A label as a step of a path.
fn step(label: &str) -> String {
    let is_word = label.chars().all(|character| character.is_ascii_alphanumeric() || "_-".contains(character));
    if is_word && label.starts_with(char::is_alphanumeric) && !label.contains("--") {
        return label.to_owned();
    }
    let escape = |character: char| match character {
        '\\' | '\'' | '*' => format!("\\{character}"),
        _ if character.is_control() => character.escape_unicode().to_string(),
        _ => character.into(),
    };
    format!("'{}'", label.chars().map(escape).collect::<String>())
}

impl Database {
    /// The label paths from an opened constant, with counts.
    pub fn outline(&self, name: &str) -> Result<Outline> {
        let (graph, labels) = (self.store.graph(), self.store.labels());
        let owners = vec![None; graph.set_count()];
        let mut search = Search { graph, labels, owners, found: Vec::new(), waiting: VecDeque::new() };
        search.add(name.to_owned(), 0, &[self.constant(name)?]);
        Ok(search.run())
    }
}

impl fmt::Display for Outline {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let widths = self.entries.iter().map(|entry| entry.path.chars().count());
        let width = widths.filter(|&width| width <= PATH_COLUMN).max().unwrap_or(0);
        let digits = self.entries.iter().map(|entry| entry.count.to_string().len()).max().unwrap_or(0);
        for OutlineEntry { path, count, examples, see, .. } in &self.entries {
            write!(out, "{path:width$}  {count:digits$}")?;
            examples.iter().try_for_each(|example| write!(out, "  {example:?}"))?;
            see.iter().try_for_each(|other| write!(out, "  → {other}"))?;
            writeln!(out)?;
        }
        if self.truncated { writeln!(out, "… and further paths") } else { Ok(()) }
    }
}
