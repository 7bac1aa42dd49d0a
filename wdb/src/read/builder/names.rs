//! Named sets, references to them, and links.

use hyperset_model::{Label, Node};

use super::{Builder, label};
use crate::error::quoted;
use crate::read::{Link, Undefined};

impl Builder<'_> {
    /// The set with a simple name, which the file may define before or after this. If it never does, edges to the
    /// set become edges to the atom of the name, with a warning.
    #[inline]
    pub fn reference(&mut self, name: &str) -> Node {
        self.mention(name).0
    }

    /// Defines the set with a simple name, unless that was done before.
    #[inline]
    pub fn define(&mut self, name: &str) -> Option<Node> {
        let (node, _) = self.mention(name);
        self.document.names.define(node).then_some(node)
    }

    /// A further set with an ID that is taken, with a warning. References lead to it as well.
    pub fn homonym(&mut self, id: &str) -> Node {
        let (first, set) = (self.reference(id), self.reserve());
        self.references.homonyms.entry(first).or_default().push(set);
        self.document.homonyms.insert(self.label(id));
        let message = "references lead to each set that has it, and its name means the first";
        self.warn(self.offset, format!("the ID {} is given again; {message}", quoted(id)));
        set
    }

    /// Says that the members with this label are references to IDs.
    #[inline]
    pub fn refers_by(&mut self, label: Label) {
        if !self.references.labels.contains(&label) {
            self.references.labels.push(label);
        }
    }

    /// Says that all members of this set are references to IDs.
    pub fn refers_from(&mut self, array: Node) {
        self.references.arrays.insert(array);
    }

    /// The set with a simple name, in a format where a mention defines it, and whether this is the first.
    #[inline]
    pub fn vertex(&mut self, name: &str) -> (Node, bool) {
        let (node, is_new) = self.mention(name);
        (node, is_new && self.document.names.define(node))
    }

    /// Says which names come next, which makes them quicker to find among very many.
    pub fn announce<'n>(&self, names: impl Iterator<Item = &'n str>) {
        self.document.names.preload(&names.map(Label::likely).collect::<Vec<_>>());
    }

    #[inline]
    fn mention(&mut self, name: &str) -> (Node, bool) {
        let label = || label(name, self.batch.as_ref(), self.context.labels);
        self.document.names.mention(name, self.offset, &mut self.document.graph, label)
    }

    /// Stands for the target of a URL reference such as `#/a/0`, `#name` or `other.json#/a`, which the store finds.
    /// It may be a member or the root.
    pub fn link(&mut self, reference: &str) -> Node {
        if let Some(outline) = self.outline() {
            outline.count_link();
        }
        let (text, link) = (self.label(reference), Node::built(self.document.links.len() as u64));
        self.document.links.push(Link::new(text, self.offset));
        self.copies.iter_mut().for_each(|copies| copies.link(link, text));
        link
    }

    /// Says what becomes of a link or name that leads nowhere.
    pub fn on_undefined(&mut self, rule: Undefined) {
        self.document.undefined = rule;
    }
}
