//! Where sets and members are written ([`Options::places`](crate::Options::places)). Each look-up searches the data.

use hyperset_model::{Edge, Node};

use super::Store;
use super::files::{Content, FileId};
use crate::Place;
use crate::read::Link;

impl Store {
    /// Where a stored set starts.
    pub fn place(&self, set: Node) -> Option<Place> {
        let (file, content, local) = self.origin(set)?;
        let offset = *content.document.places.as_ref()?.sets.get(&local)?;
        Some(Place::of(&self.files[file].location, &content.document.text, offset as usize))
    }

    /// Where a member of a stored set is written, which is the only place that an atom has.
    pub fn member_place(&self, set: Node, edge: Edge) -> Option<Place> {
        let (file, content, local) = self.origin(set)?;
        let members = content.document.places.as_ref()?.members.iter();
        let labelled = members.filter(|(owner, written, _)| *owner == local && written.label == edge.label);
        let exact = labelled.clone().find(|(_, written, _)| content.placement.node(written.member) == edge.member);
        let &(.., offset) =
            exact.or_else(|| labelled.clone().find(|(_, written, _)| Link::of(written.member).is_some()))?;
        Some(Place::of(&self.files[file].location, &content.document.text, offset as usize))
    }

    /// The file of a set, or of the set that an anchor repeats, and that file's own node for it.
    fn origin(&self, set: Node) -> Option<(FileId, &Content, Node)> {
        let set = self.sets.target_of(set);
        let index = set.index()?;
        self.files.loaded().find_map(|(file, content)| {
            let local = content.placement.indices().position(|other| other == index)?;
            Some((file, content, Node::stored(local as u32, set.is_named())))
        })
    }
}
