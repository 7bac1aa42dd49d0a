//! Where sets and members are written. Each look-up searches the data.
//!
//! Places are kept only if [`Options::places`](crate::Options::places) says so. Otherwise a warning that needs one has
//! its file read again.

use std::sync::Mutex;

use foldhash::HashMap;
use hyperset_model::{Edge, Label, Node};

use super::Store;
use super::files::{Content, FileId};
use super::locate::{End, Spot};
use crate::read::{Context, Document, Link};
use crate::source::{self, Outcome, Request};
use crate::{Keep, Options, Parsing, Place};

impl Store {
    /// Where a stored set starts.
    pub fn place(&self, set: Node) -> Option<Place> {
        let (file, content, local) = self.origin(set)?;
        let offset = *content.document.places.as_ref()?.sets.get(&local)?;
        Some(Place::of(&self.files[file].location, &content.document.text, offset as usize))
    }

    /// Where a member of a stored set is written, which is the only place that an atom has.
    pub fn member_place(&self, set: Node, edge: Edge) -> Option<Place> {
        self.member_places(&[(set, edge)]).pop()?
    }

    /// The same for many members, in one pass.
    pub fn member_places(&self, members: &[(Node, Edge)]) -> Vec<Option<Place>> {
        let mut places = vec![None; members.len()];
        let mut wanted = HashMap::<(Node, Label), Vec<usize>>::default();
        for (number, &(set, edge)) in members.iter().enumerate() {
            wanted.entry((self.sets.target_of(set), edge.label)).or_default().push(number);
        }
        for (file, content) in self.files.loaded() {
            // A member that is written as it is stored counts for more than a link that may lead to it.
            let (mut exact, mut linked) = (HashMap::default(), HashMap::default());
            for &(set, edge, offset) in content.document.places.iter().flat_map(|places| &places.members) {
                let owner = (content.placement.node(set), edge.label);
                if wanted.contains_key(&owner) {
                    exact.entry((owner, self.written_member(content, edge.member))).or_insert(offset);
                    Link::of(edge.member).into_iter().for_each(|_| _ = linked.entry(owner).or_insert(offset));
                }
            }
            let asked = wanted.iter().flat_map(|(owner, numbers)| numbers.iter().map(move |&number| (owner, number)));
            let offset = |(&owner, number): (&(Node, Label), usize)| {
                Some((*exact.get(&(owner, members[number].1.member)).or(linked.get(&owner))? as usize, number))
            };
            let mut found: Vec<_> = asked.filter_map(offset).collect();
            found.sort_unstable();
            let offsets = found.iter().map(|&(offset, _)| offset);
            for (place, &(_, number)) in
                Place::each(&self.files[file].location, &content.document.text, offsets).zip(&found)
            {
                places[number] = Some(place);
            }
        }
        places
    }

    /// The graph's node for a member as a document has it, which may be a link.
    fn written_member(&self, content: &Content, member: Node) -> Node {
        let Some(link) = Link::of(member) else { return content.placement.node(member) };
        let target = || {
            let End::At(file, spot) = content.ends[link] else { return None };
            let content = self.files[file].content()?;
            Some(content.placement.node(match spot {
                Spot::Set(set) => set,
                Spot::Slot(slot) => content.document.outline.as_ref()?.slot(slot).value,
            }))
        };
        target().unwrap_or(content.document.links[link].text.atom())
    }

    /// For a warning: where a member is written for the last time, or failing that, the file of its set.
    pub fn find_member(&self, set: Node, edge: Edge) -> Option<String> {
        let (file, content, local) = self.origin(set)?;
        let location = &self.files[file].location;
        let place = self.read_with_places(file, &self.parsing).and_then(|document| {
            let is_it = |&&(owner, written, _): &&(Node, Edge, u32)| {
                owner == local
                    && written.label == edge.label
                    && self.written_member(content, written.member) == edge.member
            };
            let &(.., offset) = document.places.as_ref()?.members.iter().rfind(is_it)?;
            Some(Place::of(location, &document.text, offset as usize))
        });
        Some(place.map_or_else(|| location.to_string(), |place| place.to_string()))
    }

    /// For a warning: the first place where a label is a text, in the file of a set. In the plain reading, a key or an
    /// element that holds nothing looks the same.
    pub fn find_text(&self, set: Node, text: Label) -> Option<Place> {
        let (file, ..) = self.origin(set)?;
        let mut parsing = Parsing { originals: Keep::Nothing, ..self.parsing.clone() };
        parsing.exact.types = true;
        let document = self.read_with_places(file, &parsing)?;
        let annotations = ["$type", "$array"].map(|label| self.labels.intern(label));
        let is_text = |edge: &Edge| {
            edge.member == text.atom() && !annotations.contains(&edge.label)
                || *edge == Edge { label: text, member: Node::EMPTY }
        };
        let members = document.places.as_ref()?.members.iter();
        let offset = members.filter(|(_, edge, _)| is_text(edge)).map(|&(.., offset)| offset).min()?;
        Some(Place::of(&self.files[file].location, &document.text, offset as usize))
    }

    /// Of some stored sets, one for each file that has any.
    pub fn first_of_each_file(&self, sets: impl Iterator<Item = Node>) -> Vec<Node> {
        let sets: HashMap<u32, Node> = sets.filter_map(|set| Some((set.index()?, set))).collect();
        self.files
            .loaded()
            .filter_map(|(_, it)| it.placement.indices().find_map(|index| sets.get(&index).copied()))
            .collect()
    }

    /// A loaded file once more, unless it has changed. Read in the same way, its sets have the same numbers.
    fn read_with_places(&self, file: FileId, parsing: &Parsing) -> Option<Box<Document>> {
        let (file, consulted) = (&self.files[file], Mutex::default());
        let content = file.content().filter(|content| content.document.format.is_some_and(|it| !it.is_rdf()))?;
        let options = &Options { places: true, ..self.options.clone() };
        let addressable = content.document.is_addressable;
        let context = Context { options, parsing, addressable, ..self.context(&file.location, &consulted) };
        let (is_direct, provided) = (file.direct, file.provided.as_deref());
        match source::load(&Request { is_direct, provided, ..Request::new(context, &self.access) }) {
            Ok(Outcome::Read(document, version)) if version.digest == content.version.digest => Some(document),
            _ => None,
        }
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
