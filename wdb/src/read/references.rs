//! IDs and the references to them: which keys and attributes they are, and where references lead in the end.

use foldhash::{HashMap, HashSet};
use hyperset_model::{Edge, Graph, Kind, Label, Labels, Node};

use super::{Context, Document, Fault, Outline, Undefined};
use crate::error::quoted;

/// How many of the sets that have a link are looked at, in the search for a better ID.
const SAMPLE: usize = 1000;

/// Whether `--id` or `--ref` options name a key or an attribute, as `name` or as `owner/name`. The owner is the label
/// of its object or element.
#[inline]
pub(super) fn is_among(options: &[String], name: &str, is_owner: impl Fn(&str) -> bool) -> bool {
    let names = |option: &String| match option.len().checked_sub(name.len() + 1) {
        None => option == name,
        Some(slash) => option.as_bytes()[slash] == b'/' && option.ends_with(name) && is_owner(&option[..slash]),
    };
    options.iter().any(names)
}

/// What can only be settled about references when the whole file is read.
#[derive(Default)]
pub(super) struct References {
    /// The labels of the members that are references.
    pub labels: Vec<Label>,
    /// The arrays whose items are references.
    pub arrays: HashSet<Node>,
    /// For a named set, the later ones with the same ID.
    pub homonyms: HashMap<Node, Vec<Node>>,
    /// Sets that are to get all members of another.
    pub copies: Vec<(Node, Node)>,
}

/// Replaces those members of a set for which `other` gives a node.
pub(super) fn rewrite(graph: &mut Graph, set: Node, mut other: impl FnMut(Node) -> Option<Node>) {
    let mut changed: Option<Vec<Edge>> = None;
    for (place, edge) in graph.edges(set).iter().enumerate() {
        if let Some(member) = other(edge.member) {
            changed.get_or_insert_with(|| graph.edges(set).to_vec())[place].member = member;
        }
    }
    changed.into_iter().for_each(|edges| replace(graph, set, edges));
}

fn replace(graph: &mut Graph, set: Node, mut edges: Vec<Edge>) {
    edges.sort_unstable();
    edges.dedup();
    graph.replace(set, &edges, |_| {});
}

impl Document {
    /// Makes each reference lead where it should, and adds any warning about that.
    pub(super) fn settle(&mut self, found: References, at: Context, warnings: &mut Vec<Fault>) -> Result<(), Fault> {
        let stand_ins = self.replace_undefined(at.labels)?;
        for &(copy, original) in &found.copies {
            let original = stand_ins.get(&original).copied().unwrap_or(original);
            let edges = self.graph.members(original).chain(self.graph.members(copy)).collect();
            replace(&mut self.graph, copy, edges);
        }
        self.add_homonyms(&found);
        if !at.options.refs.is_empty() {
            warnings.extend(found.labels.iter().filter_map(|&label| self.dead_end(label, at.labels)));
        }
        Ok(())
    }

