//! Giving back the nodes, names and labels that nothing uses any more.

use foldhash::HashSet;
use hyperset_model::{Change, Edge, Kind, Label, Node};

use super::Store;
use super::locate::End;
use super::overlay::Target;

/// A sweep waits for this many changes, and for one more per [`SWEEP_SHARE`] edges and sets.
const SWEEP_CHANGES: usize = 4096;
const SWEEP_SHARE: usize = 16;
/// Queries compute texts without any change. So it also comes when the texts have doubled, and have grown by this many
/// bytes besides, and by [`SWEEP_TEXT_EACH`] for each edge and set.
const SWEEP_TEXT: usize = 16 << 20;
const SWEEP_TEXT_EACH: usize = 32;

/// What is in use.
struct Marks {
    sets: Vec<bool>,
    labels: HashSet<Label>,
}

impl Marks {
    fn label(&mut self, label: Label) {
        if label.is_long() {
            self.labels.insert(label);
        }
    }

    fn node(&mut self, node: Node) {
        match node.kind() {
            Kind::Stored(index) => self.sets[index as usize] = true,
            Kind::Atom(label) => self.label(label),
            Kind::Empty | Kind::Built => {}
        }
    }

    fn edge(&mut self, set: Node, edge: Edge) {
        self.node(set);
        self.label(edge.label);
        self.node(edge.member);
    }
}

impl Store {
    /// Frees what is gone, once enough has changed to pay for the search, and says whether it did. So it is cheap to
    /// call after every revision.
    ///
    /// Of the changes that were taken, only those `in_flight` may still be looked at: a freed node comes back as
    /// another set, and a label that no edge has loses its text unless [`Labels::hold`] or a lease keeps it.
    ///
    /// [`Labels::hold`]: hyperset_model::Labels::hold
    pub fn reclaim<'c>(&mut self, in_flight: impl IntoIterator<Item = &'c Change>) -> bool {
        let is_due = self.is_reclaim_due();
        if is_due {
            let mut marks = self.mark();
            in_flight.into_iter().for_each(|change| marks.edge(change.set, change.edge));
            self.sweep(marks);
            self.kept_text = self.labels.bytes();
        }
        is_due
    }

    /// Whether [`reclaim`](Self::reclaim) would do anything.
    pub fn is_reclaim_due(&self) -> bool {
        let size = self.graph().edge_count() + self.graph().set_count();
        let has_waste = self.sets.churn >= SWEEP_CHANGES + size / SWEEP_SHARE
            || self.labels.bytes() >= 2 * self.kept_text + SWEEP_TEXT + SWEEP_TEXT_EACH * size;
        has_waste && !self.sets.has_changes() && self.unsaved_count() == 0
    }

    fn sweep(&mut self, mut marks: Marks) {
        let used: HashSet<_> = self.overlay.addresses().collect();
        self.overlay.pins.retain(|address, _| used.contains(address));
        self.unnamed.retain(|node, _| node.index().is_some_and(|index| marks.sets[index as usize]));
        self.owners = Vec::new();
        for file in self.files.ids() {
            let spare = &mut self.files[file].spare;
            spare.retain(|_, node| node.index().is_some_and(|index| marks.sets[index as usize]));
            spare.keys().for_each(|&name| marks.label(name));
            if let Some(content) = self.files[file].content_mut() {
                content.made_before.clear();
            }
        }
        let mut names = self.names.write();
        for (name, &is_marked) in names.addresses.iter_mut().zip(&marks.sets) {
            *name = name.filter(|_| is_marked);
        }
        names.addresses.iter().flatten().for_each(|address| marks.label(address.fragment));
        drop(names);
        self.sets.retain(&marks.sets);
        self.labels.sweep(|label| marks.labels.contains(&label));
        self.drop_unused_scalars();
    }

    fn mark(&self) -> Marks {
        let graph = self.graph();
        let labels = HashSet::with_capacity_and_hasher(self.labels.count(), Default::default());
        let mut marks = Marks { sets: vec![false; graph.set_count()], labels };
        for set in graph.sets() {
            graph.edges(set).iter().for_each(|&edge| marks.edge(set, edge));
        }
        self.overlay.edges().for_each(|(set, edge)| marks.edge(set, edge));
        for streamed in self.overlay.all() {
            marks.label(streamed.label);
            if let Some(&(Target::Atom(text) | Target::Scalar { text, .. })) = streamed.effect.member() {
                marks.label(text);
            }
        }
        self.overlay.addresses().chain(self.roots.keys().copied()).for_each(|address| marks.label(address.fragment));
        self.roots.values().for_each(|root| marks.node(root.node));
        self.sets.targets().for_each(|target| marks.node(target));
        for (_, content) in self.files.loaded() {
            let (document, placement) = (&content.document, &content.placement);
            placement.indices().for_each(|index| marks.sets[index as usize] = true);
            document.links.iter().for_each(|link| marks.label(link.text));
            content.made.keys().for_each(|&key| marks.label(key));
            for slot in document.outline.iter().flat_map(|outline| outline.slots()) {
                marks.label(slot.label);
                marks.node(placement.node(slot.value));
            }
            for edge in document.linked.values().flatten() {
                marks.label(edge.label);
                marks.node(placement.node(edge.member));
            }
            for end in &content.ends {
                if let End::Pending(address) = end {
                    marks.label(address.fragment);
                }
            }
        }
        marks
    }
}