    /// Turns each reference to a name that is not defined into the atom of that name; but `#x` means `x` if there is
    /// one. Returns what stands for each such name.
    fn replace_undefined(&mut self, labels: &Labels) -> Result<HashMap<Node, Node>, Fault> {
        let undefined = || self.names.entries().iter().filter(|name| !self.names.is_defined(name.node()));
        let is_error = |label| match self.undefined {
            Undefined::Atom => false,
            Undefined::ErrorUnlessNumber => !labels.with_text(label, super::equations::is_number),
            Undefined::Error => true,
        };
        if let Some(name) = undefined().find(|name| is_error(name.label)) {
            let message = format!("no equation defines the name {}", quoted(&labels.text(name.label)));
            return Err(Fault::new(name.mention as usize, message));
        }
        let without_hash = |label| {
            let id = labels.with_text(label, |text| text.strip_prefix('#').map(String::from))?;
            self.names.get(labels.intern(&id), labels).filter(|&set| self.names.is_defined(set))
        };
        let stand_ins: HashMap<Node, Node> =
            undefined().map(|name| (name.node(), without_hash(name.label).unwrap_or(name.label.atom()))).collect();
        if stand_ins.is_empty() {
            return Ok(stand_ins);
        }
        let first = undefined().find(|name| !stand_ins[&name.node()].is_named()).copied();
        let stand_in = |node: Node| if node.is_named() { stand_ins.get(&node).copied() } else { None };
        let mut count = 0;
        for index in 0..self.graph.set_count() as u32 {
            let set = self.graph.node(index);
            rewrite(&mut self.graph, set, |node| stand_in(node).inspect(|it| count += usize::from(!it.is_named())));
        }
        for slot in self.outline.iter_mut().flat_map(Outline::slots_mut) {
            slot.value = stand_in(slot.value).unwrap_or(slot.value);
        }
        for (_, edge, _) in self.places.iter_mut().flat_map(|places| &mut places.members) {
            edge.member = stand_in(edge.member).unwrap_or(edge.member);
        }
        self.root = stand_in(self.root).unwrap_or(self.root);
        let first = first.filter(|_| self.undefined == Undefined::Atom && count > 0);
        self.dangling = first.map(|name| (count, name.label, name.mention));
        Ok(stand_ins)
    }

    /// Makes a reference to an ID that several sets have lead to each of them.
    fn add_homonyms(&mut self, found: &References) {
        for index in (0..self.graph.set_count() as u32).take_while(|_| !found.homonyms.is_empty()) {
            let set = self.graph.node(index);
            let is_reference = |edge: &&Edge| {
                edge.member.is_named() && (found.labels.contains(&edge.label) || found.arrays.contains(&set))
            };
            let others = |edge: &Edge| {
                let label = edge.label;
                found.homonyms.get(&edge.member).into_iter().flatten().map(move |&member| Edge { label, member })
            };
            let mut edges: Vec<Edge> = self.graph.edges(set).iter().filter(is_reference).flat_map(others).collect();
            if !edges.is_empty() {
                edges.extend(self.graph.edges(set));
                replace(&mut self.graph, set, edges);
            }
        }
    }

    /// A warning if a link can be followed only once, because the sets that have it are not the ones that the IDs
    /// name, though they give those IDs under another key.
    fn dead_end(&self, link: Label, labels: &Labels) -> Option<Fault> {
        let graph = &self.graph;
        let holders = || graph.sets().filter(|&set| !graph.labelled(set, link).is_empty());
        if holders().any(|set| set.is_named()) {
            return None;
        }
        // For each key, the sets whose IDs the first holders have under it.
        let (mut keys, mut count) = (HashMap::<Label, Vec<Node>>::default(), 0);
        for set in holders().take(SAMPLE) {
            count += 1;
            for run in graph.edges(set).chunk_by(|a, b| a.label == b.label).filter(|run| run[0].label != link) {
                let [Edge { label, member }] = *run else { continue };
                let Kind::Atom(text) = super::plain(graph, member).kind() else { continue };
                let named = self.names.get(text, labels).filter(|&named| self.names.is_defined(named));
                named.into_iter().for_each(|named| keys.entry(label).or_default().push(named));
            }
        }
        let fitting = keys.into_iter().filter(|(_, named)| 2 * named.len() > count);
        let (_, key, named) = fitting.map(|(key, named)| (named.len(), labels.text(key), named)).max()?;
        let targets: HashSet<Node> = holders().flat_map(|set| graph.labelled(set, link)).map(|it| it.member).collect();
        let target = named.into_iter().find(|set| targets.contains(set))?;
        // The ends of an edge, as in GraphML's `<edge source target>`, do not identify it.
        if matches!(&*key, "source" | "target" | "from" | "to") {
            return None;
        }
        let offset = self.names.entries().iter().find(|name| name.node() == target)?.mention;
        let (link, remedy) = (quoted(&labels.text(link)), quoted(&format!("--id {key}")));
        let message = format!(
            "{link} leads only to sets that have no {link}, such as this one, so paths stop after one step; \
             {remedy} would connect the sets that have it"
        );
        Some(Fault::new(offset as usize, message))
    }
}
